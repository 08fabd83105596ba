"""Sends an interval to review, and puts it into effect when it is approved."""

from django.core.exceptions import ValidationError

from analytics.models import Run
from fleet import verbs
from fleet.storage.ledger import Actor
from fleet.verbs.stays import errors_at
from planning import review
from planning.intervals.results import IntervalResult, advised_value
from planning.models import Recommendation
from planning.review.kinds import Advice, Promise


def apply(recommendation: Recommendation, actor: Actor) -> None:
    part = recommendation.part
    if part.life_unit != recommendation.unit:
        raise ValidationError(
            f"The part now counts its life in {part.life_unit}, not {recommendation.unit}. Analyse it again."
        )
    reason = f"Recommendation {recommendation.pk} approved. {recommendation.reason}".strip()
    # The part's own rules hold the interval within its mandatory limit.
    with errors_at({"interval": "value"}):
        verbs.correct(part, {"interval": recommendation.approved_value}, reason, actor, outdates=False)


def promise(result: IntervalResult) -> Promise | None:
    preventive = result["preventive_cost"]
    corrective = result["corrective_cost"]
    cost_rate = result["cost_rate"]
    if not (preventive and corrective and cost_rate and result["interval"]):
        return None

    # By the renewal-reward theorem, a long-run rate is the amount in one life over the mean length of a life.
    assert result["preventive_share"] is not None
    risk = 1 - result["preventive_share"]
    cost_of_a_life = preventive + (corrective - preventive) * risk
    failure_rate = risk * cost_rate / cost_of_a_life

    failure_rate_high = None
    cost_rate_high = None
    if result["risk_bounds"]:
        _, highest_risk = result["risk_bounds"]
        failure_rate_high = highest_risk * cost_rate / cost_of_a_life
        extra_cost = (corrective - preventive) * (failure_rate_high - failure_rate)
        cost_rate_high = cost_rate + extra_cost if failure_rate_high else 0.0
    return Promise(
        failure_rate=failure_rate,
        failure_rate_high=failure_rate_high,
        cost_rate=cost_rate,
        cost_rate_high=cost_rate_high,
        preventive_cost=preventive,
        corrective_cost=corrective,
    )


advice = Advice(
    "interval",
    "Replacement interval",
    apply,
    amendable=True,
    is_policy=True,
    promise=promise,
    without_value="Run to failure",
    sets_interval=True,
)


def recommend(run: Run) -> None:
    assert run.part and run.result
    result: IntervalResult = run.result
    change = result["change"]
    # A run in another unit, or from another interval than the part's own, is only a what-if.
    if not change or result["unit"] != run.part.life_unit or result["current_interval"] != run.part.interval:
        return
    if not change["recommended"]:
        review.withdraw("interval", run)
        return
    low, high = change["yearly_saving_bounds"] or (None, None)
    review.propose(
        Recommendation(
            kind="interval",
            part=run.part,
            run=run,
            headline=run.headline,
            unit=result["unit"],
            current_value=result["current_interval"],
            proposed_value=advised_value(result),
            yearly_saving=change["yearly_saving"],
            yearly_saving_low=low,
            yearly_saving_high=high,
            chance_of_saving=change["chance_of_saving"],
            failures_avoided=change["failures_avoided"],
            warnings=result["warnings"],
        )
    )
