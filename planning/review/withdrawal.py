"""When the records behind it go, open advice on a part is withdrawn, and an approved rule is flagged for review."""

from datetime import datetime
from typing import Any

from django.db.models import Count, Q, QuerySet

from analytics.models.narrowing import Narrowing
from fleet.imports.undo import parts_touched
from fleet.models import Import, Part, Record
from fleet.records.owners import PART_OF
from fleet.storage import ledger
from planning.models import Recommendation
from planning.models.recommendations import recommendations_settled
from planning.models.rules import PolicyRule

# Advice no longer stands once this share of any kind of record that it read has been voided.
GONE_SHARE = 0.1
OTHER_SHARE = "The part's share of true failures has changed since."
RECORDS_GONE = "The records that it rested on have been voided."


def supersede(recommendations: QuerySet[Recommendation], reason: str, now: datetime) -> None:
    if ids := list(recommendations.values_list("pk", flat=True)):
        recommendations.update(status=Recommendation.Status.SUPERSEDED, reason=reason, decided_at=now, updated_at=now)
        recommendations_settled.send(Recommendation, ids=ids, status=Recommendation.Status.SUPERSEDED)


def _open_advice() -> QuerySet[Recommendation]:
    """Advice on a single unit is left alone: it lapses when the unit comes off, or its readings change.

    So is advice on a task, which each pass takes up again.
    """
    return Recommendation.objects.filter(status=Recommendation.Status.OPEN, component=None, task=None)


def _has_lost_its_records(recommendation: Recommendation) -> bool:
    read_at = recommendation.run.read_at
    if read_at is None:
        return False
    for model, path in PART_OF.items():
        own = model.with_voided.filter(**{path: recommendation.part_id}, created_at__lte=read_at)
        read = own.exclude(voided_at__lte=read_at).aggregate(all=Count("pk"), gone=Count("voided_at"))
        if read["gone"] and read["gone"] >= GONE_SHARE * read["all"]:
            return True
    return False


def withdraw_if_unfounded(which: Q) -> bool:
    """Whether any of this advice had lost its records."""
    found = _open_advice().filter(which).select_related("run").defer("run__result")
    if unfounded := [one.pk for one in found if _has_lost_its_records(one)]:
        with ledger.writing() as now:
            supersede(_open_advice().filter(pk__in=unfounded), RECORDS_GONE, now)
    return bool(unfounded)


def withdraw_if_answered_otherwise(which: Q) -> bool:
    """Whether any of this advice rested on a share of true failures that its part no longer has."""

    def is_overtaken(advice: Recommendation) -> bool:
        result = advice.run.result or {}
        took_the_parts = "share_priced" in result and advice.run.parameters.get("failure_share") is None
        return took_the_parts and result["failure_share"] != advice.part.failure_share

    if overtaken := [one.pk for one in _open_advice().filter(which).select_related("run", "part") if is_overtaken(one)]:
        with ledger.writing() as now:
            supersede(_open_advice().filter(pk__in=overtaken), OTHER_SHARE, now)
    return bool(overtaken)


def record_saved(instance: Record, update_fields: Any, **_: Any) -> None:
    if "failure_share" in (update_fields or ()):
        withdraw_if_answered_otherwise(Q(part=instance.pk))
    if instance.voided_at and "voided_at" in (update_fields or ()):
        _review_after_voiding(Part.with_voided.filter(instance.parts_affected()), instance.voided_at)


def _review_after_voiding(parts: QuerySet[Part], now: datetime) -> None:
    withdraw_if_unfounded(Q(part__in=parts))
    rules = _approved_rules().filter(part__in=parts, flag="")
    unfounded = [rule.pk for rule in rules if rule.recommendation and _has_lost_its_records(rule.recommendation)]
    rules.filter(pk__in=unfounded).update(flag=RECORDS_GONE, updated_at=now)


def import_saved(instance: Import, update_fields: Any, **_: Any) -> None:
    """Undoing an import stamps each part that it bore on. It may take back costs or ages, and void nothing."""
    if instance.undone_at and "undone_at" in (update_fields or ()):
        touched = Q(part__records_changed_at=instance.undone_at) | Q(part__voided_at=instance.undone_at)
        relied = _open_advice().filter(touched, run__read_at__gte=instance.created_at)
        supersede(relied, f"The import of {instance} was undone.", instance.undone_at)
        flag = f"It rested on the import of {instance}, which was undone."
        _rules_resting_on(instance).update(flag=flag, updated_at=instance.undone_at)
    elif instance.report.get("voided") and instance.has_just_written(update_fields):
        _review_after_voiding(Part.with_voided.filter(records_changed_at__gte=instance.created_at), ledger.last_write())


def _approved_rules() -> QuerySet[PolicyRule]:
    return PolicyRule.objects.filter(ended_at=None, task=None).exclude(recommendation=None)


def _rules_resting_on(job: Import) -> QuerySet[PolicyRule]:
    later = _approved_rules().filter(recommendation__run__read_at__gte=job.created_at)
    parts = Part.with_voided.filter(parts_touched(job), pk__in=later.values("part"))
    return later.filter(part__in=parts) if later.exists() else later


def warnings_before_undoing(job: Import, **_: Any) -> list[str]:
    return [
        f"The approved policy of {rule.part} ({rule}) rests on this import. It will stay, flagged for review."
        for rule in _rules_resting_on(job).select_related("part").order_by("part__number")
    ]


def narrowing_saved(instance: Narrowing, **_: Any) -> None:
    reason = "The choice of records for this part has changed. Analyse it again."
    supersede(_open_advice().filter(part=instance.part_id), reason, instance.updated_at)
