"""What a schedule sends to review, and what an approved one puts on the due list."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from analytics.models import Run
from analytics.repairable.inputs import DAYS_A_MONTH, load_repairs
from fleet.models import Part
from planning import review
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.evidence import Evidence, by_failures, graded, reason
from planning.review.kinds import Advice, nothing_to_apply
from planning.schedules.results import ScheduleResult
from planning.schedules.study import SHORT_SEARCH_SECONDS
from planning.schedules.units import (
    ONE_UNIT,
    WHOLE_PART,
    UnitProblems,
    approved_schedules,
    change_to_part,
    stored_problem,
)
from planning.solvers.schedule import solve


def _due_by_schedule(approved: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    """Each unit follows its newest schedule, which may be its own or the part's rule."""
    part = approved[0].part
    schedules = {schedule.component.pk: schedule for schedule in approved_schedules(part)}
    rule = next((one for one in approved if one.kind == WHOLE_PART), None)
    unplanned: dict[Recommendation, dict[int, str]] = defaultdict(dict)
    for pk in units:
        schedule = schedules.get(pk)
        source = schedule.recommendation if schedule else rule
        if source is None or source not in approved:
            continue
        if schedule and schedule.actions:
            step = schedule.actions[0]
            why = "Next on its repair schedule."
            yield DueReason(
                pk, Cause.SCHEDULE, why, day=step.date.toordinal(), action=step.action, recommendation=source
            )
        else:
            unplanned[source][pk] = (
                f"Its schedule is out of date. {schedule.reason} " if schedule and schedule.reason else ""
            )
    for source, preambles in unplanned.items():
        yield from _planned_afresh(source, preambles, units)


def _planned_afresh(source: Recommendation, preambles: dict[int, str], units: InstalledUnits) -> Iterator[DueReason]:
    """The approved costs and limits give the next action of a unit that is new, or has left or outlived its plan."""
    reason = partial(DueReason, cause=Cause.SCHEDULE, recommendation=source)
    usage = source.detail["monthly_usage"]
    if (change := change_to_part(source)) or not usage:
        why = f"Its schedule is out of date. {change}" if change else "Its schedule was made with no rate of flying."
        yield from (reason(pk, why=why) for pk in preambles)
        return
    inputs = load_repairs(source.part, list(preambles))
    # The horizon rolls with the unit, so its end must not sway the choice.
    rolling = replace(stored_problem(source.detail["problem"]), credit_life_left=True)
    from_new = source.part.life_starts == Part.LifeStarts.NEW
    problems = UnitProblems(inputs, rolling, usage, from_new=from_new) if len(inputs["owner"]) else None
    for pk, preamble in preambles.items():
        if problems is None or pk not in problems.ages:
            yield reason(pk, why=f"{preamble}Its age, or that of a repair, is unknown, so it cannot be planned.")
            continue
        problem = problems.problem_of(pk)
        wait = problem.start.time
        plan = solve(replace(problem, horizon=max(problem.horizon, wait + problem.cycle)), SHORT_SEARCH_SECONDS).plan
        if plan is None or not plan.actions:
            yield reason(pk, why=f"{preamble}The schedule's limits allow no plan for it.")
            continue
        yield reason(
            pk,
            why=f"{preamble}Next by the approved costs and limits, from its own repairs.",
            age=units[pk].age + wait * problems.rates.get(pk, usage),
            day=np.floor(units[pk].day + wait * DAYS_A_MONTH),
            action=plan.actions[0].action,
        )


def _evidence(result: ScheduleResult) -> Evidence:
    reasons = [reason("fair", "Its cost comes from a model of repairs, and is neither bounded nor replayed.")]
    if fit := result["fit"]:
        reasons.append(by_failures(fit["events"]))
    else:
        reasons.append(
            reason("fair", "The effect of a repair was typed, and no record of the part's own bears it out.")
        )
    return graded(reasons)


def recommend(run: Run) -> None:
    assert run.part and run.result
    result: ScheduleResult = run.result
    component_id = result["component_id"]
    kind = ONE_UNIT if component_id else WHOLE_PART
    component = run.part.components.filter(pk=component_id).first() if component_id else None
    if not result["recommended"]:
        review.withdraw(kind, run, component)
        return
    review.propose(
        Recommendation(
            kind=kind,
            part=run.part,
            component=component,
            run=run,
            headline=run.headline,
            unit=result["unit"],
            proposed_value=result["limit_age"],
            warnings=result["warnings"],
            evidence=_evidence(result),
            detail={
                "units": result["units"],
                "problem": result["problem"],
                "monthly_usage": result["monthly_usage"],
                "downtime_cost": result["downtime_cost"],
                "unit": result["unit"],
                "mandatory_limit": result["mandatory_limit"],
                "damage": result["damage_kinds"],
            },
        )
    )


# The approval is all that it takes: planning.schedules.units reads the dated actions from the recommendation.
UNIT_SCHEDULE = Advice(ONE_UNIT, "Repair schedule", nothing_to_apply, due_reasons=_due_by_schedule)
# Its cost has no bounds, so the judge cannot weigh it. It stands beside whatever else is in force.
REPAIR_RULE = replace(
    UNIT_SCHEDULE,
    name=WHOLE_PART,
    label="Repair-or-replace rule",
    is_policy=True,
    compared=False,
    rule_slot=PolicyRule.Slot.REPAIR,
)
advice = (UNIT_SCHEDULE, REPAIR_RULE)
