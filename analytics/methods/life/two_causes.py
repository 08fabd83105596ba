"""Two failure modes, or two populations, where the records do not say which failure was which.

Both fits climb from a few starts that suit early failures followed by wear-out. That is several times quicker than the
global search of `fitting`, and advice needs them for many parts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from analytics.methods.life.data import LifeData
from analytics.methods.life.distributions import Competing, LifeDistribution, Weibull
from analytics.methods.life.estimate import LifeFit
from analytics.methods.life.families import Family
from analytics.methods.life.fitting import MIXTURE_SHAPES
from analytics.methods.life.likelihood import Likelihood
from analytics.methods.life.mixture_slopes import mixture_slopes, two_modes_slopes
from analytics.methods.newton import Derivatives, Optimum, finite_differences, newton_maximise
from fleet.common.arrays import Floats

__all__ = ["fit_two_modes", "fit_two_populations"]

# The rows into which data are pooled, to try the starts and to finish.
ROUGH_ROWS = 60
FINE_ROWS = 1000
MOST_STEPS = 40
STARTS_CLIMBED = 2
# Each coordinate is a logarithm, and is held to this standard deviation round its start. Where the data say little of
# one, the climb would otherwise wander along a ridge and find no maximum.
LOOSE_PRIOR = 5.0


@dataclass(frozen=True)
class TwoModes(Family):
    """The coordinates are each mode's log shape, and its log cumulative hazard at the reference age."""

    def at(self, points: Floats) -> LifeDistribution:
        shapes = np.exp(points[..., 0::2])
        scales = self.reference_age * np.exp(np.clip(-points[..., 1::2] / shapes, -300, 300))
        return Competing(tuple(Weibull(shapes[..., mode], scales[..., mode]) for mode in range(2)))


def fit_two_modes(weibull: LifeFit) -> LifeFit | None:
    """The bi-Weibull, H(t) = (t/η₁)^β₁ + (t/η₂)^β₂ (Berger and Sun, 1993).

    Args:
        weibull: The single Weibull fit to the lives.

    Returns:
        The fit, whose distribution is `Competing`, or None if the lives do not separate into two modes.
    """
    family = TwoModes("two_modes", _failure_age(weibull.data, 0.8))
    shape = weibull.distribution.shape
    hazard = weibull.distribution.cumulative_hazard(family.reference_age)
    starts = [
        [flatter * shape, (1 - share) * hazard, max(steep, 1.5 * shape), share * hazard]
        for flatter in (0.3, 0.6, 0.9)
        for steep in (2, 4, 8, 14)
        for share in (0.02, 0.1, 0.3, 0.6, 0.9)
    ]
    return _best_fit(weibull.data, family, np.log(starts))


def fit_two_populations(weibull: LifeFit) -> LifeFit | None:
    """The mixture of two Weibulls, R(t) = p·R₁(t) + (1 − p)·R₂(t) (Meeker and Escobar, 1998).

    Args:
        weibull: The single Weibull fit to the lives.

    Returns:
        The fit, whose distribution is a `Mixture`, or None if the lives do not separate into two populations.
    """
    family = Family("mixture", weibull.family.reference_age)
    return _best_fit(weibull.data, family, np.log(list(_mixture_starts(weibull))))


def _mixture_starts(weibull: LifeFit) -> Iterator[list[float]]:
    """Yield shapes, scales and the odds of the first population, which accounts for the earliest failures."""
    data = weibull.data
    reference = weibull.family.reference_age
    for share_of_failures in (0.1, 0.25, 0.5, 0.75):
        early_scale = _failure_age(data, 0.63 * share_of_failures)
        late_age = _failure_age(data, 0.4 + 0.6 * share_of_failures)
        share = np.clip(share_of_failures * data.failures / data.units, 1e-6, 0.9)
        for early_shape in (0.8, 3):
            for late_shape in (1, 3, 7):
                for late_scale in (late_age, 1.5 * late_age, 4 * late_age):
                    yield [
                        early_shape,
                        early_scale / reference,
                        late_shape,
                        late_scale / reference,
                        share / (1 - share),
                    ]


def _failure_age(data: LifeData, share: float) -> float:
    """The age by which this share of the failures came."""
    rows = data.failure_rows[np.argsort(data.time[data.failure_rows])]
    return float(data.time[rows[np.searchsorted(np.cumsum(data.count[rows]), share * data.failures)]])


def _best_fit(data: LifeData, family: Family, starts: Floats) -> LifeFit | None:
    rough = data.shared(Likelihood, ROUGH_ROWS)
    likeliest = starts[np.argsort(-rough.at(family, starts))[:STARTS_CLIMBED]]
    peaks = [peak for start in likeliest if (peak := _climb(rough, family, start))]
    if not peaks:
        return None
    peak = _climb(data.shared(Likelihood, FINE_ROWS), family, max(peaks, key=lambda peak: peak.value).point)
    if peak is None:
        return None
    life = family.at(peak.point)
    return LifeFit(life, float(data.shared(Likelihood).of(life)), family, peak, data)


def _climb(likelihood: Likelihood, family: Family, start: Floats) -> Optimum | None:
    """The local maximum near `start`. A part that shrinks onto one failure, with a huge shape, is none."""
    if len(likelihood.upper):
        slopes = finite_differences(partial(likelihood.at, family), len(start))
    else:
        slopes = likelihood.shared(
            mixture_slopes if family.name == "mixture" else two_modes_slopes, family.reference_age
        )
    precision = np.eye(len(start)) / LOOSE_PRIOR**2

    def with_prior(point: Floats) -> Derivatives:
        value, gradient, hessian = slopes(point)
        pull = precision @ (point - start)
        return value - float(pull @ (point - start)) / 2, gradient - pull, hessian - precision

    peak = newton_maximise(with_prior, start, MOST_STEPS)
    flattest, steepest = np.log(MIXTURE_SHAPES)
    return peak if peak and all(flattest < peak.point[place] < steepest for place in (0, 2)) else None
