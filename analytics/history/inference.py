"""Infers the whole fleet's coverage from its records, and keeps the outcome until they change."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd
from django.db.models import Min, Q
from django.db.models.functions import TruncDate
from django.utils import timezone

from analytics.methods.coverage import TRAILING_DAYS, StayDates, Window, find_coverage
from analytics.models.history import InferredCoverage
from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.memory import collector_paused
from fleet.models import Aircraft, Installation, Removal, Utilisation
from fleet.records.flying import day_numbers
from fleet.records.stays import LARGE_FLEET
from fleet.storage import ledger
from fleet.storage.database import DayNumber, plain_rows

# One aircraft is silent through a heavy check, or a winter on the ground.
AIRCRAFT_SHORTEST_DAYS = 120
AIRCRAFT_FEWEST_REMOVALS = 10
# An aircraft with no removal at all is not covered if others that carry its parts would have had this many.
IMPROBABLE_REMOVALS = 20
# A large fleet is not read again for this many new records, which only move the end. Each night it is.
FEW_CHANGES = 5000
# Coverage that moves by less than this leaves results as they are.
IMMATERIAL_DAYS = 31


@dataclass(frozen=True)
class Inference:
    fleet: list[Window]
    # Only of the aircraft whose coverage differs from the fleet's.
    aircraft: dict[int, list[Window]]
    # The first day of each aircraft's installations or totals.
    first_days: dict[int, float]
    # The last day of an installation or a removal, and that of any record.
    last_stay_day: float
    last_record_day: float
    stays: int

    def windows_of(self, aircraft_id: int) -> list[Window]:
        return self.aircraft.get(aircraft_id, self.fleet)

    def as_json(self) -> dict[str, Any]:
        def plain(windows: list[Window]) -> list[list[float | None]]:
            return [[None if first == -np.inf else float(first), float(last)] for first, last in windows]

        aircraft = {pk: plain(windows) for pk, windows in self.aircraft.items()}
        return vars(self) | {"fleet": plain(self.fleet), "aircraft": aircraft}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        def windows(plain: list[list[Any]]) -> list[Window]:
            return [Window(-np.inf if first is None else first, last) for first, last in plain]

        converted: dict[str, Any] = {
            "fleet": windows(content["fleet"]),
            "aircraft": {int(pk): windows(plain) for pk, plain in content["aircraft"].items()},
            "first_days": {int(pk): day for pk, day in content["first_days"].items()},
        }
        return cls(**content | converted)


def inferred(records_at: datetime, *, afresh: bool = False) -> Inference:
    """For the records as they stand, whose latest change was at `records_at`."""
    stored = InferredCoverage.objects.first()
    earlier = Inference.from_json(stored.content) if stored else None
    if stored and earlier and not afresh:
        if stored.records_at == records_at:
            return earlier
        if earlier.stays > LARGE_FLEET and _few_changes_since(stored.records_at):
            return _store(_extended(earlier, stored.records_at), earlier, records_at)
    return _store(_infer(), earlier, records_at)


def _few_changes_since(moment: datetime) -> bool:
    changed = (model.with_voided.filter(updated_at__gt=moment)[: FEW_CHANGES + 1] for model in (Installation, Removal))
    return all(records.count() <= FEW_CHANGES for records in changed)


def _extended(earlier: Inference, since: datetime) -> Inference:
    """With the end moved on to the newest records, if they follow closely on it."""
    end = earlier.fleet[-1].last
    latest = date.fromordinal(int(end + TRAILING_DAYS))

    def newest(model: Any, name: str) -> float:
        # Asked for the greatest date, a database goes through that index, and so perhaps through every record.
        days = model.objects.filter(updated_at__gt=since).order_by().values_list(name, flat=True)
        return max((day.toordinal() for day in days if day and day <= latest), default=-np.inf)

    last_stay_day = max(earlier.last_stay_day, newest(Removal, "removed_on"), newest(Installation, "installed_on"))
    new_end = max(end, newest(Removal, "removed_on"), newest(Installation, "installed_on"), newest(Utilisation, "date"))

    def moved(windows: list[Window]) -> list[Window]:
        return [Window(first, new_end if last == end else last) for first, last in windows]

    return replace(
        earlier,
        fleet=moved(earlier.fleet),
        aircraft={pk: moved(windows) for pk, windows in earlier.aircraft.items()},
        last_stay_day=last_stay_day,
        last_record_day=max(earlier.last_record_day, new_end),
    )


def _store(found: Inference, earlier: Inference | None, records_at: datetime) -> Inference:
    with ledger.writing():
        # Another process may have read later and finished sooner.
        if not InferredCoverage.objects.filter(records_at__gt=records_at).exists():
            InferredCoverage.objects.update_or_create(
                pk=1, defaults={"records_at": records_at, "content": found.as_json()}
            )
            if earlier:
                _outdate_where_it_moved(earlier, found, records_at)
    return found


def _outdate_where_it_moved(earlier: Inference, found: Inference, records_at: datetime) -> None:
    """One part's records can change what is known of every other's. The change dates from when they were written."""
    older = Q(records_changed_at__lt=records_at) | Q(records_changed_at=None)
    if _differ(earlier.fleet, found.fleet):
        ledger.outdate(older, records_at)
        return
    own = earlier.aircraft.keys() | found.aircraft.keys()
    for batch in batches(pk for pk in own if _differ(earlier.windows_of(pk), found.windows_of(pk))):
        ledger.outdate(older & Q(components__installations__aircraft__in=batch), records_at)


def _differ(earlier: list[Window], later: list[Window]) -> bool:
    return len(earlier) != len(later) or not np.allclose(earlier, later, rtol=0, atol=IMMATERIAL_DAYS)


@collector_paused()
def _read_stays() -> StayDates:
    """Table by table, and joined here, which is quicker on a large fleet."""

    def columns(records: Any, *fields: Any) -> Floats:
        cells = chain.from_iterable(plain_rows(records.order_by().values_list(*fields)))
        return np.fromiter(cells, float).reshape(-1, len(fields)).T.copy()

    ids, part, aircraft, installed, ended = columns(
        Installation.objects, "id", "component__part", "aircraft", DayNumber("installed_on"), "ended"
    )
    ended_ids, removal_days = columns(Removal.objects, "installation", DayNumber("removed_on"))
    removed = pd.Series(removal_days, index=ended_ids).reindex(ids).to_numpy()
    return StayDates(part, aircraft, installed, np.where(ended == 1, removed, np.inf))


def _infer() -> Inference:
    stays = _read_stays()
    carriers = np.unique(stays.aircraft[~np.isnan(stays.aircraft)]).astype(int).tolist()
    totals = Utilisation.objects.order_by()
    if carriers and not np.isnan(stays.aircraft).any():
        # The flying of an aircraft that carries no recorded unit says nothing about those that do.
        totals = totals.filter(aircraft__in=Installation.objects.values("aircraft"))
    flown_days = day_numbers(totals.values_list("date", flat=True).distinct())
    # Ages that came with no date were stamped with the day of their import, which proves nothing.
    stamped = Q(as_of=TruncDate("created_at")) | Q(as_of=TruncDate("updated_at"))
    stated = Installation.objects.filter(ended=False, as_of__isnull=False).exclude(stamped)
    other_records = np.r_[stays.installed, flown_days, day_numbers(stated.values_list("as_of", flat=True).distinct())]
    other_records = np.unique(other_records[~np.isnan(other_records)])
    stay_days = np.r_[stays.installed, stays.removed]
    last_stay_day = stay_days[np.isfinite(stay_days)].max(initial=0)
    last_record_day = max(other_records.max(initial=0), last_stay_day) or timezone.localdate().toordinal()

    flown_until = flown_days.max(initial=-np.inf)
    fleet = find_coverage(
        stays, [Window(-np.inf, last_record_day)], other_records=other_records, flown_until=flown_until
    )
    first_totals = Utilisation.objects.order_by().values_list("aircraft").annotate(day=Min("date"))
    first_days = {pk: float(day.toordinal()) for pk, day in first_totals}
    retired = dict(Aircraft.objects.exclude(retired_on=None).values_list("pk", "retired_on"))
    order = np.argsort(stays.aircraft, kind="stable")
    bounds = np.searchsorted(stays.aircraft[order], [*carriers, np.inf])
    aircraft = {}
    never_heard = []
    for pk, start, stop in zip(carriers, bounds, bounds[1:], strict=False):
        own = stays.take(order[start:stop])
        first = np.fmin.reduce(np.r_[own.installed, own.removed], initial=first_days.get(pk, np.inf))
        if np.isfinite(first):
            first_days[pk] = float(first)
        removals = np.count_nonzero(~np.isposinf(own.removed))
        if removals >= AIRCRAFT_FEWEST_REMOVALS:
            aircraft[pk] = _coverage_of_aircraft(own, fleet, retired.get(pk), stays, len(carriers))
        elif not removals and pk not in retired:
            never_heard.append(pk)
    aircraft |= {pk: [] for pk in _improbably_silent(never_heard, stays, first_days, fleet)}
    differing = {pk: windows for pk, windows in aircraft.items() if windows != fleet}
    return Inference(fleet, differing, first_days, float(last_stay_day), float(last_record_day), len(stays.part))


def _coverage_of_aircraft(
    stays: StayDates, fleet: list[Window], retired_on: date | None, peers: StayDates, fleet_size: int
) -> list[Window]:
    if retired_on:
        # Its units do not fly on in silence.
        stays = stays.take(np.isfinite(stays.removed))
    return find_coverage(
        stays, fleet, shortest=AIRCRAFT_SHORTEST_DAYS, comparisons=fleet_size, flown_until=np.inf, peers=peers
    )


def _improbably_silent(
    candidates: list[int], stays: StayDates, first_days: dict[int, float], fleet: list[Window]
) -> list[int]:
    """Of aircraft with no removal, those that are no younger than their peers and carry parts that often come off."""
    if not candidates:
        return []

    def years(aircraft: Floats) -> Floats:
        began = np.array([first_days.get(pk, np.nan) for pk in aircraft.tolist()])
        return np.sum([np.clip(last - np.maximum(first, began), 0, None) for first, last in fleet], axis=0) / 365.25

    named = stays.take(~np.isnan(stays.aircraft))
    ids, aircraft = np.unique(named.aircraft, return_inverse=True)
    part = np.unique(named.part, return_inverse=True)[1]
    ages = np.nan_to_num(years(ids))
    pairs = np.unique(part * len(ids) + aircraft)
    carried_years = np.bincount(pairs // len(ids), ages[pairs % len(ids)])
    yearly_removals = np.bincount(part, np.isfinite(named.removed)) / np.maximum(carried_years, 1)
    expected = ages * np.bincount(pairs % len(ids), yearly_removals[pairs // len(ids)])
    silent = np.isin(ids, candidates) & (expected >= IMPROBABLE_REMOVALS) & (ages >= np.median(ages) / 2)
    return ids[silent].astype(int).tolist()
