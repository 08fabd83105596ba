from django.core.exceptions import ValidationError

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


advice = Advice(
    "interval", "Replacement interval", apply, amendable=True, is_policy=True, without_value="Run to failure"
)
