"""An alert's rate month by month, and whether it fell after the corrective action."""

from dataclasses import dataclass
from datetime import date
from typing import TypedDict

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.methods.programme import ALERT_MONTHS, chance_of_so_few
from analytics.models.programme import Alert, Level, Measure, ProgrammeRefresh
from analytics.programme.alert_rules import removal_rate
from analytics.programme.levels import MonthlyRate, typed_levels, unit_of
from analytics.programme.log_measures import log_rate
from analytics.programme.months import first_day, month_of, period_name
from analytics.programme.periods import LogPeriod, Period
from analytics.programme.trends import TREND_MONTHS, rate_chart, rate_columns
from fleet.common.arrays import Floats
from fleet.common.wording import number
from fleet.models import Removal
from fleet.web.filters import RemovalFilter

# The months after an action on which it is judged.
MONTHS_AFTER = 6
# One unit or position has too few removals in three months to judge by.
SPARSE_MONTHS = 12
SIGNIFICANCE = 0.05
EVER = 10_000


class ActionOutcome(TypedDict):
    # "fell", "did not fall" or "not shown" (lower, but within chance), or "too early".
    verdict: str
    headline: str
    rate_before: float | None
    rate_after: float | None


@dataclass(frozen=True)
class AlertTrend:
    """`period` is all the complete months that have figures. A unit or a position has counts, and no `rate`."""

    alert: Alert
    period: Period
    events: Floats
    exposure: Floats
    rate: MonthlyRate | None = None

    @property
    def per(self) -> str:
        return self.rate.per if self.rate else "removals a month"

    def chart(self) -> Chart:
        shown = slice(-TREND_MONTHS, None)
        months = self.period.labels[shown]
        if self.rate:
            rates = {name: values[shown] for name, values in rate_columns(self.rate).items()}
            chart = rate_chart(Measure(self.rate.measure).label, self.per.replace("per", "Per"), months, rates)
        else:
            chart = Chart("Its unscheduled removals", "Month", "In the month").bars("", months, self.events[shown])
        if self.alert.action_on:
            chart.rule("Action", x=self.alert.action_on.isoformat(), colour=style.GOOD)
        return chart

    def outcome(self) -> ActionOutcome | None:
        """The action's own month is partly before it and partly after, and is left out."""
        if not self.alert.action_on:
            return None
        month = month_of(self.alert.action_on)
        before = range(month - (ALERT_MONTHS if self.rate else SPARSE_MONTHS), month)
        after = range(month + 1, min(month + (MONTHS_AFTER if self.rate else SPARSE_MONTHS), self.period.last) + 1)
        then, now = self._sums(before), self._sums(after)
        if not (then[1] and now[1]):
            headline = "It is too early to say whether the action worked: that needs a complete month after it."
            if after and not then[1]:
                headline = "There are no figures from before the action to compare with."
            return {"verdict": "too early", "headline": headline, "rate_before": None, "rate_after": None}

        scale = self.rate.scale if self.rate else 1
        rate_before, rate_after = (scale * events / exposure for events, exposure in (then, now))
        figures = (
            f"{number(rate_after, 3)} {self.per} in {period_name(after[0], after[-1])}, against"
            f" {number(rate_before, 3)} in {period_name(max(before[0], self.period.first), before[-1])}"
        )
        if chance_of_so_few(*now, *then) < SIGNIFICANCE:
            verdict, headline = "fell", f"The rate fell after the action: {figures}."
        elif rate_after < rate_before:
            verdict, headline = "not shown", f"The rate is lower, but that may be chance: {figures}."
        else:
            verdict, headline = "did not fall", f"The rate has not fallen since the action: {figures}."
        return {"verdict": verdict, "headline": headline, "rate_before": rate_before, "rate_after": rate_after}

    def _sums(self, months: range) -> tuple[float, float]:
        own = slice(max(months.start - self.period.first, 0), max(months.stop - self.period.first, 0))
        return float(self.events[own].sum()), float(self.exposure[own].sum())


def trend_of(alert: Alert, stored: ProgrammeRefresh | None) -> AlertTrend | None:
    """None if its subject has no figures."""
    if stored is None:
        return None
    if alert.kind in (Alert.Kind.ROGUE, Alert.Kind.POSITION):
        # Up to the last month, complete or not: its latest removal may be what raised it.
        period = Period.ending(stored, stored.last_day, EVER)
        share = np.ones(len(period.labels))
        share[-1] = period.days[1].day / (first_day(period.last + 1) - first_day(period.last)).days
        return AlertTrend(alert, period, _monthly_removals(alert, period), share)
    period = (Period if alert.kind == Alert.Kind.RATE else LogPeriod).ending(stored, None, EVER)
    if not (rate := _rate_of(alert, period)):
        return None
    rate = rate.cut(period.places)
    return AlertTrend(alert, period, rate.events, rate.exposure, rate)


def outcome_of(alert: Alert, stored: ProgrammeRefresh | None) -> ActionOutcome | None:
    trend = trend_of(alert, stored) if alert.action_on else None
    return trend.outcome() if trend else None


def removal_group(alert: Alert) -> tuple[str, str]:
    """The level and the name that an alert on a removal rate is about."""
    level, _, name = alert.key.partition(":")
    return (Level.PART, alert.part.number) if alert.part else (level, name)


def _rate_of(alert: Alert, period: Period) -> MonthlyRate | None:
    typed = typed_levels()
    if alert.kind == Alert.Kind.RATE:
        level, name = removal_group(alert)
        if tally := period.tallies(level, name).defer("by_aircraft").first():
            unit = unit_of(typed, Measure.UNSCHEDULED, level, name) or tally.unit
            return removal_rate(period.months_of(tally), unit, level, name)
        return None
    measure, level, name = alert.key.split(":", 2)
    if log := period.tallies(level, name).first():
        return log_rate(period.months_of(log), measure, level, name, unit_of(typed, measure, level, name))
    return None


def _monthly_removals(alert: Alert, period: Period) -> Floats:
    removals = RemovalFilter(alert.removals | period.dates, Removal.objects.all()).qs
    days: list[date] = list(removals.values_list("removed_on", flat=True))
    months = np.array([month_of(day) - period.first for day in days], dtype=int)
    return np.bincount(months, minlength=len(period.labels)).astype(float)
