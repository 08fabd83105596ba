import numpy as np
from django.conf import settings

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.common.description import Result
from fleet.common.wording import number, quantity


def signal_title(result: Result) -> str:
    return axis_title(result["channel"].capitalize() or "Reading", result["signal_unit"])


def with_limits(chart: Chart, result: Result, shown: list[float]) -> Chart:
    """Both limits, and no more of the axis than lies between the readings and a little beyond failure."""
    level = result["failure_level"]
    chart.rule("Failure level", y=level)
    if result["threshold"] is not None:
        chart.rule("Threshold", y=result["threshold"], colour=style.TODAY)
    low, high = min(*shown, level), max(*shown, level)
    return chart.limits("y", low - 0.1 * (high - low), high + 0.1 * (high - low))


def fan_chart(fan: Result, result: Result) -> Chart:
    chart = Chart(f"Readings and forecast: {fan['unit']}", axis_title("Age", result["unit"]), signal_title(result))
    chart.band("90% range", fan["ahead"], fan["lower"], fan["upper"]).line("Forecast", fan["ahead"], fan["median"])
    return with_limits(chart.points("Readings", fan["ages"], fan["values"], size=5), result, fan["values"])


def cost_chart(result: Result) -> Chart:
    curve, cost = result["curve"], f"Cost per unit in {quantity(result['horizon'], result['unit'], 3)}"
    chart = Chart(
        "Cost against threshold", f"Threshold: {signal_title(result).lower()}", axis_title(cost, settings.CURRENCY)
    )
    chart.line("Cost", curve["threshold"], curve["cost"]).rule("Failure level", x=result["failure_level"])
    if result["threshold"] is not None:
        chart.zone("Within 2% of the best", *result["near_best"])
        chart.points("Best", [result["threshold"]], [result["expected_cost"]], style.GOOD, size=11)
    if result["current_threshold"] is not None:
        chart.rule("Today", x=result["current_threshold"], colour=style.TODAY)
    top = min(max(curve["cost"]), 4 * result["expected_cost"])
    return chart.limits("y", 0, 1.05 * top) if top else chart


def reduction_chart(reduced: Result, result: Result) -> Chart:
    chart = Chart(
        f"Representative scenarios: {reduced['method'].lower()}",
        axis_title("Age", result["unit"]),
        signal_title(result),
        caption=f"The likeliest {len(reduced['paths'])} of {reduced['to']}, each with its probability.",
    )
    for index, path in enumerate(reduced["paths"]):
        colour, width = style.SERIES[index % len(style.SERIES)], 1 + 5 * np.sqrt(path["probability"])
        chart.line(f"{number(100 * path['probability'], 2)}%", reduced["ages"], path["values"], colour, width=width)
    return with_limits(chart, result, [path["values"][0] for path in reduced["paths"]])


def charts(result: Result) -> list[Chart]:
    found = [cost_chart(result)] if result.get("curve") else []
    found += [fan_chart(fan, result) for fan in result.get("fans", ())]
    return found + [reduction_chart(reduced, result) for reduced in result.get("reductions", ())]
