"""Accept, mend or dismiss a whole group of flaws, and undo that.

To accept is to agree with how OnWing treats the records, and changes none. To mend corrects them. To dismiss is to say
that they are right as they stand, which overrules any judgement of the service history.
"""

from django.core.exceptions import ValidationError
from django.db import IntegrityError

from analytics.models.digests import Flaw
from analytics.models.quality import QualityDecision, SettledFlaw
from analytics.quality import checks, remedies
from fleet.common.wording import counted
from fleet.models import Change, Finding, Installation, Part, Removal, Utilisation
from fleet.records.owners import outdate_results
from fleet.storage import ledger
from fleet.storage.edits import reversals, update, voidings
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_engineer, require_reason

Action = QualityDecision.Action
EDITED = (Removal, Installation, Utilisation)


def decide(
    check_name: str, action: str, reason: str, actor: Actor, *, number: str = "", count: int | None = None
) -> QualityDecision:
    """On the open flaws that one check finds, in all parts or in one P/N. `count` is how many the engineer saw."""
    require_engineer(actor, "Deciding on a group of records")
    require_reason(reason)
    check = checks.CHECK_NAMED[check_name]
    part = Part.objects.filter(number=number).first()
    if number and not part:
        raise ValidationError({"part": f"There is no P/N {number}."})
    if action == Action.MEND and not check.mend:
        raise ValidationError("Only a person can tell what these records should say. Edit them one by one.")
    checks.catch_up()
    with ledger.writing() as now:
        if any(digest.stale().exists() for digest in checks.DIGESTS):
            raise ValidationError("The list is catching up with changed records. Try again in a moment.")
        flaws = list(checks.flaws(number).filter(check_name=check.name))
        if not flaws or count not in (None, len(flaws)):
            raise ValidationError(f"The group now has {counted(len(flaws), 'record')}. Look at it again.")
        decision = QualityDecision.objects.create(
            check_name=check.name,
            part=part,
            action=action,
            count=len(flaws),
            reason=reason,
            created_by=actor.user,
            created_at=now,
        )
        stamp = {"at": now, "by": actor.user, "via": actor.via, "reason": f"{_named(decision)}: {reason}"}
        SettledFlaw.objects.bulk_create(_carry_out(decision, flaws, stamp), batch_size=2000)
        for model in EDITED:
            outdate_results(model, now)
        return decision


def _carry_out(decision: QualityDecision, flaws: list[Flaw], stamp: remedies.Stamp) -> list[SettledFlaw]:
    def settled(flaw: Flaw, check_name: str, problem: str) -> SettledFlaw:
        record = {"record_type": flaw.record_type, "record_id": flaw.record_id}
        return SettledFlaw(decision=decision, check_name=check_name, problem=problem, **record)

    if decision.action == Action.MEND:
        mended = remedies.mend(flaws, stamp)
        if not mended:
            raise ValidationError("None of these can be mended as a group. Edit them one by one.")
        decision.count = len(mended)
        decision.save(update_fields=["count"])
        # An age that was blanked on purpose is not to come back as one that is unknown.
        return [settled(flaw, "unknown-age", "") for flaw in mended if flaw.check_name.endswith("-age")]
    if decision.action == Action.DISMISS and checks.CHECK_NAMED[decision.check_name].dismiss:
        remedies.confirm(flaws, stamp)
    return [settled(flaw, flaw.check_name, flaw.problem) for flaw in flaws]


def undo(decision: QualityDecision, actor: Actor) -> QualityDecision:
    """Restore the records, and reopen their flaws. It is refused if one of them has been changed since."""
    require_engineer(actor, "Deciding on a group of records")
    try:
        with ledger.writing() as now:
            decision.refresh_from_db()
            if not decision.undone_at:
                stamp = {"at": now, "by": actor.user, "via": actor.via, "reason": f"{_named(decision)}, and now undone"}
                _restore(decision, stamp)
                decision.settled.all().delete()
                decision.undone_at = now
                decision.undone_by = actor.user
                decision.save(update_fields=["undone_at", "undone_by"])
    except IntegrityError as error:
        raise ValidationError(
            "Undoing this would contradict later records, such as a unit that has since gone on elsewhere."
        ) from error
    return decision


def _restore(decision: QualityDecision, stamp: remedies.Stamp) -> None:
    logged = Removal.objects.filter(created_at=decision.created_at)
    built_on = logged.exclude(updated_at=decision.created_at) | logged.filter(pk__in=Finding.objects.values("removal"))
    if removal := built_on.first():
        raise ValidationError(f"{removal} has been changed or built on since. Undo or void the later work first.")
    update(Removal, voidings(logged.values_list("pk", flat=True), stamp["reason"], stamp["at"]), stamp)
    for model in EDITED:
        update(model, reversals(model, Change.objects.filter(at=decision.created_at)), stamp)
        outdate_results(model, stamp["at"])


def _named(decision: QualityDecision) -> str:
    return f"{decision.get_action_display()} in {decision}"
