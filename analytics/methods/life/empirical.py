"""What the data show with no distribution assumed."""

import numpy as np

from analytics.methods.life.data import LifeData
from fleet.common.arrays import Floats

MOST_POSITIONS = 200_000


def total_below(values: Floats, count: Floats, ages: Floats) -> Floats:
    order = np.argsort(values)
    return np.concatenate([[0], np.cumsum(count[order])])[np.searchsorted(values[order], ages)]


def risk_table(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """The failure ages, the failures at each, and the units at risk just before."""
    ages, which = np.unique(data.time[data.failed], return_inverse=True)
    at_risk = total_below(data.entry, data.count, ages) - total_below(data.time, data.count, ages)
    return ages, np.bincount(which, data.count[data.failed], len(ages)).astype(float), at_risk


def kaplan_meier(data: LifeData) -> tuple[Floats, Floats]:
    """The failure ages, and reliability just after each. For failures within intervals, use `turnbull`."""
    ages, failures, at_risk = risk_table(data)
    return ages, np.cumprod(1 - failures / at_risk, dtype=float)


def turnbull(data: LifeData, rounds: int = 3000) -> tuple[Floats, Floats]:
    """The ages by which reliability has stepped down, and its value there.

    Each round shares every interval's failures among the ages within it, then takes the Kaplan–Meier estimate.
    """
    if not data.has_intervals:
        return kaplan_meier(data)
    exact, within = data.failed & ~data.within, data.within
    ages = np.unique(np.r_[data.time[data.failed], data.entry[data.entry > 0]])
    # Reliability can fall only at the first such age after some unit was last seen working.
    first_after = np.searchsorted(ages, data.survived[~exact], side="right")
    ages = np.union1d(ages[first_after[first_after < len(ages)]], data.time[exact])
    size, count = len(ages), data.count[within]
    start, stop = (np.searchsorted(ages, ends[within], side="right") for ends in (data.lower, data.time))
    known = np.bincount(np.searchsorted(ages, data.time[exact]), data.count[exact], size)
    present = total_below(data.entry, data.count, ages)
    present -= total_below(data.time[~data.failed], data.count[~data.failed], ages)
    reliability = np.linspace(1, 0.5, size + 1)
    hazard = np.zeros(size)
    for _ in range(max(min(rounds, 30_000_000 // len(data.time)), 30)):
        density = count / np.maximum(reliability[start] - reliability[stop], 1e-300)
        covering = np.cumsum(np.bincount(start, density, size + 1) - np.bincount(stop, density, size + 1))[:-1]
        failures = known + np.maximum(covering, 0) * (reliability[:-1] - reliability[1:])
        at_risk = present - (np.cumsum(failures) - failures)
        # Short of one, so that units which enter later can still be shared out.
        before, hazard = hazard, np.clip(failures / np.maximum(at_risk, 1e-9), 0, 1 - 1e-9)
        reliability[1:] = np.cumprod(1 - hazard)
        if np.abs(hazard - before).max() < 1e-8:
            break
    steps = hazard > 1e-7
    return ages[steps], reliability[1:][steps]


def plotting_positions(data: LifeData, rounds: int = 3000) -> tuple[Floats, Floats]:
    """Each failure's age and median rank, adjusted for suspensions. With intervals, the Turnbull estimate."""
    if data.has_intervals:
        ages, reliability = turnbull(data, rounds)
        shown = reliability > 1e-6
        return ages[shown], 1 - reliability[shown]
    ages, failures, at_risk = risk_table(data)
    # Johnson's ranks, which rise evenly through tied failures; then Benard's approximation to the median.
    ranks = (data.units + 1) * (1 - np.cumprod(1 - failures / (at_risk + 1)))
    total = np.cumsum(failures)
    each = np.linspace(min(1, total[-1]), total[-1], int(np.clip(total[-1], 1, MOST_POSITIONS)))
    ranks = np.interp(each, np.concatenate([[0], total]), np.concatenate([[0], ranks]))
    return ages[np.searchsorted(total, each - 1e-9)], np.maximum(ranks - 0.3, 0.1) / (data.units + 0.4)
