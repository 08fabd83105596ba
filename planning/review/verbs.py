"""Proposing and deciding recommendations."""

import math
from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q, QuerySet
from django.utils import timezone

from analytics import runs
from analytics.common.packing import jsonable
from analytics.models import Run
from analytics.runs.typed import COSTS, typed_figures
from fleet.models import Component, Part, Task, User
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_reason
from planning.models import Recommendation
from planning.models.recommendations import recommendations_settled
from planning.review.dependencies import following_from
from planning.review.enactment import Terms, effect_of, enact, refuse_lengthening, require_decider
from planning.review.evidence import holding_back
from planning.review.kinds import kind_of, kinds_where
from planning.review.proposals import TYPED_COSTS, Proposal, take_amendment
from planning.review.withdrawal import (
    OTHER_SHARE,
    RECORDS_GONE,
    supersede,
    withdraw_if_answered_otherwise,
    withdraw_if_unfounded,
)
from planning.rules.policy import PartPolicy, Slot

Status = Recommendation.Status
# The analysis that weighs all policies against each other, and the view of it that shows the interval.
COMPARISON = "policy"
JUDGE = (COMPARISON, "interval")
# For this long, the nightly refresh does not bring back advice that was rejected.
REJECTION_STANDS = timedelta(days=180)


def _open_ones(kind: str, part: Part | Task, component: Component | None = None) -> QuerySet[Recommendation]:
    return part.recommendations.filter(kind=kind, component=component, status=Status.OPEN)


def _alike(earlier: Recommendation, new: Recommendation) -> bool:
    figures = [(getattr(earlier, name) or 0, getattr(new, name) or 0) for name in ("proposed_value", "yearly_saving")]
    close = all(math.isclose(*pair, rel_tol=tolerance) for pair, tolerance in zip(figures, (0.03, 0.25), strict=True))
    same = all(getattr(earlier, name) == getattr(new, name) for name in ("current_value", "on_typed_costs"))
    return close and same and all(earlier.detail.get(key) == new.detail.get(key) for key in ("units", "same_if"))


def _rival_kinds() -> list[str]:
    """Return the kinds of advice on when a part's units come off. A part has one of them open at a time."""
    return kinds_where(lambda advice: (advice.is_policy and advice.compared) or advice.extends_interval)


def _is_uncalled_for(new: Recommendation) -> bool:
    run = new.run
    part = new.subject
    if not (kind_of(new).is_policy or kind_of(new).extends_interval):
        return False
    # One method alone weighs its advice against age or failure. Only the judge knows the other policies.
    if isinstance(part, Part) and run.method not in JUDGE and kind_of(new).compared:
        if (policy := PartPolicy.of(part).approved(Slot.CONDITION, Slot.GROUPS)) and policy.kind != new.kind:
            return True
        if run.automatic and any(runs.latest(part, method) for method in JUDGE):
            return True
    if not run.automatic:
        return False
    # The question has been answered, though the answer has yet to take effect.
    same_question = _rival_kinds() if new.kind in _rival_kinds() else [new.kind]
    if part.rules.filter(began_at=None, ended_at=None, recommendation__kind__in=same_question).exists():
        return True
    if any((rival.yearly_saving or 0) >= (new.yearly_saving or 0) for rival in _open_rivals(new)):
        return True
    rejected = part.recommendations.filter(
        kind=new.kind, status=Status.REJECTED, decided_at__gt=timezone.now() - REJECTION_STANDS
    )
    return any(_alike(earlier, new) for earlier in rejected)


def _open_rivals(new: Recommendation) -> QuerySet[Recommendation]:
    kinds = set(_rival_kinds()) - {new.kind} if new.kind in _rival_kinds() else ()
    return new.subject.recommendations.filter(kind__in=kinds, status=Status.OPEN)


def _proposer(run: Run) -> User | None:
    """The nightly refresh repeats somebody's analysis, so its advice is still theirs."""
    if not run.automatic:
        return run.created_by
    earlier = Run.in_earnest().filter(
        part=run.part_id, task=run.task_id, method=run.method, automatic=False, pk__lt=run.pk
    )
    return User.objects.filter(
        pk__in=earlier.filter(status=Run.Status.FINISHED).order_by("-id").values("created_by")[:1]
    ).first()


