"""What repair histories show with no model assumed."""

import numpy as np
from scipy import special

from analytics.methods.kaplan_meier import total_below
from analytics.methods.repairable.spells import Spells
from fleet.common.arrays import Floats

__all__ = ["laplace_trend", "mean_cumulative"]

MOST_AGES = 300
FEWEST_FOR_A_TREND = 3


def mean_cumulative(spells: Spells) -> tuple[Floats, Floats, Floats]:
    """The mean cumulative function M(t) = Σ events / units at risk, over the event ages up to t (Nelson, 1988).

    Its standard error allows for units that differ (Lawless and Nadeau, 1995).

    Args:
        spells: The repair histories.

    Returns:
        Up to 300 event ages, the mean events per unit by each, and their standard errors.
    """
    seen = spells.observed
    life = spells.life[seen]
    start = spells.start[seen]
    events = spells.events[seen]
    # A spell must end exactly where the next one starts, which a sum in floating point may not.
    goes_on = np.r_[spells.life[1:] == spells.life[:-1], False]
    stop = np.where(goes_on, np.roll(spells.start, -1), spells.start + spells.length)[seen]
    ages, which = np.unique(stop[events > 0], return_inverse=True)
    counts = np.bincount(which, events[events > 0], len(ages))
    ones = np.ones(len(start))
    at_risk = total_below(start, ones, ages) - total_below(stop, ones, ages)
    mean = np.cumsum(counts / at_risk)
    expected = np.r_[0, np.cumsum(counts / at_risk**2)]
    first, last = (np.searchsorted(ages, ends, side="right") for ends in (start, stop))
    weights = events / np.r_[1, at_risk][last]
    shown = np.unique(np.linspace(1, len(ages), min(len(ages), MOST_AGES)).round().astype(int))
    errors = []
    for n in shown:
        residuals = weights * (last <= n) - expected[last.clip(0, n)] + expected[first.clip(0, n)]
        errors.append(np.linalg.norm(np.bincount(life, residuals)))
    return ages[shown - 1], mean[shown - 1], np.array(errors)


def laplace_trend(spells: Spells) -> tuple[float, float] | None:
    """Laplace's test against a steady rate of events (Ascher and Feingold, 1984).

    For events at ages t in lives watched from a to b, U = Σ (t − (a + b)/2) / √(Σ (b − a)² / 12).

    Args:
        spells: The repair histories.

    Returns:
        U, which is above zero if events come later than at a steady rate, and its two-sided p-value. None with
        fewer than three events.
    """
    seen = spells.observed
    life = np.unique(spells.life[seen], return_inverse=True)[1]
    start = spells.start[seen]
    stop = (spells.start + spells.length)[seen]
    events = spells.events[seen].copy()
    first, last = (np.searchsorted(life, life, side=side) for side in ("left", "right"))
    # An event that ends the observation could have been nowhere else.
    events[last - 1] = 0
    if events.sum() < FEWEST_FOR_A_TREND:
        return None
    low, high = start[first], stop[last - 1]
    score = events @ (stop - (low + high) / 2) / np.sqrt(events @ (high - low) ** 2 / 12)
    return float(score), float(2 * special.ndtr(-abs(score)))
