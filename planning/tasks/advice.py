"""A task's recommendations, and what approving, ending or overtaking one does."""

import math
from typing import Any, cast

from django.core.exceptions import ValidationError
from django.db.models import Q

from analytics.derived.digests import Lot
from analytics.derived.versions import Versions
from analytics.models import Run
from analytics.runs.typed import typed_figures
from fleet import verbs
from fleet.common.wording import quantity
from fleet.models import Change, Import, Task
from fleet.models.tasks import intervals_in_words
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from planning import review
from planning.models import Recommendation
from planning.models.rules import PolicyRule
from planning.review.kinds import Advice
from planning.review.withdrawal import supersede
from planning.rules import store
from planning.tasks.inputs import INTERVAL, STOP, TRIAL, from_task
from planning.tasks.results import InspectionResult
from planning.tasks.study import compute

Slot = PolicyRule.Slot
KINDS = (INTERVAL, TRIAL, STOP)
TYPED_OVER = "The task's interval was changed, or made mandatory."
TYPED = "Its figures were typed, and are not the task's own."


def scaled(intervals: dict[str, float], lead: float) -> dict[str, float]:
    """All of a task's intervals move in proportion, so that every aircraft's gap does, whichever of them governs it."""
    lead_unit, today = next(iter(intervals.items()))
    others = {unit: figure * lead / today for unit, figure in intervals.items()}
    rounded = {
        unit: math.floor(figure + 1e-9) if figure >= 10 else math.floor(100 * figure + 1e-9) / 100
        for unit, figure in others.items()
    }
    return {unit: rounded[unit] or others[unit] for unit in others} | {lead_unit: lead}


def take_up(run: Run) -> None:
    """Put the run's step up for review, and say whether the interval in force has kept its promise."""
    assert run.task
    result = cast(InspectionResult, run.result)
    if followed := result.get("follow_up"):
        turned = Recommendation.objects.filter(pk=followed["recommendation"], reopened_at__isnull=followed["broken"])
        if turned.exists():
            with ledger.writing() as now:
                turned.update(reopened_at=now if followed["broken"] else None, updated_at=now)
    if not (step := result["step"]):
        review.withdraw_kinds(KINDS, run)
        return
    detail: dict[str, Any] = {
        "intervals": run.task.intervals,
        "own_intervals": step["own_intervals"],
        "aircraft": step["aircraft"],
    }
    # An extension is held to its figure when it is approved, so an open one that is only near it is not the same.
    is_longer = step["interval"] > (result["current_interval"] or 0)
    detail["same_if"] = [is_longer and step["interval"], step["kind"] == INTERVAL and step["aircraft"]]
    is_typed = bool(typed_figures(run.task, run.parameters))
    proposed = Recommendation(
        kind=step["kind"],
        task=run.task,
        run=run,
        headline=f"{run.headline} {TYPED}" if is_typed else run.headline,
        on_typed_costs=is_typed,
        unit=result["unit"],
        current_value=result["current_interval"],
        proposed_value=step["interval"],
        yearly_saving=result.get("yearly_saving") if step["kind"] == INTERVAL else None,
        warnings=result["warnings"],
        detail=detail | {"promised_rate": result["promised_rate"]},
    )
    review.withdraw_kinds([kind for kind in KINDS if kind != step["kind"]], run)
    review.propose(proposed)


def _checked(approved: Recommendation) -> Task:
    """An extension is judged once more, since findings may have come in while it waited."""
    task = Task.with_voided.get(pk=approved.task_id or 0)
    value = approved.approved_value or 0
    if task.voided_at or task.intervals != approved.detail["intervals"] or not task.interval:
        raise ValidationError("The task has been voided, or its interval changed, since this was proposed.")
    if not 1e-6 <= value <= 1e9:
        raise ValidationError({"value": "Give an interval above zero."})
    if value > task.interval:
        inputs = from_task(task, Lot({task.pk: task}, Versions()))
        # Its own rule has just begun, and is no part of the evidence.
        if approved.kind == TRIAL:
            inputs.pop("trial", None)
        else:
            inputs.pop("approved", None)
        today = compute(inputs, approved.run.analysis.clean(approved.run.parameters))
        step = today["step"]
        if not (step and step["kind"] == approved.kind and value <= step["interval"]):
            raise ValidationError(
                f"Today's records do not support {quantity(value, approved.unit)}. {today['headline']}"
            )
    return task


def _set_intervals(task: Task, intervals: dict[str, float], reason: str, actor: Actor) -> None:
    verbs.correct(task, {f"interval_{unit}": figure for unit, figure in intervals.items()}, reason, actor)


