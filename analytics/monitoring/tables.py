"""Reads a file of sensor readings, whether it has a column for each channel or a row for each reading."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from analytics.common.tables import AGE_HEADERS, EVENTS, UNIT_HEADERS, unit_in
from analytics.methods.condition.lives import MonitoredUnit
from analytics.monitoring.endings import Ending
from fleet.common.arrays import Floats
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.imports.readings import split_channel
from fleet.tabular import Table
from fleet.tabular.reading import CMAPSS_HEADERS, is_number
from fleet.tabular.spelling import split_header, text_of

# What each word in the outcome column means. Every row but a unit's last may be blank.
ENDINGS: dict[str, str] = {
    **{word: Ending.FAILED if failed else Ending.REMOVED for word, failed in EVENTS.items()},
    "removed": Ending.REMOVED,
    "installed": Ending.INSTALLED,
    "running": Ending.INSTALLED,
    "": "",
}
# A column of one of these names may say how lives ended, or may be a sensor's flag.
AMBIGUOUS_OUTCOME_HEADERS = ("failed", "failure", "status")
# Published data sets often carry the answer in a column of its own.
ANSWER_HEADERS = {"rul", "remaininglife", "remainingusefullife", "ttf", "timetofailure"}
LIFE_UNIT_OF_HEADER = {"cycle": "cycles", "cycles": "cycles", "hours": "hours"}
MOST_CHANNELS = 200
# So many rows are enough to tell a column of numbers from one of words.
SAMPLED_CELLS = 200


@dataclass(frozen=True)
class WideReadings:
    # Rows by unit and age, with a column for each channel.
    frame: pd.DataFrame
    # By unit: an Ending's value, or blank where the file does not say.
    endings: pd.Series
    channel_units: dict[str, str]
    # Of age.
    unit: str
    warnings: list[str]

    def lives(self, channels: list[str], *, even_unread: bool = False) -> list[MonitoredUnit]:
        """A unit with no reading of these channels is left out, or with `even_unread` keeps its last, empty row."""
        lives = []
        for name, rows in self.frame.reindex(columns=channels).groupby(level=0, sort=False):
            ages = rows.index.get_level_values(1).to_numpy()
            values = rows.to_numpy(float)
            by_age = np.argsort(ages)
            kept = by_age[~np.isnan(values[by_age]).all(axis=1)]
            if even_unread and not len(kept):
                kept = by_age[-1:]
            if len(kept):
                failed = self.endings[name] == Ending.FAILED
                lives.append(MonitoredUnit(ages[kept], values[kept], float(ages.max()), failed, name))
        return lives


def read_readings(table: Table, *, to_learn_from: bool = True) -> WideReadings:
    unit_header = table.require(*UNIT_HEADERS)
    time_header = table.require(*AGE_HEADERS)
    if not len(table):
        raise InputError("The file has no rows below its header.")
    units = table.texts(unit_header, required=True)
    ages = table.numbers(time_header, required=True, minimum=0)

    warnings: list[str] = []
    # How lives ended does not matter in a file to predict, so nothing is said about it.
    outcome_header = _outcome_column(table, units, ages, warnings if to_learn_from else [])
    columns = _channel_columns(table, {unit_header, time_header, outcome_header}, warnings)

    index = pd.MultiIndex.from_arrays([units, ages])
    frame = pd.DataFrame({name: values for name, (_, values) in columns.items()}, index=index)
    by_unit_and_age = frame.groupby(level=[0, 1], sort=False)
    if repeats := int((by_unit_and_age.count() - 1).clip(lower=0).to_numpy().sum()):
        warnings.append(f"{counted(repeats, 'reading')} gave way to a later row for the same unit and age.")
    return WideReadings(
        frame=by_unit_and_age.last(),
        endings=_endings_by_unit(table, outcome_header, index),
        channel_units={name: unit for name, (unit, _) in columns.items()},
        unit=_life_unit(table, time_header),
        warnings=warnings,
    )


def _life_unit(table: Table, time_header: str) -> str:
    if table.headers == CMAPSS_HEADERS:
        return "cycles"
    return unit_in(table, time_header) or LIFE_UNIT_OF_HEADER.get(time_header.lower(), "")


def _outcome_column(table: Table, units: list[str], ages: Floats, warnings: list[str]) -> str | None:
    """The header of the column that says how lives ended, if there is one."""
    if header := table.find("event", "outcome"):
        return header
    header = table.find(*AMBIGUOUS_OUTCOME_HEADERS)
    if header is None:
        return None
    if _reads_like_outcomes(table, header, units, ages):
        warnings.append(f"The column {header} was taken to say which units failed.")
        return header
    warnings.append(f"The column {header} was not taken to say which units failed. Call it event if it does.")
    return None


def _reads_like_outcomes(table: Table, header: str, units: list[str], ages: Floats) -> bool:
    """An outcome marks a failure on a unit's last row or on all of its rows. A sensor's flag comes and goes."""
    try:
        failed = np.array(table.choices(header, ENDINGS)) == Ending.FAILED
    except InputError:
        return False
    if not failed.any():
        # A column of zeros is more likely a flag that was never raised.
        return not is_number(table.texts(header)[0])
    rows = pd.DataFrame({"failed": failed, "age": ages})
    by_unit = rows.groupby(np.array(units))
    on_every_row = by_unit["failed"].transform("all")
    on_last_row = rows["age"] == by_unit["age"].transform("max")
    return bool((on_every_row | on_last_row)[rows["failed"]].all())


def _endings_by_unit(table: Table, outcome_header: str | None, index: pd.MultiIndex) -> pd.Series:
    """What each unit's last row says. With no outcome column, every unit failed."""
    stated = table.choices(outcome_header, ENDINGS) if outcome_header else Ending.FAILED
    outcomes = pd.Series(stated, index=index).sort_index(level=1)
    endings = outcomes.groupby(level=0).last()
    if outcome_header:
        ages = pd.Series(outcomes.index.get_level_values(1), index=outcomes.index)
        failed_earlier = (outcomes == Ending.FAILED) & (ages < ages.groupby(level=0).transform("max"))
        ran_on = {name for name, _ in outcomes.index[failed_earlier] if endings[name] != Ending.FAILED}
        if ran_on:
            raise InputError(f"Unit {min(ran_on)} has readings after its failure. Give each life a name of its own.")
    return endings


