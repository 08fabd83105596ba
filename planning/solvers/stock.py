"""The spares to own of many parts together, for a budget or for a fill rate (Sherbrooke, 2004, chapter 2).

The units of a part that are away, in the shop or on order, are its pipeline X. With s spares the expected backorders
are E[(X − s)⁺]. A removal finds a spare if fewer than s units are ahead of it: those in the pipeline, and those before
it in its own lump (Feeney and Sherbrooke, 1966).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytics.methods.demand.counts import count_cdf, count_chances
from analytics.methods.demand.panel import MONTH_DAYS
from fleet.common.arrays import Floats
from fleet.common.errors import InputError
from planning.solvers.knapsack import Packing, solve_knapsack

__all__ = ["Purchases", "Resupply", "StockCurve", "StockProblem", "chance_of_running_out", "stock_curve"]

# A curve goes on until this share of removals is left unfilled.
NEGLIGIBLE = 1e-6
MOST_SPARES = 1_000_000
# Periods whose pipelines are within this share of each other are worked out as one.
ALIKE = 0.02
# The moments between two shipments at which the pipeline is taken.
PHASES = 6
FUTURES = 500
# Equally likely values of a standard normal.
NORMAL_POINTS = special.ndtri((np.arange(40) + 0.5) / 40)


@dataclass(frozen=True)
class Resupply:
    """How a removed unit is made good.

    Attributes:
        turnaround: The mean days until a repaired unit is back on the shelf.
        scrap: The share of units that never come back.
        lead_time: The days until the unit that is bought for a scrapped one arrives.
        shipment_gap: The days between the shop's shipments, if it sends units back together.
    """

    turnaround: float
    scrap: float = 0.0
    lead_time: float = 0.0
    shipment_gap: float = 0.0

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

    def phases(self) -> list["Resupply"]:
        """Its like at moments between two shipments. The pipeline grows from just after one until the next."""
        if not self.shipment_gap:
            return [self]
        waits = self.shipment_gap * ((np.arange(PHASES) + 0.5) / PHASES - 0.5)
        return [replace(self, turnaround=max(self.turnaround + wait, 0), shipment_gap=0) for wait in waits]

    def return_days(self, days: Floats) -> Floats:
        """When the units that came off on these days, in order, are made good. Scrap is spread evenly among them."""
        back = days + max(self.turnaround, 1)
        if gap := self.shipment_gap:
            back = np.maximum(np.round(back / gap) * gap, days + 1)
        is_scrapped = np.diff(np.floor(self.scrap * np.arange(len(days) + 1))) > 0
        return np.where(is_scrapped, days + self.lead_time, back)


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

    def with_uncertain_scale(self, deviation: float) -> "StockCurve":
        """The curve if all quantities are multiplied by a lognormal factor of mean 1.

        Its logarithm has this standard deviation. It stands for lumps that are larger than any yet seen.
        """
        if not (deviation and self.demand):
            return self
        # A large factor brings more of the removals, so they meet the size-biased lognormal.
        factors = np.exp(deviation * NORMAL_POINTS + deviation**2 / 2)
        stocks = np.arange(min(int(len(self.fill_rates) * factors[-1]) + 1, MOST_SPARES))
        coarse = _coarse_stocks(len(stocks))
        unscaled = coarse / factors[:, None]
        backorders, fill_rates = (
            np.interp(stocks, coarse, np.interp(unscaled, np.arange(len(values)), values).mean(0))
            for values in (self.backorders, self.fill_rates)
        )
        size = int(np.argmax(fill_rates >= min(1 - 10 * NEGLIGIBLE, fill_rates[-1]))) + 1
        return StockCurve(backorders[:size], fill_rates[:size], self.demand)


@lru_cache(maxsize=4096)
def _coarse_stocks(count: int) -> Any:
    """Of so many stocks: every small one, then steps of 3%, and the last."""
    return np.unique(np.minimum(np.r_[0, 1.03 ** np.arange(np.log(count) / np.log(1.03) + 1)], count - 1).astype(int))


def stock_curve(
    pipeline: ArrayLike,
    demand: ArrayLike = 1.0,
    dispersion: float = 1.0,
    level_variance: float = 0.0,
    *,
    split_lumps: bool = False,
) -> StockCurve:
    """What each stock of one part achieves, averaged over periods.

    Args:
        pipeline: The mean units away, in each period.
        demand: The removals in each period.
        dispersion: A pipeline with mean m has the variance dispersion × m + level_variance × m².
        level_variance: See `dispersion`. The defaults give Poisson.
        split_lumps: A lump takes the spares that there are. Otherwise it is filled wholly or not at all.

    Raises:
        InputError: The pipeline is too long to tabulate.
    """
    means, removals = np.broadcast_arrays(np.atleast_1d(pipeline), demand)
    if not removals.any():
        return StockCurve(np.zeros(1), np.ones(1), 0.0)
    # Even with no turnaround, a removal needs one spare.
    means = np.maximum(means, 1e-7)
    periods = np.unique(np.round(np.log(means) / ALIKE), return_inverse=True)[1]
    shares = np.bincount(periods) / len(periods)
    weights = np.bincount(periods, removals) / removals.sum()
    means = (np.bincount(periods, means) / np.bincount(periods))[:, None]
    variances = dispersion * means + level_variance * means**2
    # Removals are likelier when the level is high, so they meet a longer pipeline than the mean one.
    met = means * (1 + level_variance)
    # In a geometric lump of mean size μ the dispersion is 2μ − 1. The units before one have the mean μ − 1.
    before = (dispersion - 1) / 2
    ahead = met + before, dispersion * met + level_variance * means * met + before * (before + 1)
    size = int(ahead[0].max() + 8 * np.sqrt(ahead[1].max())) + 8
    while size < MOST_SPARES:
        chances = count_chances(size, means, variances)
        if split_lumps:
            filled = np.pad(count_chances(size - 1, *ahead), ((0, 0), (1, 0)))
        else:
            filled = np.arange(size) * chances / means
        fill_rates = np.minimum((weights @ filled).cumsum(), 1)
        if fill_rates[-1] >= 1 - NEGLIGIBLE:
            # Each further spare takes away P(X > s) backorders.
            backorders = shares @ means[:, 0] - np.append(0, (1 - (shares @ chances).cumsum()).cumsum())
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

    def _solve(self, values: list[Floats], weights: list[Floats], capacity: float, exact: bool) -> Packing:
        if exact:
            bought, proven = solve_knapsack(values, weights, capacity)
            return Packing(self.held + bought, proven)
        stocks = [_coarse_stocks(len(own)) for own in values]
        values, weights = ([own[few] for own, few in zip(each, stocks, strict=True)] for each in (values, weights))
        choices = solve_knapsack(values, weights, capacity, exact=False).choices
        return Packing(self.held + [few[choice] for few, choice in zip(stocks, choices, strict=True)], False)

    def for_budget(self, budget: float, *, exact: bool = True) -> Packing:
        """The stock with the fewest backorders that the budget buys. Without `exact`, one near it is found quickly."""
        return self._solve(self._backorders, self._costs, budget, exact)

    def for_fill_rate(self, fill_rate: float, *, exact: bool = True) -> Packing:
        """The cheapest stock with which that share of all the parts' removals find a spare. `exact` is as above."""
        return self._solve(self._costs, self._unfilled, 1 - fill_rate, exact)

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
