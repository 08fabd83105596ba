"""The result of a repair schedule, and the words for it. Times are in months."""

import math
from typing import Any, NotRequired, TypedDict, final

from django.conf import settings

from analytics.common.description import Answer
from analytics.repairable.results import RenewalSummary, fit_details
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent, quantity
from planning.schedules.parameters import DamageKind
from planning.schedules.setting import ScheduleSetting
from planning.solvers.failure_limit import REPAIR, RepairPlan, ScheduleProblem
from planning.solvers.schedule import Solution

# Less than these would be printed as 0% and as no events.
LEAST_SAVING_NAMED = 0.005
LEAST_DAMAGE_NAMED = 0.5
MOST_KINDS_NAMED = 5


class PlannedAction(TypedDict):
    time: float
    # "repair" or "replace".
    action: str
    cost: float
    # In ISO form, for a real unit.
    date: NotRequired[str]


UnitPlan = TypedDict(
    "UnitPlan",
    {
        "component_id": int,
        "serial": str,
        # The date on which the plan starts, in ISO form.
        "from": str,
        # Its virtual age then, as a share of that at which it falls due.
        "share_of_limit": float,
        "actions": list[PlannedAction],
        # None if no plan was found.
        "total_cost": float | None,
        "proven_optimal": bool,
    },
)


class SawTooth(TypedDict):
    """The intensity of damage over the plan, or else the virtual age."""

    time: Floats
    level: Floats
    limit: float
    is_intensity: bool


class PlainAlternative(TypedDict):
    # None if it never reaches the horizon.
    total_cost: float | None
    net_cost: float
    # The cost so far, at each action.
    time: Floats
    cumulative: Floats


class PlainAlternatives(TypedDict):
    always_repair: PlainAlternative
    always_replace: PlainAlternative


class DamageChoice(TypedDict):
    """One moment of the fixed plan."""

    time: float
    repairs_before: int
    # Repair if that costs no more than this.
    break_even: float
    # For each kind of damage.
    actions: list[str]


class CostSpread(TypedDict):
    mean: float
    range: Floats
    # Of the scenarios, in each bin.
    shares: Floats


class DamageStudy(TypedDict):
    """Choosing by the damage that is found (`rule`), against keeping to one plan (`fixed`)."""

    kinds: list[DamageKind]
    expected_cost: float
    fixed_plan_cost: float
    saving_share: float | None
    choices: list[DamageChoice]
    # The middles of the histogram's bins of total cost.
    bins: Floats
    rule: CostSpread
    fixed: CostSpread


class PlanOutline(TypedDict):
    total_cost: float | None
    repairs: int
    replacements: int
    proven: bool


class OutlineByFirstDue(PlanOutline):
    first_due: float


class ScheduleSensitivity(TypedDict):
    improvements: list[float]
    # Replacement cost ÷ repair cost.
    cost_ratios: list[float]
    # This plan's improvement and cost ratio.
    own: list[float]
    # A row for each cost ratio, and a column for each improvement.
    map: list[list[PlanOutline]]
    by_first_due: list[OutlineByFirstDue]


class ScheduleBasis(TypedDict):
    """What a result has whether or not there is a plan."""

    horizon: float
    # Of the data's ages, and so of `mandatory_limit`.
    unit: str
    mandatory_limit: float | None
    # If the plan is for one unit of the records.
    component_id: int | None
    fit: RenewalSummary | None


class PlanFigures(TypedDict):
    actions: list[PlannedAction]
    total_cost: float
    # For the life that is left at the horizon. `net_cost` is the total less this.
    credit: float
    net_cost: float
    proven_optimal: bool
    # No plan is cheaper by more than this.
    gap: float
    first_due: float
    # 1 ÷ q.
    improvement: float | None
    # The fields of the ScheduleProblem, at the fleet's typical usage.
    problem: dict[str, Any]
    monthly_usage: float | None
    # The first due time, in the data's unit of age.
    limit_age: float | None
    damage_kinds: list[DamageKind]
    # How many damage events to expect between the planned actions.
    expected_damage: float | None
    saw_tooth: SawTooth
    alternatives: PlainAlternatives


class ScheduleResult(Answer, ScheduleBasis, PlanFigures):
    # Whether it is sound enough to go to review.
    recommended: bool
    downtime_cost: float
    units: list[UnitPlan]
    damage: NotRequired[DamageStudy | None]
    sensitivity: NotRequired[ScheduleSensitivity]


