"""Every model's prediction of every interval, each made from what was known when that interval began."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.methods import life
from analytics.methods.next_removal.pooled import Pooled, fit_pooled
from analytics.methods.next_removal.series import arma, fenced, linear_svr
from fleet.common.arrays import Floats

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
    """`began` and `ended` are on one clock for the whole fleet, and each interval ends after it begins.

    `removed` is false for a suspension. An interval whose `ended` is infinite is to be predicted, and no more.
    """

    series: Any
    usage: Floats
    removed: Any
    began: Floats
    ended: Floats


@dataclass(frozen=True)
class RollingPredictions:
    # By model, and also "chosen", "lower", "upper", "predictor", "support" and "resistance". NaN where there is none.
    values: dict[str, Floats]
    # Which intervals count in the backtest, and the model that `chosen` followed for each interval.
    scored: Any
    choice: Any


class IntervalHistories:
    """Each series' intervals in the order in which they ended."""

    def __init__(self, data: Intervals, rows: Any) -> None:
        self.data = data
        clock = np.unique(np.r_[data.began, data.ended])
        self.clock, self.step = clock, len(clock) + 1
        keys = data.series[rows] * self.step + np.searchsorted(clock, data.ended[rows], "right")
        order = np.argsort(keys, kind="stable")
        self.rows, self.keys = rows[order], keys[order]

    def span(self, series: Any, by: Any) -> tuple[Any, Any]:
        """Where in `rows` a series starts, and where those that had ended by that time stop."""
        stop = np.searchsorted(self.keys, series * self.step + np.searchsorted(self.clock, by, "right"), "right")
        return np.searchsorted(self.keys, series * self.step), stop

    def past(self, series: Any, by: Any) -> Floats:
        start, stop = self.span(series, by)
        places = stop[:, None] + np.arange(-min(max((stop - start).max(initial=0), 1), MEMORY), 0)
        return np.r_[self.data.usage[self.rows], np.nan][np.where(places >= start[:, None], places, -1)]

    def total(self, values: Floats, series: Any, by: Any) -> Floats:
        start, stop = self.span(series, by)
        # Later intervals stay out of the running sum, so that not even their rounding reaches a prediction.
        sums = np.r_[0, np.cumsum(np.where(self.data.ended <= np.max(by), values, 0)[self.rows])]
        return sums[stop] - sums[start]


def origins(data: Intervals) -> list[float]:
    times = np.unique(data.began)
    known = np.searchsorted(np.sort(data.ended[data.removed]), times, "right")
    found, last = [], 0
    for time, count in zip(times.tolist(), known.tolist(), strict=True):
        if count >= max(last * REFIT_GROWTH, FEWEST_REMOVALS) or (count >= FEWEST_REMOVALS and time == times[-1]):
            found.append(time)
            last = count
    return found


def known_at(data: Intervals, origin: float) -> tuple[Any, Floats, Any]:
    """Series, usage and outcome. Leaving out the intervals then under way would make life look short."""
    over = data.ended <= origin
    running = (data.began < origin) & ~over
    rate = data.usage[over].sum() / (data.ended - data.began)[over].sum()
    usage = np.where(over, data.usage, rate * (origin - data.began))
    return data.series[over | running], usage[over | running], (data.removed & over)[over | running]


def life_points(usage: Floats, removed: Any) -> tuple[float, float]:
    """The Weibull scale, which the paper predicts, and the median."""
    try:
        model = life.fit(usage, removed).distribution
    except life.NoEstimate:
        return float(usage[removed].mean()), float(np.median(usage[removed]))
    return model.scale, model.quantile(0.5)


