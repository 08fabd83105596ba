from collections.abc import Iterator

import numpy as np
from django.core.exceptions import ValidationError

from analytics.common.description import Result
from analytics.history.readings import load_histories
from analytics.methods.degradation import WearModel
from analytics.models import Run
from fleet.common.wording import quantity
from fleet.storage.ledger import Actor
from planning import review
from planning.models import Recommendation
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.kinds import Advice, Promise, Renewals, nothing_to_apply, replayed_renewals
from planning.thresholds import watch
from planning.thresholds.forecasts import forecast
from planning.thresholds.inputs import readings_of


def apply(recommendation: Recommendation, actor: Actor) -> None:
    model = WearModel(**recommendation.detail["model"])
    if not model.new().level < model.wear(recommendation.approved_value) < model.failure:
        ends = (
            quantity(end, recommendation.unit, 3)
            for end in (float(model.reading(model.new().level)), model.failure_level)
        )
        raise ValidationError({"value": "It must lie between a new unit's {} and the failure level, {}.".format(*ends)})
    # Some units may be past it already.
    watch.check(recommendation)


def promise(result: Result) -> Promise:
    return Promise(
        failure_rate=result["corrective_actions"] / result["horizon"],
        cost_rate=result["expected_cost"] / result["horizon"],
        preventive_cost=result["preventive_cost"],
        corrective_cost=result["corrective_cost"],
    )


def renewals_under(policy: Recommendation) -> Renewals:
    """Without a replay to go by, each recorded life ends at its first reading past the threshold, or in failure."""
    if "renewals" in policy.detail:
        return replayed_renewals(policy)
    sign = 1 if policy.detail["direction"] == "rising" else -1
    ends = []
    failed = []
    for life in load_histories(policy.part, channels=[policy.detail["channel"]]).lives:
        past_it = sign * life.readings[:, 0] >= sign * (policy.approved_value or 0)
        reached = life.ages[past_it & (life.ages > 0)]
        if len(reached) or life.failed:
            ends.append(reached[0] if len(reached) else life.end_age)
            failed.append(life.failed and ends[-1] == life.end_age)
    return Renewals(np.array(ends), np.array(failed, dtype=bool))


def by_threshold(in_force: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    (policy,) = in_force
    channel, model = policy.detail["channel"], WearModel(**policy.detail["model"])
    threshold = f"the threshold of {quantity(policy.approved_value, policy.unit, 6)}"
    lives = {
        life.component_id: life for life in load_histories(policy.part, channels=[channel]).lives if life.installed
    }
    for pk in units:
        if pk not in lives:
            yield DueReason(pk, Cause.CONDITION, f"It needs a reading of {channel}.", recommendation=policy)
            continue
        ages, values = readings_of(lives[pk])
        seen = forecast(model, (ages, values), policy.approved_value)
        if seen["reached_threshold"]:
            reached = ages[np.argmax(model.sign * values >= model.sign * (policy.approved_value or 0))]
            yield DueReason(
                pk, Cause.CONDITION, f"Its {channel} has reached {threshold}.", reached, recommendation=policy
            )
        elif np.isfinite(age := seen["age"] + seen["to_threshold"]):
            yield DueReason(
                pk, Cause.CONDITION, f"Its {channel} is forecast to reach {threshold}.", age, recommendation=policy
            )


def recommend(run: Run) -> None:
    assert run.part and run.result
    result = run.result
    # A plan for one unit is no policy for the part, and a run without costs says nothing either way.
    if (
        run.parameters["from_unit"]
        or result["expected_cost"] is None
        or result["current_interval"] != run.part.interval
    ):
        return
    if not result["recommended"]:
        review.withdraw("threshold", run)
        return
    detail = {name: result[name] for name in ("channel", "failure_level", "step", "model")}
    review.propose(
        Recommendation(
            kind="threshold",
            part=run.part,
            run=run,
            headline=run.headline,
            unit=result["signal_unit"],
            current_value=result["current_threshold"],
            proposed_value=result["proposed"],
            yearly_saving=result["yearly_saving"],
            failures_avoided=result["failures_avoided"],
            warnings=result["warnings"],
            detail=detail
            | {"direction": "rising" if result["model"]["rising"] else "falling", "life_unit": result["unit"]},
        )
    )


THRESHOLD = Advice(
    "threshold",
    "Condition threshold",
    apply,
    amendable=True,
    is_policy=True,
    promise=promise,
    without_value="No threshold",
    due_reasons=by_threshold,
    renewals=renewals_under,
)
# Approval is the decision to replace the unit. No record changes until its removal is logged.
THRESHOLD_REACHED = Advice(watch.KIND, "Threshold reached", nothing_to_apply)
advice = (THRESHOLD, THRESHOLD_REACHED)
