"""When will each aircraft next need this part?"""

import numpy as np

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.methods.next_removal import rolling
from analytics.methods.next_removal.pooled import fit_pooled
from analytics.next_removal.backtest import backtest, no_backtest
from analytics.next_removal.charts import charts
from analytics.next_removal.forecast import next_intervals, removal_dates, widen_ranges, with_next_intervals
from analytics.next_removal.inputs import COLUMNS, NextRemovalInputs, from_records, from_table
from analytics.next_removal.parameters import NextRemovalParameters
from analytics.next_removal.results import NextRemovalResult, details, forecast_warnings, headline
from fleet.common.progress import Progress


def compute(inputs: NextRemovalInputs, parameters: Parameters, progress: Progress) -> NextRemovalResult:
    unit = inputs["unit"] or parameters["unit"] or ""
    usage = inputs["usage"]
    removed = inputs["removed"]
    installed = inputs.get("installed")
    removals = int(removed.sum())
    if removals < rolling.FEWEST_REMOVALS:
        return _not_enough_data(inputs, unit, removals)

    # Number the series. An installed unit may be in one that has no usable interval yet.
    labels, numbers = np.unique(np.r_[inputs["label"], installed["label"] if installed else []], return_inverse=True)
    series = numbers[: len(usage)]
    installed_series = numbers[len(usage) :]

    data = with_next_intervals(inputs, series, len(labels))
    adjusted_for_skew = parameters["fence"] == "medcouple"
    predictions = rolling.predict(
        data, parameters["history"], adjusted_for_skew, lambda share: progress(share, "Backtesting")
    )
    rows = next_intervals(predictions, labels, removals=np.bincount(series, removed, len(labels)))
    range_warnings = widen_ranges(rows)

    model = fit_pooled(series, usage, removed)
    result: NextRemovalResult = {
        **backtest(data, predictions, labels),
        "headline": "",
        "warnings": [*inputs["warnings"], *range_warnings],
        "unit": unit,
        "pooled": {"shape": model.shape, "scale": model.scale, "aircraft_spread": model.precision**-0.5},
        "series": rows,
        "units": rows,
        "dated": bool(installed),
    }
    if installed:
        remaining = rolling.remaining(model, series, usage, removed, installed_series, installed["survived"])
        result["units"] = removal_dates(installed, remaining)
    result["warnings"] += forecast_warnings(result, parameters["history"], removals)
    result["headline"] = headline(result)
    return result


def _not_enough_data(inputs: NextRemovalInputs, unit: str, removals: int) -> NextRemovalResult:
    reason = f"It takes {rolling.FEWEST_REMOVALS} unscheduled removals with known ages, and there are {removals}."
    return {
        **no_backtest(),
        "headline": f"Not enough data to forecast. {reason}",
        "warnings": [reason, *inputs["warnings"]],
        "unit": unit,
        "pooled": None,
        "units": [],
    }


analysis = Analysis(
    name="next-removal",
    title="Next removal",
    question="When will each installed unit come off?",
    parameters=NextRemovalParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    columns=COLUMNS,
    details=details,
    order=30,
)
