from collections.abc import Iterator
from dataclasses import replace

from analytics.models import Run
from planning import review
from planning.models import Recommendation
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.kinds import Advice, nothing_to_apply
from planning.schedules import units as schedules


def by_schedule(approved: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    """Each unit follows its newest schedule, which may be its own or the part's rule."""
    for unit in schedules.approved_schedules(approved[0].part):
        source = unit.recommendation
        if source not in approved:
            continue
        pk = unit.component.pk
        if unit.state == schedules.DEPARTED:
            yield DueReason(pk, Cause.SCHEDULE, f"Its schedule is out of date. {unit.reason}", recommendation=source)
        for step in unit.actions[:1]:
            why = "Next on its repair schedule."
            yield DueReason(
                pk, Cause.SCHEDULE, why, day=step.date.toordinal(), action=step.action, recommendation=source
            )


def recommend(run: Run) -> None:
    assert run.part and run.result
    result, component_id = run.result, run.result["component_id"]
    kind = schedules.ONE_UNIT if component_id else schedules.WHOLE_PART
    component = run.part.components.filter(pk=component_id).first()
    if not result["recommended"]:
        review.withdraw(kind, run, component)
        return
    kept = {
        name: result[name] for name in ("units", "problem", "monthly_usage", "downtime_cost", "unit", "mandatory_limit")
    }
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
            detail=kept | {"damage": result["damage_kinds"]},
        )
    )


# The approval is all that it takes: planning.schedules.units reads the dated actions from the recommendation.
UNIT_SCHEDULE = Advice(schedules.ONE_UNIT, "Repair schedule", nothing_to_apply, due_reasons=by_schedule)
# Its cost has no bounds, so the comparison of policies cannot judge it.
REPAIR_RULE = replace(
    UNIT_SCHEDULE, name=schedules.WHOLE_PART, label="Repair-or-replace rule", is_policy=True, compared=False
)
advice = (UNIT_SCHEDULE, REPAIR_RULE)
