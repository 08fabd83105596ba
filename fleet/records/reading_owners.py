"""Keeps each reading that came by position with the unit that the records put there.

Such a chunk keeps its aircraft, part and position for good. Its `component` is derived from them, and is worked out
again before any write that bears on it commits. So whatever reads a unit's chunks need not know how they came.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from typing import Any

from django.db.models import Max, Min, Q, QuerySet

from fleet.common.batching import batches
from fleet.models import Change, Component, Installation, Part, ReadingChunk, Removal
from fleet.models.sensors import BY_POSITION
from fleet.records import sensors
from fleet.records.occupancy import Occupancy, Place, occupancies
from fleet.records.supersession import chain_of
from fleet.storage import ledger
from fleet.storage.database import insert_instances

Chunks = QuerySet[ReadingChunk]
PLACE = ("aircraft", "part", "position")


def resolve_readings(*, aircraft_ids: Collection[int] = (), component_ids: Collection[int] = ()) -> None:
    """Work out afresh whose are the readings of these aircraft, and of every place where these units have been."""
    with ledger.writing():
        for batch in batches(aircraft_ids):
            _resolve(ReadingChunk.objects.filter(aircraft__in=batch))
        for batch in batches(component_ids):
            stays = Installation.with_voided.filter(component__in=batch).exclude(aircraft=None)
            aircraft_of = defaultdict(set)
            for part, aircraft in stays.values_list("component__part", "aircraft").distinct():
                aircraft_of[part].add(aircraft)
            for own in Part.with_voided.filter(pk__in=aircraft_of):
                _resolve(ReadingChunk.objects.filter(part__in=chain_of(own), aircraft__in=aircraft_of[own.pk]))
            # These may be from a place that the unit's records no longer name.
            _resolve(ReadingChunk.objects.filter(component__in=batch))


def follow_changes(since: datetime, **_: Any) -> None:
    """Answers `ledger.committing`. It finds the changes by their stamps, so no way of writing can pass it by."""
    if not ReadingChunk.with_voided.filter(BY_POSITION).exists():
        return
    stays = Installation.with_voided.filter(updated_at__gte=since)
    removals = Removal.with_voided.filter(updated_at__gte=since)
    units = {*stays.values_list("component", flat=True), *removals.values_list("installation__component", flat=True)}
    aircraft = set()
    for stay, before in _changes(stays, since):
        units.add(before.get("component_id"))
        if "aircraft_id" in before:
            aircraft.add(before["aircraft_id"])
        elif "component_id" in before:
            aircraft.update(stays.filter(pk=stay).values_list("aircraft", flat=True))
    for unit, before in _changes(Component.with_voided.filter(updated_at__gte=since), since):
        if "part_id" in before:
            aircraft.update(Installation.objects.filter(component=unit).values_list("aircraft", flat=True))
    for part, before in _changes(Part.with_voided.filter(updated_at__gte=since), since):
        if "superseded_by" in before:
            aircraft.update(Installation.objects.filter(component__part=part).values_list("aircraft", flat=True))
    # An import chooses its readings' units before it takes the lock, and a swap may have been logged meanwhile.
    _resolve(ReadingChunk.objects.filter(updated_at__range=(since, ledger.last_write())))
    if units or aircraft:
        resolve_readings(aircraft_ids=aircraft - {None}, component_ids=units - {None})


def _changes(records: QuerySet[Any], since: datetime) -> QuerySet[Change, tuple[int, Any]]:
    changes = Change.objects.filter(record_type=records.model._meta.label_lower, record_id__in=records.values("pk"))
    return changes.filter(at__gte=since).values_list("record_id", "before")


def _resolve(chunks: Chunks) -> None:
    # Chunks that came by S/N are passed over here, since a condition in the query could draw it to the wrong index.
    spans = chunks.values_list(*PLACE, "component").annotate(Min("first"), Max("last"))
    held = [(Place(*place), owner, first, last) for *place, owner, first, last in spans if place[0]]
    known = occupancies({place for place, *_ in held})
    doubted = {place for place, owner, first, last in held if _owners(known[place], first, last) != {owner}}
    moves = defaultdict(list)
    divided = []
    units = set()
    for pk, place, owner, first, last in _chunks_in(doubted):
        if (owners := _owners(known[place], first, last)) == {owner}:
            continue
        units |= {owner, *owners}
        if len(owners) == 1:
            moves[owners.pop()].append(pk)
        else:
            divided.append(pk)
    if not units:
        return
    with ledger.writing() as now:
        for owner, ids in moves.items():
            for batch in batches(ids):
                ReadingChunk.objects.filter(pk__in=batch).update(component=owner, updated_at=now)
        for batch in batches(divided):
            wholes = ReadingChunk.objects.filter(pk__in=batch)
            pieces = [piece for whole in wholes.values() for piece in _pieces(whole, known, now)]
            wholes.delete()
            insert_instances(ReadingChunk, pieces)
        for batch in batches(units - {None}):
            ledger.outdate(Q(components__in=batch), now)
        sensors.announce(units)


def _owners(occupancy: Occupancy, first: float, last: float) -> set[int | None]:
    return {occupant.component_id for _, _, occupant in occupancy.periods(first, last)}


def _chunks_in(places: set[Place]) -> Iterator[tuple[int, Place, int | None, float, float]]:
    for batch in batches(sorted(places), 100):
        aircraft, parts, positions = map(set, zip(*batch, strict=True))
        chunks = ReadingChunk.objects.filter(aircraft__in=aircraft, part__in=parts, position__in=positions)
        wanted = set(batch)
        for pk, *named, owner, first, last in chunks.values_list("pk", *PLACE, "component", "first", "last"):
            if (place := Place(*named)) in wanted:
                yield pk, place, owner, first, last


def _pieces(whole: Mapping[str, Any], known: dict[Place, Occupancy], now: datetime) -> Iterator[ReadingChunk]:
    """Each piece keeps the whole's import and time of creation, so it is undone and overridden as that would be."""
    at, values = sensors.unpack(whole["packed"])
    occupancy = known[Place(whole["aircraft_id"], whole["part_id"], whole["position"])]
    for start, stop, occupant in occupancy.periods(whole["first"], whole["last"]):
        within = (start <= at) & (at < stop)
        for fields in sensors.chunk_values(at[within], values[within]):
            yield ReadingChunk(
                **dict(whole) | fields | {"id": None, "component_id": occupant.component_id, "updated_at": now}
            )


def unassigned() -> dict[tuple[str, str, str, str], tuple[float, float]]:
    """The first and last moment of the readings that have no unit, by registration, P/N, position and reason."""
    chunks = ReadingChunk.objects.filter(component=None)
    spans = list(chunks.values_list(*PLACE, "aircraft__registration", "part__number", "first", "last").distinct())
    known = occupancies({Place(*span[:3]) for span in spans})
    found: dict[tuple[str, str, str, str], tuple[float, float]] = {}
    for aircraft, part, position, registration, number, first, last in spans:
        for start, stop, occupant in known[Place(aircraft, part, position)].periods(first, last):
            key = registration, number, position, occupant.doubt
            moments = (*found.get(key, ()), max(first, start), min(last, stop - 1))
            found[key] = min(moments), max(moments)
    return dict(sorted(found.items()))
