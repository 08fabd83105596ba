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
from analytics.methods.newton import Optimum, finite_differences, newton_maximise
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

__all__ = ["ESTIMATORS", "bias_corrected", "fit", "fit_data", "weibayes_scale_bound"]

ESTIMATORS = {
    "mle": "Maximum likelihood",
    "cross_entropy": "Cross-entropy search",
    "rank_regression": "Rank regression",
    "weibayes": "Weibayes (known shape)",
}
# A third parameter needs a third failure, and the five of a mixture need two failures each.
FAILURES_NEEDED_BY = {"weibull3": 3, "mixture": 10}
FEWEST_TO_CORRECT_BIAS = 3
# A mixture's likelihood is unbounded: one part can shrink onto a single failure. These limits rule that out.
MIXTURE_SHAPES = (0.2, 30.0)
FEWEST_IN_A_PART = 3
# Data with more rows are maximised in pooled form first.
LONG_DATA = 5000
# The rows into which data are pooled for that, to choose a start, for a search, and for a mixture's searches.
FIRST_PASS_ROWS = 1000
START_ROWS = 200
SEARCH_ROWS = 2000
MIXTURE_SEARCH_ROWS = 50
# The cross-entropy search's box: log shape, log cumulative hazard, and the log of the location's gap.
SEARCH_LOW = (-3.0, -20.0, -12.0)
SEARCH_HIGH = (4.0, 5.0, 0.0)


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
    """Fit a life distribution to failures and suspensions.

    A row adds its count times ln f(t) to the log-likelihood for a failure, ln R(t) for a suspension, or
    ln(R(lower) − R(t)) for a failure within an interval; less ln R(entry) (Meeker and Escobar, 1998).

    Args:
        time: Each row's age at failure, or at suspension, in any one unit.
        failed: True or 1 for a failure. False or 0 for a suspension: a unit that still worked at that age.
        count: The units that each row stands for. By default one.
        entry: The age from which each unit was watched, if not from new (left truncation). NaN is zero.
        lower: For a failure found at an inspection, the last age at which the unit was known to work. NaN where
            the age at failure is known.
        distribution: "weibull", "weibull3", "exponential", "lognormal", "gamma" or "mixture" (of two Weibulls).
        estimator: "mle" for maximum likelihood by Newton's method, or "cross_entropy" by a global search;
            "rank_regression" for a Weibull or lognormal; or "weibayes", which needs a `shape`.
        shape: A Weibull shape that is taken as known, so that only the scale is estimated (Abernethy et al., 1983).
        seed: Of the cross-entropy search, which a mixture always uses.

    Returns:
        The estimate, from which bounds and draws can be had.

    Raises:
        NoEstimate: The data are sound, but give no finite estimate. The message says why.
        InputError: A row is not a possible life, or the choices do not go together.
    """
    data = LifeData.of(time, failed, count, entry, lower)
    return fit_data(data, distribution, estimator=estimator, shape=shape, seed=seed)


def fit_data(
    data: LifeData, distribution: str = "weibull", *, estimator: str = "mle", shape: float | None = None, seed: int = 0
) -> LifeFit:
    """`fit`, for lives that are already checked.

    Args:
        data: The lives.
        distribution: A key of `families.LABELS`.
        estimator: A key of ESTIMATORS.
        shape: A Weibull shape that is taken as known, which is Weibayes.
        seed: Of the cross-entropy search.

    Returns:
        The estimate.

    Raises:
        NoEstimate: The data give no finite estimate.
        InputError: The choices do not go together.
    """
    _check_choices(distribution, estimator, shape)
    if shape:
        return _fit_at_maximum(data, *_fit_known_shape(data, "weibull", shape))
    if data.failures < FAILURES_NEEDED_BY.get(distribution, 0):
        raise NoEstimate(f"{LABELS[distribution]}: at least {FAILURES_NEEDED_BY[distribution]} failures are needed.")

    if distribution == "weibull":
        found = _fit_at_maximum(data, *fit_weibull(data))
    elif distribution == "exponential":
        found = _fit_at_maximum(data, *_fit_known_shape(data, distribution, 1.0))
    elif distribution == "weibull3":
        found = _fit_at_maximum(data, *_fit_weibull3(data))
    elif distribution == "mixture":
        return _fit_mixture(data, seed)
    else:
        found = _fit_at_maximum(data, *_fit_lognormal_or_gamma(data, distribution))
    if estimator == "cross_entropy":
        return _refit_by_cross_entropy(found, seed)
    if estimator == "rank_regression":
        return _refit_by_rank_regression(found)
    return found


