"""Takes records as forms and the API give them, naming aircraft and units by registration, P/N and S/N or by id."""

from collections.abc import Mapping
from functools import partial
from typing import Any, TypeVar, cast

from django.core.exceptions import ValidationError

from fleet.common.wording import identifier
from fleet.models import (
    Accomplishment,
    Aircraft,
    Component,
    Finding,
    FormerName,
    Installation,
    Part,
    Record,
    Removal,
    Task,
)
from fleet.records import swaps
from fleet.records.doubts import AGES_AT_INSTALL
from fleet.records.history import FROM_SOURCE
from fleet.records.names import aircraft_named, by_present_names, former_names_of, part_named, unit_named
from fleet.records.plain import OWNER_NAMES
from fleet.records.tasks import task_named
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs import keys
from fleet.verbs.merging import merge
from fleet.verbs.records import OWNERS, add, correct, current, void
from fleet.verbs.shop import record_finding
from fleet.verbs.stays import errors_at, find_or_add_component, fit_replacement, log_removal
from fleet.verbs.swaps import correct_installation, correct_swap

R = TypeVar("R", bound=Record)
Values = dict[str, Any]
MERGEABLE = ("aircraft", "part", "unit")
PARENT = {"parent_part", "parent_serial", "parent_id"}
SWAP = ("position", "installed_on", "part_on", "serial_on", "new_unit", *AGES_AT_INSTALL)


def find(model: type[R], field: str, values: Values, **lookup: str) -> R | None:
    """By `<field>_id` if that is given, else by `lookup`. If both are given they must agree."""
    pk = values.pop(f"{field}_id", None)
    named = all(lookup.values()) and bool(lookup)
    if pk is None and not named:
        return None
    conditions = {path: identifier(text) for path, text in lookup.items() if text}
    records = model.objects.all() if pk is None else model.objects.filter(pk=pk)
    if record := records.filter(**conditions).first() or records.filter(**by_present_names(conditions)).first():
        return record
    wanted = " ".join([*filter(None, lookup.values()), *([] if pk is None else [f"with id {pk}"])])
    raise ValidationError({field: f"There is no {model._meta.verbose_name} {wanted}."})


def _aircraft_in(values: Values) -> Aircraft | None:
    return find(Aircraft, "aircraft", values, registration=values.pop("aircraft", None) or "")


def component_in(values: Values, actor: Actor | None = None) -> Component:
    """Given an actor, a unit that OnWing has never seen is added."""
    part = values.pop("part", "") or ""
    serial = values.pop("serial", "") or ""
    if values.get("component_id") is None:
        if missing := [name for name, text in (("part", part), ("serial", serial)) if not text]:
            raise ValidationError(dict.fromkeys(missing, "This is needed to tell which unit is meant."))
        if actor:
            values.pop("component_id", None)
            return find_or_add_component(part, serial, actor)
    component = find(Component, "component", values, part__number=part, serial=serial)
    assert component
    return component


def _parent_in(values: Values, actor: Actor) -> Component | None:
    """The S/N is enough for an assembly that OnWing knows, unless several parts have it."""
    number, serial = (values.pop(f"parent_{name}", None) or "" for name in ("part", "serial"))
    pk = values.pop("parent_id", None)
    if not (number or serial or pk):
        return None
    with errors_at({"part": "parent_part", "serial": "parent_serial", "component": "parent_serial"}):
        if serial and not number and len(known := Component.objects.filter(serial=identifier(serial))[:2]) == 1:
            return known[0]
        return component_in({"part": number, "serial": serial, "component_id": pk}, actor)


def _needed(record: R | None, field: str) -> R:
    if record is None:
        raise ValidationError({field: "This field is required."})
    return record


def _removal_in(values: Values) -> Removal:
    day = values.pop("removed_on", None)
    if removal := find(Removal, "removal", values):
        values.pop("part", None)
        values.pop("serial", None)
        return removal
    removals = Removal.objects.filter(installation__component=component_in(values))
    found = list(removals.filter(removed_on=day)[:2] if day else removals[:2])
    if len(found) != 1:
        problem = "This unit has several removals. Give the date." if found else "No such removal is recorded."
        raise ValidationError({"removed_on": problem})
    return found[0]


