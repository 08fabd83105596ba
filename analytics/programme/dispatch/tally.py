"""Flying, defects and interruptions as monthly sums, for each aircraft, type, operator and chapter, and the fleet."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Max, Min
from django.utils import timezone

from analytics.models.programme import Level, LogTally, Measure, ProgrammeRefresh, ProgrammeRules
from analytics.programme.dispatch.events import Kind
from analytics.programme.dispatch.flying import DailyFlying
from analytics.programme.dispatch.kept import KINDS, interruption_columns
from analytics.programme.levels import MonthlyRate
from analytics.programme.months import MOST_MONTHS, first_day, month_of
from analytics.programme.tally import PACKED
from fleet.common.arrays import Floats, Rows
from fleet.models import Defect, Interruption, Removal, Utilisation
from fleet.models.stays import DISRUPTED
from fleet.records.flying import UNITS, Flying, day_numbers
from fleet.records.stays import Columns
from fleet.storage.database import plain_rows

SOURCES = ("pilot", "maintenance", "cabin", "unstated")
# What is counted in each log. "interruptions" are the delays and cancellations, which count against dispatch.
EVENTS = {
    "defects": ("defects", *SOURCES, "deferrals"),
    "interruptions": ("interruptions", "delays", "cancellations", "turnbacks", "diversions"),
}
LOG_OF = {event: log for log, events in EVENTS.items() for event in events}
FLOWN = (*UNITS, "estimated_cycles", *(f"{unit}_logging_{log}" for log in EVENTS for unit in UNITS))
DETAILS = ("short_delays", "delay_minutes", "untimed_delays", "only_on_removals")
# An event counts toward a rate only where the flying that led to it is known, so each unit has its own counts.
MEASURES = (*FLOWN, *DETAILS, *LOG_OF, *(f"{unit}_{event}" for unit in UNITS for event in LOG_OF))
PLACE = {name: place for place, name in enumerate(MEASURES)}
LOG_MEASURES = [measure for measure in Measure if measure != Measure.UNSCHEDULED]
# What picks each measure's records out of their list.
FILTERS = {source: {"source": source} for source in Defect.Reporter.values} | {
    "unstated": {"no_source": "true"},
    "deferrals": {"deferred": "true"},
}


@dataclass(frozen=True)
class LogSums:
    first_day: date
    last_day: date
    # By level and name: months by MEASURES.
    groups: dict[tuple[str, str], Floats]
    # What they were summed from: see analytics.programme.dispatch.kept.
    interruptions: Columns = field(default_factory=dict)

    @property
    def months(self) -> range:
        return range(month_of(self.first_day), month_of(self.last_day) + 1)

    def tallies(self) -> Iterator[LogTally]:
        for (level, name), sums in self.groups.items():
            yield LogTally(level=level, name=name, months=sums.astype(PACKED).tobytes())


@dataclass(frozen=True)
class _Entries:
    """One log as columns."""

    aircraft_ids: Floats
    days: Floats
    chapters: Any
    # What each entry adds to each measure.
    amounts: dict[str, Any]


def monthly_sums(tally: LogTally) -> Floats:
    return np.frombuffer(tally.months, PACKED).reshape(-1, len(MEASURES))


def log_rate(months: Floats, event: str, level: str, name: str, unit: str = "") -> MonthlyRate:
    """By default interruptions go by departures and defects by hours, unless only the other is known."""
    log = LOG_OF[event]
    usual, other = ("cycles", "hours") if log == "interruptions" else ("hours", "cycles")
    unit = unit or (usual if months[:, PLACE[usual]].any() or not months[:, PLACE[other]].any() else other)
    events, exposure = (months[:, PLACE[f"{unit}_{measure}"]] for measure in (event, f"logging_{log}"))
    return MonthlyRate(event, level, name, unit, events, exposure)


def tally_log(flying: Flying, rules: ProgrammeRules, before: ProgrammeRefresh | None = None) -> LogSums:
    """The interruptions that were kept by the refresh `before`, which had the same rules, are not read again."""
    first, last = _span()
    kept_at = before.read_at if before and before.log_first_day == first else None
    interruptions = interruption_columns(first, rules.delay_over_minutes, kept_at)
    daily = DailyFlying(first, last, flying)
    logs = {"defects": _defects(first), "interruptions": _interruptions(interruptions)}
    chapters = sorted({chapter for entries in logs.values() for chapter in pd.unique(entries.chapters)})
    by_aircraft = np.zeros((len(daily.ids) + 1, len(daily.months), len(MEASURES)))
    by_chapter = np.zeros((len(chapters), len(daily.months), len(MEASURES)))
    for unit in UNITS:
        by_aircraft[:, :, PLACE[unit]] = daily.by_month(daily.flown[unit])
    by_aircraft[:, :, PLACE["estimated_cycles"]] = daily.by_month(daily.flown["cycles"] * daily.is_estimated)

    for log, entries in logs.items():
        # What was entered while the records were being read waits for the next refresh.
        is_read = np.isin(entries.aircraft_ids, daily.ids) | np.isnan(entries.aircraft_ids)
        is_read &= np.isin(entries.days, daily.days)
        rows = daily.rows_of(entries.aircraft_ids[is_read])
        days = (entries.days[is_read] - daily.days[0]).astype(int)
        amounts = {name: values[is_read] for name, values in entries.amounts.items()}
        logged = daily.logged(rows, days)
        for unit in UNITS:
            by_aircraft[:, :, PLACE[f"{unit}_logging_{log}"]] = daily.by_month(daily.flown[unit] * logged)
            is_rated = ~np.isnan(daily.flown[unit][rows, days])
            amounts |= {f"{unit}_{event}": amounts[event] * is_rated for event in EVENTS[log]}
        _add(by_aircraft, rows, daily.month_of_day[days], amounts)
        _add(by_chapter, pd.Index(chapters).get_indexer(entries.chapters[is_read]), daily.month_of_day[days], amounts)

    # Every chapter flies whenever the fleet does.
    by_chapter[:, :, : len(FLOWN)] = by_aircraft[:, :, : len(FLOWN)].sum(0)
    groups = {(Level.ATA.value, name): sums for name, sums in zip(chapters, by_chapter, strict=True) if sums.any()}
    return LogSums(first, last, _groups_of_aircraft(by_aircraft, daily) | groups, interruptions)


def _add(sums: Floats, rows: Rows, months: Rows, amounts: dict[str, Any]) -> None:
    shape = sums.shape[:2]
    for name, values in amounts.items():
        sums[:, :, PLACE[name]] = np.bincount(rows * shape[1] + months, values, shape[0] * shape[1]).reshape(shape)


def _groups_of_aircraft(by_aircraft: Floats, daily: DailyFlying) -> dict[tuple[str, str], Floats]:
    names = [*((one.registration, one.aircraft_type, one.operator) for one in daily.aircraft), ("", "", "")]
    groups: dict[tuple[str, str], Any] = defaultdict(float)
    for own, sums in zip(names, by_aircraft, strict=True):
        if sums.any():
            for group in zip((Level.AIRCRAFT, Level.TYPE, Level.OPERATOR), own, strict=True):
                groups[group] = groups[group] + sums
    return {(Level.FLEET.value, ""): by_aircraft.sum(0), **groups}


def _span() -> tuple[date, date]:
    """From the first month with flying or an entry, to the last day with either."""
    dated = (
        (Defect.objects.all(), "reported_on"),
        (Interruption.objects.all(), "occurred_on"),
        (Removal.objects.filter(DISRUPTED), "removed_on"),
        (Utilisation.objects.all(), "date"),
    )
    # One at a time, so that the database can take each from an index.
    days = [day for records, name in dated for end in (Min, Max) if (day := records.aggregate(day=end(name))["day"])]
    last = max(days, default=timezone.localdate())
    return first_day(max(month_of(min(days, default=last)), month_of(last) - MOST_MONTHS + 1)), last


def _defects(since: date) -> _Entries:
    fields = ["aircraft", "reported_on", "ata_chapter", "source", "deferred"]
    table = pd.DataFrame(plain_rows(Defect.objects.order_by().values_list(*fields)), columns=fields)
    table = table[table["reported_on"] >= since]
    sources = table["source"].replace("", "unstated").to_numpy(dtype=object)
    amounts = {"defects": np.ones(len(table)), "deferrals": table["deferred"].to_numpy(dtype=float)}
    amounts |= {source: sources == source for source in SOURCES}
    chapters = table["ata_chapter"].to_numpy(dtype=object)
    return _Entries(table["aircraft"].to_numpy(dtype=float), day_numbers(table["reported_on"]), chapters, amounts)


def _interruptions(events: Columns) -> _Entries:
    is_a = {kind: events["kind"] == place for place, kind in enumerate(KINDS)}
    is_delay = is_a[Kind.DELAY]
    is_long_delay = is_delay & events["is_long"]
    counts = is_long_delay | is_a[Kind.CANCELLATION]
    amounts = {
        "interruptions": counts,
        "delays": is_long_delay,
        "cancellations": is_a[Kind.CANCELLATION],
        "turnbacks": is_a[Kind.TURNBACK],
        "diversions": is_a[Kind.DIVERSION],
        "short_delays": is_delay & ~is_long_delay,
        "delay_minutes": np.nan_to_num(events["minutes"]) * is_long_delay,
        "untimed_delays": is_delay & np.isnan(events["minutes"]),
        "only_on_removals": counts & events["only_on_removal"],
    }
    return _Entries(events["aircraft_id"], events["day"], events["chapter"].astype(object), amounts)
