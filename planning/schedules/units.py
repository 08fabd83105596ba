"""Schedules for real units: their dated actions, and whether those still hold."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from enum import StrEnum
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet

from analytics.history.limits import LIMIT_DRIFT, earliest_limit
from analytics.repairable.inputs import RepairInputs, spells_of
from fleet.models import Component, Installation, Part, Repair
from planning import review
from planning.models import Recommendation
from planning.schedules.results import PlannedAction, UnitPlan
from planning.solvers.failure_limit import REPAIR, REPLACE, ScheduleProblem, UnitState

# The kinds of recommendation: for one unit, and for every unit of a part.
ONE_UNIT = "schedule"
WHOLE_PART = "repair-rule"
# A repair is the planned one if it is this close to its date: in days, or as a share of the wait for it.
LEEWAY_DAYS = 14
LEEWAY_SHARE = 0.25


class ScheduleState(StrEnum):
    """The values are shown on pages and in the API."""

    CURRENT = "current"
    DEPARTED = "out of date"
    REMOVED = "removed"


# Release 0.1.0 offers the members under these names.
CURRENT, DEPARTED, REMOVED = ScheduleState.CURRENT, ScheduleState.DEPARTED, ScheduleState.REMOVED


def stored_problem(stored: dict[str, Any]) -> ScheduleProblem:
    """For a new unit. JSON has no infinity, so a stored result has null for no limit."""
    names = [field.name for field in fields(ScheduleProblem) if field.name != "unit"]
    values: dict[str, Any] = {name: np.inf if stored[name] is None else stored[name] for name in names}
    return ScheduleProblem(**values)


class UnitProblems:
    """Turns a new unit's problem, at the fleet's typical monthly usage, into each real unit's."""

    def __init__(self, inputs: RepairInputs, problem: ScheduleProblem, usage: float, *, from_new: bool) -> None:
        self.problem = problem
        self.usage = usage
        spells = spells_of(inputs)
        owners = np.unique(inputs["owner"]).tolist()
        # Each unit's last spell is still open.
        last = np.searchsorted(spells.unit, np.arange(len(owners)), side="right") - 1
        virtual_ages = spells.virtual_ages(problem.q, problem.kijima)[last]
        since_repair = spells.length[last]
        # The age that the mandatory limit counts.
        ages = np.bincount(spells.unit, spells.length) if from_new else (spells.start + spells.length)[last]
        self.ages = dict(zip(owners, np.column_stack([virtual_ages, since_repair, ages]), strict=True))
        self.repairs = dict(zip(owners, spells.repairs_before[last].tolist(), strict=True))
        installed = inputs["installed"]
        rates = zip(installed["component_id"].tolist(), installed["monthly_usage"].tolist(), strict=True)
        self.rates = {pk: rate for pk, rate in rates if rate > 0}

    def problem_of(self, component_id: int, *, due_now: bool = False) -> ScheduleProblem:
        """The limits are ages, so a unit that flies more reaches them sooner."""
        rate = self.rates.get(component_id, self.usage)
        virtual_age, since_repair, age = (self.ages[component_id] / rate).tolist()
        time_factor = self.usage / rate
        return replace(
            self.problem,
            unit=UnitState(virtual_age, since_repair, age, self.repairs[component_id], due_now),
            first_due=self.problem.first_due * time_factor,
            life_limit=self.problem.life_limit * time_factor,
        )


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
    state: ScheduleState
    reason: str
    actions: list[DatedAction]


def _progress_of(planned: UnitPlan, repairs: list[Repair], read_at: datetime) -> tuple[int, str]:
    """How many planned actions are done, and how the repairs logged since the plan depart from it, if they do."""
    for repair in repairs:
        if repair.created_at <= read_at:
            return 0, f"{_in_words(repair)} was corrected or voided after it was planned."
    logged = [repair for repair in repairs if not repair.voided_at]
    previous_day = date.fromisoformat(planned["from"])
    for done, repair in enumerate(logged):
        if done == len(planned["actions"]):
            return done, f"{_in_words(repair)} was not planned."
        step = planned["actions"][done]
        if (repair.action == Repair.Action.REPAIR) != (step["action"] == REPAIR):
            return done, f"{_in_words(repair)} departs from the plan, which was to {step['action']}."
        day = date.fromisoformat(step["date"])
        leeway = max(LEEWAY_DAYS, LEEWAY_SHARE * (day - previous_day).days)
        if abs((repair.repaired_on - day).days) > leeway:
            return done, f"{_in_words(repair)} departs from the plan, which had it on {day:%d %b %Y}."
        previous_day = day
    return len(logged), ""


