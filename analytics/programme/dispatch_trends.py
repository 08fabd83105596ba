"""One group's dispatch figures over the four periods, and its rates month by month."""

from typing import Any

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.common.packing import jsonable
from analytics.methods.programme import ratio
from analytics.models.programme import LogTally, Measure, ProgrammeRules
from analytics.programme.dispatch.figures import LABELS, DispatchFigures, LogPeriod, headline
from analytics.programme.dispatch.tally import LOG_MEASURES, PLACE, log_rate, monthly_sums
from analytics.programme.figures import WINDOWS, Period, Row
from analytics.programme.levels import typed_levels, unit_of
from analytics.programme.months import first_day
from analytics.programme.trends import TREND_MONTHS, rate_chart


def dispatch_summary(level: str, name: str, period: Period, unit: str = "hours") -> dict[str, Any] | None:
    """None if there is no such group. The headline and the warnings are those of `period`."""
    if (tally := LogTally.objects.filter(level=level, name=name).first()) is None:
        return None

    def row_of(span: Period) -> Row:
        return DispatchFigures(level, span, unit, name).rows([0])[0] | {"period": str(span)}

    def ending(months: int) -> Period:
        return LogPeriod.ending(period.stored, first_day(period.last), months)

    chosen = row_of(period)
    return {
        "headline": headline(chosen, period),
        "warnings": chosen["warnings"],
        "periods": [row_of(ending(months)) | {"months": months} for months in WINDOWS],
        "trend": _trend(tally, ending(TREND_MONTHS), chosen["unit"]),
    }


def _trend(tally: LogTally, period: Period, defect_unit: str) -> dict[str, Any]:
    months = monthly_sums(tally)
    rules = ProgrammeRules.in_force()
    typed = typed_levels()
    rates = {}
    for measure in LOG_MEASURES:
        unit = unit_of(typed, measure, tally.level, tally.name)
        usual = "" if measure == Measure.INTERRUPTIONS else defect_unit
        rate = log_rate(months, measure, tally.level, tally.name, unit or usual)
        three_months, level = rate.rates_and_levels(rules, typed)
        columns = {"count": months[:, PLACE[measure]], "rate": rate.monthly}
        columns |= {"three_month_rate": three_months, "alert_level": level}
        rates[measure.value] = {"per": rate.per} | {name: values[period.places] for name, values in columns.items()}
    missed = ratio(months[:, PLACE["cycles_interruptions"]], months[:, PLACE["cycles_logging_interruptions"]])
    return jsonable(
        {
            "month": period.labels,
            "departures": months[period.places, PLACE["cycles"]].round(6),
            "dispatch_reliability": 100 * (1 - np.minimum(missed, 1))[period.places],
            "rates": rates,
        }
    )


def measure_chart(trend: dict[str, Any], measure: str) -> Chart:
    rates = trend["rates"][measure]
    if all(rate is None for rate in rates["rate"]):
        return Chart(LABELS[measure], "Month", "In the month").bars("", trend["month"], rates["count"])
    return rate_chart(LABELS[measure], rates["per"].replace("per", "Per"), trend["month"], rates)


def dispatch_charts(trend: dict[str, Any], measures: tuple[str, ...] = tuple(LOG_MEASURES)) -> list[Chart]:
    """Of whatever has records."""
    charts = []
    if "interruptions" in measures and any(value is not None for value in trend["dispatch_reliability"]):
        chart = Chart("Technical dispatch reliability", "Month", "Departures on time (%)")
        chart.line("", trend["month"], trend["dispatch_reliability"])
        charts.append(chart.points("", trend["month"], trend["dispatch_reliability"], style.MODEL))
    return charts + [measure_chart(trend, one) for one in measures if any(trend["rates"][one]["count"])]