def propose(recommendation: Recommendation) -> Recommendation | None:
    """Put advice up for review, in place of any open one on the same question. None if it is not put up."""
    run = recommendation.run
    if run.what_if:
        return None
    if not recommendation.component:
        if set(COSTS).intersection(typed_figures(recommendation.subject, run.parameters)):
            recommendation.on_typed_costs = True
            recommendation.headline += f" {TYPED_COSTS}"
        result = run.result or {}
        recommendation.evidence = recommendation.evidence or result.get("evidence")
        if holding_back(recommendation.evidence, result, run.parameters):
            withdraw(recommendation.kind, run)
            return None
    with ledger.writing() as now:
        earlier = _open_ones(recommendation.kind, recommendation.subject, recommendation.component)
        rivals = _open_rivals(recommendation)
        if (earlier | rivals).filter(run__gt=recommendation.run_id).exists() or _is_uncalled_for(recommendation):
            return None
        supersede(rivals, f"Run {recommendation.run_id} gave other advice.", now)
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
    assert run.subject
    _withdraw_earlier(_open_ones(kind, run.subject, component), run)


def withdraw_kinds(kinds: Collection[str], run: Run) -> None:
    """The same, for several kinds of advice on the whole part."""
    own = Recommendation.objects.filter(
        kind__in=kinds, part=run.part, task=run.task, component=None, status=Status.OPEN
    )
    _withdraw_earlier(own, run)


def withdraw_advice_of(run: Run) -> None:
    """The same, for whatever earlier runs of that analysis advised on the part."""
    own = Recommendation.objects.filter(part=run.part, component=None, status=Status.OPEN, run__method=run.method)
    _withdraw_earlier(own, run)


def withdraw_overruled(run: Run, weighed: Collection[str], keep: str) -> None:
    """The same, for the judge's own earlier advice and any of a kind that it has `weighed`, but the one to `keep`."""
    own = Recommendation.objects.filter(part=run.part, component=None, status=Status.OPEN).exclude(kind=keep)
    _withdraw_earlier(own.filter(Q(kind__in=weighed) | Q(run__method__in=JUDGE)), run)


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
    kinds = [kind for kind in _rival_kinds() if kind != keep]
    earlier = Recommendation.objects.filter(part=run.part, kind__in=kinds, status=Status.OPEN, run__lte=run.pk)
    if earlier.exists():
        with ledger.writing() as now:
            supersede(earlier, f"Run {run.pk} compared the policies, and does not support it.", now)


def approve(
    recommendation: Recommendation,
    actor: Actor,
    *,
    value: float | None = None,
    reason: str = "",
    effective_on: date | None = None,
    phase_in: bool = False,
    stages: Collection[str] = (),
) -> Recommendation:
    """With `value`, approve an amended figure, which needs a reason.

    A change of policy takes effect at once, unless it has a day, or `stages` names bodies that must agree first. With
    `phase_in`, units that are already past it come off only as fast as the spares allow.
    """
    terms = Terms(effective_on, phase_in, frozenset(stages))
    terms.check(recommendation)
    amendment = None
    if value is not None and value != recommendation.proposed_value:
        # This may refit a model, so it is done before the lock is taken.
        amendment = priced(recommendation, value)
        require_reason(reason)
    if settings.SECOND_PERSON_APPROVES and actor.user == recommendation.proposed_by:
        raise PermissionDenied("Somebody other than the proposer must approve this.")
    # Some ways of voiding records go round the signals, so this is asked once more.
    if withdraw_if_unfounded(Q(pk=recommendation.pk)):
        raise ValidationError(f"This recommendation is withdrawn. {RECORDS_GONE}")
    if withdraw_if_answered_otherwise(Q(pk=recommendation.pk)):
        raise ValidationError(f"This recommendation is withdrawn. {OTHER_SHARE}")
    with ledger.writing() as now:
        decided = Recommendation.objects.get(pk=recommendation.pk)
        value = decided.proposed_value if value is None else value
        if not _fill_in_decision(decided, Status.APPROVED, value, reason, actor, now):
            return _as_a_retry(decided, terms)
        advice = kind_of(decided)
        refuse_lengthening(decided, terms)
        if decided.amended:
            take_amendment(decided, advice.label, amendment)
        with following_from(decided.run):
            decided.save()
            recommendations_settled.send(Recommendation, ids=[decided.pk], status=decided.status)
            if advice.is_policy:
                enact(decided, terms, actor, now)
            else:
                advice.apply(decided, actor)
        return Recommendation.objects.get(pk=decided.pk)


