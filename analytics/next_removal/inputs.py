"""Successive times between removals, from a file or from a part's records."""

from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytics.common.parameters import Parameters
from analytics.common.tables import refuse_where, unit_in
from analytics.history.limits import usage_left
from analytics.history.lives import LeftOut, StayEnding
from analytics.history.narrowing import NarrowingInputs, Scope
from analytics.history.service import service_history
from analytics.history.summary import ServiceInputs, service_inputs
from analytics.history.tables import ObservedPeriods
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.models import Part, Removal
from fleet.models.base import LARGEST_AMOUNT
from fleet.tabular import Table

COLUMNS = {"unit": "the aircraft, or aircraft and position", "interval": "the time between removals, in order"}
MOST_ROWS = 100_000


class NextRemovalInstalled(TypedDict):
    """The units that are flying now."""

    installation_id: Rows
    component_id: Rows
    serial: Rows
    # The day, as an ordinal, on which `survived` was known.
    end_day: Floats
    # The series that the unit is in.
    label: Rows
    # Its time on wing.
    survived: Floats
    daily_usage: Floats
    # The usage left until its hard time or mandatory limit.
    to_limit: Floats


class NextRemovalRecords(TypedDict):
    """The installations behind a run, with those that were left out."""

    installation_id: Rows
    serial: Rows
    registration: Rows
    position: Rows
    outcome: Rows
    time: Floats
    # Why the installation was not used, or "".
    left_out: Rows


class NextRemovalInputs(ServiceInputs, NarrowingInputs):
    """Each array has one item for each interval."""

    # Its series: an aircraft, or a position on one.
    label: Rows
    # Its length, in `unit`.
    usage: Floats
    # Whether it ended in an unscheduled removal. Otherwise it is a suspension.
    removed: NDArray[np.bool_]
    # Days as ordinals, or else its place in its series. They say what was known when each prediction was made.
    began: Floats
    ended: Floats
    # The life unit, or "" if a file does not state it.
    unit: str
    warnings: list[str]
    # Only stored records have these.
    installed: NotRequired[NextRemovalInstalled]
    records: NotRequired[NextRemovalRecords]


def from_table(table: Table, predict: Table | None, parameters: Parameters) -> NextRemovalInputs:
    return _read_intervals(table)


def from_records(part: Part, parameters: Parameters) -> NextRemovalInputs:
    return _load_intervals(part, parameters["unit"])


def _read_intervals(table: Table) -> NextRemovalInputs:
    """A file has no dates, so every unit's first interval is taken to come before any unit's second."""
    if len(table) > MOST_ROWS:
        raise InputError(f"The file has {len(table):,} rows, and the limit is {MOST_ROWS:,}. Keep the latest.")
    labels = np.array(table.texts("unit", required=True))
    usage = table.numbers("interval", required=True, minimum=0)
    refuse_where(table, "interval", usage > LARGEST_AMOUNT, "The interval is too large.")
    warnings = []
    if zeros := (usage == 0).sum():
        warnings.append(f"Left out: {counted(zeros, 'interval')} of zero, which no model of life can give.")
    used = usage > 0
    place = _place_in_series(labels[used])
    return {
        "label": labels[used],
        "usage": usage[used],
        "removed": np.ones(len(place), dtype=bool),
        "began": place,
        "ended": place + 1,
        "unit": unit_in(table, "interval"),
        "warnings": warnings,
    }


def _load_intervals(part: Part, unit: str) -> NextRemovalInputs:
    """An interval is a time on wing, and a series is an aircraft's position."""
    scope = Scope.of(part)
    history = scope.apply(service_history(part, unit=unit))
    unit = history.unit
    # Of a stay that a gap in the records cuts in two, only the later stretch is an interval.
    rows = history.observed.row
    column = history.observed.take(np.diff(rows, append=-1) != 0)
    labels = _series_labels(column)
    usage = np.nan_to_num(column.entry - column.start) + column[unit]
    narrowed = column.left_out == LeftOut.NARROWED
    used = (usage > 0) & ~narrowed
    warnings = list(history.judgements)
    if unknown := int((column.ended & ~used & ~narrowed).sum()):
        warnings.append(f"Left out: {counted(unknown, 'removal')} with a zero or unknown age.")

    began = column.installed_day
    ended = column.end_day
    undated = np.isnan(began + ended)
    if used.any() and undated[used].mean() > 0.5:
        warnings.append("Most installations lack a date, so they are taken in the order of removal, then of entry.")
        # The last key sorts first.
        order = np.lexsort((column.installation_id, column.removed_day, ~column.ended, ~used))
        began = _place_in_series(labels[order])[np.argsort(order)]
        ended = began + 1

    interval = part.interval or np.inf
    if (part.interval or part.mandatory_limit) and unit != part.life_unit:
        warnings.append(f"The part's limits are in {part.life_unit}, so these forecasts in {unit} may ignore them.")
        interval = np.inf
    left = usage_left(history)
    to_limit = np.fmin(interval - column.time, [left.get(pk, np.nan) for pk in column.component_id.tolist()])

    flying = column.on_wing & (column.installation_id > 0)
    recorded = column.installation_id > 0
    unscheduled = column.removal_type == Removal.Type.UNSCHEDULED
    return {
        "label": labels[used],
        "usage": usage[used],
        "removed": (unscheduled & (column.outcome != StayEnding.OTHER_MODE))[used],
        "began": began[used],
        # An interval that ends on its first day must still end after it begins, or it would help to predict itself.
        "ended": np.maximum(ended, began + 0.5)[used],
        "installed": {
            "installation_id": column.installation_id[flying],
            "component_id": column.component_id[flying],
            "serial": column.serial[flying],
            "end_day": column.end_day[flying],
            "label": labels[flying],
            "survived": usage[flying],
            "daily_usage": column.daily_usage[flying],
            "to_limit": to_limit[flying],
        },
        "unit": unit,
        "warnings": warnings,
        "records": {
            "installation_id": column.installation_id[recorded],
            "serial": column.serial[recorded],
            "registration": column.registration[recorded],
            "position": column.position[recorded],
            "outcome": column.outcome[recorded],
            "time": usage[recorded],
            "left_out": np.select([used, narrowed], ["", LeftOut.NARROWED.value], "Age zero or unknown")[recorded],
        },
        **service_inputs(history),
        **scope.as_inputs(),
    }


def _series_labels(column: ObservedPeriods) -> Rows:
    places = zip(column.registration, column.position, strict=True)
    labels = [f"{registration or 'Unnamed aircraft'} {position}".strip() for registration, position in places]
    return np.array(labels, dtype=str)


def _place_in_series(labels: Rows) -> Floats:
    """For each row, how many earlier rows have its label."""
    return pd.Series(labels).groupby(labels).cumcount().to_numpy(dtype=float)
