"""Monitored lives as a run's inputs, from a file or from stored readings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NotRequired, TypedDict

import numpy as np

from analytics.common.parameters import Parameters
from analytics.history.narrowing import NarrowingInputs, Scope
from analytics.history.readings import SensorHistory, load_histories
from analytics.methods.condition.giveaways import giveaways
from analytics.methods.condition.lives import LoggedChange, MonitoredUnit
from analytics.monitoring.endings import Ending
from analytics.monitoring.tables import WideReadings, read_readings
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.models import Part
from fleet.records.sensors import unit_fault
from fleet.tabular import Table

COLUMNS = {
    "unit": "names the unit; a unit is one life",
    "time": "its age at the reading",
    "event": "optional, on a unit's last row: failure, suspension or installed. Without it every unit failed there",
    "channels": "a column of numbers for each channel, with blanks for gaps; or the columns channel and value",
}
MOST_CHANNELS_NAMED = 30


class PackedLives(TypedDict):
    """Lives laid end to end, because a few long arrays store far better than many short ones."""

    names: list[str]
    # How many rows of `ages` and `readings` belong to each life.
    counts: Rows
    ages: Floats
    # Ages by channels, with NaN for gaps.
    readings: Floats
    end_ages: Floats
    failed: Rows
    # Each life's logged changes of sensor, as pairs of an age and a channel's column. Absent if no life has any.
    changes: NotRequired[list[list[tuple[float, int]]]]


class MonitoredRecords(TypedDict):
    """The columns of a run's list of records, with a row for each life."""

    installation_id: list[int]
    serial: list[str]
    outcome: list[Ending]
    time: list[float]
    readings: list[int]


class MonitoredInputs(NarrowingInputs):
    # The lives to learn from.
    lives: PackedLives
    predict: PackedLives
    channels: list[str]
    channel_units: list[str]
    # How many lives have each Ending, whether or not they are learnt from.
    tally: dict[str, int]
    # Of age.
    unit: str
    warnings: list[str]
    records: NotRequired[MonitoredRecords]


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> MonitoredInputs:
    """Units to predict never join the training, so no prediction depends on what else is in their file."""
    training = read_readings(table)
    channels = sorted(training.channel_units)
    lives = training.lives(channels)
    warnings = list(training.warnings)
    if predict is None:
        to_predict = [life for life in lives if training.endings[life.name] == Ending.INSTALLED]
    else:
        to_predict = _lives_to_predict(predict, training, channels, warnings)
    if unread := len(training.endings) - len(lives):
        warnings.append(f"{counted(unread, 'unit')} had no readings and could not be used.")

    learn = [(life, Ending(training.endings[life.name] or Ending.REMOVED)) for life in lives]
    channel_units = {name: training.channel_units[name] for name in channels}
    return _inputs_of(learn, to_predict, channel_units, parameters, training.unit, warnings)


def _lives_to_predict(
    table: Table, training: WideReadings, channels: list[str], warnings: list[str]
) -> list[MonitoredUnit]:
    try:
        readings = read_readings(table, to_learn_from=False)
    except InputError as error:
        raise InputError(f"In the file to predict: {error}") from None
    for name, unit in readings.channel_units.items():
        if training.channel_units.get(name) and (fault := unit_fault(name, unit, training.channel_units)):
            raise InputError(fault)
    if training.unit and readings.unit not in ("", training.unit):
        raise InputError(f"The ages to predict are in {readings.unit}, but those to learn from are in {training.unit}.")
    lives = readings.lives(channels, even_unread=True)
    if all(np.isnan(life.readings).all() for life in lives):
        names = ", ".join(channels[:MOST_CHANNELS_NAMED])
        raise InputError(f"The file to predict has no readings of these channels: {names}.")
    if absent := [name for name in channels if name not in readings.channel_units]:
        warnings.append(f"The file to predict lacks these channels: {', '.join(absent)}.")
    warnings.extend(f"In the file to predict: {note}" for note in (*table.notes, *readings.warnings))
    return lives


