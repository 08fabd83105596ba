"""The charts of the threshold analysis."""

import numpy as np
from django.conf import settings

from analytics.common.charts import GOOD, SERIES, TODAY, Chart, axis_title
from fleet.common.wording import number, quantity
from planning.thresholds.results import NoThresholdResult, ScenarioReduction, SignalLevels, ThresholdResult, UnitFan

# The cost axis ends at this many times the least cost, so that the minimum can be seen.
COST_AXIS_RATIO = 4


def charts(result: ThresholdResult | NoThresholdResult) -> list[Chart]:
    fans = [fan_chart(fan, result) for fan in result.get("fans", ())]
    if "curve" not in result:
        return fans
    reductions = [_reduction_chart(reduced, result) for reduced in result.get("reductions", ())]
    return [_cost_chart(result), *fans, *reductions]


def fan_chart(fan: UnitFan, result: SignalLevels) -> Chart:
    chart = Chart(f"Readings and forecast: {fan['unit']}", axis_title("Age", result["unit"]), _signal_title(result))
    chart.band("90% range", fan["ahead"], fan["lower"], fan["upper"])
    chart.line("Forecast", fan["ahead"], fan["median"])
    chart.points("Readings", fan["ages"], fan["values"], size=5)
    return _with_limits(chart, result, list(fan["values"]))


def _cost_chart(result: ThresholdResult) -> Chart:
    curve = result["curve"]
    chart = Chart(
        "Cost against threshold",
        f"Threshold: {_signal_title(result).lower()}",
        axis_title(f"Cost per unit in {quantity(result['horizon'], result['unit'], 3)}", settings.CURRENCY),
    )
    chart.line("Cost", curve["threshold"], curve["cost"]).rule("Failure level", x=result["failure_level"])
    if result["threshold"] is not None:
        low, high = result["near_best"]
        chart.zone("Within 2% of the best", low, high)
        chart.points("Best", [result["threshold"]], [result["expected_cost"]], GOOD, size=11)
    if result["current_threshold"] is not None:
        chart.rule("Today", x=result["current_threshold"], colour=TODAY)
    top = min(max(curve["cost"]), COST_AXIS_RATIO * result["expected_cost"])
    return chart.limits("y", 0, 1.05 * top) if top else chart


def _reduction_chart(reduced: ScenarioReduction, result: SignalLevels) -> Chart:
    chart = Chart(
        f"Representative scenarios: {reduced['method'].lower()}",
        axis_title("Age", result["unit"]),
        _signal_title(result),
        caption=f"The likeliest {len(reduced['paths'])} of {reduced['to']}, each with its probability.",
    )
    for index, path in enumerate(reduced["paths"]):
        colour = SERIES[index % len(SERIES)]
        width = 1 + 5 * np.sqrt(path["probability"])
        chart.line(f"{number(100 * path['probability'], 2)}%", reduced["ages"], path["values"], colour, width=width)
    return _with_limits(chart, result, [path["values"][0] for path in reduced["paths"]])


def _signal_title(result: SignalLevels) -> str:
    return axis_title(result["channel"].capitalize() or "Reading", result["signal_unit"])


def _with_limits(chart: Chart, result: SignalLevels, shown: list[float]) -> Chart:
    """Both limits, and no more of the axis than lies between the readings and a little beyond failure."""
    level = result["failure_level"]
    chart.rule("Failure level", y=level)
    if result["threshold"] is not None:
        chart.rule("Threshold", y=result["threshold"], colour=TODAY)
    low, high = min(*shown, level), max(*shown, level)
    margin = 0.1 * (high - low)
    return chart.limits("y", low - margin, high + margin)
