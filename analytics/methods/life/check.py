"""Whether a distribution agrees with the model-free curve."""

import numpy as np
from scipy import special

from analytics.methods.kaplan_meier import total_below
from analytics.methods.life.comparison import lack_of_fit_to
from analytics.methods.life.data import LifeData
from analytics.methods.life.distributions import LifeDistribution

__all__ = ["FAILS_THE_CHECK", "departure"]

# In standard errors. The greatest of some fifty scores passes this by chance for about one true model in a hundred.
FAILS_THE_CHECK = 3.3
# With fewer failures, the scores are too far from normal to judge a fit by.
FAILURES_TO_CHECK_FIT = 10
# The shares of the failures at which ages are cut. They are closest at the ends, where a second mode shows first.
CUTS = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95])
# With very many failures every model departs a little. A hazard that is right to within this factor does no harm.
HARMLESS = 1.15


def departure(data: LifeData, life: LifeDistribution) -> float | None:
    """How far the failures are from the ages at which a distribution expects them.

    Over any stretch of age, the Kaplan–Meier curve falls by the failures observed, O, and the model by those that it
    expects of the same units, E. The score of a stretch is the root of the Poisson deviance, 2·(O ln(O/E) − O + E)
    (Akritas, 1988, for the counts).

    Args:
        data: The lives.
        life: A distribution that was fitted to them.

    Returns:
        The greatest score of any stretch, in standard errors. None if there are too few failures to tell.
    """
    if data.failures < FAILURES_TO_CHECK_FIT:
        return None
    if data.has_intervals:
        p_value = lack_of_fit_to(data, life)
        return None if p_value is None else float(-special.ndtri(max(p_value, 1e-300) / 2))

    rows = data.failure_rows[np.argsort(data.time[data.failure_rows])]
    ages = data.time[rows]
    failed_by = np.cumsum(data.count[rows])
    edges = np.unique(np.r_[ages[np.searchsorted(failed_by, data.failures * CUTS)], ages[-1], data.time.max()])
    observed = np.r_[0, failed_by[np.searchsorted(ages, edges, side="right") - 1]]
    expected = np.r_[0, _hazard_up_to(edges, data.time, data, life) - _hazard_up_to(edges, data.entry, data, life)]

    first, last = np.triu_indices(len(observed), 1)
    observed = observed[last] - observed[first]
    expected = np.maximum(expected[last] - expected[first], 1e-300)
    deviance = 2 * (special.xlogy(observed, observed / expected) - observed + expected)
    matters = (observed > HARMLESS * expected) | (expected > HARMLESS * observed)
    return float(np.sqrt(np.max(deviance[matters], initial=0)))


def _hazard_up_to(edges: np.ndarray, ages: np.ndarray, data: LifeData, life: LifeDistribution) -> np.ndarray:
    """For each edge, Σ count × H(the lesser of the row's age and the edge)."""
    younger = total_below(ages, data.count * life.cumulative_hazard(ages), edges)
    return younger + (data.units - total_below(ages, data.count, edges)) * life.cumulative_hazard(edges)
