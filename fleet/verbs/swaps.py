from django.core.exceptions import ValidationError

from fleet.models import Installation, Removal
from fleet.records import swaps
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_reason, void, withdraw

WRONG_UNIT = "Wrong unit"


def undo_swap(
    removal: Removal, reason: str, actor: Actor, *, replacement_id: int | None = None, no_replacement: bool = False
) -> Removal:
    """Void a removal, its finding and the installation that took its place, and put the first unit back on.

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
        return removal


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
