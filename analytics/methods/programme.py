"""The statistics of a reliability programme: bounds on counted events, alert levels and outlying positions."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import special

from fleet.common.arrays import Floats

__all__ = [
    "alert_levels",
    "chance_of_so_few",
    "count_bounds",
    "factor_levels",
    "outlying",
    "ratio",
    "share_bounds",
    "total_bounds",
]

FEWEST_OUTLYING_EVENTS = 3
# Each tail of the two-sided 90% bounds.
TAIL = 0.05
ALERT_MONTHS = 3
FEWEST_BASELINE_MONTHS = 6
# Under this many events a month, monthly rates are too far from normal for a standard deviation to bound them.
FEW_EVENTS = 5
# A baseline month needs this share of the busiest month's exposure.
LEAST_EXPOSURE_SHARE = 0.1


def ratio(above: ArrayLike, below: ArrayLike) -> Floats:
    """Divide `above` by `below`, item by item. The result is NaN where `below` is not positive."""
    below = np.asarray(below, dtype=float)
    return np.asarray(above) / np.where(below > 0, below, np.nan)


def count_bounds(events: Floats) -> tuple[Floats, Floats]:
    """Exact two-sided 90% bounds on a Poisson mean (Garwood, 1936).

    For n events they are χ²(0.05; 2n) / 2 and χ²(0.95; 2n + 2) / 2. With no events only the upper bound exists, and
    it takes both tails: 2.303.

    Args:
        events: The counts n.

    Returns:
        The lower bounds and the upper bounds.
    """
    # The quantiles are slow, and a long list has few different counts.
    counts, which = np.unique(events, return_inverse=True)
    low = np.where(counts > 0, special.gammaincinv(np.maximum(counts, 1), TAIL), 0.0)
    high = special.gammaincinv(counts + 1, np.where(counts > 0, 1 - TAIL, 1 - 2 * TAIL))
    return low[which].reshape(np.shape(events)), high[which].reshape(np.shape(events))


def share_bounds(events: Floats, trials: Floats) -> tuple[Floats, Floats]:
    """Exact two-sided 90% bounds on a binomial share (Clopper and Pearson, 1934).

    They are the beta quantiles B(0.05; k, n − k + 1) and B(0.95; k + 1, n − k).

    Args:
        events: The counts k.
        trials: The counts n.

    Returns:
        The lower bounds and the upper bounds, which are NaN where there are no trials.
    """
    low = np.where(events > 0, special.betaincinv(events, trials - events + 1, TAIL), 0.0)
    high = np.where(events < trials, special.betaincinv(events + 1, trials - events, 1 - TAIL), 1.0)
    return np.where(trials > 0, low, np.nan), np.where(trials > 0, high, np.nan)


def total_bounds(total: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """Two-sided 90% bounds on a sum over a random number of events, such as minutes of delay.

    The sum is taken as a Poisson count of equal events of size Σx² / Σx, which has the same mean and variance.

    Args:
        total: Σx.
        squares: Σx².

    Returns:
        The lower bounds and the upper bounds, which are NaN where the total is zero.
    """
    size = ratio(squares, total)
    return size * special.gammaincinv(total / size, TAIL), size * special.gammaincinv(total / size + 1, 1 - TAIL)


def _trailing(monthly: Floats, months: int, *, skip: int = 0) -> Floats:
    """For each month, the `months` values that end `skip` months before it, with zeros before the first."""
    padded = np.r_[np.zeros(months + skip - 1), monthly]
    return sliding_window_view(padded, months)[: len(monthly)]


def alert_levels(events: Floats, exposure: Floats, k: float, baseline_months: int) -> tuple[Floats, Floats]:
    """Each month's three-month rate, and the level above which it alerts.

    The level is the mean + kσ of the baseline's monthly rates or, where events are few, a limit on the count with
    the same chance of a false alert. The baseline ends where the three months begin, so that a rise cannot lift its
    own level.

    Args:
        events: The count in each successive month.
        exposure: The hours or cycles in each month.
        k: The number of standard deviations.
        baseline_months: The length of the baseline.

    Returns:
        The rates and the levels, per unit of exposure. NaN where there is no exposure or too short a baseline.
    """
    recent_exposure = _trailing(exposure, ALERT_MONTHS).sum(1)
    past_events = _trailing(events, baseline_months, skip=ALERT_MONTHS)
    past_exposure = _trailing(exposure, baseline_months, skip=ALERT_MONTHS)
    # A month with a sliver of flying has a wild rate.
    used = past_exposure > LEAST_EXPOSURE_SHARE * past_exposure.max(1, keepdims=True)
    months = used.sum(1)
    past_events = past_events * used
    past_exposure = past_exposure * used
    rates = np.nan_to_num(ratio(past_events, past_exposure))
    mean = ratio(rates.sum(1), months)
    deviation = np.sqrt(ratio((used * (rates - mean[:, None]) ** 2).sum(1), months - 1))

    # The Poisson limit allows for the baseline's own error, which makes the count negative binomial.
    baseline_events = past_events.sum(1)
    baseline_share = ratio(past_exposure.sum(1), past_exposure.sum(1) + recent_exposure)
    count_limit = np.maximum(np.ceil(special.nbdtrik(special.ndtr(k), baseline_events + 1, baseline_share) - 1e-9), 1)
    level = np.where(baseline_events < FEW_EVENTS * months, ratio(count_limit, recent_exposure), mean + k * deviation)
    rate = ratio(_trailing(events, ALERT_MONTHS).sum(1), recent_exposure)
    return rate, np.where((months >= FEWEST_BASELINE_MONTHS) & (recent_exposure > 0), level, np.nan)


def factor_levels(events: Floats, exposure: Floats, factor: float, baseline_months: int) -> Floats:
    """Each month's alert level, as a factor times the mean of the three-month rates within the baseline.

    Args:
        events: The count in each successive month.
        exposure: The hours or cycles in each month.
        factor: Such as 1.3.
        baseline_months: The length of the baseline, which ends as for `alert_levels`.

    Returns:
        The levels, per unit of exposure. NaN where the baseline is too short.
    """
    quarter_exposure = _trailing(exposure, ALERT_MONTHS)
    is_whole = (quarter_exposure > 0).all(1)
    rates = np.where(is_whole, ratio(_trailing(events, ALERT_MONTHS).sum(1), quarter_exposure.sum(1)), 0)
    quarters = baseline_months - ALERT_MONTHS + 1
    known = _trailing(is_whole.astype(float), quarters, skip=ALERT_MONTHS).sum(1)
    mean = ratio(_trailing(rates, quarters, skip=ALERT_MONTHS).sum(1), known)
    return np.where(known > FEWEST_BASELINE_MONTHS - ALERT_MONTHS, factor * mean, np.nan)


def chance_of_so_few(events: float, exposure: float, other_events: float, other_exposure: float) -> float:
    """The one-sided p-value that one Poisson rate is below another.

    If the rates are equal, the first count is a binomial share of both together, in proportion to its exposure.

    Args:
        events: The count that may be the lower.
        exposure: Its hours or cycles.
        other_events: The count that it is compared with.
        other_exposure: The hours or cycles of that.

    Returns:
        The chance of `events` or fewer.
    """
    if not other_events:
        return 1.0
    return float(special.betainc(other_events, events + 1, other_exposure / (exposure + other_exposure)))


def outlying(events: Floats, exposure: Floats, false_alarm: float) -> tuple[NDArray[np.bool_], Floats]:
    """Find the places, such as aircraft or positions, with more than their share of the events.

    Each place gets a one-sided binomial test, with Bonferroni's correction for the number of places.

    Args:
        events: The count at each place.
        exposure: The hours or cycles at each place.
        false_alarm: The greatest chance that any place is named if all are alike.

    Returns:
        Whether each place stands out, and the events that the other places' rate would give it.
    """
    total = events.sum()
    share = ratio(exposure, exposure.sum())
    p_value = special.betainc(np.maximum(events, 1), total - events + 1, share)
    expected = exposure * ratio(total - events, exposure.sum() - exposure)
    return (events >= FEWEST_OUTLYING_EVENTS) & (exposure > 0) & (p_value * len(events) < false_alarm), expected
