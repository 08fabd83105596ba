from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import F
from django.utils import timezone

from fleet.common.wording import identifier
from fleet.models import Aircraft, Component, Installation, Part, Removal
from fleet.models.stays import AGE_FIELDS
from fleet.records import conflicts, swaps
from fleet.records.doubts import states_figures
from fleet.records.names import part_named, unit_named
from fleet.records.rules import day
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import (
    add,
    add_distinct,
    as_first_stated,
    first_said,
    refuse,
    stated,
    substance,
    take_confirmation,
    tidy,
)


@contextmanager
def errors_at(names: Mapping[str, str]) -> Iterator[None]:
    """Report a fault under the name by which the caller knows the field."""
    try:
        yield
    except ValidationError as error:
        if not hasattr(error, "error_dict"):
            raise
        renamed: dict[str, list[str]] = {}
        for field, messages in error.message_dict.items():
            renamed.setdefault(names.get(field, field), []).extend(messages)
        raise ValidationError(renamed) from error


def find_or_add_component(number: str, serial: str, actor: Actor) -> Component:
    with ledger.writing(), errors_at({"number": "part"}):
        if known := unit_named(number, serial):
            return known
        return add(Component(part=part_named(number) or add(Part(number=number), actor), serial=serial), actor)


def install(stay: Installation, actor: Actor) -> Installation:
    """Put a unit on an aircraft. The date may be in the past."""
    return add(stay, actor)


def log_removal(
    removal: Removal,
    actor: Actor,
    *,
    part: str = "",
    serial: str = "",
    aircraft: Aircraft | None = None,
    position: str = "",
    installed_on: date | None = None,
    part_on: str = "",
    serial_on: str = "",
    new_unit: bool = False,
    parent: Component | None = None,
    hours_at_install: float | None = None,
    cycles_at_install: float | None = None,
) -> Removal:
    """Take a unit off and, if `serial_on` is given, put another in its place, with the TSN and CSN that it has then.

    The unit is `removal.installation`, or else is named by `part` and `serial`, and need not be known yet.
    The same person logging the same removal again gets the first one back.
    """
    ages_on = {"hours_at_install": hours_at_install, "cycles_at_install": cycles_at_install}
    if not serial_on and any(age is not None for age in ages_on.values()):
        raise ValidationError({"serial_on": "Give the S/N of the unit going on."})
    with ledger.writing() as now:
        if removal.installation_id is None:
            component = find_or_add_component(part, serial, actor)
            wanted = Installation(
                component=component, aircraft=aircraft, parent=parent, position=position, installed_on=installed_on
            )
            removal.installation = _stay_ended_by(removal, wanted, actor, now)
        stay = removal.installation = Installation.with_voided.get(pk=removal.installation_id)
        tidy(removal)
        fitted_already = False
        if earlier := stay.removal:
            fitted_already = _went_on_with(earlier, part_on, serial_on)
            if substance(earlier) != substance(removal) and first_said(earlier, substance(removal)):
                return earlier  # sent again after its correction
            if earlier.created_by != actor.user or substance(earlier) != substance(removal):
                when = f" on {day(earlier.removed_on)}" if earlier.removed_on else ""
                who = earlier.created_by or "an import"
                raise ValidationError({"installation": f"This unit was already removed{when}, as logged by {who}."})
            removal = take_confirmation(earlier, removal, actor)
        else:
            if not states_figures(removal):
                # Its ages follow from the installation's, so nobody need confirm them twice.
                removal.confirmed_on = removal.confirmed_on or stay.confirmed_on
            add_distinct(removal, actor, now)
        if serial_on and not fitted_already:
            fit_replacement(removal, part_on or stay.component.part.number, serial_on, new_unit, actor, now, **ages_on)
        return removal


def _went_on_with(removal: Removal, number: str, serial: str) -> bool:
    """Whether the swap was logged with that unit going on, whatever has been corrected since."""
    fitted = swaps.fitted_with(removal)
    if fitted is None:
        return False
    unit = Component.with_voided.get(pk=as_first_stated(fitted)["component_id"])
    if identifier(serial) not in (unit.serial, as_first_stated(unit)["serial"]):
        return False
    return not number or identifier(number) in (unit.part.number, as_first_stated(unit.part)["number"])