def _check_choices(distribution: str, estimator: str, shape: float | None) -> None:
    """Raise InputError unless the distribution, estimator and shape go together."""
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


def _fit_at_maximum(data: LifeData, family: Family, peak: Optimum, search: CrossEntropySearch | None = None) -> LifeFit:
    """The fit whose estimate is the likelihood's maximum."""
    return LifeFit(family.at(peak.point), float(peak.value), family, peak, data, search)


def _with_estimate(found: LifeFit, life: LifeDistribution) -> LifeFit:
    """The same fit, with another estimator's answer in place of the maximum."""
    return replace(found, distribution=life, log_likelihood=float(found.data.shared(Likelihood).of(life)))


def _local_maximum(likelihood: Likelihood, family: Family, start: Floats, tries: int = 150) -> Optimum | None:
    """The local maximum that Newton's method reaches from `start`, if it reaches one."""
    return newton_maximise(finite_differences(partial(likelihood.at, family), len(start)), start, tries)


def _refined_maximum(data: LifeData, family: Family, start: Floats) -> tuple[Family, Optimum]:
    """The maximum on every row, from a start near it. Raises NoEstimate if there is none."""
    # Long data are maximised in pooled form first, which leaves a step or two on every row.
    if len(data.time) > LONG_DATA and (
        rough := _local_maximum(data.shared(Likelihood, FIRST_PASS_ROWS), family, start)
    ):
        start = rough.point
    if (peak := _local_maximum(data.shared(Likelihood), family, start)) is None:
        raise NoEstimate(f"{LABELS[family.name]}: the data give no finite estimate.")
    return family, peak


def _fit_known_shape(data: LifeData, name: str, shape: float) -> tuple[Family, Optimum]:
    """Weibayes: η^β = Σ t^β ÷ failures (Abernethy et al., 1983). Intervals need Newton's method from there."""
    if not data.failures:
        raise NoEstimate("There are no failures to fit.")
    exposure = Exposure(data)
    failures = data.failures
    if (total := exposure.moments(shape)[0]) <= 0:
        raise NoEstimate("The data give no finite estimate: no unit is known to have worked for any time.")
    family = Family(name, exposure.longest, known_shape=shape)
    point = np.log([failures / total])
    if data.has_intervals:
        return _refined_maximum(data, family, point)
    return family, Optimum(point, float(data.shared(Likelihood).at(family, point[None])[0]), np.array([[1 / failures]]))


def weibayes_scale_bound(data: LifeData, shape: float, confidence: float) -> float:
    """Weibayes with no failures: η ≥ (Σ t^β / −ln(1 − confidence))^(1/β) (Abernethy et al., 1983).

    Args:
        data: The suspensions.
        shape: The known Weibull shape β.
        confidence: One-sided, such as 0.9.

    Returns:
        The lower bound on the scale η.
    """
    exposure = Exposure(data)
    return float(exposure.longest * (exposure.moments(shape)[0] / -np.log1p(-confidence)) ** (1 / shape))


def _fit_lognormal_or_gamma(data: LifeData, name: str) -> tuple[Family, Optimum]:
    """The lognormal or gamma fit, started from the Weibull fit's hazard at the reference age."""
    weibull, peak = fit_weibull(data)
    family = Family(name, weibull.reference_age)
    log_shape = -peak.point[0] if name == "lognormal" else max(peak.point[0], 2 * peak.point[0])
    starts = np.c_[log_shape + np.linspace(-2, 2, 9), np.full(9, peak.point[1])]
    return _refined_maximum(data, family, starts[data.shared(Likelihood, START_ROWS).at(family, starts).argmax()])


def _fit_weibull3(data: LifeData) -> tuple[Family, Optimum]:
    """The three-parameter Weibull, by the profile likelihood of its location.

    That can rise without limit as the location nears the first failure, so only a local maximum before it counts.
    """
    fit_weibull(data)  # for its NoEstimate, where even two parameters have none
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
    return _refined_maximum(data, family, np.array([peak.point[0], np.log(hazard), log_gap]))


def _negative_log_likelihood(likelihood: Likelihood, family: Family) -> Callable[[Floats], Floats]:
    """Minus the log-likelihood, for a search that minimises."""
    return lambda points: -likelihood.at(family, points)


