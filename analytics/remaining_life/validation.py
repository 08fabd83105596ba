"""How the model did on units that it had not seen."""

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from analytics.methods.condition import zone
from analytics.methods.condition.lives import MonitoredUnit
from analytics.methods.condition.remaining import LEARNERS, RemainingLifeModel, Validation
from analytics.remaining_life.results import PredictionErrors, RemainingLifeValidation, ZoneComparison
from fleet.common.arrays import Floats
from fleet.common.progress import Progress

MOST_PLOTTED = 700
AGE_ALONE = LEARNERS.index("Age alone")


def validation_of(model: RemainingLifeModel) -> RemainingLifeValidation:
    held_out = model.validation
    assert held_out
    truth, weight = held_out.truth, held_out.weight
    learners = [_errors(name, held_out.estimates[:, k], held_out, model.critical) for k, name in enumerate(LEARNERS)]
    within_bounds = (held_out.lower <= truth) & (truth <= held_out.upper)
    in_zone = truth <= model.critical
    predicted_in_zone = held_out.predicted <= model.critical
    plotted = thinned(len(truth), MOST_PLOTTED)
    return {
        **_errors("This model", held_out.predicted, held_out, model.critical),
        "age_only": learners[AGE_ALONE],
        "learners": [{**row, "share": share} for row, share in zip(learners, model.calibration.blend, strict=True)],
        "coverage": np.average(within_bounds, weights=weight),
        "caught": np.average(predicted_in_zone[in_zone], weights=weight[in_zone]) if in_zone.any() else None,
        "readings": len(truth),
        "plot": {
            "truth": truth[plotted],
            "model": held_out.predicted[plotted],
            "age_only": held_out.estimates[plotted, AGE_ALONE],
        },
    }


def _errors(name: str, predicted: Floats, held_out: Validation, critical: float) -> PredictionErrors:
    error = predicted - held_out.truth
    right_zone = (predicted <= critical) == (held_out.truth <= critical)
    return {
        "name": name,
        "rmse": np.sqrt(np.average(error**2, weights=held_out.weight)),
        "mae": np.average(np.abs(error), weights=held_out.weight),
        "accuracy": np.average(right_zone, weights=held_out.weight),
    }


def compare_svr_and_svc(
    model: RemainingLifeModel, lives: list[MonitoredUnit], parameters: Parameters, progress: Progress
) -> list[ZoneComparison]:
    return [
        {
            "score_name": outcome.score_name,
            "method": outcome.method,
            "false_alarms": outcome.false_alarms,
            "missed": outcome.missed,
            "accuracy": outcome.accuracy,
            "score": outcome.score,
            "relative_error": outcome.relative_error,
        }
        for outcome in zone.compare_on_a_third(lives, model.cap, model.critical, parameters["seed"], progress)
    ]
