"""At what age should this part be replaced?"""

from dataclasses import asdict

import numpy as np
from django import forms

from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import Parameters, amount
from analytics.common.wording import between
from analytics.history.costs import costs_in_use, costs_needed, costs_of
from analytics.history.lives import load_lives
from analytics.history.usage import yearly_usage
from analytics.life import analysis as life
from analytics.life import inputs as life_table
from analytics.life.fitting import BOUNDS, FitParameters, fit_lives, plot_points, record_options
from analytics.life.inputs import life_inputs
from analytics.methods.life import LifeDistribution, LifeFit, Weibull
from analytics.methods.life.families import TWO_PARAMETER
from fleet.common.errors import InputError
from fleet.common.progress import Progress
from fleet.common.wording import number, percent, quantity
from fleet.models import Part
from planning.intervals.advice import recommend
from planning.intervals.charts import charts
from planning.intervals.choice import NO_WEAR, Limits, choose, verdict, wears_out, weigh
from planning.solvers.interval import AgeReplacement

COST_RATIOS = (1.25, 1.5, 2, 3, 5, 10, 20)
NEEDS_COSTS = "Costs are needed to choose an interval. Meanwhile, here it is for a range of cost ratios."


class IntervalParameters(FitParameters):
    main = ("preventive_cost", "corrective_cost", "objective", "max_risk")

    preventive_cost = amount("Cost of a planned replacement", "Leave blank to use the part's costs.")
    corrective_cost = amount("Cost of a failure", "Replacement and delay together.")
    objective = forms.ChoiceField(
        choices=[("cost", "Least cost"), ("availability", "Greatest availability")], initial="cost", label="Aim"
    )
    max_risk = forms.FloatField(
        min_value=1e-9,
        max_value=0.999,
        label="Cap on the risk of failure",
        help_text="The share of units that may fail before they are replaced, such as 0.05.",
    )
    preventive_downtime = amount("Downtime of a planned replacement", "For availability, in the life unit.")
    corrective_downtime = amount("Downtime of a failure", "For availability, in the life unit.")
    shape = forms.FloatField(
        min_value=0.05, max_value=100, help_text="With the scale, in place of data. Alone, Weibayes."
    )
    scale = amount("Scale")
    current_interval = amount("Current interval", "Leave blank to use the part's.")
    mandatory_limit = amount("Mandatory limit", "The part's own limit always holds too.")
    yearly_usage = forms.FloatField(
        min_value=0, help_text="Of all installed units together. Otherwise from the records."
    )
    # The saving's own bounds come from the likelihood either way.
    bounds = forms.ChoiceField(choices=list(BOUNDS.items()), initial="fisher", label="Bounds on the parameters")


def from_records(part: Part, parameters: Parameters) -> Inputs:
    lives = load_lives(part, **record_options(parameters))
    if lives.unit != part.life_unit and (part.interval or part.mandatory_limit):
        raise InputError(
            f"The part's limits are in {part.life_unit}, so its interval must be too. Add ages or utilisation in"
            f" {part.life_unit}."
        )
    return life_inputs(lives) | {
        "costs": asdict(costs_of(part, lives)),
        "current_interval": part.interval,
        "mandatory_limit": part.mandatory_limit,
        "yearly_usage": yearly_usage(lives, part) or None,
    }


def life_model(inputs: Inputs, parameters: Parameters) -> tuple[LifeDistribution | None, LifeFit | None, Result | None]:
    name, shape, scale = parameters["distribution"], parameters["shape"], parameters["scale"]
    if scale and name == "exponential" and not shape:
        return Weibull(1.0, scale), None, None
    if shape and scale:
        if name not in TWO_PARAMETER:
            raise InputError(f"distribution: a typed shape and scale are for {', '.join(TWO_PARAMETER)}.")
        return TWO_PARAMETER[name](shape, scale), None, None
    if scale or "time" not in inputs:
        raise InputError("Give both shape and scale, or data to fit them to.")
    fit, described = fit_lives(inputs, parameters)
    if fit is None:
        return None, None, described
    return fit.distribution, fit, described | {"plot": plot_points(fit, 40, rounds=100)}


