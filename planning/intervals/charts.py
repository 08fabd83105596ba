"""The charts of a replacement interval."""

import numpy as np
from django.conf import settings

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.common.description import Result
from analytics.life.charts import probability_plot

MARKS = (
    ("Today", "current_interval", style.TODAY),
    ("Mandatory limit", "mandatory_limit", style.LIMIT),
    ("Cap on risk", "risk_limit", style.SERIES[3]),
)


def against_interval(result: Result) -> Chart:
    unit, curve = result["unit"], result["curve"]
    ages = np.linspace(0, curve["longest"], len(curve["rate"]) + 1)[1:]
    rates, at_best, at_failure = np.array(curve["rate"], dtype=float), curve["at_interval"], curve["at_failure"]
    low, high = 0.8 * np.nanmin(rates), 1.5 * max(at_failure, at_best)
    if result["objective"] == "cost":
        name, per = "Cost", f"{settings.CURRENCY} per {unit.removesuffix('s') or 'unit of age'}"
    else:
        name, per = "Availability", "%"
        rates, at_best, at_failure, high, low = (100 / (1 + rate) for rate in (rates, at_best, at_failure, low, high))
    chart = Chart(f"{name} against interval", axis_title("Interval", unit), axis_title(name, per))
    chart.line(name, ages, rates).rule("Run to failure", y=at_failure, colour=style.QUIET)
    if (life := result["life"]) and life["covered_age"] < ages[-1]:
        chart.zone("Few data or none", life["covered_age"], ages[-1], style.QUIET)
    if result["interval"] and result["held_by"] != "data":
        chart.zone("Within 1% of the best", result["near_best"][0], result["near_best"][1] or ages[-1])
    if result["interval"]:
        chart.points(
            "Step" if result["held_by"] == "data" else "Best", [result["interval"]], [at_best], style.GOOD, size=11
        )
    for label, key, colour in MARKS:
        if result[key] and result[key] <= ages[-1]:
            chart.rule(label, x=result[key], colour=colour)
    return chart.limits("y", low, high)


def against_ratio(result: Result, rows: list[Result]) -> Chart:
    what = "Cost" if result["objective"] == "cost" else "Downtime"
    chart = Chart(
        f"Best interval against {what.lower()} ratio",
        f"{what} of a failure ÷ planned",
        axis_title("Interval", result["unit"]),
        log_x=True,
    )
    ratios, intervals = [row["ratio"] for row in rows], [row["interval"] for row in rows]
    chart.line("", ratios, intervals).points("", ratios, intervals, style.MODEL)
    if (life := result["life"]) and life["covered_age"] < max(intervals):
        chart.rule("The data end", y=life["covered_age"], colour=style.QUIET)
    return chart.ticks("x", ratios, [f"{ratio:g}×" for ratio in ratios])


def charts(result: Result) -> list[Chart]:
    found = [against_interval(result)] if result.get("curve") else []
    if rows := [row for row in result.get("by_cost_ratio", ()) if row["interval"]]:
        found.append(against_ratio(result, rows))
    return found + ([probability_plot(result["life"])] if result["life"] and result["life"].get("plot") else [])
