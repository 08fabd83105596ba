from itertools import product

import numpy as np
import pytest
from scipy import stats

from planning.solvers.stock import Resupply, StockProblem, chance_of_running_out, stock_curve
from planning.solvers.stock_check import PastPeriod, learn_margins, replay, units_ahead
from tests.situations.stockroom import simulate_shelf
from tests.situations.stockroom import units_ahead as simulated_ahead


def test_sherbrookes_example():
    problem = StockProblem([stock_curve(1.0), stock_curve(4.0)], [5, 1])
    purchases = problem.marginal_analysis()
    stocks = [tuple(np.bincount(purchases.parts[:count], minlength=2)) for count in range(6, 10)]
    assert stocks == [(0, 6), (1, 6), (1, 7), (2, 7)]
    assert purchases.backorders[5:9] == pytest.approx([1.195, 0.563, 0.453, 0.188], abs=0.001)
    assert [tuple(problem.for_budget(cost).choices) for cost in purchases.investment[5:9]] == stocks


@pytest.mark.parametrize("seed", range(30))
def test_plans_match_brute_force(seed):
    random = np.random.default_rng(seed)
    means = random.uniform(0.1, 4, 3)
    demand = random.uniform(1, 50, 3)
    prices = random.uniform(1, 30, 3).round(seed % 2)
    held = random.integers(0, 3, 3)
    problem = StockProblem([stock_curve(*pair) for pair in zip(means, demand, strict=True)], prices, held)

    stocks = held + np.array(list(product(range(20), repeat=3)))
    cost = (stocks - held) @ prices
    backorders = (means * stats.poisson.sf(stocks - 1, means) - stocks * stats.poisson.sf(stocks, means)).sum(1)
    fill_rate = stats.poisson.cdf(stocks - 1, means) @ demand / demand.sum()
    budget = random.uniform(0, 150)
    stock, proven = problem.for_budget(budget)
    spent, found, _ = problem.figures(stock)
    assert (proven, spent <= budget, found) == (True, True, pytest.approx(backorders[cost <= budget].min(), abs=1e-5))
    wanted = random.uniform(0.5, 0.99)
    spent, _, reached = problem.figures(problem.for_fill_rate(wanted).choices)
    assert (reached >= wanted, spent) == (True, pytest.approx(cost[fill_rate >= wanted].min()))


@pytest.mark.parametrize("level_variance", [0, 0.1])
def test_the_stated_fill_rate_is_reached_on_a_simulated_shelf(level_variance):
    random = np.random.default_rng(1)
    monthly = 6 + 3 * np.sin(np.arange(12) * np.pi / 6)
    resupply = Resupply(35, scrap=0.15, lead_time=120)
    curve = stock_curve(resupply.pipeline(monthly), monthly, level_variance=level_variance)
    spares = curve.spares_for(0.9)
    levels = random.gamma(1 / level_variance, level_variance, 1500) if level_variance else np.ones(1500)
    filled, removed = np.sum([simulate_shelf(spares, level * monthly, resupply, random) for level in levels], 0)
    assert filled / removed == pytest.approx(curve.fill_rates[spares], abs=0.012)


def test_running_out_counts_the_units_that_are_away():
    daily = np.full(90, 0.02)
    # Nothing comes back in time, so the shelf empties if removals outnumber it.
    assert chance_of_running_out(3, daily, [], Resupply(200)) == pytest.approx(stats.poisson.sf(3, 1.8), abs=0.04)
    assert chance_of_running_out(3, daily, [5, 9], Resupply(200)) == pytest.approx(stats.poisson.sf(1, 1.8), abs=0.06)
    assert chance_of_running_out(3, daily, [300, 400], Resupply(5)) < 0.01


def test_lumps_that_take_what_there_is_reach_the_stated_fill_rate():
    random = np.random.default_rng(0)
    days = np.sort(random.uniform(0, 300_000, 10_000))
    days = np.repeat(days, random.geometric(0.25, len(days)))
    ahead = simulated_ahead(days, days + 45)
    assert (units_ahead(days, days + 45) == ahead).all()
    # Geometric lumps with the mean 4 have the dispersion 7.
    curve = stock_curve(6.0, dispersion=7, split_lumps=True)
    for wanted in (0.8, 0.95):
        spares = curve.spares_for(wanted)
        assert (ahead < spares).mean() == pytest.approx(curve.fill_rates[spares], abs=0.015)


@pytest.mark.parametrize("spread", [0, 0.8])
def test_a_margin_is_learned_only_where_demand_strays_and_then_holds(spread):
    random = np.random.default_rng(0)
    prices = random.lognormal(0, 0.5, 200)

    def period():
        # Each removal's place in the queue is Poisson, times a factor that the curves know nothing of.
        factors = random.lognormal(-(spread**2) / 2, spread, len(prices))
        ahead = [(one * random.poisson(4, random.poisson(6 * one))).astype(int) for one in factors]
        return PastPeriod([stock_curve(4.0, 12)] * 200, np.ones(200), prices, np.zeros(200, dtype=int), ahead, 0.5)

    def filled(margin):
        found = [replay(one, margin, 0.95) for one in later]
        return sum(one.filled.sum() for one in found) / sum(one.removals.sum() for one in found)

    margins = learn_margins([period() for _ in range(6)])
    later = [period() for _ in range(4)]
    assert (margins[0], margins[-1] > 0, filled(0) < 0.9) == (0, spread > 0, spread > 0)
    assert filled(margins[-1]) == pytest.approx(0.955, abs=0.03)
