"""What a schedule sends to review, and what an approved one puts on the due list."""

from collections.abc import Iterator
from dataclasses import replace

from analytics.models import Run
from planning import review
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.evidence import Evidence, by_failures, graded, reason
from planning.review.kinds import Advice, nothing_to_apply
from planning.schedules.results import ScheduleResult
from planning.schedules.units import ONE_UNIT, WHOLE_PART, ScheduleState, approved_schedules


def _due_by_schedule(approved: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    """Each unit follows its newest schedule, which may be its own or the part's rule."""
    for unit in approved_schedules(approved[0].part):
        source = unit.recommendation
        if source not in approved:
            continue
        pk = unit.component.pk
        if unit.state == ScheduleState.DEPARTED:
            yield DueReason(pk, Cause.SCHEDULE, f"Its schedule is out of date. {unit.reason}", recommendation=source)
        if unit.actions:
            step = unit.actions[0]
            why = "Next on its repair schedule."
            yield DueReason(
                pk, Cause.SCHEDULE, why, day=step.date.toordinal(), action=step.action, recommendation=source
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
