"""Proposing and deciding recommendations."""

import math
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from analytics import runs
from analytics.common.description import analysis_named
from analytics.models import Run
from fleet import verbs
from fleet.models import Component, Part, Role, User
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_reason
from planning.models import Recommendation
from planning.review.dependencies import following_from
from planning.review.evidence import holding_back
from planning.review.kinds import Advice, kind_of, kinds_where
from planning.review.withdrawal import RECORDS_GONE, supersede, withdraw_if_unfounded

Status = Recommendation.Status
# The analysis that weighs all policies against each other.
COMPARISON = "policy"
# A policy whose detail has this key stands beside the part's interval, and whichever comes first counts.
KEPT_INTERVAL = "kept_interval"
# For this long, the nightly refresh does not bring back advice that was rejected.
REJECTION_STANDS = timedelta(days=180)


def _open_ones(kind: str, part: Part, component: Component | None = None) -> QuerySet[Recommendation]:
    return Recommendation.objects.filter(kind=kind, part=part, component=component, status=Status.OPEN)


def _alike(earlier: Recommendation, new: Recommendation) -> bool:
    figures = [(getattr(earlier, name) or 0, getattr(new, name) or 0) for name in ("proposed_value", "yearly_saving")]
    close = all(math.isclose(*pair, rel_tol=tolerance) for pair, tolerance in zip(figures, (0.03, 0.25), strict=True))
    return (
        close and earlier.current_value == new.current_value and earlier.detail.get("units") == new.detail.get("units")
    )


def _is_uncalled_for(new: Recommendation) -> bool:
    run = new.run
    part = new.part
    if not (kind_of(new).is_policy or kind_of(new).extends_interval):
        return False
    # One method alone weighs its advice against age or failure. Only the comparison knows the other policies.
    if run.method != COMPARISON and kind_of(new).compared:
        if (policy := policy_beyond_interval(part)) and policy.kind != new.kind:
            return True
        if run.automatic and runs.latest(part, COMPARISON):
            return True
    rejected = part.recommendations.filter(
        kind=new.kind, status=Status.REJECTED, decided_at__gt=timezone.now() - REJECTION_STANDS
    )
    return run.automatic and any(_alike(earlier, new) for earlier in rejected)


def _proposer(run: Run) -> User | None:
    """The nightly refresh repeats somebody's analysis, so its advice is still theirs."""
    if not run.automatic:
        return run.created_by
    earlier = Run.objects.filter(part=run.part_id, method=run.method, automatic=False, repeat_of=None, pk__lt=run.pk)
    return User.objects.filter(
        pk__in=earlier.filter(status=Run.Status.FINISHED).order_by("-id").values("created_by")[:1]
    ).first()


def propose(recommendation: Recommendation) -> Recommendation | None:
    """Put advice up for review, in place of any open one on the same question. None if it is not put up."""
    run = recommendation.run
    if not recommendation.component:
        result = run.result or {}
        recommendation.evidence = recommendation.evidence or result.get("evidence")
        if holding_back(recommendation.evidence, result, run.parameters):
            withdraw(recommendation.kind, run)
            return None
    with ledger.writing() as now:
        earlier = _open_ones(recommendation.kind, recommendation.part, recommendation.component)
        if earlier.filter(run__gt=recommendation.run_id).exists() or _is_uncalled_for(recommendation):
            return None
        if recommendation.run.automatic and (
            same := next((one for one in earlier if _alike(one, recommendation)), None)
        ):
            earlier.update(run=run, warnings=recommendation.warnings, evidence=recommendation.evidence, updated_at=now)
            return same
        supersede(earlier, f"Run {recommendation.run_id} gave newer advice.", now)
        recommendation.created_at = recommendation.updated_at = now
        recommendation.proposed_by = _proposer(recommendation.run)
        recommendation.save()
        return recommendation


def withdraw(kind: str, run: Run, component: Component | None = None) -> None:
    """A newer run finds nothing to recommend, so the open advice no longer stands."""
    assert run.part
    _withdraw_earlier(_open_ones(kind, run.part, component), run)


def withdraw_kinds(kinds: Collection[str], run: Run) -> None:
    """The same, for several kinds of advice on the whole part."""
    own = Recommendation.objects.filter(kind__in=kinds, part=run.part, component=None, status=Status.OPEN)
    _withdraw_earlier(own, run)


def withdraw_advice_of(run: Run) -> None:
    """The same, for whatever earlier runs of that analysis advised on the part."""
    own = Recommendation.objects.filter(part=run.part, component=None, status=Status.OPEN, run__method=run.method)
    _withdraw_earlier(own, run)