@final
class NoScheduleResult(Answer, ScheduleBasis):
    """No plan can be made. If that is because nothing ever falls due, the empty plan is optimal and costs nothing."""

    actions: list[PlannedAction] | None
    total_cost: float | None
    proven_optimal: bool
    recommended: bool


def headline(
    problem: ScheduleProblem, plan: RepairPlan, found: Solution, figures: PlanFigures, doubts: list[str]
) -> str:
    horizon = quantity(problem.horizon, "months")
    if not plan.actions:
        first_due = quantity(problem.start.time, "months", 3)
        return f"Nothing falls due in {horizon}: the limit is first reached after {first_due}."
    repairs = sum(step.action == REPAIR for step in plan.actions)
    counts = {"repair": repairs, "replacement": len(plan.actions) - repairs}
    actions = " and ".join(counted(count, noun) for noun, count in counts.items() if count)

    cost = quantity(plan.net_cost, settings.CURRENCY)
    if plan.credit:
        cost += " net of the life left"
    always_replacing = figures["alternatives"]["always_replace"]["net_cost"]
    saving = 1 - plan.net_cost / always_replacing if always_replacing > 0 else 0
    if saving >= LEAST_SAVING_NAMED:
        cost += f", {percent(saving)} less than always replacing"

    lead = "On doubtful evidence, the" if doubts else "The"
    best = "cheapest plan" if found.proven else "best plan found"
    return f"{lead} {best} for {horizon} is {actions}: {cost}."


def no_plan_headline(found: Solution) -> str:
    why = "No plan reaches the horizon within the limits" if found.proven else "No plan was found in the time allowed"
    return f"{why}. Allow more repairs or replacements in a row."


def plan_warnings(
    setting: ScheduleSetting,
    problem: ScheduleProblem,
    plan: RepairPlan,
    figures: PlanFigures,
    units: list[UnitPlan],
    installed: int,
) -> list[str]:
    """`installed` is how many units should have had a plan."""
    warnings = [f"The plan is not advised, because {doubt}." for doubt in setting.doubts]
    if not figures["proven_optimal"]:
        if figures["gap"] < math.inf:
            bound = f"No plan is more than {quantity(figures['gap'], settings.CURRENCY, 2)} cheaper"
        else:
            bound = "It may not be the cheapest"
        warnings.append(f"The search was cut short, and this is the best plan that it found. {bound}.")
    inflation = max(problem.repair_inflation, problem.replace_inflation)
    if inflation >= 1:
        warnings.append(
            f"Inflation is taken as {percent(inflation)} a year. For {inflation:g}%, give {inflation / 100:g}."
        )
    if problem.unit.settled + problem.unit.run > problem.first_due:
        warnings.append("This unit is already past the limit, so its first action is due now.")
    elif overdue := sum(unit["share_of_limit"] > 1 for unit in units):
        warnings.append(f"Already past the limit, and due now: {counted(overdue, 'installed unit')}.")
    if unplanned := installed - sum(unit["total_cost"] is not None for unit in units):
        warnings.append(f"{counted(unplanned, 'installed unit')} got no plan. Plan each by its S/N to see why.")
    if futile := sum(step.action == REPAIR and step.gap <= problem.repair_time for step in plan.actions):
        warnings.append(
            f"{counted(futile, 'repair')} would buy no more running than downtime. Consider pricing downtime."
        )
    if uncosted := [kind["name"] for kind in setting.damage if kind.get("costed") == 0]:
        names = ", ".join(uncosted[:MOST_KINDS_NAMED])
        warnings.append(f"No cost was logged for {names}, so the mean of all repairs is used.")
    events = figures["expected_damage"] or 0
    if events >= LEAST_DAMAGE_NAMED:
        warnings.append(
            f"The cost is of planned actions. Expect about {counted(round(events), 'damage event')} between them."
        )
    return warnings


def details(result: ScheduleResult | NoScheduleResult) -> list[str]:
    lines = fit_details(result["fit"]) if result["fit"] else []
    if result["actions"]:
        for step in result["actions"]:
            when = step.get("date") or f"Month {step['time']:.2f}"
            lines.append(f"{when}: {step['action']}, {quantity(step['cost'], settings.CURRENCY, 6)}")
        proof = "proven optimal" if result["proven_optimal"] else "not proven optimal"
        lines.append(f"Total {quantity(result['total_cost'], settings.CURRENCY, 8)}, {proof}")
    if "damage" in result and (damage := result["damage"]):
        lines.append(
            f"With random damage: expect {number(damage['expected_cost'], 6)} choosing by the damage,"
            f" or {number(damage['fixed_plan_cost'], 6)} on a fixed plan"
        )
    return lines
