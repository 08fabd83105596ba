"""What falls due on each installed unit, under its part's approved policy and mandatory limit."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Exists, OuterRef, Q

from analytics.common.digests import Digest
from analytics.history.coverage import fleet_coverage
from analytics.history.lives import first_stays
from analytics.history.observed import FRESH_DAYS
from analytics.history.service import service_history
from analytics.history.usage import flying_now
from analytics.models.monitoring import Monitor, Prediction
from fleet.common.wording import quantity
from fleet.models import Part
from fleet.records.stays import first_known
from planning import review
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.review.due_reasons import Cause, DueReason, InstalledUnit, InstalledUnits
from planning.review.kinds import standing_reasons


def _installed_units(part: Part) -> InstalledUnits:
    """Every unit that the records show as installed, whatever the service history makes of it."""
    history = service_history(part, unit=part.life_unit)
    stays = history.columns
    # Exports write zero for an age that nobody knows, and such a unit must not look young.
    ageless = (stays["time"] == stays["start"]) & (stays["days"] > FRESH_DAYS)
    ages = np.where(ageless, np.nan, stays["time"])
    stated_ages = np.where(ageless, np.nan, np.fmax(stays["time_as_stated"], ages))
    # What falls due soon does so at the present season's rate.
    rates = first_known(history.flying.daily_rate(part.life_unit, stays["aircraft_id"]), stays["daily_usage"])
    life_ids = first_stays(stays)
    return {
        int(stays["component_id"][row]): InstalledUnit(
            installation_id=int(stays["installation_id"][row]),
            aircraft_id=None if np.isnan(stays["aircraft_id"][row]) else int(stays["aircraft_id"][row]),
            life=int(life_ids[row]),
            age=float(ages[row]),
            day=float(stays["end_day"][row]),
            daily_usage=float(rates[row]),
            stated_age=float(stated_ages[row]),
            presumed_removed=bool(stays["presumed"][row]),
        )
        for row in np.flatnonzero(flying_now(stays)).tolist()
    }


def _by_age(part: Part, policy: Recommendation | None, units: InstalledUnits) -> Iterator[DueReason]:
    limits = (
        (Cause.LIMIT, "Mandatory limit", part.mandatory_limit, None),
        (Cause.INTERVAL, "Interval", part.interval, policy),
    )
    for cause, name, age, source in limits:
        if age:
            why = f"{name} of {quantity(age, part.life_unit)}."
            yield from (DueReason(pk, cause, why, age, recommendation=source) for pk in units)


def _due_reasons(part: Part, approved: list[Recommendation], units: InstalledUnits) -> Iterator[DueReason]:
    """In order of precedence where two fall on one day: limits, the policy in force, advice on single units."""
    policy = review.policies_in_force().filter(part=part).first()
    yield from _by_age(part, policy, units)
    kinds = review.advice_kinds()
    if policy:
        yield from kinds[policy.kind].due_reasons([policy], units)
    for advice in kinds.values():
        if not advice.is_policy and (own := [one for one in approved if one.kind == advice.name]):
            yield from advice.due_reasons(own, units)


def _explained(reason: DueReason, unit: InstalledUnit) -> str:
    sentences = [reason.why]
    if not np.isnan(reason.age) and np.isnan(unit.due_day(reason)):
        sentences.append(f"{'Its age' if np.isnan(unit.age_for(reason)) else 'How much it flies'} is unknown.")
    elif reason.cause == Cause.LIMIT and not unit.age >= unit.stated_age:
        sentences.append("Its stated age is doubted, but counts here until it is corrected.")
    if unit.presumed_removed:
        sentences.append("It has probably come off already. If so, log that removal.")
    return " ".join(sentences)


def _as_date(ordinal: float) -> date | None:
    return None if np.isnan(ordinal) else date.fromordinal(int(ordinal))


def _first_due(part: Part, unit: InstalledUnit, reasons: list[DueReason]) -> DueItem:
    first, *others = sorted(reasons, key=lambda reason: np.nan_to_num(unit.due_day(reason), nan=np.inf))
    # What cannot be dated might come sooner, so it is never hidden behind what can.
    undated = [_explained(reason, unit) for reason in others if np.isnan(unit.due_day(reason))]
    left = unit.left_until(first)
    return DueItem(
        installation_id=unit.installation_id,
        part=part,
        aircraft_id=unit.aircraft_id,
        due_on=_as_date(unit.due_day(first)),
        left=None if np.isnan(left) else left,
        unit=part.life_unit,
        as_of=_as_date(unit.day),
        cause=first.cause,
        action=first.action,
        why=" Also: ".join([_explained(first, unit), *undated]),
        recommendation=first.recommendation,
    )


def _due_items(part: Part) -> list[DueItem]:
    approved = list(part.recommendations.filter(status=Recommendation.Status.APPROVED))
    if not (approved or part.interval or part.mandatory_limit):
        return []
    units = _installed_units(part)
    reasons = defaultdict(list)
    for reason in _due_reasons(part, approved, units):
        unit = units.get(reason.component_id)
        # A presumption never takes a unit off the list for a mandatory limit.
        if unit and (reason.cause == Cause.LIMIT or not unit.presumed_removed):
            reasons[reason.component_id].append(reason)
    return [_first_due(part, unit, standing_reasons(reasons[pk])) for pk, unit in units.items() if pk in reasons]


def planned_removals(part: Part) -> dict[int, float]:
    """For each stay, the usage left until its unit is to come off."""
    units = {unit.installation_id: unit for unit in _installed_units(part).values()}
    planned = {}
    for item in _due_items(part):
        unit = units[item.pk]
        if item.action == "replace" and item.due_on:
            by_date = (item.due_on.toordinal() - unit.day) * unit.daily_usage
            planned[item.pk] = by_date if item.left is None else item.left
    return planned


def _decisions_or_predictions_changed() -> Q:
    since: dict[str, Any] = {"updated_at__gt": OuterRef("read_at")}
    return (
        Q(Exists(Recommendation.objects.filter(part=OuterRef("pk"), status=Recommendation.Status.APPROVED, **since)))
        | Q(Exists(Prediction.objects.filter(monitor__part=OuterRef("pk"), **since)))
        | Q(Exists(Monitor.objects.filter(part=OuterRef("pk"), retired_at__gt=OuterRef("read_at"))))
    )


DIGEST = Digest("due list", Part, DueItem, _due_items, _decisions_or_predictions_changed, fleet_coverage)
