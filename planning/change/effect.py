"""What a new rule would ask of the hangar and the stores, and the phase-in that the spares can carry."""

import heapq
import math
from copy import copy
from dataclasses import asdict, replace
from datetime import date, timedelta
from functools import cache, cached_property
from typing import NamedTuple, TypedDict

import numpy as np
from django.core.exceptions import ValidationError
from django.utils import timezone

from analytics.history.costs import costs_in_use, costs_of
from analytics.history.service import ServiceHistory, service_history
from fleet.models import Part
from fleet.models.base import is_long_ago
from fleet.records.rules import day as in_words
from planning.due.items import due_items
from planning.forecast.groups import supply_of
from planning.forecast.inputs import ForecastReader
from planning.forecast.months import months_after
from planning.forecast.policy import removal_policy
from planning.forecast.turnaround import ASSUMED_TURNAROUND
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.models.rules import PolicyRule
from planning.review.enactment import RIVALS, Terms, rule_for
from planning.review.kinds import kind_of
from planning.rules.policy import PartPolicy, Slot

MONTHS = 12
MONTH_DAYS = 365.25 / 12
# The forecast is not run for a first year that begins more than this many months after the records end.
FARTHEST_MONTHS = 48


class DueInMonth(TypedDict):
    # Its first day.
    month: date
    units: int


class Effect(TypedDict):
    """Its counts, spares and cost are None if most units cannot be dated under the new rule."""

    # The records stopped long ago, so `begins_on` is their last day.
    records_are_old: bool
    begins_on: date
    # The names of the rules that would end.
    ends: list[str]
    # Units that are past the new rule when it begins, and those of them that a phase-in does not put off.
    units_past: int | None
    due_at_once: int | None
    # The installed units that fall due later, under all of the part's rules and limits.
    by_month: list[DueInMonth]
    # Units that get a date only once there are readings, or a model in service.
    undated: int
    phase_in_ends: date | None
    turnaround_days: float
    turnaround_is_assumed: bool
    spares_held: int | None
    # The most units that are expected to be away at once, and the mean number once the change is over.
    spares_needed: int | None
    spares_needed_later: int | None
    # Of planned removals and failures in the first twelve months. None without costs, ages or flying.
    first_year_cost: float | None
    first_year_cost_unchanged: float | None


class _Year(NamedTuple):
    """The removals to expect in each month."""

    failures: np.ndarray
    planned: np.ndarray


