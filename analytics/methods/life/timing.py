"""What the timing of removals gives away: an interval, a pattern of checks, or units that come off together."""

import numpy as np
from scipy import special

from fleet.common.arrays import Floats, Rows

__all__ = ["check_period", "crowding_at", "on_check_days", "removed_with_another"]

# Work is done at the last check before it falls due, so a removal within this share of an interval may be planned.
AT_A_RULE = 0.75
# A crowd that is as tight as this stands out even where many units come off at other ages.
TIGHT_CROWD = 0.93
# A unit may also overfly an interval a little.
OVERFLOWN = 1.05
# The stretch of age with which that one is compared begins at this share of the interval.
COMPARED_FROM = 0.4
# A Weibull's hazard rises this much from the one stretch to the other only if its shape is above about seven.
CROWD_RATIO = 10
FEWEST_IN_A_PATTERN = 5
# An interval that is not stated is looked for at this quantile of the ages at removal, since a few units overfly it.
NEARLY_OLDEST = 0.95
# A pattern must be so unlikely by chance, since it is looked for in every part, and at several periods.
CHANCE = 1e-5
# Removals this close on one aircraft belong to one visit. More frequent checks than the second hardly hide an age.
DAYS_OF_A_VISIT = 14
SHORTEST_PERIOD = 45
# A check comes within this share of its period, and this share of the gaps between removals must then fit.
CHECK_SLACK = 0.1
ON_CHECKS = 0.7
MOST_CHECKS_IN_A_GAP = 6
# Units come off together if this share of the removals follow another's on its day, and that is this many times chance.
TOGETHER = 0.2
TIMES_CHANCE = 4


def crowding_at(interval: float, entry: Floats, time: Floats, removed: Rows) -> Rows:
    """Find removals that crowd just under an interval: their rate leaps there, and does not stay up beyond it.

    Args:
        interval: The age that is suspected.
        entry: The age from which each unit was watched.
        time: The age that it reached.
        removed: A mask of the removals in question.

    Returns:
        A mask of those in the crowd, which is empty if there is none.
    """
    crowds = (_crowd_from(share, interval, entry, time, removed) for share in (AT_A_RULE, TIGHT_CROWD))
    return next((crowd for crowd in crowds if crowd.any()), np.zeros_like(removed))


def _crowd_from(share: float, interval: float, entry: Floats, time: Floats, removed: Rows) -> Rows:
    edges = interval * np.array([COMPARED_FROM, share, OVERFLOWN, 2 * OVERFLOWN])
    stretch = np.searchsorted(edges, time)
    before, at, beyond = np.bincount(stretch[removed], minlength=5)[1:4]
    flown = np.diff(np.clip(edges[:, None], entry, time), axis=0).sum(axis=1)
    if at < FEWEST_IN_A_PATTERN or not flown[0]:
        return np.zeros_like(removed)
    leaps = at / flown[1] >= CROWD_RATIO * (before + 0.5) / flown[0]
    stays_up = beyond >= FEWEST_IN_A_PATTERN and 2 * beyond * flown[1] > at * flown[2]
    return removed & (stretch == 2) & (leaps and not stays_up)


def check_period(aircraft: Floats, days: Floats) -> float | None:
    """Find the period of checks, from gaps between removals on one aircraft that are whole multiples of it.

    Args:
        aircraft: Of each removal.
        days: Its day.

    Returns:
        The period in days, or None. Gaps that all have one length may be steep wear, so several multiples must occur.
    """
    order = np.lexsort((days, aircraft))
    gaps = np.diff(days[order])[np.diff(aircraft[order]) == 0]
    gaps = np.sort(gaps[gaps > DAYS_OF_A_VISIT])
    if len(gaps) < 2 * FEWEST_IN_A_PATTERN:
        return None
    short = gaps[len(gaps) // 6]
    shortest_cluster = np.median(gaps[np.abs(gaps / short - 1) <= 2 * CHECK_SLACK])
    for period in shortest_cluster / np.arange(1, MOST_CHECKS_IN_A_GAP + 1):
        if period < SHORTEST_PERIOD:
            break
        multiples = np.round(gaps / period)
        fits = (np.abs(gaps / period - multiples) <= CHECK_SLACK) & (multiples > 0)
        if fits.mean() >= ON_CHECKS and special.bdtrc(fits.sum() - 1, len(gaps), 2 * CHECK_SLACK) < CHANCE:
            commonest = np.bincount(multiples[fits].astype(int)).max()
            return float(gaps[fits].sum() / multiples[fits].sum()) if commonest <= 0.9 * fits.sum() else None
    return None


def on_check_days(aircraft: Floats, days: Floats, days_on_wing: Floats) -> Rows:
    """Find the removals of units that are changed at every check. No unit then stays on for longer than one period.

    Args:
        aircraft: Of each removal.
        days: Its day.
        days_on_wing: How long its unit had been on.

    Returns:
        A mask of those that lie one period from another on their aircraft. It is empty unless most do, and few lie so
        at a shorter period.
    """
    if len(days) < 2 * FEWEST_IN_A_PATTERN:
        return np.zeros(len(days), dtype=bool)
    period = np.median(days_on_wing[days_on_wing >= AT_A_RULE * np.quantile(days_on_wing, NEARLY_OLDEST)])
    # Each aircraft's days are moved far from any other's, so that one sorted list serves for all.
    moments = days + aircraft * (np.ptp(days) + 3 * period)
    ordered = np.sort(moments)

    def have_another_at(distance: float) -> Rows:
        centres = moments + np.array([[-distance], [distance]])
        slack = CHECK_SLACK / 2 * period
        return (np.searchsorted(ordered, centres + slack) > np.searchsorted(ordered, centres - slack)).any(axis=0)

    found = have_another_at(period)
    return found & (found.mean() >= max(ON_CHECKS, 2 * have_another_at(AT_A_RULE * period).mean()))


def removed_with_another(aircraft: Floats, days: Floats, precedence: Rows) -> Rows:
    """Find removals that share their aircraft and day with another, if far more do than chance would have.

    Args:
        aircraft: Of each removal.
        days: Its day.
        precedence: Of those that share a day, the one with the highest is taken for the cause.

    Returns:
        A mask of the others, which is empty if chance explains them.
    """
    order = np.lexsort((~precedence, days, aircraft))
    follows = np.zeros(len(days), dtype=bool)
    follows[order[1:]] = (np.diff(aircraft[order]) == 0) & (np.diff(days[order]) == 0)
    if follows.sum() < max(FEWEST_IN_A_PATTERN, TOGETHER * len(days)) or not np.ptp(days):
        return np.zeros_like(follows)
    # Some exports give only the month. Of n removals on an aircraft in d possible days, about n²/2d coincide.
    possible_days = np.ptp(days) / np.diff(np.unique(days)).min()
    by_chance = np.sum(np.unique(aircraft, return_counts=True)[1] ** 2) / (2 * possible_days)
    return follows & (follows.sum() >= TIMES_CHANCE * by_chance)
