"""An interval that is typed on a part, or imported with it, is a decision too, and so becomes a rule."""

from datetime import datetime
from typing import Any

from django.db.models import Q

from fleet.models import Change, Import, Part
from fleet.records.history import changes_to
from fleet.storage import ledger
from planning.models.rules import PolicyRule
from planning.rules import store

Slot = PolicyRule.Slot
TYPED_OVER = "The part's interval was changed."


def change_saved(instance: Change, **_: Any) -> None:
    if instance.record_type == Part._meta.label_lower and instance.after.keys() & {"interval", "life_unit"}:
        record_intervals(Q(pk=instance.record_id))


def part_saved(instance: Part, created: bool, **_: Any) -> None:
    if created and instance.interval:
        record_intervals(Q(pk=instance.pk))


def import_saved(instance: Import, update_fields: Any, **_: Any) -> None:
    """An import writes by plain SQL. So no change of its own is signalled."""
    if instance.has_just_written(update_fields):
        record_intervals(Q(updated_at__gte=instance.created_at))


def record_intervals(which: Q) -> None:
    """Make the rules of these parts say what their intervals say."""
    parts = Part.with_voided.filter(which)
    rules = {rule.part_id: rule for rule in store.rules_in_force().filter(slot=Slot.INTERVAL, part__in=parts)}
    if changed := [part for part in parts if not _agree(part, rules.get(part.pk))]:
        with ledger.writing() as now:
            for part in changed:
                _record(part, rules.get(part.pk), now)


def _agree(part: Part, rule: PolicyRule | None) -> bool:
    if not part.interval:
        return not (rule and rule.value)
    return rule is not None and (rule.value, rule.unit) == (part.interval, part.life_unit)


def _record(part: Part, earlier: PolicyRule | None, now: datetime) -> None:
    change = changes_to(part).order_by("-id").first() if part.updated_at != part.created_at else None
    user = change.by if change else part.created_by
    # Putting an approved figure back, as undoing an import does, brings back its evidence and its promise.
    approved = part.rules.filter(slot=Slot.INTERVAL, began_at__isnull=False).exclude(recommendation=None).order_by("pk")
    figure = part.interval, part.life_unit
    revived = approved.last() if change else None
    if not (revived and revived.end_reason == TYPED_OVER and (revived.value, revived.unit) == figure):
        revived = None
    if earlier:
        store.end(earlier, TYPED_OVER, user, now)
    if part.interval or revived:
        rule = PolicyRule(part=part, slot=Slot.INTERVAL, value=part.interval, unit=part.life_unit, began_at=now)
        rule.recommendation_id = revived.recommendation_id if revived else None
        rule.decided_by = user
        rule.decided_at = now
        rule.reason = change.reason if change else ""
        store.save(rule, now)
