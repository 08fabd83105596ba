"""The charts of a repair schedule."""

import numpy as np
from django.conf import settings

from analytics.common.charts import DATA, GOOD, MODEL, QUIET, TODAY, Chart, axis_title, text
from fleet.common.wording import quantity
from planning.schedules.results import (
    DamageStudy,
    NoScheduleResult,
    PlainAlternative,
    PlanOutline,
    ScheduleResult,
    ScheduleSensitivity,
)
from planning.solvers.failure_limit import REPAIR, REPLACE

TIME = axis_title("Time from now", "months")
MARKS = ((REPAIR, GOOD, "circle"), (REPLACE, TODAY, "square"))


def charts(result: ScheduleResult | NoScheduleResult) -> list[Chart]:
    if "saw_tooth" not in result:
        return []
    found = []
    if result["actions"]:
        found.append(_cumulative_cost(result))
    found.append(_saw_tooth(result))
    if damage := result.get("damage"):
        found.append(_spread_of_cost(damage))
    if sensitivity := result.get("sensitivity"):
        found.append(_sensitivity_map(sensitivity))
    return found


def _saw_tooth(result: ScheduleResult) -> Chart:
    tooth = result["saw_tooth"]
    if tooth["is_intensity"]:
        name, unit = "Intensity", "events a month"
        caption = ""
    else:
        name, unit = "Virtual age", "months"
        caption = "The intensity rises with virtual age. Give a shape and scale to see it."
    chart = Chart(f"{name} under its limit", TIME, axis_title(name, unit), caption=caption)
    chart.line(name, tooth["time"], tooth["level"]).rule("Limit", y=tooth["limit"])
    return chart.limits("y", 0, 1.1 * max(tooth["limit"], tooth["level"][0]))


def _cumulative_cost(result: ScheduleResult) -> Chart:
    horizon = result["horizon"]
    alternatives = result["alternatives"]
    chart = Chart("Cumulative cost", TIME, axis_title("Cost", settings.CURRENCY))
    _draw_alternative(chart, "Always repair", alternatives["always_repair"], horizon, "dot")
    _draw_alternative(chart, "Always replace", alternatives["always_replace"], horizon, "dash")
    times = np.array([step["time"] for step in result["actions"]])
    actions = np.array([step["action"] for step in result["actions"]])
    costs = np.cumsum([step["cost"] for step in result["actions"]])
    chart.line("Plan", [0, *times, horizon], [0, *costs, costs[-1]], steps=True)
    for action, colour, symbol in MARKS:
        own = actions == action
        chart.points(action.capitalize(), times[own], costs[own], colour, size=7, symbol=symbol)
    return chart.limits("y", 0, 1.1 * max(costs[-1], alternatives["always_replace"]["total_cost"] or 0))


def _draw_alternative(chart: Chart, name: str, alternative: PlainAlternative, horizon: float, dash: str) -> None:
    times = [0, *alternative["time"]]
    costs = [0, *alternative["cumulative"]]
    if alternative["total_cost"] is not None:
        times.append(horizon)
        costs.append(costs[-1])
    chart.line(name, times, costs, QUIET, dash=dash, steps=True, width=1.5)


def _spread_of_cost(damage: DamageStudy) -> Chart:
    chart = Chart("Total cost with random damage", axis_title("Total cost", settings.CURRENCY), "Scenarios (%)")
    chart.bars("Fixed plan", damage["bins"], 100 * np.array(damage["fixed"]["shares"]), QUIET, opacity=0.65)
    chart.bars("Choosing by the damage", damage["bins"], 100 * np.array(damage["rule"]["shares"]), MODEL, opacity=0.65)
    chart.layout |= {"barmode": "overlay", "bargap": 0.05}
    return chart


def _sensitivity_map(sensitivity: ScheduleSensitivity) -> Chart:
    rows = sensitivity["map"]
    caption = "The share of the best plan's actions that are repairs. The frame marks this plan."
    if not all(cell["proven"] for row in rows for cell in row):
        caption += " Some of these searches were cut short."
    chart = Chart("Sensitivity", "Improvement factor", "Replacement cost ÷ repair cost", caption=caption)
    chart.traces.append(
        {
            "type": "heatmap",
            "z": [[_percent_repairs(cell) for cell in row] for row in rows],
            "zmin": 0,
            "zmax": 100,
            "colorscale": [[0, "#f7f0e3"], [1, "#8db8e6"]],
            "showscale": False,
            "xgap": 2,
            "ygap": 2,
            "texttemplate": "%{z:.0f}%",
            "customdata": [[text(quantity(cell["total_cost"], settings.CURRENCY)) for cell in row] for row in rows],
            "hovertemplate": "Total cost %{customdata}<extra></extra>",
        }
    )
    for axis, values in (("x", sensitivity["improvements"]), ("y", sensitivity["cost_ratios"])):
        chart.ticks(axis, range(len(values)), [f"{value:g}" for value in values])
    own_improvement, own_ratio = sensitivity["own"]
    x = sensitivity["improvements"].index(own_improvement)
    y = sensitivity["cost_ratios"].index(own_ratio)
    edges = {"x0": x - 0.5, "x1": x + 0.5, "y0": y - 0.5, "y1": y + 0.5}
    chart.layout["shapes"].append({"type": "rect", "line": {"color": DATA, "width": 2}, **edges})
    return chart


def _percent_repairs(plan: PlanOutline) -> float | None:
    actions = plan["repairs"] + plan["replacements"]
    return 100 * plan["repairs"] / actions if actions else None
