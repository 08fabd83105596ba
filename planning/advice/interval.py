from django.core.exceptions import ValidationError

from analytics.analysis import Result
from fleet import verbs
from fleet.ledger import Actor
from fleet.verbs.stays import errors_at
from planning.models import Recommendation
from planning.review import Advice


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


def promise(result: Result) -> Result | None:
    preventive, corrective, rate = result["preventive_cost"], result["corrective_cost"], result["cost_rate"]
    if not (preventive and corrective and rate and result["interval"]):
        return None

    def failure_rate(risk: float) -> float:
        return risk * rate / (preventive + (corrective - preventive) * (1 - result["preventive_share"]))

    high = result["risk_bounds"] and failure_rate(result["risk_bounds"][1])
    expected = failure_rate(1 - result["preventive_share"])
    rates = {"failure_rate": expected, "failure_rate_high": high, "cost_rate": rate}
    rates["cost_rate_high"] = high and rate + (corrective - preventive) * (high - expected)
    return rates | {"preventive_cost": preventive, "corrective_cost": corrective}


advice = Advice(
    "interval",
    "Replacement interval",
    apply,
    amendable=True,
    is_policy=True,
    promise=promise,
    without_value="Run to failure",
)