class _Change:
    def __init__(self, rule: PolicyRule) -> None:
        self.rule = rule
        self.part = Part.with_voided.get(pk=rule.part_id or 0)
        self.history = service_history(self.part)
        # Nobody knows where the units of records that stopped long ago stand today, so the change is laid on that day.
        self.records_are_old = is_long_ago(self.history.as_of)
        self.today = self.history.as_of if self.records_are_old else timezone.localdate()
        self.start = self.today if self.records_are_old else max(rule.effective_on or self.today, self.today)
        self.present = PartPolicy.of(self.part)
        self.recounts = self.present.recounts(rule)
        self.later_history = self.history
        if self.recounts:
            recounted = copy(self.part)
            recounted.life_unit = rule.unit
            self.later_history = service_history(recounted)
        turnaround, self.spares_held = supply_of(self.history)
        self.known_turnaround = turnaround["days"]
        self.turnaround = self.known_turnaround or ASSUMED_TURNAROUND
        # A reader loads the whole fleet's flying, and a change needs up to three forecasts.
        self.reader = cache(ForecastReader)

    def policy(self, effective_on: date | None, phase_in: dict[str, str]) -> PartPolicy:
        rule = copy(self.rule)
        rule.effective_on = effective_on
        rule.phase_in = phase_in
        others = tuple(one for one in self.present.coming if not rule.replaces(one))
        if effective_on and effective_on > self.today and not self.recounts:
            return replace(self.present, coming=(*others, rule))
        return replace(self.present, part=self.later_history.part).under(rule)

    def is_its(self, item: DueItem) -> bool:
        return item.recommendation_id == self.rule.recommendation_id

    def year(self, history: ServiceHistory, policy: PartPolicy, start: date) -> _Year | None:
        skipped = max(int((start - history.as_of).days / MONTH_DAYS), 0)
        if skipped > FARTHEST_MONTHS or not history.on_wing.any():
            return None
        evidence = self.reader(skipped + MONTHS).part(history, removal_policy(history, policy))["evidence"]
        if not evidence["age_odds"][-1]:
            return None
        return _Year(evidence["failures"][-1, skipped:], evidence["planned"][-1, skipped:])

    @cached_property
    def year_if_at_once(self) -> _Year | None:
        return self.year(self.later_history, self.policy(None, {}), self.history.as_of)

    def away(self, monthly: np.ndarray) -> float:
        """Return the mean number of units in the shop, which is their rate times their turnaround (Little, 1961)."""
        return float(monthly.mean() * self.turnaround / MONTH_DAYS)

    @property
    def kept_for_failures(self) -> int:
        return round(self.away(self.year_if_at_once.failures)) if self.year_if_at_once else 0

    def dates(self, start: date, phase_in: dict[str, str]) -> list[tuple[date | None, bool]]:
        """Return each unit's due date if the rule began then, and whether the rule is what calls for it."""
        items = _of_flying_units(self.later_history, self.policy(start, phase_in))
        return [(item.due_on, self.is_its(item)) for item in items]

    def away_at_most(self, due_days: list[date]) -> int:
        """Return the most units that are away at once in the first year, if units come off on these days."""
        days = np.sort([(day - self.start).days for day in due_days])
        first_year = days[days < 365]
        within_a_turnaround = np.searchsorted(days, first_year + self.turnaround) - np.searchsorted(days, first_year)
        return int(within_a_turnaround.max(initial=0)) + self.kept_for_failures

    def away_once_settled(self) -> int:
        """The units that are past the rule today come off only once, so they are no part of the steady flow."""
        if not self.year_if_at_once:
            return 0
        past_it = self.dates(self.today, {}).count((self.today, True))
        return max(math.ceil(self.away(np.add(*self.year_if_at_once) - past_it / MONTHS)), 0)

    def first_years(self, phase_in: dict[str, str]) -> tuple[_Year | None, _Year | None]:
        """Return the first year under the rule, and the same months with no change."""
        if not phase_in and self.start == self.today:
            return self.year_if_at_once, self.year(self.history, self.present, self.history.as_of)
        changed = self.year(self.later_history, self.policy(self.start, phase_in), self.start)
        return changed, self.year(self.history, self.present, self.start)

    def phase_in(self) -> dict[str, str]:
        """The most overdue unit goes first, and each waits for a spare. None waits past its former date."""
        if not self.spares_held:
            raise ValidationError({"phase_in": "A phase-in goes by the spares held. Give that figure on the part."})
        if self.records_are_old:
            raise ValidationError({"phase_in": f"The records end on {in_words(self.today)}. Import later ones first."})
        latest = {item.pk: item.due_on for item in due_items(self.history, replace(self.present, coming=()))}
        # The day from which each spare is free. Even a store that failures keep empty must make headway.
        free = [self.start] * max(self.spares_held - self.kept_for_failures, 1)
        items = _of_flying_units(self.later_history, self.policy(None, {}))
        days = {}
        for due_on, pk, is_its in sorted((item.due_on, item.pk, self.is_its(item)) for item in items if item.due_on):
            due_on = max(due_on, self.start)
            day = max(min(free[0], latest.get(pk) or date.max), due_on) if is_its else due_on
            heapq.heapreplace(free, day + timedelta(math.ceil(self.turnaround)))
            if day > due_on:
                days[str(pk)] = day.isoformat()
        return days


