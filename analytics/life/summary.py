"""A life fit in brief. The life analysis adds to it, and other analyses show it as their evidence."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from analytics.common.warnings import coded
from analytics.life.fitting import data_of, estimate
from analytics.life.inputs import LifeInputs
from analytics.life.results import (
    NOT_ENOUGH_DATA,
    LifePlot,
    LifeSample,
    LifeSummary,
    fit_warnings,
    headline,
    no_failures_headline,
)
from analytics.methods.life import LifeData, LifeFit, NoEstimate, comparison
from analytics.methods.life.empirical import plotting_positions
from analytics.methods.life.families import LABELS
from analytics.methods.life.fitting import weibayes_scale_bound


class FittedLives(NamedTuple):
    # None if the data give no estimate.
    fit: LifeFit | None
    summary: LifeSummary
    warnings: list[str]


def fit_lives(inputs: LifeInputs, parameters: Parameters, ranking: comparison.Ranking | None = None) -> FittedLives:
    """Pass the `ranking` of distributions if it is already worked out."""
    data = data_of(inputs)
    unit = inputs["unit"] or parameters["unit"] or ""
    sample: LifeSample = {
        "distribution": parameters["distribution"],
        "estimator": "weibayes" if parameters["shape"] else parameters["estimator"],
        "unit": unit,
        "confidence": parameters["confidence"],
        "failures": int(data.failures),
        "suspensions": int(data.units - data.failures),
        "tally": inputs.get("tally"),
    }
    on_records = [*(coded(*one) for one in inputs.get("meaning", {}).get("warnings", ())), *inputs["warnings"]]
    warnings: list[str] = []
    try:
        fit = estimate(data, parameters, lambda: ranking or comparison.rank(data, parameters["seed"]), warnings)
    except NoEstimate as reason:
        return FittedLives(None, _no_estimate(data, parameters, sample), [str(reason), *on_records])

    bounds = fit.bounds(parameters["confidence"], parameters["bounds"])
    fit_p_value = comparison.lack_of_fit(fit)
    warnings += fit_warnings(fit, fit_p_value, parameters, unit)
    summary: LifeSummary = {
        **sample,
        "distribution": fit.family.name,
        "headline": headline(fit, bounds, unit),
        "label": LABELS[fit.family.name],
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "bounds": {name: list(ends) for name, ends in bounds.items()},
        "bounds_method": parameters["bounds"],
        "log_likelihood": fit.log_likelihood,
        "fit_p_value": fit_p_value,
        "covered_age": data.covered_age,
    }
    return FittedLives(fit, summary, [*warnings, *on_records])


def _no_estimate(data: LifeData, parameters: Parameters, sample: LifeSample) -> LifeSummary:
    summary: LifeSummary = {
        **sample,
        "parameters": None,
        "bounds": None,
        "log_likelihood": None,
        "headline": NOT_ENOUGH_DATA,
    }
    shape = parameters["shape"]
    if shape and data.units and not data.failures:
        # Weibayes: with a known shape, running without failure puts a lower bound on the scale.
        scale = weibayes_scale_bound(data, shape, sample["confidence"])
        summary["bounds"] = {"shape": [shape, shape], "scale": [scale, None]}
        summary["headline"] = no_failures_headline(shape, scale, sample["confidence"], sample["unit"])
    return summary


def linked_to_records(plot: LifePlot, inputs: LifeInputs) -> LifePlot:
    """Failures at one age are plotted one above another, so they are matched with their records in turn."""
    ids = inputs.get("traits", {}).get("installation_id")
    if ids is None:
        return plot
    at_age = defaultdict(list)
    for age, pk in zip(inputs["time"][inputs["failed"]].tolist(), ids[inputs["failed"]].tolist(), strict=True):
        at_age[age].append(pk)
    return {**plot, "installations": [at_age[age].pop() if at_age[age] else None for age in plot["ages"].tolist()]}


def plot_points(fit: LifeFit, points: int, rounds: int = 3000) -> LifePlot:
    """The probability plot, thinned to about so many `points`. `rounds` limits the Turnbull estimate's iterations."""
    ages, share_failed = plotting_positions(fit.data, rounds)
    # The earliest failures are the farthest apart on the plot, so they are all kept.
    earliest = np.arange(min(len(ages), points // 5))
    kept = np.union1d(thinned(len(ages), points), earliest)

    first_age = fit.data.first_failure
    last_age = fit.data.time.max()
    # The line passes each end of the data by a tenth of their span on the log axis, but by 2% to 40% in age.
    margin = min((last_age / first_age) ** 0.1 * 1.02, 1.4)
    grid = np.geomspace(first_age / margin, last_age * margin, points // 4)
    return {
        "ages": ages[kept],
        "failed": share_failed[kept],
        "grid": grid,
        "fitted": fit.distribution.cumulative_hazard(grid),
    }
