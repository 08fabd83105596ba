"""A shop's turnaround as it is now, from visits of which some are not over and some were never logged as over.

Visits are taken as lognormal, with a share whose end is never logged (a cure model; Boag, 1949). Each removal is tried
as the start of a new median, by the likelihood ratio. The turnaround is the mean of the visits since then, with the
older ones discounted. The model only fills in those that are not over (Buckley and James, 1979).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fleet.common.arrays import Flags, Floats

__all__ = ["MeasuredTurnaround", "days_that_explain", "measure_turnaround"]

FEWEST_RETURNS = 5
# In days.
HALF_LIFE = 365
# The latest so many visits are used, or those of two years if they are more.
FEWEST_KEPT = 200
# A shop that has been silent for this many times a long visit is no longer being logged.
SILENCE_FACTOR = 3
# The deviance at which a change is believed. It is far above χ²'s usual points, since every removal is tried.
CHANGE_DEVIANCE = 14
# Of the logarithms of the visits: the least spread, and the medians that are tried, about that of all.
LEAST_DEVIATION = 0.15
LOG_FACTORS = np.linspace(-2.5, 2.5, 126)
# The density, in log days, of visits that follow no pattern, such as one with a mistyped date.
STRAY_DENSITY = 0.003


class MeasuredTurnaround(NamedTuple):
    """What `measure_turnaround` found."""

    # The mean, in days.
    days: float
    # No unit has come back since the shop slowed, so the true mean may be any longer.
    is_lower_bound: bool
    # The days between shipments, if units come back together. Otherwise zero.
    shipment_gap: float
    # For each visit: the chance that its unit is still away.
    away: Floats


def _usual_gap(days: Floats) -> float:
    """The median, over time, of the gap between these days that a moment falls in."""
    gaps = np.sort(np.diff(np.unique(days)))
    return float(gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)]) if len(gaps) else 0.0


def _shipment_gap(left: Floats, back: Floats) -> float:
    """Units that come back one by one are spaced as their removals were, whatever the turnaround."""
    gap = _usual_gap(back)
    are_together = 2 * len(np.unique(back)) < len(np.unique(left)) or gap > 3 * _usual_gap(left)
    return gap if are_together else 0.0


def _deviation(logs: Floats) -> float:
    """From differences between visits a few apart, which a change of median hardly touches."""
    lag = min(len(logs) // 2, 10)
    # The median absolute difference of two standard normals is 0.954.
    return max(float(np.median(np.abs(logs[lag:] - logs[:-lag]))) / 0.954, LEAST_DEVIATION)


def _last_change(log_likelihoods: Floats, may_start: Flags) -> int:
    """The first visit at the present median. The log-likelihoods are medians by visits, in order."""
    before = log_likelihoods.cumsum(1) - log_likelihoods
    whole = log_likelihoods.sum(1, keepdims=True)
    deviance = 2 * (before.max(0) + (whole - before).max(0) - whole.max()) * may_start
    if deviance.max() < CHANGE_DEVIANCE:
        return 0
    first = int(deviance.argmax())
    return first + _last_change(log_likelihoods[:, first:], may_start[first:])


def measure_turnaround(left: Floats, back: Floats, is_open: Flags, until: float) -> MeasuredTurnaround | None:
    """Estimate the turnaround, or return None if too few returns are logged.

    Args:
        left: The day on which each unit came off.
        back: The later day on which it was back. NaN if that is not logged.
        is_open: Nothing shows that it is back.
        until: The last day on which a return would have been logged.
    """
    is_back = back <= until
    if is_back.sum() < FEWEST_RETURNS:
        return None
    visits = (back - left)[is_back][np.argsort(back[is_back])]
    longest = SILENCE_FACTOR * max(np.quantile(own, 0.9) for own in (visits, visits[-20:]))
    if until - (last_return := back[is_back].max()) > longest:
        until = last_return
    is_shipped = is_back & (back > last_return - 365)
    gap = _shipment_gap(left[is_shipped], back[is_shipped])

    rows = np.flatnonzero((left >= left[is_back].min()) & (left < until))
    rows = rows[np.argsort(left[rows], kind="stable")]
    rows = rows[-max(FEWEST_KEPT, (left[rows] > left[is_back].max() - 2 * 365).sum()) :]
    # Where some returns are never logged, an open visit may well be over. Old visits show how often that is so.
    old = rows[left[rows] < until - longest]
    logged = (is_back[old].sum() + 0.9) / (len(old) + 1)
    rows = rows[(is_back | is_open)[rows]]
    is_over = is_back[rows]
    if is_over.sum() < FEWEST_RETURNS:
        return None
    days = np.where(is_over, back[rows], until) - left[rows]
    logs = np.log(days)
    deviation = _deviation(logs[is_over])
    medians = np.median(logs[is_over]) + LOG_FACTORS
    scores = (logs - medians[:, None]) / deviation
    density = np.exp(-(scores**2) / 2) / (np.sqrt(2 * np.pi) * deviation) + STRAY_DENSITY
    unfinished = logged * special.ndtr(-scores)
    log_likelihoods = np.log(np.where(is_over, density, unfinished + 1 - logged))
    # Units that left together and came back together are one piece of evidence.
    _, alike, counts = np.unique(left[rows] + 1j * days, return_inverse=True, return_counts=True)
    log_likelihoods /= counts[alike]
    # Between two shipments, visits grow shorter with no change in the shop.
    may_start = (left[rows] < until - 2 * gap) & (np.arange(len(rows))[::-1] >= FEWEST_RETURNS - 1)
    first = _last_change(log_likelihoods, may_start)

    fit = log_likelihoods[:, first:].sum(1)
    is_lower_bound = not is_over[first:].any()
    best = int(np.argmax(fit >= fit.max() - 0.5 * is_lower_bound))
    is_since = np.arange(len(rows)) >= first
    away = is_since * ~is_over * unfinished[best] / (unfinished[best] + 1 - logged)
    # The mean of a lognormal, given that it exceeds the days so far.
    beyond = special.log_ndtr(deviation - scores[best]) - special.log_ndtr(-scores[best])
    filled_in = np.exp(medians[best] + deviation**2 / 2 + beyond)
    # Where the visits since the change have had time to show how long ones end, they take the model's place.
    ended = is_over & is_since
    settled = np.sort(days[ended & (left[rows] <= until - days[ended].max(initial=0))])
    longer = len(settled) - np.searchsorted(settled, days)
    by_others = np.append(0, settled[::-1].cumsum())[longer] / np.maximum(longer, 1)
    filled_in = np.where(is_over, days, np.where(longer >= FEWEST_RETURNS, by_others, filled_in))
    # A unit that has been away for longer than any of them is likelier to be among those that are not logged.
    away *= (longer > 0) | (1 / (len(settled) + 1) > 1 - logged)
    # An open visit stands for one whose end will be logged, as the finished ones do.
    weights = (ended + away) * 0.5 ** ((until - left[rows]) / HALF_LIFE)
    mean = float(np.average(filled_in, weights=weights))
    chances = np.bincount(rows, away / logged, len(left)).clip(0, 1)
    # Those that left after the shop's last word are away, unless that was so long ago that nothing is known.
    chances[is_open & (left >= until) & (left > left.max() - longest)] = 1
    return MeasuredTurnaround(round(mean, 6), is_lower_bound, min(gap, 2 * mean), chances)


def days_that_explain(away: float, days_ago: Floats) -> float:
    """The turnaround at which so many units would be away now (Little, 1961). `days_ago` are of all past removals."""
    return float(np.interp(away + 0.5, np.arange(1, len(days_ago) + 1), np.sort(days_ago)))
