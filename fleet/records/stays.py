"""Stays with their ages worked out: the table that pages show and every analysis starts from."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from django.db import connection
from django.db.models import Case, FilteredRelation, Q, QuerySet, When
from django.db.models.expressions import Value
from django.db.models.functions import Coalesce, NullIf
from django.utils import timezone

from fleet.common.arrays import Floats, Rows
from fleet.common.batching import batches
from fleet.common.memory import collector_paused
from fleet.models import Aircraft, Installation, Part, Removal, Repair, Utilisation
from fleet.models.stays import AGE_FIELDS
from fleet.records.carried_stays import on_aircraft
from fleet.records.flying import UNITS, Flying, day_numbers
from fleet.records.stay_tables import RecordedStays, Stays
from fleet.records.supersession import earlier_selves
from fleet.storage.database import DayNumber, plain_rows

if TYPE_CHECKING:
    import pandas as pd


TEXTS: dict[str, Any] = {
    "serial": "component__serial",
    "position": "position",
    "removal_type": "off__removal_type",
    "finding": "shop__outcome",
    "failure_mode": Coalesce(NullIf("shop__failure_mode", Value("")), "off__failure_mode"),
}
DATES = {
    "installed_day": "installed_on",
    "removed_day": "off__removed_on",
    "last_good_day": "off__last_good_on",
    "found_day": "shop__found_on",
    "as_of_day": "as_of",
    "on_confirmed_day": "confirmed_on",
    "off_confirmed_day": "off__confirmed_on",
}
# A reason or a failure mode with these words says that the unit was changed in time.
WORN_TO_LIMIT = ("worn to limit", "worn to the limit", "at wear limit", "wear limit reached")
_SAYS_WORN = Q.create(
    [(f"off__{name}__icontains", words) for name in ("reason", "failure_mode") for words in WORN_TO_LIMIT], Q.OR
)
FLAGS: dict[str, Any] = {
    "cancelled": "off__cancelled",
    "type_assumed": "off__type_assumed",
    # Most removals of an export have neither text, and those are passed over at once.
    "worn_to_limit": Case(When(off__reason="", off__failure_mode="", then=False), When(_SAYS_WORN, then=True)),
}
NUMBERS = {
    "installation_id": "id",
    "component_id": "component_id",
    "part_id": "component__part_id",
    "aircraft_id": "aircraft_id",
    "removal_id": "off__id",
    "parent_id": "parent_id",
    "delay_minutes": "off__delay_minutes",
    **{f"{unit}_at_install": f"{unit}_at_install" for unit in UNITS},
    **{f"on_{name}": name for name in AGE_FIELDS},
    **{f"off_{name}": f"off__{name}" for name in AGE_FIELDS},
}
# No unit can hold itself, so this bound on the depth of assemblies only guards against spoilt records.
DEEPEST = 50
FEW_UNITS = 500
# These repeat from stay to stay, so they are read once for each part or aircraft.
OF_THE_PART = {"part": "number"}
OF_THE_AIRCRAFT = {
    "registration": "registration",
    "aircraft_type": "aircraft_type",
    "operator": "operator",
    "records_from_day": "records_from",
    "retired_day": "retired_on",
}


def records_until() -> date:
    """The last day that the records speak of. Nothing is known to have survived beyond it."""
    dated = {Removal: "removed_on", Installation: "installed_on", Utilisation: "date"}
    # Every analysis and record page asks this, so it is one plain query.
    latest = (
        f"(SELECT MAX({name}) FROM {model._meta.db_table} WHERE voided_at IS NULL)" for model, name in dated.items()
    )
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {', '.join(latest)}")
        days = [date.fromisoformat(str(day)) for day in cursor.fetchone() if day]
    return max(days, default=timezone.localdate())


def load_stays(
    installations: QuerySet[Installation], *, until: date | None = None, flying: Flying | None = None
) -> pd.DataFrame:
    """Return the table of `stay_columns` as a frame."""
    return stay_columns(installations, until, flying or Flying()).as_frame()


def stay_columns(installations: QuerySet[Installation], until: date | None, flying: Flying) -> Stays:
    """Return the stays with the ages that they had on that day, or else on the last that the records speak of."""
    stays = read_stays(installations)
    present = np.full(len(stays), float((until or records_until()).toordinal()))
    return with_ages(stays, flying, present, counters_end_it=until is None)


@collector_paused()
def read_stays(installations: QuerySet[Installation]) -> RecordedStays:
    """A unit in an assembly gets the stays that its parent had meanwhile."""
    stays = _on_aircraft(installations, DEEPEST)
    _add_told_totals(stays)
    return RecordedStays(stays, _looked_up(Aircraft, stays.aircraft_id, OF_THE_AIRCRAFT))


def _on_aircraft(installations: QuerySet[Installation], depth: int) -> RecordedStays:
    stays = _as_recorded(installations)
    is_held = ~np.isnan(stays.parent_id)
    if not (depth and is_held.any()):
        return stays
    parents = _on_aircraft(Installation.objects.filter(component__in=installations.values("parent")), depth - 1)
    stays = stays.take(~is_held).joined(on_aircraft(stays.take(is_held), parents, Flying()))
    return stays.take(in_sequence(stays))


def _add_told_totals(stays: RecordedStays) -> None:
    """Give each stay the latest total that a shop stated before its end, or else just after it."""
    for unit in UNITS:
        stays[f"told_{unit}"] = np.full(len(stays), np.nan)
        stays[f"told_{unit}_day"] = np.full(len(stays), np.nan)
    ends = np.where(stays.ended, stays.removed_day, np.inf)
    for component, day, totals in _totals_elsewhere(stays):
        first, stop = np.searchsorted(stays.component_id, [component, component + 1]).tolist()
        during = next((row for row in range(first, stop) if ends[row] > day), stop)
        is_between = during == stop or day <= stays.installed_day[during]
        for unit, total in zip(UNITS, totals, strict=True):
            rows = [during] if during < stop else []
            if is_between and during > first and ends[during - 1] <= day:
                rows.append(during - 1)
            if total and not np.isnan(total):
                stays[f"told_{unit}"][rows] = total
                stays[f"told_{unit}_day"][rows] = day


def _totals_elsewhere(stays: RecordedStays) -> Iterator[tuple[int, float, list[float]]]:
    """Each unit's id, a day, and its totals then. They come in order of day."""
    selves = earlier_selves(np.unique(stays.component_id).tolist())
    for batch in batches(selves):
        before = stay_columns(
            Installation.objects.filter(component__in=[selves[pk][0] for pk in batch]), None, Flying()
        )
        last = {component: row for row, component in enumerate(before.component_id.tolist())}
        for pk in batch:
            if (row := last.get(selves[pk][0])) is not None:
                yield pk, -np.inf, [before[f"{unit}_since_new"][row] for unit in UNITS]
    units = np.unique(stays.component_id).tolist()
    for batch in batches(np.unique(stays.part_id).tolist()):
        repairs = Repair.objects.filter(Q(hours_since_new__gt=0) | Q(cycles_since_new__gt=0), component__part__in=batch)
        repairs = repairs.filter(component__in=units) if len(units) < FEW_UNITS else repairs
        told = repairs.order_by("repaired_on", "pk").values_list(
            "component", "repaired_on", *(f"{u}_since_new" for u in UNITS)
        )
        yield from ((component, day.toordinal(), totals) for component, day, *totals in told)


