"""The solver's plans as a result lists them: in months for a new unit, and by date for each installed one."""

from dataclasses import asdict, replace
from datetime import date

from analytics.repairable.inputs import DAYS_A_MONTH
from fleet.common.errors import InputError
from fleet.common.wording import identifier
from planning.schedules import study
from planning.schedules.inputs import ScheduleInputs
from planning.schedules.results import PlanFigures, PlannedAction, UnitPlan
from planning.schedules.setting import ScheduleSetting
from planning.solvers.failure_limit import RepairPlan, ScheduleProblem
from planning.solvers.schedule import Solution

# In days. Without it, rounding could put an action that falls at midnight on the day before.
ROUNDING_MARGIN = 1e-6


def chosen_rows(inputs: ScheduleInputs, serial: str | None) -> list[int]:
    """The rows of the installed units to plan for: all, or the one with this S/N."""
    serials = list(inputs["installed"]["serial"]) if "installed" in inputs else []
    if not serial:
        return list(range(len(serials)))
    if identifier(serial) not in serials:
        raise InputError(f"serial: the records have no installed unit “{serial}” of known age.")
    return [serials.index(identifier(serial))]


def component_in(inputs: ScheduleInputs, row: int) -> int:
    return int(inputs["installed"]["component_id"][row])


def plan_figures(setting: ScheduleSetting, problem: ScheduleProblem, plan: RepairPlan, found: Solution) -> PlanFigures:
    """`problem` is the setting's own, or that of one real unit."""
    life = setting.life
    if life and problem.first_due != setting.problem.first_due:
        # At this unit's own usage.
        life = replace(life, scale=life.scale * problem.first_due / setting.problem.first_due)
    usage = setting.monthly_usage
    return {
        "actions": _listed_actions(plan),
        "total_cost": plan.total_cost,
        "credit": plan.credit,
        "net_cost": plan.net_cost,
        "proven_optimal": found.proven,
        "gap": found.gap,
        "first_due": problem.first_due,
        "improvement": 1 / problem.q if problem.q else None,
        "problem": asdict(setting.problem),
        "monthly_usage": usage,
        "limit_age": setting.problem.first_due * usage if usage else None,
        "damage_kinds": setting.damage,
        "expected_damage": study.expected_damage(problem, plan, life) if life else None,
        "saw_tooth": study.saw_tooth(problem, plan, life if life and life.shape > 1 else None),
        "alternatives": study.plain_alternatives(problem),
    }


def unit_plan(inputs: ScheduleInputs, row: int, problem: ScheduleProblem, found: Solution) -> UnitPlan:
    day = inputs["installed"]["day"][row]
    return {
        "component_id": component_in(inputs, row),
        "serial": inputs["installed"]["serial"][row],
        "from": date.fromordinal(int(day)).isoformat(),
        "share_of_limit": (problem.unit.settled + problem.unit.run) / problem.first_due,
        "actions": _listed_actions(found.plan, day) if found.plan else [],
        "total_cost": found.plan.total_cost if found.plan else None,
        "proven_optimal": found.proven,
    }


def _listed_actions(plan: RepairPlan, day: float | None = None) -> list[PlannedAction]:
    """With `day`, the ordinal on which the plan starts, each action is dated."""
    actions = []
    for step in plan.actions:
        action: PlannedAction = {"time": step.time, "action": step.action, "cost": step.cost}
        if day:
            action["date"] = date.fromordinal(int(day + step.time * DAYS_A_MONTH + ROUNDING_MARGIN)).isoformat()
        actions.append(action)
    return actions
