"""What a part's approved policy promised, and the usage and removals since it took effect."""

from typing import NotRequired, TypedDict

from analytics.common.parameters import Parameters
from analytics.history.service import ServiceHistory, service_history
from analytics.history.summary import ServiceInputs, service_inputs
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.models import Part
from planning.follow_up.ledger import Decision, decision_of
from planning.follow_up.outcome import Followed, followed
from planning.follow_up.periods import periods_of, rules_with_promise
from planning.models import Recommendation
from planning.rules.policy import PartPolicy


class FollowUpRecords(TypedDict):
    """The removals since the approval."""

    installation_id: Rows
    serial: Rows
    registration: Rows
    outcome: Rows
    time: Floats


class FollowUpInputs(Followed, ServiceInputs):
    """It is about the latest policy that made a promise."""

    # The id of its approval.
    recommendation: int
    # The approver changed the proposed figure, under a release that kept the proposal's promise.
    amended: bool
    unit: str
    # The numbers of removals that are not counted: those that caught up with the policy, and those of unknown age.
    backlog: int
    unknown: int
    records: FollowUpRecords
    # Runs of releases before 0.3.0 have none of these. The decisions are all of the part's that can be priced.
    has_ended: NotRequired[bool]
    decisions: NotRequired[list[Decision]]
    unpriced: NotRequired[int]


def policy_with_promise(part: Part) -> Recommendation | None:
    """Return the approval of the latest rule that made a promise, even if that rule has ended."""
    rules = rules_with_promise(PartPolicy.of(part))
    return rules[-1].recommendation if rules else None


def from_records(part: Part, parameters: Parameters) -> FollowUpInputs:
    return from_history(service_history(part), parameters)


def from_history(history: ServiceHistory, parameters: Parameters) -> FollowUpInputs:
    periods = periods_of(history, PartPolicy.of_history(history), history.part.failure_share)
    if not periods:
        raise InputError("This part has no approved policy that promised a rate of failure and a cost.")
    latest = periods[-1]
    decisions = [decision_of(period) for period in periods if period.usage[-1] > 0]
    removed = latest.stays.take(latest.removed)
    return {
        **followed(latest),
        "recommendation": latest.approval.pk,
        "amended": latest.approval.amended and "as_proposed" not in latest.approval.detail,
        "unit": latest.unit,
        "backlog": int(latest.backlog.sum()),
        "unknown": int(latest.unknown.sum()),
        "has_ended": bool(latest.rule.ended_at),
        "decisions": list(filter(None, decisions)),
        "unpriced": decisions.count(None),
        "records": {
            "installation_id": removed.installation_id,
            "serial": removed.serial,
            "registration": removed.registration,
            "outcome": removed.outcome,
            "time": removed.time,
        },
        **service_inputs(history),
    }