def _as_recorded(installations: QuerySet[Installation]) -> RecordedStays:
    joined = installations.annotate(
        off=FilteredRelation("removals", condition=Q(removals__voided_at=None)),
        shop=FilteredRelation("off__findings", condition=Q(off__findings__voided_at=None)),
    )
    paths = TEXTS | {name: DayNumber(path) for name, path in DATES.items()} | NUMBERS | FLAGS
    rows = plain_rows(joined.order_by().values_list(*paths.values()))
    cells = list(chain.from_iterable(rows))
    raw = {name: cells[place :: len(paths)] for place, name in enumerate(paths)}
    stays = RecordedStays({name: _texts(raw[name]) for name in TEXTS})
    blank = [None] * len(rows)
    for name in (*DATES, *NUMBERS, *FLAGS):
        # Any one export leaves most of the columns blank.
        if raw[name] == blank:
            stays[name] = np.full(len(rows), np.nan)
        else:
            stays[name] = np.fromiter(raw[name], float, len(rows))
    stays.ended = ~np.isnan(stays.removal_id)
    for name in FLAGS:
        stays[name] = stays[name] == 1
    for name in ("installation_id", "component_id", "part_id"):
        stays[name] = stays[name].astype(np.int64)

    stays.with_parent = np.zeros(len(rows), dtype=bool)
    stays.carrier = np.full(len(rows), "", dtype=object)
    stays = stays.take(in_sequence(stays))
    return RecordedStays(stays, _looked_up(Part, stays.part_id, OF_THE_PART))


def _texts(cells: list[str | None]) -> Any:
    return np.array([text or "" for text in cells], dtype=object)


def _looked_up(model: type[Part] | type[Aircraft], ids: Rows, fields: dict[str, str]) -> dict[str, Rows]:
    """The columns named by `fields`, with a row for each of the `ids`. They are blank where an id is NaN."""
    distinct, which = np.unique(np.nan_to_num(ids).astype(int), return_inverse=True)
    found: dict[int, tuple[Any, ...]] = {}
    for batch in batches(distinct.tolist()):
        records = model.with_voided.filter(pk__in=batch).order_by()
        found |= {row[0]: row[1:] for row in plain_rows(records.values_list("pk", *fields.values()))}
    blank = (None,) * len(fields)
    rows = [found.get(pk, blank) for pk in distinct.tolist()]
    columns = {}
    for place, name in enumerate(fields):
        cells = [row[place] for row in rows]
        columns[name] = (day_numbers(cells) if name.endswith("_day") else _texts(cells))[which]
    return columns


