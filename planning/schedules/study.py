"""What a schedule adds to its plan: the saw-tooth, plain alternatives, the damage rule and sensitivity."""

from collections.abc import Callable
from dataclasses import replace
from itertools import repeat

import numpy as np

from analytics.common.charts import thinned
from analytics.common.description import Result
from analytics.common.parameters import Parameters
from analytics.methods.life import Weibull
from planning.schedules.damage import damage_arrays
from planning.solvers.damage import DamageRule, simulate_plan
from planning.solvers.failure_limit import MOST_IN_A_ROW, REPAIR, REPLACE, RepairPlan, ScheduleProblem
from planning.solvers.schedule import solve

IMPROVEMENTS = (1.2, 1.5, 2, 3, 5, 10)
COST_RATIOS = (1.5, 2, 3, 5, 8, 12)
DUE_FACTORS = (0.5, 0.75, 1, 1.5, 2)
# For each of the many small searches.
SECONDS = 0.5


def stretches(problem: ScheduleProblem, plan: RepairPlan) -> np.ndarray:
    """Each run between actions: when it starts, how long it lasts within the horizon, and its first virtual age."""
    downtime = {REPAIR: problem.repair_time, REPLACE: problem.replace_time}
    rows = [(0.0, problem.start.time, problem.unit.settled + problem.unit.run)]
    rows += [(one.time + downtime[one.action], one.gap, problem.first_due - one.gap) for one in plan.actions]
    start, length, age = np.array(rows).T
    return np.array([start, np.minimum(length, problem.horizon - start), age])[:, start <= problem.horizon]


def saw_tooth(problem: ScheduleProblem, plan: RepairPlan, life: Weibull | None) -> Result:
    """The intensity where the life is known, or else the virtual age, which it follows."""
    start, length, age = stretches(problem, plan)
    run = length[:, None] * np.linspace(0, 1, int(np.clip(1400 // len(start), 2, 8)) if life else 2)
    level = life.hazard if life else np.asarray
    return {
        "time": (start[:, None] + run).ravel().round(6),
        "level": level(np.maximum(age[:, None] + run, 1e-9).ravel()),
        "limit": level(problem.first_due),
        "is_intensity": bool(life),
    }


def expected_damage(problem: ScheduleProblem, plan: RepairPlan, life: Weibull) -> float:
    _, length, age = stretches(problem, plan)
    return float((life.cumulative_hazard(age + length) - life.cumulative_hazard(age.clip(0))).sum())


def plain_alternatives(problem: ScheduleProblem) -> Result:
    """With no limits in a row. Repairs alone may never reach the horizon, and then have no total."""
    free, found = replace(problem, max_repairs=np.inf, max_replacements=np.inf), {}
    for action in (REPAIR, REPLACE):
        plan = free.follow(repeat(action, MOST_IN_A_ROW))
        keep = thinned(len(plan.actions), 400)
        found[f"always_{action}"] = {
            "total_cost": plan.total_cost if plan.complete else None,
            "net_cost": plan.net_cost,
            "time": np.array([one.time for one in plan.actions])[keep],
            "cumulative": np.cumsum([one.cost for one in plan.actions])[keep],
        }
    return found


def with_damage(problem: ScheduleProblem, damage: list[Result], parameters: Parameters) -> Result | None:
    downtime = parameters["downtime_cost"] * problem.repair_time
    shares, costs = damage_arrays(damage, downtime)
    problem = replace(problem, repair_cost=float(shares @ costs))
    if not problem.repair_cost or (plan := solve(problem, parameters["time_limit"]).plan) is None or not plan.actions:
        return None
    rule, draws = DamageRule(problem, plan, shares, costs), (parameters["scenarios"], parameters["seed"])
    totals = {"rule": rule.simulate(*draws), "fixed": simulate_plan(problem, plan, shares, costs, *draws)}
    # Every scenario may cost the same, and the bins still need a width.
    seen, margin = np.concatenate(list(totals.values())), 1e-3 * plan.total_cost
    edges = np.linspace(seen.min() - margin, seen.max() + margin, 31)
    choices = []
    for due in rule.path:
        price = rule.break_even(due)
        choices.append(
            {
                "time": due.time,
                "repairs_before": due.repairs + due.original * problem.unit.repairs,
                "break_even": price - downtime,
                "actions": [REPAIR if cost <= price else REPLACE for cost in costs],
            }
        )
    tail = (1 - parameters["confidence"]) / 2
    return {
        "kinds": damage,
        "expected_cost": rule.expected_cost,
        "fixed_plan_cost": plan.net_cost,
        "saving_share": 1 - rule.expected_cost / plan.net_cost if plan.net_cost > 0 else None,
        "choices": choices,
        "bins": (edges[1:] + edges[:-1]) / 2,
        **{
            name: {
                "mean": costs.mean(),
                "range": np.quantile(costs, [tail, 1 - tail]),
                "shares": np.histogram(costs, edges)[0] / len(costs),
            }
            for name, costs in totals.items()
        },
    }


def sensitivity(problem: ScheduleProblem, progress: Callable[[float], None]) -> Result:
    """The cost ratio is varied through the cost of a repair."""
    ratio = problem.replace_cost / problem.repair_cost

    def outcome(**change: float) -> Result:
        found = solve(replace(problem, **change), SECONDS)  # type: ignore[arg-type]
        actions = [one.action for one in found.plan.actions] if found.plan else []
        return {
            "total_cost": found.plan and found.plan.total_cost,
            "repairs": actions.count(REPAIR),
            "replacements": actions.count(REPLACE),
            "proven": found.proven,
        }

    # The plan's own values stand among the round ones, to two figures.
    improvements = {float(f"{value:.2g}"): value for value in (*IMPROVEMENTS, 1 / max(problem.q, 1e-3))}
    ratios = {float(f"{value:.2g}"): value for value in (*COST_RATIOS, ratio)}
    rows = []
    for index, label in enumerate(sorted(ratios)):
        progress(index / len(ratios))
        cost = problem.replace_cost / ratios[label]
        rows.append([outcome(q=1 / improvements[key], repair_cost=cost) for key in sorted(improvements)])
    dues = [due for factor in DUE_FACTORS if (due := factor * problem.first_due) <= problem.life_limit]
    return {
        "improvements": sorted(improvements),
        "cost_ratios": sorted(ratios),
        "own": [float(f"{value:.2g}") for value in (1 / max(problem.q, 1e-3), ratio)],
        "map": rows,
        "by_first_due": [{"first_due": due} | outcome(first_due=due) for due in dues],
    }
