"""What takes a part's units off before they fail: its limits, and its approved policy."""

from dataclasses import replace

import numpy as np

from analytics.history.limits import earliest_limit, usage_left
from analytics.history.service import ServiceHistory
from planning.due.items import planned_removals
from planning.forecast.ages import FEWEST_TO_FIT, RemovalPolicy
from planning.models import Recommendation
from planning.review.kinds import kind_of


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
    history: ServiceHistory, approved: Recommendation | None, *, interval: float | None = None, soft_time: bool = True
) -> RemovalPolicy:
    """`approved` is the part's policy in force, unless that is simply its interval. `interval` tries another."""
    if not limits_can_apply(history):
        return RemovalPolicy()
    part = history.part
    policy = RemovalPolicy(
        limit=min(interval or part.interval or np.inf, earliest_limit(part, history) or np.inf),
        planned_remaining=_left_by_installation(history),
        soft=soft_time and not (interval or part.interval),
        is_trial=bool(interval) and interval != part.interval,
    )
    if interval or approved is None:
        return policy
    policy = replace(
        policy,
        soft=False,
        on_condition=True,
        planned_remaining=policy.planned_remaining | planned_removals(part, history),
    )
    lives, failed = kind_of(approved).renewals(approved)
    if len(lives) < FEWEST_TO_FIT:
        return policy
    return replace(policy, renewal_lives=np.asarray(lives, dtype=float), renewal_failed=np.asarray(failed, dtype=bool))
