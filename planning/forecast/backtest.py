"""The forecasts from earlier origins, beside last year's count, against what then happened."""

from datetime import date
from typing import TypedDict

import numpy as np

from analytics.methods.demand.counts import count_band
from analytics.methods.demand.panel import PAST_MONTHS
from analytics.methods.demand.rolling import DemandOutlook
from fleet.common.arrays import Floats, Rows
from planning.forecast.months import months_after

MOST_REMOVED = 20
# The share by which a fleet's total is taken to wander in a year, until its own records say.
USUAL_SHARED_ERROR = 0.05


class Accuracy(TypedDict):
    parts: int
    expected: float
    actual: int
    # The mean absolute error for a part: of the forecast, and of last year's count.
    error: float
    last_year_error: float
    # The share of 90% ranges that held the outcome.
    held: float


class BacktestYear(TypedDict):
    made_on: date
    # The twenty parts that had been removed most by then, and all that had been removed at all.
    most_removed: Accuracy
    all_parts: Accuracy


def accuracy(expected: Floats, low: Floats, high: Floats, last_year: Floats, actual: Floats) -> Accuracy:
    return Accuracy(
        parts=len(actual),
        expected=float(expected.sum()),
        actual=int(actual.sum()),
        error=float(np.abs(expected - actual).mean()),
        last_year_error=float(np.abs(last_year - actual).mean()),
        held=float(np.mean((low <= actual) & (actual <= high))),
    )


def shared_variance(outlooks: list[DemandOutlook], in_step: Rows, months: int) -> float:
    """Return the variance that all parts' removals share, as a share of the square of their total.

    Parts err together, as when the flying or the recording changes. That shared error is what earlier totals missed by,
    beyond the parts' own variances. The years overlap and are few, so one more is taken to have the usual error.
    """
    excesses = []
    for outlook in outlooks:
        length = min(outlook.origin, 12)
        actual = outlook.actual[:, :length].sum(1)
        rows = in_step & ~np.isnan(actual)
        if length >= 6 and (forecast := outlook.expected[rows, :length].sum()):
            own = outlook.total_variance[rows, length - 1].sum()
            excesses.append(((actual[rows].sum() - forecast) ** 2 - own) / max(forecast, actual[rows].sum()) ** 2)
    return (max(sum(excesses), 0) + USUAL_SHARED_ERROR**2) / (len(excesses) + 1) * max(months / 12, 1)


def total_bounds(outlooks: list[DemandOutlook], in_step: Rows, expected: float, months: int) -> list[int]:
    """The 90% range of all parts' removals together."""
    shared = shared_variance(outlooks, in_step, months)
    variance = outlooks[-1].total_variance[in_step, months - 1].sum() + shared * expected**2
    return [int(end[0]) for end in count_band(np.array([expected]), np.array([variance]))]


def backtest_years(outlooks: list[DemandOutlook], removals: Floats, in_step: Rows, as_of: date) -> list[BacktestYear]:
    """A part counts where its records cover both the year before the origin and the year after."""
    years = []
    for outlook in outlooks:
        past = removals[:, : PAST_MONTHS - outlook.origin]
        last_year = past[:, -12:].sum(1)
        actual = outlook.actual[:, :12].sum(1)
        so_far = np.nansum(past, 1)
        rows = np.flatnonzero(in_step & (so_far > 0) & ~np.isnan(last_year + actual))
        if not len(rows):
            continue
        rows = rows[np.argsort(-so_far[rows], kind="stable")]
        expected = outlook.expected[rows, :12].sum(1)
        columns = (expected, *count_band(expected, outlook.total_variance[rows, 11]), last_year[rows], actual[rows])
        years.append(
            BacktestYear(
                made_on=months_after(as_of, -outlook.origin),
                most_removed=accuracy(*(column[:MOST_REMOVED] for column in columns)),
                all_parts=accuracy(*columns),
            )
        )
    return years
