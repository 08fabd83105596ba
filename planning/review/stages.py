"""The review board's and the authority's answers to an approval that waits for them."""

from datetime import date

from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.notes import add_note
from planning.models import Recommendation
from planning.models.recommendations import recommendations_settled
from planning.models.rules import ApprovalStage
from planning.review.enactment import require_decider, schedule
from planning.rules import store


def record_stage(
    recommendation: Recommendation,
    actor: Actor,
    *,
    body: str,
    outcome: str,
    decided_on: date,
    reference: str,
    file: tuple[str, bytes] | None = None,
) -> Recommendation:
    """Record one body's answer. The last to agree lets the rule take effect, and a refusal rejects it.

    `file` is the name and the content of the minutes or the letter. Recording the same again does no harm.
    """
    require_decider(actor)
    answer = {"outcome": outcome, "decided_on": decided_on, "reference": reference.strip()}
    with ledger.writing() as now:
        stages = list(ApprovalStage.objects.filter(rule__recommendation=recommendation))
        stage = next((one for one in stages if one.body == body), None)
        if stage is None:
            raise ValidationError({"body": "This approval does not pass through that body."})
        if any(getattr(stage, name) != value for name, value in answer.items()):
            _check(stage, stages, outcome, decided_on, reference)
            for name, value in answer.items():
                setattr(stage, name, value)
            stage.recorded_by = actor.user
            if file:
                stage.attachment = add_note("recommendation", recommendation.pk, f"{stage}. {reference}", actor, file)
            stage.save()
            rule = stage.rule
            if outcome == ApprovalStage.Outcome.REFUSED:
                refusal = f"The {stage.get_body_display().lower()} refused it ({stage.reference})."
                store.end(rule, refusal, actor.user, now)
                rejection = {"status": Recommendation.Status.REJECTED, "reason": refusal, "decided_at": now}
                Recommendation.objects.filter(pk=recommendation.pk).update(**rejection, decided_by=actor.user)
                recommendations_settled.send(Recommendation, ids=[recommendation.pk], status=rejection["status"])
            else:
                if stage is stages[-1]:
                    rule.awaits_stages = False
                    # No unit can have been overdue under a rule that nobody was yet allowed to follow.
                    rule.effective_on = max(rule.effective_on or date.min, timezone.localdate())
                schedule(rule, actor, now)
        return Recommendation.objects.get(pk=recommendation.pk)


def _check(stage: ApprovalStage, stages: list[ApprovalStage], outcome: str, decided_on: date, reference: str) -> None:
    if stage.outcome:
        raise ValidationError(f"That body's answer has been recorded already. {stage}.")
    if stage.rule.ended_at:
        raise ValidationError(f"This approval has been called off. {stage.rule.end_reason}")
    before = stages[: stages.index(stage)]
    if any(not earlier.outcome for earlier in before):
        raise ValidationError({"body": "The review board answers first."})
    if outcome not in ApprovalStage.Outcome.values:
        raise ValidationError({"outcome": f"Choose {' or '.join(ApprovalStage.Outcome.values)}."})
    if decided_on > timezone.localdate():
        raise ValidationError({"decided_on": "This is in the future."})
    if any(earlier.decided_on and decided_on < earlier.decided_on for earlier in before):
        raise ValidationError({"decided_on": "This is before the review board's answer."})
    if not 0 < len(reference.strip()) <= (ApprovalStage._meta.get_field("reference").max_length or 0):
        raise ValidationError({"reference": "Give the reference of the minutes or the letter, in 100 characters."})
