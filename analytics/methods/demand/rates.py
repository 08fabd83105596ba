"""The rate model: removals for each unit of exposure, with the older months discounted (Harvey and Fernandes, 1989).

The rate has a gamma distribution, so the count is negative binomial. Its prior is the rate of similar parts.
"""

from typing import NamedTuple

import numpy as np

from fleet.common.arrays import Floats

__all__ = ["HALF_LIVES", "Discounted", "discounted", "pooled_rate", "posterior_rate", "recurring"]

# In months. Each gives a model of its own.
HALF_LIVES = np.array([4, 12, 36])
# More removals than this from one aircraft on one day are a batch, such as a cabin refit.
LARGEST_ROUTINE_VISIT = 4
# After this many batches, half of what they remove is expected to recur.
BATCHES_TO_RECUR = 10
# Similar parts count for this many removals, and for no more than this many months of the part's own exposure.
PRIOR_REMOVALS = 0.5
PRIOR_MONTHS = 12
# Rates differ between parts far more than one gamma allows. So the prior is halved by this many of a part's removals.
REMOVALS_TO_HALVE = 3
# The fleet counts for this many removals in a group's rate.
FLEET_REMOVALS = 5


class Discounted(NamedTuple):
    """Each is parts by half-lives."""

    removals: Floats
    exposure: Floats
    # The variance of `removals`, if they are Poisson.
    variance: Floats


def recurring(routine: Floats, excess: Floats, batches: Floats) -> Floats:
    """The removals that speak of the future. One campaign does not, and regular ones do.

    Args:
        routine: Parts by months, with each batch cut down to the largest routine visit.
        excess: What was cut off.
        batches: How many there were.
    """
    seen = batches.sum(-1, keepdims=True)
    return routine + excess * seen / (seen + BATCHES_TO_RECUR)


def discounted(removals: Floats, exposure: Floats) -> Discounted:
    """Both are parts by months, the latest last."""
    weights = 0.5 ** (np.arange(removals.shape[1])[::-1, None] / HALF_LIVES)
    return Discounted(removals @ weights, exposure @ weights, removals @ weights**2)


def _say_of_prior(sums: Discounted) -> Floats:
    return 1 / (1 + sums.removals / REMOVALS_TO_HALVE)


def pooled_rate(sums: Discounted, members: Floats, fleet_rate: Floats | None = None) -> Floats:
    """The usual rate of the parts that `members` marks, for each half-life. No one part can outweigh the others."""
    weights = members[:, None] * _say_of_prior(sums) * (sums.exposure > 0)
    removals = (weights * sums.removals).sum(0)
    exposure = (weights * sums.exposure).sum(0)
    if fleet_rate is not None and fleet_rate.all():
        return (removals + FLEET_REMOVALS) / (exposure + FLEET_REMOVALS / fleet_rate)
    return removals / np.maximum(exposure, 1e-12)


def posterior_rate(sums: Discounted, prior_rate: Floats, monthly_exposure: Floats) -> tuple[Floats, Floats]:
    """Each part's rate, and its variance over its square, as parts by half-lives."""
    most = PRIOR_MONTHS * monthly_exposure[:, None]
    prior_exposure = _say_of_prior(sums) * np.minimum(PRIOR_REMOVALS / np.maximum(prior_rate, 1e-12), most)
    prior_removals = prior_exposure * prior_rate
    removals = sums.removals + prior_removals
    rate = removals / np.maximum(sums.exposure + prior_exposure, 1e-12)
    return rate, (sums.variance + prior_removals) / np.maximum(removals, PRIOR_REMOVALS) ** 2
