"""What each decision has cost, against what the policy before it would have cost for the same flying."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple, TypedDict

import numpy as np

from analytics.methods.life.bounds import normal_score
from fleet.records.rules import day
from planning.follow_up.outcome import Followed, followed, running_totals
from planning.follow_up.periods import PolicyPeriod

CONFIDENCE = 0.9
# The root of a Poisson count has a standard deviation of one half, so this is one and a half of those.
PARTED = 0.75


class PolicyBefore(TypedDict):
    """The policy that a decision replaced, as the evidence of that decision priced it, for each unit of life."""

    cost_rate: float
    # How far its true cost rate may be below that, and above.
    cost_rate_margins: list[float]
    failure_rate: float


class Decision(Followed):
    recommendation: int
    rule: str
    # The number of units that came off only to catch up with it.
    backlog: int
    before: PolicyBefore


class LedgerRow(TypedDict):
    recommendation: int
    rule: str
    first_day: date
    last_day: date
    # The same, in words.
    period: str
    # With the units that came off to catch up.
    cost: float
    cost_before: float
    saved: float
    saved_bounds: list[float]


class Savings(NamedTuple):
    saved: float
    bounds: list[float]
    # The number of decisions that are left out, because their advice gave no sum of money.
    unpriced: int = 0

    @classmethod
    def total(cls, each: Iterable["Savings"]) -> "Savings | None":
        """Bounds are added as they are. One method priced them all, so their errors need not cancel."""
        if not (figures := [(one.saved, *one.bounds, one.unpriced) for one in each]):
            return None
        saved, low, high, unpriced = np.sum(figures, axis=0).tolist()
        return cls(saved, [low, high], int(unpriced))


def decision_of(period: PolicyPeriod) -> Decision | None:
    """None for advice that gave no sum of money."""
    approval = period.approval
    promise = period.promise
    if approval.yearly_saving is None:
        return None
    # Earlier releases kept the usage only in the run.
    usage = approval.detail.get("yearly_usage") or (approval.run.result or {}).get("service", {}).get("yearly_usage")
    if not usage:
        return None
    saving = approval.yearly_saving
    saving_margins = np.abs(
        np.subtract([approval.yearly_saving_low or 0, approval.yearly_saving_high or 2 * saving], saving)
    )
    own_margin = (promise.get("cost_rate_high") or promise["cost_rate"]) - promise["cost_rate"]
    before: PolicyBefore = {
        "cost_rate": promise["cost_rate"] + saving / usage,
        "cost_rate_margins": np.hypot(saving_margins / usage, own_margin).tolist(),
        "failure_rate": max(promise["failure_rate"] + (approval.failures_avoided or 0) / usage, 0),
    }
    backlog = int(period.backlog.sum())
    return {
        **followed(period),
        "recommendation": approval.pk,
        "rule": str(period.rule),
        "backlog": backlog,
        "before": before,
    }


def ledger_row(decision: Decision) -> LedgerRow:
    promise = decision["promise"]
    before = decision["before"]
    usage = decision["usage"][-1]
    course = running_totals(decision)
    cost = course["cost"][-1] + promise["preventive_cost"] * decision["backlog"]

    # If results have parted from the promise, the life has changed, and the policy before would have felt that too.
    # Its failures would have changed by some factor between one and that which was seen. The middle is taken.
    seen, promised = course["failures"][-1] + 0.5, course["promised_failures"][-1] + 0.5
    change = seen / promised if abs(np.sqrt(seen) - np.sqrt(promised)) > PARTED else 1.0
    failures = before["failure_rate"] * usage * np.array([min(change, 1), np.sqrt(change), max(change, 1)])
    # Nobody knows how lucky that policy would have been. Its failures are taken as Poisson.
    luck = normal_score(CONFIDENCE) * promise["corrective_cost"] * np.sqrt(failures[1] + course["failures"][-1] + 1)
    below, above = np.hypot(usage * np.array(before["cost_rate_margins"]), luck)
    costs = usage * before["cost_rate"] + promise["corrective_cost"] * (failures - before["failure_rate"] * usage)
    least, likely, most = np.maximum(costs + np.array([-below, 0, above]), 0).tolist()
    return {
        "recommendation": decision["recommendation"],
        "rule": decision["rule"],
        "first_day": course["dates"][0],
        "last_day": course["dates"][-1],
        "period": f"{day(course['dates'][0])} to {day(course['dates'][-1])}",
        "cost": cost,
        "cost_before": likely,
        "saved": likely - cost,
        "saved_bounds": [least - cost, most - cost],
    }