def from_records(part: Part, parameters: Parameters) -> MonitoredInputs:
    scope = Scope.of(part)
    histories = load_histories(part, scope=scope)
    learn = [(as_unit(life), ending_of(life)) for life in histories.lives]
    to_predict = [life for life, ending in learn if ending is Ending.INSTALLED]
    channel_units = dict(zip(histories.channels, histories.channel_units, strict=True))
    inputs = _inputs_of(learn, to_predict, channel_units, parameters, histories.unit, histories.warnings)
    inputs["records"] = {
        "installation_id": [life.installation_id for life in histories.lives],
        "serial": [life.serial for life in histories.lives],
        "outcome": [ending for _, ending in learn],
        "time": [life.end_age for life in histories.lives],
        "readings": [len(life.ages) for life in histories.lives],
    }
    inputs.update(scope.as_inputs())
    return inputs


def as_unit(life: SensorHistory) -> MonitoredUnit:
    return MonitoredUnit(life.ages, life.readings, life.end_age, life.failed, life.serial, life.changes)


def ending_of(life: SensorHistory) -> Ending:
    if life.failed:
        return Ending.FAILED
    return Ending.INSTALLED if life.installed else Ending.REMOVED


def _inputs_of(
    learn: list[tuple[MonitoredUnit, Ending]],
    predict: list[MonitoredUnit],
    channel_units: dict[str, str],
    parameters: Parameters,
    life_unit: str = "",
    warnings: Sequence[str] = (),
) -> MonitoredInputs:
    used = [life for life, ending in learn if ending != Ending.INSTALLED or parameters["learn_from_installed"]]
    used, notes = without_giveaways(used, list(channel_units))
    endings = [ending for _, ending in learn]
    return {
        "lives": packed(used, len(channel_units)),
        "predict": packed(predict, len(channel_units)),
        "channels": list(channel_units),
        "channel_units": list(channel_units.values()),
        "tally": {ending.value: endings.count(ending) for ending in Ending if ending in endings},
        "unit": life_unit,
        "warnings": [*notes, *warnings],
    }


def without_giveaways(lives: list[MonitoredUnit], channels: list[str]) -> tuple[list[MonitoredUnit], list[str]]:
    """With any column that gives the answer away made blank, and a warning for each."""
    found = giveaways(lives)
    if not found:
        return lives, []
    dropped = np.isin(np.arange(len(channels)), list(found))
    warnings = [
        f"“{channels[place]}” is left out: it tells {told}, which cannot be known until a unit has failed."
        for place, told in found.items()
    ]
    return [replace(life, readings=np.where(dropped, np.nan, life.readings)) for life in lives], warnings


def packed(lives: Sequence[MonitoredUnit], width: int) -> PackedLives:
    """`width` is the number of channels, which gives the readings their shape even when there are no lives."""
    found: PackedLives = {
        "names": [life.name for life in lives],
        "counts": np.array([len(life.ages) for life in lives], dtype=int),
        "ages": np.concatenate([np.empty(0), *(life.ages for life in lives)]),
        "readings": np.vstack([np.empty((0, width)), *(life.readings for life in lives)]),
        "end_ages": np.array([life.end_age for life in lives]),
        "failed": np.array([life.failed for life in lives], dtype=bool),
    }
    if any(life.changes for life in lives):
        found["changes"] = [[(age, channel) for age, channel in life.changes] for life in lives]
    return found


def unpacked(lives: PackedLives) -> list[MonitoredUnit]:
    ends = np.cumsum(lives["counts"])
    # Splitting at the end of the last life leaves an empty piece.
    ages = np.split(lives["ages"], ends)[:-1]
    readings = np.split(lives["readings"], ends)[:-1]
    rows = zip(ages, readings, lives["end_ages"].tolist(), lives["failed"].tolist(), lives["names"], strict=True)
    units = [MonitoredUnit(*row) for row in rows]
    for place, pairs in enumerate(lives.get("changes", ())):
        changes = tuple(LoggedChange(float(age), int(channel)) for age, channel in pairs)
        units[place] = replace(units[place], changes=changes)
    return units
