"""The charts of a stored stock plan."""

from typing import Any

from django.conf import settings

from analytics.common import charts as style
from analytics.common.charts import Chart


def stock_charts(result: dict[str, Any]) -> list[Chart]:
    if len(result["curve"]) < 2:
        return []
    investments = [point["investment"] for point in result["curve"]]
    charts = []
    for title, name, label, factor in (
        ("Backorders against investment", "backorders", "Positions waiting for a spare", 1),
        ("Fill rate against investment", "fill_rate", "Fill rate (%)", 100),
    ):
        chart = Chart(title, style.axis_title("Investment", settings.CURRENCY), label)
        chart.line("Fewest backorders for the money", investments, [factor * point[name] for point in result["curve"]])
        chart.points("This plan", [result["investment"]], [factor * result[name]], style.GOOD, size=11)
        if same := result["same_fill_rate"]:
            chart.points(
                "Each part to that fill rate", [same["investment"]], [factor * same[name]], style.TODAY, size=9
            )
        charts.append(chart)
    return charts
