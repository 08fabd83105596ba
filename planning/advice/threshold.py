from django.core.exceptions import ValidationError

from analytics.methods.degradation import WearModel
from fleet.ledger import Actor
from fleet.wording import quantity
from planning.models import Recommendation
from planning.review import Advice
from planning.thresholds import watch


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


advice = Advice("threshold", "Condition threshold", apply, amendable=True, is_policy=True, without_value="No threshold")
