"""The two-parameter Weibull fit, from exact derivatives. It is the common case, so it has a fast path of its own."""

import math

import numpy as np

from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import Weibull
from analytics.methods.life.families import Family
from analytics.methods.life.likelihood import pooled
from analytics.methods.newton import Derivatives, Optimum, newton_maximise
from fleet.common.arrays import Floats

__all__ = ["fit_weibull"]

SHAPES = (0.01, 1e7)
MOST_STEPS = 200
# Rows that stay in the processor's cache.
BLOCK = 16_384
NO_SPREAD = (
    "The data give no finite estimate: all the failures could have come at one age, which no unit outlived."
    " If the shape is known from like parts, give it for a Weibayes estimate."
)
NO_TREND = (
    "The data give no finite estimate: they do not show failures building up with age."
    " If the shape is known from like parts, give it for a Weibayes estimate."
)
# The last step in the shape is below this share of it.
STEP_TOLERANCE = 1e-5
# A search that closes in above this shape has run toward the upper limit, and otherwise toward the lower.
STEEP_SHAPE = 1e3
# Beyond this a scale overflows.
LARGEST_LOG_SCALE = 690
# For posterior draws: the rows into which data are pooled, and the shapes on the grid.
DRAW_ROWS = 2000
DRAW_SHAPES = 96


class Exposure:
    """The sum of count × (survived^shape − entry^shape), with ages as shares of the greatest so that none overflows."""

    def __init__(self, data: LifeData) -> None:
        self.longest = float(data.time.max())
        ages = data.survived
        self.weights = data.count
        if data.has_intervals or data.entry.max() > 0:
            has_run = ages > 0 if data.has_intervals else slice(None)
            entered_late = data.entry > 0
            ages = np.concatenate([ages[has_run], data.entry[entered_late]])
            self.weights = np.concatenate([data.count[has_run], -data.count[entered_late]])
        self.logs = ages / self.longest
        np.log(self.logs, out=self.logs)

    def moments(self, shape: float) -> tuple[float, float, float]:
        """The sum, and its first two derivatives in the shape."""
        total = first = second = 0.0
        for start in range(0, len(self.logs), BLOCK):
            logs = self.logs[start : start + BLOCK]
            terms = np.exp(shape * logs)
            weights = self.weights[start : start + BLOCK]
            total += terms.dot(weights)
            terms *= logs
            first += terms.dot(weights)
            terms *= logs
            second += terms.dot(weights)
        return float(total), float(first), float(second)


def fit_weibull(data: LifeData, lost: float = 0.0, guess: float | None = None) -> tuple[Family, Optimum]:
    """The maximum-likelihood Weibull. `analytics.methods.life.fit` wraps this; a search calls it directly for speed.

    The shape β solves 1/β + (mean ln t of the failures) = Σ t^β ln t / Σ t^β, and then η^β = Σ t^β ÷ failures
    (Cohen, 1965).

    Args:
        data: The lives.
        lost: The failures that a bias correction takes out of the equation for the shape.
        guess: At the shape, from a fit to like data, which saves steps.

    Returns:
        The coordinates, and the maximum in them. `family.at(peak.point)` is the distribution.

    Raises:
        NoEstimate: The likelihood has no finite maximum.
    """
    if not data.failures:
        raise NoEstimate("There are no failures to fit. If the shape is known, give it for a Weibayes bound on life.")
    exposure = Exposure(data)
    oldest_survivor = data.survived.max() if data.has_intervals else exposure.longest
    if oldest_survivor <= data.first_failure:
        raise NoEstimate(NO_SPREAD)
    if data.has_intervals:
        family, peak = _fit_intervals(data, exposure)
    else:
        family, peak = _fit_exact_ages(data, exposure, lost, guess)
    shape = math.exp(peak.point[0])
    if shape < SHAPES[0] or abs(math.log(family.reference_age) - peak.point[1] / shape) > LARGEST_LOG_SCALE:
        raise NoEstimate(NO_TREND)
    return family, peak


