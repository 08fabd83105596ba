"""What repair histories show with no model assumed."""

import numpy as np
from scipy import special

from analytics.methods.life.empirical import total_below
from analytics.methods.repairable.spells import Spells
from fleet.common.arrays import Floats

MOST_AGES = 300


def mean_cumulative(spells: Spells) -> tuple[Floats, Floats, Floats]:
    """Ages, the mean events per unit by each, and a standard error that allows for units that differ."""
    seen = spells.observed
    life, start, events = spells.life[seen], spells.start[seen], spells.events[seen]
    # A spell must end exactly where the next one starts, which a sum in floating point may not.
    goes_on = np.r_[spells.life[1:] == spells.life[:-1], False]
    stop = np.where(goes_on, np.roll(spells.start, -1), spells.start + spells.length)[seen]
    ages, which = np.unique(stop[events > 0], return_inverse=True)
    counts, ones = np.bincount(which, events[events > 0], len(ages)), np.ones(len(start))
    at_risk = total_below(start, ones, ages) - total_below(stop, ones, ages)
    mean, expected = np.cumsum(counts / at_risk), np.r_[0, np.cumsum(counts / at_risk**2)]
    first, last = (np.searchsorted(ages, ends, side="right") for ends in (start, stop))
    weights = events / np.r_[1, at_risk][last]
    shown = np.unique(np.linspace(1, len(ages), min(len(ages), MOST_AGES)).round().astype(int))
    errors = [
        np.linalg.norm(
            np.bincount(life, weights * (last <= n) - expected[last.clip(0, n)] + expected[first.clip(0, n)])
        )
        for n in shown
    ]
    return ages[shown - 1], mean[shown - 1], np.array(errors)


def laplace_trend(spells: Spells) -> tuple[float, float] | None:
    """The score and two-sided p-value against a steady rate. Above zero, events come later than they would."""
    seen = spells.observed
    life = np.unique(spells.life[seen], return_inverse=True)[1]
    start, stop, events = spells.start[seen], (spells.start + spells.length)[seen], spells.events[seen].copy()
    first, last = (np.searchsorted(life, life, side=side) for side in ("left", "right"))
    # An event that ends the observation could have been nowhere else.
    events[last - 1] = 0
    if events.sum() < 3:
        return None
    low, high = start[first], stop[last - 1]
    score = events @ (stop - (low + high) / 2) / np.sqrt(events @ (high - low) ** 2 / 12)
    return float(score), float(2 * special.ndtr(-abs(score)))
