"""How many units of one part an aircraft carries, and so which records are surplus or missing.

Days are ordinals, and a unit that is still on has an infinite `removed`.
"""

import numpy as np
from numpy.typing import NDArray

from fleet.common.arrays import Floats

__all__ = ["fitted_after_last_removals", "on_wing_after", "surplus_since"]

# A replacement is often dated a few days before the removal that made room for it.
OVERLAP_DAYS = 3
# More than any day ordinal, to keep places apart on one axis.
SPACING = 2.0**22


def on_wing_after(
    place: NDArray[np.intp], installed: Floats, removed: Floats, at: NDArray[np.intp], days: Floats
) -> Floats:
    """How many of the stays are in the place `at` at the end of each of `days`, allowing for sloppy dates."""
    ends = np.clip(removed - OVERLAP_DAYS, installed, SPACING - 1)
    asked = at * SPACING + days
    begun = np.searchsorted(np.sort(place * SPACING + installed), asked, side="right")
    return (begun - np.searchsorted(np.sort(place * SPACING + ends), asked, side="right")).astype(float)


def surplus_since(installed: Floats, removed: Floats, capacity: float, surplus: Floats) -> Floats:
    """The day by which each surplus unit of one place must have come off, given the days on which they went on."""
    days = np.unique(installed)
    counts = on_wing_after(
        np.zeros(len(installed), dtype=np.intp), installed, removed, np.zeros(1, dtype=np.intp), days
    )
    gone_by = np.empty(len(surplus))
    for earlier, index in enumerate(np.argsort(surplus).tolist()):
        crowded = days[(days > surplus[index]) & (counts > capacity + earlier)]
        gone_by[index] = crowded[0] if len(crowded) else days[-1]
    return gone_by


def fitted_after_last_removals(installed: Floats, removed: Floats) -> Floats:
    """The days on which units went on that were still there at the end, though no record shows them.

    A position is never left empty. So wherever the count of recorded units falls and does not recover, an unrecorded
    unit went on. `removed` is infinite for recorded units that lasted to the end.
    """
    ends = np.sort(removed)
    days = np.unique(np.r_[installed, ends[np.isfinite(ends)]])
    counts = np.searchsorted(np.sort(installed + OVERLAP_DAYS), days - 0.5) - np.searchsorted(ends, days - 0.5)
    # Just before each day, and after the last.
    counts = np.maximum(np.r_[counts, np.count_nonzero(np.isinf(ends))], 0)
    most_from_then_on = np.maximum.accumulate(counts[::-1])[::-1]
    return np.repeat(days, -np.diff(most_from_then_on))
