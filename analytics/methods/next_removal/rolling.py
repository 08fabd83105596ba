"""Every model's prediction of every interval, each made from what was known when that interval began."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from analytics.methods import life
from analytics.methods.next_removal.pooled import Pooled, fit_pooled
from analytics.methods.next_removal.series import arma, fenced, linear_svr
from fleet.common.arrays import Floats
from fleet.common.stopwatch import timed

__all__ = ["MODELS", "ErrorMetrics", "Intervals", "RollingPredictions", "metrics", "predict", "remaining"]

# The first is `chosen` until the backtest has something to say.
MODELS = ("pooled", "life_usage", "life_median", "arma", "svr")
FEWEST_REMOVALS = 5
# A series is remembered this far back.
MEMORY = 50
# The fleet's models are fitted again once its records have grown by this share.
REFIT_GROWTH = 1.05
TAIL = 0.05


@dataclass(frozen=True)
class Intervals:
    """A fleet's times between removals, one to a row.

    Attributes:
        series: The aircraft, or aircraft and position, numbered from 0.
        usage: The length of the interval.
        removed: False for a suspension.
        began: On one clock for the whole fleet.
        ended: Later than `began`. If it is infinite, the interval is to be predicted, and no more.
    """

    series: Any
    usage: Floats
    removed: Any
    began: Floats
    ended: Floats


@dataclass(frozen=True)
class RollingPredictions:
    """What `predict` gives. Every array has an item for each interval."""

    # By model, and also "chosen", "lower", "upper", "predictor", "support" and "resistance". NaN where there is none.
    values: dict[str, Floats]
    # Which intervals count in the backtest, and the model that `chosen` followed for each interval.
    scored: Any
    choice: Any


class ErrorMetrics(TypedDict):
    """The mean error, mean absolute error, mean squared error, its root, and the mean absolute error in per cent."""

    me: float | None
    mae: float | None
    mse: float | None
    rmse: float | None
    mape: float | None


class _IntervalHistories:
    """Each series' intervals in the order in which they ended."""

    def __init__(self, data: Intervals, rows: Any) -> None:
        self.data = data
        clock = np.unique(np.r_[data.began, data.ended])
        self.clock = clock
        self.step = len(clock) + 1
        keys = data.series[rows] * self.step + np.searchsorted(clock, data.ended[rows], "right")
        order = np.argsort(keys, kind="stable")
        self.rows = rows[order]
        self.keys = keys[order]

    def span(self, series: Any, by: Any) -> tuple[Any, Any]:
        """Where in `rows` a series starts, and where those that had ended by that time stop."""
        stop = np.searchsorted(self.keys, series * self.step + np.searchsorted(self.clock, by, "right"), "right")
        return np.searchsorted(self.keys, series * self.step), stop

    def past(self, series: Any, by: Any) -> Floats:
        """A row for each series, of the latest intervals that had ended by that time, padded with NaN."""
        start, stop = self.span(series, by)
        width = min(max((stop - start).max(initial=0), 1), MEMORY)
        places = stop[:, None] + np.arange(-width, 0)
        return np.r_[self.data.usage[self.rows], np.nan][np.where(places >= start[:, None], places, -1)]

    def total(self, values: Floats, series: Any, by: Any) -> Floats:
        """For each series, the sum of `values` over the intervals that had ended by that time."""
        start, stop = self.span(series, by)
        # Later intervals stay out of the running sum, so that not even their rounding reaches a prediction.
        sums = np.r_[0, np.cumsum(np.where(self.data.ended <= np.max(by), values, 0)[self.rows])]
        return sums[stop] - sums[start]


def _refit_times(data: Intervals) -> list[float]:
    """The times at which the fleet's models are fitted afresh."""
    times = np.unique(data.began)
    known = np.searchsorted(np.sort(data.ended[data.removed]), times, "right")
    found = []
    last = 0
    for time, count in zip(times.tolist(), known.tolist(), strict=True):
        if count >= max(last * REFIT_GROWTH, FEWEST_REMOVALS) or (count >= FEWEST_REMOVALS and time == times[-1]):
            found.append(time)
            last = count
    return found


def _known_at(data: Intervals, origin: float) -> tuple[Any, Floats, Any]:
    """The series, usage and outcome of the intervals begun by then.

    Those under way are suspensions, since leaving them out would make life look short.
    """
    over = data.ended <= origin
    running = (data.began < origin) & ~over
    rate = data.usage[over].sum() / (data.ended - data.began)[over].sum()
    usage = np.where(over, data.usage, rate * (origin - data.began))
    return data.series[over | running], usage[over | running], (data.removed & over)[over | running]


def _life_points(usage: Floats, removed: Any) -> tuple[float, float]:
    """The Weibull scale, which is the life-usage prediction of Baptista et al. (2016), and the median."""
    try:
        model = life.fit(usage, removed).distribution
    except life.NoEstimate:
        return float(usage[removed].mean()), float(np.median(usage[removed]))
    return model.scale, model.quantile(0.5)


