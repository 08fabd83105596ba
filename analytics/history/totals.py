"""Finds the times on wing that are really the aircraft's totals, as when a clerk copies the wrong box of a log page."""

import numpy as np

from fleet.common.arrays import Floats
from fleet.records.flying import Flying
from fleet.records.plausibility import DAYS_OF_GRACE, MOST_IN_A_DAY, SHORTEST_RATED_DAYS, TIMES_USUAL
from fleet.records.stay_tables import Stays
from fleet.records.stays import first_known

# An age and the flying that is worked out for it agree within this share, as one season's flying does with another's.
TOLERANCE = 0.2
# It takes this many flagrant ages, and this share of all, to show a habit. Fewer are slips, and are judged singly.
FEWEST_FLAGRANT = 3
FLAGRANT_SHARE = 0.02
# A total is always too great, so an aircraft's pace is taken low among its stays. Those at over twice the part's usual
# pace are passed over, unless the aircraft has no others.
PACE_QUANTILE = 1 / 3
FASTEST_PACE = 2.0


def totals_for_ages(stays: Stays, unit: str, flying: Flying) -> dict[int, float]:
    """Return what each such stay must have run, by its place among one part's stays.

    Its age is more than its dates allow, and as much as its aircraft has flown since its records began. Early in an
    aircraft's life that is only a little too great, so none is doubted unless some show the habit beyond doubt.
    """
    ages, aircraft = stays[unit], stays.aircraft_id
    stated = (ages > 0) & (ages != stays[f"{unit}_flown"]) & ~np.isnan(aircraft)
    if stated.sum() < FEWEST_FLAGRANT:
        return {}
    began = _days_fitted(stays)
    days = stays.end_day - began
    rated = (ages > 0) & (days >= SHORTEST_RATED_DAYS)
    if not rated.any():
        return {}
    paces = np.where(rated, ages / np.maximum(days, 1), np.nan)
    usual = np.median(paces[rated])
    flagrant = stated & (ages > TIMES_USUAL * usual * (days + DAYS_OF_GRACE))
    fewest = max(FEWEST_FLAGRANT, FLAGRANT_SHARE * rated.sum())
    # If the usual pace is impossible, it is the dates that mean nothing.
    if flagrant.sum() < fewest or usual > MOST_IN_A_DAY[unit]:
        return {}

    pace = np.full(len(ages), usual)
    first_day = np.full(len(ages), np.nan)
    for pk in np.unique(aircraft[stated]):
        own = aircraft == pk
        first_day[own] = np.fmin.reduce(np.fmin(began, stays.end_day)[own])
        if len(shown := paces[own & rated]):
            pace[own] = np.quantile(shown[shown <= max(FASTEST_PACE * usual, shown.min())], PACE_QUANTILE)
    run, whole = (
        first_known(flying.flown(unit, aircraft, since, stays.end_day), pace * (stays.end_day - since))
        for since in (began, first_day)
    )
    allowed = run + pace * DAYS_OF_GRACE
    found = stated & (ages > (1 + TOLERANCE) * allowed) & (ages >= (1 - TOLERANCE) * whole)
    # A unit that is dated to the first day of the records may truly have come with its aircraft.
    flagrant &= found & (ages > TIMES_USUAL * allowed) & (began > first_day)
    return {row: run[row] for row in np.flatnonzero(found).tolist()} if flagrant.sum() >= fewest else {}


def _days_fitted(stays: Stays) -> Floats:
    """A unit with no date went on no sooner than the last removal from its position."""
    if not np.isnan(stays.installed_day).any():
        return stays.installed_day
    position = np.unique(stays.position, return_inverse=True)[1]
    order = np.lexsort((stays.end_day, position, stays.aircraft_id))
    earlier, later = order[:-1], order[1:]
    same_place = (stays.aircraft_id[earlier] == stays.aircraft_id[later]) & (position[earlier] == position[later])
    vacated = np.full(len(order), np.nan)
    vacated[later] = np.where(same_place & (stays.position[later] != ""), stays.removed_day[earlier], np.nan)
    return first_known(stays.installed_day, vacated)
