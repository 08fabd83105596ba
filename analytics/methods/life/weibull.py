"""The two-parameter Weibull fit, from exact derivatives. It is the common case, so it has a fast path of its own."""

import math

import numpy as np

from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import Weibull
from analytics.methods.life.families import Family
from analytics.methods.life.likelihood import pooled
from analytics.methods.newton import Optimum, Slopes, newton_maximise
from fleet.common.arrays import Floats

SHAPES = (0.01, 1e7)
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


class Exposure:
    """The sum of count × (survived^shape − entry^shape), with ages as shares of the greatest so that none overflows."""

    def __init__(self, data: LifeData) -> None:
        self.longest = float(data.time.max())
        ages, self.weights = data.survived, data.count
        if data.has_intervals or data.entry.max() > 0:
            ran, late = ages > 0 if data.has_intervals else slice(None), data.entry > 0
            ages = np.concatenate([ages[ran], data.entry[late]])
            self.weights = np.concatenate([data.count[ran], -data.count[late]])
        self.logs = ages / self.longest
        np.log(self.logs, out=self.logs)

    def moments(self, shape: float) -> tuple[float, float, float]:
        """The sum, and its first two derivatives in the shape."""
        total = first = second = 0.0
        for start in range(0, len(self.logs), BLOCK):
            logs = self.logs[start : start + BLOCK]
            terms, weights = np.exp(shape * logs), self.weights[start : start + BLOCK]
            total += terms.dot(weights)
            terms *= logs
            first += terms.dot(weights)
            terms *= logs
            second += terms.dot(weights)
        return float(total), float(first), float(second)


def fit_weibull(data: LifeData, lost: float = 0.0, guess: float | None = None) -> tuple[Family, Optimum]:
    """`lost` is the number of failures that a bias correction takes out of the equation for the shape.

    A `guess` at the shape, from a fit to like data, saves steps.
    """
    if not data.failures:
        raise NoEstimate("There are no failures to fit. If the shape is known, give it for a Weibayes bound on life.")
    exposure = Exposure(data)
    if (data.survived.max() if data.has_intervals else exposure.longest) <= data.first_failure:
        raise NoEstimate(NO_SPREAD)
    family, peak = (
        with_intervals(data, exposure) if data.has_intervals else with_exact_ages(data, exposure, lost, guess)
    )
    shape = math.exp(peak.point[0])
    if shape < SHAPES[0] or abs(math.log(family.reference_age) - peak.point[1] / shape) > 690:
        raise NoEstimate(NO_TREND)
    return family, peak


def with_exact_ages(data: LifeData, exposure: Exposure, lost: float, guess: float | None) -> tuple[Family, Optimum]:
    """Given the shape, the scale has a closed form. That leaves one root, of a falling function."""
    failures, rows = data.failures, data.failure_rows
    mean_log = float(np.log(data.time[rows] / exposure.longest).dot(data.count[rows])) / failures
    kept, (low, high) = 1 - lost / failures, SHAPES
    shape = guess or first_guess(data, mean_log)
    for _ in range(200):
        total, first, second = exposure.moments(shape)
        centre = first / total
        variance = second / total - centre**2
        slope, bend = kept / shape + mean_log - centre, kept / shape**2 + variance
        # The error left after a step is about its square, so the last one needs no further pass.
        if bend > 0 and abs(step := slope / bend) < 1e-5 * shape:
            break
        low, high = (shape, high) if slope > 0 else (low, shape)
        if high < low * (1 + 1e-12):
            raise NoEstimate(NO_SPREAD if high > 1e3 else NO_TREND)
        # The slope is nearly linear in 1 / shape, so Newton's step is taken there.
        inverse = 1 / shape - slope / (bend * shape**2) if bend > 0 else 0
        shape = 1 / inverse if 1 / high < inverse < 1 / low else min(math.sqrt(low * high), 10 * shape)
    else:
        raise NoEstimate(NO_TREND)
    log_rate = math.log(failures / total) - step * centre - step**2 * variance / 2
    shape += step
    value = failures * (math.log(shape / exposure.longest) + log_rate + (shape - 1) * mean_log - 1)
    # At this reference age the two coordinates are uncorrelated.
    covariance = np.array([[1 / (failures * bend * shape**2), 0], [0, 1 / failures]])
    point = np.array([math.log(shape), log_rate + shape * centre])
    return Family("weibull", exposure.longest * math.exp(centre)), Optimum(point, value, covariance)


