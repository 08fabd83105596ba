"""Scores the forecasts that were kept, on the months that have come in since."""

from datetime import date
from typing import Any

import numpy as np
from django.db.models import QuerySet

from planning.forecast.backtest import Accuracy, accuracy
from planning.forecast.inputs import PartInputs
from planning.forecast.months import months_after
from planning.forecast.results import as_of_part, removals_between
from planning.models.forecasts import FleetForecast

# Removals are logged late, so a score is worked out again until this many months after the forecast's end.
MONTHS_TO_SETTLE = 6


class ForecastScore(Accuracy):
    # How many of its months have ended. Last year's count is taken in proportion.
    months: int


def _score(forecast: FleetForecast, parts: dict[int, PartInputs], as_of: date) -> ForecastScore | None:
    start = forecast.as_of
    assert start
    months = sum(months_after(start, month + 1) <= as_of for month in range(forecast.months))
    if not months:
        return None
    end = months_after(start, months)
    rows: list[tuple[Any, ...]] = []
    for part_id, result in forecast.parts.values_list("part", "result"):
        part = parts.get(part_id)
        if part and result["service"]["as_of"] == start.isoformat() and as_of_part(part) >= end:
            month = result["months"][months - 1]
            bounds = (month["cumulative_lower"], month["cumulative_upper"])
            actual = removals_between(part["removal_days"], start, end)
            rows.append((month["cumulative"], *bounds, result["last_year"] * months / 12, actual))
    return ForecastScore(**accuracy(*np.array(rows).T), months=months) if rows else None


def scores_of(kept: QuerySet[FleetForecast], parts: list[PartInputs], as_of: date) -> dict[int, ForecastScore | None]:
    """By the id of each forecast whose score may have changed."""
    by_id = {part["part_id"]: part for part in parts}
    return {
        forecast.pk: _score(forecast, by_id, as_of)
        for forecast in kept
        if forecast.as_of
        and not (
            forecast.score
            and forecast.score["months"] == forecast.months
            and months_after(forecast.as_of, forecast.months + MONTHS_TO_SETTLE) < as_of
        )
    }
