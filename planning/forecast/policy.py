"""What takes a part's units off before they fail: its limits, and its approved policy."""

from dataclasses import replace
from functools import reduce

import numpy as np

from analytics.history.limits import earliest_limit, usage_left
from analytics.history.service import ServiceHistory
from planning.due.items import planned_removals
from planning.forecast.ages import FEWEST_TO_FIT, RemovalPolicy
from planning.models.rules import PolicyRule
from planning.review.kinds import kind_of
from planning.rules.policy import PartPolicy


def limits_can_apply(history: ServiceHistory, interval: float | None = None) -> bool:
    """False if the part has a limit, but its ages are known only in another unit."""
    part = history.part
    return history.unit == part.life_unit or not (interval or part.interval or part.mandatory_limit)


def _left_by_installation(history: ServiceHistory) -> dict[int, float]:
    """A unit that came used, or that a calendar limit holds, meets its limit at another age than a renewed one."""
    if not (left := usage_left(history)):
        return {}
    stays = history.columns
    installed = zip(
        *(stays[name][~stays["ended"]].tolist() for name in ("installation_id", "component_id")), strict=True
    )
    return {stay: left[unit] for stay, unit in installed if unit in left}


def removal_policy(
    history: ServiceHistory, policy: PartPolicy, *, interval: float | None = None, soft_time: bool = True
) -> RemovalPolicy:
    """`interval` tries another in place of the policy."""
    if not limits_can_apply(history):
        return RemovalPolicy()
    part = history.part
    # The units that are fitted from now on live mostly under the rules that are coming.
    later = reduce(PartPolicy.under, (rule for rule in policy.coming if not policy.recounts(rule)), policy)
    removal = RemovalPolicy(
        limit=min(interval or later.interval or np.inf, earliest_limit(part, history) or np.inf),
        planned_remaining=_left_by_installation(history),
        soft=soft_time and not (interval or later.interval),
        is_trial=bool(interval) and interval != policy.interval,
        is_changing=not interval and any(_is_taking_hold(rule, history) for rule in (*policy.in_force, *policy.coming)),
    )
    approved = later.beyond_interval
    if interval or not (approved or removal.is_changing):
        return removal
    removal = replace(removal, planned_remaining=removal.planned_remaining | planned_removals(part, history, policy))
    if approved is None:
        return removal
    removal = replace(removal, soft=False, on_condition=True)
    lives, failed = kind_of(approved).renewals(approved)
    if len(lives) < FEWEST_TO_FIT:
        return removal
    return replace(removal, renewal_lives=np.asarray(lives, dtype=float), renewal_failed=np.asarray(failed, dtype=bool))


def _is_taking_hold(rule: PolicyRule, history: ServiceHistory) -> bool:
    return max([str(rule.effective_on or ""), *rule.phase_in.values()]) > history.as_of.isoformat()
