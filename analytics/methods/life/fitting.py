"""Estimators: maximum likelihood, the cross-entropy search, rank regression and Weibayes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from analytics.methods.cross_entropy import CrossEntropySearch, minimise
from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import LifeDistribution, Mixture
from analytics.methods.life.empirical import plotting_positions
from analytics.methods.life.estimate import LifeFit
from analytics.methods.life.families import LABELS, TWO_PARAMETER, Family
from analytics.methods.life.likelihood import Likelihood
from analytics.methods.life.weibull import Exposure, fit_weibull
from analytics.methods.newton import Optimum, by_differences, newton_maximise
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

ESTIMATORS = {
    "mle": "Maximum likelihood",
    "cross_entropy": "Cross-entropy search",
    "rank_regression": "Rank regression",
    "weibayes": "Weibayes (known shape)",
}
FEWEST_FAILURES = {"weibull3": 3, "mixture": 10}
# A mixture's likelihood is unbounded: one part can shrink onto a single failure. These limits rule that out.
MIXTURE_SHAPES, FEWEST_IN_A_PART = (0.2, 30.0), 3


def fit(
    time: ArrayLike,
    failed: ArrayLike,
    *,
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    distribution: str = "weibull",
    estimator: str = "mle",
    shape: float | None = None,
    seed: int = 0,
) -> LifeFit:
    """Raises NoEstimate where the data give none, and InputError for a row that is not a possible life."""
    data = LifeData.of(time, failed, count, entry, lower)
    return fit_data(data, distribution, estimator=estimator, shape=shape, seed=seed)


def fit_data(
    data: LifeData, distribution: str = "weibull", *, estimator: str = "mle", shape: float | None = None, seed: int = 0
) -> LifeFit:
    """A `shape` that is given is taken as known, which is Weibayes."""
    check_choices(distribution, estimator, shape)
    if shape:
        return from_peak(data, *with_known_shape(data, "weibull", shape))
    if data.failures < FEWEST_FAILURES.get(distribution, 0):
        raise NoEstimate(f"{LABELS[distribution]}: at least {FEWEST_FAILURES[distribution]} failures are needed.")

    if distribution == "weibull":
        found = from_peak(data, *fit_weibull(data))
    elif distribution == "exponential":
        found = from_peak(data, *with_known_shape(data, distribution, 1.0))
    elif distribution == "weibull3":
        found = from_peak(data, *with_location(data))
    elif distribution == "mixture":
        return mixture(data, seed)
    else:
        found = from_peak(data, *from_weibull(data, distribution))
    if estimator == "cross_entropy":
        return by_search(found, seed)
    return by_ranks(found) if estimator == "rank_regression" else found


def check_choices(distribution: str, estimator: str, shape: float | None) -> None:
    if distribution not in LABELS:
        raise InputError(f"There is no distribution “{distribution}”. There are: {', '.join(LABELS)}.")
    if estimator not in ESTIMATORS:
        raise InputError(f"There is no estimator “{estimator}”. There are: {', '.join(ESTIMATORS)}.")
    if (estimator == "weibayes" or shape is not None) and not (shape and 0 < shape < np.inf):
        raise InputError("shape: Weibayes needs a known shape, above zero.")
    if shape and (distribution != "weibull" or estimator not in ("mle", "weibayes")):
        raise InputError("shape: a known shape is for the two-parameter Weibull, by Weibayes.")
    if estimator == "rank_regression" and distribution not in ("weibull", "lognormal"):
        raise InputError("estimator: rank regression fits only the two-parameter Weibull and the lognormal.")


def from_peak(data: LifeData, family: Family, peak: Optimum, search: CrossEntropySearch | None = None) -> LifeFit:
    return LifeFit(family.at(peak.point), float(peak.value), family, peak, data, search)


def with_estimate(found: LifeFit, life: LifeDistribution) -> LifeFit:
    return replace(found, distribution=life, log_likelihood=float(Likelihood(found.data).of(life)))


def peak_near(likelihood: Likelihood, family: Family, start: Floats, tries: int = 150) -> Optimum | None:
    return newton_maximise(by_differences(partial(likelihood.at, family), len(start)), start, tries)


def polished(data: LifeData, family: Family, start: Floats) -> tuple[Family, Optimum]:
    # Long data are climbed in pooled form first, which leaves a step or two on every row.
    if len(data.time) > 5000 and (rough := peak_near(Likelihood(data, 1000), family, start)):
        start = rough.point
    if (peak := peak_near(Likelihood(data), family, start)) is None:
        raise NoEstimate(f"{LABELS[family.name]}: the data give no finite estimate.")
    return family, peak


def with_known_shape(data: LifeData, name: str, shape: float) -> tuple[Family, Optimum]:
    if not data.failures:
        raise NoEstimate("There are no failures to fit.")
    exposure, failures = Exposure(data), data.failures
    if (total := exposure.moments(shape)[0]) <= 0:
        raise NoEstimate("The data give no finite estimate: no unit is known to have worked for any time.")
    family, point = Family(name, exposure.longest, known_shape=shape), np.log([failures / total])
    if data.has_intervals:
        return polished(data, family, point)
    return family, Optimum(point, float(Likelihood(data).at(family, point[None])[0]), np.array([[1 / failures]]))


def least_scale(data: LifeData, shape: float, confidence: float) -> float:
    """Weibayes with no failures: the one-sided lower bound on the scale."""
    exposure = Exposure(data)
    return float(exposure.longest * (exposure.moments(shape)[0] / -np.log1p(-confidence)) ** (1 / shape))


def from_weibull(data: LifeData, name: str) -> tuple[Family, Optimum]:
    """Starts from the shape that best matches the Weibull fit's hazard at the reference age."""
    weibull, peak = fit_weibull(data)
    family = Family(name, weibull.reference_age)
    nearest = -peak.point[0] if name == "lognormal" else max(peak.point[0], 2 * peak.point[0])
    starts = np.c_[nearest + np.linspace(-2, 2, 9), np.full(9, peak.point[1])]
    return polished(data, family, starts[Likelihood(data, 200).at(family, starts).argmax()])


