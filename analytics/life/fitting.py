"""A life fit as a result: its parameters, its sentence and its warnings. Other analyses build on it."""

from collections.abc import Callable

import numpy as np
from django import forms

from analytics.common.charts import thinned
from analytics.common.description import Inputs, Result
from analytics.common.parameters import Flag, ParameterForm, Parameters
from analytics.methods.life import LifeData, LifeFit, NoEstimate, comparison, fit_data
from analytics.methods.life.empirical import plotting_positions
from analytics.methods.life.families import LABELS
from analytics.methods.life.fitting import ESTIMATORS, bias_corrected, least_scale
from fleet.common.wording import counted, number, percent, quantity
from fleet.models import LifeUnit

FEW_FAILURES = 10
POOR_FIT = 0.01
# How far past the ages that the data cover a fit is trusted.
REACH = 1.25
ARRAYS = ("time", "failed", "count", "entry", "lower")
BOUNDS = {"likelihood": "Likelihood ratio", "fisher": "Fisher"}


class FitParameters(ParameterForm):
    distribution = forms.ChoiceField(
        choices=[*LABELS.items(), ("best", "Weibull, unless another is clearly better")], initial="weibull"
    )
    estimator = forms.ChoiceField(choices=list(ESTIMATORS.items()), initial="mle")
    shape = forms.FloatField(
        min_value=0.05, max_value=100, label="Known Weibull shape", help_text="For Weibayes, with few failures or none."
    )
    bias_correction = Flag(initial=False, help_text="Lowers a Weibull shape that few failures overstate.")
    bounds = forms.ChoiceField(choices=list(BOUNDS.items()), initial="likelihood")
    confidence = forms.FloatField(initial=0.9, min_value=0.5, max_value=0.999, help_text="Of two-sided bounds.")
    unit = forms.ChoiceField(choices=[("", "The part's own"), *LifeUnit.choices], label="Life unit")
    family = Flag(initial=False, label="Include the part's family")
    records_from = forms.DateField(
        label="Removals recorded from", help_text="Units already installed on this day enter at their age then."
    )


def record_options(parameters: Parameters) -> Parameters:
    return {name: parameters[name] for name in ("unit", "family", "records_from")}


def data_of(inputs: Inputs, rows: np.ndarray | slice = slice(None)) -> LifeData:
    return LifeData.of(**{name: inputs[name][rows] for name in ARRAYS if name in inputs})


def estimate(
    data: LifeData, parameters: Parameters, ranking: Callable[[], comparison.Ranking], warnings: list[str]
) -> LifeFit:
    name, options = parameters["distribution"], {key: parameters[key] for key in ("estimator", "shape", "seed")}
    if name == "best":
        name = "weibull" if parameters["shape"] else ranking().choice
    try:
        fit = fit_data(data, name, **options)
    except NoEstimate as reason:
        if name not in ("weibull3", "mixture"):
            raise
        fit = fit_data(data, **options)
        warnings.append(f"{reason} This is the two-parameter Weibull instead.")
    if parameters["bias_correction"]:
        try:
            return bias_corrected(fit)
        except NoEstimate as reason:
            warnings.append(f"No bias correction was made. {reason}")
    return fit


