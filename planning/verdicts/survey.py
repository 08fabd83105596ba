"""Analysis follows an import, or a change of costs, by itself."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import F, Max, Q

from analytics import runs
from analytics.aircraft.digest import DIGEST as AIRCRAFT_DIGEST
from analytics.common.description import analysis_named
from analytics.common.packing import jsonable
from analytics.models import Batch, Run
from analytics.programme import refresh as programme
from analytics.runs import batches
from fleet.common.batching import batches as in_lots
from fleet.common.progress import Progress
from fleet.models import Part, ReadingChunk, User
from fleet.storage import jobs
from planning.models.verdicts import Survey
from planning.verdicts.digest import ADVISING, DIGEST, is_what_if, runs_on_records

TYPED_COSTS = ("preventive_cost", "corrective_cost")


@dataclass(frozen=True)
class SurveyProgress:
    waiting: int
    total: int

    @property
    def share(self) -> float:
        return 1 - self.waiting / self.total if self.total else 0


def work(job: Survey, progress: Progress) -> Callable[[], None]:
    current = runs_on_records().filter(method__in=ADVISING, part__isnull=False)
    current = current.exclude(Part.where_changed_since(F("read_at"), decisions=False, path="part__"))
    up_to_date = set(current.values_list("part", flat=True))
    changed = Part.objects.filter(Part.where_changed_since(job.since) if job.since else Q())
    wanted = set(changed.values_list("pk", flat=True)) - up_to_date
    behind = [pk for pk in batches.parts_with_enough_data() if pk in wanted] if wanted else []

    def store() -> None:
        # First, so that the home page has its figures while the parts are fitted.
        programme.catch_up()
        analyse(behind, job.created_by)
        if job.created_by is None:
            AIRCRAFT_DIGEST.queue()
        jobs.rows_of(job).update(parts=len(behind))
        Survey.objects.exclude(status__in=Survey.ACTIVE).filter(pk__lt=job.pk).delete()

    return store


def analyse(part_ids: list[int], user: User | None) -> None:
    """Start whichever analysis suits each part. One that a person ran with settings of their own keeps those."""
    if not part_ids:
        return
    repeated = {run.part_id for run in _runs_with_own_settings(part_ids) if _run_again(run, user)}
    plain = [pk for pk in part_ids if pk not in repeated]
    # Where there are readings an interval is only one of the answers, so all policies are compared.
    with_readings = set(ReadingChunk.objects.values_list("component__part", flat=True).distinct())
    monitored = [pk for pk in plain if pk in with_readings]
    chosen = {"interval": [pk for pk in plain if pk not in with_readings], "life": monitored, "policy": monitored}
    for method, ids in chosen.items():
        batches.start(analysis_named(method), ids, user, automatic=user is None)
    if len(part_ids) > 1:
        DIGEST.queue()


def _runs_with_own_settings(part_ids: list[int]) -> list[Run]:
    defaults = {method: jsonable(analysis_named(method).clean({})) for method in ADVISING}
    found = []
    for ids in in_lots(part_ids):
        own = runs_on_records().filter(method__in=ADVISING, part__in=ids)
        latest = own.values("part").annotate(last=Max("id")).values("last")
        for run in Run.objects.filter(pk__in=latest).defer("result"):
            is_plain = run.method == "interval" and run.parameters.items() <= defaults[run.method].items()
            if not (is_plain or is_what_if(run)):
                found.append(run)
    return found


def _run_again(run: Run, user: User | None) -> bool:
    """Costs that were typed for the run give way to the part's, if a person has just changed or asked for those."""
    assert run.part
    settings = {name: value for name, value in run.parameters.items() if not (user and name in TYPED_COSTS)}
    # An earlier release may have taken a parameter that this one refuses.
    with suppress(ValidationError):
        runs.start(run.analysis, settings, user, run.part, automatic=user is None)
        return True
    return False


def _batch_progress() -> dict[str, int]:
    active = Batch.objects.filter(status__in=Batch.ACTIVE)
    return {"parts_waiting": sum(len(batch.part_ids) - batch.done for batch in active)}


def under_way() -> SurveyProgress | None:
    survey = Survey.objects.order_by("id").last()
    active = list(Batch.objects.filter(status__in=Batch.ACTIVE).order_by("id"))
    singles = _single_runs().count()
    if not (active or singles or (survey and survey.active)):
        return None
    total = singles + sum(len(batch.part_ids) for batch in active)
    waiting = min(singles + _batch_progress()["parts_waiting"], total)
    # Batches that have finished still count towards their survey's total.
    if survey and survey.finished_at and active and abs(active[0].created_at - survey.finished_at).total_seconds() < 60:
        total = max(total, survey.parts)
    return SurveyProgress(waiting, total)


def is_waiting(part: Part) -> bool:
    if _single_runs().filter(part=part).exists():
        return True
    return any(part.pk in batch.part_ids[batch.done :] for batch in Batch.objects.filter(status__in=Batch.ACTIVE))


def _single_runs() -> Any:
    return Run.objects.filter(status__in=Run.ACTIVE, method__in=ADVISING, part__isnull=False)


def cancel() -> None:
    for job in (*Survey.objects.filter(status__in=Survey.ACTIVE), *Batch.objects.filter(status__in=Batch.ACTIVE)):
        jobs.cancel(job)
