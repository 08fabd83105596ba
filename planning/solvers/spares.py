"""Simulates a fleet's removals day by day, and finds the stock of spares that covers the shop's turnaround."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.life import Weibull
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

__all__ = ["Demand", "band", "by_period", "estimate_drift", "fill_rates", "simulate"]

UNITS_AT_ONCE = 200_000
MOST_REMOVALS = 100_000_000
MOST_DRIFT = 0.8
DRIFT_SIGNIFICANCE = 0.05
# A position that needs more than this many units a day has lives too short to be believed.
MOST_RENEWALS_A_DAY = 20
# A band may hold this much less than it claims.
BAND_SHORTFALL = 0.02


@dataclass(frozen=True)
class Demand:
    """Simulated removals, each as futures by days.

    Attributes:
        failures: Of units that failed.
        planned: Of units that reached a limit or a plan.
        other: Those that renew nothing, such as NFF.
    """

    failures: Any
    planned: Any
    other: Any

    @property
    def total(self) -> Any:
        """Removals of every kind."""
        return self.failures + self.planned + self.other


def _usage_left(model: Weibull, future: Any, age: Any, random: np.random.Generator) -> Floats:
    """A draw of the usage to failure for each unit, from H(age + left) = H(age) + a standard exponential."""
    shape = model.shape[future]
    scale = model.scale[future]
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
    """Simulate a fleet's removals as a renewal process: a unit that comes off is replaced by a renewed one.

    Args:
        ages: Of the installed units.
        daily_usage: Of each of those units.
        life: A Weibull with array parameters, as from `LifeFit.draws`. Each draw gives one future.
        days: The length of a future.
        limit: The age at which every unit comes off, whatever else is planned.
        other_rate: Removals that renew nothing, such as NFF, for each unit of usage.
        drift: The standard deviation of the logarithm of the pace at which a future runs.
        soft_life: Draws the age of scheduled removals that follow no fixed limit.
        planned_remaining: Under another policy, the usage after which each installed unit comes off unless it fails
            first. NaN for no plan.
        renewal_lives: A sample of the usage at which later units come off under that policy, in place of `life`.
        renewal_failed: Which of those were failures.
        seed: Of the futures.
        progress: Is called with the share that is done.

    Returns:
        The removals on each day of each future.

    Raises:
        InputError: Lives are so short that the removals are too many to simulate.
    """
    random = np.random.default_rng(seed)
    futures = len(life.shape)
    pace = random.lognormal(-(drift**2) / 2, drift, futures)
    failures, planned = np.zeros((2, futures * days), dtype=np.int64)
    due = np.maximum(np.fmin(limit - ages, np.nan if planned_remaining is None else planned_remaining), 0)
    flown = np.flatnonzero(daily_usage > 0)
    step = max(UNITS_AT_ONCE // max(len(ages), 1), 1)
    simulated = 0
    for first in range(0, futures, step):
        batch = np.arange(first, min(first + step, futures))
        future = np.repeat(batch, len(flown))
        unit = np.tile(flown, len(batch))
        rate = daily_usage[unit] * pace[future]
        age = ages[unit]
        plan = due[unit]
        day = np.zeros(len(unit))
        renewed = False
        cells = []
        while len(future):
            progress(first / futures)
            if renewed and renewal_lives is not None:
                picks = random.integers(len(renewal_lives), size=len(future))
                left = renewal_lives[picks]
                failed = (left < plan) & (False if renewal_failed is None else renewal_failed[picks])
            else:
                if soft_life:
                    plan = np.minimum(plan, _usage_left(soft_life, future, age, random))
                left = _usage_left(life, future, age, random)
                failed = left < plan
            day = day + np.minimum(left, plan) / rate
            within = day < days
            future = future[within]
            rate = rate[within]
            day = day[within]
            failed = failed[within]
            # Each day of each future has two cells, for planned removals and for failures.
            cells.append(2 * (future * days + day.astype(int)) + failed)
            renewed = True
            age = np.zeros(len(future))
            plan = np.full(len(future), limit)
            simulated += len(future)
            if simulated > MOST_REMOVALS or len(cells) > MOST_RENEWALS_A_DAY * days:
                raise InputError("Lives are too short for so long a forecast. Check the ages and the interval's unit.")
        if cells:
            counts = np.bincount(np.concatenate(cells), minlength=2 * futures * days)
            planned += counts[::2]
            failures += counts[1::2]
    other = random.poisson((other_rate * pace)[:, None] * daily_usage.sum(), (futures, days))
    return Demand(failures.reshape(futures, days), planned.reshape(futures, days), other)


def fill_rates(removals: Any, turnaround: int) -> Floats:
    """The share of removals that find a spare on the shelf, when each is replaced one for one (Sherbrooke, 2004).

    Args:
        removals: Futures by days.
        turnaround: The days until a removed unit is back. The first such days only fill the shop, and are not judged.

    Returns:
        The share for stocks of 0, 1, 2 and so on, until it is 1.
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
    """Sum daily removals over periods.

    Args:
        removals: Futures by days.
        edges: The days, counted from 0, at which periods begin and end.

    Returns:
        Futures by periods.
    """
    return np.diff(np.cumsum(np.pad(removals, ((0, 0), (1, 0))), 1)[:, edges])


def band(counts: Any, confidence: float) -> Any:
    """The whole numbers that hold closest to a given share of the futures.

    Plain quantiles of a small count hold far more than they claim, since both ends are included.

    Args:
        counts: Futures by periods.
        confidence: The share, such as 0.9.

    Returns:
        Two rows, low and high, with a column for each period.
    """
    found = []
    for column in counts.T:
        low, high = np.quantile(column, [0.5 - confidence / 2, 0.5 + confidence / 2], method="inverted_cdf")
        options = [(start, stop) for start in (low, low + 1) for stop in (high, high - 1) if start <= stop]
        held = np.array([np.mean((column >= start) & (column <= stop)) for start, stop in options])
        # Never much less than claimed.
        miss = np.where(held < confidence - BAND_SHORTFALL, np.inf, np.abs(held - confidence))
        found.append(options[miss.argmin()])
    return np.array(found).T


def estimate_drift(tests: list[tuple[Any, float]]) -> float:
    """How far earlier forecasts erred beyond their own spread: the `drift` for `simulate`.

    Its square is the mean squared error in the logarithm of the total, less the variance that was forecast.

    Args:
        tests: For each earlier forecast, its futures' totals and the outcome.

    Returns:
        The drift. Zero unless a χ² test finds the errors significant, so that a sound model keeps its narrow bands.
    """
    if not tests:
        return 0.0
    squared_errors = np.array([np.log((actual + 1) / (totals.mean() + 1)) ** 2 for totals, actual in tests])
    variances = np.array([(totals.var() + 0.25) / (totals.mean() + 1) ** 2 for totals, _ in tests])
    if special.chdtrc(len(tests), (squared_errors / variances).sum()) > DRIFT_SIGNIFICANCE:
        return 0.0
    return float(np.sqrt(np.clip(np.mean(squared_errors - variances), 0, MOST_DRIFT**2)))
