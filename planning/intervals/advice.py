from django.core.exceptions import ValidationError

from analytics.common.description import Result
from analytics.models import Run
from fleet import verbs
from fleet.storage.ledger import Actor
from fleet.verbs.stays import errors_at
from planning import review
from planning.intervals.choice import advised_value
from planning.models import Recommendation
from planning.review.kinds import Advice, Promise


def apply(recommendation: Recommendation, actor: Actor) -> None:
    part, interval = recommendation.part, recommendation.approved_value
    if part.life_unit != recommendation.unit:
        raise ValidationError(
            f"The part now counts its life in {part.life_unit}, not {recommendation.unit}. Analyse it again."
        )
    reason = f"Recommendation {recommendation.pk} approved. {recommendation.reason}".strip()
    # The part's own rules hold the interval within its mandatory limit.
    with errors_at({"interval": "value"}):
        verbs.correct(part, {"interval": interval}, reason, actor, outdates=False)


def promise(result: Result) -> Promise | None:
    preventive, corrective, rate = result["preventive_cost"], result["corrective_cost"], result["cost_rate"]
    if not (preventive and corrective and rate and result["interval"]):
        return None

    def failure_rate(risk: float) -> float:
        return risk * rate / (preventive + (corrective - preventive) * (1 - result["preventive_share"]))

    high = result["risk_bounds"] and failure_rate(result["risk_bounds"][1])
    expected = failure_rate(1 - result["preventive_share"])
    return Promise(
        failure_rate=expected,
        failure_rate_high=high,
        cost_rate=rate,
        cost_rate_high=high and rate + (corrective - preventive) * (high - expected),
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
    result, gain = run.result, run.result["change"]
    if not gain or result["unit"] != run.part.life_unit or result["current_interval"] != run.part.interval:
        return
    if not gain["recommended"]:
        review.withdraw("interval", run)
        return
    low, high = gain["yearly_saving_bounds"] or (None, None)
    review.propose(
        Recommendation(
            kind="interval",
            part=run.part,
            run=run,
            headline=run.headline,
            unit=result["unit"],
            current_value=result["current_interval"],
            proposed_value=advised_value(result),
            yearly_saving=gain["yearly_saving"],
            yearly_saving_low=low,
            yearly_saving_high=high,
            chance_of_saving=gain["chance_of_saving"],
            failures_avoided=gain["failures_avoided"],
            warnings=result["warnings"],
        )
    )