def _owner_in(owner: str, values: Values, actor: Actor) -> Record:
    """A task is looked up after the aircraft, whose type may tell which is meant."""
    if owner == "component":
        return component_in(values, actor)
    if owner == "aircraft":
        return _needed(_aircraft_in(values), owner)
    if owner == "part":
        return _needed(find(Part, owner, values, number=values.pop(owner, "")), owner)
    number = values.pop(owner, "")
    if number and values.get("task_id") is None:
        values.pop("task_id", None)
        return task_named(number, values["aircraft"].aircraft_type)
    task = _needed(find(Task, owner, values), owner)
    if number and identifier(number) != task.number:
        raise ValidationError({owner: f"The task with that id is {task}."})
    return task


def _with_relations(model: type[Record], values: Values, actor: Actor) -> Values:
    """The same values, with the names of other records replaced by those records."""
    values = dict(values)
    if model is Finding:
        values["removal"] = _removal_in(values)
    for field in sorted(model._meta.fields, key=lambda field: field.name):
        if field.name in OWNER_NAMES and not field.null:
            values[field.name] = _owner_in(field.name, values, actor)
    if model is Installation:
        values["aircraft"] = _aircraft_in(values)
        values["parent"] = _parent_in(values, actor)
    return values


def submit(
    model: type[Record], values: Mapping[str, Any], actor: Actor, *, is_no_retry: bool = False
) -> tuple[Record, bool]:
    """Add a record by the verb for its kind. Also says whether it is new, rather than a retry. See `add`."""
    values = dict(values)
    key = keys.key_in(model, values)
    with (
        ledger.writing() as now,
        errors_at({"parent": "parent_serial"} | ({} if model is Removal else {"component": "serial"})),
    ):
        record: Record
        if key and (known := keys.record_with(model, key)) and (restated := _restate(known, values, actor)):
            return restated, False
        if model is Removal:
            record = _submit_removal(values | key, actor)
            if key:
                # The installations that came with it are its source's too, as those of a file's row are.
                Installation.objects.filter(updated_at__gte=now, created_at__gte=now).update(
                    **key | {"source_id": None}
                )
        else:
            record = model(**_with_relations(model, values, actor), **key)
            if isinstance(record, Finding):
                record = record_finding(record, actor)
            else:
                record = add(record, actor, is_no_retry=is_no_retry)
        if key and not getattr(record, "source_id", None):
            keys.give_key(record, key, actor)
        return record, record.created_at >= now


def _restate(record: Record, values: Values, actor: Actor) -> Record | None:
    """Correct a record that its source has sent again. If it has another owner now, void it and return None."""
    if record.voided_at:
        return record
    if isinstance(record, Removal):
        return _restate_removal(record, dict(values), actor)
    given = _with_relations(type(record), values, actor)
    if (owner := OWNERS.get(type(record))) and given.pop(owner) != getattr(record, owner):
        void(record, FROM_SOURCE, actor)
        return None
    if isinstance(record, Installation) and values.keys().isdisjoint(("aircraft", "aircraft_id")):
        del given["aircraft"]
    if isinstance(record, Installation) and values.keys().isdisjoint(PARENT):
        del given["parent"]
    return keys.restate(record, given, actor)


def _place_in(values: Values, actor: Actor) -> Values:
    """Takes out of the values as much of an installation's place as they give."""
    place: Values = {"position": values.pop("position")} if "position" in values else {}
    if values.keys() & {"aircraft", "aircraft_id"}:
        place["aircraft"] = _aircraft_in(values)
    if values.keys() & PARENT:
        place["parent"] = _parent_in(values, actor)
    return place


def _restate_removal(removal: Removal, values: Values, actor: Actor) -> Removal:
    """Its installation, and the one that took its place, are corrected with it."""
    stay = _place_in(values, actor)
    swap = {name: values.pop(name) for name in SWAP if name in values}
    values.pop("installation_id", None)
    if "installed_on" in swap:
        stay["installed_on"] = swap["installed_on"]
    if values.keys() & {"part", "serial", "component_id"}:
        stay["component"] = component_in(values, actor)
    stay = keys.not_overruled(removal.installation, stay)
    off = Component.with_voided.get(pk=stay.get("component_id", removal.installation.component_id))
    unit_on = swap.get("part_on") or off.part.number, swap.get("serial_on", "")
    fitted = swaps.installation_after(removal)
    ages_on = {name: swap[name] for name in AGES_AT_INSTALL if name in swap}
    of_fitted = {}
    if fitted and swap.get("serial_on"):
        of_fitted = keys.not_overruled(fitted, {"component": find_or_add_component(*unit_on, actor)} | ages_on)
    elif fitted and fitted.source_id:
        fitted = None  # It has a key of its own, so its source speaks for it.
    of_removal = keys.not_overruled(removal, values)
    correct_swap(removal, fitted, FROM_SOURCE, actor, of_removal=of_removal, of_stay=stay, of_fitted=of_fitted)
    removal = current(removal)
    if swap.get("serial_on") and not fitted:
        fit_replacement(removal, *unit_on, bool(swap.get("new_unit")), actor, **ages_on)
    return removal


