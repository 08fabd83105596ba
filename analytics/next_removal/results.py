"""The forecast of the next removals, and the words for it."""

from collections.abc import Sequence
from datetime import date
from typing import NotRequired, TypedDict, final

import numpy as np

from analytics.common.description import Answer
from fleet.common.arrays import Floats, Rows
from fleet.common.wording import counted, number, percent, quantity

MODEL_TITLES = {
    "life_usage": "Life usage (Weibull scale)",
    "life_median": "Life usage (Weibull median)",
    "arma": "ARMA",
    "svr": "SVR",
    "pooled": "Pooled",
    "chosen": "Chosen",
}
# The share of intervals that a range is meant to hold.
COVERAGE = 0.9
FEW_PREDICTIONS = 20
FEW_REMOVALS = 20
MOST_SERIES_NAMED = 10
MOST_DETAIL_LINES = 20


@final
class NextIntervalRow(TypedDict):
    """The forecast of a series' next interval."""

    # The series' label.
    unit: str
    removals: float
    # By the chosen model. Each model's own forecast follows.
    next_interval: float
    pooled: float
    life_usage: float
    life_median: float
    arma: float
    svr: float
    # The 90% range.
    lower: float
    upper: float


@final
class NextRemovalRow(TypedDict):
    """The forecast of an installed unit's removal."""

    installation_id: int
    component_id: int
    serial: str
    # Its time on wing.
    survived: float
    daily_usage: float
    # Its series' label.
    unit: str
    # It will more likely than not reach its hard time or mandatory limit.
    at_hard_time: bool
    # The median of the usage left to it, between the ends of the 90% range.
    lower: float
    remaining: float
    upper: float
    # The same three as dates. None if its age or its aircraft's flying is unknown, or the date is too far off.
    earliest: date | None
    expected_on: date | None
    latest: date | None


class NextRemovalErrors(TypedDict):
    """Of predicted less actual, with MAPE in per cent. All are None if no interval was scored."""

    me: float | None
    mae: float | None
    mse: float | None
    rmse: float | None
    mape: float | None


class NextRemovalScores(NextRemovalErrors):
    """A model's row in the table of backtest errors."""

    model: str
    title: str


class NextRemovalPooledFit(TypedDict):
    """The fleet's Weibull, whose hazard each series multiplies by a factor of its own."""

    shape: float
    scale: float
    # The standard deviation of those factors, whose mean is 1.
    aircraft_spread: float


class NextRemovalSeriesPlot(TypedDict):
    """A series' latest intervals, and what was predicted for each."""

    unit: str
    # The number of the first removal shown.
    first: float
    actual: Floats
    # The SVR's input, and the low and the high bound that it is held between.
    predictor: Floats
    support: Floats
    resistance: Floats
    chosen: Floats


class NextRemovalPlot(TypedDict):
    series: list[NextRemovalSeriesPlot]
    # For a sample of the scored intervals: the series' label, the length, and each model's prediction.
    unit: Rows
    actual: Floats
    predicted: dict[str, Floats]


class NextRemovalBacktest(TypedDict):
    # For each of the MODEL_TITLES.
    backtest: dict[str, NextRemovalErrors]
    # The number of intervals that were scored.
    predictions: int
    # The share of them that lay within their 90% range.
    coverage: float | None
    # The model with the least mean absolute error.
    chosen: str | None
    scores: NotRequired[list[NextRemovalScores]]
    plot: NotRequired[NextRemovalPlot]


class NextRemovalResult(NextRemovalBacktest, Answer):
    """With too few removals, the figures are None, empty or absent."""

    # The life unit.
    unit: str
    pooled: NextRemovalPooledFit | None
    series: NotRequired[list[NextIntervalRow]]
    # For stored records, which are `dated`, the installed units with the soonest first. For a file, the `series`.
    units: Sequence[NextIntervalRow | NextRemovalRow]
    dated: NotRequired[bool]


def installed_units(result: NextRemovalResult) -> list[NextRemovalRow]:
    """A run on a file has none."""
    return [row for row in result["units"] if "serial" in row]


def headline(result: NextRemovalResult) -> str:
    unit = result["unit"]
    installed = installed_units(result)
    if installed and installed[0]["expected_on"]:
        first = installed[0]
        latest = f"{first['latest']:%d %b %Y}" if first["latest"] else "much later"
        return (
            f"S/N {first['serial']} on {first['unit']} is likely to come off first, around"
            f" {first['expected_on']:%d %b %Y} (90% range {first['earliest']:%d %b %Y} to {latest})."
        )
    if not result["predictions"]:
        typical = np.median([row["pooled"] for row in result["series"]])
        return f"The next interval is typically {quantity(typical, unit, 3)}; there are too few to test that on."
    chosen_error = result["backtest"]["chosen"]["mae"]
    baseline_error = result["backtest"]["life_usage"]["mae"]
    return (
        f"Predictions of the next interval have been out by {quantity(chosen_error, unit, 3)} on average, against"
        f" {quantity(baseline_error, unit, 3)} for life usage."
    )


def disagreement_warning(labels: list[str]) -> str:
    names = ", ".join(labels[:MOST_SERIES_NAMED])
    return f"The models disagree widely on {names}. Do not rely on the ranges or dates there."


def forecast_warnings(result: NextRemovalResult, history: int, removals: int) -> list[str]:
    warnings = []
    predictions = result["predictions"]
    coverage = result["coverage"]
    if predictions < FEW_PREDICTIONS:
        warnings.append(
            f"The backtest has {counted(predictions, 'prediction')}, too few to rank the models. It scores an aircraft"
            f" only after {counted(history, 'removal')}: more removals, or a lower history, would add some."
        )
    elif coverage is not None and coverage < _least_coverage_by_chance(predictions):
        warnings.append(f"In the backtest the 90% ranges held only {percent(coverage)}: take them as too narrow.")
    if removals < FEW_REMOVALS:
        warnings.append(f"Only {removals} removals: the ranges leave out the fit's own error, which is then large.")
    if undated := sum(row["expected_on"] is None for row in installed_units(result)):
        warnings.append(
            f"No date for {counted(undated, 'installed unit')}: the age or the aircraft's flying is unknown or nil."
        )
    return warnings


def _least_coverage_by_chance(predictions: int) -> float:
    """Two standard errors of a binomial share, √(p(1 − p) / n), below the intended coverage."""
    return COVERAGE - 2 * (COVERAGE * (1 - COVERAGE) / predictions) ** 0.5


def details(result: NextRemovalResult) -> list[str]:
    lines = []
    if result["predictions"]:
        for model, errors in result["backtest"].items():
            lines.append(
                f"{MODEL_TITLES[model]}: ME {number(errors['me'])}, MAE {number(errors['mae'])},"
                f" MSE {number(errors['mse'])}, RMSE {number(errors['rmse'])}, MAPE {number(errors['mape'])}"
            )
    for row in result["units"][:MOST_DETAIL_LINES]:
        if "serial" in row:
            usage = row["remaining"]
            when = f", around {row['expected_on']}" if row["expected_on"] else ""
        else:
            usage = row["next_interval"]
            when = ""
        bounds = f"{number(row['lower'], 3)} to {number(row['upper'], 3)}"
        lines.append(f"{row['unit']}: {quantity(usage, result['unit'], 3)} ({bounds}){when}")
    return lines
