"""How well each model would have predicted the intervals that have ended."""

import numpy as np

from analytics.common.charts import thinned
from analytics.methods.next_removal.rolling import MODELS, Intervals, RollingPredictions, metrics
from analytics.next_removal.results import MODEL_TITLES, NextRemovalBacktest, NextRemovalErrors, NextRemovalSeriesPlot
from fleet.common.arrays import Floats, Rows

# Each has a label and a colour in charts.py.
PLOTTED_MODELS = ("life_usage", "arma", "svr", "pooled")
MOST_RESIDUALS_PLOTTED = 600
MOST_SERIES_PLOTTED = 40
MOST_INTERVALS_PLOTTED = 100


def no_backtest() -> NextRemovalBacktest:
    nothing = np.empty(0)
    return {
        "backtest": {model: _errors(nothing, nothing) for model in MODEL_TITLES},
        "predictions": 0,
        "coverage": None,
        "chosen": None,
    }


def backtest(data: Intervals, predictions: RollingPredictions, labels: Rows) -> NextRemovalBacktest:
    values = predictions.values
    scored = predictions.scored
    actual = data.usage[scored]
    within_range = (values["lower"][scored] <= actual) & (actual <= values["upper"][scored])
    errors = {model: _errors(values[model][scored], actual) for model in MODEL_TITLES}
    plotted = np.flatnonzero(scored)[thinned(len(actual), MOST_RESIDUALS_PLOTTED)]
    return {
        "backtest": errors,
        "scores": [{"model": model, "title": title, **errors[model]} for model, title in MODEL_TITLES.items()],
        "predictions": len(actual),
        "coverage": within_range.mean() if len(actual) else None,
        # The last interval is one that is still to come, so its choice rests on the whole backtest.
        "chosen": MODELS[predictions.choice[-1]],
        "plot": {
            "series": _series_plots(data, predictions, labels),
            "unit": labels[data.series[plotted]],
            "actual": data.usage[plotted],
            "predicted": {model: values[model][plotted] for model in PLOTTED_MODELS},
        },
    }


def _errors(predicted: Floats, actual: Floats) -> NextRemovalErrors:
    errors = metrics(predicted, actual)
    return {
        "me": errors["me"],
        "mae": errors["mae"],
        "mse": errors["mse"],
        "rmse": errors["rmse"],
        "mape": errors["mape"],
    }


def _series_plots(data: Intervals, predictions: RollingPredictions, labels: Rows) -> list[NextRemovalSeriesPlot]:
    """For the series with the most removals."""
    values = predictions.values
    removals = np.bincount(data.series, data.removed)
    most_first = np.argsort(-removals, kind="stable")[: np.count_nonzero(removals)]
    plots: list[NextRemovalSeriesPlot] = []
    for series in most_first[:MOST_SERIES_PLOTTED]:
        rows = np.flatnonzero((data.series == series) & data.removed)
        latest = rows[np.argsort(data.ended[rows], kind="stable")][-MOST_INTERVALS_PLOTTED:]
        plots.append(
            {
                "unit": labels[series],
                "first": removals[series] - len(latest) + 1,
                "actual": data.usage[latest],
                "predictor": values["predictor"][latest],
                "support": values["support"][latest],
                "resistance": values["resistance"][latest],
                "chosen": values["chosen"][latest],
            }
        )
    return plots
