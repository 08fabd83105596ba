"""Puts advice by age into effect when it is approved."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError

from analytics.history.limits import LIMIT_DRIFT, earliest_limit
from fleet import verbs
from fleet.common.wording import quantity
from fleet.models import Aircraft
from fleet.storage.ledger import Actor
from fleet.verbs.stays import errors_at
from planning.intervals.inputs import BY_GROUP, GroupIntervals, interval_of
from planning.intervals.proposal import INTERVAL, promise
from planning.intervals.what_if import amended, what_if
from planning.models import Recommendation
from planning.models.rules import ON_CONDITION, PolicyRule
from planning.review.due_reasons import Cause, DueReason, InstalledUnits
from planning.review.kinds import Advice


def check_life_unit(recommendation: Recommendation, actor: Actor) -> None:
    part = recommendation.part
    unit = recommendation.detail.get("current_unit", recommendation.unit)
    if part.life_unit != unit:
        raise ValidationError(f"The part now counts its life in {part.life_unit}, not {unit}. Analyse it again.")


def _check_limits(recommendation: Recommendation) -> None:
    """The part's own rules know only the limits that are in its life unit."""
    part = recommendation.part
    if recommendation.unit != part.life_unit or not part.limits.exists():
        return
    limit = earliest_limit(part) or np.inf
    if (recommendation.approved_value or 0) > limit / LIMIT_DRIFT:
        reached = quantity(limit, part.life_unit, 3)
        raise ValidationError({"value": f"Units reach a mandatory limit sooner, at about {reached}."})


def apply(recommendation: Recommendation, actor: Actor) -> None:
    check_life_unit(recommendation, actor)
    _check_limits(recommendation)
    changes: dict[str, Any] = {"interval": recommendation.approved_value}
    recounts = recommendation.unit != recommendation.part.life_unit
    if recounts:
        changes["life_unit"] = recommendation.unit
    reason = f"Recommendation {recommendation.pk} approved. {recommendation.reason}".strip()
    # The part's own rules hold the interval within its mandatory limit, and refuse to leave a figure in the old unit.
    with errors_at({"interval": "value"}):
        verbs.correct(recommendation.part, changes, reason, actor, outdates=recounts)


def due_by_group(approved: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    (policy,) = approved
    groups: GroupIntervals = policy.detail["group_intervals"]
    names = dict(Aircraft.objects.values_list("pk", groups["by"]))
    for pk, unit in units.items():
        name = names.get(unit.aircraft_id, "")
        interval = interval_of(groups, name)
        if interval and policy.unit != policy.part.life_unit:
            why = f"Its interval is in {policy.unit}, but the part now counts {policy.part.life_unit}."
            yield DueReason(pk, Cause.INTERVAL, why, recommendation=policy)
        elif interval:
            why = f"Interval of {quantity(interval, policy.unit)}{f' for {name}' if name else ''}."
            yield DueReason(pk, Cause.INTERVAL, why, interval, recommendation=policy)


advice = (
    Advice(
        INTERVAL,
        "Replacement interval",
        apply,
        amendable=True,
        is_policy=True,
        promise=promise,
        without_value=ON_CONDITION,
        sets_interval=True,
        what_if=what_if,
        amend=amended,
    ),
    Advice(
        BY_GROUP,
        "Intervals by operator or type",
        check_life_unit,
        is_policy=True,
        due_reasons=due_by_group,
        rule_slot=PolicyRule.Slot.GROUPS,
    ),
)
