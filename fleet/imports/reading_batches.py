"""Plans the storing of many units' readings at once, whether they came in a file or as JSON."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from math import inf
from typing import Any, NamedTuple

import numpy as np
from django.db.models import QuerySet
from numpy.typing import NDArray

from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.imports.plan import CREATED, UPDATED, Draft, ImportPlan, ids
from fleet.imports.register import Register
from fleet.models import Aircraft, Component, Part, ReadingChunk
from fleet.records import sensors
from fleet.records.names import Names
from fleet.records.occupancy import Occupancy, Occupant, Place, occupancies

MOST_NAMED = 20
ORIGINS_AT_ONCE = 200


class Origin(NamedTuple):
    """Where readings were taken: a P/N with an S/N, or with an aircraft and a position."""

    axis: str
    part: str
    serial: str = ""
    aircraft: str = ""
    position: str = ""


class Piece(NamedTuple):
    """Readings of one origin, with one entry in each array for each reading."""

    # Of two readings for one moment, that of the later row counts.
    rows: NDArray[np.int32]
    channels: NDArray[np.int32]
    at: Floats
    values: Floats


class ReadingBatch:
    def __init__(self) -> None:
        self.pieces: dict[Origin, list[Piece]] = defaultdict(list)
        self.channel_codes: dict[str, int] = {}
        # By P/N and channel.
        self.units: dict[tuple[str, str], set[str]] = defaultdict(set)

    def code_of(self, channel: str) -> int:
        return self.channel_codes.setdefault(channel, len(self.channel_codes))

    def take_present_names(self, names: Names) -> None:
        pieces, self.pieces = self.pieces, defaultdict(list)
        for origin, own in pieces.items():
            part, serial = names.unit(origin.part, origin.serial)
            aircraft = origin.aircraft and names.registration(origin.aircraft)
            self.pieces[origin._replace(part=part, serial=serial, aircraft=aircraft)] += own
        units, self.units = self.units, defaultdict(set)
        for (part, channel), stated in units.items():
            self.units[names.number(part), channel] |= stated

    def register(self, plan: ImportPlan) -> Register:
        self.take_present_names(Names())
        registrations = {origin.aircraft for origin in self.pieces} - {""}
        return Register(plan, registrations, {(origin.part, origin.serial) for origin in self.pieces})


class _Target(NamedTuple):
    """An origin among the records. Two names may lead to one."""

    axis: str
    component: Draft | None = None
    aircraft: Draft | None = None
    part: Draft | None = None
    position: str = ""

    @property
    def place(self) -> Place:
        aircraft_id, part_id = (draft.get("id") if draft else None for draft in (self.aircraft, self.part))
        return Place(aircraft_id, part_id, self.position)

    @property
    def stored_as(self) -> tuple[Any, ...]:
        return (self.axis, self.component.get("id")) if self.component else (self.axis, *self.place)


def plan_batch(batch: ReadingBatch, register: Register) -> None:
    """Add the new and the changed readings to the register's plan, and count their rows. It empties the batch."""
    plan = register.plan
    _check_measures(batch, register)
    last_row = max((int(piece.rows.max()) for pieces in batch.pieces.values() for piece in pieces), default=0)
    outcomes = np.zeros(last_row + 1, dtype=np.int8)
    targets = _targets(batch, register)
    plan.relies_on += [
        (ReadingChunk, "component", set(register.component_ids())),
        (ReadingChunk, "aircraft", set(ids(register.all_aircraft.values()))),
    ]
    known = occupancies({target.place for target in targets if target.aircraft and all(target.place)})
    channels = list(batch.channel_codes)
    ownerless: dict[str, Counter[str]] = defaultdict(Counter)
    repeated = 0
    for some in batches(list(targets), ORIGINS_AT_ONCE):
        stored = _stored({target: targets[target][1] for target in some}, batch.channel_codes)
        for target in some:
            number, pieces = targets.pop(target)
            rows, codes, at, values = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
            order = np.argsort(rows, kind="stable")
            keep = order[sensors.last_of_each(_keys(codes, at)[order])]
            repeated += len(at) - len(keep)
            rows, codes, at, values = rows[keep], codes[keep], at[keep], values[keep]
            new, changed = sensors.compare(stored.get(target.stored_as), _keys(codes, at), values)
            np.maximum.at(outcomes, rows, np.where(new, 2, changed).astype(np.int8))
            for within, fields, doubt in _shares(target, at, known):
                if doubt and target.aircraft:
                    place = f"{number} on {target.aircraft['registration']} {target.position}"
                    ownerless[doubt][place] += int(within.sum())
                taken = within & (new | changed)
                for code, packed in sensors.chunks_by_channel(codes[taken], at[taken], values[taken]):
                    unit = min(batch.units.get((number, channels[code]), ()), default="")
                    plan.create(ReadingChunk, {**fields, **packed, "channel": channels[code], "unit": unit})
                if taken.any() and not doubt:
                    register.touch(number)
    plan.counts |= {CREATED: int((outcomes == 2).sum()), UPDATED: int((outcomes == 1).sum())}
    if repeated:
        plan.notes.append(f"Readings for a moment that a later row also gives were passed over: {repeated:,}.")
    for doubt, places in ownerless.items():
        kept = counted(places.total(), "reading")
        plan.notes.append(f"Kept with no unit, because {doubt}: {kept}, of {_listed(list(places), len(places))}.")


