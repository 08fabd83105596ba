"""Plans against brute force, which is written from the rules and shares nothing with the solver."""

from itertools import combinations, product
from math import inf

import numpy as np
import pytest
from scipy import integrate, stats

from planning.solvers import check_search
from planning.solvers.check_search import plan_checks
from planning.solvers.checks import NO_CHECK, NO_POOL, ONCE, CheckProblem, Demands, EarlierSlots, cost_of_waiting

DAYS = 100


def random_problem(seed, aircraft=2, checks=3, count=4, *, pins=True):
    random = np.random.default_rng(seed)
    owners = np.sort(random.integers(0, aircraft, count))
    days = np.sort(random.integers(0, DAYS, (aircraft, checks))).ravel()
    due = random.integers(0, DAYS, count)
    interval = np.where(random.random(count) < 0.3, ONCE, random.integers(20, 90, count))
    price = random.uniform(100, 3000, count)
    curves = {int(item): random.uniform(0, 900, DAYS) for item in np.flatnonzero(random.random(count) < 0.15)}
    latest = np.array([random.integers(own, DAYS) if item in curves else own for item, own in enumerate(due)])
    pinned = owners * checks + random.integers(0, checks, count)
    items = Demands(
        aircraft=owners,
        due=due,
        latest=latest,
        interval=interval,
        until=np.full(count, DAYS - 1),
        daily_loss=price / np.minimum(interval, 60 + 40 * (interval < ONCE)),
        price=price,
        visit_charge=np.maximum(price, 2000),
        man_hours=random.integers(1, 6, count) * 0.7,
        pool=random.choice([NO_POOL, 0, 1], count),
        away=random.integers(5, 60, count),
        pinned=np.where(pins & (random.random(count) < 0.15) & (days[pinned] <= latest), pinned, NO_CHECK),
    )
    hours = np.where(random.random(len(days)) < 0.2, inf, random.integers(0, 4 * count // aircraft, len(days)) * 0.7)
    spares = random.integers(0, 1 + max(count // 8, 2), (2, 1)) + (np.arange(DAYS) > random.integers(0, DAYS, (2, 1)))
    return CheckProblem(items, np.repeat(np.arange(aircraft), checks), days, hours, spares.astype(float), curves)


def cost_of(problem, item, checks):
    """Live through the days. It is infinite if those checks are no way to do the item."""
    own = Demands(*(column[item] for column in problem.items))
    by_day = {problem.check_day[check]: check for check in checks}
    if len(by_day) < len(checks) or own.pinned not in (NO_CHECK, *checks[:1]):
        return inf
    curve = problem.curves.get(item)
    due, cost = own.due, 0
    # An item with a curve may wait for its first check.
    waits = bool(checks) and problem.check_day[checks[0]] <= own.latest
    for day in range(DAYS):
        if day in by_day and due > own.until:
            return inf
        if day in by_day:
            cost += min(own.daily_loss * (due - day), own.price) if curve is None else curve[day]
        elif day == due and not waits:
            cost += own.visit_charge + (0 if curve is None else curve[day])
        else:
            continue
        due, curve, waits = day + own.interval, None, False
    return cost


def fits(problem, plan):
    """Pins may overrun a check or a pool, but then nothing else may use it."""
    items = problem.items
    hours = np.zeros((2, len(problem.check_day)))
    away = np.zeros((2, *problem.spares.shape))
    for item, checks in enumerate(plan):
        for check in checks:
            is_free = int(check != items.pinned[item])
            hours[is_free, check] += items.man_hours[item]
            if items.pool[item] != NO_POOL:
                away[is_free, items.pool[item], problem.check_day[check] :][: items.away[item]] += 1
    pairs = ((hours, problem.check_man_hours), (away, problem.spares))
    return all(((used[1] == 0) | (used.sum(0) <= supply + 1e-9)).all() for used, supply in pairs)


def brute_force(problem):
    choices = []
    for item, aircraft in enumerate(problem.items.aircraft):
        checks = np.flatnonzero(problem.check_aircraft == aircraft).tolist()
        subsets = (own for size in range(len(checks) + 1) for own in combinations(checks, size))
        choices.append([(cost, own) for own in subsets if (cost := cost_of(problem, item, own)) < inf])
    plans = sorted(product(*choices), key=lambda plan: sum(cost for cost, _ in plan))
    return next(sum(cost for cost, _ in plan) for plan in plans if fits(problem, [own for _, own in plan]))


def checks_of(problem, found):
    times = (problem.occurrences(item, found.chosen) for item in range(len(problem.items.due)))
    return [tuple(one.check for one in own if one.check != NO_CHECK) for own in times]


def assert_it_is_a_plan(problem, found):
    plan = checks_of(problem, found)
    assert fits(problem, plan)
    assert found.cost == pytest.approx(sum(cost_of(problem, item, own) for item, own in enumerate(plan)))


def test_small_plans_equal_brute_force():
    constrained = 0
    for seed in range(200):
        problem = random_problem(seed, count=4 + seed % 2)
        found = plan_checks(problem)
        assert_it_is_a_plan(problem, found)
        best = brute_force(problem)
        assert (found.cost, found.lower_bound) == pytest.approx((best, best)), seed
        unlimited = (problem.check_man_hours + inf, problem.spares + 99, problem.curves)
        free = plan_checks(CheckProblem(problem.items, problem.check_aircraft, problem.check_day, *unlimited))
        constrained += free.cost < best - 1e-6
    assert constrained > 100


def test_without_the_exact_solver_the_best_lies_between_the_bound_and_the_plan(monkeypatch):
    monkeypatch.setattr(check_search, "MOST_STEPS", 0)
    for seed in range(60):
        problem = random_problem(seed)
        found = plan_checks(problem)
        assert_it_is_a_plan(problem, found)
        assert found.lower_bound - 1e-6 <= brute_force(problem) <= found.cost + 1e-6, seed


@pytest.mark.parametrize("seed", range(6))
def test_a_large_plan_fits_leaves_no_gap_in_an_interval_and_stays_as_it_is(seed, monkeypatch):
    monkeypatch.setattr(check_search, "MOST_STEPS", 0)
    problem = random_problem(seed, aircraft=5, checks=8, count=200)
    found = plan_checks(problem)
    assert_it_is_a_plan(problem, found)
    assert found.lower_bound <= found.cost
    for item, interval in enumerate(problem.items.interval):
        days = [one.day for one in problem.occurrences(item, found.chosen)]
        assert days[0] <= problem.items.latest[item]
        assert np.diff([*days, DAYS]).max() <= interval
    again = plan_checks(problem, EarlierSlots(found.chosen, ~found.chosen))
    assert (again.chosen == found.chosen).all()


def test_the_cost_of_waiting_is_that_of_a_normal_life_which_has_lasted_until_today():
    life = stats.truncnorm(-40 / 20, inf, 40, 20)
    costs = cost_of_waiting(tuple(stats.norm(40, 20).ppf([0.05, 0.5, 0.95])), 10, 5000, 80)
    for day in (0, 15, 40, 79):
        assert costs[day] == pytest.approx(5000 * life.cdf(day) + 10 * integrate.quad(life.sf, day, 400)[0], rel=1e-3)
