"""What a schedule adds to its plan: the saw-tooth, plain alternatives, the damage rule and sensitivity."""

from collections.abc import Callable
from dataclasses import replace
from itertools import repeat

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from analytics.methods.life import Weibull
from fleet.common.arrays import Floats
from planning.schedules.damage import damage_arrays
from planning.schedules.parameters import DamageKind
from planning.schedules.results import (
    CostSpread,
    DamageChoice,
    DamageStudy,
    PlainAlternative,
    PlainAlternatives,
    PlanOutline,
    SawTooth,
    ScheduleSensitivity,
)
from planning.solvers.damage import DamageRule, simulate_plan
from planning.solvers.failure_limit import MOST_IN_A_ROW, REPAIR, REPLACE, RepairPlan, ScheduleProblem
from planning.solvers.schedule import solve

# The values that the sensitivity study tries.
IMPROVEMENTS = (1.2, 1.5, 2, 3, 5, 10)
COST_RATIOS = (1.5, 2, 3, 5, 8, 12)
DUE_FACTORS = (0.5, 0.75, 1, 1.5, 2)
# q = 0 has no improvement factor, so this stands in for it.
LEAST_Q = 1e-3
# For each of the many small searches.
SHORT_SEARCH_SECONDS = 0.5
# How much the charts draw.
SAW_TOOTH_POINTS = 1400
MOST_POINTS_A_TOOTH = 8
MOST_ACTIONS_DRAWN = 400
COST_BINS = 30


def _running_spells(problem: ScheduleProblem, plan: RepairPlan) -> Floats:
    """Each run between actions: when it starts, how long it lasts within the horizon, and its first virtual age."""
    downtime = {REPAIR: problem.repair_time, REPLACE: problem.replace_time}
    rows = [(0.0, problem.start.time, problem.unit.settled + problem.unit.run)]
    rows += [(step.time + downtime[step.action], step.gap, problem.first_due - step.gap) for step in plan.actions]
    start, length, age = np.array(rows).T
    return np.array([start, np.minimum(length, problem.horizon - start), age])[:, start <= problem.horizon]


