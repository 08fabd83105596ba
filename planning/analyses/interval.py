"""At what age should this part be replaced?"""

from dataclasses import asdict, replace

import numpy as np
from django import forms
from django.conf import settings

from analytics import charts as style
from analytics.analyses import life
from analytics.analysis import Analysis, Inputs, Parameters, Positive, Result
from analytics.charts import Chart, axis_title
from analytics.datasets import life_table
from analytics.datasets.lives import Lives, life_inputs, load_lives
from analytics.methods.life import LifeFit, Weibull
from analytics.models import Run
from fleet.errors import InputError
from fleet.flying import Flying
from fleet.models import Part
from fleet.models.jobs import Progress
from fleet.wording import number, percent, quantity
from planning import review
from planning.costs import costs_of
from planning.models import Recommendation
from planning.solvers.interval import AgeReplacement

COST_RATIOS = (1.25, 1.5, 2, 3, 5, 10, 20)
WORTH_A_CHANGE = 0.01
DRAWS = 1000


class IntervalParameters(life.LifeParameters):
    main = ("preventive_cost", "corrective_cost")

    preventive_cost = Positive(label="Cost of a planned replacement", help_text="Leave blank to use the part's costs.")
    corrective_cost = Positive(label="Cost of a failure", help_text="Replacement and delay together.")
    shape = Positive(label="Weibull shape", help_text="With the scale, in place of data.")
    scale = Positive(label="Weibull scale")
    current_interval = Positive(help_text="Leave blank to use the part's.")
    mandatory_limit = Positive(help_text="The part's own limit always holds too.")
    yearly_usage = forms.FloatField(
        min_value=0, help_text="Of all installed units together. Otherwise from the records."
    )


def yearly_usage(lives: Lives, part: Part) -> float | None:
    """The part's installed units, each at its aircraft's recent rate or else at the rate that past stays show."""
    stays = lives.stays
    run, days = stays[lives.unit].to_numpy(), stays["days"].to_numpy()
    dated = (run > 0) & (days > 0)
    typical = run[dated].sum() / days[dated].sum() if dated.any() else np.nan
    flying = (
        ~stays["ended"].to_numpy()
        & (stays["part_id"].to_numpy() == part.pk)
        & ~(stays["retired_day"].to_numpy() <= stays["end_day"].to_numpy())
    )
    rates = Flying().daily_rate(lives.unit, stays["aircraft_id"].to_numpy()[flying])
    usage = 365.25 * np.where(np.isnan(rates), typical, rates).sum()
    return float(usage) if usage > 0 else None


def from_records(part: Part, parameters: Parameters) -> Inputs:
    lives = load_lives(part, **{name: parameters[name] for name in ("unit", "family", "records_from")})
    if lives.unit != part.life_unit and (part.interval or part.mandatory_limit):
        raise InputError(
            f"The part's limits are in {part.life_unit}, so its interval must be too. Add ages or utilisation in"
            f" {part.life_unit}."
        )
    return life_inputs(lives) | {
        "costs": asdict(costs_of(part)),
        "current_interval": part.interval,
        "mandatory_limit": part.mandatory_limit,
        "yearly_usage": yearly_usage(lives, part),
    }


