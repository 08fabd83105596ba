"""What the data show with no distribution assumed."""

import numpy as np

from analytics.methods.kaplan_meier import event_table, product_limit, total_below
from analytics.methods.life.data import LifeData
from fleet.common.arrays import Floats

__all__ = ["kaplan_meier", "plotting_positions", "risk_table", "turnbull"]

MOST_POSITIONS = 200_000
FEWEST_ROUNDS = 30
HAZARD_TOLERANCE = 1e-8
# Turnbull's rounds times the rows, which bounds its time on long data.
MOST_WORK = 30_000_000
# Below these, a step in the curve and what is left at its end are only unfinished convergence.
LEAST_HAZARD = 1e-7
LEAST_RELIABILITY = 1e-6


def risk_table(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """Count the failures and the units at risk. A unit is at risk after its entry age, and not at it.

    Args:
        data: Lives whose failures are at known ages.

    Returns:
        The failure ages, the failures at each, and the units at risk just before.
    """
    return event_table(data.time, data.failed, data.entry, data.count)


def kaplan_meier(data: LifeData) -> tuple[Floats, Floats]:
    """The product-limit estimate R(t) = ∏ (1 − failures / at risk) (Kaplan and Meier, 1958).

    Args:
        data: Lives whose failures are at known ages. For failures within intervals, use `turnbull`.

    Returns:
        The failure ages, and reliability just after each.
    """
    ages, failures, at_risk = risk_table(data)
    return ages, product_limit(failures / at_risk)


def turnbull(data: LifeData, rounds: int = 3000) -> tuple[Floats, Floats]:
    """The self-consistent estimate of reliability, for failures within intervals (Turnbull, 1976).

    Each round shares every interval's failures among the ages within it, then takes the Kaplan–Meier estimate.

    Args:
        data: Any lives. With no intervals among them, this is `kaplan_meier`.
        rounds: The most rounds. Long data get fewer.

    Returns:
        The ages by which reliability has stepped down, and its value there.
    """
    if not data.has_intervals:
        return kaplan_meier(data)
    exact = data.failed & ~data.within
    within = data.within
    ages = np.unique(np.r_[data.time[data.failed], data.entry[data.entry > 0]])
    # Reliability can fall only at the first such age after some unit was last seen working.
    first_after = np.searchsorted(ages, data.survived[~exact], side="right")
    ages = np.union1d(ages[first_after[first_after < len(ages)]], data.time[exact])
    size = len(ages)
    count = data.count[within]
    start, stop = (np.searchsorted(ages, ends[within], side="right") for ends in (data.lower, data.time))
    exact_failures = np.bincount(np.searchsorted(ages, data.time[exact]), data.count[exact], size)
    present = total_below(data.entry, data.count, ages)
    present -= total_below(data.time[~data.failed], data.count[~data.failed], ages)
    reliability = np.linspace(1, 0.5, size + 1)
    hazard = np.zeros(size)
    for _ in range(max(min(rounds, MOST_WORK // len(data.time)), FEWEST_ROUNDS)):
        density = count / np.maximum(reliability[start] - reliability[stop], 1e-300)
        covering = np.cumsum(np.bincount(start, density, size + 1) - np.bincount(stop, density, size + 1))[:-1]
        failures = exact_failures + np.maximum(covering, 0) * (reliability[:-1] - reliability[1:])
        at_risk = present - (np.cumsum(failures) - failures)
        # Short of one, so that units which enter later can still be shared out.
        previous_hazard = hazard
        hazard = np.clip(failures / np.maximum(at_risk, 1e-9), 0, 1 - 1e-9)
        reliability[1:] = product_limit(hazard)
        if np.abs(hazard - previous_hazard).max() < HAZARD_TOLERANCE:
            break
    steps = hazard > LEAST_HAZARD
    return ages[steps], reliability[1:][steps]


def plotting_positions(data: LifeData, rounds: int = 3000) -> tuple[Floats, Floats]:
    """The points of a probability plot.

    Ranks are adjusted for suspensions (Johnson, 1964). Rank i of n is plotted at the median rank (i − 0.3) / (n + 0.4)
    (Benard and Bos-Levenbach, 1953). With failures in intervals, the points are those of `turnbull`.

    Args:
        data: Lives with at least one failure.
        rounds: For `turnbull`.

    Returns:
        Each failure's age, and the share failed by then.
    """
    if data.has_intervals:
        ages, reliability = turnbull(data, rounds)
        shown = reliability > LEAST_RELIABILITY
        return ages[shown], 1 - reliability[shown]
    ages, failures, at_risk = risk_table(data)
    # Johnson's ranks, which rise evenly through tied failures; then Benard's approximation to the median.
    ranks = (data.units + 1) * (1 - product_limit(failures / (at_risk + 1)))
    total = np.cumsum(failures)
    failure_numbers = np.linspace(min(1, total[-1]), total[-1], int(np.clip(total[-1], 1, MOST_POSITIONS)))
    ranks = np.interp(failure_numbers, np.concatenate([[0], total]), np.concatenate([[0], ranks]))
    return ages[np.searchsorted(total, failure_numbers - 1e-9)], np.maximum(ranks - 0.3, 0.1) / (data.units + 0.4)
