"""Simulates a fleet's removals day by day, and finds the stock of spares that covers the shop's turnaround."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.life import Weibull
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

UNITS_AT_ONCE = 200_000
MOST_REMOVALS = 100_000_000
MOST_DRIFT = 0.8


@dataclass(frozen=True)
class Demand:
    """Removals, as futures by days."""

    failures: Any
    planned: Any
    other: Any

    @property
    def total(self) -> Any:
        return self.failures + self.planned + self.other


def usage_left(model: Weibull, future: Any, age: Any, random: np.random.Generator) -> Floats:
    shape, scale = model.shape[future], model.scale[future]
    with np.errstate(over="ignore", invalid="ignore"):
        left = scale * ((age / scale) ** shape + random.standard_exponential(len(future))) ** (1 / shape) - age
        # Far beyond any life that the model allows, the hazard overflows.
        return np.where(np.isinf((age / scale) ** shape), 0, np.maximum(left, 0))


def simulate(
    ages: Floats,
    daily_usage: Floats,
    life: Weibull,
    days: int,
    *,
    limit: float = np.inf,
    other_rate: Floats | float = 0.0,
    drift: float = 0.0,
    soft_life: Weibull | None = None,
    planned_remaining: Floats | None = None,
    renewal_lives: Floats | None = None,
    renewal_failed: Any = None,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> Demand:
    """One future for each of the parameter draws in `life`. A unit that comes off is replaced by a renewed one.

    `other_rate` counts removals per usage that renew nothing, such as NFF. `drift` is the spread, in logarithms, of
    the pace at which a future runs. `soft_life` draws the age of scheduled removals that follow no fixed limit.

    For another policy, `planned_remaining` is the usage after which each installed unit comes off unless it fails
    first (NaN for no plan). `renewal_lives` is a sample of the usage at which later units come off, in place of
    `life`, and `renewal_failed` says which of those were failures. `limit` always holds.
    """
    random, futures = np.random.default_rng(seed), len(life.shape)
    pace = random.lognormal(-(drift**2) / 2, drift, futures)
    failures, planned = np.zeros((2, futures * days), dtype=np.int64)
    due = np.maximum(np.fmin(limit - ages, np.nan if planned_remaining is None else planned_remaining), 0)
    flown, step, simulated = np.flatnonzero(daily_usage > 0), max(UNITS_AT_ONCE // max(len(ages), 1), 1), 0
    for first in range(0, futures, step):
        batch = np.arange(first, min(first + step, futures))
        future, unit = np.repeat(batch, len(flown)), np.tile(flown, len(batch))
        rate, age, plan, day = daily_usage[unit] * pace[future], ages[unit], due[unit], np.zeros(len(unit))
        renewed, cells = False, []
        while len(future):
            progress(first / futures)
            if renewed and renewal_lives is not None:
                picks = random.integers(len(renewal_lives), size=len(future))
                left = renewal_lives[picks]
                failed = (left < plan) & (False if renewal_failed is None else renewal_failed[picks])
            else:
                if soft_life:
                    plan = np.minimum(plan, usage_left(soft_life, future, age, random))
                left = usage_left(life, future, age, random)
                failed = left < plan
            day = day + np.minimum(left, plan) / rate
            within = day < days
            future, rate, day, failed = future[within], rate[within], day[within], failed[within]
            cells.append(2 * (future * days + day.astype(int)) + failed)
            renewed, age, plan = True, np.zeros(len(future)), np.full(len(future), limit)
            if (simulated := simulated + len(future)) > MOST_REMOVALS or len(cells) > 20 * days:
                raise InputError("Lives are too short for so long a forecast. Check the ages and the interval's unit.")
        if cells:
            counts = np.bincount(np.concatenate(cells), minlength=2 * futures * days)
            planned += counts[::2]
            failures += counts[1::2]
    other = random.poisson((other_rate * pace)[:, None] * daily_usage.sum(), (futures, days))
    return Demand(failures.reshape(futures, days), planned.reshape(futures, days), other)


def fill_rates(removals: Any, turnaround: int) -> Floats:
    """The share of removals that find a spare on the shelf, for stocks of 0, 1, 2 and so on, until it is 1.

    Each removed unit is back after `turnaround` days. The first such days only fill the shop, and are not judged.
    """
    sums = np.cumsum(np.pad(removals, ((0, 0), (1, 0))), 1)
    away = (sums[:, turnaround:-1] - sums[:, : removals.shape[1] - turnaround]).ravel()
    today = removals[:, turnaround:].ravel()
    if not today.any():
        return np.ones(1)
    # A day's removals need the next `today` spares after those that are away.
    size = int((away + today).max()) + 1
    needing = np.cumsum(np.bincount(away, minlength=size) - np.bincount(away + today, minlength=size))
    return np.r_[0, np.cumsum(needing[:-1])] / today.sum()


def by_period(removals: Any, edges: Any) -> Any:
    """Sums between days counted from the start."""
    return np.diff(np.cumsum(np.pad(removals, ((0, 0), (1, 0))), 1)[:, edges])


def band(counts: Any, confidence: float) -> Any:
    """For each column, the whole numbers low and high that hold closest to that share of the futures.

    Plain quantiles of a small count hold far more than they claim, since both ends are included.
    """
    found = []
    for column in counts.T:
        low, high = np.quantile(column, [0.5 - confidence / 2, 0.5 + confidence / 2], method="inverted_cdf")
        options = [(a, b) for a in (low, low + 1) for b in (high, high - 1) if a <= b]
        held = np.array([np.mean((column >= a) & (column <= b)) for a, b in options])
        # Never much less than claimed.
        miss = np.where(held < confidence - 0.02, np.inf, np.abs(held - confidence))
        found.append(options[miss.argmin()])
    return np.array(found).T


def drift_shown(tests: list[tuple[Any, float]]) -> float:
    """How far earlier forecasts erred beyond their own spread. Each test is the futures' totals and the outcome.

    Zero unless the errors are significant, so that a sound model keeps its narrow bands.
    """
    if not tests:
        return 0.0
    errors = np.array([np.log((actual + 1) / (totals.mean() + 1)) ** 2 for totals, actual in tests])
    spreads = np.array([(totals.var() + 0.25) / (totals.mean() + 1) ** 2 for totals, _ in tests])
    if special.chdtrc(len(tests), (errors / spreads).sum()) > 0.05:
        return 0.0
    return float(np.sqrt(np.clip(np.mean(errors - spreads), 0, MOST_DRIFT**2)))
