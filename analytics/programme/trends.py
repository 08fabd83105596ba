"""One part's or group's figures over the four periods, and its rate month by month."""

from dataclasses import replace
from typing import Any

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.common.packing import jsonable
from analytics.methods.programme import ratio
from analytics.models.programme import Measure, ProgrammeRules, Tally
from analytics.programme.alert_rules import removal_rate
from analytics.programme.figures import WINDOWS, Figures, Period, Row, headline
from analytics.programme.levels import typed_levels, unit_of
from analytics.programme.months import first_day
from analytics.programme.refresh import monthly
from analytics.programme.tally import PLACE
from fleet.common.wording import quantity

TREND_MONTHS = 36


def trend_summary(level: str, name: str, period: Period, unit: str = "") -> dict[str, Any] | None:
    """None if there is no such part or group. The headline and the warnings are those of `period`."""
    if (
        tally := Tally.objects.filter(level=level, name=name).defer("by_type", "by_aircraft", "fitted").first()
    ) is None:
        return None

    def row_of(span: Period) -> Row:
        return Figures(level, span, unit=unit, name=name).rows([0])[0] | {"period": str(span)}

    def ending(months: int) -> Period:
        return Period.ending(period.stored, first_day(period.last), months)

    chosen = row_of(period)
    typed = typed_levels()
    return {
        "headline": headline(chosen, period),
        "warnings": chosen["warnings"],
        "periods": [row_of(ending(months)) | {"months": months} for months in WINDOWS],
        "trend": _trend(
            tally,
            replace(period, first=ending(TREND_MONTHS).first),
            unit or unit_of(typed, Measure.UNSCHEDULED, level, name) or tally.unit,
        ),
    }


def _trend(tally: Tally, period: Period, unit: str) -> dict[str, Any]:
    months = monthly(tally.months)
    rate, level = removal_rate(months, unit, tally.level, tally.name).rates_and_levels(
        ProgrammeRules.in_force(), typed_levels()
    )
    columns = {
        "unscheduled": months[:, PLACE["unscheduled"]],
        "other_removals": months[:, PLACE["removals"]] - months[:, PLACE["unscheduled"]],
        "exposure": months[:, PLACE[f"{unit}_exposure"]],
        "rate": 1000 * ratio(months[:, PLACE[f"{unit}_unscheduled"]], months[:, PLACE[f"{unit}_exposure"]]),
        "three_month_rate": rate,
        "alert_level": level if tally.watched else np.full(len(level), np.nan),
    }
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
