"""The programme's figures for any period, from the stored monthly sums."""

from collections.abc import Iterator
from itertools import chain
from typing import Any
from urllib.parse import urlencode

import numpy as np
from django.conf import settings
from django.urls import reverse

from analytics.common.packing import jsonable
from analytics.methods.programme import count_bounds, ratio, share_bounds, total_bounds
from analytics.models.programme import Level
from analytics.programme.periods import Period, Row
from analytics.programme.tally import PLACE, RATED
from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.chapters import chapter_name
from fleet.common.wording import counted, percent, quantity
from fleet.models import LifeUnit

# What the worst have most of. An MTBUR is ranked by its inverse, the rate.
RANKINGS = {
    "unscheduled": "Unscheduled removals",
    "removals": "All removals",
    "cost": "Cost",
    "delay_minutes": "Delay",
    "rate": "Removal rate",
    "nff_rate": "NFF rate",
    "shortfall": "Shortfall on guarantee",
}
BOUNDED = {
    "mtbur": "MTBUR",
    "mtbf": "MTBF",
    "mtbr": "MTBR",
    "rate": "Unscheduled removals per 1,000",
    "nff_rate": "NFF rate",
    "delay_minutes": "Delay (minutes)",
    "cost": "Cost ({currency})",
}
PLAIN = {
    "name": "Name",
    "description": "Description",
    "unit": "Unit",
    "exposure": "Exposure",
    "removals": "Removals",
    "unscheduled": "Unscheduled",
    "failures": "Confirmed failures",
    "nff": "NFF",
    "cancellations": "Cancellations",
    "guaranteed_mtbur": "Guaranteed MTBUR",
    "guarantee": "Against guarantee",
}


def describe(level: str, name: str) -> str:
    return chapter_name(name) if level == Level.ATA else ""


def group_title(level: str, name: str) -> str:
    """Such as "ATA chapter 32 Landing gear"."""
    if level == Level.FLEET:
        return "The fleet"
    return f"{Level(level).label} {name or 'not stated'} {describe(level, name)}".strip()


def filters_of(level: str, name: str, period: Period) -> dict[str, str] | None:
    """The filters that list a group's records. A blank name cannot be asked for."""
    if level == Level.FLEET:
        return period.dates
    return {level: name, **period.dates} if name else None


def _rates_and_bounds(sums: dict[str, Floats]) -> dict[str, Any]:
    """Every figure and its 90% bounds, for many rows at once. NaN stands for "cannot be said"."""
    exposure = np.where(sums["exposure"] > 0, sums["exposure"], np.nan)
    awaited = sums["unscheduled"] - sums["with_finding"]
    figures: dict[str, Any] = {"exposure": exposure}
    for name, events in (("mtbr", "removals"), ("mtbur", "unscheduled"), ("mtbf", "failures")):
        count = sums[f"rated_{events}"]
        fewest, most = count_bounds(count)
        if name == "mtbf":
            # Any removal that awaits its finding may yet be a failure.
            most = count_bounds(np.minimum(count + awaited, sums["rated_unscheduled"]))[1]
        # Removals that could not be rated are no evidence of flying without any.
        basis = np.where((count == 0) & (sums[events] > 0), np.nan, exposure)
        figures[name] = ratio(basis, count)
        figures[f"{name}_bounds"] = (basis / most, ratio(basis, fewest))
        if name == "mtbur":
            figures["rate"] = 1000 * count / basis
            figures["rate_bounds"] = (1000 * fewest / basis, 1000 * most / basis)
    figures["nff_rate"] = ratio(sums["nff"], sums["with_finding"])
    figures["nff_rate_bounds"] = share_bounds(sums["nff"], sums["with_finding"])
    for name in ("delay_minutes", "cost"):
        known = (sums[f"{name}_known"] > 0) | (sums[name] > 0) | (sums["removals"] == 0)
        figures[name] = np.where(known, sums[name], np.nan)
        figures[f"{name}_bounds"] = total_bounds(sums[name], sums[f"{name}_squares"])
    return figures


