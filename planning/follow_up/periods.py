"""Each approved policy's time in force, with the usage and the removals in it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from django.utils import timezone

from analytics.history.meaning import interpret
from analytics.history.service import ServiceHistory
from analytics.history.tables import ObservedPeriods
from fleet.common.arrays import Floats, Rows
from fleet.models import LifeUnit
from fleet.records.stays import usage_by
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from planning.review.kinds import Promise
from planning.rules.policy import PartPolicy

# Units that were already past the new policy come off at once. They are its one-off price, not its running cost.
BACKLOG_DAYS = 45
# A period is divided into this many steps, for the test and the charts.
STEPS = 24


@dataclass(frozen=True)
class PolicyPeriod:
    """Days are ordinals, and masks are of `stays`."""

    rule: PolicyRule
    approval: Recommendation
    unit: str
    # From its first day to its last, and all units' usage since the first by each of those days.
    days: Floats
    usage: Floats
    stays: ObservedPeriods
    # The removals in the period. Those that are not counted as failures or planned caught up, or have no known age.
    removed: Rows
    failed: Rows
    planned: Rows
    backlog: Rows
    unknown: Rows
    # Failures near the interval cannot be told from planned removals, so too few may be counted.
    hides_failures: bool

    @property
    def promise(self) -> Promise:
        return self.approval.detail["promise"]


def rules_with_promise(policy: PartPolicy) -> list[PolicyRule]:
    """Return those that have been in force, the oldest first. Each promise was made with the earlier rules in view."""
    begun = (rule for rule in (*policy.ended, *policy.in_force) if rule.began_at)
    promised = (rule for rule in begun if rule.recommendation and "promise" in rule.recommendation.detail)
    return sorted(promised, key=lambda rule: rule.decided_at)


def _first_day(rule: PolicyRule) -> int:
    """Nobody could follow the rule before it was decided, whatever date it was given."""
    assert rule.recommendation and rule.recommendation.decided_at
    # A rule that an undone import has brought back is in force again only from then.
    is_revived = rule.decided_at != rule.recommendation.decided_at and not rule.label
    decided_at = rule.decided_at if is_revived else rule.recommendation.decided_at
    return max(rule.effective_on or date.min, timezone.localdate(decided_at)).toordinal()


def periods_of(usual: ServiceHistory, policy: PartPolicy, failure_share: float | None) -> list[PolicyPeriod]:
    rules = rules_with_promise(policy)
    interpreted = {}
    periods = []
    for rule, successor in zip(rules, [*rules[1:], None], strict=False):
        assert rule.recommendation
        unit = rule.recommendation.detail.get("life_unit", rule.unit)
        unit = unit if unit in LifeUnit.values else usual.part.life_unit
        if unit not in interpreted:
            intervals = policy.dated_intervals if unit == usual.part.life_unit else []
            interpreted[unit] = interpret(usual.in_unit(unit), intervals, failure_share)
        ends = [usual.as_of.toordinal()]
        ends += [timezone.localdate(rule.ended_at).toordinal()] if rule.ended_at else []
        ends += [_first_day(successor)] if successor else []
        own = interpreted[unit]
        periods.append(_period(rule, own.history, min(ends), hides_failures=own.meaning["hides_failures"]))
    return periods


def _period(rule: PolicyRule, history: ServiceHistory, last_day: int, *, hides_failures: bool) -> PolicyPeriod:
    assert rule.recommendation
    first_day = _first_day(rule)
    last_day = max(last_day, first_day)
    days = np.unique(np.linspace(first_day, last_day, STEPS + 1).round())
    stays = history.observed.take((history.observed.end_day > first_day) & ~(history.observed.began_day > last_day))
    # A row for each day, and a column for each installation.
    needed = {
        name: np.tile(stays[name], len(days)) for name in ("installed_day", "end_day", "aircraft_id", history.unit)
    }
    usage = usage_by(needed, history.unit, np.repeat(days, len(stays)), history.flying).reshape(len(days), len(stays))
    # Usage and removals must come from the same installations.
    usage_known = ~np.isnan(usage).any(axis=0)
    removed = stays.removed_day <= last_day

    planned = removed & usage_known & stays.ended_on_schedule
    is_phased = np.isin(stays.installation_id, [int(pk) for pk in rule.phase_in])
    catches_up = (stays.removed_day <= first_day + BACKLOG_DAYS) | is_phased
    backlog = planned & ~(stays.installed_day > first_day) & catches_up
    return PolicyPeriod(
        rule=rule,
        approval=rule.recommendation,
        unit=history.unit,
        days=days,
        usage=(usage - usage[0])[:, usage_known].sum(axis=1),
        stays=stays,
        removed=removed,
        failed=removed & usage_known & stays.failed,
        planned=planned & ~backlog,
        backlog=backlog,
        unknown=removed & ~usage_known,
        hides_failures=hides_failures,
    )
