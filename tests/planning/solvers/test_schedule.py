"""The scheduler and the damage rule, against published values and against trying everything."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest

from planning.solvers.damage import DamageRule, simulate_plan
from planning.solvers.failure_limit import ScheduleProblem, UnitState
from planning.solvers.schedule import solve

PAPER = ScheduleProblem(15, 3, 1 / 3, 50, 150, 1, 0.2, 0.4, 0.04, 0.04)
LIMITS = {"max_repairs": 5, "max_replacements": 1}


def word(plan):
    return "".join("M" if action.action == "repair" else "R" for action in plan.actions)


@pytest.mark.parametrize(
    ("change", "plan", "cost"),
    [
        ({}, "RMRMM", 461.186),
        ({"horizon": 30, **LIMITS}, "MMMMRMMRMMRMM", 998.197),
        ({"horizon": 30, "kijima": 2, **LIMITS}, "RMMMMMRMMMMM", 840.728),
        ({"horizon": 60, **LIMITS}, "RMM" * 8, 2207.568),
        ({"horizon": 240, **LIMITS}, None, 12590.853),
        ({"q": 1}, "RRRR", None),
        ({"q": 0.1}, "MMMMM", None),
    ],
)
def test_reference_plans(change, plan, cost):
    found = solve(replace(PAPER, **change))
    assert found.proven
    assert plan in (None, word(found.plan))
    assert cost in (None, round(found.plan.total_cost, 3))


def enumerated(p, shares=(1.0,), costs=None):
    """The least expected cost, from the definition: every choice at every event, tracking virtual age."""

    def onward(time, settled, run, age, repairs, replacements, now=False):
        gap = 0 if now else max(min(p.first_due - settled - run, p.life_limit - age), 0)
        time, run, age = time + gap, run + gap, age + gap
        if time > p.horizon + 1e-9:
            price = p.replace_cost * (1 + p.replace_inflation) ** (p.horizon / 12)
            return -p.credit_life_left * price * min(time - p.horizon, gap) / p.first_due
        replacing = repaired = inf
        if replacements < p.max_replacements:
            replacing = p.replace_cost * (1 + p.replace_inflation) ** (time / 12)
            replacing += onward(time + p.replace_time, 0, 0, 0, 0, replacements + 1)
        virtual = settled + p.q * run if p.kijima == 1 else p.q * (settled + run)
        left = p.first_due - virtual
        if repairs < p.max_repairs and left > -1e-9 and age + left <= p.life_limit + 1e-9:
            repaired = onward(time + p.repair_time, virtual, 0, age, repairs + 1, 0)
        growth = (1 + p.repair_inflation) ** (time / 12)
        return sum(
            s * min(c * growth + repaired, replacing) for s, c in zip(shares, costs or [p.repair_cost], strict=True)
        )

    return onward(0, p.unit.settled, p.unit.run, p.unit.age, p.unit.repairs, 0, p.unit.due_now)


def random_problem(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    due, most = random.uniform(1.5, 4), pick(inf, inf, 0, 1, 3, 5)
    settled, run = random.uniform(0, due), random.uniform(0, due)
    return ScheduleProblem(
        horizon=pick(12, random.uniform(1, 15)),
        first_due=pick(3, due),
        q=pick(0, 1, 0.5, 1.2, random.random(), random.random()),
        repair_cost=pick(50, random.uniform(1, 200)),
        replace_cost=150,
        kijima=pick(1, 2),
        # With neither downtime nor a limit, the tree has no end.
        repair_time=pick(0.6, 1.0, 4) if most == inf else pick(0, 0.2, 1.0),
        replace_time=pick(0, 0.4, 2),
        repair_inflation=pick(0, 0.04, 0.5, 3, -0.2),
        replace_inflation=pick(0, 0.04, 0.5, 3, -0.2),
        max_repairs=most,
        max_replacements=pick(inf, inf, 0, 1, 2),
        life_limit=pick(inf, inf, random.uniform(4, 9)),
        credit_life_left=pick(False, True),
        unit=pick(UnitState(), UnitState(settled, run, settled + run, pick(0, 2), pick(False, True))),
    )


def test_the_scheduler_equals_full_enumeration():
    for seed in range(600):
        found = solve(problem := random_problem(seed))
        assert found.proven
        assert (found.plan.net_cost if found.plan else inf) == pytest.approx(enumerated(problem), rel=1e-9), seed


@pytest.mark.parametrize("q", [1, 0.9, 1 / 3])
def test_the_search_ends_when_repairs_take_no_time_and_gaps_vanish(q):
    problem = replace(PAPER, q=q, repair_time=0, horizon=12)
    assert solve(problem).plan.total_cost == pytest.approx(enumerated(replace(problem, max_repairs=6)))


def test_a_time_limit_gives_the_best_plan_and_an_honest_gap():
    problem = replace(PAPER, horizon=240, **LIMITS)
    cut = solve(problem, time_limit=0)
    assert not cut.proven
    assert cut.plan.total_cost - cut.gap <= solve(problem).plan.total_cost <= cut.plan.total_cost


def test_a_credit_leaves_a_fresher_unit():
    plain, credited = (solve(replace(PAPER, horizon=30, credit_life_left=flag)).plan for flag in (False, True))
    assert credited.actions[-1].gap > plain.actions[-1].gap
    assert credited.total_cost >= plain.total_cost


def test_the_damage_rule_is_never_worse_than_the_best_fixed_plan():
    misses = []
    for seed in range(200):
        random = np.random.default_rng(seed)
        shares, costs = random.dirichlet([1, 1, 1]), random.uniform(5, 200, 3)
        problem = replace(random_problem(seed), repair_cost=shares @ costs)
        if (plan := solve(problem).plan) is None or not plan.actions:
            continue
        rule, best = DamageRule(problem, plan, shares, costs), enumerated(problem, shares, list(costs))
        assert best - 1e-9 <= rule.expected_cost <= plan.net_cost + 1e-9, seed
        totals = rule.simulate(2000, seed)
        assert abs(totals.mean() - best) <= 4 * totals.std() / 2000**0.5 + rule.expected_cost - best + 1e-6, seed
        misses.append((rule.expected_cost - best) / plan.total_cost)
    assert len(misses) > 100
    assert np.quantile(misses, 0.95) < 0.002


def test_the_papers_damage():
    shares, costs = np.array([0.2, 0.25, 0.05, 0.4, 0.1]), np.array([37.0, 45, 120, 50, 54])
    problem = replace(PAPER, horizon=30, repair_cost=shares @ costs, **LIMITS)
    plan = solve(problem).plan
    rule = DamageRule(problem, plan, shares, costs)
    assert rule.expected_cost == pytest.approx(enumerated(problem, shares, list(costs)), rel=1e-3)
    assert rule.expected_cost < plan.total_cost
    assert simulate_plan(problem, plan, shares, costs, 20_000, 0).mean() == pytest.approx(plan.total_cost, rel=2e-3)
