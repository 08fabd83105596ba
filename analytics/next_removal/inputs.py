"""Successive times between removals, from a file or from a part's stays."""

import numpy as np
import pandas as pd

from analytics.common.description import Inputs
from analytics.common.tables import refuse_where, unit_in
from analytics.history.lives import load_lives
from analytics.history.usage import daily_usage, flying_now, outlived, outlived_warning
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.models import Part, Removal
from fleet.models.base import LARGEST_AMOUNT
from fleet.tabular import Table

COLUMNS = {"unit": "the aircraft, or aircraft and position", "interval": "the time between removals, in order"}
MOST_ROWS = 100_000


def read_intervals(table: Table) -> Inputs:
    """A file has no dates, so every unit's first interval is taken to come before any unit's second."""
    if len(table) > MOST_ROWS:
        raise InputError(f"The file has {len(table):,} rows, and the limit is {MOST_ROWS:,}. Keep the latest.")
    labels, usage = np.array(table.texts("unit", required=True)), table.numbers("interval", required=True, minimum=0)
    refuse_where(table, "interval", usage > LARGEST_AMOUNT, "The interval is too large.")
    zero = f"Left out: {counted((usage == 0).sum(), 'interval')} of zero, which no model of life can give."
    labels, warnings, usage = labels[usage > 0], [zero] if (usage == 0).any() else [], usage[usage > 0]
    place = pd.Series(labels).groupby(labels).cumcount().to_numpy(dtype=float)
    intervals = {"label": labels, "usage": usage, "removed": usage > 0, "began": place, "ended": place + 1}
    return intervals | {"unit": unit_in(table, "interval"), "warnings": warnings}


def load_intervals(part: Part, unit: str) -> Inputs:
    """An interval is a stay, and a series is an aircraft's position. Only an unscheduled removal is an event."""
    lives = load_lives(part, unit=unit)
    stays, unit = lives.stays, lives.unit
    column = {name: stays[name].to_numpy() for name in stays}
    place = [
        f"{name or 'Unnamed aircraft'} {at}".strip()
        for name, at in zip(column["registration"], column["position"], strict=True)
    ]
    label, usage, on = np.array(place, dtype=str), column[unit], flying_now(stays)
    used = (usage > 0) & ~(column["removed_day"] < column["records_from_day"])
    warnings = []
    if unknown := int((column["ended"] & ~(usage > 0)).sum()):
        warnings.append(f"Left out: {counted(unknown, 'removal')} with a zero or unknown age.")
    began, ended = column["installed_day"], column["end_day"]
    if np.isnan((began + ended)[used]).mean() > 0.5 if used.any() else False:
        warnings.append("Most stays lack a date, so each aircraft's are taken in the order of removal, then of entry.")
        order = np.lexsort((column["installation_id"], column["removed_day"], ~column["ended"], ~used))
        began = pd.Series(label[order]).groupby(label[order]).cumcount().to_numpy(dtype=float)[np.argsort(order)]
        ended = began + 1
    rate = daily_usage(stays, unit, lives.flying)
    limit = min(part.interval or np.inf, part.mandatory_limit or np.inf)
    if limit < np.inf and unit != part.life_unit:
        warnings.append(f"The part's limits are in {part.life_unit}, so these forecasts in {unit} ignore them.")
        limit = np.inf
    # Exports write zero for an age that nobody knows.
    estimated = on & (np.isnan(usage) | ((usage == 0) & (column["days"] > 1)))
    survived = np.where(estimated, rate * column["days"], usage)
    if (lost := estimated & outlived(survived, usage[used])).any():
        warnings.append(outlived_warning(lost.sum()))
        on, estimated = on & ~lost, estimated & ~lost
    # As suspensions, these keep life from looking short.
    usage, used = np.where(estimated, survived, usage), used | (estimated & (survived > 0))
    if count := int((estimated & ~np.isnan(survived)).sum()):
        warnings.append(f"The age of {counted(count, 'installed unit')} is estimated from the days on wing.")
    life_age = np.where(estimated, column["start"] + survived, column["time"])
    installed = {name: column[name] for name in ("installation_id", "component_id", "serial", "end_day")}
    installed |= {"label": label, "survived": survived, "daily_usage": rate, "to_limit": limit - life_age}
    return {
        "label": label[used],
        "usage": usage[used],
        "removed": (column["removal_type"] == Removal.Type.UNSCHEDULED)[used],
        "began": began[used],
        # A stay that ends on its first day is not known when it begins.
        "ended": np.maximum(ended, began + 0.5)[used],
        "installed": {name: values[on] for name, values in installed.items()},
        "unit": unit,
        "warnings": warnings,
        "records": {name: column[name] for name in ("installation_id", "serial", "registration", "position", "outcome")}
        | {"time": usage, "left_out": np.where(used, "", "Age zero or unknown, or before complete records")},
    }