def with_location(data: LifeData) -> tuple[Family, Optimum]:
    """The likelihood can rise without limit as the location nears the first failure, so only a peak before counts."""
    fit_weibull(data)
    first = data.first_failure

    def profile(log_gap: float) -> float:
        try:
            return fit_weibull(data.shifted(first * -np.expm1(log_gap)))[1].value
        except NoEstimate:
            return -np.inf

    grid = np.r_[0, -np.geomspace(0.01, 14, 27)]
    values = np.array([profile(log_gap) for log_gap in grid])
    peaks = 1 + np.flatnonzero((values[1:-1] > values[:-2] + 1e-9) & (values[1:-1] > values[2:] + 1e-9))
    if not len(peaks):
        raise NoEstimate("The three-parameter Weibull has no interior maximum: the data show no failure-free age.")
    best = peaks[values[peaks].argmax()]
    log_gap = optimize.minimize_scalar(
        lambda x: min(-profile(x), 1e100), bounds=grid[[best + 1, best - 1]], method="bounded"
    ).x
    location = first * -np.expm1(log_gap)
    shifted, peak = fit_weibull(data.shifted(location))
    family = Family("weibull3", max(shifted.reference_age + location, first), first)
    hazard = shifted.at(peak.point).cumulative_hazard(family.reference_age - location)
    return polished(data, family, np.array([peak.point[0], np.log(hazard), log_gap]))


def negated(likelihood: Likelihood, family: Family) -> Callable[[Floats], Floats]:
    return lambda points: -likelihood.at(family, points)


