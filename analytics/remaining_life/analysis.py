"""How long has each unit left, judging by its sensors?"""

from collections.abc import Callable
from dataclasses import asdict
from typing import cast

import numpy as np

from analytics.common.charts import MOST_POINTS
from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.history.readings import has_readings
from analytics.methods.condition import remaining
from analytics.methods.condition.calibration import CONFIDENCE, Calibration
from analytics.methods.condition.lives import MonitoredUnit, NotEnoughData
from analytics.monitoring.inputs import COLUMNS, MonitoredInputs, from_records, from_table, unpacked
from analytics.monitoring.results import channel_table, summarise_inputs, validation_warnings
from analytics.remaining_life.charts import charts, unit_charts
from analytics.remaining_life.parameters import RemainingLifeParameters
from analytics.remaining_life.predictions import explain_unit, predict_units
from analytics.remaining_life.results import (
    NoRemainingLifeResult,
    RemainingLifeResult,
    StoredCalibration,
    UnitRemainingLife,
    details,
    headline,
)
from analytics.remaining_life.validation import compare_svr_and_svc, validation_of
from fleet.common.errors import InputError
from fleet.common.progress import Progress, stretch, unwatched
from fleet.common.wording import number

# analytics.monitoring.service looks for `follower` and `unit_charts` here.
__all__ = ["analysis", "follower", "unit_charts"]

UNITS_AT_ONCE = 50


def compute(
    inputs: MonitoredInputs, parameters: Parameters, progress: Progress
) -> RemainingLifeResult | NoRemainingLifeResult:
    lives = unpacked(inputs["lives"])
    to_predict = unpacked(inputs["predict"])
    try:
        model = _fit(inputs, parameters, progress=stretch(progress, 0, 0.7))
    except NotEnoughData as reason:
        return _no_result(inputs, str(reason))
    if model.critical >= model.cap:
        raise InputError(f"critical: must be below the cap, {number(model.cap)}.")

    warnings = list(inputs["warnings"])
    comparison = None
    if parameters["compare"]:
        try:
            comparison = compare_svr_and_svc(model, lives, parameters, stretch(progress, 0.7, 0.9))
        except NotEnoughData:
            warnings.append("There are too few failures to compare SVR and SVC.")

    units = []
    points = MOST_POINTS if parameters["trace"] else 1
    for done in range(0, len(to_predict), UNITS_AT_ONCE):
        progress(0.9 + 0.1 * done / len(to_predict), "Predicting")
        units += predict_units(model, to_predict[done : done + UNITS_AT_ONCE], inputs, points)
    most_urgent = explain_unit(model, to_predict[_most_urgent(units)], inputs, parameters) if units else None

    validation = validation_of(model)
    warnings += validation_warnings(
        lives, units, validation["rmse"], validation["age_only"]["rmse"], validation["coverage"]
    )
    if model.validation and model.validation.on_condition:
        warnings.append(
            "Past units came off because of their condition, so the bounds and scores rest on the failed ones alone."
        )
    return {
        **summarise_inputs(inputs),
        "headline": headline(units, validation, model.critical, inputs["unit"]),
        "warnings": warnings,
        "can_serve": True,
        "cap": model.cap,
        "critical": model.critical,
        "confidence": CONFIDENCE,
        "units": units,
        "most_urgent": most_urgent,
        "validation": validation,
        "comparison": comparison,
        "preparation": channel_table(model.learners.preparation, inputs),
        "calibration": cast(StoredCalibration, asdict(model.calibration)),
    }


def follower(
    inputs: MonitoredInputs, parameters: Parameters, result: RemainingLifeResult
) -> Callable[[MonitoredUnit], UnitRemainingLife]:
    """Rebuilds a run's model, to predict units as their readings arrive."""
    stored = result["calibration"]
    arrays = np.array(stored["blend"]), np.array(stored["margins"]), np.array(stored["zone"])
    calibration = Calibration(*arrays, end_say=stored.get("end_say", Calibration.end_say))
    model = _fit(inputs, parameters, calibration=calibration)

    def predict(life: MonitoredUnit) -> UnitRemainingLife:
        return {**explain_unit(model, life, inputs, parameters), "cap": model.cap, "critical_life": model.critical}

    return predict


def _fit(
    inputs: MonitoredInputs,
    parameters: Parameters,
    *,
    calibration: Calibration | None = None,
    progress: Progress = unwatched,
) -> remaining.RemainingLifeModel:
    return remaining.train(
        unpacked(inputs["lives"]),
        cap=parameters["cap"],
        critical=parameters["critical"],
        seed=parameters["seed"],
        calibration=calibration,
        progress=progress,
    )


def _most_urgent(units: list[UnitRemainingLife]) -> int:
    """The position of the unit with least life left. One in doubt is chosen only if all are."""
    return min(range(len(units)), key=lambda index: (bool(units[index]["doubt"]), units[index]["remaining_life"]))


def _no_result(inputs: MonitoredInputs, reason: str) -> NoRemainingLifeResult:
    return {
        **summarise_inputs(inputs),
        "headline": f"Not enough data to predict remaining life. {reason}",
        "warnings": [reason, *inputs["warnings"]],
        "can_serve": False,
        "units": [
            {"unit": name, "remaining_life": None, "lower": None, "upper": None, "critical": None}
            for name in inputs["predict"]["names"]
        ],
        "validation": None,
    }


analysis = Analysis(
    name="remaining-life",
    title="Remaining life",
    question="How long has each unit left, judging by its sensors?",
    parameters=RemainingLifeParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    columns=COLUMNS,
    predicts=True,
    applies=has_readings,
    details=details,
    order=40,
)
