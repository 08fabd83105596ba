"""From stays to lives: what renews a unit, and how each stay ended. docs/methods/lives.md has the table."""

from collections import Counter
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from fleet.common.arrays import Floats
from fleet.models import Finding, LifeUnit, Part, Removal
from fleet.records.renewals import Overhauls, overhauled_before, renewed_at_installation
from fleet.records.stays import Columns, first_known, follows_own

Outcome = Finding.Outcome
Type = Removal.Type
Starts = Part.LifeStarts


class StayEnding(StrEnum):
    """How a stay ended. The values are what runs store and pages show."""

    INSTALLED = "Still installed"
    CONFIRMED = "Failure, confirmed"
    UNCONFIRMED = "Failure, unconfirmed"
    NFF = "No fault found"
    INDUCED = "Induced damage"
    SCHEDULED = "Scheduled removal"
    OTHER = "Robbery or modification"
    ESTIMATED = "Still installed, age estimated"
    UNRECORDED = "On wing, though not in the records"
    PRESUMED = "Presumed removed"
    COVERAGE_ENDS = "On wing when the records stop"
    OTHER_MODE = "Failed by another mode"


class LeftOut(StrEnum):
    """Why a stay is in no fit."""

    UNKNOWN = "Age unknown"
    ZERO = "Age zero"
    DOUBTED = "Age not believed"
    EARLY = "Ended before complete records begin"
    UNCOVERED = "Outside the period that the records cover"
    PRESUMED = "Presumed removed at an unknown time"
    NARROWED = "By an engineer's choice"


def usable_unit(column: Columns, preferred: str) -> str:
    for unit in (preferred, *LifeUnit.values):
        if any(np.isfinite(column[name]).any() for name in (unit, f"{unit}_since_new") if name in column):
            return unit
    return preferred


def life_ages(column: Columns, unit: str, life_starts: str, overhauls: Overhauls) -> tuple[Floats, Floats, Any]:
    """Each stay's first and last age in its unit's present life, and whether it began that life."""
    component = column["component_id"]
    run = column[unit]
    follows = follows_own(column)
    overhauled = overhauled_before(column, overhauls)

    stated = np.full(len(run), np.nan)
    if life_starts == Starts.INSTALLATION:
        renewed = renewed_at_installation(column, overhauled, ~np.isnan(run))
    else:
        renewed = overhauled & (life_starts == Starts.OVERHAUL)
        if unit == LifeUnit.DAYS:
            renewed |= ~follows & (first_known(column["hours_at_install"], column["cycles_at_install"]) == 0)
        elif life_starts == Starts.NEW:
            stated = column[f"{unit}_since_new"]
        else:
            # Until its first overhaul, a unit counts from new.
            since_overhaul = column[f"{unit}_since_overhaul"]
            ever = pd.Series(overhauled | ~np.isnan(since_overhaul)).groupby(component).cummax().to_numpy()
            stated = first_known(since_overhaul, np.where(ever, np.nan, column[f"{unit}_since_new"]))

    start = first_known(np.maximum(stated - run, 0), np.where(renewed, 0.0, np.nan))
    time = first_known(stated, start + run)
    for row in np.flatnonzero(np.isnan(start)).tolist():
        if follows[row] and not time[row - 1] > time[row]:
            start[row] = time[row - 1]
        elif not np.isnan(time[row]):
            start[row] = 0.0  # only its age since new is known, and no removal within that life
        time[row] = start[row] + run[row] if np.isnan(time[row]) else time[row]
    return start, time, start == 0


def failures(column: Columns) -> Any:
    """Unscheduled removals, and faults found at an inspection, unless the shop cleared them."""
    cleared = np.isin(column["finding"], [Outcome.NFF, Outcome.INDUCED])
    return ((column["removal_type"] == Type.UNSCHEDULED) | ~np.isnan(column["last_good_day"])) & ~cleared


def outcomes(column: Columns, failed: Any) -> Any:
    cases = {
        StayEnding.INSTALLED: ~column["ended"],
        StayEnding.CONFIRMED: failed & (column["finding"] == Outcome.CONFIRMED),
        StayEnding.UNCONFIRMED: failed,
        StayEnding.NFF: column["finding"] == Outcome.NFF,
        StayEnding.INDUCED: column["finding"] == Outcome.INDUCED,
        StayEnding.SCHEDULED: column["removal_type"] == Type.SCHEDULED,
    }
    return first_case(cases, StayEnding.OTHER.value)


def first_case(cases: dict[Any, Any], otherwise: Any = "") -> Any:
    """For each row, the text of the first case that holds."""
    found = np.empty(len(next(iter(cases.values()))), dtype=object)
    found[:] = otherwise
    for text, holds in reversed(cases.items()):
        found[holds] = str(text)
    return found


def life_numbers(column: Columns) -> Any:
    """Numbers the lives from 0. A unit that was robbed and refitted is still in the same life."""
    return np.cumsum(~follows_own(column) | column["renewed"]) - 1


def first_stays(column: Columns) -> Any:
    """For each stay, the id of the stay that began its life."""
    number = life_numbers(column)
    return column["installation_id"][np.searchsorted(number, number)]


def overlapping(column: Any) -> Any:
    """Stays that begin before the same unit's previous one ends."""
    return follows_own(column) & (np.asarray(column["installed_day"]) < np.roll(column["end_day"], 1))


def sharing_a_position(column: Columns) -> Any:
    placed = ~column["ended"] & (column["position"] != "") & (column["registration"] != "")
    places = list(zip(*(column[name][placed] for name in ("part_id", "registration", "position")), strict=True))
    counts = Counter(places)
    placed[placed] = [counts[place] > 1 for place in places]
    return placed
