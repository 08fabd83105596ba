"""What are a unit's chances, given its condition, and why?"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
from django import forms

from analytics.common.charts import thinned
from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import Flag, Parameters, Positive
from analytics.history.costs import costs_of
from analytics.history.readings import has_readings
from analytics.methods.condition import backtest, survival
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.lives import MonitoredUnit, NotEnoughData, require_failures
from analytics.methods.condition.markov import Policy
from analytics.methods.condition.survival import SurvivalModel, SurvivalSettings
from analytics.monitoring import inputs as monitored
from analytics.monitoring import prognosis
from analytics.survival.charts import MODELS, charts, unit_charts
from analytics.survival.patterns import attribute_names, explain, most_telling
from fleet.common.progress import Progress, stretch
from fleet.common.wording import counted, number, percent, quantity
from fleet.models import Part

# analytics.monitoring.service looks for `follower` and `unit_charts` here.
__all__ = ["analysis", "follower", "unit_charts"]
PATIENCE_PERIODS = 3


def whole(default: int, low: int, high: int, help_text: str = "", **more: Any) -> forms.IntegerField:
    return forms.IntegerField(initial=default, min_value=low, max_value=high, help_text=help_text, **more)


class SurvivalParameters(prognosis.MonitoredParameters):
    period = Positive(max_value=1e12, help_text="The step of the curves. By default a twentieth of the typical life.")
    preventive_cost = Positive(
        max_value=1e15, label="Cost of a planned replacement", help_text="By default the part's."
    )
    corrective_cost = Positive(max_value=1e15, label="Whole cost of a failure", help_text="By default the part's.")
    attributes = forms.ChoiceField(
        choices=[("channels", "Named channels"), ("components", "Principal components")],
        initial=SurvivalSettings.attributes,
    )
    binarisation = forms.ChoiceField(
        choices=[("equipartition", "Equipartition"), ("sensitive", "Sensitive discriminating")],
        initial=SurvivalSettings.binarisation,
    )
    cut_points = whole(SurvivalSettings.cut_points, 1, 50, "The most for each attribute.")
    degree = whole(SurvivalSettings.degree, 1, 3, "The most conditions in a bottom-up pattern.")
    coverage = forms.FloatField(
        initial=SurvivalSettings.coverage,
        min_value=0.01,
        max_value=1,
        help_text="A pattern's least share of its own class.",
    )
    fuzziness = whole(
        SurvivalSettings.fuzziness, 0, 10_000, "The most readings of the other class that a pattern may cover."
    )
    horizons = whole(SurvivalSettings.horizons, 1, 3, "Patterns for failure within 1 period, also 3, also 9.")
    combination = whole(SurvivalSettings.combination, 1, 2, "1 favours the patterns; 2 gives age equal weight.")
    every_reading = Flag(initial=False, label="Find patterns in every reading", help_text="Or in one for each period.")
    repeats = whole(backtest.Protocol.repeats, 1, 30, "Splits in the comparison.")
    train_units = whole(backtest.Protocol.train_units, 5, 1000, "The most failed units to learn from in a split.")
    test_units = whole(backtest.Protocol.test_units, 1, 200, "The most failed units to test in a split.")
    milp_seconds = forms.FloatField(
        initial=backtest.Protocol.milp_seconds, min_value=0.1, max_value=30, label="MILP time limit (s) for each split"
    )
    grid = Flag(initial=False, label="Try a grid of cut-points, coverage and fuzziness", help_text="Takes minutes.")
    main = ("period",)


def from_records(part: Part, parameters: Parameters) -> Inputs:
    costs = costs_of(part)
    known = {"preventive_cost": costs.preventive, "corrective_cost": costs.corrective}
    return monitored.from_records(part, parameters) | known | {"mandatory_limit": part.mandatory_limit}


def chosen(kind: Any, parameters: Parameters) -> Any:
    return kind(**{field.name: parameters[field.name] for field in fields(kind)})


def policy_for(model: SurvivalModel, inputs: Inputs, parameters: Parameters) -> tuple[Policy | None, Result]:
    costs = {name: parameters[name] or inputs.get(name) for name in ("preventive_cost", "corrective_cost")}
    preventive, corrective = costs.values()
    if not (preventive and corrective):
        return None, costs
    return model.parts.hazards.chain.policy(preventive, corrective, inputs.get("mandatory_limit")), costs


def sentence(unit: Result, life_unit: str) -> str:
    if unit["doubt"]:
        return f"No confident prediction. {unit['doubt']}"
    left, upper = (quantity(unit[name], life_unit, 2) for name in ("remaining_life", "upper"))
    verdict = " Its hazard is over the limit for replacement." if unit["replace"] else ""
    return f"About {left} left ({CONFIDENCE:.0%} bounds: {number(unit['lower'], 2)} to {upper}).{verdict}"


def judged(
    model: SurvivalModel, life: MonitoredUnit, patterns: list[Result], limit: float | None, life_unit: str
) -> Result:
    frame, hazards = model.parts.frame, model.parts.hazards
    outlook = model.predict(life, np.array([-1]))
    observed, patience = outlook.observed, PATIENCE_PERIODS * frame.period
    doubt = prognosis.doubt_about(life, observed.signals.doubts[-1], patience, life_unit)
    covering = np.flatnonzero(model.parts.patterns.covering(frame.attributes(observed)[-1:])[0])
    # The curves go no further than they have anything to say.
    shown = max(int(np.sum(outlook.curves["hybrid"][-1] > 0.005)) + 2, 6)
    unit = {
        "unit": life.name,
        "age": life.ages[-1],
        "remaining_life": outlook.remaining[-1],
        "lower": 0.0 if doubt else outlook.lower[-1],
        "upper": frame.ahead[-1] if doubt else outlook.upper[-1],
        "hazard": outlook.hazard[-1],
        "hazard_limit": limit,
        "replace": None if doubt or limit is None else outlook.hazard[-1] >= limit,
        "doubt": doubt,
        "ahead": frame.ahead[:shown],
        "curves": {name: curves[-1, :shown] for name, curves in outlook.curves.items() if name != "lad_and_hazards"},
        "pattern_count": len(covering),
        "patterns": most_telling([patterns[k] for k in covering], 6),
        "trace": {
            "ages": observed.ages,
            "remaining": outlook.remaining,
            "lower": outlook.lower,
            "upper": outlook.upper,
            "scores": hazards.scores(observed),
        },
        "boundary": boundary(model, limit),
    }
    return unit | {"headline": sentence(unit, life_unit)}


def boundary(model: SurvivalModel, limit: float | None) -> Result | None:
    """The risk score at which the hazard meets the limit, at each age."""
    ages = np.linspace(0.02, 1.25, 20) * model.parts.frame.preparation.oldest
    return (
        {"ages": ages, "scores": np.log(limit) - model.parts.hazards.chain.hazards.log_hazard(ages, 0)}
        if limit
        else None
    )


def hazards_of(model: SurvivalModel, inputs: Inputs) -> Result:
    own, preparation = model.parts.hazards, model.parts.frame.preparation
    hazards, (shape_bounds, bounds) = own.chain.hazards, own.chain.hazards.bounds(CONFIDENCE)
    names = [("wear index", ""), *attribute_names(preparation, inputs, "channels")[1:]]
    sizes = np.r_[1, preparation.scale][own.columns]
    return {
        "shape": hazards.shape,
        "shape_bounds": shape_bounds if shape_bounds[1] > shape_bounds[0] else None,
        "scale": hazards.scale,
        "log_likelihood": hazards.log_likelihood,
        "states": len(own.chain.scores),
        "coefficients": [
            {"name": names[k][0], "unit": names[k][1], "value": value / size, "bounds": reach / size}
            for k, value, reach, size in zip(own.columns, hazards.coefficients, bounds, sizes, strict=True)
        ],
    }


def fit(inputs: Inputs, parameters: Parameters, period: float) -> tuple[SurvivalModel, list[Result]]:
    model = survival.train(monitored.unpacked(inputs["lives"]), period, chosen(SurvivalSettings, parameters))
    return model, explain(model, model.parts.patterns.patterns, inputs)


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    result, life_unit = prognosis.described(inputs), inputs["unit"]
    lives, wanted = monitored.unpacked(inputs["lives"]), monitored.unpacked(inputs["predict"])
    settings, protocol, share = chosen(SurvivalSettings, parameters), chosen(backtest.Protocol, parameters), 0.8
    try:
        require_failures(lives)
        period, tried = survival.period_for(lives, parameters["period"]), None
        progress(0, "Finding patterns")
        model, patterns = fit(inputs, parameters, period)
        if parameters["grid"]:
            tried = backtest.grid(lives, period, settings, protocol, stretch(progress, 0.1, 0.7))
        watched = stretch(progress, 0.7 if tried else 0.1, share)
        errors, comparison = backtest.backtest(lives, period, settings, protocol, watched)
    except NotEnoughData as reason:
        return result | {
            "headline": f"Not enough data to estimate survival. {reason}",
            "warnings": [str(reason), *result["warnings"]],
            "backtest": {name: {"mae": None} for name in MODELS},
            "units": [{"unit": life.name, "remaining_life": None} for life in wanted],
            "comparison": None,
        }
    progress(share, "Solving for the strongest patterns")
    solved = model.parts.frame.patterns(model.observed, protocol.milp_seconds).patterns
    (policy, costs), units = policy_for(model, inputs, parameters), []
    limit = policy.limit if policy else None
    for done, life in enumerate(wanted):
        progress(0.9 + 0.1 * done / len(wanted), "Predicting")
        units.append(judged(model, life, patterns, limit, life_unit))
    units = [{name: value for name, value in unit.items() if name != "boundary"} for unit in units]

    hybrid, by_age = errors["hybrid"]["mae"], errors["age_only"]["mae"]
    result["warnings"] += prognosis.cautions(lives, units, hybrid, by_age, comparison["coverage"])
    result["warnings"] += cautions(model, policy)
    return result | {
        "headline": f"On unseen units, residual life was out by {quantity(hybrid * period, life_unit, 2)} on average,"
        f" against {quantity(by_age * period, life_unit, 2)} for age alone.",
        "period": period,
        "confidence": CONFIDENCE,
        "brier_horizon": backtest.BRIER_PERIODS * period,
        "backtest": {name: errors[name] | {"label": label} for name, label in MODELS.items()},
        "comparison": comparison | {"against_hybrid": against_hybrid(comparison["tests"])},
        "grid": tried,
        "patterns": most_telling(patterns, len(patterns)),
        "milp_patterns": explain(model, solved, inputs),
        "hazards": hazards_of(model, inputs),
        "hybrid": [
            {"name": name, "weight": weight}
            for name, weight in zip(survival.INGREDIENTS, model.hybrid.weights, strict=False)
        ],
        "policy": policy and policy_result(model, policy) | costs,
        "units": units,
        "preparation": prognosis.channel_table(model.parts.frame.preparation, inputs),
        "can_serve": True,
    }


def against_hybrid(tests: Result | None) -> list[Result]:
    pairs = [pair for pair in (tests["dunn"] if tests else ()) if "hybrid" in pair["models"]]
    return [{"label": MODELS[name], "p": pair["p"]} for pair in pairs for name in pair["models"] if name != "hybrid"]


def policy_result(model: SurvivalModel, policy: Policy) -> Result:
    period, shown = model.parts.frame.period, thinned(len(policy.limits), 60)
    return vars(policy) | {
        "limits": policy.limits[shown],
        "cost_rates": policy.cost_rates[shown],
        "saving": 1 - policy.cost_rate / policy.run_to_failure_cost_rate,
        "chance_in_a_period": policy.limit and -np.expm1(-policy.limit * period),
        "boundary": boundary(model, policy.limit),
    }


def cautions(model: SurvivalModel, policy: Policy | None) -> list[str]:
    warnings = []
    if policy is None:
        warnings.append("There is no hazard limit without the costs of a planned replacement and of a failure.")
    elif policy.limit is None:
        warnings.append("At these costs no hazard limit is worth having.")
    if not any(pattern.positive for pattern in model.parts.patterns.patterns):
        warnings.append("No pattern of failure met the limits. Allow more fuzziness, or less coverage.")
    if (beyond := model.parts.patterns.baseline.levels[-2]) > 0.2:
        warnings.append(
            f"About {percent(beyond)} of units outlast the oldest seen. Patterns and age alone count no life beyond"
            " that, and the errors are of the units that failed sooner."
        )
    return warnings


def follower(inputs: Inputs, parameters: Parameters, result: Result) -> Callable[[MonitoredUnit], Result]:
    model, patterns = fit(inputs, parameters, result["period"])
    limit = (result["policy"] or {}).get("limit")
    return lambda life: judged(model, life, patterns, limit, inputs["unit"])


def details(result: Result) -> list[str]:
    if not result["comparison"]:
        return []
    lines = [f"Mean absolute error, in periods of {quantity(result['period'], result['unit'])}:"]
    lines += [f"  {row['label']}: {number(row['mae'])}" for row in result["backtest"].values()]
    lines.append(f"{counted(len(result['patterns']), 'pattern')}, among them:")
    lines += [f"  {pattern['sentence']}" for pattern in result["patterns"][:5]]
    return lines + [f"{unit['unit']}: {unit['headline']}" for unit in result["units"]]


analysis = Analysis(
    name="survival",
    title="Survival",
    question="What are a unit's chances, given its condition, and why?",
    parameters=SurvivalParameters,
    compute=compute,
    charts=charts,
    from_table=monitored.from_table,
    from_records=from_records,
    columns=monitored.COLUMNS,
    predicts=True,
    applies=has_readings,
    details=details,
    order=45,
)
