"""The kinds of recommendation that rest on a sensor model's predictions."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from django.core.exceptions import ValidationError

from analytics.common.parameters import Parameters
from analytics.models.monitoring import Prediction
from fleet.common.wording import quantity
from planning.models import Recommendation
from planning.policies.judge import amended_by_replay
from planning.prognostics import critical_units, retraining
from planning.prognostics.service import train
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.kinds import Advice, PolicyModel, kind_of, nothing_to_apply

NO_PREDICTION = "It has no prediction yet. That needs readings, and the model in service."
# Remaining lives above this share of the model's cap mean only "a long time".
DATABLE_SHARE = 0.95
# From a prediction, the policy's approved figure and the day of the unit's records to when and why it is due.
DueByPrediction = Callable[[Prediction, float, float], DueReason]


def _by_model(due: DueByPrediction, in_force: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    (policy,) = in_force
    model = kind_of(policy).model
    assert model
    current = Prediction.objects.current().filter(component__part=policy.part, method=model.method)
    predictions = {prediction.component_id: prediction for prediction in current.defer("detail")}
    for pk, unit in units.items():
        prediction = predictions.get(pk)
        if prediction is None or prediction.doubt:
            yield DueReason(
                pk, Cause.CONDITION, prediction.doubt if prediction else NO_PREDICTION, recommendation=policy
            )
        else:
            yield replace(due(prediction, policy.approved_value or 0, unit.day), recommendation=policy)


def _enters_critical_zone(prediction: Prediction, critical_life: float, day: float) -> DueReason:
    zone = f"the critical zone of {quantity(critical_life, prediction.unit)}"
    age = prediction.age + prediction.remaining_life - critical_life
    reason = partial(DueReason, prediction.component_id, Cause.CONDITION, age=age)
    if prediction.remaining_life <= critical_life:
        return reason(f"It is in {zone}.", day=day)
    if prediction.cap and prediction.remaining_life >= DATABLE_SHARE * prediction.cap:
        return reason(f"It is too healthy for the model to say when it will enter {zone}.", watched=True)
    return reason(f"It is forecast to enter {zone}.")


def _passes_hazard_limit(prediction: Prediction, approved_limit: float, day: float) -> DueReason:
    reason = partial(DueReason, prediction.component_id, Cause.CONDITION)
    if (prediction.hazard or 0) < (prediction.hazard_limit or approved_limit):
        return reason("Its hazard is under the limit. This policy gives no notice.", watched=True)
    return reason("Its hazard is over the limit.", prediction.age, day)


def _critical_zone_parameters(recommendation: Recommendation) -> Parameters:
    critical_life = recommendation.approved_value
    cap = recommendation.detail["cap"]
    if not (critical_life and 0 < critical_life < cap):
        raise ValidationError({"value": f"It must lie between 0 and {cap:g}."})
    return {"critical": critical_life, "cap": cap, "compare": False}


def _hazard_limit_parameters(recommendation: Recommendation) -> Parameters:
    return {name: recommendation.detail["promise"][name] for name in ("preventive_cost", "corrective_cost")}


CRITICAL_ZONE = Advice(
    "critical-zone",
    "Critical zone",
    train,
    amendable=True,
    is_policy=True,
    without_value="Another policy",
    amend=amended_by_replay,
    due_reasons=partial(_by_model, _enters_critical_zone),
    model=PolicyModel("remaining-life", _critical_zone_parameters),
)
HAZARD_LIMIT = Advice(
    "hazard-limit",
    "Hazard limit",
    train,
    is_policy=True,
    due_reasons=partial(_by_model, _passes_hazard_limit),
    model=PolicyModel("survival", _hazard_limit_parameters),
)
# The unit comes off when its removal is logged.
CRITICAL_UNIT = Advice(critical_units.KIND, "Unit in the critical zone", nothing_to_apply)
RETRAINED = [
    Advice(retraining.kind_for(method), f"Retrained {method} model", retraining.take_over)
    for method in ("remaining-life", "survival")
]
advice = (CRITICAL_ZONE, HAZARD_LIMIT, CRITICAL_UNIT, *RETRAINED)
