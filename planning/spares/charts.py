"""The charts of a forecast of removals and spares."""

from typing import Any

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.common.description import Result


def charts(result: Result) -> list[Chart]:
    def fan(title: str, rows: list[Result]) -> tuple[Chart, dict[str, list[Any]]]:
        column = {name: [row[name] for row in rows] for name in rows[0]}
        chart = Chart(title, "Month ending", "Removals in the month")
        chart.band("90% range", column["until"], column["lower"], column["upper"])
        chart.layout["yaxis"]["rangemode"] = "tozero"
        return chart.line("Forecast", column["until"], column["expected"]), column

    found = []
    if result["months"]:
        chart, column = fan("Removals to come", result["months"])
        if any(column["planned"]):
            chart.line("Of them scheduled", column["until"], column["planned"], style.GOOD, dash="dot")
        found.append(chart)
    if rates := result.get("fill_rates"):
        stock = Chart("Fill rate against stock", "Spares owned, on the shelf or in the shop", "Fill rate (%)")
        stock.line("", np.arange(len(rates)), 100 * np.array(rates), steps=True)
        stock.points("Advised", [result["spares"]], [100 * rates[result["spares"]]], style.GOOD, size=11)
        found.append(stock.rule("Wanted", y=100 * result["fill_rate"], colour=style.QUIET))
    if past := result["backtest"]:
        chart, column = fan("The same forecast, made a year ago", past["months"])
        chart.line("Constant MTBUR", column["until"], column["baseline"], style.QUIET, dash="dash")
        found.append(chart.points("What happened", column["until"], column["actual"], size=8))
    return found