class Figures:
    """One level's figures over one period."""

    def __init__(self, level: str, period: Period, *, unit: str = "", name: str | None = None) -> None:
        self.level = level
        self.period = period
        tallies = period.tallies(level, name)
        fields = (
            "name",
            "unit",
            "part_id",
            "part__description",
            "part__guaranteed_mtbur",
            "part__life_unit",
        )
        self._tallies = tallies
        self.about, totals = period.sums(tallies, *fields)
        self.units = [unit or row["unit"] for row in self.about]
        self.sums = {measure: totals[:, place] for measure, place in PLACE.items()}
        which = np.fromiter(map(LifeUnit.values.index, self.units), dtype=int)
        for measure in ("exposure", "from_ages", *RATED):
            chosen = np.choose(which, [self.sums[f"{own}_{measure}"] for own in LifeUnit.values])
            self.sums[f"rated_{measure}" if measure in RATED else measure] = chosen
        self.values = _rates_and_bounds(self.sums)
        promised = [
            row["part__guaranteed_mtbur"] if row["part__life_unit"] == own else None
            for row, own in zip(self.about, self.units, strict=True)
        ]
        self.values["guaranteed_mtbur"] = np.array(promised, dtype=float)
        self.values["shortfall"] = 1 - ratio(self.values["mtbur"], self.values["guaranteed_mtbur"])

    def ranked(self, by: str = "unscheduled", *, above: float | None = None) -> list[int]:
        """The worst first. Those that neither flew nor were removed in the period are left out."""
        score = np.nan_to_num(self.values[by] if by in self.values else self.sums[by], nan=-np.inf)
        active = (self.sums["removals"] > 0) | (self.sums["days_exposure"] > 0) | (self.sums["exposure"] > 0)
        order = np.argsort(-score, kind="stable")
        return order[(active if above is None else score > above)[order]].tolist()

    def rows(self, places: list[int]) -> list[Row]:
        columns = {name: jsonable(np.transpose(values)[places]) for name, values in self.values.items()}
        for name in (*RATED, "nff", "cancellations"):
            columns[name] = self.sums[name][places].astype(int).tolist()
        columns["cost_complete"] = (self.sums["cost_known"] == self.sums["removals"])[places].tolist()
        accounts = self._accounts([self.about[place]["name"] for place in places])
        rows = []
        for index, place in enumerate(places):
            about = self.about[place]
            row = {name: values[index] for name, values in columns.items()}
            description = about["part__description"] or describe(self.level, about["name"])
            named = {"level": self.level, "name": about["name"], "description": description}
            notes, service = accounts.get(about["name"], ([], None))
            row = named | {"part_id": about["part_id"], "unit": self.units[place], "service": service} | row
            notes = [*notes, *self.cautions(place)]
            rows.append(row | {"guarantee": _against_guarantee(row), "warnings": notes, "records": self.records(about)})
        return rows

    def _accounts(self, names: list[str]) -> dict[str, tuple[list[str], Any]]:
        """Each one's notes and service summary. Reading those of every part would take longer than all their sums."""
        found = (self._tallies.filter(name__in=some).values_list("name", "notes", "service") for some in batches(names))
        return {name: (notes, service) for name, notes, service in chain.from_iterable(found)}

    def records(self, about: Row) -> dict[str, str] | None:
        return filters_of(self.level, about["name"], self.period)

    def cautions(self, place: int) -> Iterator[str]:
        sums = {name: values[place] for name, values in self.sums.items()}
        unit = self.units[place]
        if not sums["exposure"]:
            yield f"No {unit} are known for this period. Utilisation, or ages on the removals, would give rates."
        elif (unrated := sums["removals"] - sums["rated_removals"]) > 0.5:
            yield f"The rates leave out {counted(unrated, 'removal')} whose {unit} are unknown."
        if sums["from_ages"]:
            share = sums["from_ages"] / sums["exposure"]
            yield (
                f"Utilisation is missing, so {percent(share) if share >= 0.01 else 'under 1%'} of the exposure comes"
                " from the installations' own ages, spread evenly over their days."
            )
        if awaited := sums["unscheduled"] - sums["with_finding"]:
            yield f"No shop finding yet for {counted(awaited, 'unscheduled removal')}, so the MTBF may be lower."
        if uncosted := sums["removals"] - sums["cost_known"]:
            yield f"The cost is incomplete: no replacement or repair cost is known for {counted(uncosted, 'removal')}."


def _against_guarantee(row: Row) -> str | None:
    promised = row["guaranteed_mtbur"]
    (low, high) = row["mtbur_bounds"]
    if not promised or low is None:
        return None
    if high is not None and high < promised:
        return "missed"
    if low >= promised:
        return "met"
    if row["mtbur"] is None:
        return "unproven"
    return "probably met" if row["mtbur"] >= promised else "probably missed"


def headline(row: Row, period: Period) -> str:
    removals = counted(row["unscheduled"], "unscheduled removal") if row["unscheduled"] else "No unscheduled removal"
    if row["mtbur"]:
        return f"{removals} in {period}: an MTBUR of {quantity(row['mtbur'], row['unit'], 3)}."
    if low := row["mtbur_bounds"][0]:
        return f"{removals} in {period}: the MTBUR is above {quantity(low, row['unit'], 3)}, with 90% confidence."
    return f"{removals} in {period}. There is not enough data for an MTBUR."


def removals_address(filters: dict[str, str]) -> str:
    return list_address("removal", filters)


def list_address(kind: str, filters: dict[str, str]) -> str:
    return f"{reverse(f'{kind}-list')}?{urlencode({name: value for name, value in filters.items() if value})}"


def sheet(rows: list[Row], currency: str = "") -> tuple[list[str], Iterator[list[Any]]]:
    labels = [label.format(currency=currency or settings.CURRENCY) for label in BOUNDED.values()]
    bounded = [f"{label}{end}" for label in labels for end in ("", ", 90% low", ", 90% high")]
    cells = (
        [
            *(row[name] for name in PLAIN),
            *(value for name in BOUNDED for value in (row[name], *row[f"{name}_bounds"])),
            " ".join(row["warnings"]),
        ]
        for row in rows
    )
    return [*PLAIN.values(), *bounded, "Notes"], cells
