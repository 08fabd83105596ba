"""Monitored lives as a run's inputs, from a file or from stored readings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytics.common.description import Inputs
from analytics.common.parameters import Parameters
from analytics.common.tables import EVENTS, unit_in
from analytics.history.readings import SensorHistory, load_histories
from analytics.methods.condition.lives import MonitoredUnit
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.imports.readings import split_channel
from fleet.models import Part
from fleet.records.sensors import unit_fault
from fleet.tabular import Table
from fleet.tabular.reading import CMAPSS_HEADERS, is_number
from fleet.tabular.spelling import split_header

COLUMNS = {
    "unit": "names the unit; a unit is one life",
    "time": "its age at the reading",
    "event": "optional, on a unit's last row: failure, suspension or installed. Without it every unit failed there",
    "channels": "a column of numbers for each channel, with blanks for gaps; or the columns channel and value",
}
FAILED, REMOVED, INSTALLED = "Failed", "Removed unfailed", "Still installed"
ENDINGS = {word: FAILED if failed else REMOVED for word, failed in EVENTS.items()}
ENDINGS |= {"removed": REMOVED, "installed": INSTALLED, "running": INSTALLED, "": ""}
LOOSE_OUTCOMES = ("failed", "failure", "status")
# Published data sets often carry the answer in a column of its own.
ANSWERS = {"rul", "remaininglife", "remainingusefullife", "ttf", "timetofailure"}
MOST_CHANNELS = 200


@dataclass(frozen=True)
class WideReadings:
    """Rows by unit and age, a column for each channel."""

    frame: pd.DataFrame
    endings: pd.Series
    channel_units: dict[str, str]
    unit: str
    warnings: list[str]

    def lives(self, channels: list[str], *, even_unread: bool = False) -> list[MonitoredUnit]:
        lives = []
        for name, rows in self.frame.reindex(columns=channels).groupby(level=0, sort=False):
            ages, values = rows.index.get_level_values(1).to_numpy(), rows.to_numpy(float)
            order = np.argsort(ages)
            read = order[~np.isnan(values[order]).all(axis=1)]
            if len(read := order[-1:] if even_unread and not len(read) else read):
                lives.append(
                    MonitoredUnit(ages[read], values[read], float(ages.max()), self.endings[name] == FAILED, name)
                )
        return lives


def channel_columns(table: Table, taken: set[str | None], warnings: list[str]) -> dict[str, tuple[str, Any]]:
    """Each channel's unit and values."""
    if (named := table.find("channel")) and table.find("value"):
        labels, values = np.array(table.texts(named, required=True)), table.numbers("value")
        if len(distinct := np.unique(labels).tolist()) > MOST_CHANNELS:
            raise InputError(f"The file has more than {MOST_CHANNELS} channels.")
        found = [(label, np.where(labels == label, values, np.nan)) for label in distinct]
    else:
        found = []
        for header in (h for h in table.headers if h not in taken and not re.fullmatch(r"Column \d+", h)):
            texts = [text for text in table.parse_texts(header)[:2000] if text]
            if split_header(header)[0] in ANSWERS:
                warnings.append(f"The column {header} was left out: it looks like the answer, not a reading.")
            elif texts and 2 * sum(map(is_number, texts)) < len(texts):
                warnings.append(f"The column {header} was left out: it does not hold numbers.")
            else:
                found.append((header, table.numbers(header)))
    columns = {}
    for header, values in found:
        name, unit = split_channel(header)
        if name in columns:
            raise InputError(f"The channel “{name}” is given twice. Rename one.")
        columns[name] = unit, values
    if not 0 < len(columns) <= MOST_CHANNELS:
        raise InputError(f"The file needs from 1 to {MOST_CHANNELS} columns of readings beside unit and time.")
    return columns


def outcome_column(table: Table, units: list[str], ages: Any, warnings: list[str]) -> str | None:
    """Under a looser name it may be a sensor's flag, so it must also read like the outcomes of lives."""
    if event := table.find("event", "outcome"):
        return event
    if (header := table.find(*LOOSE_OUTCOMES)) is None:
        return None
    with suppress(InputError):
        rows = pd.DataFrame({"failed": np.array(table.choices(header, ENDINGS)) == FAILED, "age": ages})
        own = rows.groupby(np.array(units))
        at_the_end = own["failed"].transform("all") | (rows["age"] == own["age"].transform("max"))
        if at_the_end[rows["failed"]].all() and (rows["failed"].any() or not is_number(table.texts(header)[0])):
            warnings.append(f"The column {header} was taken to say which units failed.")
            return header
    warnings.append(f"The column {header} was not taken to say which units failed. Call it event if it does.")
    return None


