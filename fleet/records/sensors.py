"""Sensor series in packed chunks.

Readings are only added. Where two chunks hold a reading for the same moment the later one counts, and NaN withdraws
a reading. So late and repeated readings need no rewriting, and voiding a chunk brings back what it covered.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet
from django.dispatch import Signal
from numpy.typing import NDArray

from fleet.common.arrays import Floats
from fleet.models import ReadingChunk

CHUNK_READINGS = 2000
PACKED = np.dtype("<f8")
# A chunk that is divided between units gets new ids, and keeps its time.
AS_STORED = ("created_at", "id")
# The chunks that each hold one dated reading, which came by S/N and not from a file.
SINGLE = Q(axis=ReadingChunk.Axis.TIME, count=1, aircraft=None, imported_in=None)

# Sent with `component_ids`, inside the transaction that stores or withdraws their readings.
readings_changed = Signal()


@dataclass(frozen=True)
class Series:
    component_id: int
    channel: str
    axis: str
    at: Floats
    values: Floats
    unit: str = ""


def channel_name(text: str) -> str:
    return " ".join(text.split()).lower()


def channel_units(part_id: int, channel: str = "") -> dict[str, str]:
    """Of all the part's channels, or of the one named. A channel has one unit, so its first chunk is enough."""
    found: dict[str, str] = {}
    # Readings that wait for their component have only a part.
    for path in ("part", "component__part"):
        stated = ReadingChunk.objects.filter(**{path: part_id}).exclude(unit="").values_list("channel", "unit")
        found |= dict(stated.filter(channel=channel)[:1] if channel else stated.distinct())
        if channel in found:
            break
    return found


def unit_fault(channel: str, unit: str, stored: dict[str, str]) -> str:
    if unit and stored.get(channel, unit).casefold() != unit.casefold():
        return f"This part's {channel} readings are in {stored[channel]}, not {unit}."
    return ""


def misplaced(axis: str, at: Floats, now: float) -> dict[int, str]:
    """What is wrong with each impossible age or time, by its position."""
    faults = dict.fromkeys(np.flatnonzero(~np.isfinite(at)).tolist(), "An age or a time is needed.")
    if axis == ReadingChunk.Axis.AGE:
        return faults | dict.fromkeys(np.flatnonzero(at < 0).tolist(), "The age is negative.")
    # A day's grace, for clocks in other time zones.
    return faults | dict.fromkeys(np.flatnonzero(at > now + 86_400).tolist(), "The time is in the future.")


def last_of_each(at: Floats) -> NDArray[np.intp]:
    """The positions that put `at` in order, keeping the last of any that repeat."""
    order = np.argsort(at, kind="stable")
    return order[np.diff(at[order], append=np.inf) != 0]


def standing(at: Floats, values: Floats) -> NDArray[np.intp]:
    """The positions of the readings that count, of some that are in the order in which they were stored."""
    keep = last_of_each(at)
    return keep[~np.isnan(values[keep])]


def unpack(packed: bytes | memoryview) -> Floats:
    """A row of ages or times, and a row of values."""
    return np.frombuffer(packed, PACKED).reshape(2, -1)


def load_series(chunks: QuerySet[ReadingChunk]) -> list[Series]:
    pieces: dict[tuple[Any, ...], list[Floats]] = defaultdict(list)
    units: dict[Any, str] = {}
    owned = chunks.exclude(component=None).order_by(*AS_STORED)
    for *key, unit, packed in owned.values_list("component", "channel", "axis", "unit", "packed"):
        pieces[tuple(key)].append(unpack(packed))
        units[key[1]] = unit or units.get(key[1], "")
    series = []
    for (component_id, channel, axis), arrays in pieces.items():
        at, values = np.concatenate(arrays, axis=1)
        if len(keep := standing(at, values)):
            series.append(Series(component_id, channel, axis, at[keep], values[keep], units[channel]))
    return series


def compare(stored: Series | None, at: Floats, values: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which of these readings are new, and which differ from the stored reading for the same moment."""
    if stored is None:
        return ~np.isnan(values), np.zeros(len(at), dtype=bool)
    nearest = np.minimum(np.searchsorted(stored.at, at), len(stored.at) - 1)
    known = stored.at[nearest] == at
    return ~known & ~np.isnan(values), known & (stored.values[nearest] != values)


def chunk_values(at: Floats, values: Floats) -> Iterator[dict[str, Any]]:
    """The fields of the chunks that hold these readings, which are in order."""
    for start in range(0, len(at), CHUNK_READINGS):
        piece = np.array([at[start : start + CHUNK_READINGS], values[start : start + CHUNK_READINGS]], dtype=PACKED)
        yield {"first": piece.item(0, 0), "last": piece.item(0, -1), "count": piece.shape[1], "packed": piece.tobytes()}


def chunks_by_channel(channels: NDArray[np.int32], at: Floats, values: Floats) -> Iterator[tuple[int, dict[str, Any]]]:
    """As `chunk_values`, for readings that are in order of their channels' codes first."""
    starts = np.flatnonzero(np.diff(channels, prepend=-1)).tolist()
    for start, stop in pairwise([*starts, len(at)]):
        for fields in chunk_values(at[start:stop], values[start:stop]):
            yield int(channels[start]), fields


def announce(component_ids: Iterable[int | None]) -> None:
    if ids := sorted(set(filter(None, component_ids))):
        readings_changed.send(ReadingChunk, component_ids=ids)
