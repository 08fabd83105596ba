"""What are a unit's chances, given its condition, and why?"""

from collections.abc import Callable

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.history.readings import has_readings
from analytics.methods.condition import backtest, survival
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.lives import MonitoredUnit, NotEnoughData, require_failures
from analytics.methods.condition.survival import SurvivalModel, SurvivalSettings
from analytics.monitoring.inputs import COLUMNS, unpacked
from analytics.monitoring.results import channel_table, summarise_inputs, validation_warnings
from analytics.survival.charts import charts, unit_charts
from analytics.survival.hazards import hazard_policy, risk_boundary, summarise_hazards
from analytics.survival.inputs import SurvivalInputs, from_records, from_table
from analytics.survival.parameters import SurvivalParameters, settings_from
from analytics.survival.patterns import explain, most_telling
from analytics.survival.predictions import estimate_survival, with_headline
from analytics.survival.results import (
    MODELS,
    ExplainedPattern,
    NoSurvivalResult,
    SurvivalResult,
    UnitSurvival,
    details,
    headline,
    model_warnings,
)
from analytics.survival.validation import compare_models
from fleet.common.progress import Progress, stretch

# analytics.monitoring.service looks for `follower` and `unit_charts` here.
__all__ = ["analysis", "follower", "unit_charts"]


def compute(inputs: SurvivalInputs, parameters: Parameters, progress: Progress) -> SurvivalResult | NoSurvivalResult:
    life_unit = inputs["unit"]
    lives = unpacked(inputs["lives"])
    to_predict = unpacked(inputs["predict"])
    settings = settings_from(SurvivalSettings, parameters)
    protocol = settings_from(backtest.Protocol, parameters)
    try:
        require_failures(lives)
        period = survival.period_for(lives, parameters["period"])
        progress(0, "Finding patterns")
        model, patterns = _fit(inputs, parameters, period)
        grid = None
        if parameters["grid"]:
            grid = backtest.grid(lives, period, settings, protocol, stretch(progress, 0.1, 0.7))
        comparing = stretch(progress, 0.7 if grid else 0.1, 0.8)
        errors, comparison = compare_models(lives, period, settings, protocol, comparing)
    except NotEnoughData as reason:
        return _no_result(inputs, str(reason))

    progress(0.8, "Solving for the strongest patterns")
    milp_patterns = model.parts.frame.patterns(model.observed, protocol.milp_seconds).patterns
    policy = hazard_policy(model, inputs, parameters)
    limit = policy["limit"] if policy else None

    units = []
    for done, life in enumerate(to_predict):
        progress(0.9 + 0.1 * done / len(to_predict), "Predicting")
        units.append(with_headline(estimate_survival(model, life, patterns, limit, life_unit), life_unit))

    error = errors["hybrid"]["mae"]
    age_only_error = errors["age_only"]["mae"]
    return {
        **summarise_inputs(inputs),
        "headline": headline(error * period, age_only_error * period, life_unit),
        "warnings": [
            *inputs["warnings"],
            *validation_warnings(lives, units, error, age_only_error, comparison["coverage"]),
            *model_warnings(model, policy),
        ],
        "can_serve": True,
        "period": period,
        "confidence": CONFIDENCE,
        "brier_horizon": backtest.BRIER_PERIODS * period,
        "backtest": errors,
        "comparison": comparison,
        "grid": grid,
        "patterns": most_telling(patterns, len(patterns)),
        "milp_patterns": explain(model, milp_patterns, inputs),
        "hazards": summarise_hazards(model, inputs),
        "hybrid": [
            {"name": name, "weight": weight}
            for name, weight in zip(survival.INGREDIENTS, model.hybrid.weights, strict=False)
        ],
        "policy": policy,
        "units": units,
        "preparation": channel_table(model.parts.frame.preparation, inputs),
    }


def follower(
    inputs: SurvivalInputs, parameters: Parameters, result: SurvivalResult
) -> Callable[[MonitoredUnit], UnitSurvival]:
    """Rebuilds a run's model, to predict units as their readings arrive."""
    model, patterns = _fit(inputs, parameters, result["period"])
    limit = result["policy"]["limit"] if result["policy"] else None

    def predict(life: MonitoredUnit) -> UnitSurvival:
        estimate = estimate_survival(model, life, patterns, limit, inputs["unit"])
        estimate["boundary"] = risk_boundary(model, limit)
        return with_headline(estimate, inputs["unit"])

    return predict


def _fit(inputs: SurvivalInputs, parameters: Parameters, period: float) -> tuple[SurvivalModel, list[ExplainedPattern]]:
    model = survival.train(unpacked(inputs["lives"]), period, settings_from(SurvivalSettings, parameters))
    return model, explain(model, model.parts.patterns.patterns, inputs)


def _no_result(inputs: SurvivalInputs, reason: str) -> NoSurvivalResult:
    return {
        **summarise_inputs(inputs),
        "headline": f"Not enough data to estimate survival. {reason}",
        "warnings": [reason, *inputs["warnings"]],
        "can_serve": False,
        "backtest": {name: {"mae": None} for name in MODELS},
        "units": [{"unit": name, "remaining_life": None} for name in inputs["predict"]["names"]],
        "comparison": None,
    }


analysis = Analysis(
    name="survival",
    title="Survival",
    question="What are a unit's chances, given its condition, and why?",
    parameters=SurvivalParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    columns=COLUMNS,
    predicts=True,
    applies=has_readings,
    details=details,
    order=45,
)
