"""From stays to lives: what renews a unit, and how each stay ended. docs/methods/service-history.md has a table."""

from collections import Counter
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from analytics.history.tables import JudgedStays
from fleet.common.arrays import Floats
from fleet.models import Finding, LifeUnit, Part, Removal
from fleet.records.renewals import Overhauls, overhauled_before, renewed_at_installation
from fleet.records.stay_tables import Stays
from fleet.records.stays import first_known, follows_own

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
    SUSPECTED = "Probably planned"
    OTHER = "Robbery or modification"
    WITH_PARENT = "Came off with its assembly"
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


def usable_unit(stays: Stays, preferred: str) -> str:
    for unit in (preferred, *LifeUnit.values):
        if any(np.isfinite(stays[name]).any() for name in (unit, f"{unit}_since_new") if name in stays):
            return unit
    return preferred


def life_ages(stays: Stays, unit: str, life_starts: str, overhauls: Overhauls) -> tuple[Floats, Floats, Any]:
    """Each stay's first and last age in its unit's present life, and whether it began that life."""
    component = stays.component_id
    run = stays[unit]
    follows = follows_own(stays)
    overhauled = overhauled_before(stays, overhauls)

    stated = np.full(len(run), np.nan)
    if life_starts == Starts.INSTALLATION:
        renewed = renewed_at_installation(stays, overhauled, ~np.isnan(run))
    else:
        renewed = overhauled & (life_starts == Starts.OVERHAUL)
        if unit == LifeUnit.DAYS:
            renewed |= ~follows & (first_known(stays.hours_at_install, stays.cycles_at_install) == 0)
        elif life_starts == Starts.NEW:
            stated = stays[f"{unit}_since_new"]
        else:
            # Until its first overhaul, a unit counts from new.
            since_overhaul = stays[f"{unit}_since_overhaul"]
            ever = pd.Series(overhauled | ~np.isnan(since_overhaul)).groupby(component).cummax().to_numpy()
            stated = first_known(since_overhaul, np.where(ever, np.nan, stays[f"{unit}_since_new"]))

    start = first_known(np.maximum(stated - run, 0), np.where(renewed, 0.0, np.nan))
    time = first_known(stated, start + run)
    for row in np.flatnonzero(np.isnan(start)).tolist():
        if follows[row] and not time[row - 1] > time[row]:
            start[row] = time[row - 1]
        elif not np.isnan(time[row]):
            start[row] = 0.0  # only its age since new is known, and no removal within that life
        time[row] = start[row] + run[row] if np.isnan(time[row]) else time[row]
    return start, time, start == 0


def failures(stays: Stays) -> Any:
    """Unscheduled removals, and faults found at an inspection, unless the shop cleared them."""
    cleared = np.isin(stays.finding, [Outcome.NFF, Outcome.INDUCED])
    return ((stays.removal_type == Type.UNSCHEDULED.value) | ~np.isnan(stays.last_good_day)) & ~cleared


def outcomes(stays: Stays, failed: Any) -> Any:
    cases = {
        StayEnding.INSTALLED: ~stays.ended,
        StayEnding.WITH_PARENT: stays.with_parent,
        StayEnding.CONFIRMED: failed & (stays.finding == Outcome.CONFIRMED.value),
        StayEnding.UNCONFIRMED: failed,
        StayEnding.NFF: stays.finding == Outcome.NFF.value,
        StayEnding.INDUCED: stays.finding == Outcome.INDUCED.value,
        StayEnding.SCHEDULED: stays.removal_type == Type.SCHEDULED.value,
    }
    return first_case(cases, StayEnding.OTHER.value)


def first_case(cases: dict[Any, Any], otherwise: Any = "") -> Any:
    """For each row, the text of the first case that holds."""
    found = np.empty(len(next(iter(cases.values()))), dtype=object)
    found[:] = otherwise
    for text, holds in reversed(cases.items()):
        found[holds] = str(text)
    return found


def life_numbers(stays: JudgedStays) -> Any:
    """Numbers the lives from 0. A unit that was robbed and refitted is still in the same life."""
    return np.cumsum(~follows_own(stays) | stays.renewed) - 1


def first_stays(stays: JudgedStays) -> Any:
    """For each stay, the id of the stay that began its life."""
    number = life_numbers(stays)
    return stays.installation_id[np.searchsorted(number, number)]


def overlapping(stays: Any) -> Any:
    """Stays that begin before the same unit's previous one ends."""
    return follows_own(stays) & (np.asarray(stays["installed_day"]) < np.roll(stays["end_day"], 1))


def sharing_a_position(stays: Stays) -> Any:
    placed = ~stays.ended & (stays.position != "") & (stays.registration != "")
    places = list(zip(*(stays[name][placed] for name in ("part_id", "registration", "position")), strict=True))
    counts = Counter(places)
    placed[placed] = [counts[place] > 1 for place in places]
    return placed
