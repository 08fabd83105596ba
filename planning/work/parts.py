"""The work on installed units that a plan must place, from all that falls due on each."""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from math import inf, isfinite, isnan

import numpy as np

from analytics.derived.digests import OWNERS_AT_ONCE
from analytics.history.costs import costs_of, failure_premium
from analytics.history.service import ServiceHistory, service_histories
from analytics.models.monitoring import Prediction
from fleet.common.batching import batches
from fleet.common.progress import Progress
from fleet.models import Installation, Limit, Part
from fleet.records.limits import limits_of
from planning.due import choice
from planning.due.choice import Deadline
from planning.due.items import DIGEST, carriers_of, deadlines_of
from planning.models.rules import PolicyRule
from planning.review.due_reasons import Cause, InstalledUnit
from planning.review.enactment import Terms, rule_for
from planning.review.kinds import kind_of
from planning.rules.policy import PartPolicy
from planning.thresholds import watch
from planning.work.items import NOMINAL_LIFE_DAYS, FailureRisk, ItemName, WorkItem
from planning.work.outlook import PlanOutlook

REMOVAL = "removal"
# These leave the unit where it is, so they take no spare and do not stand in for its removal.
ON_WING = (Limit.Action.INSPECT, "repair")


def supposed_policy(history: ServiceHistory, outlook: PlanOutlook) -> PartPolicy:
    """Return the part's policy, with any advice that the scenario takes as approved today."""
    own = (one for one in outlook.supposed.approved if one.part_id == history.part.pk)
    return reduce(PartPolicy.under, (rule_for(one, Terms()) for one in own), PartPolicy.of_history(history))


def _is_by_sensor(deadline: Deadline) -> bool:
    """An approval to take one unit off is a decision, which a plan does not weigh again."""
    advice = deadline.recommendation
    is_policy = advice and kind_of(advice).is_policy and kind_of(advice).slot == PolicyRule.Slot.CONDITION
    return deadline.cause == Cause.CONDITION and bool(is_policy)


