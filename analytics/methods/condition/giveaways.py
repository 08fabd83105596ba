"""Columns that give the answer away: they were worked out from the day of failure, and no sensor can read that."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from analytics.methods.condition.lives import FAILURES_TO_LEARN, FEWEST_READINGS, MonitoredLife
from fleet.common.arrays import Floats

__all__ = ["giveaways"]

# A real signal leaves more of its variance unexplained than this, and a rounded countdown less.
EXACT = 2e-4
# So does one that tells each unit's whole life from its first reading, though it is a little noisy.
NEARLY_EXACT = 0.02
# Where all lives are alike, age explains the same. The answer must explain this many times more of what is left.
BETTER_THAN_AGE = 10
FEWEST_ROWS = 40


def _unexplained_by_line(x: Floats, y: Floats) -> float:
    return float(1 - np.corrcoef(x, y)[0, 1] ** 2) if x.std() > 0 and y.std() > 0 else 1.0


def _unexplained_by_order(x: Floats, y: Floats) -> float:
    """By the best function that only rises or only falls, which covers a cap, a logarithm and a yes-or-no label."""
    ordered = y[np.argsort(x, kind="stable")]
    fits = (isotonic_regression(ordered, increasing=rising).x for rising in (True, False))
    return float(min(np.mean((ordered - fit) ** 2) for fit in fits) / y.var())


def giveaways(lives: Sequence[MonitoredLife]) -> dict[int, str]:
    """Find such columns by their values alone.

    Args:
        lives: The training lives. Only those that failed can show it.

    Returns:
        For the position of each such channel, what it tells: "the life left", "the share of life used" or "the length
        of the life".
    """
    failed = [life for life in lives if life.failed and len(life.ages) >= FEWEST_READINGS and life.end_age > 0]
    if len(failed) < FAILURES_TO_LEARN:
        return {}
    counts = [len(life.ages) for life in failed]
    ages = np.concatenate([life.ages for life in failed])
    lengths = np.repeat([life.end_age for life in failed], counts)
    is_first = np.isin(np.arange(len(ages)), np.cumsum(counts) - counts)
    found = {}
    for channel, column in enumerate(np.vstack([life.readings for life in failed]).T):
        seen = ~np.isnan(column)
        if seen.sum() >= FEWEST_ROWS and np.ptp(column[seen]) > 0:
            found[channel] = _what_it_tells(column[seen], ages[seen], lengths[seen], is_first[seen])
    return {channel: told for channel, told in found.items() if told}


def _what_it_tells(values: Floats, ages: Floats, lengths: Floats, is_first: np.ndarray) -> str:
    left = lengths - ages
    most = _unexplained_by_order(ages, values) / BETTER_THAN_AGE
    by_left = _unexplained_by_order(left, values)
    from_the_start = is_first.sum() >= FAILURES_TO_LEARN and (
        _unexplained_by_line(left[is_first], values[is_first]) < 5 * NEARLY_EXACT
    )
    if by_left < min(most, NEARLY_EXACT if from_the_start else EXACT):
        return "the life left"
    if _unexplained_by_line(ages / lengths, values) < min(most, EXACT):
        return "the share of life used"
    return "the length of the life" if _unexplained_by_line(lengths, values) < EXACT else ""
