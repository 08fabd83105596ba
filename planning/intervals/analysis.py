"""At what age should this part be replaced?"""

import numpy as np

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.history.costs import costs_in_use
from analytics.history.summary import lacks_survivors
from analytics.life.summary import FittedLives, fit_lives, plot_points
from analytics.methods.life import LifeDistribution, Weibull
from analytics.methods.life.families import TWO_PARAMETER
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from planning.intervals.advice import recommend
from planning.intervals.charts import charts
from planning.intervals.choice import Limits, choose
from planning.intervals.figures import add_change, add_rates, by_cost_ratio, check_yearly_figures
from planning.intervals.inputs import COLUMNS, IntervalInputs, from_records, from_table
from planning.intervals.parameters import IntervalParameters
from planning.intervals.results import IntervalResult, details, verdict, without_costs
from planning.solvers.interval import AgeReplacement

# The probability plot is only supporting evidence here, so it is smaller and quicker than a life analysis's.
PLOT_POINTS = 40
PLOT_ROUNDS = 100


def compute(inputs: IntervalInputs, parameters: Parameters, progress: Progress) -> IntervalResult:
    progress(0.2, "Fitting")
    model, fitted = _life_model(inputs, parameters)
    result = _without_interval(inputs, parameters, fitted)
    preventive, corrective = _costs_or_downtimes(parameters, result)
    if model is None:
        return result

    fit = fitted.fit if fitted else None
    costs = inputs.get("costs", {})
    limits = Limits.of(model, fit, result["mandatory_limit"] or np.inf, parameters["max_risk"])
    policy = AgeReplacement(model, preventive_cost=1, corrective_cost=1)
    result["by_cost_ratio"] = by_cost_ratio(policy, limits)
    if not (preventive and corrective):
        return without_costs(model, result, costs)

    progress(0.6, "Optimising")
    policy = policy.costing(preventive, corrective)
    today = min(result["current_interval"] or np.inf, limits.mandatory)
    result = {**result, **choose(policy, limits, today)}
    add_rates(policy, result, limits)
    add_change(policy, fit, result, limits, today, parameters)
    assert result["change"]
    if fit and lacks_survivors(inputs):
        result["change"]["doubt"] = "survivors"
        result["change"]["recommended"] = False

    result["headline"], first_warnings = verdict(policy, result, limits)
    if "service" in inputs and not parameters["yearly_usage"]:
        first_warnings += check_yearly_figures(model, result, inputs, today)
    cost_warnings = [] if parameters["corrective_cost"] else costs.get("warnings", [])
    result["warnings"] = [*first_warnings, *result["warnings"], *cost_warnings]
    return result


def _life_model(inputs: IntervalInputs, parameters: Parameters) -> tuple[LifeDistribution | None, FittedLives | None]:
    """The life, or None if the data give no estimate; and its fit, or None if it was typed."""
    distribution = parameters["distribution"]
    shape = parameters["shape"]
    scale = parameters["scale"]
    if scale and distribution == "exponential" and not shape:
        return Weibull(1.0, scale), None
    if shape and scale:
        if distribution not in TWO_PARAMETER:
            raise InputError(f"distribution: a typed shape and scale are for {', '.join(TWO_PARAMETER)}.")
        return TWO_PARAMETER[distribution](shape, scale), None
    if scale or "time" not in inputs:
        raise InputError("Give both shape and scale, or data to fit them to.")

    fitted = fit_lives(inputs, parameters)
    if fitted.fit is None:
        return None, fitted
    fitted.summary["plot"] = plot_points(fitted.fit, PLOT_POINTS, PLOT_ROUNDS)
    return fitted.fit.distribution, fitted


def _without_interval(inputs: IntervalInputs, parameters: Parameters, fitted: FittedLives | None) -> IntervalResult:
    """The result so far. What was typed comes before the part's own figures, but the lower mandatory limit holds."""
    part_costs = inputs.get("costs", {})
    costs = costs_in_use(parameters, part_costs)
    return {
        "headline": fitted.summary["headline"] if fitted else "",
        "warnings": fitted.warnings if fitted else [],
        "interval": None,
        "cost_rate": None,
        "run_to_failure_cost_rate": None,
        "preventive_share": None,
        "change": None,
        "preventive_cost": costs["preventive_cost"],
        "corrective_cost": costs["corrective_cost"],
        "current_interval": parameters["current_interval"] or inputs.get("current_interval"),
        "yearly_usage": parameters["yearly_usage"] or inputs.get("yearly_usage"),
        "objective": parameters["objective"],
        "max_risk": parameters["max_risk"],
        "confidence": parameters["confidence"],
        "unit": inputs.get("unit") or parameters["unit"] or "",
        "life": fitted.summary if fitted else None,
        "costs": None if parameters["corrective_cost"] else part_costs,
        "mandatory_limit": min(parameters["mandatory_limit"] or np.inf, inputs.get("mandatory_limit") or np.inf),
    }


def _costs_or_downtimes(parameters: Parameters, result: IntervalResult) -> tuple[float | None, float | None]:
    """What the interval minimises, for a planned replacement and for a failure."""
    if parameters["objective"] == "cost":
        return result["preventive_cost"], result["corrective_cost"]
    for name in ("preventive_downtime", "corrective_downtime"):
        if not parameters[name]:
            raise InputError(f"{name}: availability needs both downtimes.")
    return parameters["preventive_downtime"], parameters["corrective_downtime"]


analysis = Analysis(
    name="interval",
    title="Replacement interval",
    question="At what age is it cheapest to replace it?",
    parameters=IntervalParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    columns=COLUMNS,
    stands_alone=True,
    after_run=recommend,
    details=details,
    order=20,
)