class _PartWork:
    def __init__(self, history: ServiceHistory, outlook: PlanOutlook) -> None:
        self.outlook = outlook
        self.part = part = history.part
        policy = supposed_policy(history, outlook)
        own_history, self.units, self.deadlines = deadlines_of(history, policy)
        self.carriers = carriers_of(own_history)
        self.costs = costs_of(part, history)
        self.limits = limits_of(part)
        # The units that are fitted from now on live under the rules that are coming.
        self.hard_time = reduce(
            PartPolicy.under, (one for one in policy.coming if not policy.recounts(one)), policy
        ).interval
        stays = Installation.objects.filter(component__part=part, ended=False).select_related("component")
        self.stays = {stay.pk: stay for stay in stays}

    def items(self) -> Iterator[WorkItem]:
        """The due list shows only the first thing that falls due on a unit, but an inspection must not hide a limit."""
        for pk, deadlines in self.deadlines.items():
            unit = self.units[pk]
            by_kind = defaultdict(list)
            for deadline in deadlines:
                if not deadline.watched and (deadline.cause == Cause.LIMIT or not unit.presumed_removed):
                    by_kind[deadline.action if deadline.action in ON_WING else REMOVAL].append(deadline)
            if unit.installation_id in self.stays:
                yield from (self._item(unit, kind, own) for kind, own in by_kind.items())

    def _day(self, unit: InstalledUnit, deadline: Deadline) -> float:
        day = float(np.fmin(deadline.earliest_day, deadline.day)) if deadline.cause == Cause.LIMIT else deadline.day
        return day if deadline.unit == "days" else self.outlook.as_supposed(unit.aircraft_id or 0, day)

    def _item(self, unit: InstalledUnit, kind: str, deadlines: list[Deadline]) -> WorkItem:
        part = self.part
        stay = self.stays[unit.installation_id]
        listed = choice.first_due(part, unit, deadlines)
        dated = sorted(
            ((self._day(unit, one), one) for one in deadlines if not isnan(one.day)), key=lambda pair: pair[0]
        )
        due_day, first = dated[0] if dated else (None, deadlines[0])
        is_removal = kind == REMOVAL
        if is_removal and (carrier := self.carriers.get(stay.pk)):
            listed.why += f" {carrier} must come off for it."
        item = WorkItem(
            name=ItemName(
                key=f"{kind}-{stay.pk}",
                part=part.number,
                serial=stay.component.serial,
                position=stay.position,
                installation_id=stay.pk,
                title=part.description,
                action=str(first.action),
            ),
            aircraft_id=unit.aircraft_id or 0,
            why=listed.why,
            is_mandatory=any(one.cause == Cause.LIMIT for one in deadlines),
            due_day=due_day,
            is_unsettled=listed.unsettled or len(dated) < len(deadlines),
            price=self.costs.preventive if is_removal else None,
            man_hours=part.man_hours if is_removal else None,
            interval_days=self._interval_days(unit, kind, deadlines),
            last_done_on=stay.component.inspected_on if kind == Limit.Action.INSPECT else None,
            spare_part_id=part.pk if is_removal else None,
        )
        if due_day is None:
            return item
        fitted_day = unit.day - self._days(unit, unit.age)
        lives = [item.interval_days, due_day - fitted_day, NOMINAL_LIFE_DAYS]
        if _is_by_sensor(first) and (risk := self._risk(unit, stay)):
            item.risk = risk
            lives.insert(0, self.outlook.first_day + risk.days_left[1] - fitted_day)
            firm = [day for day, one in dated if not _is_by_sensor(one)]
            # Cost never holds a safety-critical unit past its policy, nor any unit past a hard time or a limit.
            item.latest_day = due_day if part.safety_critical else min(firm, default=inf)
        item.life_days = next(days for days in lives if 0 < days < inf)
        return item

    def _days(self, unit: InstalledUnit, figure: float, own_unit: str = "", *, is_mandatory: bool = False) -> float:
        own_unit = own_unit or self.part.life_unit
        otherwise = unit.daily_usage if own_unit == self.part.life_unit else np.nan
        return self.outlook.days_lasting(
            unit.aircraft_id or 0, figure, own_unit, is_mandatory=is_mandatory, otherwise=otherwise
        )

    def _interval_days(self, unit: InstalledUnit, kind: str, deadlines: list[Deadline]) -> float:
        """The unit that goes on is taken to have all of each limit before it."""
        spans = [
            self._days(unit, limit.figure, limit.unit, is_mandatory=True)
            for limit in self.limits
            if (limit.action if limit.action in ON_WING else REMOVAL) == kind
        ]
        if kind == REMOVAL:
            # Under intervals by group, only the unit's own deadline says which one it has.
            own = [unit.age + one.left for one in deadlines if one.cause == Cause.INTERVAL and one.as_of == unit.day]
            spans += [self._days(unit, age) for age in ([self.hard_time] if self.hard_time else own) if age > 0]
        return min(spans, default=inf)

    def _risk(self, unit: InstalledUnit, stay: Installation) -> FailureRisk | None:
        """None unless both its costs and a prediction that can be relied on are known."""
        policy = next(one.recommendation for one in self.deadlines[stay.component_id] if _is_by_sensor(one))
        assert policy
        if model := kind_of(policy).model:
            found = Prediction.objects.filter(installation=stay, method=model.method, doubt="").defer("detail").first()
            ages = found and [found.age + left for left in (found.lower, found.remaining_life, found.upper)]
        else:
            wear = watch.outlook(stay.component)
            left = (wear["to_failure_lower"], wear["to_failure"], wear["to_failure_upper"]) if wear else ()
            ages = [wear["age"] + one for one in left] if wear and None not in left else None
        premium = failure_premium(self.costs)
        if not ages or premium is None:
            return None
        lower, median, upper = (self._days(unit, age - unit.age) + unit.day - self.outlook.first_day for age in ages)
        # A unit that has outlived its prediction shows that the prediction is wrong.
        return FailureRisk((lower, median, upper), premium) if isfinite(lower + upper) and median > 0 else None


def part_items(outlook: PlanOutlook, progress: Progress) -> Iterator[WorkItem]:
    """Yield the work on every unit that is under a limit or a policy, however far off it is."""
    supposed = [one.part_id for one in outlook.supposed.approved if one.part_id]
    parts = list((Part.objects.filter(DIGEST.only_when()) | Part.objects.filter(pk__in=supposed)).order_by("number"))
    for done, batch in enumerate(batches(parts, OWNERS_AT_ONCE)):
        progress(done * OWNERS_AT_ONCE / len(parts), "Reading the parts")
        for history in service_histories(batch):
            yield from _PartWork(history, outlook).items()
