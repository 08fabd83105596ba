"""One interval, for one population of units."""

from typing import NamedTuple

import numpy as np

from analytics.common.parameters import Parameters
from analytics.common.warnings import coded, without
from analytics.history.costs import costs_in_use, failure_share_in_use
from analytics.history.summary import lacks_survivors
from analytics.life.model import model_of, model_summary, model_warnings
from analytics.life.parameters import AUTOMATIC
from analytics.life.pooled import pooled_life
from analytics.life.practice import soft_time_of
from analytics.life.summary import FittedLives, fit_lives, linked_to_records, plot_points
from analytics.methods.life import LifeDistribution, Weibull
from analytics.methods.life.families import TWO_PARAMETER
from analytics.methods.life.selection import LifeModel
from fleet.common.errors import InputError
from planning.intervals.at_checks import CheckGaps, age_done, note_on_checks, suited_to_checks
from planning.intervals.choice import Limits, Practice, choose, round_figure, to_three_figures
from planning.intervals.failure_share import share_of_those_counted
from planning.intervals.figures import add_change, add_rates, by_cost_ratio, longest_allowed_for, refuse, withhold_money
from planning.intervals.inputs import IntervalInputs, states_three_figures
from planning.intervals.results import IntervalResult, Recount, soft_time_warning, verdict, without_costs
from planning.solvers.interval import AgeReplacement

# The probability plot is only supporting evidence here, so it is smaller and quicker than a life analysis's.
PLOT_POINTS = 40
PLOT_ROUNDS = 100

# For inputs in another life unit than the part's: the part's own figures, and today's practice in the inputs' unit.
Recounted = tuple[Recount, Practice]


class Advised(NamedTuple):
    """A result, with what it was worked out from. Each of those is None where the result stopped short of it."""

    result: IntervalResult
    # None too for a typed life.
    model: LifeModel | None = None
    policy: AgeReplacement | None = None
    limits: Limits | None = None
    today: Practice | None = None


def is_typed(inputs: IntervalInputs, parameters: Parameters) -> bool:
    """Whether the life is given by the parameters, and not fitted."""
    return bool(parameters["scale"]) or "time" not in inputs


def advise(inputs: IntervalInputs, parameters: Parameters, recounted: Recounted | None = None) -> Advised:
    fitted = None if is_typed(inputs, parameters) else fit_lives(inputs, parameters)
    result = _without_interval(inputs, parameters, fitted)
    result["recounted_from"] = recounted[0] if recounted else None
    if not fitted:
        return _on_life(_typed_life(parameters), None, result, inputs, parameters, recounted)
    if not fitted.fit:
        if pooled := pooled_life(inputs, parameters["confidence"]):
            result["headline"] = f"Too few failures to choose an interval. {pooled['sentence']}"
        return Advised(result)
    model = _fitted_model(fitted, inputs, parameters, result)
    return _on_life(model.distribution, model, result, inputs, parameters, recounted)


def _on_life(
    life: LifeDistribution,
    model: LifeModel | None,
    result: IntervalResult,
    inputs: IntervalInputs,
    parameters: Parameters,
    recounted: Recounted | None,
) -> Advised:
    preventive, corrective = costs_or_downtimes(parameters, result)
    costs = inputs.get("costs", {})
    limits = Limits.of(life, model, result["mandatory_limit"] or np.inf, parameters["max_risk"])
    policy = AgeReplacement(life, 1, 1, soft_time_of(inputs) if model else None)
    if policy.soft_time:
        result["scheduled_share"] = inputs["soft"].sum() / (inputs["scheduled"] | inputs["failed"]).sum()
        result["warnings"] = [soft_time_warning(result["scheduled_share"]), *result["warnings"]]
    result["by_cost_ratio"] = by_cost_ratio(policy, limits)
    if not (preventive and corrective):
        return Advised(without_costs(life, result, costs), model)

    policy = policy.costing(preventive, corrective)
    today = recounted[1] if recounted else Practice((min(result["current_interval"] or np.inf, limits.mandatory),))
    if model:
        limits = limits.for_extending(policy, model.data, today.age)
    result = {**result, **choose(policy, limits, today.age)}
    gaps = None if recounted else inputs.get("check_gaps")
    if suited := gaps and _suit_to_checks(policy, gaps, result, limits):
        today = Practice((age_done(gaps, today.age),))
    add_rates(policy, result, limits)
    result["advised_interval"] = suited or _advised_interval(policy, result, inputs)
    add_change(policy, model, result, limits, today, parameters)
    assert result["change"]
    if model and lacks_survivors(inputs):
        refuse(result["change"], "survivors")
    is_longer = (result["interval"] or limits.mandatory) > today.age
    if is_longer and inputs.get("safety_critical") and result["change"]["doubt"] in (None, "untried"):
        refuse(result["change"], "safety")
    elif is_longer and inputs.get("meaning", {}).get("hides_failures"):
        withhold_money(result["change"], "untyped")

    result["headline"], first_warnings = verdict(policy, result, limits)
    cost_warnings = [] if parameters["corrective_cost"] else [coded("costs", one) for one in costs.get("warnings", [])]
    result["warnings"] = [*first_warnings, *result["warnings"], *cost_warnings]
    return Advised(result, model, policy, limits, today)


