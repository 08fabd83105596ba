from django.core.exceptions import ValidationError

from analytics.analysis import Result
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


def promise(result: Result) -> Result:
    rates = {"failure_rate": result["corrective_actions"], "cost_rate": result["expected_cost"]}
    costs = {name: result[name] for name in ("preventive_cost", "corrective_cost")}
    return {name: total / result["horizon"] for name, total in rates.items()} | costs


advice = Advice(
    "threshold",
    "Condition threshold",
    apply,
    amendable=True,
    is_policy=True,
    promise=promise,
    without_value="No threshold",
)
