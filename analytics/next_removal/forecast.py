"""Each series' next interval, and the date on which each installed unit will come off."""

from datetime import date

import numpy as np

from analytics.methods.next_removal.rolling import Intervals, RollingPredictions
from analytics.next_removal.inputs import NextRemovalInputs, NextRemovalInstalled
from analytics.next_removal.results import NextIntervalRow, NextRemovalRow, disagreement_warning
from fleet.common.arrays import Floats, Rows

# No date is given beyond a century.
FURTHEST_DAYS = 36_500


def with_next_intervals(inputs: NextRemovalInputs, series: Rows, series_count: int) -> Intervals:
    """The dated intervals, and then one more for each series. It is still to come, so its prediction is a forecast."""
    dated = ~np.isnan(inputs["began"] + inputs["ended"])
    now = inputs["ended"][dated].max()
    return Intervals(
        series=np.r_[series[dated], np.arange(series_count)],
        # The ones only hold the place of lengths that are not yet known.
        usage=np.r_[inputs["usage"][dated], np.ones(series_count)],
        removed=np.r_[inputs["removed"][dated], np.zeros(series_count, dtype=bool)],
        began=np.r_[inputs["began"][dated], np.full(series_count, now)],
        ended=np.r_[inputs["ended"][dated], np.full(series_count, np.inf)],
    )


def next_intervals(predictions: RollingPredictions, labels: Rows, removals: Rows) -> list[NextIntervalRow]:
    forecast = {name: values[-len(labels) :] for name, values in predictions.values.items()}
    return [
        {
            "unit": label,
            "removals": removals[series],
            "next_interval": forecast["chosen"][series],
            "pooled": forecast["pooled"][series],
            "life_usage": forecast["life_usage"][series],
            "life_median": forecast["life_median"][series],
            "arma": forecast["arma"][series],
            "svr": forecast["svr"][series],
            "lower": forecast["lower"][series],
            "upper": forecast["upper"][series],
        }
        for series, label in enumerate(labels)
    ]


def widen_ranges(series: list[NextIntervalRow]) -> list[str]:
    """Stretch each range to hold its forecast, and return a warning if any had to be.

    A range comes from the pooled model, which cannot follow a series that is quite unlike the rest.
    """
    outside = [row for row in series if row["next_interval"] < row["lower"] or row["next_interval"] > row["upper"]]
    for row in outside:
        row["lower"] = min(row["lower"], row["next_interval"])
        row["upper"] = max(row["upper"], row["next_interval"])
    return [disagreement_warning([row["unit"] for row in outside])] if outside else []


def removal_dates(installed: NextRemovalInstalled, remaining: Floats) -> list[NextRemovalRow]:
    """Soonest first. `remaining` has three rows: the 5%, 50% and 95% points of the usage left to each unit."""
    to_limit = np.maximum(installed["to_limit"], 0)
    at_hard_time = to_limit <= remaining[1]
    # A unit comes off at its hard time at the latest. Unlike np.minimum, this ignores a limit that is NaN.
    remaining = np.where(to_limit < remaining, to_limit, remaining)
    with np.errstate(divide="ignore", invalid="ignore"):
        days = np.where(remaining == 0, 0, remaining / installed["daily_usage"])
    lower, median, upper = remaining
    fewest_days, median_days, most_days = days
    known_on = installed["end_day"]
    return [
        {
            "installation_id": installed["installation_id"][row],
            "component_id": installed["component_id"][row],
            "serial": installed["serial"][row],
            "survived": installed["survived"][row],
            "daily_usage": installed["daily_usage"][row],
            "unit": installed["label"][row],
            "at_hard_time": at_hard_time[row],
            "lower": lower[row],
            "remaining": median[row],
            "upper": upper[row],
            "earliest": _date_after(known_on[row], fewest_days[row]),
            "expected_on": _date_after(known_on[row], median_days[row]),
            "latest": _date_after(known_on[row], most_days[row]),
        }
        for row in np.lexsort((median, known_on + median_days)).tolist()
    ]


def _date_after(ordinal: float, days: float) -> date | None:
    """None if the `days` are too many, or NaN."""
    return date.fromordinal(int(ordinal + round(days))) if days < FURTHEST_DAYS else None
