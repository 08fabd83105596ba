"""What similar parts say of a part with few failures.

Among similar parts, ln β ~ N(μ, τ²) and ln η ~ N(ν, σ²). Those four figures are fitted by marginal likelihood, and are
then the prior for each part (empirical Bayes; compare Lewis-Beck, Tian and Meeker, arXiv 2011.03140).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from scipy import special

from analytics.methods.life.data import LifeData
from analytics.methods.life.distributions import Weibull
from analytics.methods.life.likelihood import pooled
from analytics.methods.newton import finite_differences, newton_maximise
from fleet.common.arrays import Floats

__all__ = ["PooledFit", "WeibullPrior", "fit_pooled", "fit_prior", "sufficient_statistics"]

LOG_SHAPES = np.linspace(np.log(0.25), np.log(16), 64)
SHAPES = np.exp(LOG_SHAPES)
SCALE_NODES = 64
POOLED_ROWS = 400
# A prior needs this many parts with two failures or more.
FEWEST_PARTS = 8
# No part counts for more failures than this, which also keeps its likelihood wider than the grid's step.
MOST_FAILURES = 60
# However alike the parts look, they are taken to differ by at least this much in ln β and in ln η.
LEAST_SPREADS = np.array([0.05, 0.2])
# The mean and standard deviation of the log of each spread, for when few parts leave it in doubt.
USUAL_LOG_SPREADS = np.log([0.25, 1.0])
LOG_SPREAD_DEVIATION = 1.0
# The chance that a part is unlike the others. Its ln β is then broadly normal, and its ln η more widely spread.
UNLIKE = 0.05
UNLIKE_LOG_SHAPE = (0.3, 0.8)
UNLIKE_WIDENING = 1.5


class WeibullPrior(TypedDict):
    """The mean and standard deviation of ln β and of ln η among similar parts, and the number of those parts."""

    log_shape: list[float]
    log_scale: list[float]
    parts: int


def sufficient_statistics(data: LifeData) -> Floats:
    """All that a Weibull likelihood needs of some lives. A failure within an interval is put at its middle.

    Args:
        data: At least one life.

    Returns:
        The failures D, the sum of their log ages, and then ln Σ (time^β − entry^β) at each of the SHAPES.
    """
    data = data.at_midpoints()
    longest = data.time.max()
    # Entry ages are taken from the same rows' times, so pooling either alone could make the difference negative.
    if data.entry.any():
        life = Weibull(SHAPES[:, None], longest)
        exposure = (life.cumulative_hazard(data.time) - life.cumulative_hazard(data.entry)) @ data.count
    else:
        ages, count = pooled(data.time, data.count, POOLED_ROWS)
        exposure = (ages / longest) ** SHAPES[:, None] @ count
    log_ages = np.log(data.time[data.failed]) @ data.count[data.failed]
    return np.r_[data.failures, log_ages, np.log(exposure) + SHAPES * np.log(longest)]


def _log_mass(failures: Floats, log_ages: Floats, log_exposure: Floats) -> Floats:
    """At each shape, ln of the likelihood integrated over ln η, less a constant: β^(D − 1) · Π t^β / (Σ t^β)^D."""
    return (failures - 1) * LOG_SHAPES + SHAPES * log_ages - failures * log_exposure


def _log_normal(values: Floats, mean: Floats | float, deviation: Floats | float) -> Floats:
    return -(((values - mean) / deviation) ** 2) / 2 - np.log(deviation)


def fit_prior(parts: Sequence[Floats]) -> WeibullPrior | None:
    """Fit μ, τ, ν and σ by marginal likelihood.

    Given its shape, a part's likelihood is taken as normal in ln η, with the mean and variance of the log-gamma. With
    no failure it is a step, taken as the normal distribution function. The shape is then summed over a grid.

    Args:
        parts: Each part's `sufficient_statistics`, all in one life unit.

    Returns:
        The prior for one more such part, widened by the doubt about the means. None with too few parts.
    """
    table = np.array(parts).reshape(-1, 2 + len(SHAPES))
    if np.count_nonzero(table[:, 0] >= 2) < FEWEST_PARTS:
        return None
    failed = table[:, 0] > 0
    failures, log_ages, log_exposure = np.split(table[failed], [1, 2], axis=1)
    weight = np.minimum(MOST_FAILURES / failures, 1)
    log_mass = weight * _log_mass(failures, log_ages, log_exposure)
    mass = np.exp(log_mass - log_mass.max(axis=1, keepdims=True))
    centres = (log_exposure - special.digamma(failures)) / SHAPES
    variances = special.polygamma(1, failures) / SHAPES**2
    steps = (table[~failed, 2:] - special.digamma(1)) / SHAPES
    step_variances = special.polygamma(1, 1) / SHAPES**2

    def log_marginal(point: Floats) -> float:
        shape_spread, scale_spread = np.hypot(LEAST_SPREADS, np.exp(point[2:]))
        chances = np.exp(_log_normal(LOG_SHAPES, point[0], shape_spread))
        chances /= chances.sum()
        deviations = np.sqrt(scale_spread**2 + variances)
        with_failures = mass * np.exp(-(((centres - point[1]) / deviations) ** 2) / 2) / deviations
        without = special.ndtr((point[1] - steps) / np.sqrt(scale_spread**2 + step_variances))
        each_part = np.r_[with_failures @ chances, without @ chances]
        log_prior = _log_normal(point[2:], USUAL_LOG_SPREADS, LOG_SPREAD_DEVIATION).sum()
        return float(np.log(each_part + 1e-300).sum() + log_prior)

    start = np.r_[0, np.median(centres[:, np.searchsorted(SHAPES, 1)]), np.log([0.4, 1.5])]
    peak = newton_maximise(finite_differences(lambda points: np.array([*map(log_marginal, points)]), 4), start)
    if peak is None:
        return None
    spreads = np.sqrt(LEAST_SPREADS**2 + np.exp(2 * peak.point[2:]) + peak.covariance.diagonal()[:2])
    return {
        "log_shape": [float(peak.point[0]), float(spreads[0])],
        "log_scale": [float(peak.point[1]), float(spreads[1])],
        "parts": len(table),
    }


@dataclass(frozen=True)
class PooledFit:
    """The posterior of one part's Weibull, as weighted points.

    Attributes:
        points: The Weibulls, as one with array parameters.
        weights: Their chances, which sum to one.
    """

    points: Weibull
    weights: Floats

    @property
    def distribution(self) -> Weibull:
        """At the posterior means of ln β and of ln η."""
        shape, scale = np.exp(np.log([self.points.shape, self.points.scale]) @ self.weights)
        return Weibull(float(shape), float(scale))

    def draws(self, count: int, seed: int) -> Weibull:
        """`count` distributions from the posterior, as one with array parameters."""
        picked = np.random.default_rng(seed).choice(len(self.weights), count, p=self.weights)
        return Weibull(self.points.shape[picked], self.points.scale[picked])

    def quantiles(self, values: Floats, shares: Sequence[float]) -> list[float]:
        """Posterior quantiles of a figure that has these `values` at the points."""
        order = np.argsort(values)
        return values[order[np.searchsorted(np.cumsum(self.weights[order]), shares)]].tolist()


def fit_pooled(data: LifeData, prior: WeibullPrior) -> PooledFit:
    """Combine a part's own lives with the prior from similar parts.

    The prior allows that the part may be unlike the others, so that clear evidence of its own prevails.

    Args:
        data: At least one life, failed or not.
        prior: From `fit_prior`.

    Returns:
        The posterior.
    """
    failures, log_ages, log_exposure = np.split(sufficient_statistics(data), [1, 2])
    scale_mean, scale_spread = prior["log_scale"]
    wide_spread = np.hypot(scale_spread, UNLIKE_WIDENING)
    # Rows are nodes in ln η, and columns are shapes.
    if data.failures:
        # Given the shape, η^−β × exposure has a gamma likelihood. The nodes are its quantiles, closest in the tails.
        scores = np.linspace(-4, 4, SCALE_NODES)[:, None]
        log_scales = (log_exposure - np.log(special.gammaincinv(failures, special.ndtr(scores)))) / SHAPES
        log_weights = _log_mass(failures, log_ages, log_exposure) - scores**2 / 2
    else:
        log_scales = scale_mean + wide_spread * np.linspace(-3, 4, 2 * SCALE_NODES)[:, None] + 0 * SHAPES
        log_weights = -np.exp(np.minimum(log_exposure - SHAPES * log_scales, 300))

    alike = _log_normal(LOG_SHAPES, *prior["log_shape"]) + _log_normal(log_scales, scale_mean, scale_spread)
    unlike = _log_normal(LOG_SHAPES, *UNLIKE_LOG_SHAPE) + _log_normal(log_scales, scale_mean, wide_spread)
    log_weights = log_weights + np.logaddexp(np.log1p(-UNLIKE) + alike, np.log(UNLIKE) + unlike)
    shapes = np.broadcast_to(SHAPES, log_scales.shape)
    return PooledFit(Weibull(shapes.ravel(), np.exp(log_scales).ravel()), special.softmax(log_weights.ravel()))
