"""Fits a distribution to lives as the parameters ask, and says how far the fit can be trusted."""

from collections.abc import Callable

import numpy as np
from django import forms

from analytics.common.parameters import Flag, ParameterForm, Parameters
from analytics.life.inputs import LifeInputs
from analytics.methods.life import LifeData, LifeFit, NoEstimate, comparison, fit_data
from analytics.methods.life.families import LABELS
from analytics.methods.life.fitting import ESTIMATORS, bias_corrected
from fleet.models import LifeUnit

# With fewer failures than this, a result warns that its estimate is rough.
FEW_FAILURES = 10
# A fit is trusted up to this multiple of the age that the data cover.
REACH = 1.25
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


def data_of(inputs: LifeInputs, rows: np.ndarray | slice = slice(None)) -> LifeData:
    return LifeData.of(
        time=inputs["time"][rows],
        failed=inputs["failed"][rows],
        count=inputs["count"][rows] if "count" in inputs else None,
        entry=inputs["entry"][rows] if "entry" in inputs else None,
        lower=inputs["lower"][rows] if "lower" in inputs else None,
    )


def estimate(
    data: LifeData, parameters: Parameters, ranking: Callable[[], comparison.Ranking], warnings: list[str]
) -> LifeFit:
    """Adds to `warnings` where it cannot do as asked. `ranking` is slow, so it is called only for the "best"."""
    distribution = parameters["distribution"]
    if distribution == "best":
        distribution = "weibull" if parameters["shape"] else ranking().choice
    options = {"estimator": parameters["estimator"], "shape": parameters["shape"], "seed": parameters["seed"]}
    try:
        fit = fit_data(data, distribution, **options)
    except NoEstimate as reason:
        # These two extend the two-parameter Weibull, so they can fall back on it.
        if distribution not in ("weibull3", "mixture"):
            raise
        fit = fit_data(data, "weibull", **options)
        warnings.append(f"{reason} This is the two-parameter Weibull instead.")
    if parameters["bias_correction"]:
        try:
            return bias_corrected(fit)
        except NoEstimate as reason:
            warnings.append(f"No bias correction was made. {reason}")
    return fit


def is_extrapolated(fit: LifeFit, age: float) -> bool:
    return age > REACH * fit.data.covered_age
