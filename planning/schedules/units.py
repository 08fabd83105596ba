"""Schedules for real units: their dated actions, and whether those still hold."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet

from analytics.common.description import Inputs, Result
from analytics.repairable.inputs import spells_of
from fleet.models import Component, Installation, Part, Repair
from planning import review
from planning.models import Recommendation
from planning.solvers.failure_limit import REPAIR, REPLACE, ScheduleProblem, UnitState

# For one unit, and for every unit of a part.
ONE_UNIT, WHOLE_PART = "schedule", "repair-rule"
# A repair is the planned one if it is this close to its date: in days, or as a share of the wait for it.
LEEWAY_DAYS, LEEWAY_SHARE = 14, 0.25
CURRENT, DEPARTED, REMOVED = "current", "out of date", "removed"


class UnitProblems:
    """Turns a new unit's problem, at the fleet's typical monthly usage, into each real unit's."""

    def __init__(self, inputs: Inputs, problem: ScheduleProblem, usage: float, *, from_new: bool) -> None:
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

    def problem_of(self, component_id: int, *, due_now: bool = False) -> ScheduleProblem:
        """The limits are ages, so a unit that flies more reaches them sooner."""
        rate, problem = self.rates.get(component_id, self.usage), self.problem
        settled, run, age = (self.ages[component_id] / rate).tolist()
        unit, pace = UnitState(settled, run, age, self.repairs[component_id], due_now), self.usage / rate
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
