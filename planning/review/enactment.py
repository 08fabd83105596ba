"""From an approval to a rule in force, and from there to its end."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from analytics import runs
from analytics.common.description import analysis_named
from fleet import verbs
from fleet.common.wiring import Deferred
from fleet.models import Role, Task, Via
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.notes import add_note
from fleet.verbs.records import require_reason
from planning.models import Recommendation
from planning.models.rules import ApprovalStage, PolicyRule
from planning.review.kinds import Advice, Promise, kind_of, kinds_where
from planning.review.withdrawal import supersede
from planning.rules import store

Slot = PolicyRule.Slot
# A policy whose detail has this key stands beside the part's interval, and whichever comes first counts.
KEPT_INTERVAL = "kept_interval"
# An interval whose detail has this key stands beside the part's rule on readings.
KEPT_SENSORS = "kept_sensors"
# These are different answers to one question, so advice on one is advice to drop the others.
RIVALS = (Slot.INTERVAL, Slot.GROUPS, Slot.CONDITION)
# An effective date that is farther than this from today is taken for a slip of the keyboard.
FARTHEST = timedelta(days=5 * 365)
# These need the due list and the forecast, which are built on this package.
effect_of = Deferred("planning.change.effect.effect_of")
plan_phase_in = Deferred("planning.change.effect.plan_phase_in")


@dataclass(frozen=True)
class Terms:
    """How an approval is to take effect. By default it does so at once."""

    effective_on: date | None = None
    phase_in: bool = False
    # The bodies that must agree first.
    stages: frozenset[str] = frozenset()

    def check(self, recommendation: Recommendation) -> None:
        if self != Terms() and not kind_of(recommendation).is_policy:
            raise ValidationError("Only a change of the part's policy can have a date, a phase-in or stages.")
        if self.phase_in and recommendation.task_id:
            raise ValidationError({"phase_in": "A task's interval has no phase-in. Give it a date instead."})
        if self.effective_on and abs(self.effective_on - timezone.localdate()) > FARTHEST:
            raise ValidationError({"effective_on": "Give a day within five years of today."})
        if not self.stages <= set(ApprovalStage.Body.values):
            raise ValidationError({"stages": f"The stages are {' and '.join(ApprovalStage.Body.values)}."})


def require_decider(actor: Actor) -> None:
    if not (actor.user and actor.user.has_role(Role.RELIABILITY)):
        raise PermissionDenied("A decision needs a named person with the reliability role.")


def rule_for(approved: Recommendation, terms: Terms) -> PolicyRule:
    """Return the rule that the approval makes, unsaved."""
    advice = kind_of(approved)
    rule = PolicyRule(
        part_id=approved.part_id,
        task_id=approved.task_id,
        slot=advice.slot,
        label=advice.label,
        value=approved.approved_value,
        unit=approved.unit,
        recommendation=approved,
        decided_by=approved.decided_by,
        decided_at=approved.decided_at or timezone.now(),
        reason=approved.reason,
        awaits_stages=bool(terms.stages),
        effective_on=terms.effective_on,
        is_phased_in=terms.phase_in,
    )
    if rule.part_id and rule.slot in RIVALS:
        # It ends no rule that its run did not know of.
        unknown = store.rules_in_force().filter(part=rule.part, began_at__gt=approved.run.read_at or rule.decided_at)
        stay = {rule.slot, *unknown.values_list("slot", flat=True)}
        stay |= {Slot.INTERVAL} if KEPT_INTERVAL in approved.detail else set()
        stay |= {Slot.CONDITION} if KEPT_SENSORS in approved.detail else set()
        rule.ends = [slot.value for slot in RIVALS if slot not in stay]
    return rule


def refuse_lengthening(approved: Recommendation, terms: Terms) -> None:
    """OnWing's advice is by cost. Only the authority can take the risk of a longer interval on a critical part."""
    part = approved.subject
    advice = kind_of(approved)
    if not (part.safety_critical and part.interval) or ApprovalStage.Body.AUTHORITY in terms.stages:
        return
    if isinstance(part, Task):
        if (approved.approved_value or 0) > part.interval:
            raise ValidationError("This is a safety task, so its interval is lengthened only through the authority.")
        return
    if advice.extends_interval:
        raise ValidationError("This part is safety-critical, so no unit may fly past its interval on trial.")
    if advice.sets_interval:
        lengthens = approved.unit != part.life_unit or (approved.approved_value or math.inf) > part.interval
    else:
        lengthens = advice.is_policy and Slot.INTERVAL in rule_for(approved, terms).ends
    if lengthens:
        raise ValidationError("This part is safety-critical, so its interval is lengthened only through the authority.")


def enact(approved: Recommendation, terms: Terms, actor: Actor, now: datetime) -> None:
    rule = rule_for(approved, terms)
    for waiting in rule.subject.rules.filter(began_at=None, ended_at=None):
        if rule.replaces(waiting):
            store.end(waiting, f"Recommendation {approved.pk} was approved in its place.", actor.user, now)
    if terms != Terms():
        # Whatever would stop it on its day is said now, while somebody is there to hear it.
        with transaction.atomic():
            _begin(rule_for(approved, terms), actor, now)
            transaction.set_rollback(True)
        approved.refresh_from_db()
    store.save(rule, now)
    for body in ApprovalStage.Body.values:
        if body in terms.stages:
            rule.stages.create(body=body)
    _supersede_rivals(approved, now)
    schedule(rule, actor, now)


