"""What a result by age proposes: an interval, an interval for each group, or a trial."""

import numpy as np

from fleet.common.wording import quantity
from planning.intervals.groups import group_rule
from planning.intervals.inputs import BY_GROUP, TRIAL
from planning.intervals.results import IntervalResult
from planning.review.kinds import Promise
from planning.review.proposals import Proposal

INTERVAL = "interval"
KINDS = (INTERVAL, BY_GROUP, TRIAL)


def proposal_of(result: IntervalResult) -> Proposal | None:
    change = result["change"]
    unit = result["unit"]
    value = result["advised_interval"]
    proposal: Proposal = {
        "kind": INTERVAL,
        "rule": f"Replace it at {quantity(value, unit)}" if value else "Leave it on condition",
        "unit": unit,
        "current_value": result["current_interval"],
        "value": value,
        "change": change,
        "detail": {},
    }
    if (by_group := result["by_group"]) and by_group["change"]["recommended"]:
        return {
            **proposal,
            "kind": BY_GROUP,
            "rule": group_rule(by_group, unit),
            "value": None,
            "change": by_group["change"],
            "detail": {"group_intervals": by_group["policy"], "promise": by_group["promise"]},
        }
    if (trial := result["trial"]) and trial["units_needed"]:
        rule = f"Fly a sample on to {quantity(trial['interval'], unit)} as a trial"
        return {
            **proposal,
            "kind": TRIAL,
            "rule": rule,
            "value": trial["interval"],
            "change": None,
            "detail": {"trial": trial},
        }
    if not (change and change["recommended"]):
        return None
    if promised := promise(result):
        proposal["detail"]["promise"] = promised
    if recount := result["recounted_from"]:
        proposal["rule"] += f", counting its life in {unit}"
        proposal["current_value"] = recount["current_interval"]
        proposal["detail"]["current_unit"] = recount["unit"]
    return proposal


def promise(result: IntervalResult) -> Promise | None:
    preventive = result["preventive_cost"]
    corrective = result["corrective_cost"]
    # A comparison of policies keeps its promise with the recommendation, and its result has no cost rate.
    cost_rate = result.get("cost_rate")
    if not (preventive and corrective and cost_rate):
        return None
    if not result["interval"]:
        return _promise_with_no_interval(result, preventive, corrective, cost_rate)

    # By the renewal-reward theorem, a long-run rate is the amount in one life over the mean length of a life.
    assert result["preventive_share"] is not None
    risk = 1 - result["preventive_share"]
    cost_of_a_life = preventive + (corrective - preventive) * risk
    failure_rate = risk * cost_rate / cost_of_a_life

    failure_rate_high = None
    cost_rate_high = None
    if result["risk_bounds"]:
        _, highest_risk = result["risk_bounds"]
        failure_rate_high = highest_risk * cost_rate / cost_of_a_life
        extra_cost = (corrective - preventive) * (failure_rate_high - failure_rate)
        cost_rate_high = cost_rate + extra_cost if failure_rate_high else 0.0
    return Promise(
        failure_rate=failure_rate,
        failure_rate_high=failure_rate_high,
        cost_rate=cost_rate,
        cost_rate_high=cost_rate_high,
        preventive_cost=preventive,
        corrective_cost=corrective,
    )


def _promise_with_no_interval(
    result: IntervalResult, preventive: float, corrective: float, cost_rate: float
) -> Promise | None:
    """Every life then ends in failure, unless a limit or a practice ends it. Then nothing is promised."""
    if result["mandatory_limit"] not in (None, np.inf) or result.get("scheduled_share") or not result["life"]:
        return None
    # A count of D failures gives a rate to within about 2/√D of itself.
    margin = 1 + 2 / np.sqrt(max(result["life"]["failures"], 1))
    return Promise(
        failure_rate=cost_rate / corrective,
        failure_rate_high=margin * cost_rate / corrective,
        cost_rate=cost_rate,
        cost_rate_high=margin * cost_rate,
        preventive_cost=preventive,
        corrective_cost=corrective,
    )