def with_ages(recorded: RecordedStays, flying: Flying, present: Floats, *, counters_end_it: bool = True) -> Stays:
    """Adds each stay's ages. An installed unit's are those on its `present` day.

    With `counters_end_it`, they stop sooner if its aircraft's totals do.
    """
    stays = Stays(recorded)
    stays.end_day = _end_days(stays, flying, present, counters_end_it)
    stays.days = stays.end_day - stays.installed_day
    for unit in UNITS:
        _add_ages(stays, unit, flying)
    return stays


def in_sequence(stays: RecordedStays) -> Any:
    began = np.fmin(stays.installed_day, stays.removed_day)
    began = np.where(np.isnan(began), np.where(stays.ended, -np.inf, np.inf), began)
    since_new = first_known(stays.off_hours_since_new, stays.off_cycles_since_new)
    return np.lexsort((stays.installation_id, since_new, stays.removed_day, began, stays.component_id))


def follows_own(stays: pd.DataFrame | RecordedStays) -> Any:
    """Whether each stay comes after another of the same unit."""
    component = np.asarray(stays.component_id)
    return component == np.concatenate([[-1], component])[:-1]


def first_known(*columns: Floats) -> Floats:
    known = columns[0]
    for column in columns[1:]:
        known = np.where(np.isnan(known), column, known)
    return known


def _end_days(stays: Stays, flying: Flying, present: Floats, counters_end_it: bool) -> Floats:
    present = np.fmin(present, stays.retired_day)
    if counters_end_it:
        # Where an aircraft's counters stop short of the present, or it has none, its records stop too.
        aircraft = stays.aircraft_id
        reached = ~np.isnan(first_known(*(flying.total(unit, aircraft, present) for unit in UNITS)))
        last = np.fmax(np.fmax(*(flying.last_day(unit, aircraft) for unit in UNITS)), stays.as_of_day)
        present = np.where(reached, np.fmax(present, stays.as_of_day), first_known(last, present))
    return first_known(stays.removed_day, np.where(stays.ended, np.nan, np.fmax(present, stays.installed_day)))


def _add_ages(stays: Stays, unit: str, flying: Flying) -> None:
    aircraft = stays.aircraft_id
    end = stays.end_day
    since_stated = flying.flown(unit, aircraft, stays.as_of_day, end)
    # An installed unit has reached its stated age at least; a removed one has an unknown amount more.
    since_stated = np.where(np.isnan(since_stated) & ~stays.ended, 0.0, since_stated)

    def stated(start: str) -> Floats:
        name = f"{unit}_since_{start}"
        return first_known(vars(stays).pop(f"off_{name}"), vars(stays).pop(f"on_{name}") + since_stated)

    since_new = stated("new")
    at_install = stays[f"{unit}_at_install"]
    gained = np.where(since_new >= at_install, since_new - at_install, np.nan)
    stays[f"{unit}_flown"] = flying.flown(unit, aircraft, stays["installed_day"], end)
    stays[unit] = first_known(stated("install"), gained, stays[f"{unit}_flown"])
    follows = np.flatnonzero(follows_own(stays))
    # Failing all that, a stay is what the unit has gained since its last removal.
    between = since_new[follows] - since_new[follows - 1]
    stays[unit][follows] = first_known(stays[unit][follows], np.where(between >= 0, between, np.nan))
    since_new = first_known(since_new, at_install + stays[unit])
    if not np.isnan(told := stays[f"told_{unit}"]).all():
        day = stays[f"told_{unit}_day"]
        before = (day <= stays.installed_day) | np.isneginf(day)
        since_told = np.where(day >= end, 0.0, flying.flown(unit, aircraft, np.where(before, np.nan, day), end))
        since_told = np.where(before, stays[unit], since_told)
        since_new = first_known(since_new, told + np.where(np.isnan(since_told) & ~stays.ended, 0.0, since_told))
    if not np.isnan(since_new).all():
        for row in follows[np.isnan(since_new[follows])].tolist():
            since_new[row] = since_new[row - 1] + stays[unit][row]
    stays[f"{unit}_since_new"] = since_new
    stays[f"{unit}_since_overhaul"] = stated("overhaul")


def usage_by(stays: pd.DataFrame | Stays, unit: str, days: Floats, flying: Flying) -> Floats:
    """How much of each stay had been run by the matching day: in step with the aircraft's flying, else with time."""
    start, end, aircraft, age = (np.asarray(stays[name]) for name in ("installed_day", "end_day", "aircraft_id", unit))
    days = np.where(np.isnan(days), np.nan, np.fmin(np.fmax(days, start), end))
    remaining = flying.flown(unit, aircraft, days, end)
    with np.errstate(invalid="ignore", divide="ignore"):
        flown = age * (1 - remaining / flying.flown(unit, aircraft, start, end))
        usage = first_known(flown, age - remaining, age * (days - start) / (end - start))
    return np.where(days == end, age, np.where(days == start, 0.0, np.clip(usage, 0, age)))
