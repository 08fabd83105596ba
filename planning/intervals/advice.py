"""Sends advice by age to review, and puts it into effect when it is approved."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError

from analytics.history.limits import LIMIT_DRIFT, earliest_limit
from analytics.models import Run
from fleet import verbs
from fleet.common.wording import quantity
from fleet.models import Aircraft
from fleet.storage.ledger import Actor
from fleet.verbs.stays import errors_at
from planning import review
from planning.intervals.inputs import BY_GROUP, TRIAL, GroupIntervals, interval_of
from planning.intervals.proposal import INTERVAL, KINDS, promise
from planning.intervals.results import IntervalResult, Proposal
from planning.intervals.what_if import what_if
from planning.models import Recommendation
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.kinds import Advice


def check_life_unit(recommendation: Recommendation, actor: Actor) -> None:
    part = recommendation.part
    unit = recommendation.detail.get("current_unit", recommendation.unit)
    if part.life_unit != unit:
        raise ValidationError(f"The part now counts its life in {part.life_unit}, not {unit}. Analyse it again.")


def _check_limits(recommendation: Recommendation) -> None:
    """The part's own rules know only the limits that are in its life unit."""
    part = recommendation.part
    if recommendation.unit != part.life_unit or not part.limits.exists():
        return
    limit = earliest_limit(part) or np.inf
    if (recommendation.approved_value or 0) > limit / LIMIT_DRIFT:
        reached = quantity(limit, part.life_unit, 3)
        raise ValidationError({"value": f"Units reach a mandatory limit sooner, at about {reached}."})


def apply(recommendation: Recommendation, actor: Actor) -> None:
    check_life_unit(recommendation, actor)
    _check_limits(recommendation)
    changes: dict[str, Any] = {"interval": recommendation.approved_value}
    recounts = recommendation.unit != recommendation.part.life_unit
    if recounts:
        changes["life_unit"] = recommendation.unit
    reason = f"Recommendation {recommendation.pk} approved. {recommendation.reason}".strip()
    # The part's own rules hold the interval within its mandatory limit, and refuse to leave a figure in the old unit.
    with errors_at({"interval": "value"}):
        verbs.correct(recommendation.part, changes, reason, actor, outdates=recounts)


def due_by_group(approved: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    (policy,) = approved
    groups: GroupIntervals = policy.detail["group_intervals"]
    names = dict(Aircraft.objects.values_list("pk", groups["by"]))
    for pk, unit in units.items():
        name = names.get(unit.aircraft_id, "")
        interval = interval_of(groups, name)
        if interval and policy.unit != policy.part.life_unit:
            why = f"Its interval is in {policy.unit}, but the part now counts {policy.part.life_unit}."
            yield DueReason(pk, Cause.INTERVAL, why, recommendation=policy)
        elif interval:
            why = f"Interval of {quantity(interval, policy.unit)}{f' for {name}' if name else ''}."
            yield DueReason(pk, Cause.INTERVAL, why, interval, recommendation=policy)


advice = (
    Advice(
        INTERVAL,
        "Replacement interval",
        apply,
        amendable=True,
        is_policy=True,
        promise=promise,
        without_value="Run to failure",
        sets_interval=True,
        what_if=what_if,
    ),
    Advice(BY_GROUP, "Intervals by operator or type", check_life_unit, is_policy=True, due_reasons=due_by_group),
)


def recommend(run: Run) -> None:
    assert run.part and run.result
    result: IntervalResult = run.result
    today = result.get("recounted_from") or result
    # A run in another unit, or from another interval than the part's own, is only a what-if.
    is_what_if = today["unit"] != run.part.life_unit or today["current_interval"] != run.part.interval
    # A run with no costs says nothing against earlier advice, unless it has lost the life too.
    lacks_only_costs = not result["change"] and "by_cost_ratio" in result
    if not (is_what_if or lacks_only_costs):
        send_to_review(run, result["proposal"])


def send_to_review(run: Run, proposal: Proposal | None) -> None:
    """Any other open advice by age is withdrawn."""
    assert run.part and run.result
    if proposal and proposal["kind"] == TRIAL and not proposal["detail"]["trial"]["sample"]:
        proposal = None
    review.withdraw_kinds([kind for kind in KINDS if not proposal or kind != proposal["kind"]], run)
    if not proposal:
        return
    recommendation = Recommendation(
        kind=proposal["kind"],
        part=run.part,
        run=run,
        headline=run.headline,
        unit=proposal["unit"],
        current_value=proposal["current_value"],
        proposed_value=proposal["value"],
        warnings=run.result["warnings"],
        detail=proposal["detail"],
    )
    if change := proposal["change"]:
        recommendation.yearly_saving = change["yearly_saving"]
        low, high = change["yearly_saving_bounds"] or (None, None)
        recommendation.yearly_saving_low = low
        recommendation.yearly_saving_high = high
        recommendation.chance_of_saving = change["chance_of_saving"]
        recommendation.failures_avoided = change["failures_avoided"]
    review.propose(recommendation)