def _submit_removal(values: Values, actor: Actor) -> Removal:
    swap = {name: values.pop(name) for name in SWAP if name in values}
    stay = find(Installation, "installation", values)
    aircraft = _aircraft_in(values)
    parent = _parent_in(values, actor)
    if stay:
        unit = {"part": values.pop("part", ""), "serial": values.pop("serial", "")}
        values.setdefault("component_id", stay.component_id)
        if component_in(values | unit) != stay.component or (aircraft and stay.aircraft not in (None, aircraft)):
            raise ValidationError({"installation": f"That installation is of {stay}."})
        del values["component_id"]
        return log_removal(Removal(installation=stay, **values), actor, **swap)
    # A new unit is left for `log_removal` to add, since its stamp then tells that the swap brought it.
    if values.get("component_id") is None and values.get("part") and values.get("serial"):
        values.pop("component_id", None)
        unit = {name: values.pop(name) for name in ("part", "serial")}
    else:
        component = component_in(values)
        unit = {"part": component.part.number, "serial": component.serial}
    return log_removal(Removal(**values), actor, aircraft=aircraft, parent=parent, **(swap | unit))


def amend(record: R, values: Mapping[str, Any], reason: str, actor: Actor) -> R:
    """Correct a record. Names that are left out keep their present values.

    The other half of a swap follows a new date or place, unless the values say `this_half_only`.
    """
    changes = dict(values)
    is_alone = changes.pop("this_half_only", False)
    key = keys.key_in(type(record), changes)
    with ledger.writing(), errors_at({"component": "serial", "parent": "parent_serial"}):
        if key:
            keys.give_key(current(record), key, actor)
        if (unit := getattr(record, "component", None)) and changes.keys() & {"part", "serial", "component_id"}:
            present = {"part": unit.part.number, "serial": unit.serial}
            changes = changes if changes.get("component_id") else present | changes
            changes["component"] = component_in(changes, actor)
        if isinstance(record, Component) and changes.keys() & {"part", "part_id"}:
            changes["part"] = _needed(find(Part, "part", changes, number=changes.pop("part", "")), "part")
        if isinstance(record, Removal):
            place = _place_in(changes, actor)
            fitted = None if is_alone else swaps.installation_after(current(record))
            correct_swap(record, fitted, reason, actor, of_removal=changes, of_stay=place, of_fitted={})
            return current(record)
        if isinstance(record, Installation):
            changes |= _place_in(changes, actor)
            if not is_alone:
                return cast(R, correct_installation(record, changes, reason, actor))
        elif changes.keys() & {"aircraft", "aircraft_id"}:
            changes["aircraft"] = _owner_in("aircraft", changes, actor)
        if isinstance(record, Accomplishment) and changes.keys() & {"task", "task_id"}:
            changes.setdefault("aircraft", record.aircraft)
            changes["task"] = _owner_in("task", changes, actor)
        return correct(record, changes, reason, actor)


def merge_by_name(kind: str, old: str, new: str, reason: str, actor: Actor, *, part: str = "") -> FormerName:
    """`kind` is one of MERGEABLE. Asking again for what has been done returns that merge."""
    if (kind == "unit") != bool(part):
        raise ValidationError({"part": "Give the P/N for a unit, and for nothing else."})
    named: Any = {"aircraft": aircraft_named, "part": part_named, "unit": partial(unit_named, part)}[kind]
    with ledger.writing():
        if (record := named(old)) is None:
            raise ValidationError({"old": f"There is no {kind} {old}."})
        done = (one for one in former_names_of(record) if one.name == identifier(old) and named(new) == record)
        with errors_at({"name": "new"}):
            return next(done, None) or merge(record, new, reason, actor)
