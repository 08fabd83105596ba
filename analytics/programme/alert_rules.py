"""What meets the rule for an alert: a high rate, a rogue unit, or a position that eats parts."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Self

import numpy as np
import pandas as pd
from dateutil.relativedelta import relativedelta

from analytics.history.tables import ObservedPeriods
from analytics.methods.programme import ALERT_MONTHS, outlying
from analytics.models.programme import Alert, Level, Measure, ProgrammeRules, Tally
from analytics.programme.exposure import Calendar, MonthlyPieces
from analytics.programme.figures import group_title
from analytics.programme.levels import NOUNS, MonthlyRate, TypedLevels, unit_of
from analytics.programme.log_measures import FILTERS, LOG_MEASURES, LogSums, log_rate
from analytics.programme.months import first_day, last_complete, last_day, period_name
from analytics.programme.tally import PLACE
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, quantity
from fleet.models import Finding, Part, Removal

UNSCHEDULED = Removal.Type.UNSCHEDULED.value
POSITION_FALSE_ALARM = 0.01


@dataclass(frozen=True)
class AlertEvidence:
    kind: str
    key: str
    subject: str
    part_id: int | None
    headline: str
    removals: dict[str, str]
    evidence_until: date
    # It is news only to an alert whose evidence ended before this day.
    news_from: date
    entries: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        days: dict[str, Any] = {name: date.fromisoformat(stored[name]) for name in ("evidence_until", "news_from")}
        return cls(**stored | days)


def _removals_between(first: date, last: date, **filters: str) -> dict[str, str]:
    return {**filters, "removal_type": UNSCHEDULED, "date_from": first.isoformat(), "date_to": last.isoformat()}


def removal_rate(months: Floats, unit: str, level: str = Level.FLEET, name: str = "") -> MonthlyRate:
    events, exposure = (months[:, PLACE[f"{unit}_{sum_name}"]] for sum_name in ("unscheduled", "exposure"))
    return MonthlyRate(Measure.UNSCHEDULED, level, name, unit, events, exposure)


def rates_and_levels(months: Floats, unit: str, rules: ProgrammeRules) -> tuple[Floats, Floats]:
    """Of unscheduled removals, per 1,000 of the unit, with no regard to typed levels."""
    return removal_rate(months, unit).rates_and_levels(rules, {})


def _latest_excess(rate: MonthlyRate, months: range, month: int, rules: ProgrammeRules, typed: TypedLevels) -> str:
    """In words, if the three months to `month` are above their level."""
    if month not in months:
        return ""
    end = months.index(month) + 1
    recent = rate.cut(slice(max(end - rules.baseline_months - ALERT_MONTHS, 0), end))
    if not (count := recent.events[-ALERT_MONTHS:].sum()):
        return ""
    value, level = (values[-1] for values in recent.rates_and_levels(rules, typed))
    if not value > level:
        return ""
    return (
        f"{counted(count, *NOUNS[rate.measure])} in {period_name(month - ALERT_MONTHS + 1, month)}: {number(value, 3)}"
        f" {rate.per}, against an alert level of {number(level, 3)}."
    )


def _alerts_at(level: str, measure: str, name: str, typed: TypedLevels) -> bool:
    """A rise in all removals together has its cause in a part or a chapter, so other groups alert only if asked to."""
    return (measure, level, name) in typed or bool(name and level in (Level.PART, Level.ATA))


def high_rate(
    tally: Tally, months: Floats, calendar: Calendar, rules: ProgrammeRules, typed: TypedLevels | None = None
) -> list[AlertEvidence]:
    typed = typed or {}
    if not (tally.watched and _alerts_at(tally.level, Measure.UNSCHEDULED, tally.name, typed)):
        return []
    month = last_complete(calendar.until)
    unit = unit_of(typed, Measure.UNSCHEDULED, tally.level, tally.name) or tally.unit
    rate = removal_rate(months, unit, tally.level, tally.name)
    if not (headline := _latest_excess(rate, calendar.months, month, rules, typed)):
        return []
    since = first_day(month - ALERT_MONTHS + 1)
    removals = _removals_between(since, last_day(month), **({tally.level: tally.name} if tally.name else {}))
    key = f"{tally.level}:{tally.part_id or tally.name}"
    subject = tally.name if tally.part_id else group_title(tally.level, tally.name)
    return [AlertEvidence(Alert.Kind.RATE, key, subject, tally.part_id, headline, removals, last_day(month), since)]


def high_log_rates(log: LogSums, rules: ProgrammeRules, typed: TypedLevels) -> list[AlertEvidence]:
    """Of each source of defects, of deferrals and of interruptions, in every group."""
    month = last_complete(log.last_day)
    since = first_day(month - ALERT_MONTHS + 1)
    dates = {"date_from": since.isoformat(), "date_to": last_day(month).isoformat()}
    found = []
    for (level, name), months in log.groups.items():
        # A fleet's only type or operator would say again what the fleet says.
        is_whole_fleet = level not in (Level.FLEET, Level.ATA) and np.array_equal(months, log.groups[Level.FLEET, ""])
        says_nothing_new = is_whole_fleet or (level != Level.FLEET and not name)
        for measure in LOG_MEASURES:
            if says_nothing_new and (measure, level, name) not in typed:
                continue
            rate = log_rate(months, measure, level, name, unit_of(typed, measure, level, name))
            if headline := _latest_excess(rate, log.months, month, rules, typed):
                kind = Alert.Kind.DISPATCH if measure == Measure.INTERRUPTIONS else Alert.Kind.DEFECTS
                subject = f"{group_title(level, name)}, {measure.label.lower()}"
                entries = ({level: name} if name else {}) | FILTERS.get(measure, {}) | dates
                key = f"{measure}:{level}:{name}"
                found.append(AlertEvidence(kind, key, subject, None, headline, {}, last_day(month), since, entries))
    return found


def rogue_units(
    part: Part, stays: ObservedPeriods, unit: str, until: date, rules: ProgrammeRules
) -> list[AlertEvidence]:
    since = until - relativedelta(months=rules.rogue_months) + timedelta(days=1)
    unscheduled = stays.removal_type == UNSCHEDULED
    aged = stays[unit] > 0
    mtbur = stays[unit][aged].sum() / max((unscheduled & aged).sum(), 1)
    brief = mtbur * rules.short_stay_percent / 100
    nff = stays.finding == Finding.Outcome.NFF.value
    short = aged & (stays[unit] < brief)
    counts = unscheduled & (nff | short) & (stays.removed_day >= since.toordinal())
    components, strikes = np.unique(stays.component_id[counts], return_counts=True)
    found = []
    for component in components[strikes >= rules.rogue_removals].tolist():
        own = counts & (stays.component_id == component)
        serial = stays.serial[own][0]
        last = date.fromordinal(int(stays.removed_day[own].max()))
        headline = (
            f"{own.sum()} suspect removals in {counted(rules.rogue_months, 'month')}: {(own & nff).sum()} with no fault"
            f" found, and {(own & short).sum()} after less than {quantity(brief, unit, 2)} on wing."
        )
        removals = _removals_between(since, last, part=part.number, serial=serial)
        subject = f"{part} S/N {serial}"
        found.append(AlertEvidence(Alert.Kind.ROGUE, str(component), subject, part.pk, headline, removals, last, last))
    return found


def outlying_positions(
    part: Part, stays: ObservedPeriods, pieces: MonthlyPieces, unit: str, calendar: Calendar, rules: ProgrammeRules
) -> list[AlertEvidence]:
    first = max(len(calendar.months) - rules.baseline_months, 0)
    usage = pieces.usage(unit)
    used = (pieces.month >= first) & ~np.isnan(usage) & (pieces.aircraft < len(calendar.ids) - 1)
    # With no position stated, an aircraft that carries more units than another would seem to eat them.
    used &= (stays.position != "")[pieces.stay]
    if not used.any():
        return []
    stay = pieces.stay[used]
    positions, names = pd.factorize(stays.position)
    _, place = np.unique(pieces.aircraft[used] * len(names) + positions[stay], return_inverse=True)
    removed = pieces.removed[used] & (stays.removal_type == UNSCHEDULED)[stay]
    events, exposure = (np.bincount(place, amounts).astype(float) for amounts in (removed, usage[used]))
    named, expected = outlying(events, exposure, POSITION_FALSE_ALARM)
    found = []
    for index in np.flatnonzero(named):
        own = stay[removed & (place == index)]
        registration = stays.registration[own[0]]
        position = stays.position[own[0]]
        since = first_day(calendar.months[first])
        last = date.fromordinal(int(stays.removed_day[own].max()))
        headline = (
            f"{len(own)} unscheduled removals since {since:%B %Y}, where the rest of the fleet's rate would give"
            f" {number(expected[index], 2)}. They involved {counted(len(set(stays['serial'][own])), 'unit')}."
        )
        removals = _removals_between(since, last, part=part.number, aircraft=registration, position=position)
        key = f"{part.pk}:{stays['aircraft_id'][own[0]]:.0f}:{position}"
        subject = f"{part} on {registration} {position}"
        found.append(AlertEvidence(Alert.Kind.POSITION, key, subject, part.pk, headline, removals, last, last))
    return found
