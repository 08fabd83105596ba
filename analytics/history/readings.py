"""Sensor readings, cut into lives and put on the age of each life."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from analytics.history.narrowing import Scope
from analytics.history.service import service_history
from analytics.methods.condition.lives import LoggedChange
from analytics.models.sensor_changes import SensorChange
from fleet.common.arrays import Floats
from fleet.common.wording import counted
from fleet.models import Part, ReadingChunk
from fleet.records.flying import Flying
from fleet.records.sensors import Series, load_series
from fleet.records.stays import first_known, usage_by

EPOCH_DAY = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class SensorHistory:
    """One life of one component. `readings` is ages by channels, with NaN for gaps."""

    component_id: int
    serial: str
    # The life's last stay.
    installation_id: int
    ages: Floats
    readings: Floats
    # The age at which the life ended, or now stands; at least that of the last reading.
    end_age: float
    failed: bool
    installed: bool
    # The life's first stay, which names the life through any robbery.
    first_installation_id: int = 0
    changes: tuple[LoggedChange, ...] = ()


@dataclass(frozen=True)
class SensorHistories:
    lives: list[SensorHistory]
    channels: list[str]
    channel_units: list[str]
    unit: str
    warnings: list[str]


def has_readings(part: Part) -> bool:
    return ReadingChunk.objects.filter(component__part=part).exists()


def load_histories(
    part: Part,
    *,
    channels: list[str] | None = None,
    component_ids: Collection[int] | None = None,
    scope: Scope | None = None,
) -> SensorHistories:
    """Every life that has readings, each component's in order. By default with all of the part's channels.

    An analysis passes the part's `scope`. What watches the installed units does not, so that it misses none.
    """
    chunks = ReadingChunk.objects.filter(component__part=part)
    chunks = chunks if component_ids is None else chunks.filter(component__in=component_ids)
    series = load_series(chunks if channels is None else chunks.filter(channel__in=channels))
    units = {one.channel: one.unit for one in series}
    channels = sorted(units) if channels is None else channels
    by_component = defaultdict(list)
    for one in series:
        by_component[one.component_id].append(one)

    changes = defaultdict(list)
    for change in SensorChange.objects.filter(component__part=part, channel__in=channels):
        changes[change.component_id].append(change)

    loaded = service_history(part, unit=part.life_unit, component_ids=component_ids)
    stays = loaded.stays
    flying = loaded.flying
    lives = [
        life
        for component_id, own in stays.groupby("component_id")
        if component_id in by_component
        for life in cut_into_lives(
            own, by_component[component_id], channels, part.life_unit, flying, changes[component_id]
        )
    ]
    lost = sum(len(one.at) for one in series) - sum(int(np.isfinite(life.readings).sum()) for life in lives)
    if scope:
        lives = _in_scope(lives, stays, scope)
    warning = (
        f"{counted(lost, 'reading')} could not be used: not on wing, at an unknown age, or at the same age as another."
    )
    return SensorHistories(
        lives, channels, [units.get(name, "") for name in channels], part.life_unit, [warning] if lost else []
    )


def _in_scope(lives: list[SensorHistory], stays: pd.DataFrame, scope: Scope) -> list[SensorHistory]:
    """A life goes by its last installation."""
    ids = stays["installation_id"].to_numpy()
    excluded = set(ids[scope.excludes(stays)].tolist())
    suspended = set(ids[scope.by_other_mode(stays)].tolist())
    kept = (life for life in lives if life.installation_id not in excluded)
    return [replace(life, failed=False) if life.installation_id in suspended else life for life in kept]


def cut_into_lives(
    stays: pd.DataFrame,
    series: list[Series],
    channels: list[str],
    unit: str,
    flying: Flying,
    changes: Sequence[SensorChange] = (),
) -> list[SensorHistory]:
    life_of_stay = np.cumsum(stays["renewed"].to_numpy())
    placed = [(channels.index(one.channel), *place(one, stays, unit, flying), one.values) for one in series]
    column = np.concatenate([np.full(len(values), index) for index, _, _, values in placed])
    stay, age, value = (np.concatenate([entry[k] for entry in placed]) for k in (1, 2, 3))
    changes_in = defaultdict(list)
    for change in changes:
        changed_in, changed_at = place_change(change, stays, unit, flying)
        if not np.isnan(changed_at):
            changes_in[life_of_stay[changed_in]].append(LoggedChange(changed_at, channels.index(change.channel)))
    lives = []
    for life in np.unique(life_of_stay):
        if not (within := (life_of_stay[stay] == life) & ~np.isnan(age)).any():
            continue
        ages, row = np.unique(age[within], return_inverse=True)
        readings = np.full((len(ages), len(channels)), np.nan)
        readings[row, column[within]] = value[within]
        own = np.flatnonzero(life_of_stay == life)
        first = int(stays["installation_id"].iat[own[0]])
        last = stays.iloc[own[-1]]
        end_age = float(np.fmax(last["time"], ages[-1]))
        ids = int(last["component_id"]), last["serial"], int(last["installation_id"])
        installed = not (last["ended"] or last["presumed"])
        logged = tuple(changes_in[life])
        lives.append(SensorHistory(*ids, ages, readings, end_age, bool(last["failed"]), installed, first, logged))
    return lives


def place_change(change: SensorChange, stays: pd.DataFrame, unit: str, flying: Flying) -> tuple[int, float]:
    """As `place` does for a reading. A stated age wins; a date stands for its noon."""
    if change.age is not None:
        axis, at = ReadingChunk.Axis.AGE, change.age
    else:
        assert change.changed_on
        axis, at = ReadingChunk.Axis.TIME, (change.changed_on.toordinal() - EPOCH_DAY + 0.5) * 86_400
    moment = Series(change.component_id, change.channel, axis, np.array([at]), np.zeros(1))
    stay, age = place(moment, stays, unit, flying)
    return int(stay[0]), float(age[0])


def place(series: Series, stays: pd.DataFrame, unit: str, flying: Flying) -> tuple[np.ndarray, Floats]:
    """The stay in which each reading was taken, and the age of that stay's life then; NaN if there is none."""
    start = stays["start"].to_numpy()
    ended = stays["ended"].to_numpy()
    if series.axis == ReadingChunk.Axis.AGE:
        # Where the age since new is not recorded, the unit's first stay is taken to begin at zero.
        run = first_known(stays[unit].to_numpy(), stays["time"].to_numpy() - start)
        summed = np.r_[0, np.cumsum(run)[:-1]]
        began = (
            summed
            if unit == "days"
            else first_known(
                stays[f"{unit}_since_new"].to_numpy() - run, stays[f"{unit}_at_install"].to_numpy(), summed
            )
        )
        stay = np.maximum(
            np.searchsorted(np.fmax.accumulate(np.nan_to_num(began, nan=np.inf)), series.at, side="left") - 1, 0
        )
        into = series.at - began[stay]
        # Ages on a removal are often rounded.
        beyond = ended[stay] & (into > run[stay] * 1.01 + 1)
        return stay, np.where((into < 0) | beyond, np.nan, start[stay] + into)

    # Totals hold at the end of their day, so noon is half a day short of them.
    day = series.at / 86_400 + EPOCH_DAY - 1
    installed = stays["installed_day"].to_numpy()
    end = stays["end_day"].to_numpy()
    stay = np.maximum(np.searchsorted(np.fmax.accumulate(np.nan_to_num(installed)), day, side="right") - 1, 0)
    taken = stays.iloc[stay]
    into = usage_by(taken, unit, day, flying)
    onward = flying.flown(unit, taken["aircraft_id"].to_numpy(), end[stay], day)
    into = np.where(day > end[stay], np.where(ended[stay], np.nan, into + onward), into)
    return stay, np.where(day < installed[stay] - 1, np.nan, start[stay] + into)
