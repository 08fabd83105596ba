"""Schedules for real units: their dated actions, whether those still hold, and the choice when damage is found."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet

from analytics.analysis import Inputs, Result
from analytics.datasets.repairs import load_repairs, spells_of
from fleet.models import Component, Installation, Part, Repair
from fleet.wording import identifier
from planning import review
from planning.models import Recommendation
from planning.solvers.damage import DamageRule
from planning.solvers.failure_limit import REPAIR, REPLACE, Problem, Unit
from planning.solvers.schedule import solve

# For one unit, and for every unit of a part.
ONE_UNIT, WHOLE_PART = "schedule", "repair-rule"
# A repair is the planned one if it is this close to its date: in days, or as a share of the wait for it.
LEEWAY_DAYS, LEEWAY_SHARE = 14, 0.25
CURRENT, DEPARTED, REMOVED = "current", "out of date", "removed"


class Wear:
    """Turns a new unit's problem, at the fleet's typical monthly usage, into each real unit's."""

    def __init__(self, inputs: Inputs, problem: Problem, usage: float, *, from_new: bool) -> None:
        self.problem, self.usage, spells = problem, usage, spells_of(inputs)
        owners = np.unique(inputs["owner"])
        last = np.searchsorted(spells.unit, np.arange(len(owners)), side="right") - 1
        ages = np.bincount(spells.unit, spells.length) if from_new else (spells.start + spells.length)[last]
        columns = spells.virtual_ages(problem.q, problem.kijima)[last], spells.length[last], ages
        self.ages = dict(zip(owners.tolist(), np.transpose(columns), strict=True))
        self.repairs = dict(zip(owners.tolist(), spells.repairs_before[last].tolist(), strict=True))
        installed = inputs["installed"]
        rates = zip(installed["component_id"].tolist(), installed["monthly_usage"].tolist(), strict=True)
        self.rates = {pk: rate for pk, rate in rates if rate > 0}

    def problem_of(self, component_id: int, *, due_now: bool = False) -> Problem:
        """The limits are ages, so a unit that flies more reaches them sooner."""
        rate, problem = self.rates.get(component_id, self.usage), self.problem
        settled, run, age = (self.ages[component_id] / rate).tolist()
        unit, pace = Unit(settled, run, age, self.repairs[component_id], due_now), self.usage / rate
        return replace(problem, unit=unit, first_due=problem.first_due * pace, life_limit=problem.life_limit * pace)


@dataclass(frozen=True)
class DatedAction:
    component: Component
    date: date
    action: str
    cost: float
    recommendation: Recommendation


@dataclass(frozen=True)
class UnitSchedule:
    """`actions` are those still to do, up to the unit's replacement. There are none unless `state` is current."""

    component: Component
    recommendation: Recommendation
    state: str
    reason: str
    actions: list[DatedAction]


def progress_of(planned: Result, repairs: list[Repair], read_at: datetime) -> tuple[int, str]:
    """How many planned actions are done, and how the repairs logged since the plan depart from it, if they do."""
    if changed := next((repair for repair in repairs if repair.created_at <= read_at), None):
        return (
            0,
            f"The {changed.action} of {changed.repaired_on:%d %b %Y} was corrected or voided after it was planned.",
        )
    before, live = date.fromisoformat(planned["from"]), [repair for repair in repairs if not repair.voided_at]
    for done, repair in enumerate(live):
        what = f"The {repair.action} of {repair.repaired_on:%d %b %Y}"
        if done == len(planned["actions"]):
            return done, f"{what} was not planned."
        step = planned["actions"][done]
        day = date.fromisoformat(step["date"])
        if (repair.action == Repair.Action.REPAIR) != (step["action"] == REPAIR):
            return done, f"{what} departs from the plan, which was to {step['action']}."
        if abs((repair.repaired_on - day).days) > max(LEEWAY_DAYS, LEEWAY_SHARE * (day - before).days):
            return done, f"{what} departs from the plan, which had it on {day:%d %b %Y}."
        before = day
    return len(live), ""


def outrun(recommendation: Recommendation) -> str:
    """What has changed about the part that no plan made before it can allow for."""
    part, detail = recommendation.part, recommendation.detail
    if part.life_unit != detail["unit"]:
        return "The part's life unit has changed since the schedule was made."
    if (part.mandatory_limit or np.inf) < (detail["mandatory_limit"] or np.inf):
        return "The part's mandatory limit has come down since the schedule was made."
    return ""


