"""What meets the rule for an alert: a high removal rate, a rogue unit, or a position that eats parts."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from analytics.methods.programme import ALERT_MONTHS, alert_levels, outlying
from analytics.models.programme import Alert, Level, ProgrammeRules, Tally
from analytics.programme.exposure import Calendar, Columns, MonthlyPieces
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


def _removals_between(first: date, last: date, **filters: str) -> dict[str, str]:
    return {**filters, "removal_type": UNSCHEDULED, "date_from": first.isoformat(), "date_to": last.isoformat()}


def rates_and_levels(months: Floats, unit: str, rules: ProgrammeRules) -> tuple[Floats, Floats]:
    """Of unscheduled removals, per 1,000 of the unit."""
    events, exposure = (months[:, PLACE[f"{unit}_{name}"]] for name in ("unscheduled", "exposure"))
    rate, level = alert_levels(events, exposure, rules.alert_k, rules.baseline_months)
    return 1000 * rate, 1000 * level


def high_rate(tally: Tally, months: Floats, calendar: Calendar, rules: ProgrammeRules) -> list[AlertEvidence]:
    month = last_complete(calendar.until)
    if not (tally.watched and tally.name and tally.level in (Level.PART, Level.ATA) and month in calendar.months):
        return []
    recent = months[: calendar.months.index(month) + 1][-rules.baseline_months - ALERT_MONTHS :]
    rate, level = (values[-1] for values in rates_and_levels(recent, tally.unit, rules))
    if not rate > level:
        return []
    first = month - ALERT_MONTHS + 1
    count = recent[-ALERT_MONTHS:, PLACE[f"{tally.unit}_unscheduled"]].sum()
    headline = (
        f"{counted(count, 'unscheduled removal')} in {period_name(first, month)}: {number(rate, 3)} per"
        f" {quantity(1000, tally.unit)}, against an alert level of {number(level, 3)}."
    )
    removals = _removals_between(first_day(first), last_day(month), **{tally.level: tally.name})
    key = f"{tally.level}:{tally.part_id or tally.name}"
    subject = tally.name if tally.part_id else str(tally)
    return [
        AlertEvidence(
            Alert.Kind.RATE, key, subject, tally.part_id, headline, removals, last_day(month), first_day(first)
        )
    ]


def rogue_units(part: Part, stays: Columns, unit: str, until: date, rules: ProgrammeRules) -> list[AlertEvidence]:
    since = (pd.Timestamp(until) - pd.DateOffset(months=rules.rogue_months) + pd.Timedelta(days=1)).date()
    unscheduled = stays["removal_type"] == UNSCHEDULED
    aged = stays[unit] > 0
    mtbur = stays[unit][aged].sum() / max((unscheduled & aged).sum(), 1)
    brief = mtbur * rules.short_stay_percent / 100
    nff = stays["finding"] == Finding.Outcome.NFF
    short = aged & (stays[unit] < brief)
    counts = unscheduled & (nff | short) & (stays["removed_day"] >= since.toordinal())
    components, strikes = np.unique(stays["component_id"][counts], return_counts=True)
    found = []
    for component in components[strikes >= rules.rogue_removals].tolist():
        own = counts & (stays["component_id"] == component)
        serial = stays["serial"][own][0]
        last = date.fromordinal(int(stays["removed_day"][own].max()))
        headline = (
            f"{own.sum()} suspect removals in {counted(rules.rogue_months, 'month')}: {(own & nff).sum()} with no fault"
            f" found, and {(own & short).sum()} after less than {quantity(brief, unit, 2)} on wing."
        )
        removals = _removals_between(since, last, part=part.number, serial=serial)
        subject = f"{part} S/N {serial}"
        found.append(AlertEvidence(Alert.Kind.ROGUE, str(component), subject, part.pk, headline, removals, last, last))
    return found


def outlying_positions(
    part: Part, stays: Columns, pieces: MonthlyPieces, unit: str, calendar: Calendar, rules: ProgrammeRules
) -> list[AlertEvidence]:
    first = max(len(calendar.months) - rules.baseline_months, 0)
    usage = pieces.usage(unit)
    used = (pieces.month >= first) & ~np.isnan(usage) & (pieces.aircraft < len(calendar.ids) - 1)
    if not used.any():
        return []
    stay = pieces.stay[used]
    positions, names = pd.factorize(stays["position"])
    _, place = np.unique(pieces.aircraft[used] * len(names) + positions[stay], return_inverse=True)
    removed = pieces.removed[used] & (stays["removal_type"] == UNSCHEDULED)[stay]
    events, exposure = (np.bincount(place, amounts).astype(float) for amounts in (removed, usage[used]))
    named, expected = outlying(events, exposure, POSITION_FALSE_ALARM)
    found = []
    for index in np.flatnonzero(named):
        own = stay[removed & (place == index)]
        registration = stays["registration"][own[0]]
        position = stays["position"][own[0]]
        since = first_day(calendar.months[first])
        last = date.fromordinal(int(stays["removed_day"][own].max()))
        headline = (
            f"{len(own)} unscheduled removals since {since:%B %Y}, of"
            f" {counted(len(set(stays['serial'][own])), 'unit')}. The rest of the fleet's rate would give"
            f" {number(expected[index], 2)}."
        )
        removals = _removals_between(since, last, part=part.number, aircraft=registration, position=position)
        key = f"{part.pk}:{stays['aircraft_id'][own[0]]:.0f}:{position}"
        subject = f"{part} on {registration} {position}".strip()
        found.append(AlertEvidence(Alert.Kind.POSITION, key, subject, part.pk, headline, removals, last, last))
    return found
