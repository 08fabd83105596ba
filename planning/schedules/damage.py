"""The choice between repair and replacement for a real unit, once its damage has been seen."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from django.db.models import Q

from analytics.common.description import Result
from analytics.repairable.inputs import load_repairs
from fleet.common.wording import identifier
from fleet.models import Component, Part
from planning.models import Recommendation
from planning.schedules.units import ONE_UNIT, WHOLE_PART, UnitProblems, approved, outrun, schedules_among
from planning.solvers.damage import DamageRule
from planning.solvers.failure_limit import REPAIR, REPLACE, ScheduleProblem
from planning.solvers.schedule import solve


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
    found = [*schedules_among(component.part.recommendations.order_by("id"), waiting), *approved(component.part)]
    return next((one for one in reversed(found) if one.component_id in (None, component.pk)), None)


def advise_on_damage(component: Component, damage_type: str, cost: float | None = None) -> DamageAdvice | str:
    """Repair or replace, for damage found today. Or the reason that there is no advice."""
    if (basis := basis_for(component)) is None:
        return "This part has no repair schedule, so there is no advice."
    detail, part = basis.detail, component.part
    kinds = {identifier(kind["name"]): kind["cost"] for kind in detail["damage"]}
    if (cost := kinds.get(identifier(damage_type)) if cost is None else cost) is None:
        return "No cost is known for this damage. Enter the repair's cost for advice."
    if reason := outrun(basis):
        return reason
    stored = {field.name: detail["problem"][field.name] for field in fields(ScheduleProblem) if field.name != "unit"}
    # A stored result has null for no limit.
    stored |= {name: np.inf for name, value in stored.items() if value is None}
    problem = ScheduleProblem(**stored)
    downtime = detail["downtime_cost"] * problem.repair_time
    shares, costs = damage_arrays(detail["damage"] or [{"share": 1, "cost": problem.repair_cost - downtime}], downtime)
    # The horizon rolls with today, so its end must not sway the choice.
    problem = replace(problem, repair_cost=shares @ costs, credit_life_left=True)
    inputs, from_new = load_repairs(part, [component.pk]), part.life_starts == Part.LifeStarts.NEW
    if not len(inputs["owner"]):
        return "This unit's age is unknown, so there is no advice."
    problem = UnitProblems(inputs, problem, detail["monthly_usage"], from_new=from_new).problem_of(
        component.pk, due_now=True
    )
    if (plan := solve(problem, time_limit=0.5).plan) is None:
        return "The schedule's limits allow no plan for this unit."
    margin = DamageRule(problem, plan, shares, costs).break_even(problem.start) - downtime - cost
    difference = abs(margin) if np.isfinite(margin) else None
    return DamageAdvice(REPAIR if margin >= 0 else REPLACE, difference, cost, problem.horizon, basis)


def damage_arrays(damage: list[Result], downtime: float) -> tuple[Any, Any]:
    """Each kind's share, and its repair cost with that of the downtime."""
    shares, costs = (np.array([kind[name] for kind in damage]) for name in ("share", "cost"))
    return shares / shares.sum(), costs + downtime