def _withdraw_earlier(recommendations: QuerySet[Recommendation], run: Run) -> None:
    earlier = recommendations.filter(run__lte=run.pk)
    if earlier.exists():
        with ledger.writing() as now:
            supersede(earlier, f"Run {run.pk} no longer supports it.", now)


def lapse_for(component_ids: Collection[int], **_: Any) -> None:
    """Advice to take a unit off, which names the life that it is about, lapses once the unit is off."""
    waiting = Recommendation.objects.filter(status=Status.OPEN, component__isnull=False, detail__has_key="life")
    removed = set(component_ids)
    if lapsed := [pk for pk, component in waiting.values_list("pk", "component") if component in removed]:
        with ledger.writing() as now:
            supersede(waiting.filter(pk__in=lapsed), "The unit has been removed.", now)


def withdraw_policies(run: Run, keep: str) -> None:
    """A comparison has weighed the part's policies against each other, so other open advice on them lapses."""
    rivals = kinds_where(lambda advice: (advice.is_policy and advice.compared) or advice.extends_interval)
    kinds = [kind for kind in rivals if kind != keep]
    earlier = Recommendation.objects.filter(part=run.part, kind__in=kinds, status=Status.OPEN, run__lte=run.pk)
    if earlier.exists():
        with ledger.writing() as now:
            supersede(earlier, f"Run {run.pk} compared the policies, and does not support it.", now)


def approve(
    recommendation: Recommendation, actor: Actor, *, value: float | None = None, reason: str = ""
) -> Recommendation:
    """With `value`, approve an amended figure, which needs a reason."""
    advice = kind_of(recommendation)
    if value is not None and value != recommendation.proposed_value:
        if not advice.amendable:
            raise ValidationError({"value": "This kind of recommendation has no figure to amend."})
        if not math.isfinite(value):
            raise ValidationError({"value": "Give a number."})
        require_reason(reason)
    if settings.SECOND_PERSON_APPROVES and actor.user == recommendation.proposed_by:
        raise PermissionDenied("Somebody other than the proposer must approve this.")
    # Some ways of voiding records go round the signals, so this is asked once more.
    if withdraw_if_unfounded(Q(pk=recommendation.pk)):
        raise ValidationError(f"This recommendation is withdrawn. {RECORDS_GONE}")
    return _decide(
        recommendation, Status.APPROVED, recommendation.proposed_value if value is None else value, reason, actor
    )


def reject(recommendation: Recommendation, actor: Actor, reason: str) -> Recommendation:
    require_reason(reason)
    return _decide(recommendation, Status.REJECTED, None, reason, actor)


def _decide(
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
        advice = kind_of(recommendation)
        with following_from(recommendation.run):
            if status == Status.APPROVED and advice.is_policy:
                _end_policy(recommendation, actor, now)
                recommendation.in_force = True
                _follow(recommendation, advice, actor)
            recommendation.save()
            if status == Status.APPROVED:
                advice.apply(recommendation, actor)
        return recommendation


def _follow(policy: Recommendation, advice: Advice, actor: Actor) -> None:
    """Begin to hold the policy to its promise. The nightly refresh carries that on."""
    if promise := policy.detail.get("promise") or advice.promise(policy.run.result or {}):
        policy.detail = policy.detail | {"promise": promise}
        runs.start(analysis_named("follow-up"), {}, actor.user, policy.part)


def _end_policy(successor: Recommendation, actor: Actor, now: datetime) -> None:
    others = successor.part.recommendations.exclude(pk=successor.pk)
    others.filter(in_force=True).update(in_force=False, updated_at=now)
    policies = kinds_where(lambda advice: advice.is_policy or advice.extends_interval)
    # They were weighed against a policy that no longer holds.
    supersede(others.filter(status=Status.OPEN, kind__in=policies), f"Recommendation {successor.pk} was approved.", now)
    if not (kind_of(successor).sets_interval or KEPT_INTERVAL in successor.detail):
        verbs.correct(
            successor.part, {"interval": None}, f"Recommendation {successor.pk} replaces it", actor, outdates=False
        )


def policies_in_force() -> QuerySet[Recommendation]:
    """An interval that was typed on the part afterwards takes the place of the approved policy."""
    sets_interval = Q(kind__in=kinds_where(lambda advice: advice.sets_interval))
    same_interval = sets_interval & Q(part__interval=F("approved_value"))
    no_interval = Q(part__interval=None) & (~sets_interval | Q(approved_value=None))
    return Recommendation.objects.filter(same_interval | no_interval | Q(detail__has_key=KEPT_INTERVAL), in_force=True)


def policy_beyond_interval(part: Part) -> Recommendation | None:
    """The part's policy in force, unless that is simply its interval or none."""
    policy = policies_in_force().filter(part=part).first()
    return policy if policy and not kind_of(policy).sets_interval else None
