from collections import ChainMap
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import F
from django.utils import timezone

from fleet.common.batching import batches
from fleet.common.wording import identifier
from fleet.models import (
    Component,
    Defect,
    Finding,
    FormerName,
    Installation,
    Interruption,
    Limit,
    Record,
    Removal,
    Repair,
    Role,
    Utilisation,
)
from fleet.models.base import SOURCE_FIELDS
from fleet.models.stays import LINKS
from fleet.records import conflicts, rules, swaps
from fleet.records.doubts import CONFIRMABLE, VOUCHED_FOR
from fleet.records.history import changes_to
from fleet.records.names import NAME_FIELDS
from fleet.records.owners import dependants
from fleet.records.plain_kinds import PLAIN_KINDS
from fleet.storage import ledger
from fleet.storage.edits import Edit
from fleet.storage.ledger import Actor

R = TypeVar("R", bound=Record)
LIMITS = ("interval", "mandatory_limit")
OWNERS: dict[type[Record], str] = {
    Removal: "installation",
    Finding: "removal",
    Utilisation: "aircraft",
    Limit: "part",
    **{model: kind.owners[0] for model, kind in PLAIN_KINDS.items() if kind.owners and not kind.movable},
}
# No rule refuses a second one of these that says exactly the same.
MAY_RECUR = (Defect, Interruption, Repair)
RETRIES_REMEMBERED = 20
CONFIRMED = "Confirmed that the figures are right"


def stated(record: Record) -> dict[str, Any]:
    """The values that users give, as opposed to those that OnWing keeps."""
    return {f.attname: getattr(record, f.attname) for f in record._meta.fields if f.editable and not f.primary_key}


def substance(record: Record) -> dict[str, Any]:
    """What is stated, less its confirmation: a record is the same record before and after it is confirmed."""
    # The aircraft of a unit in an assembly is that assembly's, whatever was stated.
    incidental = ("confirmed_on", "aircraft_id") if getattr(record, "parent_id", None) else ("confirmed_on",)
    return {name: value for name, value in stated(record).items() if name not in incidental}