def predict(
    data: Intervals, history: int = 3, adjusted: bool = False, progress: Callable[[float], None] = lambda share: None
) -> RollingPredictions:
    """Predict each interval by every one of MODELS, using only what was known when it began.

    The SVR's input is d = w × the series' own mean + (1 − w) × the mean of the other series' means, with
    w = 2 / (1 + e^−p) − 1 after p removals (Baptista et al., 2016, eq. 7–9, where eq. 9 prints a sum for that mean).
    The "chosen" prediction follows the model with the least absolute error so far.

    Args:
        data: The fleet's intervals.
        history: An interval is scored if it follows at least this many removals of its own series.
        adjusted: Allow for skewness in the fence that keeps outliers out of the means.
        progress: Is called with the share that is done.

    Returns:
        The predictions, which are NaN until the fleet has had five removals.
    """
    removals = _IntervalHistories(data, np.flatnonzero(data.removed))
    everything = _IntervalHistories(data, np.flatnonzero(np.isfinite(data.ended)))
    past = removals.past(data.series, data.began)
    start, stop = removals.span(data.series, data.began)
    count = stop - start
    every_series = np.arange(data.series.max() + 1)
    own_mean, support, resistance = fenced(past, adjusted)
    own_weight = 2 / (1 + np.exp(-count)) - 1
    values = {name: np.full(len(count), np.nan) for name in (*MODELS, "lower", "upper", "predictor")}
    values |= {"support": support, "resistance": resistance}
    with timed("ARMA"):
        values["arma"] = arma(past)
    # A series' fenced mean just after each of its removals.
    mean_after = np.r_[
        fenced(removals.past(data.series[removals.rows], data.ended[removals.rows]), adjusted)[0], np.nan
    ]

    times = _refit_times(data)
    for index, (origin, following) in enumerate(zip(times, [*times[1:], np.inf], strict=False)):
        progress(index / len(times))
        now = np.flatnonzero((data.began >= origin) & (data.began < following))
        series, usage, removed = _known_at(data, origin)
        with timed("Life usage"):
            values["life_usage"][now], values["life_median"][now] = _life_points(usage, removed)

        with timed("Pooled"):
            model = fit_pooled(series, usage, removed)
            hazard = everything.total(model.hazard(data.usage), data.series[now], data.began[now])
            for name, share in (("lower", TAIL), ("pooled", 0.5), ("upper", 1 - TAIL)):
                values[name][now] = model.quantile(share, count[now], hazard)

        first, last = removals.span(every_series, origin)
        means = mean_after[np.where(last > first, last - 1, -1)]
        mean_at_origin = means[data.series[now]]
        peers = np.isfinite(means).sum() - np.isfinite(mean_at_origin)
        others_mean = np.where(
            peers > 0, (np.nansum(means) - np.nan_to_num(mean_at_origin)) / np.maximum(peers, 1), own_mean[now]
        )
        blend = own_weight[now] * np.nan_to_num(own_mean[now]) + (1 - own_weight[now]) * others_mean
        values["predictor"][now] = np.fmin(np.fmax(blend, support[now]), resistance[now])
        training = data.removed & (data.ended <= origin) & np.isfinite(values["predictor"])
        values["svr"][now] = values["predictor"][now]
        if training.sum() >= FEWEST_REMOVALS:
            with timed("SVR"):
                line = linear_svr(values["predictor"][training], data.usage[training])
                values["svr"][now] = line.at(values["predictor"][now])

    values["arma"] = np.where(count > 0, values["arma"], values["life_median"])
    table = np.array([values[name] for name in MODELS])
    scored = data.removed & (count >= history) & np.isfinite(table).all(0)
    order = np.flatnonzero(scored)[np.argsort(data.ended[scored], kind="stable")]
    error_so_far = np.c_[np.zeros(len(MODELS)), np.cumsum(np.abs(table[:, order] - data.usage[order]), 1)]
    choice = error_so_far.argmin(0)[np.searchsorted(data.ended[order], data.began, "right")]
    values["chosen"] = table[choice, np.arange(len(count))]
    return RollingPredictions(values, scored, choice)


def metrics(predicted: Floats, actual: Floats) -> ErrorMetrics:
    """Score predictions. An error is the predicted value less the actual.

    Args:
        predicted: The predictions.
        actual: The outcomes, above zero.

    Returns:
        The five measures, which are all None if there is nothing to score.
    """
    if not len(actual):
        return {"me": None, "mae": None, "mse": None, "rmse": None, "mape": None}
    error = predicted - actual
    mean_square = float(np.mean(error**2))
    return {
        "me": error.mean(),
        "mae": np.abs(error).mean(),
        "mse": mean_square,
        "rmse": mean_square**0.5,
        "mape": 100 * np.abs(error / actual).mean(),
    }


def remaining(model: Pooled, series: Any, usage: Floats, removed: Any, on: Any, survived: Floats) -> Floats:
    """The usage left to installed units, under the pooled model.

    Args:
        model: From `fit_pooled`.
        series: The series of each interval in the history, which includes the installed units' present intervals.
        usage: The length of each of those intervals.
        removed: Whether a removal ended each.
        on: The series of each installed unit.
        survived: The usage that each installed unit has run so far.

    Returns:
        Three rows, the 5%, 50% and 95% points, with a column for each installed unit.
    """
    size = max(series.max(), on.max(initial=0)) + 1
    removals = np.bincount(series, removed, size)[on]
    hazard = np.bincount(series, model.hazard(usage), size)[on]
    return np.array([model.quantile(share, removals, hazard, survived) - survived for share in (TAIL, 0.5, 1 - TAIL)])
