"""Fits a distribution to lives as the parameters ask, and says how far the fit can be trusted."""

from collections.abc import Callable

import numpy as np

from analytics.common.parameters import Parameters
from analytics.life.inputs import LifeInputs
from analytics.life.parameters import AUTOMATIC
from analytics.methods.life import LifeData, LifeFit, NoEstimate, comparison, fit_data
from analytics.methods.life.fitting import bias_corrected

# With fewer failures than this, a result warns that its estimate is rough.
FEW_FAILURES = 10
# A fit is trusted up to this multiple of the age that the data cover.
REACH = 1.25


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
    if distribution == AUTOMATIC:
        distribution = "weibull"
    elif distribution == "best":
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