def saw_tooth(problem: ScheduleProblem, plan: RepairPlan, life: Weibull | None) -> SawTooth:
    """The intensity where the life is known, or else the virtual age, which it follows."""
    start, length, first_age = _running_spells(problem, plan)
    # Virtual age rises in a straight line, which needs only its two ends.
    points = int(np.clip(SAW_TOOTH_POINTS // len(start), 2, MOST_POINTS_A_TOOTH)) if life else 2
    elapsed = length[:, None] * np.linspace(0, 1, points)
    time = (start[:, None] + elapsed).ravel().round(6)
    ages = np.maximum(first_age[:, None] + elapsed, 1e-9).ravel()
    if life is None:
        return {"time": time, "level": ages, "limit": problem.first_due, "is_intensity": False}
    limit = float(life.hazard(problem.first_due))
    return {"time": time, "level": life.hazard(ages), "limit": limit, "is_intensity": True}


def expected_damage(problem: ScheduleProblem, plan: RepairPlan, life: Weibull) -> float:
    """The expected number of events in a spell is the rise of the cumulative hazard over it."""
    _, length, age = _running_spells(problem, plan)
    return float((life.cumulative_hazard(age + length) - life.cumulative_hazard(age.clip(0))).sum())


def plain_alternatives(problem: ScheduleProblem) -> PlainAlternatives:
    """With no limits on the actions in a row."""
    unlimited = replace(problem, max_repairs=np.inf, max_replacements=np.inf)
    return {"always_repair": _always(REPAIR, unlimited), "always_replace": _always(REPLACE, unlimited)}


def _always(action: str, problem: ScheduleProblem) -> PlainAlternative:
    plan = problem.follow(repeat(action, MOST_IN_A_ROW))
    drawn = thinned(len(plan.actions), MOST_ACTIONS_DRAWN)
    return {
        # Each repair buys less time than the last, so repairs alone may never reach the horizon.
        "total_cost": plan.total_cost if plan.complete else None,
        "net_cost": plan.net_cost,
        "time": np.array([step.time for step in plan.actions])[drawn],
        "cumulative": np.cumsum([step.cost for step in plan.actions])[drawn],
    }


def with_damage(problem: ScheduleProblem, damage: list[DamageKind], parameters: Parameters) -> DamageStudy | None:
    """None if there is no choice to make."""
    downtime_cost = parameters["downtime_cost"] * problem.repair_time
    shares, costs = damage_arrays(damage, downtime_cost)
    problem = replace(problem, repair_cost=float(shares @ costs))
    if not problem.repair_cost:
        return None
    plan = solve(problem, parameters["time_limit"]).plan
    if plan is None or not plan.actions:
        return None

    rule = DamageRule(problem, plan, shares, costs)
    rule_totals = rule.simulate(parameters["scenarios"], parameters["seed"])
    fixed_totals = simulate_plan(problem, plan, shares, costs, parameters["scenarios"], parameters["seed"])
    totals = np.concatenate([rule_totals, fixed_totals])
    # Every scenario may cost the same, and the bins still need a width.
    margin = 1e-3 * plan.total_cost
    edges = np.linspace(totals.min() - margin, totals.max() + margin, COST_BINS + 1)

    choices: list[DamageChoice] = []
    for due in rule.path:
        break_even = rule.break_even(due)
        earlier_repairs = problem.unit.repairs if due.original else 0
        choices.append(
            {
                "time": due.time,
                "repairs_before": due.repairs + earlier_repairs,
                "break_even": break_even - downtime_cost,
                "actions": [REPAIR if cost <= break_even else REPLACE for cost in costs],
            }
        )
    return {
        "kinds": damage,
        "expected_cost": rule.expected_cost,
        "fixed_plan_cost": plan.net_cost,
        "saving_share": 1 - rule.expected_cost / plan.net_cost if plan.net_cost > 0 else None,
        "choices": choices,
        "bins": (edges[1:] + edges[:-1]) / 2,
        "rule": _cost_spread(rule_totals, edges, parameters["confidence"]),
        "fixed": _cost_spread(fixed_totals, edges, parameters["confidence"]),
    }


def _cost_spread(totals: Floats, edges: Floats, confidence: float) -> CostSpread:
    tail = (1 - confidence) / 2
    counts, _ = np.histogram(totals, edges)
    return {"mean": totals.mean(), "range": np.quantile(totals, [tail, 1 - tail]), "shares": counts / len(totals)}


def sensitivity(problem: ScheduleProblem, progress: Callable[[float], None]) -> ScheduleSensitivity:
    """The cost ratio is varied through the cost of a repair."""
    own_improvement = 1 / max(problem.q, LEAST_Q)
    own_ratio = problem.replace_cost / problem.repair_cost
    improvements = _by_label(*IMPROVEMENTS, own_improvement)
    ratios = _by_label(*COST_RATIOS, own_ratio)
    rows = []
    for done, ratio in enumerate(ratios.values()):
        progress(done / len(ratios))
        priced = replace(problem, repair_cost=problem.replace_cost / ratio)
        rows.append([_best_outline(replace(priced, q=1 / improvement)) for improvement in improvements.values()])
    due_times = [factor * problem.first_due for factor in DUE_FACTORS]
    return {
        "improvements": list(improvements),
        "cost_ratios": list(ratios),
        "own": [_label(own_improvement), _label(own_ratio)],
        "map": rows,
        "by_first_due": [
            {"first_due": due, **_best_outline(replace(problem, first_due=due))}
            for due in due_times
            if due <= problem.life_limit
        ],
    }


def _label(value: float) -> float:
    return float(f"{value:.2g}")


def _by_label(*values: float) -> dict[float, float]:
    """In rising order. Of values that are the same to two figures, the last is kept."""
    labelled = {_label(value): value for value in values}
    return dict(sorted(labelled.items()))


def _best_outline(problem: ScheduleProblem) -> PlanOutline:
    solution = solve(problem, SHORT_SEARCH_SECONDS)
    actions = [step.action for step in solution.plan.actions] if solution.plan else []
    return {
        "total_cost": solution.plan.total_cost if solution.plan else None,
        "repairs": actions.count(REPAIR),
        "replacements": actions.count(REPLACE),
        "proven": solution.proven,
    }
