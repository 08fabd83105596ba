"""The chart of a trial."""

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from planning.trials.results import TrialResult

COLOURS = {
    "Reached it": style.GOOD,
    "Flew part of it": style.SERIES[3],
    "Failed": style.LIMIT,
    "Flying": style.MODEL,
    "Dropped out": style.QUIET,
}


def charts(result: TrialResult) -> list[Chart]:
    units = sorted((unit for unit in result["units"] if unit["age"] is not None), key=lambda unit: unit["age"] or 0)
    if not units:
        return []
    chart = Chart("The units on trial", axis_title("Age", result["unit"]), "Units, from the youngest")
    for standing, colour in COLOURS.items():
        if places := [place for place, unit in enumerate(units, 1) if unit["standing"] == standing]:
            chart.points(standing, [units[place - 1]["age"] or 0 for place in places], places, colour, size=9)
    chart.rule("Today's interval", x=result["current_interval"], colour=style.TODAY)
    return [chart.rule("On trial", x=result["interval"], colour=style.GOOD)]