def mixture(data: LifeData, seed: int) -> LifeFit:
    """Cross-entropy searches, one for each range of the share, each finished by Newton's method."""
    family = Family("mixture", fit_weibull(data)[0].reference_age)
    youngest, oldest = np.log(np.array([data.first_failure, data.time.max()]) / family.reference_age)
    flattest, steepest = np.log(MIXTURE_SHAPES)
    rough, finer = Likelihood(data, 50), Likelihood(data, 200)
    rarest = min(np.log(FEWEST_IN_A_PART / data.units), -2)
    found: list[tuple[Optimum, CrossEntropySearch]] = []
    for least, most in ((rarest, -1), (-1, 1), (1, 4)):
        low, high = [flattest, youngest, flattest, youngest, least], [steepest, oldest, steepest, oldest + 3, most]
        search = minimise(negated(rough, family), low, high, seed=seed, samples=200, rounds=25, tolerance=0.01)
        peak = peak_near(finer, family, search.point, 40)
        if peak and two_real_parts(data, family, peak):
            found.append((peak, search))
    if not found:
        raise NoEstimate("The data do not separate into two Weibull populations.")
    peak, search = max(found, key=lambda pair: pair[0].value)
    # The part with the shorter life comes first.
    point = peak.point if peak.point[1] <= peak.point[3] else peak.point[[2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1]
    return from_peak(data, *polished(data, family, point), search)


def two_real_parts(data: LifeData, family: Family, peak: Optimum) -> bool:
    life, rows = family.at(peak.point), data.failure_rows
    assert isinstance(life, Mixture)
    ages = (data.survived[rows] + data.time[rows]) / 2
    with np.errstate(all="ignore"):
        one, other = (
            np.log(share) + part.log_hazard(ages) - part.cumulative_hazard(ages) for share, part in life.parts
        )
        first = data.count[rows] @ (1 / (1 + np.exp(other - one)))
    shapes = all(MIXTURE_SHAPES[0] < shape < MIXTURE_SHAPES[1] for shape in (life.shape, life.shape_2))
    return bool(shapes and FEWEST_IN_A_PART <= first <= data.failures - FEWEST_IN_A_PART)


def by_search(found: LifeFit, seed: int) -> LifeFit:
    """The search's own optimum. Its box is wide and fixed, unless Newton's peak lies near or beyond its edge."""
    family, point = found.family, found.peak.point
    low, high = np.array([-3.0, -20.0, -12.0]), np.array([4.0, 5.0, 0.0])
    used = slice(1, 2) if family.known_shape else slice(len(point))
    low, high = np.minimum(low[used], point - 1), np.maximum(high[used], point + 1)
    if family.name == "weibull3":
        # With a shape below one, the likelihood is unbounded at the first failure.
        low[0], high[2] = min(0, point[0]), 0
    search = minimise(negated(Likelihood(found.data, 2000), family), low, high, seed=seed, tolerance=1e-8)
    return replace(with_estimate(found, family.at(search.point)), search=search)


def by_ranks(found: LifeFit) -> LifeFit:
    """Least squares of log age on the plotting positions, since it is the ages that scatter."""
    ages, failed = plotting_positions(found.data)
    if len(np.unique(ages)) < 2:
        raise NoEstimate("Rank regression needs failures at two different ages at least.")
    kind = TWO_PARAMETER[found.family.name]
    slope, intercept = np.polyfit(np.log(kind(1.0, 1.0).quantile(failed)), np.log(ages), 1)
    return with_estimate(found, kind(1 / slope if found.family.name == "weibull" else slope, np.exp(intercept)))


def bias_corrected(found: LifeFit) -> LifeFit:
    """Maximum likelihood overstates a Weibull shape when failures are few.

    Its equation should count two failures fewer in a complete sample, and one fewer under heavy suspension.
    """
    data = found.data
    if found.family.name != "weibull" or found.family.known_shape or data.has_intervals or data.failures < 3:
        raise NoEstimate("The bias correction needs a two-parameter Weibull and three or more failures at known ages.")
    family, peak = fit_weibull(data, lost=1 + data.failures / data.units)
    return with_estimate(found, family.at(peak.point))
