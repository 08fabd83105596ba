"""A part's policy, as the due list, the forecast, the judge and the follow-up all read it."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

from django.utils import timezone

from analytics.history.meaning import IntervalInForce
from analytics.history.service import PartsRead, ServiceHistory
from fleet.models import Part
from planning.models import Recommendation
from planning.models.rules import ON_CONDITION, PolicyRule

Slot = PolicyRule.Slot
STATES = ("in force", "coming", "ended")


def _rules_by_part(parts: PartsRead) -> dict[int, list[PolicyRule]]:
    found = defaultdict(list)
    for rule in PolicyRule.objects.filter(part__in=parts.ids).select_related("recommendation").order_by("pk"):
        found[rule.part_id or 0].append(rule)
    return found


def name_of(rules: Iterable[PolicyRule]) -> str:
    """Return the one name by which every page calls the policy that these rules make up."""
    ordered = sorted(rules, key=lambda rule: Slot.values.index(rule.slot))
    return "; ".join(name for name in map(str, ordered) if name != ON_CONDITION) or ON_CONDITION


@dataclass(frozen=True)
class PartPolicy:
    part: Part
    in_force: tuple[PolicyRule, ...]
    # Approved, with an effective date that has not come.
    coming: tuple[PolicyRule, ...]
    ended: tuple[PolicyRule, ...]

    @classmethod
    def of(cls, part: Part) -> Self:
        return cls._of_rules(part, _rules_by_part(PartsRead([part.pk]))[part.pk])

    @classmethod
    def of_history(cls, history: ServiceHistory) -> Self:
        """This shares one query with the parts that were read together."""
        return cls._of_rules(history.part, history.companions.shared(_rules_by_part).get(history.part.pk, []))

    @classmethod
    def _of_rules(cls, part: Part, rules: list[PolicyRule]) -> Self:
        in_force, coming, ended = ([one for one in rules if one.state == state] for state in STATES)
        # A program that writes to the table of parts directly leaves no rule, yet its units must not fall off the list.
        if part.interval and part.interval not in [rule.value for rule in in_force if rule.slot == Slot.INTERVAL]:
            typed = {"value": part.interval, "unit": part.life_unit, "decided_at": part.updated_at}
            in_force = [
                PolicyRule(slot=Slot.INTERVAL, **typed),
                *(one for one in in_force if one.slot != Slot.INTERVAL),
            ]
        in_force.sort(key=lambda rule: Slot.values.index(rule.slot))
        return cls(part, tuple(in_force), tuple(coming), tuple(ended))

    def __str__(self) -> str:
        return name_of(self.in_force)

    @property
    def interval(self) -> float | None:
        return next((rule.value for rule in self.in_force if rule.slot == Slot.INTERVAL), None)

    @property
    def former_intervals(self) -> list[float]:
        """Those in the part's present life unit that units may have been removed under."""
        found = set()
        for rule in (rule for rule in self.ended if rule.began_at and rule.unit == self.part.life_unit):
            if rule.slot == Slot.INTERVAL:
                found.add(rule.value)
            elif rule.slot == Slot.GROUPS and rule.recommendation:
                found.update(own for _, own in rule.recommendation.detail["group_intervals"]["intervals"])
        return sorted(filter(None, found))

    @property
    def dated_intervals(self) -> list[IntervalInForce]:
        """Today's and the former ones, with the part's mandatory limit."""
        found = [IntervalInForce(self.part.mandatory_limit)] if self.part.mandatory_limit else []
        for rule in self._interval_rules():
            last_day = timezone.localdate(rule.ended_at).toordinal() if rule.ended_at else math.inf
            found += [IntervalInForce(rule.value, rule.since.toordinal(), last_day)] if rule.value else []
        return found

    @property
    def was_extended(self) -> bool:
        values = [rule.value or math.inf for rule in self._interval_rules()]
        return len(values) > 1 and values[-1] > values[-2]

    def _interval_rules(self) -> list[PolicyRule]:
        """Those that have been in force in the part's present life unit, the oldest first."""
        begun = (*(rule for rule in self.ended if rule.began_at), *self.in_force)
        return [rule for rule in begun if rule.slot == Slot.INTERVAL and rule.unit == self.part.life_unit]

    def approved(self, *slots: str) -> Recommendation | None:
        """Return the recommendation behind the rule in force of the first of these sorts that has one."""
        found = {rule.slot: rule.recommendation for rule in self.in_force}
        return next(filter(None, map(found.get, slots)), None)

    @property
    def beyond_interval(self) -> Recommendation | None:
        return self.approved(Slot.CONDITION, Slot.GROUPS, Slot.REPAIR)

    def recounts(self, rule: PolicyRule) -> bool:
        """Return whether it is an interval in another life unit, which the part will take on when the rule begins."""
        return rule.slot == Slot.INTERVAL and rule.unit != self.part.life_unit

    def last_day_of(self, rule: PolicyRule) -> date | None:
        """Return the day on which a coming rule takes its place."""
        return min((other.since for other in self.coming if other.replaces(rule)), default=None)

    def intervals_before(self, rule: PolicyRule) -> list[PolicyRule]:
        """Return the rules by age whose place it has taken, or will take."""
        replaced = [one for one in self.ended if one.began_at and one.ended_at == rule.began_at]
        replaced += [one for one in self.in_force if not rule.began_at and one is not rule and rule.replaces(one)]
        return [one for one in replaced if one.slot in (Slot.INTERVAL, Slot.GROUPS) and one.unit == self.part.life_unit]

    def under(self, rule: PolicyRule) -> Self:
        """Return the policy as it will be once that rule has begun."""
        kept = [other for other in self.in_force if not rule.replaces(other)]
        return replace(self, in_force=(*kept, rule), coming=tuple(one for one in self.coming if not rule.replaces(one)))
