"""Rules that compare a record with those already stored. Call them while holding the ledger's lock."""

from datetime import date

from django.db.models import Q

from fleet.models import (
    Accomplishment,
    Aircraft,
    Component,
    Defect,
    Finding,
    Installation,
    Interruption,
    Limit,
    Part,
    Record,
    Removal,
    Repair,
    Utilisation,
)
from fleet.models.stays import LINKS
from fleet.records import rules
from fleet.records.assemblies import ever_holding
from fleet.records.limits import limits_of
from fleet.records.names import bare_registration
from fleet.records.plain_kinds import PLAIN_KINDS
from fleet.records.rules import Faults, day
from fleet.records.supersession import namesakes, predecessors
from fleet.records.tasks import linked_elsewhere

# What makes a record one of a kind, and what to say of a second.
KEYS: dict[type[Record], tuple[tuple[str, ...], str]] = {
    Aircraft: (("registration",), "This registration already exists."),
    Part: (("number",), "This P/N already exists."),
    Component: (("part", "serial"), "This S/N already exists for that P/N."),
    Limit: (("part", "unit", "counts_from", "action"), "The part has such a limit already. Edit that one instead."),
    Utilisation: (("aircraft", "date"), "This aircraft already has totals for that day. Edit that record instead."),
    Finding: (("removal",), "This removal already has a finding. Edit that one instead."),
    Removal: (("installation",), "This unit has already been removed."),
    **{model: (kind.identity_fields, kind.repeated) for model, kind in PLAIN_KINDS.items()},
}
PLACING = {"component_id", "aircraft_id", "parent_id", "position", "installed_on"}


def faults(record: Record, changed: set[str]) -> Faults:
    """`changed` names the fields at stake, so that an imported overlap does not block other corrections."""
    values = vars(record)
    yield from _repeated(record)
    for field in record._meta.fields:
        is_at_stake = (
            field.is_relation and field.editable and (field.name not in record.links or field.attname in changed)
        )
        if is_at_stake and getattr(getattr(record, field.name), "voided_at", None):
            yield field.name, "That record has been voided."
    if kind := PLAIN_KINDS.get(type(record)):
        yield from kind.rule(values, None)
    match record:
        case Aircraft():
            yield from rules.aircraft(values)
            if "registration" in changed:
                yield from _spelt_otherwise(record)
        case Utilisation():
            yield from rules.utilisation(values)
        case Part():
            yield from rules.part(values)
            if "superseded_by" in changed and any(
                one.number == record.superseded_by for one in (predecessors(record) if record.pk else ())
            ):
                yield "superseded_by", f"{record.superseded_by} is an earlier P/N of this part."
            if record.pk and changed & {"interval", "life_unit"}:
                yield from _interval_past_a_limit(record)
        case Limit():
            yield from rules.limit(values)
        case Component():
            yield from rules.component(values)
        case Repair():
            yield from rules.repair(values)
        case Accomplishment():
            yield from linked_elsewhere(record, changed)
        case Defect():
            yield from rules.defect(values)
            yield from _moved_from_its_removals(record, changed)
        case Interruption():
            yield from rules.interruption(values)
            yield from _moved_from_its_removals(record, changed)
        case Finding():
            yield from rules.stay({**values, "removed_on": record.removal.removed_on})
            yield from rules.shop_visit({**values, "removed_on": record.removal.removed_on})
        case Removal():
            yield from _linked_elsewhere(record, changed)
            yield from rules.stay({**values, "installed_on": record.installation.installed_on})
            if record.pk and "removed_on" in changed and record.removed_on:
                yield from overlaps(record.installation, record.removed_on, "removed_on")
        case Installation():
            removal = record.removal if record.pk else None
            removed_on = removal.removed_on if removal else None
            yield from rules.stay({**values, "removed_on": removed_on})
            if changed & PLACING:
                yield from misplaced(record, removed_on)


def _spelt_otherwise(aircraft: Aircraft) -> Faults:
    bare = bare_registration(aircraft.registration)
    for other in Aircraft.objects.exclude(pk=aircraft.pk).values_list("registration", flat=True):
        if other != aircraft.registration and bare_registration(other) == bare:
            yield "registration", f"This registration already exists, as {other}."


def _linked_elsewhere(removal: Removal, changed: set[str]) -> Faults:
    aircraft = removal.installation.aircraft
    for name in LINKS:
        if f"{name}_id" in changed and (entry := getattr(removal, name)) and aircraft not in (None, entry.aircraft):
            yield name, f"That {name} is on {entry.aircraft}, but the unit came off {aircraft}."


def _moved_from_its_removals(entry: Defect | Interruption, changed: set[str]) -> Faults:
    if entry.pk and "aircraft_id" in changed:
        placed = entry.removals.exclude(installation__aircraft=None)
        if removal := placed.exclude(installation__aircraft=entry.aircraft).first():
            yield "aircraft", f"It is linked to the removal of {removal}. Take that link away first."


def _interval_past_a_limit(part: Part) -> Faults:
    """A new limit may well be below the interval, and is never refused for that. A new interval is."""
    for limit in limits_of(part):
        if limit.record and limit.caps_the_life_of(part) and (part.interval or 0) > limit.in_unit(part.life_unit):
            yield "interval", f"This passes the mandatory limit of {limit}."


def _repeated(record: Record) -> Faults:
    fields, message = KEYS.get(type(record), ((), ""))
    others = type(record).objects.exclude(pk=record.pk)
    if fields and others.filter(**{name: getattr(record, name) for name in fields}).exists():
        yield fields[-1], message


def misplaced(stay: Installation, removed_on: date | None) -> Faults:
    if stay.parent_id and stay.component_id in ever_holding(stay.parent_id):
        yield "parent", f"S/N {stay.component.serial} cannot be installed in itself, or in a unit that it has held."
        return
    if stay.ended:
        if removed_on:
            yield from overlaps(stay, removed_on, "installed_on")
        return
    installed = Installation.objects.filter(ended=False).exclude(pk=stay.pk)
    if elsewhere := installed.filter(component__in=[stay.component, *namesakes(stay.component)]).first():
        yield "component", f"S/N {stay.component.serial} is installed on {elsewhere.place}. Log that removal first."
        return
    if (stay.parent or stay.aircraft) and stay.position:
        holder = {"parent": stay.parent} if stay.parent else {"parent": None, "aircraft": stay.aircraft}
        here = installed.filter(**holder, position=stay.position, component__part=stay.component.part_id)
        if occupant := here.first():
            yield "position", f"S/N {occupant.component.serial} is installed there. Log its removal first."
    scrapped = stay.component.repairs.filter(action=Repair.Action.SCRAP).first()
    if scrapped and (stay.installed_on or date.max) >= scrapped.repaired_on:
        yield "component", f"S/N {stay.component.serial} was scrapped on {day(scrapped.repaired_on)}."
    yield from overlaps(stay, date.max, "installed_on")


def overlaps(stay: Installation, until: date, field: str) -> Faults:
    if stay.installed_on is None:
        return
    later_end = Q(ended=False) | Q(removals__removed_on__gt=stay.installed_on, removals__voided_at=None)
    others = stay.component.installations.exclude(pk=stay.pk).filter(later_end, installed_on__lt=until)
    if other := others.first():
        assert other.installed_on
        end = other.removal.removed_on if other.removal else None
        span = f"from {day(other.installed_on)}" + (f" to {day(end)}" if end else "")
        yield field, f"S/N {stay.component.serial} was on {other.place} {span}."