def _fit_exact_ages(data: LifeData, exposure: Exposure, lost: float, guess: float | None) -> tuple[Family, Optimum]:
    """Given the shape, the scale has a closed form. That leaves one root, of a falling function."""
    failures = data.failures
    rows = data.failure_rows
    mean_log = float(np.log(data.time[rows] / exposure.longest).dot(data.count[rows])) / failures
    kept_share = 1 - lost / failures
    (low, high) = SHAPES
    shape = guess or _first_guess(data, mean_log)
    for _ in range(MOST_STEPS):
        total, first, second = exposure.moments(shape)
        centre = first / total
        variance = second / total - centre**2
        score = kept_share / shape + mean_log - centre
        curvature = kept_share / shape**2 + variance
        # The error left after a step is about its square, so the last one needs no further pass.
        if curvature > 0 and abs(step := score / curvature) < STEP_TOLERANCE * shape:
            break
        if score > 0:
            low = shape
        else:
            high = shape
        if high < low * (1 + 1e-12):
            raise NoEstimate(NO_SPREAD if high > STEEP_SHAPE else NO_TREND)
        # The score is nearly linear in 1 / shape, so Newton's step is taken there.
        inverse = 1 / shape - score / (curvature * shape**2) if curvature > 0 else 0
        bracketed = 1 / high < inverse < 1 / low
        shape = 1 / inverse if bracketed else min(math.sqrt(low * high), 10 * shape)
    else:
        raise NoEstimate(NO_TREND)
    log_rate = math.log(failures / total) - step * centre - step**2 * variance / 2
    shape += step
    log_likelihood = failures * (math.log(shape / exposure.longest) + log_rate + (shape - 1) * mean_log - 1)
    # At this reference age the two coordinates are uncorrelated.
    covariance = np.array([[1 / (failures * curvature * shape**2), 0], [0, 1 / failures]])
    point = np.array([math.log(shape), log_rate + shape * centre])
    return Family("weibull", exposure.longest * math.exp(centre)), Optimum(point, log_likelihood, covariance)


