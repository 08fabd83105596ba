"""Every task's verdict, and the runs that take its advice to review.

A verdict is a digest, so that a night's new flying stores no run for the many tasks that it leaves as they are.
"""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from django.db.models import Case, F, Max, Q, QuerySet, When

from analytics.common.description import analysis_named
from analytics.common.packing import jsonable
from analytics.common.parameters import Parameters
from analytics.derived.digests import Digest, Lot
from analytics.derived.passes import Work
from analytics.derived.versions import Versions
from analytics.models import Run
from analytics.models.digests import DigestRefresh
from analytics.runs.batches import run_together
from fleet.models import Task
from planning.models import Recommendation
from planning.models.tasks import TaskVerdict
from planning.review.enactment import begin_due_rules
from planning.tasks.dependencies import READS
from planning.tasks.inputs import TaskRecords, inputs_of, records_in
from planning.tasks.results import InspectionResult
from planning.tasks.study import compute

METHOD = "inspection"
Verdict = TaskVerdict.Verdict


class TaskDigest(Digest):
    """Its `rows_of` is given a task's records and their lot, so that a pass reads each task once."""

    def rows_by_owner(self, owners: list[Any], lot: Lot) -> dict[int, Sequence[Any]]:
        records = lot.shared(records_in)
        return {task.pk: self.rows_of(records[task.pk]) for task in owners}


@cache
def _usual_parameters() -> Parameters:
    return analysis_named(METHOD).clean({})


def result_of(records: TaskRecords) -> InspectionResult:
    return jsonable(compute(inputs_of(records), _usual_parameters()))


def _verdict_of(records: TaskRecords) -> list[TaskVerdict]:
    result: Any = result_of(records)
    same = ("verdict", "headline", "unit", "advised_interval", "finding_rate_bound", "used_share", "clean_needed")
    figures = {name: result.get(name) for name in (*same, "man_hours_saved", "yearly_failures")}
    counts = {"accomplishments": int(result.get("accomplishments", 0)), "findings": int(result.get("found", 0))}
    return [TaskVerdict(task_id=records.task.pk, has_step=bool(result["step"]), **figures, **counts)]


DIGEST = TaskDigest("task verdicts", Task, TaskVerdict, _verdict_of, prepare=begin_due_rules, reads=READS)


def ranked(tasks: QuerySet[Task]) -> QuerySet[Task]:
    """Those to shorten come first, safety tasks and then by what they miss. Those to extend go by man-hours saved."""
    place = Case(
        *(When(verdict__verdict=name, then=place) for place, name in enumerate(Verdict.values)), default=len(Verdict)
    )
    to_shorten = Q(verdict__verdict=Verdict.SHORTEN)
    of_safety = Q(category__in=(Task.Category.EVIDENT_SAFETY, Task.Category.HIDDEN_SAFETY))
    stake = Case(When(to_shorten, then="verdict__yearly_failures"), default=F("verdict__man_hours_saved"))
    order = (place, Case(When(to_shorten & of_safety, then=0), default=1), stake.desc(nulls_last=True), "number", "pk")
    return tasks.select_related("verdict").order_by(*order)


def _to_advise(versions: Versions, among: Collection[int] | None) -> list[int]:
    """The tasks that have advice to give, to withdraw or to follow up, and no current run."""
    decided = Recommendation.objects.filter(Q(status=Recommendation.Status.OPEN) | Q(in_force=True)).exclude(task=None)
    tasks = Task.objects.filter(
        Q(verdict__has_step=True) | Q(pk__in=decided.values("task")), Q() if among is None else Q(pk__in=among)
    )
    ended = Run.in_earnest().filter(task__in=tasks, status__in=(Run.Status.FINISHED, Run.Status.FAILED))
    latest = Run.objects.filter(pk__in=ended.values("task").annotate(last=Max("pk")).values("last"))
    kept = dict(latest.values_list("task", "versions"))
    return [pk for pk in tasks.values_list("pk", flat=True) if kept.get(pk) != versions.of(READS, pk)]


def analyses_of(job: DigestRefresh) -> Work:
    """It follows the digest, which tells which of the stale tasks have advice."""

    def to_renew(versions: Versions, among: Collection[int] | None) -> list[int]:
        return sorted({*DIGEST.to_renew(versions, among), *_to_advise(versions, among)})

    def renew(task_ids: list[int], lot: Lot) -> None:
        own = {"method": METHOD, "parameters": jsonable(_usual_parameters()), "automatic": True}
        run_together([Run(task_id=pk, **own) for pk in _to_advise(lot.versions, task_ids) if pk in lot.owners], lot)

    return Work(Task, READS, to_renew, renew)
