"""The charts of a comparison of policies."""

import numpy as np
from django.conf import settings

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.life.findings import finding_charts
from analytics.life.model import model_chart
from planning.intervals.charts import charts as interval_charts
from planning.policies.results import PolicyResult, PolicyRow, row_label


def charts(result: PolicyResult) -> list[Chart]:
    shown = _comparison_charts(result)
    if by_age := result.get("by_age"):
        return [*shown[:1], *interval_charts(by_age), *shown[1:]]
    model = [model_chart(summary, result["unit"])] if (summary := result.get("model")) else []
    return [*shown[:1], *finding_charts(result.get("findings", [])), *shown[1:], *model]


def _comparison_charts(result: PolicyResult) -> list[Chart]:
    # Categories are drawn from the bottom up, and the cheapest belongs at the top.
    rows = result["policies"][::-1]
    if not rows:
        return []
    costs = _cost_of_each(rows, result)
    if result["perfect_foresight"] is None:
        return [costs]
    costs.rule("Perfect foresight", x=result["perfect_foresight"], colour=style.QUIET)
    return [costs, _failures_against_life_lost(rows, result)]


def _cost_of_each(rows: list[PolicyRow], result: PolicyResult) -> Chart:
    caption = f"With {result['confidence']:.0%} bounds. A hollow mark is a cost worked out from a model."
    chart = Chart("Cost of each policy", f"{settings.CURRENCY} per {result['per']}", "", caption=caption)
    for row in rows:
        label = row_label(row)
        colour = _colour(row)
        if bounds := row["cost_rate_bounds"]:
            chart.line("", bounds, [label, label], colour)
        symbol = "circle-open" if row["basis"] == "model" else "circle"
        chart.points("", [row["cost_rate"]], [label], colour, size=12, symbol=symbol)
    chart.layout["yaxis"]["type"] = "category"
    chart.layout["xaxis"]["rangemode"] = "tozero"
    return chart


def _colour(row: PolicyRow) -> str:
    if row["chosen"]:
        return style.GOOD
    return style.TODAY if row["today"] else style.MODEL


def _failures_against_life_lost(rows: list[PolicyRow], result: PolicyResult) -> Chart:
    period = "a year" if result["yearly"] else f"per 1,000 {result['per']}s"
    chart = Chart("Failures against life thrown away", "Life thrown away (%)", f"Unscheduled removals {period}")
    replayed = [row for row in rows if row["life_lost"] is not None]
    for colour, row in zip(style.SERIES, replayed, strict=False):
        chart.points(
            row_label(row), 100 * np.array([row["life_lost"]]), np.array([row["unscheduled"]]), colour, size=12
        )
    return chart
