"""Which figures cannot be believed. Forms, imports and the service history all judge by these rules."""

import numpy as np
from numpy.typing import NDArray

from fleet.common.arrays import Floats

Flags = NDArray[np.bool_]

# No aircraft flies more than this in a day.
MOST_IN_A_DAY = {"hours": 24.0, "cycles": 48.0}
# It takes this many records to say what is usual for a part.
FEWEST_FOR_USUAL = 10
# A slipped digit multiplies an age by ten, and honest scatter stays well under this.
TIMES_USUAL = 3.0
# Dates are often a little out, so this many days' flying is always allowed.
DAYS_OF_GRACE = 3
SHORTEST_RATED_DAYS = 7
# How many times the usual spacing of the longest lives marks an outlier. Chance gives that about once in 1,000 parts.
OUTLYING_SPACING = 10.0
# An age between two monthly totals is interpolated, and so may be out by about five days' hours or cycles.
INTERPOLATION_ERROR = 50.0
# A unit's own log and the aircraft's differ by ground running and test flights, which are a few per cent of its time.
SHARE_OF_TIME_ON_WING = 0.05
# Totals are often rounded. Two digits that change places in the hundreds of a five-figure total mostly exceed this.
SHARE_OF_AGE = 0.01
# A flight that is held for more than a day is nearly always cancelled instead.
LONGEST_DELAY_MINUTES = 24 * 60
# A slipped decimal point multiplies a reading by ten. Wear since the last reading may hide half of that.
TIMES_LAST_READING = 5.0
# Inspections are unevenly spaced, so one change may honestly be several times the usual one.
TIMES_USUAL_STEP = 5.0
# A measure that goes one way in this share of its steps is one of wear. Most of the other steps are renewals.
ONE_WAY_SHARE = 0.8


def beyond_the_day(usage: Floats, days: Floats, unit: str) -> Flags:
    """More flying than the days hold. Both the first day and the last count."""
    return usage > MOST_IN_A_DAY[unit] * (days + 1)


def faster_than_usual(ages: Floats, days: Floats, aircraft: Floats) -> Flags:
    """One part's ages that are far more than its other installations ran in as many days."""
    rated = (ages > 0) & (days >= SHORTEST_RATED_DAYS)
    if rated.sum() < FEWEST_FOR_USUAL:
        return np.zeros(len(ages), dtype=bool)
    rates = ages / np.maximum(days, 1)
    allowed = TIMES_USUAL * (days + DAYS_OF_GRACE)
    found = ages > allowed * _high_side(rates[rated])
    for row in np.flatnonzero(found).tolist():
        # A few aircraft may work much harder than the rest.
        own = rated & (aircraft == aircraft[row])
        if own.sum() >= 3 and ages[row] <= allowed[row] * np.median(rates[own]):
            found[row] = False
    return found


def beyond_the_flying(ages: Floats, flown: Floats, days: Floats) -> Flags:
    """One part's ages that are far more than the aircraft flew meanwhile, where its other ages are not."""
    compared = (ages > 0) & (flown > 0) & (days >= SHORTEST_RATED_DAYS)
    if compared.sum() < FEWEST_FOR_USUAL:
        return np.zeros(len(ages), dtype=bool)
    usual = max(_high_side(ages[compared] / flown[compared]), 1)
    return compared & (ages > TIMES_USUAL * usual * flown * (1 + DAYS_OF_GRACE / np.maximum(days, 1)))


def differs_much(stated: float, worked_out: float, on_wing: float) -> bool:
    """Whether a stated age is further from the one worked out than their honest errors explain."""
    return abs(stated - worked_out) > INTERPOLATION_ERROR + SHARE_OF_TIME_ON_WING * on_wing + SHARE_OF_AGE * worked_out


def usual_shares(ages: Floats, flown: Floats) -> tuple[float, float]:
    """The range, less a tenth at each end, of one part's stated times on wing as shares of the aircraft's flying."""
    stated = (ages > 0) & (flown > 0) & (ages != flown)
    if stated.sum() < FEWEST_FOR_USUAL:
        return 1.0, 1.0
    shares = ages[stated] / flown[stated]
    return min(-_high_side(-shares), 1.0), max(_high_side(shares), 1.0)


def jumps(earlier: float, later: float, steps: Floats) -> bool:
    """Whether two readings of one unit in a row are too far apart. `steps` are the changes in the part's others."""
    low, high = sorted((abs(earlier), abs(later)))
    if len(steps) < FEWEST_FOR_USUAL:
        return high > TIMES_LAST_READING * low > 0
    is_backward = np.mean(steps * (later - earlier) < 0) >= ONE_WAY_SHARE
    is_long = abs(later - earlier) > TIMES_USUAL_STEP * np.median(np.abs(steps))
    return bool(is_long and (is_backward or high > TIMES_LAST_READING * low > 0))


def far_outside(value: float, others: Floats) -> bool:
    """Whether a reading is beyond the others by more than their whole range, and by half as much again as they are."""
    if len(others) < FEWEST_FOR_USUAL:
        return False
    nearest = np.clip(value, others.min(), others.max())
    return bool(abs(value - nearest) > max(np.ptp(others), abs(nearest) / 2))


def _high_side(values: Floats) -> float:
    """The 90th percentile, which a few slips do not move."""
    place = int(0.9 * (len(values) - 1))
    return float(np.partition(values, place)[place])


def far_above_the_rest(ages: Floats) -> Flags:
    """The few greatest ages, if a gap that chance cannot explain parts them from the others.

    In any tail no heavier than a power law's, k times the log of the ratio of the k-th greatest value to the next is
    about exponential, with a mean that does not fall as k grows (Rényi, 1953; Hill, 1975).
    """
    known = np.sort(ages[ages > 0])[::-1]
    most_outliers = min(max(len(known) // 20, 1), 10)
    if len(known) >= FEWEST_FOR_USUAL:
        top = np.log(known[: most_outliers + 11])
        gaps = -np.diff(top)
        for count in range(most_outliers, 0, -1):
            below = gaps[count:]
            usual = np.mean(below * np.arange(1, len(below) + 1))
            if gaps[count - 1] > max(np.log(TIMES_USUAL), OUTLYING_SPACING * usual):
                return ages > known[count]
    return np.zeros(len(ages), dtype=bool)


def doubted_totals(days: Floats, totals: Floats, unit: str) -> Flags:
    """Which of one aircraft's totals, in order of date, fall or leap while those around them agree with each other.

    A lasting step, as when a counter is replaced, is the fault of no single total and is not marked.
    """
    doubted = np.zeros(len(totals), dtype=bool)
    steps = np.diff(totals)
    leaps = beyond_the_day(steps, np.diff(days), unit)
    # Where most steps are that large, the fleet really does fly that much.
    leaps_count = 2 * leaps.sum() <= max(len(steps), 2)

    def follows(earlier: int, later: int) -> bool:
        step = totals[later] - totals[earlier]
        return step >= 0 and not (leaps_count and beyond_the_day(step, days[later] - days[earlier], unit))

    last = len(totals) - 1
    for before in np.flatnonzero((steps < 0) | (leaps & leaps_count)).tolist():
        after = before + 1
        if doubted[before]:
            continue
        # The later one is tried first, so that a total that runs backward gives no life back.
        if after == last or follows(before, after + 1):
            doubted[after] = True
        elif follows(after, after + 1) and (before == 0 or follows(before - 1, after)):
            doubted[before] = True
    return doubted