def schedule(rule: PolicyRule, actor: Actor, now: datetime) -> None:
    """Plan its phase-in, and begin it if nothing is left to wait for."""
    if rule.is_phased_in:
        rule.effective_on = rule.effective_on or (None if rule.awaits_stages else timezone.localdate())
        rule.phase_in = plan_phase_in(rule)
    if rule.awaits_stages or rule.since > timezone.localdate(now):
        store.save(rule, now)
    else:
        _begin(rule, actor, now)


def _supersede_rivals(approved: Recommendation, now: datetime) -> None:
    """They were weighed against a policy that no longer holds."""
    if kind_of(approved).slot not in RIVALS:
        return
    kinds = kinds_where(lambda other: (other.is_policy and other.slot in RIVALS) or other.extends_interval)
    waiting = approved.subject.recommendations.filter(status=Recommendation.Status.OPEN, kind__in=kinds)
    supersede(waiting, f"Recommendation {approved.pk} was approved.", now)


def _begin(rule: PolicyRule, actor: Actor, now: datetime) -> None:
    approved = rule.recommendation
    assert approved
    _end_policy(approved, actor, now, rule)
    rule.began_at = now
    store.save(rule, now)
    approved.refresh_from_db()
    kind_of(approved).apply(approved, actor)
    _follow(approved, kind_of(approved), actor)


def _end_policy(successor: Recommendation, actor: Actor, now: datetime, rule: PolicyRule | None = None) -> None:
    """End the rules whose place the successor's rule takes."""
    rule = rule or rule_for(successor, Terms())
    for earlier in store.rules_in_force().filter(part=rule.part_id, task=rule.task_id):
        if rule.replaces(earlier):
            store.end(earlier, f"Recommendation {successor.pk} took its place.", actor.user, now)
            _withdraw_unit_advice(earlier, now)
            if earlier.slot != rule.slot:
                _clear_interval(earlier, f"Recommendation {successor.pk} replaces it", actor)


def _withdraw_unit_advice(ended: PolicyRule, now: datetime) -> None:
    open_ones = ended.subject.recommendations.filter(status=Recommendation.Status.OPEN)
    supersede(open_ones.filter(detail__policy=ended.recommendation_id or 0), "Its rule has ended.", now)


def promise_of(policy: Recommendation) -> Promise | None:
    """An amended figure has its own promise or none. It never has that of the figure which was proposed."""
    if "promise" in policy.detail or "as_proposed" in policy.detail:
        return policy.detail.get("promise")
    return kind_of(policy).promise(policy.run.result or {})


def _follow(policy: Recommendation, advice: Advice, actor: Actor) -> None:
    """Begin to hold the policy to its promise. The nightly pass carries that on."""
    if promise := promise_of(policy):
        policy.detail = policy.detail | {"promise": promise}
        policy.save(update_fields=["detail"])
        runs.start(analysis_named("follow-up"), {}, actor.user, policy.part)


def _clear_interval(ended: PolicyRule, reason: str, actor: Actor) -> None:
    if ended.task_id and ended.recommendation:
        kind_of(ended.recommendation).take_back(ended.recommendation, reason, actor)
    elif ended.slot == Slot.INTERVAL:
        verbs.correct(ended.part, {"interval": None}, reason, actor, outdates=False)


def begin_due_rules() -> None:
    """Begin each rule whose effective date has come. The pass and the due list both call this first."""
    due = PolicyRule.objects.filter(
        began_at=None, ended_at=None, awaits_stages=False, effective_on__lte=timezone.localdate()
    )
    if not due.exists():
        return
    with ledger.writing() as now:
        for pk in list(due.order_by("effective_on", "pk").values_list("pk", flat=True)):
            rule = PolicyRule.objects.get(pk=pk)
            try:
                with transaction.atomic():
                    # It was decided when it was approved, whatever has become of its approver's role since.
                    _begin(rule, Actor(None, Via.COMMAND), now)
            except ValidationError as error:
                rule = PolicyRule.objects.get(pk=pk)
                store.end(rule, f"It could not take effect. {' '.join(error.messages)}", None, now)
                rule.flag = rule.end_reason
                store.save(rule, now)


def end_rule(rule: PolicyRule, actor: Actor, reason: str) -> PolicyRule:
    """End a rule that is in force, or call off one that is not yet. The part's other rules stand."""
    require_decider(actor)
    require_reason(reason)
    with ledger.writing() as now:
        rule = PolicyRule.objects.get(pk=rule.pk)
        if not rule.ended_at:
            store.end(rule, reason, actor.user, now)
            if rule.began_at:
                _clear_interval(rule, reason, actor)
                # A typed rule has no recommendation whose stamp could tell results that it has ended.
                ledger.outdate(Q(pk=rule.part_id), now)
                _withdraw_unit_advice(rule, now)
        return rule


def clear_flag(rule: PolicyRule, actor: Actor, reason: str) -> PolicyRule:
    """Say that a flagged rule has been looked at, and is to stay as it is."""
    require_decider(actor)
    require_reason(reason)
    with ledger.writing() as now:
        rule = PolicyRule.objects.get(pk=rule.pk)
        if rule.flag:
            add_note("recommendation", rule.recommendation_id or 0, f"Looked at again. {rule.flag} {reason}", actor)
            rule.flag = ""
            store.save(rule, now)
        return rule