def life_model(inputs: Inputs, parameters: Parameters) -> tuple[Weibull | None, LifeFit | None, Result | None]:
    if parameters["shape"] and parameters["scale"]:
        return Weibull(parameters["shape"], parameters["scale"]), None, None
    if parameters["shape"] or parameters["scale"] or "time" not in inputs:
        raise InputError("Give both shape and scale, or data to fit them to.")
    fit, described = life.fit_lives(inputs, parameters)
    return fit.distribution if fit else None, fit, described


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    progress(0.2, "Fitting")
    model, fit, described = life_model(inputs, parameters)
    costs = inputs.get("costs", {})
    preventive, corrective = (parameters[f"{name}_cost"] or costs.get(name) for name in ("preventive", "corrective"))
    limit = min(parameters["mandatory_limit"] or np.inf, inputs.get("mandatory_limit") or np.inf)
    result: Result = dict.fromkeys(
        ("interval", "cost_rate", "run_to_failure_cost_rate", "preventive_share", "change")
    ) | {
        "unit": inputs.get("unit") or parameters["unit"] or "",
        "life": described,
        "preventive_cost": preventive,
        "corrective_cost": corrective,
        "costs": None if parameters["corrective_cost"] else costs,
        "current_interval": parameters["current_interval"] or inputs.get("current_interval"),
        "mandatory_limit": limit,
        "warnings": list(described["warnings"] if described else []),
    }
    if model is None:
        return result | {"headline": described and described["headline"]}
    result["by_cost_ratio"] = [by_ratio(model, ratio, limit) for ratio in COST_RATIOS]
    if not (preventive and corrective):
        return result | without_costs(model, result, costs)

    progress(0.6, "Optimising")
    policy = AgeReplacement(model, preventive, corrective)
    result["warnings"] += [] if parameters["corrective_cost"] else costs["warnings"]
    result |= optimum(policy, limit)
    today, proposed = min(result["current_interval"] or np.inf, limit), result["interval"] or limit
    usage = parameters["yearly_usage"] or inputs.get("yearly_usage")
    result["change"] = change(
        policy, fit.draws(DRAWS, parameters["seed"]) if fit else None, today, proposed, usage, parameters["confidence"]
    )
    return result | verdict(policy, result)


def by_ratio(model: Weibull, ratio: float, limit: float) -> Result:
    policy = AgeReplacement(model, 1, ratio)
    best = policy.best(limit)
    return {"ratio": ratio, "interval": best, "saving": best and 1 - policy.cost_rate(best) / policy.cost_rate(limit)}


def without_costs(model: Weibull, result: Result, costs: Inputs) -> Result:
    needed = " and ".join(costs.get("missing") or ["preventive_cost", "corrective_cost"])
    if model.shape <= 1:
        reason = "Failures do not become likelier with age, so no interval helps, whatever the costs."
        return {"headline": f"No interval helps. {reason}", "warnings": [reason, *result["warnings"]]}
    return {
        "headline": "Costs are needed to choose an interval. Meanwhile, here it is for a range of cost ratios.",
        "needs_costs": True,
        "warnings": [f"No interval was chosen, for want of costs. Give {needed}.", *result["warnings"]],
    }


def optimum(policy: AgeReplacement, limit: float) -> Result:
    best = policy.best(limit)
    ages = np.linspace(0, max(policy.life.quantile(0.99), 1.3 * (best or 0)), 121)[1:]
    return {
        "interval": best,
        "cost_rate": policy.cost_rate(best or limit),
        "run_to_failure_cost_rate": policy.cost_rate(np.inf),
        "preventive_share": best and policy.life.reliability(best),
        "near_best": best and policy.near_best(best, limit),
        "curve": {"interval": ages, "cost_rate": policy.cost_rate(ages)},
    }


def change(
    policy: AgeReplacement, draws: Weibull | None, today: float, proposed: float, usage: float | None, confidence: float
) -> Result:
    """What moving from today's interval to the proposed one would bring."""
    saving = policy.cost_rate(today) - policy.cost_rate(proposed)
    bounds, chance = None, None
    if draws:
        possible = replace(policy, life=draws)
        savings = possible.cost_rate(today) - possible.cost_rate(proposed)
        bounds, chance = np.nanquantile(savings, [0.5 - confidence / 2, 0.5 + confidence / 2]), np.mean(savings > 0)
    share = saving / policy.cost_rate(today)
    return {
        "saving_share": share,
        "chance_of_saving": chance,
        "yearly_usage": usage,
        "yearly_saving": usage and usage * saving,
        "yearly_saving_bounds": usage * bounds if usage and bounds is not None else None,
        "failures_avoided": usage and usage * (policy.failure_rate(today) - policy.failure_rate(proposed)),
        "recommended": bool(share >= WORTH_A_CHANGE and (bounds is None or bounds[0] > 0)),
    }


