"""Queries about readings that have just been stored: their day, and their value beside the others."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np

from fleet.common.arrays import Floats
from fleet.common.wording import quantity
from fleet.models import Component, Installation, ReadingChunk
from fleet.records import plausibility, sensors
from fleet.records.doubts import Query
from fleet.records.occupancy import EPOCH, SECONDS_A_DAY
from fleet.records.rules import day
from fleet.records.whereabouts import units_on

Axis = ReadingChunk.Axis
# These are enough to tell what is usual for a part, which may have millions of readings.
CHUNKS_COMPARED = 200


class _Neighbour(NamedTuple):
    value: float
    is_earlier: bool


def about_readings(series: sensors.Series) -> Iterator[Query]:
    """Of several, the first and the last are judged by their day, and the last by its value."""
    keep = sensors.standing(series.at, series.values)
    if not len(keep):
        return
    unit = Component.objects.get(pk=series.component_id)
    at, values = series.at[keep], series.values[keep]
    stays = list(unit.installations.prefetch_related("removals").order_by("installed_on"))
    stay = None
    if series.axis == Axis.TIME:
        days = [_day_of(at[0]), _day_of(at[-1])]
        stay = _stay_on(stays, days[-1])
        if unfitted := next((one for one in days if not _stay_on(stays, one)), None):
            yield _not_installed(unit, stays, unfitted)

    chunks = ReadingChunk.objects.filter(channel=sensors.channel_name(series.channel))
    latest = chunks.filter(component__part=unit.part_id).order_by("-pk").values_list("pk", flat=True)
    of_part = sensors.load_series(chunks.filter(pk__in=list(latest[:CHUNKS_COMPARED])))
    # They are stored already, and are no evidence for themselves.
    of_part = [_without(one, series) for one in of_part]
    own = chunks.filter(component=unit).order_by("-last").values_list("pk", flat=True)
    stored = [_without(one, series) for one in sensors.load_series(chunks.filter(pk__in=list(own[:CHUNKS_COMPARED])))]
    sent = sensors.Series(unit.pk, series.channel, series.axis, at[:-1], values[:-1])
    near = _nearest([*stored, sent], unit, series.axis, at[-1], stay, has_one_life=len(stays) <= 1)
    steps = np.concatenate([[], *(np.diff(one.values) for one in of_part)])
    others = np.concatenate([[], *(one.values for one in of_part)])

    value = values[-1]

    def shown(reading: float) -> str:
        return quantity(reading, series.unit or next((one.unit for one in of_part), ""), 9)

    if near:
        earlier, later = (near.value, value) if near.is_earlier else (value, near.value)
        if plausibility.jumps(earlier, later, steps):
            side = "before" if near.is_earlier else "after"
            yield Query("value", f"{shown(value)} is far from this unit's reading {side} it, {shown(near.value)}.")
            return
    if plausibility.far_outside(value, others):
        span = f"{shown(others.min())} to {shown(others.max())}"
        yield Query("value", f"{shown(value)} is far outside this part's other readings, {span}.")


def _day_of(moment: float) -> date:
    # A clock that was never set may give a moment before any calendar.
    return datetime.fromtimestamp(max(moment, 0), UTC).date()


def _stay_on(stays: list[Installation], on: date) -> Installation | None:
    """The latest that may have held it that day."""
    for stay in reversed(stays):
        removed_on = stay.removal.removed_on if stay.removal else None
        if (stay.installed_on or date.min) <= on <= (removed_on or date.max):
            return stay
    return None


def _not_installed(unit: Component, stays: list[Installation], on: date) -> Query:
    if later := next((stay.installed_on for stay in stays if stay.installed_on and stay.installed_on > on), None):
        return Query("taken_on", f"S/N {unit.serial} was not installed on {day(on)}. It went on on {day(later)}.")
    return Query("serial", f"S/N {unit.serial} was not installed on {day(on)}, so no threshold is checked.")


def _without(stored: sensors.Series, sent: sensors.Series) -> sensors.Series:
    if (stored.component_id, stored.axis) != (sent.component_id, sent.axis):
        return stored
    keep = ~np.isin(stored.at, sent.at)
    return sensors.Series(
        stored.component_id, stored.channel, stored.axis, stored.at[keep], stored.values[keep], stored.unit
    )


def _nearest(
    own: list[sensors.Series], unit: Component, axis: str, at: float, stay: Installation | None, *, has_one_life: bool
) -> _Neighbour | None:
    """The nearest reading of the same installation, since a shop visit resets wear."""
    for along in (axis, Axis.AGE):
        alike = [one for one in own if one.axis == along]
        places: Floats = np.concatenate([[], *(one.at for one in alike)])
        values: Floats = np.concatenate([[], *(one.values for one in alike)])
        if len(places) and (span := _span(unit, axis, along, at, stay, has_one_life)):
            first, here, last = span
            if len(within := np.flatnonzero((first <= places) & (places <= last))):
                nearest = within[np.argmin(np.abs(places[within] - here))]
                return _Neighbour(values[nearest], places[nearest] <= here)
    return None


def _span(
    unit: Component, axis: str, along: str, at: float, stay: Installation | None, has_one_life: bool
) -> tuple[float, float, float] | None:
    """The start of the installation, the reading and the end, along the axis of the readings that it is set against."""
    if axis == along and has_one_life:
        return -np.inf, at, np.inf
    if stay is None:
        return None
    if along == Axis.TIME:
        dates = (stay.installed_on or date.min, (stay.removal and stay.removal.removed_on) or date.max)
        first, last = ((one - EPOCH).days * SECONDS_A_DAY for one in dates)
        return first, at, last + SECONDS_A_DAY
    ages = units_on([unit.pk], _day_of(at))[unit.pk].ages
    age, on_wing = (ages.get(f"{unit.part.life_unit}_since_{start}") for start in ("new", "install"))
    if age is None or on_wing is None:
        return None
    return age - on_wing, age, age if stay.ended else np.inf
