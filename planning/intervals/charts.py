"""The charts of a replacement interval."""

from typing import TypeVar

import numpy as np
from django.conf import settings

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.life.charts import probability_plot
from analytics.life.findings import finding_charts
from analytics.life.model import model_chart
from fleet.common.arrays import Floats
from planning.intervals.results import AdviceByGroup, IntervalRatioRow, IntervalResult
from planning.models.rules import ON_CONDITION

Downtime = TypeVar("Downtime", float, Floats)


def charts(result: IntervalResult) -> list[Chart]:
    shown = []
    if (by_group := result.get("by_group")) and by_group["change"]["recommended"]:
        shown.append(_by_group(by_group, result["unit"]))
    elif "curve" in result:
        shown.append(against_interval(result))
    shown += finding_charts(result.get("findings", []))
    if model := result.get("model"):
        shown.append(model_chart(model, result["unit"]))
    if rows := [row for row in result.get("by_cost_ratio", ()) if row["interval"]]:
        shown.append(_against_ratio(result, rows))
    if result["life"] and "plot" in result["life"]:
        shown.append(probability_plot(result["life"]))
    return shown


def against_interval(result: IntervalResult) -> Chart:
    unit = result["unit"]
    curve = result["curve"]
    ages = np.linspace(0, curve["longest"], len(curve["rate"]) + 1)[1:]
    values = np.array(curve["rate"], dtype=float)
    at_interval = curve["at_interval"]
    at_failure = curve["at_failure"]
    # The rate is huge at very short intervals, so the axis shows only the part near the optimum.
    low = 0.8 * np.nanmin(values)
    high = 1.5 * max(at_failure, at_interval)
    if result["objective"] == "cost":
        name = "Cost"
        measure = f"{settings.CURRENCY} per {unit.removesuffix('s') or 'unit of age'}"
    else:
        name = "Availability"
        measure = "%"
        values = _per_cent_available(values)
        at_interval = _per_cent_available(at_interval)
        at_failure = _per_cent_available(at_failure)
        # The most downtime is the least availability.
        low, high = _per_cent_available(high), _per_cent_available(low)

    chart = Chart(f"{name} against interval", axis_title("Interval", unit), axis_title(name, measure))
    chart.line(name, ages, values)
    chart.rule(ON_CONDITION, y=at_failure, colour=style.QUIET)
    if (life := result["life"]) and life["covered_age"] < ages[-1]:
        chart.zone("Few data or none", life["covered_age"], ages[-1], style.QUIET)
    if interval := result["interval"]:
        is_step = result["held_by"] == "data"
        if result["near_best"] and not is_step:
            shortest, longest = result["near_best"]
            chart.zone("Within 1% of the best", shortest, longest or ages[-1])
        chart.points("Step" if is_step else "Best", [interval], [at_interval], style.GOOD, size=11)
    for label, age, colour in (
        ("Today", result["current_interval"], style.TODAY),
        ("Mandatory limit", result["mandatory_limit"], style.LIMIT),
        ("Cap on risk", result["risk_limit"], style.SERIES[3]),
    ):
        if age and age <= ages[-1]:
            chart.rule(label, x=age, colour=colour)
    return chart.limits("y", low, high)


def _by_group(by_group: AdviceByGroup, unit: str) -> Chart:
    rows = [row for row in by_group["rows"] if row["interval"]]
    caption = "A group with no bar runs to failure." if len(rows) < len(by_group["rows"]) else ""
    title = f"Interval by {by_group['label'].lower()}"
    chart = Chart(title, by_group["label"], axis_title("Interval", unit), caption=caption)
    chart.layout["xaxis"]["type"] = "category"
    return chart.bars("", [row["name"] for row in rows], np.array([row["interval"] for row in rows]))


def _per_cent_available(downtime_rate: Downtime) -> Downtime:
    return 100 / (1 + downtime_rate)


def _against_ratio(result: IntervalResult, rows: list[IntervalRatioRow]) -> Chart:
    what = "Cost" if result["objective"] == "cost" else "Downtime"
    chart = Chart(
        f"Best interval against {what.lower()} ratio",
        f"{what} of a failure ÷ planned",
        axis_title("Interval", result["unit"]),
        log_x=True,
    )
    ratios = [row["ratio"] for row in rows]
    intervals = np.array([row["interval"] for row in rows])
    chart.line("", ratios, intervals).points("", ratios, intervals, style.MODEL)
    if (life := result["life"]) and life["covered_age"] < intervals.max():
        chart.rule("The data end", y=life["covered_age"], colour=style.QUIET)
    return chart.ticks("x", ratios, [f"{ratio:g}×" for ratio in ratios])
