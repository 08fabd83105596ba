"""Units that must have been on wing, though no record shows them.

An export of removals alone leaves out every unit that is still flying, and a gap leaves out those that came off during
it. These are the longest lives, so without them a part looks far shorter-lived than it is.
"""

from typing import NamedTuple

import numpy as np

from analytics.history.coverage import Coverage
from analytics.history.tables import JudgedStays
from analytics.methods.occupancy import OVERLAP_DAYS, SPACING, fitted_after_last_removals
from fleet.common.arrays import Floats
from fleet.models import Part

# The records show that positions are refilled if this many removals, and this share, are followed by an installation.
FEWEST_REFILLS = 5
LEAST_REFILLED = 0.15
REFILL_DAYS = 30
# A P/N is taken to have gone out of use once it has missed this many removals in a row.
MISSED_REMOVALS = 12
# Aircraft with no record of the part are taken to carry it if this share of their type do.
USUAL_FIT = 0.7
# If every inferred unit would have lasted this many times the longest recorded life, the positions are empty instead.
OUTLIVED = 2


class UnrecordedUnits(NamedTuple):
    aircraft_id: Floats
    installed_day: Floats
    # The end of the window of coverage in which each was on.
    end_day: Floats


def unrecorded_units(part: Part, stays: JudgedStays, windows: Floats, coverage: Coverage) -> UnrecordedUnits:
    """`windows` are those of each stay's aircraft."""
    none = UnrecordedUnits(*np.empty((3, 0)))
    lists_installed = bool((~stays.ended).any())
    if part.life_starts != Part.LifeStarts.INSTALLATION or (lists_installed and windows.shape[1] == 1):
        return none
    removed = np.where(stays.ended, stays.removed_day, np.inf)
    placed = ~np.isnan(stays.aircraft_id + stays.began_day + removed)
    aircraft, installed, removed, windows = (
        column[placed] for column in (stays.aircraft_id, stays.began_day, removed, windows)
    )
    if not _positions_are_refilled(aircraft, installed, removed):
        return none
    in_use = not lists_installed and _is_still_in_use(removed, coverage.last_day)
    found: list[tuple[float, float, float]] = []
    filled = {}
    for pk in np.unique(aircraft).tolist():
        own = aircraft == pk
        covered = [(first, last) for first, last in windows[own][0].tolist() if not np.isnan(last)]
        for first, end in covered if in_use else covered[:-1]:
            rows = own & (installed <= end) & (removed >= first)
            removed_by_then = np.where(removed[rows] > end, np.inf, removed[rows])
            days = fitted_after_last_removals(installed[rows], removed_by_then).tolist() if rows.any() else []
            found += [(pk, day, min(end, coverage.retired_days.get(pk, np.inf))) for day in days]
            filled[int(pk)] = len(days)
    if in_use:
        found += _never_removed(part, filled, coverage)
    units = UnrecordedUnits(*np.array([unit for unit in found if unit[1] <= unit[2]]).reshape(-1, 3).T)
    longest = (removed - installed)[np.isfinite(removed)].max()
    return none if (units.end_day - units.installed_day > OUTLIVED * longest).all() else units


def _positions_are_refilled(aircraft: Floats, installed: Floats, removed: Floats) -> bool:
    lasted = np.isfinite(removed) & (removed > installed + OVERLAP_DAYS)
    arrivals = np.sort(aircraft * SPACING + installed)
    departures = (aircraft * SPACING + removed)[lasted]
    refilled = np.searchsorted(arrivals, departures + REFILL_DAYS) > np.searchsorted(
        arrivals, departures - OVERLAP_DAYS
    )
    return bool(refilled.sum() >= max(FEWEST_REFILLS, LEAST_REFILLED * len(departures)))


def _is_still_in_use(removed: Floats, last_day: float) -> bool:
    days = np.unique(removed[removed <= last_day])
    return len(days) > 1 and last_day - days[-1] <= max(MISSED_REMOVALS * np.diff(days).mean(), 90)


def _never_removed(part: Part, filled: dict[int, int], coverage: Coverage) -> list[tuple[float, float, float]]:
    """The units of positions that have had no removal at all. `filled` counts each aircraft's other positions."""
    found: list[tuple[float, float, float]] = []
    # Interchangeable P/Ns share their positions.
    if part.family:
        return found
    first_days = coverage.inference.first_days
    for aircraft_type in {coverage.types[pk] for pk in filled}:
        fleet = [
            pk
            for pk, own in coverage.types.items()
            if own == aircraft_type and coverage.aircraft[pk] and pk in first_days
        ]
        counts = np.array([filled[pk] for pk in fleet if pk in filled])
        if not len(counts):
            continue
        # Without a quantity, a count that many aircraft reach and none passes is taken for it.
        quantity = part.quantity_per_aircraft or (
            counts.max() if np.mean(counts == counts.max()) >= 0.25 and len(counts) >= 8 else 0
        )
        for pk in fleet if len(counts) >= USUAL_FIT * len(fleet) else filled.keys() & fleet:
            end = min(coverage.aircraft[pk][-1].last, coverage.retired_days.get(pk, np.inf))
            found += [(pk, first_days[pk], end)] * max(quantity - filled.get(pk, 0), 0)
    return found