def read_readings(table: Table, *, to_learn_from: bool = True) -> WideReadings:
    warnings: list[str] = []
    unit, time = table.require("unit", "serial", "engine"), table.require("time", "age", "cycle", "cycles", "hours")
    if not len(table):
        raise InputError("The file has no rows below its header.")
    keys: list[Any] = [table.texts(unit, required=True), table.numbers(time, required=True, minimum=0)]
    event = outcome_column(table, keys[0], keys[1], warnings if to_learn_from else [])
    columns = channel_columns(table, {unit, time, event}, warnings)
    index = pd.MultiIndex.from_arrays(keys)
    frame = pd.DataFrame({name: values for name, (_, values) in columns.items()}, index=index)
    moments = frame.groupby(level=[0, 1], sort=False)
    if repeats := int((moments.count() - 1).clip(lower=0).to_numpy().sum()):
        warnings.append(f"{counted(repeats, 'reading')} gave way to a later row for the same unit and age.")
    said = pd.Series(table.choices(event, ENDINGS) if event else FAILED, index=index).sort_index(level=1)
    ages = pd.Series(said.index.get_level_values(1), index=said.index)
    early = (said == FAILED) & (ages < ages.groupby(level=0).transform("max"))
    endings = said.groupby(level=0).last()
    if event and (after := sorted({name for name, _ in said.index[early] if endings[name] != FAILED})):
        raise InputError(f"Unit {after[0]} has readings after its failure. Give each life a name of its own.")
    stated = unit_in(table, time) or {"cycle": "cycles", "cycles": "cycles", "hours": "hours"}.get(time.lower(), "")
    life_unit = "cycles" if table.headers == CMAPSS_HEADERS else stated
    return WideReadings(moments.last(), endings, {name: one[0] for name, one in columns.items()}, life_unit, warnings)


def packed(lives: Sequence[MonitoredUnit], width: int) -> Inputs:
    return {
        "names": [life.name for life in lives],
        "counts": np.array([len(life.ages) for life in lives], dtype=int),
        "ages": np.concatenate([np.empty(0), *(life.ages for life in lives)]),
        "readings": np.vstack([np.empty((0, width)), *(life.readings for life in lives)]),
        "end_ages": np.array([life.end_age for life in lives]),
        "failed": np.array([life.failed for life in lives], dtype=bool),
    }


def unpacked(lives: Inputs) -> list[MonitoredUnit]:
    cuts = np.cumsum(lives["counts"])
    arrays = (np.split(lives[name], cuts)[:-1] for name in ("ages", "readings"))
    rows = zip(*arrays, lives["end_ages"].tolist(), lives["failed"].tolist(), lives["names"], strict=True)
    return [MonitoredUnit(*row) for row in rows]


def inputs_of(
    learn: list[tuple[MonitoredUnit, str]],
    predict: list[MonitoredUnit],
    channel_units: dict[str, str],
    parameters: Parameters,
) -> Inputs:
    """`learn` pairs each life with how it ended."""
    used = [life for life, ending in learn if ending != INSTALLED or parameters["learn_from_installed"]]
    endings = [ending for _, ending in learn]
    return {
        "lives": packed(used, len(channel_units)),
        "predict": packed(predict, len(channel_units)),
        "channels": list(channel_units),
        "channel_units": list(channel_units.values()),
        "tally": {ending: endings.count(ending) for ending in (FAILED, REMOVED, INSTALLED) if ending in endings},
    }


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> Inputs:
    """Units to predict never join the training, so no prediction depends on what else is in their file."""
    found = read_readings(table)
    channels, warnings = sorted(found.channel_units), found.warnings
    lives = found.lives(channels)
    wanted = [life for life in lives if found.endings[life.name] == INSTALLED]
    if predict is not None:
        try:
            asked = read_readings(predict, to_learn_from=False)
        except InputError as error:
            raise InputError(f"In the file to predict: {error}") from None
        for name, unit in asked.channel_units.items():
            if found.channel_units.get(name) and (fault := unit_fault(name, unit, found.channel_units)):
                raise InputError(fault)
        if found.unit and asked.unit not in ("", found.unit):
            raise InputError(f"The ages to predict are in {asked.unit}, but those to learn from are in {found.unit}.")
        wanted = asked.lives(channels, even_unread=True)
        if all(np.isnan(life.readings).all() for life in wanted):
            raise InputError(f"The file to predict has no readings of these channels: {', '.join(channels[:30])}.")
        if absent := [name for name in channels if name not in asked.channel_units]:
            warnings.append(f"The file to predict lacks these channels: {', '.join(absent)}.")
        warnings += [f"In the file to predict: {note}" for note in (*predict.notes, *asked.warnings)]
    if empty := len(found.endings) - len(lives):
        warnings.append(f"{counted(empty, 'unit')} had no readings and could not be used.")
    learn = [(life, found.endings[life.name] or REMOVED) for life in lives]
    units = {name: found.channel_units[name] for name in channels}
    return inputs_of(learn, wanted, units, parameters) | {"unit": found.unit, "warnings": warnings}


def as_unit(life: SensorHistory) -> MonitoredUnit:
    return MonitoredUnit(life.ages, life.readings, life.end_age, life.failed, life.serial)


def from_records(part: Part, parameters: Parameters) -> Inputs:
    found = load_histories(part)
    endings = [FAILED if life.failed else INSTALLED if life.installed else REMOVED for life in found.lives]
    learn = list(zip(map(as_unit, found.lives), endings, strict=True))
    wanted = [life for life, ending in learn if ending == INSTALLED]
    records = {
        "installation_id": [life.installation_id for life in found.lives],
        "serial": [life.serial for life in found.lives],
        "outcome": endings,
        "time": [life.end_age for life in found.lives],
        "readings": [len(life.ages) for life in found.lives],
    }
    inputs = inputs_of(learn, wanted, dict(zip(found.channels, found.channel_units, strict=True)), parameters)
    return inputs | {"unit": found.unit, "warnings": found.warnings, "records": records}
