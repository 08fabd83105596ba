"""A swap is a removal and the installation that took its place. These correct and undo the two as one."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from django.core.exceptions import ValidationError

from fleet.models import Component, Installation, Part, Record, Removal
from fleet.records import swaps
from fleet.records.owners import in_use
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import by_id, correct, current, require_reason, stated, void, withdraw

WRONG_UNIT = "Wrong unit"
Values = Mapping[str, Any]


def correct_swap(
    removal: Removal,
    fitted: Installation | None,
    reason: str,
    actor: Actor,
    *,
    of_removal: Values,
    of_stay: Values,
    of_fitted: Values,
) -> None:
    """Correct a removal, the installation that it ended, and the one that was `fitted` in its place.

    A new date or place for one half is given to the other, unless the two differed in that already.
    """
    require_reason(reason, "change_reason")
    with ledger.writing():
        removal = current(removal)
        off = removal.installation
        asked: dict[Record, Values] = {off: by_id(of_stay), removal: by_id(of_removal)}
        following: dict[Record, Values] = {}
        if fitted:
            fitted = current(fitted)
            asked[fitted] = by_id(of_fitted)
            following = _following(removal, fitted, asked)
        steps = [(record, {**following.get(record, {}), **changes}) for record, changes in asked.items()]
        # Each step must keep the rules by itself, so the date that moves away from the others goes first.
        if (dict(steps)[removal].get("removed_on") or date.min) > (removal.removed_on or date.min):
            steps.reverse()
        for record, changes in steps:
            try:
                if changes:
                    correct(record, changes, reason, actor)
            except ValidationError as error:
                if asked[record] or not hasattr(error, "error_dict"):
                    raise
                # The caller does not know the other half's fields.
                raise ValidationError(
                    f"The other half of the swap, {record}, cannot follow. {' '.join(error.messages)}"
                ) from error


def _following(removal: Removal, fitted: Installation, asked: Mapping[Record, Values]) -> dict[Record, Values]:
    off = removal.installation
    day = asked[removal].get("removed_on") or asked[fitted].get("installed_on")
    # A date that is cleared is only unknown, which says nothing against the other half's.
    moves = day and removal.removed_on == fitted.installed_on
    return {
        off: _place_to_follow(fitted, asked[fitted], off),
        removal: {"removed_on": day} if moves else {},
        fitted: _place_to_follow(off, asked[off], fitted) | ({"installed_on": day} if moves else {}),
    }


def _holder(values: Values) -> tuple[int | None, int | None]:
    """The aircraft of a unit in an assembly is only worked out, so it says nothing of where the unit was put."""
    return values["parent_id"], None if values["parent_id"] else values["aircraft_id"]


def _place_to_follow(stay: Installation, changes: Values, other: Installation) -> dict[str, Any]:
    before = stated(stay)
    after = before | dict(changes)
    moved = ["aircraft_id", "parent_id"] if _holder(after) != _holder(before) else []
    if after["position"] != stay.position == other.position:
        moved.append("position")
    return {name: after[name] for name in moved}


def correct_installation(stay: Installation, changes: Values, reason: str, actor: Actor) -> Installation:
    """It may be half of two swaps: the one in which it went on, and the one in which it came off."""
    with ledger.writing():
        stay = current(stay)
        changes = by_id(changes)
        earlier = swaps.removal_before(stay)
        removal = stay.removal
        later = swaps.installation_after(removal) if removal else None
        onward = _place_to_follow(stay, changes, later) if later else {}
        if earlier:
            correct_swap(earlier, stay, reason, actor, of_removal={}, of_stay={}, of_fitted=changes)
        else:
            correct(stay, changes, reason, actor)
        if later and onward:
            correct(later, onward, reason, actor)
        return current(stay)


def undo_swap(
    removal: Removal, reason: str, actor: Actor, *, replacement_id: int | None = None, no_replacement: bool = False
) -> Removal:
    """Void a removal, its finding and the installation that took its place, and put the first unit back on.

    A unit or part that only this swap named is voided too.
    Where the records do not tell which unit went on, give its installation as `replacement_id`, or say
    `no_replacement`. A removal that is voided already is returned as it is.
    """
    require_reason(reason)
    with ledger.writing() as now:
        removal = Removal.with_voided.get(pk=removal.pk)
        if removal.voided_at:
            return removal
        replacement = _replacement(removal, replacement_id, no_replacement)
        if later := " ".join(swaps.built_on(removal, replacement)):
            raise ValidationError(f"Later records build on this swap. {later} Undo or void those first.")
        for finding in removal.findings.all():
            void(finding, reason, actor)
        if replacement:
            void(replacement, reason, actor)
        withdraw(removal, reason, actor, now, with_stay=swaps.made_its_installation(removal))
        for stay in filter(None, (replacement, removal.installation)):
            _void_if_only_named(stay.component, removal.created_at, reason, actor)
            _void_if_only_named(stay.component.part, removal.created_at, reason, actor)
        return removal


def _void_if_only_named(record: Component | Part, since: datetime, reason: str, actor: Actor) -> None:
    """A unit or part that the swap added, and of which nothing else is known, would be left as a ghost."""
    model = type(record)
    unused = model.objects.filter(*(~used for used in in_use(model)), pk=record.pk, created_at__gte=since)
    names = {name: value for name, value in stated(record).items() if name in ("number", "part_id", "serial")}
    if stated(record) == stated(model(**names)) and not (record.source_id or record.imported_in_id) and unused.exists():
        void(record, reason, actor)


def _replacement(removal: Removal, replacement_id: int | None, no_replacement: bool) -> Installation | None:
    found = swaps.replacements(removal)
    by_id = {stay.pk: stay for stay in found.candidates}
    if replacement_id is not None:
        if replacement_id in by_id and not no_replacement:
            return by_id[replacement_id]
    elif no_replacement:
        if not found.certain:
            return None
    elif found.certain or not by_id:
        return found.certain
    choices = " or ".join(f"S/N {stay.component.serial} (installation {pk})" for pk, stay in by_id.items())
    problem = f"Say which unit went on in its place: {choices}." if choices else "No unit went on in its place."
    raise ValidationError({"replacement_id": problem})
