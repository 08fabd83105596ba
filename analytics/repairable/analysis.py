"""How much good does a repair do?"""

from contextlib import suppress

import numpy as np
from django import forms

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import ParameterForm, Parameters
from analytics.common.wording import DIFFERENT, between, bounds_name, p_text
from analytics.life.fitting import FEW_FAILURES, FitParameters
from analytics.methods import repairable
from analytics.methods.life import NoEstimate
from analytics.methods.life.bounds import normal_score
from analytics.methods.repairable import Renewal, Spells
from analytics.methods.repairable.counts import laplace_trend, mean_cumulative
from analytics.repairable import inputs as repairs
from fleet.common.progress import Progress
from fleet.common.wording import counted, number, percent

# Bounds on q that cover more of the range from 0 to 1 than this leave the question open.
VAGUE = 0.6
MODELS = (("As good as new", 1, 0.0), ("As bad as old", 1, 1.0), ("Kijima I", 1, None), ("Kijima II", 2, None))


class RenewalParameters(ParameterForm):
    kijima = forms.TypedChoiceField(
        choices=[(1, "I: wear since the last repair"), (2, "II: all wear so far")],
        coerce=int,
        initial=1,
        label="Kijima model: a repair undoes a share of",
    )
    confidence = FitParameters.base_fields["confidence"]


class RepairableParameters(RenewalParameters):
    main = ("kijima",)

    q = forms.FloatField(min_value=0, max_value=1, label="Known q", help_text="0 is as good as new, 1 as bad as old.")


def cautions(spells: Spells) -> list[str]:
    seen, found = spells.observed, []
    if (events := spells.events[seen].sum()) < FEW_FAILURES:
        found.append(f"Only {counted(events, 'repair')}: any estimate is rough.")
    if shared := np.maximum(spells.events[seen] - 1, 0).sum():
        found.append(f"{counted(shared, 'event')} came at the same age as another, and shared its repair.")
    if unused := spells.events[~seen].sum():
        found.append(f"{counted(unused, 'event')} came at age zero or after an unknown history, and only set the age.")
    if spells.unended:
        found.append(
            f"{counted(spells.unended, 'unit')} had no end of observation, so the last event was used. If they ran on"
            " after it, or other units never failed, the rate is overstated."
        )
    return found


def fit_repairs(
    inputs: Inputs, spells: Spells, parameters: Parameters, q: float | None
) -> tuple[Renewal | None, Result]:
    """The fit, if there is one, and the result that describes it."""
    result: Result = dict.fromkeys(("parameters", "bounds", "log_likelihood")) | {
        "kijima": parameters["kijima"],
        "confidence": parameters["confidence"],
        "unit": inputs["unit"],
        "units": len(np.unique(spells.unit)),
        "events": int(spells.events[spells.observed].sum()),
        "warnings": [*cautions(spells), *inputs["warnings"]],
    }
    try:
        fit = repairable.fit(spells, parameters["kijima"], q)
    except NoEstimate as reason:
        headline = "Not enough data to tell what a repair does. More repairs, on units that fly on, would change that."
        return None, result | {"headline": headline, "warnings": [str(reason), *result["warnings"]]}
    bounds = fit.bounds(parameters["confidence"])
    low, high = bounds["q"]
    known = fit.q_is_given or (min(high, 1) - low <= VAGUE)
    if not known:
        span = f"above {number(low, 2)}" if high == np.inf else f"from {number(low, 2)} to {number(high, 2)}"
        result["warnings"].insert(0, f"The data cannot tell what q is: it could be anything {span}.")
    return fit, result | {
        "headline": sentence(fit, bounds, known),
        "parameters": fit.parameters,
        "bounds": bounds,
        "log_likelihood": fit.log_likelihood,
        "q_known": known,
        "improvement": 1 / fit.q if fit.q else None,
    }


def sentence(fit: Renewal, bounds: dict[str, tuple[float, float]], known: bool) -> str:
    low, high = bounds["shape"]
    age = (
        "Damage becomes likelier with age"
        if low > 1
        else "Damage becomes rarer with age"
        if high < 1
        else "Age has no clear effect on damage"
    )
    if fit.q_is_given:
        return f"{age}, taking q as {number(fit.q)}."
    if not known:
        return f"{age}, and the data cannot tell how much a repair undoes."
    if fit.q >= 1:
        return f"{age}, and a repair leaves the unit {'worse than' if bounds['q'][0] > 1 else 'as old as'} it was."
    what = "age gained since the last one" if fit.kijima == 1 else "unit's age"
    return f"{age}, and a repair undoes about {percent(1 - fit.q)} of the {what}."


