"""What falls due on each installed unit, under its part's approved policy and mandatory limits."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet

from analytics.derived.dependencies import HISTORY
from analytics.derived.versions import Dependency
from analytics.history.limits import installed_standings
from analytics.history.lives import first_stays
from analytics.history.service import PartsRead, ServiceHistory, service_history
from analytics.history.usage import flying_now
from analytics.models.monitoring import Monitor
from analytics.monitoring.dependencies import refresh_stale, versions_of_predictions
from fleet.common.wording import quantity
from fleet.models import Limit, Part, Repair
from fleet.records.flying_log import AircraftUsage
from fleet.records.stays import first_known
from fleet.records.supersession import successors
from fleet.records.unit_ages import FRESH_DAYS
from planning import review
from planning.due import choice
from planning.due.changes import DueDigest
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.models.rules import PolicyRule
from planning.review.dependencies import DECISIONS, approvals_by_part
from planning.review.due_reasons import Cause, DueReason, InstalledUnit, InstalledUnits
from planning.review.enactment import begin_due_rules
from planning.review.kinds import kind_of, standing_reasons
from planning.rules.policy import PartPolicy


def _installed_units(history: ServiceHistory) -> InstalledUnits:
    """Every unit that the records show as installed, whatever the service history makes of it."""
    stays = history.columns
    # Exports write zero for an age that nobody knows, and such a unit must not look young.
    ageless = (stays.time == stays.start) & (stays.days > FRESH_DAYS)
    ages = np.where(ageless, np.nan, stays.time)
    rates = first_known(history.flying.daily_rate(history.unit, stays.aircraft_id), stays.daily_usage)
    life_ids = first_stays(stays)
    return {
        int(stays.component_id[row]): InstalledUnit(
            installation_id=int(stays.installation_id[row]),
            aircraft_id=None if np.isnan(stays.aircraft_id[row]) else int(stays.aircraft_id[row]),
            life=int(life_ids[row]),
            age=float(ages[row]),
            day=float(stays.end_day[row]),
            daily_usage=float(rates[row]),
            presumed_removed=bool(stays.presumed[row]),
            outlook=AircraftUsage.of(history.flying, history.unit, stays.aircraft_id[row]).outlook,
        )
        for row in np.flatnonzero(flying_now(stays)).tolist()
    }


def _reasons_under(rule: PolicyRule, units: InstalledUnits) -> Iterator[DueReason]:
    approved = rule.recommendation
    reasons = list(kind_of(approved).due_reasons([approved], units)) if approved else []
    if rule.slot == PolicyRule.Slot.INTERVAL and rule.value:
        why = f"Interval of {quantity(rule.value, rule.unit)}."
        reasons += (DueReason(pk, Cause.INTERVAL, why, rule.value, recommendation=approved) for pk in units)
    for reason in reasons:
        if unit := units.get(reason.component_id):
            waits_until = rule.not_before(unit.installation_id)
            yield replace(reason, not_before=waits_until.toordinal()) if waits_until else reason


def _due_reasons(policy: PartPolicy, approved: list[Recommendation], units: InstalledUnits) -> list[DueReason]:
    """In order of precedence where two fall on one day: the rules in force, and then advice on single units."""
    reasons = []
    for rule in policy.in_force:
        last_day = (policy.last_day_of(rule) or date.max).toordinal()
        reasons += [one for one in _reasons_under(rule, units) if not units[one.component_id].due_day(one) >= last_day]
    for rule in (*policy.in_force, *policy.coming):
        # A unit that waits for its turn in a phase-in must still come off by the interval that it flew under before.
        waiting = {pk: unit for pk, unit in units.items() if str(unit.installation_id) in rule.phase_in}
        reasons += (one for former in policy.intervals_before(rule) for one in _reasons_under(former, waiting))
    for advice in review.advice_kinds().values() if approved else ():
        if not advice.is_policy and (own := [one for one in approved if one.kind == advice.name]):
            reasons += advice.due_reasons(own, units)
    return standing_reasons(reasons)


def _coming_reasons(policy: PartPolicy, usual: ServiceHistory, units: InstalledUnits) -> Iterator[DueReason]:
    for rule in policy.coming:
        own = _installed_units(usual.in_unit(rule.unit)) if policy.recounts(rule) else units
        for reason in _reasons_under(rule, own):
            # A rule that has not begun asks nobody for a missing reading.
            if not np.isnan(due_day := own[reason.component_id].due_day(reason)):
                yield reason if own is units else replace(reason, age=np.nan, day=due_day)


def _scrapping_days(parts: PartsRead) -> dict[int, Any]:
    scrappings = Repair.objects.filter(component__part__in=parts.ids, action=Repair.Action.SCRAP)
    return dict(scrappings.values_list("component", "repaired_on"))


def due_items(usual: ServiceHistory, policy: PartPolicy | None = None) -> list[DueItem]:
    """Return the first thing that falls due on each unit, under the part's own policy or under another."""
    policy = policy or PartPolicy.of_history(usual)
    part = policy.part
    approved = usual.companions.shared(approvals_by_part).get(part.pk, [])
    scrapped = usual.companions.shared(_scrapping_days)
    history = usual.in_unit(part.life_unit)
    units = _installed_units(history)
    deadlines = defaultdict(list)
    for pk in scrapped.keys() & units.keys():
        deadlines[pk].append(choice.of_scrapping(scrapped[pk], part, units[pk]))
    # A presumption never takes a unit off the list for a mandatory limit.
    for pk, standings in installed_standings(history).items():
        deadlines[pk] += map(choice.of_limit, standings)
    for reason in (*_due_reasons(policy, approved, units), *_coming_reasons(policy, usual, units)):
        if (unit := units.get(reason.component_id)) and not unit.presumed_removed:
            deadlines[reason.component_id].append(choice.of_reason(reason, part, unit))
    items = [choice.first_due(part, unit, deadlines[pk]) for pk, unit in units.items() if pk in deadlines]
    return _naming_carriers(items, history)