def set_interval(approved: Recommendation, actor: Actor) -> None:
    task = _checked(approved)
    assert approved.approved_value
    _end_trial(task, f"Recommendation {approved.pk} took its place.", actor)
    _set_intervals(task, scaled(task.intervals, approved.approved_value), f"Recommendation {approved.pk}", actor)


def begin_trial(approved: Recommendation, actor: Actor) -> None:
    _checked(approved)


def stop_trial(approved: Recommendation, actor: Actor) -> None:
    assert approved.task
    _end_trial(approved.task, f"Recommendation {approved.pk} stopped it.", actor, is_stopped=True)


def _end_trial(task: Task, reason: str, actor: Actor, *, is_stopped: bool = False) -> None:
    with ledger.writing() as now:
        for rule in task.rules.filter(slot=Slot.SAMPLE, ended_at=None):
            if is_stopped and (trial := rule.recommendation):
                Recommendation.objects.filter(pk=trial.pk).update(detail=trial.detail | {"stopped": True})
            store.end(rule, reason, actor.user, now)


def take_back(approved: Recommendation, reason: str, actor: Actor) -> None:
    """Ending an extension brings back the interval before it. Nothing is lengthened by ending a rule."""
    task = Task.with_voided.get(pk=approved.task_id or 0)
    if not task.voided_at and (approved.approved_value or 0) > (approved.current_value or 0):
        _set_intervals(task, approved.detail["intervals"], reason, actor)


def _stands(advice: Recommendation, task: Task) -> bool:
    """Whether the task still has the intervals that this advice set, or set out from."""
    before = advice.detail["intervals"]
    has_set_them = advice.kind == INTERVAL and advice.in_force and advice.approved_value
    is_longer = (advice.approved_value or advice.proposed_value or 0) > (advice.current_value or 0)
    if task.voided_at or (task.mandatory and is_longer and not has_set_them):
        return False
    return task.intervals == (scaled(before, advice.approved_value or 0) if has_set_them else before)


def end_overtaken(which: Q) -> None:
    """An interval that is typed or imported ends the rules and the advice that rested on another."""
    tasks = Task.with_voided.filter(which)
    rules = PolicyRule.objects.filter(task__in=tasks, ended_at=None).select_related("task", "recommendation")
    waiting = Recommendation.objects.filter(task__in=tasks, status=Recommendation.Status.OPEN).select_related("task")
    ended = [
        rule for rule in rules if rule.recommendation and rule.task and not _stands(rule.recommendation, rule.task)
    ]
    lapsed = [advice.pk for advice in waiting if advice.task and not _stands(advice, advice.task)]
    if ended or lapsed:
        with ledger.writing() as now:
            for rule in ended:
                store.end(rule, TYPED_OVER, None, now)
            supersede(waiting.filter(pk__in=lapsed), TYPED_OVER, now)


def change_saved(instance: Change, **_: Any) -> None:
    end_overtaken(Q(pk=instance.record_id))


def import_saved(instance: Import, **_: Any) -> None:
    end_overtaken(Q(updated_at__gte=instance.created_at))


def case_of(recommendation: Recommendation) -> list[tuple[str, str]]:
    task = recommendation.task
    assert task
    value = recommendation.approved_value or recommendation.proposed_value or 0
    before = recommendation.detail["intervals"]
    change = f"From {intervals_in_words(before)} to {intervals_in_words(scaled(before, value))}."
    if names := ", ".join(recommendation.detail["aircraft"]):
        change += f" It is only for {names}." if recommendation.kind == TRIAL else f" It is not for {names}."
    category = (
        f"Its failure effect category is {task.get_category_display()}."
        if task.category
        else "Its category is not stated."
    )
    return [
        ("Change", change),
        ("Reliability", "Findings since the change are checked against the highest rate that the advice allowed for."),
        (
            "Safety",
            f"{category} The interval is {'' if task.mandatory else 'not '}marked mandatory.",
        ),
    ]


advice = (
    Advice(
        INTERVAL,
        "Task interval",
        set_interval,
        amendable=True,
        is_policy=True,
        sets_interval=True,
        compared=False,
        take_back=take_back,
        case=case_of,
    ),
    Advice(
        TRIAL,
        "Trial of a longer task interval",
        begin_trial,
        is_policy=True,
        rule_slot=Slot.SAMPLE,
        compared=False,
        case=case_of,
    ),
    Advice(STOP, "End of a task's trial", stop_trial),
)
