"""Proposing and deciding recommendations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import F, Q, QuerySet

from analytics.models import Run
from fleet import ledger, verbs
from fleet.discovery import submodules
from fleet.ledger import Actor
from fleet.models import Component, Part, Role
from fleet.verbs.records import require_reason
from planning.models import Recommendation

Status = Recommendation.Status


@dataclass(frozen=True)
class Advice:
    """A kind of recommendation. Its page includes the template advice/<name>.html, if there is one."""

    name: str
    label: str
    # Puts an approved recommendation into effect, in the approval's transaction. May raise ValidationError.
    apply: Callable[[Recommendation, Actor], None]
    amendable: bool = False
    # Says when all units of the part come off. Approving it ends the policy that was in force.
    is_policy: bool = False
    # What to call a current or proposed value of None.
    without_value: str = "None"


@cache
def advice_kinds() -> dict[str, Advice]:
    return {module.advice.name: module.advice for module in submodules("planning.advice")}


def open_ones(kind: str, part: Part, component: Component | None = None) -> QuerySet[Recommendation]:
    return Recommendation.objects.filter(kind=kind, part=part, component=component, status=Status.OPEN)


def supersede(recommendations: QuerySet[Recommendation], reason: str, now: datetime) -> None:
    recommendations.update(status=Status.SUPERSEDED, reason=reason, decided_at=now, updated_at=now)


def propose(recommendation: Recommendation) -> Recommendation | None:
    """Put advice up for review, in place of any open one on the same question. None if that one is newer."""
    with ledger.writing() as now:
        earlier = open_ones(recommendation.kind, recommendation.part, recommendation.component)
        if earlier.filter(run__gt=recommendation.run_id).exists():
            return None
        supersede(earlier, f"Run {recommendation.run_id} gave newer advice.", now)
        recommendation.created_at = recommendation.updated_at = now
        recommendation.proposed_by = recommendation.run.created_by
        recommendation.save()
        return recommendation


def withdraw(kind: str, run: Run, component: Component | None = None) -> None:
    """A newer run finds nothing to recommend, so the open advice no longer stands."""
    assert run.part
    earlier = open_ones(kind, run.part, component).filter(run__lte=run.pk)
    if earlier.exists():
        with ledger.writing() as now:
            supersede(earlier, f"Run {run.pk} no longer supports it.", now)


def approve(
    recommendation: Recommendation, actor: Actor, *, value: float | None = None, reason: str = ""
) -> Recommendation:
    """With `value`, approve an amended figure, which needs a reason."""
    advice = advice_kinds()[recommendation.kind]
    if value is not None and value != recommendation.proposed_value:
        if not advice.amendable:
            raise ValidationError({"value": "This kind of recommendation has no figure to amend."})
        if not math.isfinite(value):
            raise ValidationError({"value": "Give a number."})
        require_reason(reason)
    if settings.SECOND_PERSON_APPROVES and actor.user == recommendation.proposed_by:
        raise PermissionDenied("Somebody other than the proposer must approve this.")
    return decide(
        recommendation, Status.APPROVED, recommendation.proposed_value if value is None else value, reason, actor
    )


def reject(recommendation: Recommendation, actor: Actor, reason: str) -> Recommendation:
    require_reason(reason)
    return decide(recommendation, Status.REJECTED, None, reason, actor)


def decide(
    recommendation: Recommendation, status: str, value: float | None, reason: str, actor: Actor
) -> Recommendation:
    if not (actor.user and actor.user.has_role(Role.RELIABILITY)):
        raise PermissionDenied("A decision needs a named person with the reliability role.")
    decision = {"status": status, "approved_value": value, "reason": reason, "decided_by": actor.user}
    with ledger.writing() as now:
        recommendation = Recommendation.objects.get(pk=recommendation.pk)
        if all(getattr(recommendation, name) == wanted for name, wanted in decision.items()):
            return recommendation  # a retry
        if recommendation.status != Status.OPEN:
            by = f" by {recommendation.decided_by}" if recommendation.decided_by else ""
            raise ValidationError(f"This recommendation was already {recommendation.status}{by}.")
        for name, wanted in (decision | {"decided_at": now, "updated_at": now}).items():
            setattr(recommendation, name, wanted)
        advice = advice_kinds()[recommendation.kind]
        if status == Status.APPROVED and advice.is_policy:
            end_policy(recommendation, actor, now)
            recommendation.in_force = True
        recommendation.save()
        if status == Status.APPROVED:
            advice.apply(recommendation, actor)
        return recommendation


def end_policy(successor: Recommendation, actor: Actor, now: datetime) -> None:
    others = successor.part.recommendations.exclude(pk=successor.pk)
    others.filter(in_force=True).update(in_force=False, updated_at=now)
    policies = [name for name, advice in advice_kinds().items() if advice.is_policy]
    # They were weighed against a policy that no longer holds.
    supersede(others.filter(status=Status.OPEN, kind__in=policies), f"Recommendation {successor.pk} was approved.", now)
    if successor.kind != "interval":
        verbs.correct(
            successor.part, {"interval": None}, f"Recommendation {successor.pk} replaces it", actor, outdates=False
        )


def policies_in_force() -> QuerySet[Recommendation]:
    """An interval that was typed on the part afterwards takes the place of the approved policy."""
    same_interval = Q(kind="interval", part__interval=F("approved_value"))
    no_interval = Q(part__interval=None) & (~Q(kind="interval") | Q(approved_value=None))
    return Recommendation.objects.filter(same_interval | no_interval, in_force=True)
