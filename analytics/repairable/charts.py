"""The chart of a fit to repair histories."""

import numpy as np

from analytics.common.charts import DATA, QUIET, Chart, axis_title
from analytics.common.wording import bounds_name
from analytics.repairable.results import RepairableResult


def charts(result: RepairableResult) -> list[Chart]:
    observed = result.get("mean_cumulative")
    if not observed:
        return []
    chart = Chart(
        "Mean cumulative function",
        axis_title("Age since new or overhaul", result["unit"]),
        "Damage events per unit",
        caption="A curve that bends upward means that damage comes ever more often.",
    )
    if observed["bounds"]:
        lower, upper = observed["bounds"]
        chart.band(bounds_name(result), observed["ages"], lower, upper, QUIET)
    chart.line("Observed", [0, *observed["ages"]], [0, *observed["mean"]], DATA, steps=True, width=1.5)
    if fitted := result.get("fitted"):
        chart.line("Fitted", fitted["ages"], np.array(fitted["mean"], dtype=float))
    return [chart]
