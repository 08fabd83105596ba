"""The charts of a forecast of the next removals."""

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.next_removal.results import (
    NextRemovalPlot,
    NextRemovalResult,
    NextRemovalRow,
    NextRemovalSeriesPlot,
    installed_units,
)

# The label and the colour of each model whose residuals are shown.
MODEL_STYLES = {
    "life_usage": ("Life usage", style.QUIET),
    "arma": ("ARMA", style.SERIES[1]),
    "svr": ("SVR", style.SERIES[2]),
    "pooled": ("Pooled", style.MODEL),
}
MOST_UNITS_SHOWN = 15
MOST_BOX_PLOTS = 15
HISTOGRAM_BINS = 20


def charts(result: NextRemovalResult) -> list[Chart]:
    if "plot" not in result:
        return []
    plot = result["plot"]
    shown = []
    if dated := [row for row in installed_units(result) if row["latest"]]:
        shown.append(_next_units(dated[:MOST_UNITS_SHOWN]))
    if plot["series"]:
        shown.append(_series_chart(plot["series"], result["unit"]))
    if len(plot["actual"]):
        shown += _residual_charts(plot, result["unit"])
    return shown


def _next_units(rows: list[NextRemovalRow]) -> Chart:
    chart = Chart("The next units to come off", "Date", "", caption="The median date, and its 90% range.")
    names = [f"{row['unit']} · {row['serial']}" for row in rows]
    for name, row in zip(names, rows, strict=True):
        chart.line("", np.array([row["earliest"], row["latest"]]), [name, name], style.QUIET)
    chart.points("", np.array([row["expected_on"] for row in rows]), names, style.MODEL, size=9)
    chart.layout["yaxis"] |= {"autorange": "reversed", "type": "category"}
    return chart


def _series_chart(plots: list[NextRemovalSeriesPlot], unit: str) -> Chart:
    """One series at a time, picked from a menu."""
    chart = Chart(
        "Each aircraft's intervals",
        "Removal",
        axis_title("Interval", unit),
        caption="Each line uses only earlier removals. Support and resistance bound the SVR's predictor.",
    )
    series_of_trace: list[int] = []
    for index, plot in enumerate(plots):
        removal_numbers = plot["first"] + np.arange(len(plot["actual"]))
        visible = index == 0
        chart.points("Actual", removal_numbers, plot["actual"], visible=visible)
        chart.line("Predictor", removal_numbers, plot["predictor"], visible=visible)
        chart.line("Support", removal_numbers, plot["support"], style.LIMIT, dash="dash", width=1, visible=visible)
        chart.line("Resistance", removal_numbers, plot["resistance"], style.GOOD, dash="dash", width=1, visible=visible)
        series_of_trace += [index] * (len(chart.traces) - len(series_of_trace))
    buttons = [
        {
            "label": style.text(plot["unit"]),
            "method": "restyle",
            "args": [{"visible": [series == index for series in series_of_trace]}],
        }
        for index, plot in enumerate(plots)
    ]
    chart.layout["updatemenus"] = [{"buttons": buttons, "x": 1, "y": 1, "xanchor": "right", "bgcolor": "#fff"}]
    return chart


def _residual_charts(plot: NextRemovalPlot, unit: str) -> list[Chart]:
    residual_title = axis_title("Predicted less actual", unit)
    scatter = Chart("Residuals against fitted", axis_title("Predicted", unit), residual_title)
    histogram = Chart("Residuals", residual_title, "Predictions")
    box_plots = Chart("Residuals by aircraft", "Aircraft", residual_title)

    residuals = {model: np.subtract(plot["predicted"][model], plot["actual"]) for model in MODEL_STYLES}
    edges = np.histogram_bin_edges(np.concatenate(list(residuals.values())), HISTOGRAM_BINS)
    centres = (edges[1:] + edges[:-1]) / 2
    series = np.array(plot["unit"])
    boxed = np.isin(series, [one["unit"] for one in plot["series"][:MOST_BOX_PLOTS]])
    for model, (label, colour) in MODEL_STYLES.items():
        scatter.points(label, plot["predicted"][model], residuals[model], colour, size=4, opacity=0.7)
        counts, _ = np.histogram(residuals[model], edges)
        histogram.bars(label, centres, counts, colour)
        marker = {"color": colour, "size": 3}
        box_plots.add(label, series[boxed], residuals[model][boxed], type="box", marker=marker, line={"width": 1})
    box_plots.layout["boxmode"] = "group"
    box_plots.layout["xaxis"]["type"] = "category"
    return [scatter, histogram, box_plots]
