"""The charts of a repair schedule."""

import numpy as np
from django.conf import settings

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.common.description import Result
from fleet.common.wording import quantity

TIME = axis_title("Time from now", "months")
MARKS = (("repair", style.GOOD, "circle"), ("replace", style.TODAY, "square"))


def saw_tooth(result: Result) -> Chart:
    tooth = result["saw_tooth"]
    name, unit = ("Intensity", "events a month") if tooth["is_intensity"] else ("Virtual age", "months")
    caption = "" if tooth["is_intensity"] else "The intensity rises with virtual age. Give a shape and scale to see it."
    chart = Chart(f"{name} under its limit", TIME, axis_title(name, unit), caption=caption)
    chart.line(name, tooth["time"], tooth["level"]).rule("Limit", y=tooth["limit"])
    return chart.limits("y", 0, 1.1 * max(tooth["limit"], tooth["level"][0]))


def cumulative_cost(result: Result) -> Chart:
    chart, horizon = Chart("Cumulative cost", TIME, axis_title("Cost", settings.CURRENCY)), result["horizon"]
    for key, dash in (("always_repair", "dot"), ("always_replace", "dash")):
        other = result["alternatives"][key]
        x, y = [0, *other["time"]], [0, *other["cumulative"]]
        if other["total_cost"] is not None:
            x, y = [*x, horizon], [*y, y[-1]]
        chart.line(key.replace("_", " ").capitalize(), x, y, style.QUIET, dash=dash, steps=True, width=1.5)
    time, kind, cost = (np.array([one[key] for one in result["actions"]]) for key in ("time", "action", "cost"))
    cost = np.cumsum(cost)
    chart.line("Plan", [0, *time, horizon], [0, *cost, cost[-1]], steps=True)
    for action, colour, symbol in MARKS:
        chart.points(action.capitalize(), time[kind == action], cost[kind == action], colour, size=7, symbol=symbol)
    return chart.limits("y", 0, 1.1 * max(cost[-1], result["alternatives"]["always_replace"]["total_cost"] or 0))


def spread_of_cost(damage: Result) -> Chart:
    chart = Chart("Total cost with random damage", axis_title("Total cost", settings.CURRENCY), "Scenarios (%)")
    for name, key, colour in (("Fixed plan", "fixed", style.QUIET), ("Choosing by the damage", "rule", style.MODEL)):
        chart.bars(name, damage["bins"], 100 * np.array(damage[key]["shares"]), colour, opacity=0.65)
    chart.layout |= {"barmode": "overlay", "bargap": 0.05}
    return chart


def sensitivity_map(found: Result) -> Chart:
    caption = "The share of the best plan's actions that are repairs. The frame marks this plan."
    if not all(cell["proven"] for row in found["map"] for cell in row):
        caption += " Some of these searches were cut short."
    chart = Chart("Sensitivity", "Improvement factor", "Replacement cost ÷ repair cost", caption=caption)

    def share(cell: Result) -> float | None:
        return 100 * cell["repairs"] / actions if (actions := cell["repairs"] + cell["replacements"]) else None

    shades = [[0, "#f7f0e3"], [1, "#8db8e6"]]
    costs = [[style.text(quantity(cell["total_cost"], settings.CURRENCY)) for cell in row] for row in found["map"]]
    chart.traces.append(
        {"type": "heatmap", "z": [list(map(share, row)) for row in found["map"]], "zmin": 0, "zmax": 100}
        | {"colorscale": shades, "showscale": False, "xgap": 2, "ygap": 2, "texttemplate": "%{z:.0f}%"}
        | {"customdata": costs, "hovertemplate": "Total cost %{customdata}<extra></extra>"}
    )
    frame: Result = {"type": "rect", "line": {"color": style.DATA, "width": 2}}
    for axis, values, own in zip("xy", (found["improvements"], found["cost_ratios"]), found["own"], strict=True):
        chart.ticks(axis, range(len(values)), [f"{value:g}" for value in values])
        frame |= {f"{axis}0": values.index(own) - 0.5, f"{axis}1": values.index(own) + 0.5}
    chart.layout["shapes"].append(frame)
    return chart


def charts(result: Result) -> list[Chart]:
    found = [cumulative_cost(result)] if result["actions"] else []
    for key, chart in (("damage", spread_of_cost), ("sensitivity", sensitivity_map)):
        found += [chart(result[key])] if result.get(key) else []
    return [*found[:1], saw_tooth(result), *found[1:]] if result.get("saw_tooth") else found
