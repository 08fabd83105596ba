"""The charts of the remaining-life analysis."""

import numpy as np

from analytics.common.charts import DATA, LIMIT, MODEL, QUIET, Chart, axis_title
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.monitoring.charts import estimate_over_time
from analytics.remaining_life.results import NoRemainingLifeResult, RemainingLifeResult, UnitRemainingLife
from fleet.common.wording import quantity

MOST_UNITS_DRAWN = 20


def charts(result: RemainingLifeResult | NoRemainingLifeResult) -> list[Chart]:
    if result["validation"] is None:
        return []
    found = []
    if confident := [unit for unit in result["units"] if not unit["doubt"]]:
        found.append(_ranking_chart(confident, result))
    found.append(_validation_chart(result))
    if urgent := result["most_urgent"]:
        found.append(_trace_chart(urgent, result["unit"], result["cap"], result["critical"]))
        found += _channel_charts(urgent, result["unit"])[:1]
    return found


def unit_charts(unit: UnitRemainingLife, life_unit: str) -> list[Chart]:
    return [_trace_chart(unit, life_unit, unit["cap"], unit["critical_life"]), *_channel_charts(unit, life_unit)]


def _ranking_chart(units: list[UnitRemainingLife], result: RemainingLifeResult) -> Chart:
    units = sorted(units, key=lambda unit: unit["remaining_life"])[:MOST_UNITS_DRAWN]
    remaining = np.array([unit["remaining_life"] for unit in units])
    lower = np.array([unit["lower"] for unit in units])
    upper = np.array([unit["upper"] for unit in units])
    y_title = axis_title("Remaining life", result["unit"])
    chart = Chart("Least life left", "Unit", y_title, caption=f"With {CONFIDENCE:.0%} bounds.")
    chart.layout["xaxis"]["type"] = "category"
    chart.layout["yaxis"]["rangemode"] = "tozero"
    bars = {"array": upper - remaining, "arrayminus": remaining - lower, "color": MODEL, "thickness": 1.5, "width": 3}
    chart.points("", [unit["unit"] for unit in units], remaining, MODEL, size=8, error_y=bars)
    return chart.rule("Critical", y=result["critical"], colour=LIMIT)


def _validation_chart(result: RemainingLifeResult) -> Chart:
    plot = result["validation"]["plot"]
    chart = Chart(
        "Validation",
        axis_title("True remaining life", result["unit"]),
        axis_title("Predicted", result["unit"]),
        caption="Each point is a reading of a unit that the model had not seen. The nearer the diagonal, the better.",
    )
    chart.points("Age alone", plot["truth"], plot["age_only"], QUIET, size=4, opacity=0.35)
    chart.points("This model", plot["truth"], plot["model"], MODEL, size=4)
    diagonal = [0, result["cap"]]
    return chart.line("", diagonal, diagonal, DATA, width=1)


def _trace_chart(unit: UnitRemainingLife, life_unit: str, cap: float, critical: float) -> Chart:
    chart = estimate_over_time(unit, life_unit)
    chart.caption += f" Lives count no further than {quantity(cap, life_unit)}."
    return chart.rule("Critical", y=critical).limits("y", 0, 1.05 * cap)


def _channel_charts(unit: UnitRemainingLife, life_unit: str) -> list[Chart]:
    found = []
    for driver in unit["drivers"]:
        y_title = axis_title("Against its regime's mean" if driver["relative"] else "Reading", driver["unit"])
        chart = Chart(f"{unit['unit']}: {driver['name']}", axis_title("Age", life_unit), y_title)
        chart.points("Readings", driver["ages"], driver["values"], QUIET, size=4)
        chart.line(f"{driver['form'].capitalize()} curve", driver["ages"], driver["smoothed"])
        found.append(chart)
    return found
