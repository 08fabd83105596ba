"""Dispatch reliability and the rates of defects for any period, from the stored monthly sums."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from analytics.common.packing import jsonable
from analytics.methods.programme import count_bounds, ratio, share_bounds
from analytics.models.programme import Level
from analytics.programme.figures import describe, filters_of
from analytics.programme.levels import PER, SCALE
from analytics.programme.log_measures import LOG_OF, PLACE
from analytics.programme.periods import Period, Row
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent

LEVELS = (Level.FLEET, Level.OPERATOR, Level.TYPE, Level.AIRCRAFT, Level.ATA)
LABELS = {
    "interruptions": "Delays and cancellations",
    "delays": "Delays",
    "cancellations": "Cancellations",
    "turnbacks": "Turn-backs",
    "diversions": "Diversions",
    "defects": "All defects",
    "pilot": "Pilot reports",
    "maintenance": "Maintenance reports",
    "cabin": "Cabin reports",
    "unstated": "Defects of no stated source",
    "deferrals": "Deferrals",
}
RANKINGS = {name: LABELS[name] for name in ("interruptions", "defects", "pilot", "maintenance", "deferrals")} | {
    "interruptions_rate": "Interruption rate",
    "defects_rate": "Defect rate",
    "pilot_rate": "Pilot report rate",
}
COUNTED = (*LOG_OF, "short_delays")
ENTRIES = {"defects": "defect", "interruptions": "interruption"}


class DispatchFigures:
    """One level's figures over one period. Interruptions are per 100 departures, and defects as `unit` says."""

    def __init__(self, level: str, period: Period, unit: str = "hours", name: str | None = None) -> None:
        self.level = level
        self.period = period
        about, totals = period.sums(period.tallies(level, name), "name")
        self.names = [row["name"] for row in about]
        self.sums = {measure: totals[:, place] for measure, place in PLACE.items()}
        if not self.sums[unit].any():
            unit = next((other for other in PER if self.sums[other].any()), unit)
        self.units = {"defects": unit, "interruptions": "cycles"}
        self.values = self._flying() | self._dispatch()
        for event in LOG_OF:
            self.values |= self._rate(event)

    def _flying(self) -> dict[str, Any]:
        # Adding up days leaves dust, such as 123.99999999999997.
        flown = {"hours": self.sums["hours"].round(6), "departures": self.sums["cycles"].round(6)}
        known = {name: np.where(values > 0, values, np.nan) for name, values in flown.items()}
        return known | {"delay_minutes": self.sums["delay_minutes"]}

    def _exposure(self, log: str) -> Floats:
        exposure = self.sums[f"{self.units[log]}_logging_{log}"].round(6)
        return np.where(exposure > 0, exposure, np.nan)

    def _dispatch(self) -> dict[str, Any]:
        departures = self._exposure("interruptions")
        missed = np.minimum(self.sums["cycles_interruptions"], departures)
        fewest, most = share_bounds(missed, departures)
        return {
            "dispatch_reliability": 100 * (1 - ratio(missed, departures)),
            "dispatch_reliability_bounds": (100 * (1 - most), 100 * (1 - fewest)),
        }

    def _rate(self, event: str) -> dict[str, Any]:
        unit = self.units[LOG_OF[event]]
        count = self.sums[f"{unit}_{event}"]
        exposure = self._exposure(LOG_OF[event]) / SCALE[unit]
        return {f"{event}_rate": count / exposure, f"{event}_rate_bounds": np.array(count_bounds(count)) / exposure}

    def ranked(self, by: str = "interruptions") -> list[int]:
        """The worst first. Those with no flying and no events are left out, as are chapters with no events."""
        score = np.nan_to_num(self.values[by] if by in self.values else self.sums[by], nan=-np.inf)
        active = np.sum([self.sums[name] for name in COUNTED], axis=0) > 0
        if self.level != Level.ATA:
            active |= (self.sums["hours"] + self.sums["cycles"] > 0) | (self.level == Level.FLEET)
        order = np.lexsort((-self.sums["defects"], -score))
        return order[active[order]].tolist()

    def rows(self, places: list[int]) -> list[Row]:
        columns = {name: self.sums[name][places].astype(int).tolist() for name in COUNTED}
        columns |= {name: jsonable(np.transpose(values)[places]) for name, values in self.values.items()}
        rows = []
        for index, place in enumerate(places):
            name = self.names[place]
            row = {"level": self.level, "name": name, "description": describe(self.level, name)}
            row |= {column: values[index] for column, values in columns.items()}
            records = filters_of(self.level, name, self.period)
            rows.append(row | {"unit": self.units["defects"], "warnings": [*self.cautions(place)], "records": records})
        return rows

    def cautions(self, place: int) -> Iterator[str]:
        sums = {name: float(values[place]) for name, values in self.sums.items()}
        if not sums["cycles"]:
            yield "No departures are known for this period. Utilisation with cycles would give dispatch reliability."
        for log, noun in ENTRIES.items():
            unit = self.units[log]
            if not sums[unit]:
                continue
            if not sums[f"{unit}_logging_{log}"]:
                yield f"No {log} were being recorded in this period, so they have no rate."
            elif (unlogged := 1 - sums[f"{unit}_logging_{log}"] / sums[unit]) > 0.005:
                yield f"The rates of {log} leave out {percent(unlogged)} of the flying, when none were being recorded."
            if unrated := sums[log] - sums[f"{unit}_{log}"]:
                yield f"The rates leave out {counted(unrated, noun)} on days whose flying is unknown."
        if sums["estimated_cycles"] >= 1:
            yield f"The departures include an estimated {sums['estimated_cycles']:,.0f} since the latest totals."
        if sums["untimed_delays"]:
            yield f"No length is given for {counted(sums['untimed_delays'], 'delay')}. Each counts as a long one."
        if self.level == Level.FLEET and 0 < sums["interruptions"] == sums["only_on_removals"]:
            yield "Every delay here comes from a removal. Any with another cause are missing, unless they are logged."


def headline(row: Row, period: Period) -> str:
    events = counted(row["interruptions"], "delay or cancellation", "delays and cancellations")
    if row["dispatch_reliability"] is not None:
        return (
            f"Dispatch reliability was {row['dispatch_reliability']:.2f}% in {period}: {events} in"
            f" {counted(row['departures'], 'departure')}."
        )
    defects = counted(row["defects"], "defect")
    if row["defects_rate"] is not None:
        return f"{defects} in {period}: {number(row['defects_rate'], 3)} {PER[row['unit']]}."
    return f"{defects}, and {events}, in {period}. There is not enough data for a rate."


def sheet(rows: list[Row]) -> tuple[list[str], Iterator[list[Any]]]:
    per = {"defects": PER[rows[0]["unit"] if rows else "hours"], "interruptions": PER["cycles"]}
    plain = {"name": "Name", "description": "Description", "hours": "Flight hours", "departures": "Departures"}
    plain |= LABELS | {"short_delays": "Delays too short to count", "delay_minutes": "Delay (minutes)"}
    bounded = {"dispatch_reliability": "Dispatch reliability (%)"}
    bounded |= {f"{event}_rate": f"{label} {per[LOG_OF[event]]}" for event, label in LABELS.items()}
    headers = [f"{label}{end}" for label in bounded.values() for end in ("", ", 90% low", ", 90% high")]
    cells = (
        [
            *(row[name] for name in plain),
            *(value for name in bounded for value in (row[name], *row[f"{name}_bounds"])),
            " ".join(row["warnings"]),
        ]
        for row in rows
    )
    return [*plain.values(), *headers, "Notes"], cells