def first_guess(data: LifeData, mean_log: float) -> float:
    if len(data.time) > 8 * BLOCK:
        try:
            return math.exp(fit_weibull(data.rows(slice(None, None, len(data.time) // BLOCK)))[1].point[0])
        except NoEstimate:
            pass  # the sample holds too few of the failures
    return min(max(1.5 / max(-mean_log, 1e-6), 0.1), 1e6)


def with_intervals(data: LifeData, exposure: Exposure) -> tuple[Family, Optimum]:
    """Climbs in log shape and the log cumulative hazard at the failures' typical age."""
    rows = data.failure_rows
    count, upper, lower = data.count[rows], data.time[rows], data.lower[rows]
    middles = np.log(np.where(np.isnan(lower), upper, (lower + upper) / 2) / exposure.longest)
    centre = float(middles @ count) / data.failures
    reference, exact = exposure.longest * math.exp(centre), np.isnan(lower)
    exact_count, exact_logs = count[exact].sum(), (middles[exact] - centre) @ count[exact]
    spread = math.sqrt((middles - centre) ** 2 @ count / data.failures)
    count, upper, lower = count[~exact], upper[~exact], lower[~exact]
    logs = np.log(upper / reference)
    with np.errstate(divide="ignore"):
        widths = np.log1p((upper - lower) / lower)
    # Where the lower age is zero, so is the hazard that this multiplies.
    finite_widths = np.where(lower > 0, widths, 0)
    square_widths = finite_widths * (2 * logs - finite_widths)
    exposure.logs -= centre

    def slopes(point: Floats) -> Slopes:
        shape, rate = np.exp(point)
        total, first, second = (rate * moment for moment in exposure.moments(shape))
        at_upper = np.exp(np.minimum(point[1] + shape * logs, 200))
        gap = at_upper * -np.expm1(-shape * widths)
        at_lower = at_upper - gap
        gap_first = gap * logs + at_lower * finite_widths
        gap_second = gap * logs**2 + at_lower * square_widths
        chance = -np.expm1(-gap)
        pull = count * (1 - chance) / chance
        give = pull / chance
        value = np.log(chance) @ count - total + exact_count * (point.sum() - math.log(reference))
        by_rate = exact_count - total + pull @ gap
        by_shape = shape * (exact_logs - first + pull @ gap_first)
        cross = shape * (pull @ gap_first - first - (give * gap) @ gap_first)
        shape_bend = by_shape + shape**2 * (pull @ gap_second - second - (give * gap_first) @ gap_first)
        hessian = np.array([[shape_bend, cross], [cross, by_rate - exact_count - (give * gap) @ gap]])
        return value + (shape - 1) * exact_logs, np.array([by_shape + exact_count, by_rate]), hessian

    shape = min(1 / max(spread, 0.05), 30 / max(-centre, 1e-9))
    # Units that failed within an interval ran about half of it.
    run = exposure.moments(shape)[0] + count @ (np.exp(shape * logs) * -np.expm1(-shape * widths)) / 2
    if (peak := newton_maximise(slopes, np.log([shape, data.failures / run]))) is None:
        raise NoEstimate(NO_TREND)
    return Family("weibull", reference), peak


def exact_draws(data: LifeData, peak: Optimum, count: int, random: np.random.Generator) -> Weibull:
    """From the posterior under a prior flat in log shape and log scale, whose bounds hold even for few failures.

    The shape is drawn from its marginal on a grid. Given the shape, the rate has a gamma distribution.
    """
    failures, rows, longest = data.failures, data.failure_rows, data.time.max()
    ages, weights = data.time, data.count
    entries, entered = pooled(data.entry, data.count, 2000)
    if len(ages) > 2000:
        ages, weights = pooled(ages, weights, 2000)
    logs, weights = np.log(np.r_[ages, entries] / longest), np.r_[weights, -entered]
    reach = np.sqrt(peak.covariance[0, 0])
    # Below a shape of 0.05 the scale overflows.
    lowest = max(peak.point[0] - 8 * reach, min(np.log(0.05), peak.point[0] - 0.5))
    grid = np.linspace(lowest, peak.point[0] + min(5 * reach, 4), 96)
    log_totals = np.log(np.maximum(np.exp(np.exp(grid)[:, None] * logs) @ weights, 1e-300))
    sum_logs = np.log(data.time[rows] / longest) @ data.count[rows]
    # With one failure that prior gives no proper posterior, and the power is held at one.
    density = max(failures - 1, 1) * grid + np.exp(grid) * sum_logs - failures * log_totals
    density = np.exp(density - density.max())
    cumulative = np.r_[0, np.cumsum(density[1:] + density[:-1])]
    log_shapes = np.interp(random.random(count) * cumulative[-1], cumulative, grid)
    shapes = np.exp(log_shapes)
    log_rates = np.log(random.gamma(failures, size=count)) - np.interp(shapes, np.exp(grid), log_totals)
    return Weibull(shapes, longest * np.exp(np.minimum(-log_rates / shapes, 500)))
