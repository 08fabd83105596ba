"""The spares to own of many parts together, for a budget or for a fill rate (Sherbrooke, 2004, chapter 2).

The units of a part that are away, in the shop or on order, are its pipeline X. With s spares the expected backorders
are E[(X − s)⁺], and the share of removals that find a spare is E[X; X ≤ s] ÷ E[X], which is P(X < s) for Poisson X.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytics.methods.demand.counts import count_cdf
from analytics.methods.demand.panel import MONTH_DAYS
from fleet.common.arrays import Floats
from fleet.common.errors import InputError
from planning.solvers.knapsack import Packing, solve_knapsack

__all__ = ["Purchases", "Resupply", "StockCurve", "StockProblem", "chance_of_running_out", "stock_curve"]

# A curve goes on until this share of removals is left unfilled.
NEGLIGIBLE = 1e-6
MOST_SPARES = 100_000
FUTURES = 500


@dataclass(frozen=True)
class Resupply:
    """How a removed unit is made good.

    Attributes:
        turnaround: The mean days until a repaired unit is back on the shelf.
        scrap: The share of units that never come back.
        lead_time: The days until the unit that is bought for a scrapped one arrives.
    """

    turnaround: float
    scrap: float = 0.0
    lead_time: float = 0.0

    def pipeline(self, monthly: Floats) -> Floats:
        """The mean units away in the middle of each month (Palm's theorem). Earlier months are like the mean one."""
        ends = np.arange(len(monthly) + 1)
        totals = np.append(0, np.cumsum(monthly))

        def removed_by(months: Any) -> Floats:
            return np.interp(months, ends, totals) + np.minimum(months, 0) * np.mean(monthly)

        middles = ends[1:] - 0.5
        repaired = removed_by(middles) - removed_by(middles - self.turnaround / MONTH_DAYS)
        bought = removed_by(middles) - removed_by(middles - self.lead_time / MONTH_DAYS)
        return (1 - self.scrap) * repaired + self.scrap * bought


class StockCurve(NamedTuple):
    """One part's backorders and fill rate with 0, 1, 2 and more spares, and its removals in all."""

    backorders: Floats
    fill_rates: Floats
    demand: float

    def spares_for(self, fill_rate: float) -> int:
        """The least stock that reaches it."""
        return min(int(np.searchsorted(self.fill_rates, fill_rate)), len(self.fill_rates) - 1)

    def at(self, spares: int) -> tuple[float, float]:
        """The backorders and the fill rate."""
        place = min(spares, len(self.fill_rates) - 1)
        return float(self.backorders[place]), float(self.fill_rates[place])


def stock_curve(
    pipeline: ArrayLike, demand: ArrayLike = 1.0, dispersion: float = 1.0, level_variance: float = 0.0
) -> StockCurve:
    """What each stock of one part achieves, averaged over periods.

    Args:
        pipeline: The mean units away, in each period.
        demand: The removals in each period.
        dispersion: A pipeline with mean m has the variance dispersion × m + level_variance × m².
        level_variance: See `dispersion`. The defaults give Poisson.

    Raises:
        InputError: The pipeline is too long to tabulate.
    """
    means, removals = np.broadcast_arrays(np.atleast_1d(pipeline), demand)
    if not removals.any():
        return StockCurve(np.zeros(1), np.ones(1), 0.0)
    # Even with no turnaround, a removal needs one spare.
    means = np.maximum(means, 1e-7)[:, None]
    variances = dispersion * means + level_variance * means**2
    size = int(means.max() + 6 * np.sqrt(variances.max())) + 6
    while size < MOST_SPARES:
        at_most = count_cdf(np.arange(size), means, variances)
        filled = (np.arange(size) * np.diff(at_most, prepend=0)).cumsum(1) / means
        fill_rates = np.minimum(removals @ filled / removals.sum(), 1)
        if fill_rates[-1] >= 1 - NEGLIGIBLE:
            # Each further spare takes away P(X > s) backorders.
            backorders = means.mean() - np.append(0, (1 - at_most).mean(0).cumsum())
            size = int(np.argmax(fill_rates >= 1 - NEGLIGIBLE)) + 1
            return StockCurve(np.maximum(backorders[:size], 0), fill_rates[:size], float(removals.sum()))
        size *= 2
    raise InputError("Too many units would be away at once to plan for. Check the turnaround.")


class Purchases(NamedTuple):
    """Spares in the order of buying: the part of each, and the fleet's figures once it has been bought."""

    parts: Any
    investment: Floats
    backorders: Floats
    fill_rate: Floats


class StockProblem:
    """Parts with their curves, prices above zero, and the spares that are already held. Those cost nothing more."""

    def __init__(self, curves: Sequence[StockCurve], prices: ArrayLike, held: ArrayLike = 0) -> None:
        self.curves = curves
        self.prices = np.asarray(prices, dtype=float)
        self.held = np.broadcast_to(held, len(curves)).astype(int)
        self.demand = max(sum(curve.demand for curve in curves), 1e-300)
        # For each part, with 0, 1, 2 and more spares bought.
        self._backorders = []
        self._unfilled = []
        self._costs = []
        for curve, price, spares in zip(curves, self.prices, self.held, strict=True):
            first = min(spares, len(curve.backorders) - 1)
            self._backorders.append(curve.backorders[first:])
            self._unfilled.append((1 - curve.fill_rates[first:]) * curve.demand / self.demand)
            self._costs.append(price * np.arange(len(curve.backorders) - first))

    def figures(self, spares: ArrayLike) -> tuple[float, float, float]:
        """The investment, the backorders and the fill rate of a stock that includes what is held."""
        spares = np.asarray(spares)
        backorders, fill_rates = np.array([curve.at(own) for curve, own in zip(self.curves, spares, strict=True)]).T
        unfilled = (1 - fill_rates) @ [curve.demand for curve in self.curves] / self.demand
        return float(self.prices @ (spares - self.held)), float(backorders.sum()), float(1 - unfilled)

    def marginal_analysis(self) -> Purchases:
        """Always buy the spare that takes away most backorders for its price. Each stock is the best for its cost."""
        parts = np.repeat(np.arange(len(self.curves)), [len(costs) - 1 for costs in self._costs])
        relief = -np.concatenate([np.diff(backorders) for backorders in self._backorders])
        filled = -np.concatenate([np.diff(unfilled) for unfilled in self._unfilled])
        order = np.argsort(-relief / self.prices[parts], kind="stable")
        _, backorders, fill_rate = self.figures(self.held)
        return Purchases(
            parts[order],
            self.prices[parts[order]].cumsum(),
            backorders - relief[order].cumsum(),
            fill_rate + filled[order].cumsum(),
        )

    def for_budget(self, budget: float) -> Packing:
        """The stock with the fewest backorders that the budget buys."""
        bought, proven = solve_knapsack(self._backorders, self._costs, budget)
        return Packing(self.held + bought, proven)

    def for_fill_rate(self, fill_rate: float) -> Packing:
        """The cheapest stock with which that share of all the parts' removals find a spare."""
        bought, proven = solve_knapsack(self._costs, self._unfilled, 1 - fill_rate)
        return Packing(self.held + bought, proven)

    def each_to(self, fill_rate: float) -> Any:
        """The stock that holds every part to that fill rate."""
        return np.maximum([curve.spares_for(fill_rate) for curve in self.curves], self.held)


def chance_of_running_out(
    held: int,
    daily: Floats,
    days_ago: ArrayLike,
    resupply: Resupply,
    *,
    dispersion: float = 1.0,
    level_variance: float = 0.0,
    seed: int = 0,
) -> float:
    """The simulated chance that some removal in a period finds no spare.

    Args:
        held: The spares that are owned, on the shelf or away.
        daily: The removals expected on each day of the period.
        days_ago: Of past removals, whose units may still be away.
        resupply: Its times are taken as fixed.
        dispersion: As in `stock_curve`.
        level_variance: As in `stock_curve`.
        seed: Of the simulation.
    """
    turnaround = max(round(resupply.turnaround), 1)
    lead_time = max(round(resupply.lead_time), 1) if resupply.scrap else 1
    before = max(turnaround, lead_time)
    past = np.bincount(np.asarray(days_ago, dtype=int), minlength=before)[:before][::-1]
    total = daily.sum()
    if count_cdf(held - past.sum(), total, dispersion * total + level_variance * total**2) > 1 - 1 / FUTURES:
        return 0.0
    random = np.random.default_rng(seed)
    coming = _simulate_removals(daily, dispersion, level_variance, random)
    # A future with no removal cannot run out.
    coming = coming[coming.any(1)]
    removals = np.hstack([np.tile(past, (len(coming), 1)), coming])

    def away(counts: Any, days: int) -> Any:
        sums = counts.cumsum(1)
        return sums[:, before:] - sums[:, before - days : -days]

    pipeline = away(removals, turnaround)
    if resupply.scrap:
        scrapped = random.binomial(removals, resupply.scrap)
        pipeline += away(scrapped, lead_time) - away(scrapped, turnaround)
    return float(((pipeline > held) & (coming > 0)).any(1).sum() / FUTURES)


def _simulate_removals(daily: Floats, dispersion: float, level_variance: float, random: np.random.Generator) -> Any:
    """Futures by days. A negative binomial count is a Poisson number of logarithmic batches (Quenouille, 1949)."""
    if not daily.any():
        return np.zeros((FUTURES, len(daily)), dtype=int)
    levels = random.gamma(1 / level_variance, level_variance, FUTURES) if level_variance > 0 else np.ones(FUTURES)
    excess = max(dispersion - 1, 1e-9)
    batches = random.poisson(levels * daily.sum() * np.log1p(excess) / excess)
    days = random.choice(len(daily), batches.sum(), p=daily / daily.sum())
    sizes = random.logseries(excess / (1 + excess), len(days))
    cells = np.repeat(np.arange(FUTURES), batches) * len(daily) + days
    return np.bincount(cells, sizes, FUTURES * len(daily)).astype(int).reshape(FUTURES, -1)
