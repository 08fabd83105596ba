"""The charts of a stored forecast."""

from datetime import date
from typing import Any

from analytics.common import charts as style
from analytics.common.charts import Chart
from planning.forecast.months import months_after


def _by_month(title: str) -> Chart:
    chart = Chart(title, "Month ending", "Removals in the month")
    chart.layout["yaxis"]["rangemode"] = "tozero"
    return chart


def fleet_chart(summary: dict[str, Any]) -> Chart:
    chart = _by_month("Removals of all parts")
    for name, key, colour in (("What happened", "actual", style.QUIET), ("Forecast", "expected", style.MODEL)):
        months = [month for month in summary["by_month"] if month[key] is not None]
        chart.bars(name, [month["until"] for month in months], [month[key] for month in months], colour)
    chart.layout["barmode"] = "overlay"
    return chart


def part_chart(result: dict[str, Any]) -> Chart:
    chart = _by_month(f"Removals of {result['part']}")
    column = {name: [month[name] for month in result["months"]] for name in ("until", "expected", "lower", "upper")}
    chart.band("90% range", column["until"], column["lower"], column["upper"])
    chart.line("Forecast", column["until"], column["expected"])
    as_of = date.fromisoformat(result["service"]["as_of"])
    ends = [months_after(as_of, step).isoformat() for step in range(1 - len(result["past_months"]), 1)]
    return chart.points("What happened", ends, result["past_months"])