def _of_flying_units(history: ServiceHistory, policy: PartPolicy) -> list[DueItem]:
    """A unit that has probably come off needs no spare, and one that is only watched lacks no reading."""
    return [item for item in due_items(history, policy) if not (item.presumed_removed or item.watched)]


def plan_phase_in(rule: PolicyRule) -> dict[str, str]:
    if rule.slot not in RIVALS:
        raise ValidationError({"phase_in": "A repair rule dates each unit by itself, and needs no phase-in."})
    return _Change(rule).phase_in()


def has_an_effect(recommendation: Recommendation) -> bool:
    """Return whether it is a rule on when all of a part's units come off."""
    advice = kind_of(recommendation)
    return bool(recommendation.part_id and advice.is_policy and advice.slot in RIVALS)


def as_if_approved(recommendation: Recommendation, value: float | None = None) -> Recommendation:
    """Return a copy that is never saved."""
    draft = copy(recommendation)
    draft.approved_value = recommendation.proposed_value if value is None else value
    return draft


def effect_of(recommendation: Recommendation, value: float | None, terms: Terms) -> Effect | None:
    """Return what approving it with this value and on these terms would bring. Nothing is changed.

    None for advice that is no rule on when all units come off.
    """
    if not has_an_effect(recommendation):
        return None
    terms.check(recommendation)
    draft = as_if_approved(recommendation, value)
    if value is not None and not (math.isfinite(value) and (value > 0 or kind_of(draft).slot == Slot.CONDITION)):
        raise ValidationError({"value": "Give a number above zero."})
    change = _Change(rule_for(draft, terms))
    start = change.start
    phase_in = change.phase_in() if terms.phase_in else {}
    unphased = change.dates(start, {})
    listed = change.dates(start, phase_in) if phase_in else unphased
    ahead = [(due_on, is_its) for due_on, is_its in listed if due_on and due_on >= start]
    months = [months_after(start.replace(day=1), count) for count in range(MONTHS)]
    later = [due_on.replace(day=1) for due_on, is_its in ahead if (due_on, is_its) != (start, True)]
    settled = change.away_once_settled()
    spares = max(change.away_at_most([due_on for due_on, _ in ahead]), settled)
    year, year_unchanged = change.first_years(phase_in)
    # A rule on a model that has yet to be trained dates no unit, and would be priced as if it never acted.
    undated = listed.count((None, True))
    is_known = 2 * undated <= len(listed) and (kind_of(draft).model is None or any(own for _, own in ahead))
    return {
        "records_are_old": change.records_are_old,
        "begins_on": start,
        "ends": [str(rule) for rule in change.present.in_force if change.rule.replaces(rule)],
        "units_past": unphased.count((start, True)) if is_known else None,
        "due_at_once": listed.count((start, True)) if is_known else None,
        "by_month": [{"month": month, "units": later.count(month)} for month in months if is_known],
        "undated": undated,
        "phase_in_ends": date.fromisoformat(max(phase_in.values())) if phase_in else None,
        "turnaround_days": change.turnaround,
        "turnaround_is_assumed": not change.known_turnaround,
        "spares_held": change.spares_held,
        "spares_needed": spares if is_known else None,
        "spares_needed_later": (is_known and settled) or None,
        "first_year_cost": _cost_of(year if is_known else None, recommendation, change),
        "first_year_cost_unchanged": _cost_of(year_unchanged, recommendation, change),
    }


def _cost_of(year: _Year | None, recommendation: Recommendation, change: _Change) -> float | None:
    """At the costs that the advice rests on, so that the two can be set side by side."""
    own = costs_in_use({}, asdict(costs_of(change.part, change.history)))
    result = recommendation.run.result or {}
    preventive, corrective = (result.get(name) or own[name] for name in ("preventive_cost", "corrective_cost"))
    if not (year and preventive and corrective):
        return None
    return float(preventive * year.planned[:MONTHS].sum() + corrective * year.failures[:MONTHS].sum())
