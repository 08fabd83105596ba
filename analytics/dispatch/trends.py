"""One group's dispatch figures over the four periods, and its rates month by month."""

from functools import partial
from typing import Any

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.common.packing import jsonable
from analytics.dispatch.figures import LABELS, DispatchFigures, headline
from analytics.methods.programme import ratio
from analytics.models.programme import LogTally, Measure
from analytics.programme.levels import typed_levels, unit_of
from analytics.programme.log_measures import LOG_MEASURES, PLACE, log_rate
from analytics.programme.periods import Period
from analytics.programme.trends import TREND_MONTHS, over_four_periods, rate_chart, rate_columns


def dispatch_summary(level: str, name: str, period: Period, unit: str = "hours") -> dict[str, Any] | None:
    """Return the story of a group's defects and interruptions, or None if it has no figures."""
    if (tally := period.tallies(level, name).first()) is None:
        return None
    figures_over = partial(DispatchFigures, level, unit=unit, name=name)
    trend = _trend(tally, period.over(TREND_MONTHS), figures_over(period).units["defects"])
    return over_four_periods(period, figures_over, headline) | {"trend": trend}


def _trend(tally: LogTally, period: Period, defect_unit: str) -> dict[str, Any]:
    months = period.months_of(tally)
    typed = typed_levels()
    rates = {}
    for measure in LOG_MEASURES:
        unit = unit_of(typed, measure, tally.level, tally.name)
        usual = "" if measure == Measure.INTERRUPTIONS else defect_unit
        rate = log_rate(months, measure, tally.level, tally.name, unit or usual)
        columns = {"count": months[:, PLACE[measure]], **rate_columns(rate)}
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
