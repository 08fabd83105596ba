"""The statistics of a reliability programme: bounds on counted events, alert levels and outlying positions."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import special

from fleet.common.arrays import Floats

# Each tail of the two-sided 90% bounds.
TAIL = 0.05
ALERT_MONTHS = 3
FEWEST_BASELINE_MONTHS = 6
# Under this many events a month, monthly rates are too far from normal for a standard deviation to bound them.
FEW_EVENTS = 5


def ratio(above: ArrayLike, below: ArrayLike) -> Floats:
    """NaN where there is nothing to divide by."""
    below = np.asarray(below, dtype=float)
    return np.asarray(above) / np.where(below > 0, below, np.nan)


def count_bounds(events: Floats) -> tuple[Floats, Floats]:
    """Exact bounds on a Poisson mean. With no events only one side exists, and it takes both tails: 2.303."""
    low = np.where(events > 0, special.gammaincinv(np.maximum(events, 1), TAIL), 0.0)
    return low, special.gammaincinv(events + 1, np.where(events > 0, 1 - TAIL, 1 - 2 * TAIL))


def share_bounds(events: Floats, trials: Floats) -> tuple[Floats, Floats]:
    """Clopper and Pearson's."""
    low = np.where(events > 0, special.betaincinv(events, trials - events + 1, TAIL), 0.0)
    high = np.where(events < trials, special.betaincinv(events + 1, trials - events, 1 - TAIL), 1.0)
    return np.where(trials > 0, low, np.nan), np.where(trials > 0, high, np.nan)


def total_bounds(total: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """For a sum over a random number of events, taken as that many equal ones as would give it the same variance."""
    size = ratio(squares, total)
    return size * special.gammaincinv(total / size, TAIL), size * special.gammaincinv(total / size + 1, 1 - TAIL)


def trailing(monthly: Floats, months: int, *, skip: int = 0) -> Floats:
    """For each month, the `months` values that end `skip` months before it, with zeros before the first."""
    padded = np.r_[np.zeros(months + skip - 1), monthly]
    return sliding_window_view(padded, months)[: len(monthly)]


def alert_levels(events: Floats, exposure: Floats, k: float, baseline_months: int) -> tuple[Floats, Floats]:
    """Each month's three-month rate, and the level above which it alerts. Both are per unit of exposure, or NaN.

    The baseline ends where the three months begin, so that a rise cannot lift its own level.
    """
    recent = trailing(exposure, ALERT_MONTHS).sum(1)
    past_events, past = (trailing(monthly, baseline_months, skip=ALERT_MONTHS) for monthly in (events, exposure))
    # A month with a sliver of flying has a wild rate.
    used = past > 0.1 * past.max(1, keepdims=True)
    months, past_events, past = used.sum(1), past_events * used, past * used
    rates = np.nan_to_num(ratio(past_events, past))
    mean = ratio(rates.sum(1), months)
    spread = np.sqrt(ratio((used * (rates - mean[:, None]) ** 2).sum(1), months - 1))

    # The Poisson limit allows for the baseline's own error, which makes the count negative binomial.
    seen = past_events.sum(1)
    chance = ratio(past.sum(1), past.sum(1) + recent)
    most = np.maximum(np.ceil(special.nbdtrik(special.ndtr(k), seen + 1, chance) - 1e-9), 1)
    level = np.where(seen < FEW_EVENTS * months, ratio(most, recent), mean + k * spread)
    rate = ratio(trailing(events, ALERT_MONTHS).sum(1), recent)
    return rate, np.where((months >= FEWEST_BASELINE_MONTHS) & (recent > 0), level, np.nan)


def outlying(events: Floats, exposure: Floats, false_alarm: float) -> tuple[NDArray[np.bool_], Floats]:
    """The places with more than their share of the events, and how many the others' rate would give each.

    If all places are alike, the chance that any is named is at most `false_alarm`.
    """
    total, share = events.sum(), ratio(exposure, exposure.sum())
    chance = special.betainc(np.maximum(events, 1), total - events + 1, share)
    expected = exposure * ratio(total - events, exposure.sum() - exposure)
    return (events >= 3) & (exposure > 0) & (chance * len(events) < false_alarm), expected