def _channel_columns(table: Table, taken: set[str | None], warnings: list[str]) -> dict[str, tuple[str, Floats]]:
    """Each channel's unit and values. `taken` are the headers of the columns that hold something else."""
    channel_header = table.find("channel")
    if channel_header and table.find("value"):
        labelled = _channels_in_rows(table, channel_header)
    else:
        labelled = _channels_in_columns(table, taken, warnings)
    columns = {}
    for label, values in labelled:
        name, unit = split_channel(label)
        if name in columns:
            raise InputError(f"The channel “{name}” is given twice. Rename one.")
        columns[name] = unit, values
    if not 0 < len(columns) <= MOST_CHANNELS:
        raise InputError(f"The file needs from 1 to {MOST_CHANNELS} columns of readings beside unit and time.")
    return columns


def _channels_in_rows(table: Table, channel_header: str) -> list[tuple[str, Floats]]:
    labels = np.array(table.texts(channel_header, required=True))
    values = table.numbers("value")
    distinct = np.unique(labels).tolist()
    if len(distinct) > MOST_CHANNELS:
        raise InputError(f"The file has more than {MOST_CHANNELS} channels.")
    return [(label, np.where(labels == label, values, np.nan)) for label in distinct]


def _channels_in_columns(table: Table, taken: set[str | None], warnings: list[str]) -> list[tuple[str, Floats]]:
    labelled = []
    for header in table.headers:
        unnamed = re.fullmatch(r"Column \d+", header)
        if header in taken or unnamed:
            continue
        sample = list(islice(filter(None, map(text_of, table.cells(header))), SAMPLED_CELLS))
        if split_header(header)[0] in ANSWER_HEADERS:
            warnings.append(f"The column {header} was left out: it looks like the answer, not a reading.")
        elif sum(map(is_number, sample)) < len(sample) / 2:
            warnings.append(f"The column {header} was left out: it does not hold numbers.")
        else:
            labelled.append((header, table.numbers(header)))
    return labelled
