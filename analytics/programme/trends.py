"""One part's or group's figures over the four periods, and its rate month by month."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.common.packing import jsonable
from analytics.models.programme import Measure, ProgrammeRules, Tally
from analytics.programme.alert_rules import removal_rate
from analytics.programme.figures import Figures, headline
from analytics.programme.levels import MonthlyRate, typed_levels, unit_of
from analytics.programme.periods import WINDOWS, Period, Row
from analytics.programme.tally import PLACE
from fleet.common.arrays import Floats
from fleet.common.wording import quantity

TREND_MONTHS = 36


def over_four_periods(
    period: Period, figures_over: Callable[[Period], Any], headline_of: Callable[[Row, Period], str]
) -> dict[str, Any]:
    """Return one group's headline and warnings for `period`, and its figures over each of the WINDOWS."""

    def row_of(span: Period) -> Row:
        return figures_over(span).rows([0])[0] | {"period": str(span)}

    chosen = row_of(period)
    return {
        "headline": headline_of(chosen, period),
        "warnings": chosen["warnings"],
        "periods": [row_of(period.over(months)) | {"months": months} for months in WINDOWS],
    }


def rate_columns(rate: MonthlyRate) -> dict[str, Floats]:
    """Return what `rate_chart` draws, for each month."""
    three_months, level = rate.rates_and_levels(ProgrammeRules.in_force(), typed_levels())
    return {"rate": rate.monthly, "three_month_rate": three_months, "alert_level": level}


def trend_summary(level: str, name: str, period: Period, unit: str = "") -> dict[str, Any] | None:
    """Return the story of a part's or a group's removals, or None if it has no figures."""
    if (tally := period.tallies(level, name).defer("by_aircraft").first()) is None:
        return None
    found = over_four_periods(period, partial(Figures, level, unit=unit, name=name), headline)
    unit = unit or unit_of(typed_levels(), Measure.UNSCHEDULED, level, name) or tally.unit
    return found | {"trend": _trend(tally, period.over(TREND_MONTHS), unit)}


def _trend(tally: Tally, period: Period, unit: str) -> dict[str, Any]:
    months = period.months_of(tally)
    columns = {
        "unscheduled": months[:, PLACE["unscheduled"]],
        "other_removals": months[:, PLACE["removals"]] - months[:, PLACE["unscheduled"]],
        "exposure": months[:, PLACE[f"{unit}_exposure"]],
        **rate_columns(removal_rate(months, unit, tally.level, tally.name)),
    }
    if not tally.watched:
        columns["alert_level"] = np.full(len(months), np.nan)
    return {
        "unit": unit,
        "month": period.labels,
        **{name: jsonable(values[period.places]) for name, values in columns.items()},
    }


def rate_chart(title: str, y_title: str, labels: list[str], rates: dict[str, Any]) -> Chart:
    """`rates` has each month's `rate`, `three_month_rate` and `alert_level`."""
    months = np.array(labels)
    rate, level = (np.array(rates[name], dtype=float) for name in ("three_month_rate", "alert_level"))
    caption = "The alert level applies to the three-month rate. A calculated one needs six earlier months of records."
    chart = Chart(title, "Month", y_title, caption=caption)
    chart.points("Month", months, rates["rate"], style.QUIET, size=5).line("Three months", months, rate)
    chart.line("Alert level", months, level, style.LIMIT, dash="dash", width=1.5)
    if (above := rate > level).any():
        chart.points("Above it", months[above], rate[above], style.LIMIT, size=10)
    chart.layout["yaxis"]["rangemode"] = "tozero"
    return chart


def trend_charts(trend: dict[str, Any]) -> list[Chart]:
    months = trend["month"]
    rates = rate_chart("Unscheduled removal rate", f"Removals per {quantity(1000, trend['unit'])}", months, trend)
    counts = Chart("Removals", "Month", "Removals in the month").bars("Unscheduled", months, trend["unscheduled"])
    counts.bars("Scheduled and other", months, trend["other_removals"], style.QUIET).layout["barmode"] = "stack"
    return [rates, counts]