def _naming_carriers(items: list[DueItem], history: ServiceHistory) -> list[DueItem]:
    """A part inside an engine cannot be reached until the engine has come off."""
    stays = history.columns
    held = np.flatnonzero(~stays.ended & (stays.carrier != ""))
    carriers = dict(zip(stays.installation_id[held].tolist(), stays.carrier[held], strict=True))
    for item in items if carriers else ():
        if (carrier := carriers.get(item.pk)) and item.action != Limit.Action.INSPECT:
            item.why += f" {carrier} must come off for it."
    return items


def planned_removals(
    part: Part, history: ServiceHistory | None = None, policy: PartPolicy | None = None
) -> dict[int, float]:
    """For each stay, the usage left until its unit is to come off."""
    history = (history or service_history(part)).in_unit(part.life_unit)
    units = {unit.installation_id: unit for unit in _installed_units(history).values()}
    planned = {}
    for item in due_items(history, policy):
        unit = units[item.pk]
        if item.action not in ("repair", Limit.Action.INSPECT) and item.due_on:
            by_date = (item.due_on.toordinal() - unit.day) * unit.daily_usage
            planned[item.pk] = by_date if item.left is None or item.unit != part.life_unit else item.left
    return planned


def _monitors_of_policies() -> QuerySet[Monitor]:
    """Only a policy that is more than an interval can rest on predictions."""
    return Monitor.objects.filter(
        part__in=Recommendation.objects.filter(in_force=True).exclude(kind="interval").values("part")
    )


def _anything_can_fall_due() -> Q:
    approved = Recommendation.objects.filter(status=Recommendation.Status.APPROVED)
    scrapped = Repair.objects.filter(action=Repair.Action.SCRAP)
    limited = Q(interval__gt=0) | Q(mandatory_limit__gt=0) | Q(pk__in=Limit.objects.values("part"))
    limited |= Q(pk__in=set(successors().values()))
    return limited | Q(pk__in=approved.values("part")) | Q(pk__in=scrapped.values("component__part"))


PREDICTIONS = Dependency(
    "predictions",
    "its sensor model's predictions",
    lambda versions: versions_of_predictions(_monitors_of_policies(), versions),
    settle=lambda: refresh_stale(_monitors_of_policies(), wait=True),
)
DIGEST = DueDigest(
    "due list",
    Part,
    DueItem,
    due_items,
    prepare=begin_due_rules,
    only_when=_anything_can_fall_due,
    plain_rows=True,
    reads=(*HISTORY, *DECISIONS, PREDICTIONS),
    order=0,
)