def _first_guess(data: LifeData, mean_log: float) -> float:
    """A shape to start from: that of a sample of long data, or else one from the failures' mean log age."""
    if len(data.time) > 8 * BLOCK:
        try:
            return math.exp(fit_weibull(data.rows(slice(None, None, len(data.time) // BLOCK)))[1].point[0])
        except NoEstimate:
            pass  # the sample holds too few of the failures
    return min(max(1.5 / max(-mean_log, 1e-6), 0.1), 1e6)


def _fit_intervals(data: LifeData, exposure: Exposure) -> tuple[Family, Optimum]:
    """Newton's method in log shape and the log cumulative hazard at the failures' typical age."""
    rows = data.failure_rows
    count = data.count[rows]
    upper = data.time[rows]
    lower = data.lower[rows]
    log_midpoints = np.log(np.where(np.isnan(lower), upper, (lower + upper) / 2) / exposure.longest)
    centre = float(log_midpoints @ count) / data.failures
    reference = exposure.longest * math.exp(centre)
    exact = np.isnan(lower)
    exact_count = count[exact].sum()
    exact_logs = (log_midpoints[exact] - centre) @ count[exact]
    spread = math.sqrt((log_midpoints - centre) ** 2 @ count / data.failures)
    count = count[~exact]
    upper = upper[~exact]
    lower = lower[~exact]
    logs = np.log(upper / reference)
    with np.errstate(divide="ignore"):
        widths = np.log1p((upper - lower) / lower)
    # Where the lower age is zero, so is the hazard that this multiplies.
    finite_widths = np.where(lower > 0, widths, 0)
    square_widths = finite_widths * (2 * logs - finite_widths)
    exposure.logs -= centre

    def slopes(point: Floats) -> Derivatives:
        shape, rate = np.exp(point)
        total, first, second = (rate * moment for moment in exposure.moments(shape))
        # An interval adds ln(1 − exp(−gap)), where the gap is H(upper) − H(lower).
        at_upper = np.exp(np.minimum(point[1] + shape * logs, 200))
        gap = at_upper * -np.expm1(-shape * widths)
        at_lower = at_upper - gap
        # The gap's first two derivatives in the shape.
        gap_first = gap * logs + at_lower * finite_widths
        gap_second = gap * logs**2 + at_lower * square_widths
        chance = -np.expm1(-gap)
        # Each interval's term has this first derivative in its gap, and minus this second.
        gap_score = count * (1 - chance) / chance
        gap_curvature = gap_score / chance

        value = np.log(chance) @ count - total + exact_count * (point.sum() - math.log(reference))
        by_rate = exact_count - total + gap_score @ gap
        by_shape = shape * (exact_logs - first + gap_score @ gap_first)
        by_both = shape * (gap_score @ gap_first - first - (gap_curvature * gap) @ gap_first)
        by_shape_twice = by_shape + shape**2 * (
            gap_score @ gap_second - second - (gap_curvature * gap_first) @ gap_first
        )
        by_rate_twice = by_rate - exact_count - (gap_curvature * gap) @ gap
        gradient = np.array([by_shape + exact_count, by_rate])
        hessian = np.array([[by_shape_twice, by_both], [by_both, by_rate_twice]])
        return value + (shape - 1) * exact_logs, gradient, hessian

    shape = min(1 / max(spread, 0.05), 30 / max(-centre, 1e-9))
    # Units that failed within an interval ran about half of it.
    total_exposure = exposure.moments(shape)[0] + count @ (np.exp(shape * logs) * -np.expm1(-shape * widths)) / 2
    if (peak := newton_maximise(slopes, np.log([shape, data.failures / total_exposure]))) is None:
        raise NoEstimate(NO_TREND)
    return Family("weibull", reference), peak


def posterior_draws(data: LifeData, peak: Optimum, count: int, random: np.random.Generator) -> Weibull:
    """From the posterior under a prior flat in log shape and log scale, whose bounds hold even for few failures.

    The shape is drawn from its marginal on a grid. Given the shape, the rate has a gamma distribution.
    """
    failures = data.failures
    rows = data.failure_rows
    longest = data.time.max()
    ages = data.time
    weights = data.count
    entries, entered = pooled(data.entry, data.count, DRAW_ROWS)
    if len(ages) > DRAW_ROWS:
        ages, weights = pooled(ages, weights, DRAW_ROWS)
    logs = np.log(np.r_[ages, entries] / longest)
    weights = np.r_[weights, -entered]
    standard_error = np.sqrt(peak.covariance[0, 0])
    # Below a shape of 0.05 the scale overflows.
    lowest = max(peak.point[0] - 8 * standard_error, min(np.log(0.05), peak.point[0] - 0.5))
    grid = np.linspace(lowest, peak.point[0] + min(5 * standard_error, 4), DRAW_SHAPES)
    log_totals = np.log(np.maximum(np.exp(np.exp(grid)[:, None] * logs) @ weights, 1e-300))
    sum_logs = np.log(data.time[rows] / longest) @ data.count[rows]
    # With one failure that prior gives no proper posterior, and the power is held at one.
    log_density = max(failures - 1, 1) * grid + np.exp(grid) * sum_logs - failures * log_totals
    density = np.exp(log_density - log_density.max())
    cumulative = np.r_[0, np.cumsum(density[1:] + density[:-1])]
    log_shapes = np.interp(random.random(count) * cumulative[-1], cumulative, grid)
    shapes = np.exp(log_shapes)
    log_rates = np.log(random.gamma(failures, size=count)) - np.interp(shapes, np.exp(grid), log_totals)
    return Weibull(shapes, longest * np.exp(np.minimum(-log_rates / shapes, 500)))
