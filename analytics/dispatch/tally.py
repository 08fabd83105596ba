"""Flying, defects and interruptions as monthly sums, for each aircraft, type, operator and chapter, and the fleet."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Max, Min
from django.utils import timezone

from analytics.dispatch.events import Kind, read_disruptions
from analytics.dispatch.flying import DailyFlying
from analytics.models.programme import Level, ProgrammeRules
from analytics.programme.log_measures import EVENTS, FLOWN, MEASURES, PLACE, SOURCES, LogSums
from analytics.programme.months import MOST_MONTHS, first_day, month_of
from fleet.common.arrays import Floats, Rows
from fleet.common.memory import collector_paused
from fleet.models import Defect, Interruption, Removal, Utilisation
from fleet.models.stays import DISRUPTED
from fleet.records.flying import UNITS, Flying, day_numbers
from fleet.storage.database import plain_rows


@dataclass(frozen=True)
class _Entries:
    """One log as columns."""

    aircraft_ids: Floats
    days: Floats
    chapters: Any
    # What each entry adds to each measure.
    amounts: dict[str, Any]


def tally_log(flying: Flying, rules: ProgrammeRules) -> LogSums:
    first, last = _span()
    daily = DailyFlying(first, last, flying)
    logs = {"defects": _defects(first), "interruptions": _interruptions(first, rules.delay_over_minutes)}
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
    return LogSums(first, last, _groups_of_aircraft(by_aircraft, daily) | groups)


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


@collector_paused()
def _interruptions(since: date, over_minutes: float) -> _Entries:
    events = read_disruptions(since, over_minutes)
    kinds = np.array([event.kind for event in events], dtype=object)
    minutes = np.array([event.minutes for event in events], dtype=float)
    is_a = {kind: kinds == kind.value for kind in Kind}
    is_delay = is_a[Kind.DELAY]
    is_long_delay = is_delay & np.array([event.is_long(over_minutes) for event in events], dtype=bool)
    counts = is_long_delay | is_a[Kind.CANCELLATION]
    amounts = {
        "interruptions": counts,
        "delays": is_long_delay,
        "cancellations": is_a[Kind.CANCELLATION],
        "turnbacks": is_a[Kind.TURNBACK],
        "diversions": is_a[Kind.DIVERSION],
        "short_delays": is_delay & ~is_long_delay,
        "delay_minutes": np.nan_to_num(minutes) * is_long_delay,
        "untimed_delays": is_delay & np.isnan(minutes),
        "only_on_removals": counts & np.array([event.only_on_removal for event in events], dtype=bool),
    }
    aircraft_ids = np.array([event.aircraft_id for event in events], dtype=float)
    chapters = np.array([event.chapter for event in events], dtype=object)
    return _Entries(aircraft_ids, day_numbers(event.day for event in events), chapters, amounts)
