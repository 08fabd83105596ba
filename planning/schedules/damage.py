"""The choice between repair and replacement for a real unit, once its damage has been seen."""

from dataclasses import dataclass, replace

import numpy as np
from django.db.models import Q

from analytics.repairable.inputs import load_repairs
from fleet.common.arrays import Floats
from fleet.common.wording import identifier
from fleet.models import Component, Part
from planning.models import Recommendation
from planning.schedules.parameters import DamageKind
from planning.schedules.units import (
    ONE_UNIT,
    WHOLE_PART,
    UnitProblems,
    approved,
    change_to_part,
    schedules_among,
    stored_problem,
)
from planning.solvers.damage import DamageRule
from planning.solvers.failure_limit import REPAIR, REPLACE
from planning.solvers.schedule import solve

# Someone is waiting at the repair form.
SEARCH_SECONDS = 0.5


@dataclass(frozen=True)
class DamageAdvice:
    """`difference` is what the other action is expected to cost more. None where it is not allowed."""

    action: str
    difference: float | None
    repair_cost: float
    horizon: float
    recommendation: Recommendation


def basis_for(component: Component) -> Recommendation | None:
    """The schedule that applies to the unit: an approved one, or else one that waits for review."""
    waiting = Q(kind__in=(ONE_UNIT, WHOLE_PART), status=Recommendation.Status.OPEN)
    candidates = [*schedules_among(component.part.recommendations.order_by("id"), waiting), *approved(component.part)]
    # Backward, so that approved ones come first, and the newest of each sort.
    for schedule in reversed(candidates):
        if schedule.component_id in (None, component.pk):
            return schedule
    return None


def advise_on_damage(component: Component, damage_type: str, cost: float | None = None) -> DamageAdvice | str:
    """Repair or replace, for damage found today. Or the reason that there is no advice."""
    basis = basis_for(component)
    if basis is None:
        return "This part has no repair schedule, so there is no advice."
    kinds: list[DamageKind] = basis.detail["damage"]
    if cost is None:
        usual_costs = {identifier(kind["name"]): kind["cost"] for kind in kinds}
        cost = usual_costs.get(identifier(damage_type))
    if cost is None:
        return "No cost is known for this damage. Enter the repair's cost for advice."
    if reason := change_to_part(basis):
        return reason
    inputs = load_repairs(component.part, [component.pk])
    if not len(inputs["owner"]):
        return "This unit's age is unknown, so there is no advice."

    problem = stored_problem(basis.detail["problem"])
    downtime_cost = basis.detail["downtime_cost"] * problem.repair_time
    if not kinds:
        kinds = [{"name": "", "share": 1, "cost": problem.repair_cost - downtime_cost}]
    shares, costs = damage_arrays(kinds, downtime_cost)
    # The horizon rolls with today, so its end must not sway the choice.
    problem = replace(problem, repair_cost=float(shares @ costs), credit_life_left=True)
    from_new = component.part.life_starts == Part.LifeStarts.NEW
    unit_problems = UnitProblems(inputs, problem, basis.detail["monthly_usage"], from_new=from_new)
    problem = unit_problems.problem_of(component.pk, due_now=True)
    plan = solve(problem, time_limit=SEARCH_SECONDS).plan
    if plan is None:
        return "The schedule's limits allow no plan for this unit."

    margin = DamageRule(problem, plan, shares, costs).break_even(problem.start) - downtime_cost - cost
    difference = abs(margin) if np.isfinite(margin) else None
    return DamageAdvice(REPAIR if margin >= 0 else REPLACE, difference, cost, problem.horizon, basis)


def damage_arrays(damage: list[DamageKind], downtime: float) -> tuple[Floats, Floats]:
    """Each kind's share, and the cost of its repair with `downtime`, the cost of the time that this takes."""
    shares = np.array([kind["share"] for kind in damage])
    costs = np.array([kind["cost"] for kind in damage])
    return shares / shares.sum(), costs + downtime