def priced(recommendation: Recommendation, value: float) -> Proposal | None:
    """Return what an amended figure would bring, if the recommendation's evidence can say."""
    if not kind_of(recommendation).amendable:
        raise ValidationError({"value": "This kind of recommendation has no figure to amend."})
    if not math.isfinite(value):
        raise ValidationError({"value": "Give a number."})
    return jsonable(kind_of(recommendation).amend(recommendation, value))


def preview(
    recommendation: Recommendation,
    *,
    value: float | None = None,
    effective_on: date | None = None,
    phase_in: bool = False,
) -> dict[str, Any]:
    """Return the effect of approving it so, with the saving at that value, in JSON values. Nothing is changed."""
    if recommendation.status != Status.OPEN:
        raise ValidationError(f"This recommendation was already {recommendation.status}.")
    saving = recommendation.yearly_saving
    if value is not None and value != recommendation.proposed_value:
        amendment = priced(recommendation, value)
        saving = amendment["change"]["yearly_saving"] if amendment and amendment["change"] else None
    if (effect := effect_of(recommendation, value, Terms(effective_on, phase_in))) is None:
        raise ValidationError("Only a rule on when all of a part's units come off has such an effect.")
    return jsonable(effect | {"yearly_saving": saving})


def _as_a_retry(approved: Recommendation, terms: Terms) -> Recommendation:
    """The same approval on other terms is no retry, and must not be answered as if they had been taken."""
    if rule := approved.rules.order_by("pk").first():
        stages = set(rule.stages.values_list("body", flat=True))
        is_same_day = stages or terms.effective_on in (None, rule.effective_on)
        if not (is_same_day and rule.is_phased_in == terms.phase_in and stages == terms.stages):
            raise ValidationError("This recommendation was already approved, on other terms.")
    return approved


def reject(recommendation: Recommendation, actor: Actor, reason: str) -> Recommendation:
    require_reason(reason)
    with ledger.writing() as now:
        decided = Recommendation.objects.get(pk=recommendation.pk)
        if _fill_in_decision(decided, Status.REJECTED, None, reason, actor, now):
            decided.save()
            recommendations_settled.send(Recommendation, ids=[decided.pk], status=decided.status)
        return decided


def _decide(
    recommendation: Recommendation, status: str, value: float | None, reason: str, actor: Actor
) -> Recommendation:
    """Release 0.1.0 offered this as `decide`."""
    if status == Status.APPROVED:
        return approve(recommendation, actor, value=value, reason=reason)
    return reject(recommendation, actor, reason)


def _fill_in_decision(
    recommendation: Recommendation, status: str, value: float | None, reason: str, actor: Actor, now: datetime
) -> bool:
    """Fill in the decision. Return False if it has been made already, as it has when a request is sent twice."""
    require_decider(actor)
    decision = {"status": status, "approved_value": value, "reason": reason, "decided_by": actor.user}
    if all(getattr(recommendation, name) == wanted for name, wanted in decision.items()):
        return False
    if recommendation.status != Status.OPEN:
        by = f" by {recommendation.decided_by}" if recommendation.decided_by else ""
        raise ValidationError(f"This recommendation was already {recommendation.status}{by}.")
    for name, wanted in (decision | {"decided_at": now, "updated_at": now}).items():
        setattr(recommendation, name, wanted)
    return True


def policies_in_force() -> QuerySet[Recommendation]:
    """Return the recommendations whose rules are in force. A part may have one for each sort of rule."""
    return Recommendation.objects.filter(in_force=True)


def policy_beyond_interval(part: Part) -> Recommendation | None:
    """Return the approval of a rule in force that is more than an interval. One on condition comes first."""
    return PartPolicy.of(part).beyond_interval