def by_id(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same values as `stated` would give them, with the id in place of the unit, aircraft or assembly."""
    linked = {name for name, value in values.items() if isinstance(value, Record) or name in ("aircraft", "parent")}
    ids = {f"{name}_id": values[name] and values[name].pk for name in linked}
    return {name: value for name, value in values.items() if name not in linked} | ids


def tidy(record: Record) -> None:
    for name in rules.IDENTIFIERS:
        if hasattr(record, name):
            setattr(record, name, identifier(getattr(record, name)))
    record.clean_fields(exclude=[field.name for field in record._meta.fields if not field.editable])


def refuse(faults: rules.Faults) -> None:
    errors: dict[str, list[str]] = {}
    for field, message in faults:
        errors.setdefault(field, []).append(message)
    if errors:
        raise ValidationError(errors)


def _guard(record: Record, changed: set[str], actor: Actor) -> None:
    _guard_limits(set(LIMITS) if isinstance(record, Limit) else changed, actor)


def _guard_limits(changed: set[str], actor: Actor) -> None:
    if not changed.isdisjoint(LIMITS):
        require_engineer(actor, "Changing an interval or a mandatory limit, or how it is counted,")


def _twin_of(record: R) -> R | None:
    """The stored record that says exactly the same, if this one is a retry or a double submit."""
    twins = type(record).objects.filter(**substance(record))
    if isinstance(record, MAY_RECUR) and record.source_id:
        # Its key is new, so the source holds it to be another record than any that has one.
        return twins.filter(**{"source_id": None}).first()
    twin = twins.first()
    return twin or next((one for one in _corrected_siblings(record) if first_said(one, stated(record))), None)


def _corrected_siblings(record: Record) -> Iterable[Any]:
    """For the kinds that no rule would refuse as a second, the records that a late retry may have been."""
    if isinstance(record, Repair):
        return record.component.repairs.all()
    if isinstance(record, Defect | Interruption):
        corrected = type(record).objects.filter(aircraft=record.aircraft_id, updated_at__gt=F("created_at"))
        return corrected.order_by("-updated_at")[:RETRIES_REMEMBERED]
    return ()


def as_first_stated(record: Record) -> Mapping[str, Any]:
    """The values with which it was added. Dates that have changed since come as text, as the history holds them."""
    changes = changes_to(record).order_by("id")
    return ChainMap(*changes.values_list("before", flat=True), stated(record))


def first_said(record: Record, values: Mapping[str, Any]) -> bool:
    """Whether a record that has since been corrected was added with these values."""
    if record.updated_at == record.created_at:
        return False
    first = as_first_stated(record)
    return all(str(first[name]) == str(value) or first[name] == value for name, value in values.items())


def add(record: R, actor: Actor, *, is_no_retry: bool = False) -> R:
    """Store a new record. Adding the same again returns the first.

    With `is_no_retry`, a defect, an interruption or a repair is stored even so, since each can happen twice in a day.
    """
    tidy(record)
    with ledger.writing() as now:
        is_another = is_no_retry and isinstance(record, MAY_RECUR)
        if not is_another and (twin := _twin_of(record)):
            return take_confirmation(twin, record, actor)
        return add_distinct(record, actor, now)


def take_confirmation(stored: R, sent_again: R, actor: Actor) -> R:
    """Sending a record again with `confirmed_on` confirms it. A mere retry revives no confirmation since cleared."""
    confirmation = {"confirmed_on": stated(sent_again).get("confirmed_on")}
    if not confirmation["confirmed_on"] or stated(stored)["confirmed_on"] or first_said(stored, confirmation):
        return stored
    return correct(stored, confirmation, CONFIRMED, actor)


def add_distinct(record: R, actor: Actor, now: datetime) -> R:
    _guard(record, {name for name, value in stated(record).items() if value is not None}, actor)
    refuse(conflicts.faults(record, set(stated(record))))
    ledger.insert(record, actor, now)
    if isinstance(record, Removal):
        _set_ended(record.installation, True, actor, now)
    ledger.touch(record, now)
    return record


def _set_ended(stay: Installation, ended: bool, actor: Actor, now: datetime) -> None:
    if stay.ended != ended:
        stay.ended = ended
        ledger.update(stay, {"ended": not ended}, "Removal logged" if ended else "Removal voided", actor, now)
        if ended:
            ledger.stays_ended.send(Installation, component_ids=[stay.component_id])


def current(record: R) -> R:
    fresh = type(record).with_voided.get(pk=record.pk)
    if fresh.voided_at:
        raise ValidationError("This record has been voided.")
    return fresh


def require_role(actor: Actor, role: str, doing: str) -> None:
    """A command or a worker acts for nobody, and may."""
    if actor.user and not actor.user.has_role(role):
        raise PermissionDenied(f"{doing} needs the {role} role.")


def require_engineer(actor: Actor, doing: str) -> None:
    require_role(actor, Role.RELIABILITY, doing)


def require_reason(reason: str, field: str = "reason") -> None:
    if not reason.strip():
        raise ValidationError({field: "Give a reason."})


def correct(record: R, changes: Mapping[str, Any], reason: str, actor: Actor, *, outdates: bool = True) -> R:
    """Change some fields, keeping their earlier values in the history.

    Changing a confirmed figure, or what it depends on, clears `confirmed_on` unless `changes` sets that too.
    """
    require_reason(reason, "change_reason")
    with ledger.writing() as now:
        record = current(record)
        earlier = stated(record)
        affected = record.parts_affected()
        for name, value in changes.items():
            setattr(record, name, value)
        tidy(record)
        restated = any(getattr(record, name) != earlier[name] for name in earlier.keys() & VOUCHED_FOR)
        if restated and isinstance(record, CONFIRMABLE) and "confirmed_on" not in changes:
            record.confirmed_on = None
        before = {name: value for name, value in earlier.items() if getattr(record, name) != value}
        if restated or "confirmed_on" in before or changes.get("confirmed_on"):
            _share_confirmation(record, reason, actor)
        if not before:
            return record
        _check_change(record, before, actor)
        if isinstance(record, Removal) and record.type_assumed and "removal_type" in before:
            before["type_assumed"] = True
            record.type_assumed = False
        ledger.update(record, before, reason, actor, now)
        _keep_former_name(record, before, reason, actor, now)
        if outdates:
            ledger.outdate(affected, now)
            ledger.touch(record, now)
        return record


def _keep_former_name(record: Record, before: Mapping[str, Any], reason: str, actor: Actor, now: datetime) -> None:
    field = NAME_FIELDS.get(type(record))
    if isinstance(record, Component) and before.keys() & {"serial", "part_id"}:
        former = FormerName(component=record, part_id=before.get("part_id", record.part_id))
    elif field in before:
        former = FormerName(**{str(record._meta.model_name): record})
    else:
        return
    former.name = before.get(str(field), getattr(record, str(field)))
    former.reason = reason
    ledger.insert(former, actor, now)


def _check_change(record: Record, before: Mapping[str, Any], actor: Actor) -> None:
    """`before` holds the earlier values of the fields that the record now has otherwise."""
    earlier = stated(record) | dict(before)
    # Counting life in another way moves a limit as surely as changing its figure.
    recounted = before.keys() & {"life_unit", "life_starts"}
    _guard(record, {*before, *(name for name in LIMITS if recounted and earlier[name])}, actor)
    if "safety_critical" in before:
        require_engineer(actor, "Saying whether a part is safety-critical")
    if "failure_share" in before:
        require_engineer(actor, "Saying what share of removals are true failures")
    refuse(_fixed_fields(record, before))
    refuse(rules.change_of_unit(earlier, {name: getattr(record, name) for name in before}))
    refuse(conflicts.faults(record, set(before)))


def check_reversal(record: Record, before: Mapping[str, Any], done_at: datetime, actor: Actor) -> None:
    """Undoing what was done at that time obeys the rules of any change, and recounts no limit that was set since."""
    try:
        _check_change(record, before, actor)
        later = changes_to(record).filter(at__gt=done_at).values_list("after", flat=True)
        for name in LIMITS if "life_starts" in before else ():
            if name not in before and getattr(record, name) and any(name in after for after in later):
                raise ValidationError({name: f"This was set since, to count from {before['life_starts']}."})
    except ValidationError as error:
        field, (reason, *_) = next(iter(error.message_dict.items()))
        raise ValidationError(f"That would leave {record} wrong. Its {field.replace('_', ' ')}: {reason}") from error


def check_reversals(model: type[Record], edits: list[Edit], done_at: datetime, actor: Actor) -> None:
    """As `check_reversal`, for edits that have just been applied. Keys, and records that they void, break no rule."""
    for batch in batches(edit for edit in edits if not edit[1].keys() <= set(SOURCE_FIELDS)):
        records = model.objects.in_bulk([pk for pk, _, _ in batch])
        for pk, before, _ in batch:
            if pk in records:
                # Imports and merges may move a record to another owner, and so their undoing may too.
                movable = {name: value for name, value in before.items() if name != f"{OWNERS.get(model)}_id"}
                check_reversal(records[pk], movable, done_at, actor)


def _share_confirmation(record: Record, reason: str, actor: Actor) -> None:
    """A finished stay's ages rest on both its records, and it is the removal's confirmation that counts."""
    if isinstance(record, Installation) and (removal := record.removal):
        correct(removal, {"confirmed_on": record.confirmed_on}, reason, actor)


def confirm(record: R, actor: Actor) -> R:
    """Say that an installation's, a removal's or a utilisation record's figures are right, so that they count."""
    if not isinstance(record, CONFIRMABLE):
        raise ValidationError("This kind of record has no figures to confirm.")
    return correct(record, {"confirmed_on": timezone.localdate()}, CONFIRMED, actor)


def _fixed_fields(record: Record, before: Mapping[str, Any]) -> rules.Faults:
    if (owner := OWNERS.get(type(record))) and f"{owner}_id" in before:
        yield owner, "This cannot be changed. Void the record and add the right one."


def void(record: R, reason: str, actor: Actor, *, with_stay: bool = False) -> R:
    """Withdraw a record. It stays readable, and counts for nothing.

    Voiding a removal puts its unit back on the aircraft, unless `with_stay` voids its installation too.
    It is refused if another unit went on in its place: `undo_swap` is for that.
    """
    require_reason(reason)
    with ledger.writing() as now:
        record = type(record).with_voided.get(pk=record.pk)
        if record.voided_at:
            return record
        _guard(record, set(), actor)
        if isinstance(record, Removal) and not with_stay:
            _refuse_if_replaced(record)
        withdraw(record, reason, actor, now, with_stay=with_stay)
        return record


def _refuse_if_replaced(removal: Removal) -> None:
    found = swaps.replacements(removal)
    if found.candidates:
        serials = " or ".join(stay.component.serial for stay in found.candidates)
        went = "went" if found.certain else "may have gone"
        raise ValidationError(
            f"The unit cannot go back on {removal.installation.place}: S/N {serials} {went} on in its place. "
            "Undo the whole swap with “Wrong unit”."
        )


def withdraw(record: Record, reason: str, actor: Actor, now: datetime, *, with_stay: bool) -> None:
    """The work of `void`, for a caller that holds the lock and has dealt with any unit that went on."""
    for model, field in dependants(type(record)):
        if model is Removal and field.name in LINKS:
            for removal in Removal.objects.filter(**{field.name: record}):
                correct(removal, {field.attname: None}, f"Its {field.name} was voided", actor)
        if model.objects.filter(**{field.name: record}).exists():
            raise ValidationError(f"Other records depend on this ({model._meta.verbose_name_plural}). Void them first.")
    record.voided_at = now
    record.void_reason = reason
    ledger.update(record, {"voided_at": None, "void_reason": ""}, reason, actor, now)
    if isinstance(record, Removal) and with_stay:
        void(record.installation, reason, actor)
    elif isinstance(record, Removal):
        _put_back(record.installation, actor, now)
    elif isinstance(record, Installation) and not record.ended:
        ledger.stays_ended.send(Installation, component_ids=[record.component_id])
    ledger.touch(record, now)


def _put_back(stay: Installation, actor: Actor, now: datetime) -> None:
    stay.ended = False
    if problems := [message for _, message in conflicts.misplaced(stay, None)]:
        raise ValidationError(
            f"The unit cannot go back on {stay.place}. {problems[0]} If the whole installation is wrong, void it too."
        )
    stay.ended = True
    _set_ended(stay, False, actor, now)