def _in_words(repair: Repair) -> str:
    return f"The {repair.action} of {repair.repaired_on:%d %b %Y}"


def change_to_part(recommendation: Recommendation) -> str:
    """What has changed about the part that no plan made before it can allow for, or "" if nothing has."""
    part, detail = recommendation.part, recommendation.detail
    if part.life_unit != detail["unit"]:
        return "The part's life unit has changed since the schedule was made."
    if (earliest_limit(part) or np.inf) < LIMIT_DRIFT * (detail["mandatory_limit"] or np.inf) or (
        part.mandatory_limit or np.inf
    ) < (detail["mandatory_limit"] or np.inf):
        return "The part's mandatory limit has come down since the schedule was made."
    return ""


def unit_schedules(recommendation: Recommendation, component_id: int | None = None) -> Iterator[UnitSchedule]:
    """Worked out from the records each time, so that voiding a stray repair makes a schedule current again."""
    read_at = recommendation.run.read_at or recommendation.created_at
    plans: list[UnitPlan] = recommendation.detail["units"]
    if component_id is not None:
        plans = [plan for plan in plans if plan["component_id"] == component_id]
    components = Component.objects.in_bulk(plan["component_id"] for plan in plans)
    installations = Installation.objects.filter(component__in=components, ended=False)
    installed = set(installations.values_list("component", flat=True))
    changed = Repair.with_voided.filter(component__in=components, updated_at__gt=read_at)
    repairs_since = defaultdict(list)
    for repair in changed.order_by("repaired_on", "pk"):
        repairs_since[repair.component_id].append(repair)

    for plan in plans:
        component = components.get(plan["component_id"])
        if component is None:
            continue
        done, departure = _progress_of(plan, repairs_since[component.pk], read_at)
        if reason := departure or change_to_part(recommendation):
            yield UnitSchedule(component, recommendation, ScheduleState.DEPARTED, reason, [])
        elif component.pk not in installed:
            yield UnitSchedule(component, recommendation, ScheduleState.REMOVED, "", [])
        else:
            actions = _actions_to_do(plan["actions"][done:], component, recommendation)
            yield UnitSchedule(component, recommendation, ScheduleState.CURRENT, "", actions)


def _actions_to_do(steps: list[PlannedAction], component: Component, source: Recommendation) -> list[DatedAction]:
    actions = []
    for step in steps:
        actions.append(DatedAction(component, date.fromisoformat(step["date"]), step["action"], step["cost"], source))
        if step["action"] == REPLACE:
            break  # the rest concern the unit that takes its place
    return actions


def approved(part: Part | None = None) -> list[Recommendation]:
    """The rules in force, and units' own schedules approved since their part's policy was. The oldest first."""
    policies = review.policies_in_force()
    recommendations = Recommendation.objects.all()
    if part is not None:
        policies = policies.filter(part=part)
        recommendations = part.recommendations.all()
    policy_since = dict(policies.order_by("decided_at").values_list("part", "decided_at"))
    rules = Q(pk__in=policies.filter(kind=WHOLE_PART))
    own_schedules = Q(kind=ONE_UNIT, status=Recommendation.Status.APPROVED)
    return [
        schedule
        for schedule in schedules_among(recommendations, rules | own_schedules).order_by("decided_at")
        if schedule.in_force or schedule.decided_at >= policy_since.get(schedule.part_id, schedule.decided_at)
    ]


def schedules_among(recommendations: QuerySet[Recommendation], wanted: Q) -> QuerySet[Any]:
    return recommendations.filter(wanted, part__voided_at=None).select_related("part", "run").defer("run__result")


def approved_schedules(part: Part | None = None, component_id: int | None = None) -> list[UnitSchedule]:
    """Each unit's newest approved schedule, whatever its state."""
    newest = {}
    for recommendation in approved(part):
        for schedule in unit_schedules(recommendation, component_id):
            newest[schedule.component.pk] = schedule
    return list(newest.values())
