"""How long does this part last?"""

import numpy as np
from django import forms

from analytics.analysis import Analysis, Flag, Inputs, ParameterForm, Parameters, Result
from analytics.charts import Chart, axis_title, thinned
from analytics.datasets import life_table
from analytics.datasets.lives import life_inputs, load_lives
from analytics.methods import life
from analytics.methods.life.empirical import kaplan_meier
from fleet.models import LifeUnit, Part
from fleet.models.jobs import Progress
from fleet.wording import counted, number, quantity

FEW_FAILURES = 10
ARRAYS = ("time", "failed", "count", "entry", "lower")


class LifeParameters(ParameterForm):
    distribution = forms.ChoiceField(choices=[("weibull", "Weibull")], initial="weibull")
    estimator = forms.ChoiceField(choices=[("mle", "Maximum likelihood")], initial="mle")
    confidence = forms.FloatField(initial=0.9, min_value=0.5, max_value=0.999, help_text="Of two-sided bounds.")
    unit = forms.ChoiceField(choices=[("", "The part's own"), *LifeUnit.choices], label="Life unit")
    family = Flag(initial=False, label="Include the part's family")
    records_from = forms.DateField(
        label="Removals recorded from", help_text="Units already installed on this day enter at their age then."
    )


def from_records(part: Part, parameters: Parameters) -> Inputs:
    options = {name: parameters[name] for name in ("unit", "family", "records_from")}
    return life_inputs(load_lives(part, **options))


def fit_lives(inputs: Inputs, parameters: Parameters) -> tuple[life.LifeFit | None, Result]:
    """The fit, if there is one, and the result that describes it."""
    arrays = {name: inputs[name] for name in ARRAYS if name in inputs}
    data, unit = life.LifeData.of(**arrays), inputs["unit"] or parameters["unit"] or ""
    result: Result = {
        "distribution": "weibull",
        "unit": unit,
        "confidence": parameters["confidence"],
        "failures": int(data.failures),
        "suspensions": int(data.count.sum() - data.failures),
        "tally": inputs.get("tally"),
        "warnings": list(inputs["warnings"]),
    }
    try:
        fit = life.fit(**arrays)
    except life.NoEstimate as reason:
        result["warnings"].insert(0, str(reason))
        nothing = dict.fromkeys(("parameters", "bounds", "log_likelihood"))
        return None, result | nothing | {
            "headline": "Not enough data to estimate life. More failures, at different ages, would change that."
        }

    if data.failures < FEW_FAILURES:
        result["warnings"].insert(0, f"Only {counted(data.failures, 'failure')}: the estimate is rough.")
    bounds = fit.bounds(parameters["confidence"])
    pattern = (
        "Wears out"
        if bounds["shape"][0] > 1
        else "Fails early"
        if bounds["shape"][1] < 1
        else "Shows no clear effect of age"
    )
    b10, median = (quantity(fit.distribution.quantile(share), unit, 3) for share in (0.1, 0.5))
    return fit, result | {
        "headline": f"{pattern}: 10% fail by {b10} and half by {median}.",
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "bounds": bounds,
        "log_likelihood": fit.log_likelihood,
        "plot": plot_points(data, fit),
    }


def plot_points(data: life.LifeData, fit: life.LifeFit) -> Result:
    ages, after = kaplan_meier(data)
    failed, keep = 1 - (np.r_[1, after[:-1]] + after) / 2, thinned(len(ages), 300)
    grid = np.geomspace(ages[0] * 0.7, data.time.max() * 1.3, 40)
    return {"ages": ages[keep], "failed": failed[keep], "grid": grid, "fitted": 1 - fit.distribution.reliability(grid)}


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    progress(0.3, "Fitting")
    return fit_lives(inputs, parameters)[1]


def weibull_paper(shares: list[float]) -> np.ndarray:
    return np.log(-np.log1p(-np.clip(shares, 1e-9, 1 - 1e-9)))


def charts(result: Result) -> list[Chart]:
    if not (plot := result.get("plot")):
        return []
    chart = Chart(
        "Probability plot",
        axis_title("Age", result["unit"]),
        "Share failed",
        log_x=True,
        caption="Points near the line mean that the model fits.",
    )
    chart.line("Weibull fit", plot["grid"], weibull_paper(plot["fitted"])).points(
        "Observed", plot["ages"], weibull_paper(plot["failed"])
    )
    shares = [0.0001, 0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 0.9, 0.999]
    chart.ticks("y", weibull_paper(shares), [f"{100 * share:g}%" for share in shares])
    return [chart.limits("y", weibull_paper(plot["failed"]).min() - 0.7, 2.2)]


def details(result: Result) -> list[str]:
    lines = [f"{counted(result['failures'], 'failure')}, {counted(result['suspensions'], 'suspension')}"]
    for name, value in (result["parameters"] or {}).items():
        low, high = result["bounds"][name]
        lines.append(
            f"{name} {number(value, 6)} ({result['confidence']:.0%} bounds {number(low, 4)} to {number(high, 4)})"
        )
    return lines


analysis = Analysis(
    name="life",
    title="Life",
    question="How long does it last, and does it wear out?",
    parameters=LifeParameters,
    compute=compute,
    charts=charts,
    from_table=lambda table, predict, parameters: life_table.read_lives(table),
    from_records=from_records,
    columns=life_table.COLUMNS,
    details=details,
    order=10,
)