def compared(spells: Spells, fit: Renewal) -> list[Result]:
    rows: list[Result] = []
    for name, kijima, q in MODELS:
        with suppress(NoEstimate):
            used = fit.q == q if fit.q_is_given else (q is None and kijima == fit.kijima)
            one = fit if used else repairable.fit(spells, kijima, q)
            figures = {"parameters": one.parameters, "log_likelihood": one.log_likelihood, "aicc": one.aicc}
            rows.append({"name": name, "used": used} | figures)
    return sorted(rows, key=lambda row: row["aicc"])


def observed(spells: Spells, confidence: float) -> Result:
    ages, mean, errors = mean_cumulative(spells)
    # The error comes from the differences between units, so it needs several.
    several = len(np.unique(spells.life[spells.observed])) >= 3
    factor = np.exp(normal_score(confidence) * errors / mean)
    return {"ages": ages, "mean": mean, "bounds": [mean / factor, mean * factor] if several else None}


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    progress(0.1, "Fitting")
    spells = repairs.spells_of(inputs)
    fit, result = fit_repairs(inputs, spells, parameters, parameters["q"])
    if not result["events"]:
        return result
    result |= {"mean_cumulative": observed(spells, parameters["confidence"]), "trend": None}
    if trend := laplace_trend(spells):
        score, p_value = trend
        direction = "No clear trend" if p_value >= DIFFERENT else "Rising" if score > 0 else "Falling"
        result["trend"] = {"score": score, "p_value": p_value, "p_text": p_text(p_value), "direction": direction}
    if fit is None:
        return result
    progress(0.6, "Comparing models")
    result["models"] = models = compared(spells, fit)
    if models and (lead := fit.aicc - models[0]["aicc"]) > 4:
        why = f"by {number(lead, 2)} in AICc" if lead < np.inf else "as there are too few events to estimate more"
        result["warnings"].append(f"Another model fits better: {models[0]['name']}, {why}.")
    ages = np.linspace(0, (spells.start + spells.length)[spells.observed].max(), 101)
    most = min(10 * int(spells.repairs_before.max()) + 100, 20_000)
    return result | {"fitted": {"ages": ages, "mean": fit.mean_events(ages, most, parameters["seed"])}}


def charts(result: Result) -> list[Chart]:
    if not (seen := result.get("mean_cumulative")):
        return []
    chart = Chart(
        "Mean cumulative function",
        axis_title("Age since new or overhaul", result["unit"]),
        "Damage events per unit",
        caption="A curve that bends upward means that damage comes ever more often.",
    )
    if seen["bounds"]:
        chart.band(bounds_name(result), seen["ages"], seen["bounds"][0], seen["bounds"][1], style.QUIET)
    chart.line("Observed", [0, *seen["ages"]], [0, *seen["mean"]], style.DATA, steps=True, width=1.5)
    if fitted := result.get("fitted"):
        chart.line("Fitted", fitted["ages"], np.array(fitted["mean"], dtype=float))
    return [chart]


def details(result: Result) -> list[str]:
    lines = [f"{counted(result['events'], 'event')} on {counted(result['units'], 'unit')}"]
    for name, value in (result["parameters"] or {}).items():
        lines.append(f"{name} {number(value, 6)} ({bounds_name(result)} {between(result['bounds'][name])})")
    if models := [f"{row['name']} {row['aicc']:.1f}" for row in result.get("models", ()) if row["aicc"]]:
        lines.append(f"AICc: {', '.join(models)}")
    if trend := result.get("trend"):
        lines.append(f"Rate of damage: {trend['direction'].lower()} ({trend['p_text']})")
    return lines


analysis = Analysis(
    name="repairable",
    title="Repair effectiveness",
    question="Does damage come more often with age, and how much does a repair undo?",
    parameters=RepairableParameters,
    compute=compute,
    charts=charts,
    from_table=lambda table, predict, parameters: repairs.read_repairs(table),
    from_records=lambda part, parameters: repairs.load_repairs(part),
    columns=repairs.COLUMNS,
    applies=repairs.has_repairs,
    details=details,
    order=70,
)