def what_is_weighed(parameters: Parameters, result: Result) -> tuple[float, float]:
    """For a planned replacement and for a failure: the cost, or the downtime."""
    if parameters["objective"] == "cost":
        return result["preventive_cost"], result["corrective_cost"]
    if missing := [name for name in ("preventive_downtime", "corrective_downtime") if not parameters[name]]:
        raise InputError(f"{missing[0]}: availability needs both downtimes.")
    return parameters["preventive_downtime"], parameters["corrective_downtime"]


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    progress(0.2, "Fitting")
    model, fit, described = life_model(inputs, parameters)
    costs = inputs.get("costs", {})
    limit = min(parameters["mandatory_limit"] or np.inf, inputs.get("mandatory_limit") or np.inf)
    result: Result = dict.fromkeys(("interval", "cost_rate", "run_to_failure_cost_rate", "preventive_share", "change"))
    result |= costs_in_use(parameters, costs)
    result |= {name: parameters[name] or inputs.get(name) for name in ("current_interval", "yearly_usage")}
    result |= {name: parameters[name] for name in ("objective", "max_risk", "confidence")}
    result |= {
        "unit": inputs.get("unit") or parameters["unit"] or "",
        "life": described,
        "costs": None if parameters["corrective_cost"] else costs,
        "mandatory_limit": limit,
        "warnings": described.pop("warnings") if described else [],
    }
    weighed = what_is_weighed(parameters, result)
    if model is None:
        return result | {"headline": described and described["headline"]}
    limits, policy = Limits.of(model, fit, limit, parameters["max_risk"]), AgeReplacement(model, 1, 1)
    result["by_cost_ratio"] = [by_ratio(policy.costing(1, ratio), limits) for ratio in COST_RATIOS]
    if not all(weighed):
        return result | without_costs(model, result, costs)

    progress(0.6, "Optimising")
    policy, today = policy.costing(*weighed), min(result["current_interval"] or np.inf, limit)
    result |= choose(policy, limits, today)
    result |= figures(policy, result, limits) | weigh(policy, fit, result, limits, today, parameters)
    result["headline"], first = verdict(policy, result, limits)
    of_costs = [] if parameters["corrective_cost"] else costs.get("warnings", [])
    return result | {"warnings": [*first, *result["warnings"], *of_costs]}


def by_ratio(policy: AgeReplacement, limits: Limits) -> Result:
    chosen = choose(policy, limits, np.inf, exact=False)
    best = chosen["interval"]
    at_best, without = policy.cost_rate(np.array([best or limits.mandatory, limits.mandatory]))
    return {
        "ratio": policy.corrective_cost,
        "interval": best,
        "saving": best and 1 - at_best / without,
        "extrapolated": chosen["extrapolated"],
    }


def without_costs(model: LifeDistribution, result: Result, costs: Inputs) -> Result:
    needed = costs_needed(costs)
    if not wears_out(model) and not result["max_risk"]:
        return {
            "headline": f"No interval helps, whatever the costs. {NO_WEAR}",
            "warnings": [NO_WEAR, *result["warnings"]],
        }
    return {
        "headline": NEEDS_COSTS,
        "needs_costs": True,
        "warnings": [f"No interval was chosen, for want of costs. Give {needed}.", *result["warnings"]],
    }


def figures(policy: AgeReplacement, result: Result, limits: Limits) -> Result:
    interval, model = result["interval"], policy.life
    allowed = min(limits.firm, limits.reach if result["held_by"] == "data" else np.inf)
    longest = max(min(model.quantile(0.99), 2.5 * limits.reach), 1.3 * (interval or 0))
    longest = max(longest, 1.1 * (result["current_interval"] or 0))
    at_interval, at_failure = policy.cost_rate(np.array([interval or limits.mandatory, np.inf]))
    rates = [float(f"{rate:.5g}") for rate in policy.cost_rate(np.linspace(0, longest, 101)[1:]).tolist()]
    found = {
        "cost_rate": at_interval,
        "run_to_failure_cost_rate": at_failure,
        "preventive_share": interval and model.reliability(interval),
        "near_best": interval and policy.near_best(interval, allowed),
        "risk_limit": limits.risk,
        "longest_allowed": allowed,
        "curve": {"longest": longest, "rate": rates, "at_interval": at_interval, "at_failure": at_failure},
    }
    if result["objective"] == "cost":
        return found
    money = result["preventive_cost"], result["corrective_cost"]
    for name, age in (("", interval or limits.mandatory), ("run_to_failure_", np.inf)):
        found[f"{name}availability"] = 1 / (1 + policy.cost_rate(age))
        found[f"{name}cost_rate"] = AgeReplacement(model, *money).cost_rate(age) if all(money) else None
    return found


def details(result: Result) -> list[str]:
    lines, unit = life.details(result["life"]) if result["life"] else [], result["unit"]
    if result["interval"]:
        lines.append(
            f"Interval {quantity(result['interval'], unit, 5)}, with {percent(result['preventive_share'], 1)} replaced"
            f" preventively; within 1% from {between(result['near_best'], 3)}"
        )
        for name, label in (("cost_rate", "Cost rate"), ("availability", "Availability")):
            if result.get(name):
                without = number(result[f"run_to_failure_{name}"], 7)
                lines.append(f"{label} {number(result[name], 7)} against {without} for running to failure")
        if (chance := result["change"]["chance_of_saving"]) is not None:
            lines.append(f"Chance that it beats today's: {'over 99%' if chance > 0.99 else percent(chance)}")
    if result.get("needs_costs"):
        lines += [
            f"Cost ratio {row['ratio']:g}: {quantity(row['interval'], unit, 3)}" for row in result["by_cost_ratio"]
        ]
    return lines


analysis = Analysis(
    name="interval",
    title="Replacement interval",
    question="At what age is it cheapest to replace it?",
    parameters=IntervalParameters,
    compute=compute,
    charts=charts,
    from_table=life.analysis.from_table,
    from_records=from_records,
    columns=life_table.COLUMNS,
    stands_alone=True,
    after_run=recommend,
    details=details,
    order=20,
)
