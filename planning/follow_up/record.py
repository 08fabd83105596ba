"""What the follow-up of a part's earlier advice means for the next."""

from typing import TypedDict

import numpy as np

from analytics.history.service import ServiceHistory
from planning.follow_up.outcome import Followed, fall_in_failures, followed, outcome_of
from planning.follow_up.periods import periods_of
from planning.rules.policy import PartPolicy


class PromiseRecord(TypedDict):
    # The number of promises in a row, up to the latest, that were broken.
    broken: int
    # The day since which far fewer units have failed than was promised, if there is one.
    exceeded_since: float | None


def record_of(history: ServiceHistory, policy: PartPolicy, failure_share: float | None) -> PromiseRecord:
    flown = [followed(period) for period in periods_of(history, policy, failure_share) if period.usage[-1] > 0]
    broken = 0
    while broken < len(flown) and outcome_of(flown[-1 - broken]) == "broken":
        broken += 1
    # A promise with no bounds came from a typed life. If that is exceeded, the life need not have changed.
    fitted = [policy for policy in flown if policy["promise"].get("failure_rate_high")]
    return {"broken": broken, "exceeded_since": _exceeded_since(fitted)}


def _exceeded_since(policies: list[Followed]) -> float | None:
    """The evidence adds up over changes of policy. After a signal, only a later promise can give another."""
    if not policies or not (fall := fall_in_failures(policies)).signals.any():
        return None
    step = int(fall.signals.argmax())
    first_days = np.concatenate([policy["days"][:-1] for policy in policies])
    later = [policy for policy in policies if policy["days"][0] > first_days[step]]
    return _exceeded_since(later) or float(first_days[fall.began[step]])
