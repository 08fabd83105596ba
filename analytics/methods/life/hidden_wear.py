"""The life of a part under a hard time, allowing for wear that may set in beyond the ages that its units reach."""

import numpy as np
from scipy import special

from analytics.methods.life.data import LifeData
from analytics.methods.life.model_free import PiecewiseExponential
from analytics.methods.life.selection import LifeModel
from fleet.common.arrays import Floats

__all__ = ["fit_hidden_wear"]

# Ages are in multiples of the hard time. Early failures say nothing of wear, so each early band has a rate of its own.
EARLY_EDGES = np.array([0, 0.01, 0.03, 0.08, 0.2])
LATER_EDGES = np.r_[EARLY_EDGES[-1], 0.3, 0.4, np.geomspace(0.5, 4, 43)]
# No step goes beyond twice the hard time, so running far past that is left out.
FITTED_UP_TO = 2.5
# The Weibull shapes of the wear. Most modes of wear-out have one between 2 and 6 (Abernethy, 2006), so the prior is
# lognormal round 3.5. It gives a shape above 8 about one chance in ten.
SHAPES = np.geomspace(1.5, 20, 27)
LOG_SHAPE_PRIOR = -((np.log(SHAPES / 3.5) / 0.65) ** 2) / 2
# The shares of the later failures that are wear: none, and then the quantiles of Jeffreys' prior for a share.
WEAR_SHARES = np.r_[0, np.sin(np.pi / 2 * (np.arange(30) + 0.5) / 30) ** 2]
DRAWS_AVERAGED = 1000


def fit_hidden_wear(data: LifeData, hard_time: float, no_wear: float) -> LifeModel:
    """From a fifth of the hard time on, the hazard is a constant rate plus Weibull wear of unknown size and shape.

    One Weibull would carry the trend of the young units to any age. This carries forward only what the oldest units
    allow, and its doubt grows quickly beyond them. The posterior is worked out on a grid of the wear's shape and share.
    Given those, the number of failures to expect has a gamma posterior, under Jeffreys' prior.

    Args:
        data: Lives, of which some have passed a fifth of the hard time. They need no failure.
        hard_time: The age at which units now come off.
        no_wear: The prior chance that none of the hazard is wear.

    Returns:
        The model. Its distribution is the mean reliability of its draws.
    """
    data = data.at_midpoints()
    entry, time = data.entry / hard_time, data.time / hard_time
    failures = data.count * data.failed
    early_running = np.diff(np.clip(EARLY_EDGES[:, None], entry, time), axis=0) @ data.count
    early_failures = np.histogram(time, EARLY_EDGES, weights=failures)[0]
    # Half a failure is shared among the early bands, at the rate of the whole life.
    prior_failures = 0.5 / len(early_failures)
    early_running += prior_failures * (data.count @ (time - entry)) / (data.failures + 0.5)

    # The first row is for the constant rate, which is a Weibull of shape one.
    shapes = np.r_[1, SHAPES][:, None]
    since, until = (np.clip(ages, LATER_EDGES[0], FITTED_UP_TO) for ages in (entry, time))
    running = (until**shapes - since**shapes) @ data.count
    later = data.failed & (time > LATER_EDGES[0]) & (time <= FITTED_UP_TO)
    densities = shapes * time[later] ** (shapes - 1) / running[:, None]
    shares = WEAR_SHARES[:, None, None]
    log_likelihood = np.log((1 - shares) * densities[0] + shares * densities[1:]) @ data.count[later]
    share_prior = np.where(WEAR_SHARES > 0, (1 - no_wear) / (len(WEAR_SHARES) - 1), no_wear)
    posterior = special.softmax(log_likelihood + np.log(share_prior)[:, None] + LOG_SHAPE_PRIOR)
    unit_hazards = np.diff(LATER_EDGES**shapes) / np.diff(LATER_EDGES) / running[:, None]
    starts = hard_time * np.r_[EARLY_EDGES[:-1], LATER_EDGES[:-1]]

    def draws(count: int, seed: int) -> PiecewiseExponential:
        random = np.random.default_rng(seed)
        share, shape = np.unravel_index(random.choice(posterior.size, count, p=posterior.ravel()), posterior.shape)
        wear = WEAR_SHARES[share, None]
        expected = random.gamma(failures[later].sum() + 0.5, size=(count, 1))
        early = random.gamma(early_failures + prior_failures, size=(count, len(early_running))) / early_running
        hazards = np.c_[early, expected * ((1 - wear) * unit_hazards[0] + wear * unit_hazards[1 + shape])]
        return PiecewiseExponential(starts, np.maximum(hazards, 1e-12) / hard_time)

    mean = _mean_life(draws(DRAWS_AVERAGED, 0), hard_time * LATER_EDGES[-1])
    return LifeModel("hidden_wear", mean, data, draws, size=3)


def _mean_life(drawn: PiecewiseExponential, last_age: float) -> PiecewiseExponential:
    widths: Floats = np.diff(drawn.starts, append=last_age)
    log_reliability = special.logsumexp(-np.cumsum(drawn.hazards * widths, axis=1), axis=0) - np.log(len(drawn.hazards))
    return PiecewiseExponential(drawn.starts, np.maximum(-np.diff(log_reliability, prepend=0), 1e-12) / widths)