def _fit_mixture(data: LifeData, seed: int) -> LifeFit:
    """The two-Weibull mixture: a cross-entropy search in each range of the share, finished by Newton's method."""
    family = Family("mixture", fit_weibull(data)[0].reference_age)
    youngest, oldest = np.log(np.array([data.first_failure, data.time.max()]) / family.reference_age)
    flattest, steepest = np.log(MIXTURE_SHAPES)
    rough = data.shared(Likelihood, MIXTURE_SEARCH_ROWS)
    finer = data.shared(Likelihood, START_ROWS)
    least_logit = min(np.log(FEWEST_IN_A_PART / data.units), -2)
    found: list[tuple[Optimum, CrossEntropySearch]] = []
    for low_logit, high_logit in ((least_logit, -1), (-1, 1), (1, 4)):
        low = [flattest, youngest, flattest, youngest, low_logit]
        high = [steepest, oldest, steepest, oldest + 3, high_logit]
        search = minimise(
            _negative_log_likelihood(rough, family), low, high, seed=seed, samples=200, rounds=25, tolerance=0.01
        )
        peak = _local_maximum(finer, family, search.point, 40)
        if peak and _has_two_populations(data, family, peak):
            found.append((peak, search))
    if not found:
        raise NoEstimate("The data do not separate into two Weibull populations.")
    peak, search = max(found, key=lambda pair: pair[0].value)
    # The part with the shorter life comes first.
    point = peak.point
    if point[1] > point[3]:
        point = point[[2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1]
    return _fit_at_maximum(data, *_refined_maximum(data, family, point), search)


def _has_two_populations(data: LifeData, family: Family, peak: Optimum) -> bool:
    """Whether both of a mixture's populations have a plausible shape, and account for several failures."""
    life = family.at(peak.point)
    rows = data.failure_rows
    assert isinstance(life, Mixture)
    ages = (data.survived[rows] + data.time[rows]) / 2
    with np.errstate(all="ignore"):
        log_density_1, log_density_2 = (
            np.log(share) + part.log_hazard(ages) - part.cumulative_hazard(ages) for share, part in life.parts
        )
        failures_in_first = data.count[rows] @ (1 / (1 + np.exp(log_density_2 - log_density_1)))
    plausible = all(MIXTURE_SHAPES[0] < shape < MIXTURE_SHAPES[1] for shape in (life.shape, life.shape_2))
    return bool(plausible and FEWEST_IN_A_PART <= failures_in_first <= data.failures - FEWEST_IN_A_PART)


def _refit_by_cross_entropy(found: LifeFit, seed: int) -> LifeFit:
    """The search's own optimum. Its box is wide and fixed, unless Newton's peak lies near or beyond its edge."""
    family = found.family
    point = found.peak.point
    low, high = np.array(SEARCH_LOW), np.array(SEARCH_HIGH)
    used = slice(1, 2) if family.known_shape else slice(len(point))
    low, high = np.minimum(low[used], point - 1), np.maximum(high[used], point + 1)
    if family.name == "weibull3":
        # With a shape below one, the likelihood is unbounded at the first failure.
        low[0] = min(0, point[0])
        high[2] = 0
    search = minimise(
        _negative_log_likelihood(found.data.shared(Likelihood, SEARCH_ROWS), family),
        low,
        high,
        seed=seed,
        tolerance=1e-8,
    )
    return replace(_with_estimate(found, family.at(search.point)), search=search)


def _refit_by_rank_regression(found: LifeFit) -> LifeFit:
    """Least squares of log age on the plotting positions, since it is the ages that scatter."""
    ages, failed = plotting_positions(found.data)
    if len(np.unique(ages)) < 2:
        raise NoEstimate("Rank regression needs failures at two different ages at least.")
    kind = TWO_PARAMETER[found.family.name]
    slope, intercept = np.polyfit(np.log(kind(1.0, 1.0).quantile(failed)), np.log(ages), 1)
    shape = 1 / slope if found.family.name == "weibull" else slope
    return _with_estimate(found, kind(shape, np.exp(intercept)))


def bias_corrected(found: LifeFit) -> LifeFit:
    """Correct the Weibull shape, which maximum likelihood overstates when failures are few.

    With r failures among n units, the likelihood equation's term r/β becomes (r − 1 − r/n)/β. That counts two
    failures fewer in a complete sample, and one fewer under heavy suspension.

    Args:
        found: A two-parameter Weibull fit.

    Returns:
        The same fit with the corrected estimate.

    Raises:
        NoEstimate: It is another kind of fit, or lacks three failures, or has failures within intervals.
    """
    data = found.data
    if (
        found.family.name != "weibull"
        or found.family.known_shape
        or data.has_intervals
        or data.failures < FEWEST_TO_CORRECT_BIAS
    ):
        raise NoEstimate("The bias correction needs a two-parameter Weibull and three or more failures at known ages.")
    family, peak = fit_weibull(data, lost=1 + data.failures / data.units)
    return _with_estimate(found, family.at(peak.point))