def predict(
    data: Intervals, history: int = 3, adjusted: bool = False, progress: Callable[[float], None] = lambda share: None
) -> RollingPredictions:
    """Intervals that follow at least `history` removals of their own series are scored."""
    removals, everything = (
        IntervalHistories(data, np.flatnonzero(data.removed)),
        IntervalHistories(data, np.flatnonzero(np.isfinite(data.ended))),
    )
    past = removals.past(data.series, data.began)
    start, stop = removals.span(data.series, data.began)
    count, every_series = stop - start, np.arange(data.series.max() + 1)
    own, support, resistance = fenced(past, adjusted)
    weight = 2 / (1 + np.exp(-count)) - 1
    values = {name: np.full(len(count), np.nan) for name in (*MODELS, "lower", "upper", "predictor")}
    values |= {"arma": arma(past), "support": support, "resistance": resistance}
    # A series' fenced mean just after each of its removals.
    after = np.r_[fenced(removals.past(data.series[removals.rows], data.ended[removals.rows]), adjusted)[0], np.nan]

    times = origins(data)
    for index, (origin, following) in enumerate(zip(times, [*times[1:], np.inf], strict=False)):
        progress(index / len(times))
        now = np.flatnonzero((data.began >= origin) & (data.began < following))
        series, usage, removed = known_at(data, origin)
        values["life_usage"][now], values["life_median"][now] = life_points(usage, removed)

        model = fit_pooled(series, usage, removed)
        hazard = everything.total(model.hazard(data.usage), data.series[now], data.began[now])
        for name, share in (("lower", TAIL), ("pooled", 0.5), ("upper", 1 - TAIL)):
            values[name][now] = model.quantile(share, count[now], hazard)

        first, last = removals.span(every_series, origin)
        means = after[np.where(last > first, last - 1, -1)]
        mine = means[data.series[now]]
        peers = np.isfinite(means).sum() - np.isfinite(mine)
        others = np.where(peers > 0, (np.nansum(means) - np.nan_to_num(mine)) / np.maximum(peers, 1), own[now])
        blend = weight[now] * np.nan_to_num(own[now]) + (1 - weight[now]) * others
        values["predictor"][now] = np.fmin(np.fmax(blend, support[now]), resistance[now])
        taught = data.removed & (data.ended <= origin) & np.isfinite(values["predictor"])
        values["svr"][now] = values["predictor"][now]
        if taught.sum() >= FEWEST_REMOVALS:
            values["svr"][now] = linear_svr(values["predictor"][taught], data.usage[taught]).at(
                values["predictor"][now]
            )

    values["arma"] = np.where(count > 0, values["arma"], values["life_median"])
    table = np.array([values[name] for name in MODELS])
    scored = data.removed & (count >= history) & np.isfinite(table).all(0)
    order = np.flatnonzero(scored)[np.argsort(data.ended[scored], kind="stable")]
    so_far = np.c_[np.zeros(len(MODELS)), np.cumsum(np.abs(table[:, order] - data.usage[order]), 1)]
    choice = so_far.argmin(0)[np.searchsorted(data.ended[order], data.began, "right")]
    values["chosen"] = table[choice, np.arange(len(count))]
    return RollingPredictions(values, scored, choice)


def metrics(predicted: Floats, actual: Floats) -> dict[str, float | None]:
    """Errors are predicted less actual, and MAPE is in per cent."""
    if not len(actual):
        return dict.fromkeys(("me", "mae", "mse", "rmse", "mape"))
    error = predicted - actual
    square = float(np.mean(error**2))
    found = {"me": error.mean(), "mae": np.abs(error).mean(), "mse": square, "rmse": square**0.5}
    return found | {"mape": 100 * np.abs(error / actual).mean()}


def remaining(model: Pooled, series: Any, usage: Floats, removed: Any, on: Any, survived: Floats) -> Floats:
    """The 5%, 50% and 95% points of the usage left to units that are `on` those series and have `survived`.

    The history includes those units' present stays.
    """
    size = max(series.max(), on.max(initial=0)) + 1
    removals, hazard = np.bincount(series, removed, size)[on], np.bincount(series, model.hazard(usage), size)[on]
    return np.array([model.quantile(share, removals, hazard, survived) - survived for share in (TAIL, 0.5, 1 - TAIL)])
