"""Alert levels: calculated as the office has chosen, or typed for one rate."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from django.core.exceptions import ValidationError
from django.db.models import Max, QuerySet
from django.utils import timezone

from analytics.derived.versions import Dependency, last_change
from analytics.methods.programme import alert_levels, factor_levels, ratio
from analytics.models.programme import Level, LogTally, Measure, ProgrammeRules, Tally, TypedLevel
from fleet.common.arrays import Floats
from fleet.common.chapters import chapter_of
from fleet.common.wording import quantity
from fleet.models import LifeUnit, User
from fleet.records.names import (
    present_number,
    present_registration,
)
from fleet.storage import ledger

# By measure, level and name.
TypedLevels = dict[tuple[str, str, str], TypedLevel]
Method = ProgrammeRules.Method
PER = {"hours": "per 1,000 flight hours", "cycles": "per 100 departures"}
SCALE = {"hours": 1000, "cycles": 100}
NOUNS: dict[str, tuple[str, ...]] = {
    Measure.UNSCHEDULED: ("unscheduled removal",),
    Measure.PILOT: ("pilot report",),
    Measure.MAINTENANCE: ("maintenance report",),
    Measure.CABIN: ("cabin report",),
    Measure.UNSTATED: ("defect of no stated source", "defects of no stated source"),
    Measure.DEFERRALS: ("deferral",),
    Measure.INTERRUPTIONS: ("delay or cancellation", "delays and cancellations"),
}
# Every aircraft is tested on six rates, so at the common k a large fleet would always have some above their level.
EXTRA_K_FOR_ONE_AIRCRAFT = 1
RULES = Dependency(
    "programme rules", "the programme's settings", lambda _: last_change(ProgrammeRules.objects.all(), field="pk")
)
TYPED_LEVELS = Dependency(
    "typed levels", "the alert levels", lambda _: last_change(TypedLevel.objects.all(), field="pk")
)


def per_of(measure: str, unit: str) -> str:
    return f"per {quantity(1000, unit)}" if measure == Measure.UNSCHEDULED else PER[unit]


@dataclass(frozen=True)
class MonthlyRate:
    """One group's events of one kind, and the exposure that they came from, in successive months."""

    measure: str
    level: str
    name: str
    unit: str
    events: Floats
    exposure: Floats

    @property
    def scale(self) -> int:
        return 1000 if self.measure == Measure.UNSCHEDULED else SCALE[self.unit]

    @property
    def per(self) -> str:
        return per_of(self.measure, self.unit)

    @property
    def monthly(self) -> Floats:
        return self.scale * ratio(self.events, self.exposure)

    def cut(self, months: slice) -> Self:
        return replace(self, events=self.events[months], exposure=self.exposure[months])

    def rates_and_levels(self, rules: ProgrammeRules, typed: TypedLevels) -> tuple[Floats, Floats]:
        """Each month's three-month rate and its alert level, in the terms of `per`."""
        k = rules.alert_k + (EXTRA_K_FOR_ONE_AIRCRAFT if self.level == Level.AIRCRAFT else 0)
        rate, level = alert_levels(self.events, self.exposure, k, rules.baseline_months)
        if own := typed.get((self.measure, self.level, self.name)):
            return self.scale * rate, np.full(len(rate), own.value if own.unit == self.unit else np.nan)
        if rules.alert_method == Method.FACTOR:
            level = factor_levels(self.events, self.exposure, rules.alert_factor, rules.baseline_months)
        elif rules.alert_method == Method.TYPED:
            level = np.full(len(rate), np.nan)
        return self.scale * rate, self.scale * level


def stored_name(level: str, name: str) -> str:
    """A group's name as it is stored, from one that was typed."""
    if level == Level.FLEET:
        return ""
    if level == Level.PART:
        return present_number(name)
    return present_registration(name) if level == Level.AIRCRAFT else name


def levels_in_force() -> QuerySet[TypedLevel]:
    newest = TypedLevel.objects.values("measure", "level", "name").annotate(last=Max("id")).values("last")
    return TypedLevel.objects.filter(pk__in=newest).exclude(value=None).select_related("set_by")


def typed_levels() -> TypedLevels:
    return {(one.measure, one.level, one.name): one for one in levels_in_force()}


def unit_of(typed: TypedLevels, measure: str, level: str, name: str) -> str:
    """A rate that has a typed level is counted in that level's unit."""
    return own.unit if (own := typed.get((measure, level, name))) else ""


def set_level(
    measure: str,
    level: str,
    name: str,
    value: float | None,
    unit: str,
    user: User | None,
    review_on: date | None = None,
) -> TypedLevel:
    """Type an alert level, confirm it at its review, or with no value withdraw it. It is next reviewed in a year."""
    review_on = review_on or (pd.Timestamp(timezone.localdate()) + pd.DateOffset(years=1)).date()
    about = {"measure": measure, "level": level, "name": _known_name(measure, level, name, value is None)}
    if measure != Measure.UNSCHEDULED and unit == LifeUnit.DAYS:
        raise ValidationError({"unit": "Defects and interruptions are counted by hours or cycles."})
    with ledger.writing() as now:
        latest = TypedLevel.objects.filter(**about).order_by("pk").last()
        if latest and (latest.value, latest.unit, latest.review_on) == (value, unit, review_on):
            return latest
        typed = TypedLevel(**about, value=value, unit=unit, review_on=review_on, set_by=user, set_at=now)
        typed.full_clean(exclude=["set_by"])
        typed.save()
        return typed


def _known_name(measure: str, level: str, name: str, is_withdrawal: bool) -> str:
    """A level on a misspelt name would never alert."""
    tallies = (Tally if measure == Measure.UNSCHEDULED else LogTally).objects.filter(level=level)
    name = stored_name(level, name)
    if level == Level.FLEET or is_withdrawal or (name and tallies.filter(name=name).exists()):
        return name
    if level == Level.ATA and (chapter := chapter_of(name)):
        return chapter
    raise ValidationError(
        {"name": f"There are no figures of {Measure(measure).label.lower()} for “{name}” at that level."}
    )


def rule_in_words(rules: ProgrammeRules) -> str:
    if rules.alert_method == Method.TYPED:
        return "Alert levels are typed by the office."
    if rules.alert_method == Method.FACTOR:
        rule = f"{rules.alert_factor:g} times the mean three-month rate of {rules.baseline_months} baseline months"
    else:
        rule = (
            f"the mean of {rules.baseline_months} baseline months plus {rules.alert_k:g} standard deviations"
            f" ({rules.alert_k + EXTRA_K_FOR_ONE_AIRCRAFT:g} for one aircraft), or a Poisson limit where events are few"
        )
    return f"Alert level, unless one is typed: {rule}."
