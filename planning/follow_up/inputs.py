"""What a part's approved policy promised, and the usage and removals since it took effect."""

from datetime import date
from typing import TypedDict

import numpy as np
from django.utils import timezone

from analytics.common.parameters import Parameters
from analytics.history.service import service_history
from analytics.history.summary import ServiceInputs, service_inputs
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.models import Part
from fleet.records.stays import usage_by
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from planning.review.kinds import Promise
from planning.rules.policy import PartPolicy

# Units that were already past the new policy come off at once. They are its one-off price, not its running cost.
BACKLOG_DAYS = 45
# The time since the approval is divided into this many steps, for the charts.
STEPS = 24


class FollowUpRecords(TypedDict):
    """The removals since the approval."""

    installation_id: Rows
    serial: Rows
    registration: Rows
    outcome: Rows
    time: Floats


class FollowUpInputs(ServiceInputs):
    """Days are ordinals."""

    # The id of the approved policy.
    recommendation: int
    promise: Promise
    # The approver changed the proposed figure, under a release that kept the proposal's promise.
    amended: bool
    unit: str
    # From the approval to the end of the records, and all units' usage since the approval by each of those days.
    days: Floats
    usage: Floats
    # The day of each failure, and of each planned removal.
    failures: Floats
    planned: Floats
    # The numbers of removals that are not counted: those that caught up with the policy, and those of unknown age.
    backlog: int
    unknown: int
    records: FollowUpRecords


def _rule_with_promise(part: Part) -> PolicyRule | None:
    """Return the latest of the rules in force that made a promise. It was made with the earlier ones in view."""
    rules = sorted(PartPolicy.of(part).in_force, key=lambda rule: rule.decided_at, reverse=True)
    return next((rule for rule in rules if rule.recommendation and "promise" in rule.recommendation.detail), None)


def policy_with_promise(part: Part) -> Recommendation | None:
    rule = _rule_with_promise(part)
    return rule.recommendation if rule else None


def from_records(part: Part, parameters: Parameters) -> FollowUpInputs:
    rule = _rule_with_promise(part)
    if not (rule and (policy := rule.recommendation)):
        raise InputError("This part has no approved policy that promised a rate of failure and a cost.")
    assert policy.decided_at
    # Nobody could follow the rule before it was decided, whatever date it was given.
    approval_day = max(rule.effective_on or date.min, timezone.localdate(policy.decided_at)).toordinal()
    history = service_history(part, unit=part.life_unit)
    last_day = max(history.as_of.toordinal(), approval_day)
    days = np.unique(np.linspace(approval_day, last_day, STEPS + 1).round())

    stays = history.observed
    # A row for each day, and a column for each installation.
    usage = np.array([usage_by(stays, history.unit, np.full(len(stays.ended), day), history.flying) for day in days])
    # Usage and removals must come from the same installations.
    usage_known = ~np.isnan(usage).any(axis=0)
    removed_since = stays.removed_day > approval_day
    countable = removed_since & usage_known

    planned = countable & stays.ended_on_schedule
    installed_since = stays.installed_day > approval_day
    is_phased = np.isin(stays.installation_id, [int(pk) for pk in rule.phase_in])
    backlog = planned & ~installed_since & ((stays.removed_day <= approval_day + BACKLOG_DAYS) | is_phased)
    return {
        "recommendation": policy.pk,
        "promise": policy.detail["promise"],
        "amended": policy.amended and "as_proposed" not in policy.detail,
        "unit": history.unit,
        "days": days,
        "usage": (usage - usage[0])[:, usage_known].sum(axis=1),
        "failures": stays.removed_day[countable & stays.failed],
        "planned": stays.removed_day[planned & ~backlog],
        "backlog": int(backlog.sum()),
        "unknown": int((removed_since & ~usage_known).sum()),
        "records": {
            "installation_id": stays.installation_id[removed_since],
            "serial": stays.serial[removed_since],
            "registration": stays.registration[removed_since],
            "outcome": stays.outcome[removed_since],
            "time": stays.time[removed_since],
        },
        **service_inputs(history),
    }
