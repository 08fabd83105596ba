"""Infers the whole fleet's coverage from its records, and keeps the outcome until they change."""

import json
from dataclasses import dataclass, fields
from datetime import date
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd
from django.db.models import Min, Q
from django.db.models.functions import TruncDate
from django.utils import timezone

from analytics.derived.dependencies import FLYING, SOFTWARE, TODAY
from analytics.derived.versions import Dependency, Versions, last_change
from analytics.methods.coverage import StayDates, Window, find_coverage
from analytics.models.history import InferredCoverage
from fleet.common.arrays import Floats
from fleet.common.memory import collector_paused
from fleet.models import Aircraft, Component, Installation, Removal, Utilisation
from fleet.records.flying import day_numbers
from fleet.storage import ledger
from fleet.storage.database import DayNumber, plain_rows

# One aircraft is silent through a heavy check, or a winter on the ground.
AIRCRAFT_SHORTEST_DAYS = 120
AIRCRAFT_FEWEST_REMOVALS = 10
# An aircraft with no removal at all is not covered if others that carry its parts would have had this many.
IMPROBABLE_REMOVALS = 20
# This many installations take about a fifth of a second to judge. A page leaves more than that to the worker.
QUICK_TO_READ = 20_000
STAYS = Dependency(
    "installations",
    "the fleet's records",
    lambda _: last_change(*(model.with_voided.all() for model in (Installation, Removal, Component))),
)
READS = (STAYS, FLYING, TODAY, SOFTWARE)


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
        return cls(**{field.name: content[field.name] for field in fields(cls)} | converted)


def stored_inference(versions: Versions, *, patient: bool = False) -> tuple[InferredCoverage | None, bool]:
    """Return the stored inference, and whether it is current. It is renewed first if that is quick, or if `patient`."""
    stored = InferredCoverage.objects.first()
    if not versions.changes(stored.versions if stored else None, READS):
        return stored, True
    if not patient and Installation.objects.order_by()[QUICK_TO_READ:].exists():
        return stored, False
    content = json.loads(json.dumps(_infer().as_json()))
    with ledger.writing() as now:
        stored = InferredCoverage.objects.first() or InferredCoverage(pk=1)
        # Another process may have read later and finished sooner.
        if not (stored.read_at and stored.read_at > versions.read_at):
            if stored.content != content:
                stored.records_at = now
            stored.content = content
            stored.read_at = versions.read_at
            stored.versions = versions.of(READS)
            stored.save()
    return stored, True


def settle_inference() -> InferredCoverage:
    stored, _ = stored_inference(Versions(), patient=True)
    assert stored
    return stored


def inferred() -> Inference:
    """Return the inference that `stored_inference` gives. Only the very first is worth waiting for."""
    stored, _ = stored_inference(Versions())
    return Inference.from_json((stored or settle_inference()).content)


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
    first_totals = Utilisation.objects.order_by("aircraft").values_list("aircraft").annotate(day=Min("date"))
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
    return Inference(fleet, differing, first_days, float(last_stay_day), float(last_record_day))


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