def verdict(policy: AgeReplacement, result: Result) -> Result:
    unit, gain, current, limit = result["unit"], result["change"], result["current_interval"], result["mandatory_limit"]
    today = (
        f"today's {quantity(current, unit)}"
        if current
        else "running to the mandatory limit"
        if limit < np.inf
        else "running to failure"
    )
    cheaper = f"{percent(gain['saving_share'])} cheaper than {today}"
    if result["interval"] is None:
        reason = (
            "A failure costs no more than a planned replacement."
            if policy.corrective_cost <= policy.preventive_cost
            else "Failures do not become likelier with age."
            if policy.life.shape <= 1
            else "It wears out too slowly for early replacement to pay."
        )
        below = " below the mandatory limit" if limit < np.inf else ""
        drop = f" Dropping the interval is {cheaper}." if gain["recommended"] else ""
        return {
            "headline": f"No interval helps{below}. {reason}{drop}",
            "warnings": [f"No interval helps. {reason}", *result["warnings"]],
        }
    best = quantity(result["interval"], unit, 3)
    if gain["recommended"]:
        return {"headline": f"Replace at {best}: {cheaper}."}
    doubt = "is negligible" if gain["saving_share"] < WORTH_A_CHANGE else "is within the fit's uncertainty"
    return {
        "headline": f"No change is advised: the best interval is {best}, but its saving on {today} {doubt}.",
        "warnings": [f"The saving {doubt}.", *result["warnings"]],
    }


def recommend(run: Run) -> None:
    assert run.part and run.result
    result, gain = run.result, run.result["change"]
    if not gain or result["unit"] != run.part.life_unit or result["current_interval"] != run.part.interval:
        return
    if not gain["recommended"]:
        review.withdraw("interval", run)
        return
    low, high = gain["yearly_saving_bounds"] or (None, None)
    rounded = result["interval"] and min(float(f"{result['interval']:.3g}"), result["mandatory_limit"] or np.inf)
    review.propose(
        Recommendation(
            kind="interval",
            part=run.part,
            run=run,
            headline=run.headline,
            unit=result["unit"],
            current_value=result["current_interval"],
            proposed_value=rounded,
            yearly_saving=gain["yearly_saving"],
            yearly_saving_low=low,
            yearly_saving_high=high,
            chance_of_saving=gain["chance_of_saving"],
            failures_avoided=gain["failures_avoided"],
            warnings=result["warnings"],
        )
    )


def charts(result: Result) -> list[Chart]:
    unit, found = result["unit"], []
    if curve := result.get("curve"):
        rate = f"{settings.CURRENCY} per {unit.removesuffix('s') or 'unit of age'}"
        chart = Chart("Cost against interval", axis_title("Interval", unit), axis_title("Cost", rate))
        chart.line("Cost", curve["interval"], curve["cost_rate"]).rule(
            "Run to failure", y=result["run_to_failure_cost_rate"], colour=style.QUIET
        )
        if best := result["interval"]:
            chart.zone("Within 1% of the best", result["near_best"][0], result["near_best"][1] or curve["interval"][-1])
            chart.points("Best", [best], [result["cost_rate"]], style.GOOD, size=11)
        for name, key, colour in (
            ("Today", "current_interval", style.TODAY),
            ("Mandatory limit", "mandatory_limit", style.LIMIT),
        ):
            if result[key]:
                chart.rule(name, x=result[key], colour=colour)
        found.append(chart.limits("y", 0.8 * min(curve["cost_rate"]), 1.5 * result["run_to_failure_cost_rate"]))
    if ratios := [row for row in result.get("by_cost_ratio", ()) if row["interval"]]:
        chart = Chart(
            "Best interval against cost ratio",
            "Cost of a failure ÷ cost of a planned replacement",
            axis_title("Interval", unit),
            log_x=True,
        )
        found.append(chart.line("", [row["ratio"] for row in ratios], [row["interval"] for row in ratios]))
    return found + (life.charts(result["life"])[:1] if result["life"] else [])


def details(result: Result) -> list[str]:
    lines = life.details(result["life"]) if result["life"] else []
    if result["interval"]:
        rates = (
            f"{number(result['cost_rate'], 7)} against {number(result['run_to_failure_cost_rate'], 7)} for running"
            " to failure"
        )
        lines.append(
            f"Best interval {quantity(result['interval'], result['unit'], 5)}, with"
            f" {percent(result['preventive_share'], 1)} replaced preventively"
        )
        lines.append(f"Cost rate {rates}")
    if result.get("needs_costs"):
        lines += [
            f"Cost ratio {row['ratio']:g}: {quantity(row['interval'], result['unit'], 3)}"
            for row in result["by_cost_ratio"]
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
