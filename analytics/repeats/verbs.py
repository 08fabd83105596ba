"""An engineer confirms, splits or dismisses a repeat."""

from collections.abc import Collection

from django.core.exceptions import ValidationError

from analytics.models.repeats import Repeat, RepeatDecision
from analytics.repeats.finding import DIGEST, Verdict
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_engineer, require_reason


def decide(
    repeat: Repeat, verdict: str, actor: Actor, note: str = "", apart_ids: Collection[int] = ()
) -> RepeatDecision:
    """`apart_ids` are the defects that a split takes out. The same decision again returns the first."""
    require_engineer(actor, "Deciding on a repeat defect")
    apart = sorted(set(apart_ids)) if verdict == Verdict.SPLIT else []
    if verdict == Verdict.DISMISS:
        require_reason(note, "note")
    if verdict == Verdict.SPLIT and not (apart and set(apart) < set(repeat.defect_ids)):
        raise ValidationError({"apart_ids": "Choose some of this repeat's defects to take out, but not all."})
    said = {"verdict": verdict, "defect_ids": repeat.defect_ids, "apart_ids": apart, "note": note.strip()}
    with ledger.writing() as now:
        standing = [one for one in decisions_on(repeat.aircraft_id, repeat.defect_ids) if not one.withdrawn_at]
        if standing and all(getattr(standing[-1], name) == value for name, value in said.items()):
            return standing[-1]
        decision = RepeatDecision.objects.create(
            aircraft_id=repeat.aircraft_id, by=actor.user, at=now, updated_at=now, **said
        )
    DIGEST.refresh([repeat.aircraft_id])
    return decision


def withdraw_decision(decision: RepeatDecision, actor: Actor) -> RepeatDecision:
    require_engineer(actor, "Deciding on a repeat defect")
    with ledger.writing() as now:
        standing = RepeatDecision.objects.filter(pk=decision.pk, withdrawn_at=None)
        standing.update(withdrawn_by=actor.user, withdrawn_at=now, updated_at=now)
    DIGEST.refresh([decision.aircraft_id])
    decision.refresh_from_db()
    return decision


def decisions_on(aircraft_id: int, defect_ids: Collection[int]) -> list[RepeatDecision]:
    """The oldest first."""
    decisions = RepeatDecision.objects.filter(aircraft=aircraft_id).select_related("by").order_by("pk")
    return [decision for decision in decisions if not set(defect_ids).isdisjoint(decision.defect_ids)]