def unit_schedules(recommendation: Recommendation, component_id: int | None = None) -> Iterator[UnitSchedule]:
    """Worked out from the records each time, so that voiding a stray repair makes a schedule current again."""
    read_at = recommendation.run.read_at or recommendation.created_at
    units = [unit for unit in recommendation.detail["units"] if component_id in (None, unit["component_id"])]
    components = Component.objects.in_bulk(unit["component_id"] for unit in units)
    flying = set(Installation.objects.filter(component__in=components, ended=False).values_list("component", flat=True))
    since = defaultdict(list)
    for repair in Repair.with_voided.filter(component__in=components, updated_at__gt=read_at).order_by(
        "repaired_on", "pk"
    ):
        since[repair.component_id].append(repair)
    for planned in units:
        if (component := components.get(planned["component_id"])) is None:
            continue
        done, reason = progress_of(planned, since[component.pk], read_at)
        reason = reason or outrun(recommendation)
        state, actions = DEPARTED if reason else CURRENT if component.pk in flying else REMOVED, []
        for step in planned["actions"][done:] if state == CURRENT else ():
            day = date.fromisoformat(step["date"])
            actions.append(DatedAction(component, day, step["action"], step["cost"], recommendation))
            if step["action"] == REPLACE:
                break  # the rest concern the unit that takes its place
        yield UnitSchedule(component, recommendation, state, reason, actions)


def approved(part: Part | None = None) -> list[Recommendation]:
    """The rules in force, and units' own schedules approved since their part's policy was. The oldest first."""
    policies = review.policies_in_force() if part is None else review.policies_in_force().filter(part=part)
    since = dict(policies.values_list("part", "decided_at"))
    wanted = Q(pk__in=policies.filter(kind=WHOLE_PART)) | Q(kind=ONE_UNIT, status=Recommendation.Status.APPROVED)
    found = schedules_among(Recommendation.objects.all() if part is None else part.recommendations.all(), wanted)
    return [one for one in found.order_by("decided_at") if one.decided_at >= since.get(one.part_id, one.decided_at)]


def schedules_among(recommendations: QuerySet[Recommendation], wanted: Q) -> QuerySet[Any]:
    return recommendations.filter(wanted, part__voided_at=None).select_related("part", "run").defer("run__result")


def approved_schedules(part: Part | None = None, component_id: int | None = None) -> list[UnitSchedule]:
    """Each unit's newest approved schedule, whatever its state."""
    found = (unit for recommendation in approved(part) for unit in unit_schedules(recommendation, component_id))
    return list({unit.component.pk: unit for unit in found}.values())


def scheduled_actions(part: Part | None = None) -> list[DatedAction]:
    """What is still to do under the approved schedules that are current, by date."""
    actions = (action for unit in approved_schedules(part) for action in unit.actions)
    return sorted(actions, key=lambda action: (action.date, action.component.pk))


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
    stored = {field.name: detail["problem"][field.name] for field in fields(Problem) if field.name != "unit"}
    # A stored result has null for no limit.
    stored |= {name: np.inf for name, value in stored.items() if value is None}
    problem = Problem(**stored)
    downtime = detail["downtime_cost"] * problem.repair_time
    shares, costs = damage_arrays(detail["damage"] or [{"share": 1, "cost": problem.repair_cost - downtime}], downtime)
    # The horizon rolls with today, so its end must not sway the choice.
    problem = replace(problem, repair_cost=shares @ costs, credit_life_left=True)
    inputs, from_new = load_repairs(part, [component.pk]), part.life_starts == Part.LifeStarts.NEW
    if not len(inputs["owner"]):
        return "This unit's age is unknown, so there is no advice."
    problem = Wear(inputs, problem, detail["monthly_usage"], from_new=from_new).problem_of(component.pk, due_now=True)
    if (plan := solve(problem, time_limit=0.5).plan) is None:
        return "The schedule's limits allow no plan for this unit."
    margin = DamageRule(problem, plan, shares, costs).break_even(problem.start) - downtime - cost
    difference = abs(margin) if np.isfinite(margin) else None
    return DamageAdvice(REPAIR if margin >= 0 else REPLACE, difference, cost, problem.horizon, basis)


def damage_arrays(damage: list[Result], downtime: float) -> tuple[Any, Any]:
    """Each kind's share, and its repair cost with that of the downtime."""
    shares, costs = (np.array([kind[name] for kind in damage]) for name in ("share", "cost"))
    return shares / shares.sum(), costs + downtime
