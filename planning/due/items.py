"""What falls due on each installed unit, under its part's approved policy and mandatory limits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet
from django.utils import timezone

from analytics.derived.dependencies import HISTORY, TODAY
from analytics.derived.versions import Dependency, Versions
from analytics.history.limits import installed_standings
from analytics.history.lives import first_stays
from analytics.history.service import PartsRead, ServiceHistory, service_history
from analytics.history.usage import flying_now
from analytics.models.monitoring import Monitor
from analytics.monitoring.dependencies import refresh_stale, versions_of_predictions
from fleet.common.wording import quantity
from fleet.models import LifeUnit, Limit, Part, Repair
from fleet.records.flying_log import AircraftUsage
from fleet.records.outlook import PlannedPaces, steady_outlook
from fleet.records.rules import DAYS_IN
from fleet.records.stays import first_known
from fleet.records.supersession import later_parts, successors
from fleet.records.unit_ages import FRESH_DAYS
from planning import review
from planning.due import choice
from planning.due.changes import DueDigest
from planning.due.flying_plan import PLANNED_HOURS, paces_by_aircraft
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.models.rules import ON_CONDITION, PolicyRule
from planning.review.dependencies import DECISIONS, approvals_by_part
from planning.review.due_reasons import Cause, DueReason, InstalledUnit, InstalledUnits
from planning.review.enactment import begin_due_rules
from planning.review.kinds import kind_of, standing_reasons
from planning.rules.policy import PartPolicy, name_of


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


def _under_the_plan(units: InstalledUnits, life_unit: str, paces: Mapping[int, PlannedPaces]) -> InstalledUnits:
    planned = dict(units)
    for pk, unit in units.items() if life_unit != LifeUnit.DAYS else ():
        if plan := paces.get(unit.aircraft_id or 0):
            outlook = unit.outlook or steady_outlook(np.nan_to_num(unit.daily_usage))
            planned[pk] = replace(unit, outlook=outlook.under(plan))
    return planned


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


def _coming_reasons(
    policy: PartPolicy, usual: ServiceHistory, units: InstalledUnits, paces: Mapping[int, PlannedPaces]
) -> Iterator[DueReason]:
    for rule in policy.coming:
        own = units
        if policy.recounts(rule):
            own = _under_the_plan(_installed_units(usual.in_unit(rule.unit)), rule.unit, paces)
        for reason in _reasons_under(rule, own):
            # A rule that has not begun asks nobody for a missing reading.
            if not np.isnan(due_day := own[reason.component_id].due_day(reason)):
                yield reason if own is units else replace(reason, age=np.nan, day=due_day)


def _undated_reasons(policy: PartPolicy, ids: set[int]) -> Iterator[DueReason]:
    """Whatever a kind of advice leaves out, a unit that is under a policy is on the list."""
    if rules := [rule for rule in policy.in_force if str(rule) != ON_CONDITION]:
        why = f"Its policy gives it no date: {name_of(rules)}."
        for pk in ids:
            yield DueReason(pk, Cause.CONDITION, why, recommendation=rules[-1].recommendation, watched=True)


def _scrapping_days(parts: PartsRead) -> dict[int, Any]:
    scrappings = Repair.objects.filter(component__part__in=parts.ids, action=Repair.Action.SCRAP)
    return dict(scrappings.values_list("component", "repaired_on"))


def due_items(usual: ServiceHistory, policy: PartPolicy | None = None, *, as_recorded: bool = False) -> list[DueItem]:
    """Return the first thing that falls due on each unit, under the part's own policy or under another.

    With `as_recorded` neither today's date nor the flying plan counts, for a forecast that allows for those itself.
    """
    policy = policy or PartPolicy.of_history(usual)
    history, units, deadlines = deadlines_of(usual, policy, as_recorded=as_recorded)
    items = [choice.first_due(policy.part, unit, deadlines[pk]) for pk, unit in units.items() if pk in deadlines]
    return _naming_carriers(items, history)


def deadlines_of(
    usual: ServiceHistory, policy: PartPolicy, *, as_recorded: bool = False
) -> tuple[ServiceHistory, InstalledUnits, dict[int, list[choice.Deadline]]]:
    """Return the history in the part's life unit, its installed units, and by component id all that falls due."""
    today = np.nan if as_recorded else timezone.localdate().toordinal()
    paces = {} if as_recorded else usual.companions.shared(paces_by_aircraft)
    part = policy.part
    approved = usual.companions.shared(approvals_by_part).get(part.pk, [])
    scrapped = usual.companions.shared(_scrapping_days)
    history = usual.in_unit(part.life_unit)
    units = _under_the_plan(_installed_units(history), part.life_unit, paces)
    deadlines = defaultdict(list)
    for pk in scrapped.keys() & units.keys():
        deadlines[pk].append(choice.of_scrapping(scrapped[pk], part, units[pk]))
    # A presumption never takes a unit off the list for a mandatory limit.
    for pk, standings in installed_standings(history).items():
        plan = paces.get(units[pk].aircraft_id or 0, ())
        deadlines[pk] += (choice.of_limit(standing.looking_ahead(today, plan)) for standing in standings)
    # Nor does it under a policy, but there the policy's date must not hide a limit's.
    by_limits_alone = {pk for pk in deadlines if units[pk].presumed_removed}
    reasons = [*_due_reasons(policy, approved, units), *_coming_reasons(policy, usual, units, paces)]
    reasons += _undated_reasons(policy, units.keys() - deadlines.keys() - {one.component_id for one in reasons})
    for reason in reasons:
        if (unit := units.get(reason.component_id)) and reason.component_id not in by_limits_alone:
            deadlines[reason.component_id].append(choice.of_reason(reason, part, unit, today))
    return history, units, deadlines


def carriers_of(history: ServiceHistory) -> dict[int, str]:
    """Return, by the id of an installation, the name of the assembly that holds its unit."""
    stays = history.columns
    held = np.flatnonzero(~stays.ended & (stays.carrier != ""))
    return dict(zip(stays.installation_id[held].tolist(), stays.carrier[held], strict=True))


def _naming_carriers(items: list[DueItem], history: ServiceHistory) -> list[DueItem]:
    """A part inside an engine cannot be reached until the engine has come off."""
    carriers = carriers_of(history)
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
    for item in due_items(history, policy, as_recorded=True):
        unit = units[item.pk]
        if item.action not in ("repair", Limit.Action.INSPECT) and item.due_on and not item.presumed_removed:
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


def _today_by_part(versions: Versions) -> dict[int, str]:
    """Only the parts that count days are worked out again each day."""
    by_calendar = Q(life_unit=LifeUnit.DAYS) | Q(pk__in=Limit.objects.filter(unit__in=DAYS_IN).values("part"))
    part_ids = list(Part.objects.filter(by_calendar).values_list("pk", flat=True))
    # A part with no limit of its own keeps those of the P/N that it supersedes.
    links = successors()
    heirs = [later for pk in part_ids for later in later_parts(pk, links)]
    return dict.fromkeys([*part_ids, *heirs], str(versions.look_up(TODAY)))


CALENDAR = Dependency("calendar", TODAY.described, _today_by_part)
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
    reads=(*HISTORY, *DECISIONS, PREDICTIONS, CALENDAR, PLANNED_HOURS),
    order=0,
)