def _suit_to_checks(policy: AgeReplacement, gaps: CheckGaps, result: IntervalResult, limits: Limits) -> float | None:
    """Return the interval to advise, if the checks have a say. The result then has the age at which that is done."""
    if not (optimum := result["interval"]):
        return None
    longest = min(longest_allowed_for(result, limits), max(limits.reach, optimum))
    if suited := suited_to_checks(policy, gaps, optimum, longest):
        result["check_gaps"] = gaps
        result["interval"] = age_done(gaps, suited)
        note = note_on_checks(gaps, result["current_interval"], result["unit"])
        result["warnings"] = [coded("checks", note), *result["warnings"]]
    return suited


def _typed_life(parameters: Parameters) -> LifeDistribution:
    distribution = "weibull" if parameters["distribution"] == AUTOMATIC else parameters["distribution"]
    shape = parameters["shape"]
    scale = parameters["scale"]
    if scale and distribution == "exponential" and not shape:
        return Weibull(1.0, scale)
    if not (shape and scale):
        raise InputError("Give both shape and scale, or data to fit them to.")
    if distribution not in TWO_PARAMETER:
        raise InputError(f"distribution: a typed shape and scale are for {', '.join(TWO_PARAMETER)}.")
    return TWO_PARAMETER[distribution](shape, scale)


def _fitted_model(
    fitted: FittedLives, inputs: IntervalInputs, parameters: Parameters, result: IntervalResult
) -> LifeModel:
    """Adds the model's account of itself to the result."""
    assert fitted.fit
    model = model_of(fitted.fit, inputs, parameters)
    fitted.summary["plot"] = linked_to_records(plot_points(fitted.fit, PLOT_POINTS, PLOT_ROUNDS), inputs)
    result["model"] = model_summary(model, fitted.fit)
    if own := model_warnings(model, inputs, parameters):
        result["warnings"] = [*own, *without(result["warnings"], "poor-fit")]
    return model


def _advised_interval(policy: AgeReplacement, result: IntervalResult, inputs: IntervalInputs) -> float | None:
    if not result["interval"]:
        return None
    longest = result["longest_allowed"] or np.inf
    if states_three_figures(inputs):
        return to_three_figures(result["interval"], longest)
    return round_figure(policy, result["interval"], longest)


def _without_interval(inputs: IntervalInputs, parameters: Parameters, fitted: FittedLives | None) -> IntervalResult:
    """The result so far. What was typed comes before the part's own figures, but the lower mandatory limit holds."""
    part_costs = inputs.get("costs", {})
    share = share_of_those_counted(inputs, parameters)
    costs = costs_in_use(parameters | {"failure_share": share}, part_costs)
    return {
        "headline": fitted.summary["headline"] if fitted else "",
        "warnings": fitted.warnings if fitted else [],
        "interval": None,
        "cost_rate": None,
        "run_to_failure_cost_rate": None,
        "preventive_share": None,
        "change": None,
        "advised_interval": None,
        "model": None,
        "trial": None,
        "preventive_cost": costs["preventive_cost"],
        "corrective_cost": costs["corrective_cost"],
        "failure_share": failure_share_in_use(parameters, part_costs),
        "share_priced": (1 if share is None else share) * inputs.get("meaning", {}).get("counted_share", 1),
        "break_even_failure_share": None,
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


def costs_or_downtimes(parameters: Parameters, result: IntervalResult) -> tuple[float | None, float | None]:
    """What the interval minimises, for a planned replacement and for a failure."""
    if parameters["objective"] == "cost":
        return result["preventive_cost"], result["corrective_cost"]
    for name in ("preventive_downtime", "corrective_downtime"):
        if not parameters[name]:
            raise InputError(f"{name}: availability needs both downtimes.")
    return parameters["preventive_downtime"], parameters["corrective_downtime"]