def fit_lives(
    inputs: Inputs, parameters: Parameters, ranking: comparison.Ranking | None = None
) -> tuple[LifeFit | None, Result]:
    """The fit, if there is one, and a small result that describes it."""
    data, unit, confidence = data_of(inputs), inputs["unit"] or parameters["unit"] or "", parameters["confidence"]
    warnings: list[str] = []
    result: Result = {
        "distribution": parameters["distribution"],
        "estimator": "weibayes" if parameters["shape"] else parameters["estimator"],
        "unit": unit,
        "confidence": confidence,
        "failures": int(data.failures),
        "suspensions": int(data.units - data.failures),
        "tally": inputs.get("tally"),
    }
    try:
        fit = estimate(data, parameters, lambda: ranking or comparison.rank(data, parameters["seed"]), warnings)
    except NoEstimate as reason:
        return None, result | no_estimate(data, parameters, unit) | {"warnings": [str(reason), *inputs["warnings"]]}

    bounds, p_value = fit.bounds(confidence, parameters["bounds"]), comparison.lack_of_fit(fit)
    if data.failures < FEW_FAILURES:
        warnings.append(f"Only {counted(data.failures, 'failure')}: the estimate is rough.")
    if parameters["shape"]:
        warnings.append(
            f"The shape of {number(parameters['shape'])} is assumed, and the bounds hold only if it is right."
        )
    if p_value is not None and p_value < POOR_FIT:
        warnings.append(
            "Poor fit: the failures do not fall at the ages that this distribution expects. Look at the probability"
            " plot, and try another distribution or split the data by failure mode or group."
        )
    if fit.distribution.quantile(0.5) > REACH * data.covered_age:
        warnings.append(
            f"The data cover ages up to {quantity(data.covered_age, unit, 3)}. Figures for greater ages, such as the"
            " median and mean life, are extrapolated."
        )
    meaning = pattern(fit, bounds, unit)
    return fit, result | {
        "headline": f"{meaning}: {shares_failed(fit, unit)}.",
        "distribution": fit.family.name,
        "label": LABELS[fit.family.name],
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "bounds": bounds,
        "bounds_method": parameters["bounds"],
        "log_likelihood": fit.log_likelihood,
        "fit_p_value": p_value,
        "covered_age": data.covered_age,
        "warnings": [*warnings, *inputs["warnings"]],
    }


def no_estimate(data: LifeData, parameters: Parameters, unit: str) -> Result:
    nothing = dict.fromkeys(("parameters", "bounds", "log_likelihood"))
    if (shape := parameters["shape"]) and data.units and not data.failures:
        scale = least_scale(data, shape, parameters["confidence"])
        return nothing | {
            "headline": f"No failures yet: if the shape is {number(shape)}, the scale is above"
            f" {quantity(scale, unit, 4)} with {100 * parameters['confidence']:g}% confidence.",
            "bounds": {"shape": (shape, shape), "scale": (scale, None)},
        }
    return nothing | {
        "headline": "Not enough data to estimate life. More failures at different ages, or a known shape, would change"
        " that."
    }


def pattern(fit: LifeFit, bounds: dict[str, tuple[float, float]], unit: str) -> str:
    """What the shape means."""
    life, name = fit.distribution, fit.family.name
    if name == "mixture":
        return f"Two populations, with about {percent(life.share)} of units in the shorter-lived"
    if name == "lognormal":
        ages = life.quantile(np.geomspace(1e-4, 0.99, 200))
        peak = ages[life.hazard(ages).argmax()]
        return "Wears out" if peak == ages[-1] else f"The failure rate peaks near {quantity(peak, unit, 2)}, then falls"
    if name == "exponential":
        return "Taking age to have no effect"
    if fit.family.known_shape:
        return f"Taking the shape as {number(life.shape)}"
    low, high = bounds["shape"]
    trend = "Wears out" if low > 1 else "Fails early" if high < 1 else "Shows no clear effect of age"
    return f"{trend} after a failure-free {quantity(life.location, unit, 2)}" if name == "weibull3" else trend


def shares_failed(fit: LifeFit, unit: str) -> str:
    """In figures that the data cover."""
    life, covered = fit.distribution, fit.data.covered_age
    b10, median = life.quantile(np.array([0.1, 0.5]))
    if median <= REACH * covered:
        return f"10% fail by {quantity(b10, unit, 3)} and half by {quantity(median, unit, 3)}"
    share = number(100 * life.unreliability(covered), 2)
    return f"{share}% fail by {quantity(covered, unit, 3)}, which is as far as the data go"


def plot_points(fit: LifeFit, points: int, rounds: int = 3000) -> Result:
    """For the probability plot. The fit is given as cumulative hazard, which keeps its digits in both tails."""
    ages, failed = plotting_positions(fit.data, rounds)
    # The earliest failures are the farthest apart on the plot, so they are all kept.
    keep = np.union1d(thinned(len(ages), points), np.arange(min(len(ages), points // 5)))
    first, last = fit.data.first_failure, fit.data.time.max()
    margin = min((last / first) ** 0.1 * 1.02, 1.4)
    grid = np.geomspace(first / margin, last * margin, points // 4)
    return {
        "ages": ages[keep],
        "failed": failed[keep],
        "grid": grid,
        "fitted": fit.distribution.cumulative_hazard(grid),
    }
