"""What takes a part's units off before they fail: its limits, and its approved policy."""

from dataclasses import replace
from functools import reduce
from math import isfinite

import numpy as np

from analytics.history.limits import earliest_limit, installed_standings, usage_left
from analytics.history.service import ServiceHistory
from fleet.models import Limit
from fleet.records.limits import limits_of
from planning.due.items import planned_removals
from planning.forecast.ages import FEWEST_TO_FIT, RemovalPolicy
from planning.models.rules import PolicyRule
from planning.review.kinds import kind_of
from planning.rules.policy import PartPolicy


def limits_can_apply(history: ServiceHistory, interval: float | None = None) -> bool:
    """False if the part has a limit, but its ages are known only in another unit."""
    part = history.part
    return history.unit == part.life_unit or not (interval or part.interval or part.mandatory_limit)


def _by_installation(history: ServiceHistory, by_unit: dict[int, float]) -> dict[int, float]:
    stays = history.columns
    installed = zip(
        *(stays[name][~stays["ended"]].tolist() for name in ("installation_id", "component_id")), strict=True
    )
    return {stay: by_unit[unit] for stay, unit in installed if unit in by_unit} if by_unit else {}


def _days_left(history: ServiceHistory) -> dict[int, float]:
    """By component id: until a calendar limit takes the unit off. A part that is kept in days needs no such figure."""
    found: dict[int, float] = {}
    for pk, own in installed_standings(history).items() if history.unit != "days" else ():
        days = [one.due_day for one in own if one.unit == "days" and one.limit.action != Limit.Action.INSPECT]
        if known := list(filter(isfinite, days)):
            found[pk] = min(known) - history.as_of.toordinal()
    return found


def removal_policy(
    history: ServiceHistory, policy: PartPolicy, *, interval: float | None = None, soft_time: bool = True
) -> RemovalPolicy:
    """`interval` tries another in place of the policy."""
    if not limits_can_apply(history):
        return RemovalPolicy()
    part = history.part
    # The units that are fitted from now on live mostly under the rules that are coming.
    later = reduce(PartPolicy.under, (rule for rule in policy.coming if not policy.recounts(rule)), policy)
    hard_time = interval or later.interval or np.inf
    days_left = _days_left(history)
    caps = [limit.in_unit("days") for limit in limits_of(part) if limit.caps_the_life_of(part)] if days_left else []
    removal = RemovalPolicy(
        limit=min(hard_time, earliest_limit(part, history) or np.inf),
        # A unit that came used meets its limit at another age than a renewed one.
        planned_remaining=_by_installation(history, usage_left(history, calendar=not days_left)),
        days_remaining=_by_installation(history, days_left),
        calendar_limit=min(caps, default=np.inf),
        usage_limit=min(hard_time, earliest_limit(part, history, calendar=False) or np.inf),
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