def _check_measures(batch: ReadingBatch, register: Register) -> None:
    for (number, channel), units in batch.units.items():
        part_id = register.parts.get(number, Draft()).get("id")
        stored = sensors.channel_units(part_id, channel) if part_id and units else {}
        for unit in units:
            if fault := sensors.unit_fault(channel, unit, {channel: min(units)} | stored):
                raise InputError(fault)


def _targets(batch: ReadingBatch, register: Register) -> dict[_Target, tuple[str, list[Piece]]]:
    """Each with its P/N as it was given, and its readings. Whatever OnWing has never seen is added, and named."""
    targets: dict[_Target, tuple[str, list[Piece]]] = {}
    for origin in list(batch.pieces):
        if origin.serial:
            target = _Target(origin.axis, register.component(origin.part, origin.serial))
        else:
            aircraft = register.aircraft(origin.aircraft)
            target = _Target(origin.axis, None, aircraft, register.part(origin.part), origin.position)
        targets.setdefault(target, (origin.part, []))[1].extend(batch.pieces.pop(origin))
    new = register.plan.new
    serials = defaultdict(list)
    for unit in new[Component]:
        serials[unit["part_id"]].append(unit["serial"])
    register.plan.notes += [
        *_never_seen("aircraft", [one["registration"] for one in new[Aircraft]], Aircraft.objects, "registration"),
        *_never_seen("P/N", [one["number"] for one in new[Part]], Part.objects, "number"),
        *(note for part, own in serials.items() for note in new_serials(part["number"], own)),
    ]
    return targets


def new_serials(number: str, serials: Collection[str]) -> list[str]:
    """The warning for S/Ns that readings have added, since a mistyped one would hide its readings from the unit."""
    others = Component.objects.filter(part__number=number)
    return _never_seen(f"P/N {number}, S/N", serials, others, "serial")


def _never_seen(noun: str, names: Collection[str], records: Any, field: str) -> list[str]:
    if not names:
        return []
    known = set(records.values_list(field, flat=True)).difference(names)
    described = [
        name + "".join(f" (the nearest known is {nearest})" for nearest in get_close_matches(name, known, 1, 0))
        for name in list(names)[:MOST_NAMED]
    ]
    return [f"New to OnWing, and added: {noun} {_listed(described, len(names))}."]


def _listed(names: list[str], total: int) -> str:
    return ", ".join(names[:MOST_NAMED]) + (f" and {total - MOST_NAMED:,} more" if total > MOST_NAMED else "")


def _keys(channels: NDArray[Any], at: Floats) -> NDArray[Any]:
    """Complex numbers sort by their real part first, so all of a unit's channels can be treated as one series."""
    return channels + 1j * at


def _stored(targets: dict[_Target, list[Piece]], codes: dict[str, int]) -> dict[tuple[Any, ...], sensors.Series]:
    """The readings that these may repeat, with `_keys` in place of their ages or times."""
    first = min(piece.at.min() for pieces in targets.values() for piece in pieces)
    last = max(piece.at.max() for pieces in targets.values() for piece in pieces)
    chunks = ReadingChunk.objects.filter(last__gte=first, first__lte=last)
    units = ids(target.component for target in targets if target.component)
    aircraft = set(ids(target.aircraft for target in targets if target.aircraft))
    parts = set(ids(target.part for target in targets if target.part))
    asked: list[tuple[QuerySet[ReadingChunk], tuple[str, ...]]] = [
        (chunks.filter(component__in=units), ("component",)),
        (chunks.filter(aircraft__in=aircraft, part__in=parts), ("aircraft", "part", "position")),
    ]
    wanted = {target.stored_as for target in targets}
    found = defaultdict(list)
    for own, names in asked:
        for row in own.order_by(*sensors.AS_STORED).values_list("channel", "packed", "axis", *names):
            if row[0] in codes and row[2:] in wanted:
                found[row[2:]].append((codes[row[0]], sensors.unpack(row[1])))
    stored = {}
    for key, unpacked in found.items():
        channels, arrays = zip(*unpacked, strict=True)
        at, values = np.concatenate(arrays, axis=1)
        keys = _keys(np.repeat(channels, [array.shape[1] for array in arrays]), at)
        if len(keep := sensors.standing(keys, values)):
            stored[key] = sensors.Series(0, "", key[0], keys[keep], values[keep])
    return stored


def _shares(
    target: _Target, at: Floats, known: dict[Place, Occupancy]
) -> Iterator[tuple[NDArray[np.bool_], dict[str, Any], str]]:
    """For each unit that some of the readings belong to: which they are, their chunks' fields, and any doubt."""
    fields = {"axis": target.axis, "component_id": target.component}
    periods = [(-inf, inf, Occupant(None))]
    if target.aircraft:
        fields |= {"aircraft_id": target.aircraft, "part_id": target.part, "position": target.position}
        periods = list((known.get(target.place) or Occupancy()).periods(at.min(), at.max()))
    for start, stop, occupant in periods:
        if (within := (start <= at) & (at < stop)).any():
            yield within, fields | {"component_id": target.component or occupant.component_id}, occupant.doubt