def _stay_ended_by(removal: Removal, wanted: Installation, actor: Actor, now: datetime) -> Installation:
    """The stay that a removal named by P/N and S/N belongs to; a new one if OnWing never saw it begin."""
    tidy(wanted)
    stays = wanted.component.installations.all()
    same_day = stays.filter(ended=True, removals__removed_on=removal.removed_on, removals__voided_at=None)
    if stay := next((stay for stay in same_day if _ever_agreed(stay, wanted) and _same_ending(stay, removal)), None):
        return stay
    if (stay := stays.filter(ended=False).first()) and not _ended_before(removal, wanted, stay):
        if not _agrees(stay, wanted):
            since = f" since {day(stay.installed_on)}" if stay.installed_on else ""
            raise ValidationError({"serial": f"S/N {stay.component.serial} is installed on {stay.place}{since}."})
        return stay
    said = {name: value for name, value in substance(removal).items() if name != "installation_id"}
    for corrected in Removal.objects.filter(installation__in=stays, updated_at__gt=F("created_at")):
        if first_said(corrected, said):
            return corrected.installation
    wanted.ended = True
    if removal.removed_on:
        refuse(conflicts.overlaps(wanted, removal.removed_on, "installed_on"))
    return add_distinct(wanted, actor, now)


def _agrees(stay: Installation, wanted: Installation) -> bool:
    return _same_place_and_start(stated(stay), wanted)


def _ever_agreed(stay: Installation, wanted: Installation) -> bool:
    return _agrees(stay, wanted) or _same_place_and_start(as_first_stated(stay), wanted)


def _same_place_and_start(values: Mapping[str, Any], wanted: Installation) -> bool:
    holder = "parent_id" if values.get("parent_id") else "aircraft_id"
    pairs = ((values[name], getattr(wanted, name)) for name in (holder, "position", "installed_on"))
    return all(str(known) == str(given) or not known or not given for known, given in pairs)


def _same_ending(stay: Installation, removal: Removal) -> bool:
    """Removals with no date are told apart by their ages."""
    return bool(removal.removed_on) or all(getattr(stay.removal, age) == getattr(removal, age) for age in AGE_FIELDS)


def _ended_before(removal: Removal, wanted: Installation, present: Installation) -> bool:
    """Whether the removal is plainly that of an earlier stay, sent late."""
    began = wanted.installed_on
    ended = removal.removed_on
    since = present.installed_on
    if ended and present.as_of and not since:
        # Ages that came with no date were stamped with the day of their import, which proves nothing.
        return ended < present.as_of != timezone.localdate(present.created_at)
    return bool(began and ended and since and began < since and ended <= since)


def fit_replacement(
    removal: Removal,
    number: str,
    serial: str,
    new_unit: bool,
    actor: Actor,
    at: datetime | None = None,
    *,
    hours_at_install: float | None = None,
    cycles_at_install: float | None = None,
) -> None:
    """`at` is the stamp of the removal's transaction. Sharing it is what tells that the two were logged together."""
    off = removal.installation
    if new_unit and (hours_at_install or cycles_at_install):
        raise ValidationError({"new_unit": "A new unit has not flown. Untick this, or clear its TSN and CSN."})
    names = dict.fromkeys(("serial", "component", "parent", "position", "installed_on"), "serial_on") | {
        "part": "part_on"
    }
    with ledger.writing() as now, errors_at(names):
        component = find_or_add_component(number, serial, actor)
        stay = Installation(
            component=component,
            aircraft=off.aircraft,
            parent=off.parent,
            position=off.position,
            installed_on=removal.removed_on,
            hours_at_install=0.0 if new_unit else hours_at_install,
            cycles_at_install=0.0 if new_unit else cycles_at_install,
        )
        tidy(stay)
        if new_unit and component.installations.exclude(**substance(stay)).exists():
            raise ValidationError({"serial": f"S/N {component.serial} has been installed before, so it is not new."})
        if not Installation.objects.filter(**substance(stay)).exists():
            add_distinct(stay, actor, at or now)
