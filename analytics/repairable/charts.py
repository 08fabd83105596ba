"""The chart of a fit to repair histories."""

import numpy as np

from analytics.common.charts import DATA, QUIET, Chart, axis_title
from analytics.common.wording import bounds_name
from analytics.repairable.results import RepairableResult, UnitEvents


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
    by_unit = result.get("events_by_unit")
    return [chart, _units_compared(by_unit)] if by_unit else [chart]


def _units_compared(by_unit: UnitEvents) -> Chart:
    caption = "Each point is a unit. Those far above the line are damaged more often than their ages explain."
    chart = Chart("Units compared", "Events expected of an average unit", "Events observed", caption=caption)
    most = max(by_unit["observed"])
    chart.line("An average unit", [0, most], [0, most], QUIET, dash="dash")
    return chart.points("Units", by_unit["expected"], by_unit["observed"])
