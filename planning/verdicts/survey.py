"""Which parts are analysed, and how: by the pass once their runs are stale, and when a person asks."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial

from django.core.exceptions import ValidationError
from django.db.models import Max, Q, QuerySet

from analytics import runs
from analytics.common.description import analyses, analysis_named
from analytics.common.packing import jsonable
from analytics.derived.digests import Lot
from analytics.derived.passes import Work
from analytics.derived.starting import Scope, start_pass
from analytics.derived.versions import Versions
from analytics.history.digests import histories_in
from analytics.life.similar import is_sparse
from analytics.models import Batch, Run
from analytics.models.digests import DigestRefresh, PassShare
from analytics.runs import batches
from analytics.runs.verbs import reads_of
from fleet.common.batching import batches as in_lots
from fleet.common.progress import Progress
from fleet.models import Part, ReadingChunk, User
from fleet.storage import jobs
from planning.models.verdicts import Survey
from planning.verdicts.digest import ADVISING, DIGEST, is_what_if

TYPED_COSTS = ("preventive_cost", "corrective_cost")
Status = Run.Status


@dataclass(frozen=True)
class SurveyProgress:
    waiting: int
    total: int

    @property
    def share(self) -> float:
        return 1 - self.waiting / self.total if self.total else 0


def _latest_runs(
    part_ids: Collection[int], statuses: tuple[str, ...], methods: Collection[str]
) -> dict[int, list[Run]]:
    """Return each part's latest run of each of these analyses, the newest first."""
    found = defaultdict(list)
    for ids in in_lots(part_ids):
        own = Run.in_earnest().filter(part__in=ids, status__in=statuses, method__in=methods)
        latest = own.values("part", "method").annotate(last=Max("id")).values("last")
        for run in Run.objects.filter(pk__in=latest).defer("result").order_by("-id"):
            found[run.part_id or 0].append(run)
    return found


def _again(run: Run, user: User | None) -> Iterator[Run]:
    """Costs that were typed for the run give way to the part's, if a person has just changed or asked for those."""
    settings = {name: value for name, value in run.parameters.items() if not (user and name in TYPED_COSTS)}
    try:
        yield Run(method=run.method, part_id=run.part_id, parameters=jsonable(run.analysis.clean(settings)))
    except ValidationError:
        # An earlier release may have taken a parameter that this one refuses.
        return


def _usual_parameters() -> dict[str, dict[str, object]]:
    return {method: jsonable(analysis_named(method).clean({})) for method in ("life", *ADVISING)}


def _advising_runs(part_ids: Collection[int], user: User | None) -> list[Run]:
    """Plan whichever analysis suits each part. One that a person ran with settings of their own keeps those."""
    usual = _usual_parameters()
    earlier = _latest_runs(part_ids, (Status.FINISHED,), ADVISING)
    with_readings = set(ReadingChunk.objects.values_list("component__part", flat=True).distinct())
    planned = []
    for pk in part_ids:
        own: list[Run] = []
        for last in earlier[pk][:1]:
            is_usual = last.method == "interval" and last.parameters.items() <= usual["interval"].items()
            own += () if is_usual or is_what_if(last) else _again(last, user)
        # Where there are readings an interval is only one of the answers, so all policies are compared.
        methods = ("life", "policy") if pk in with_readings else ("interval",)
        planned += own or [Run(method=method, part_id=pk, parameters=usual[method]) for method in methods]
    return planned


def _stale_runs(job: DigestRefresh, versions: Versions, among: Collection[int] | None) -> list[Run]:
    """Plan the runs that a pass is to make. None is tried again on the records on which it has failed."""

    def is_current(run: Run) -> bool:
        # The pass makes no run twice just because the coverage is provisional.
        return bool(run.versions) and run.versions == versions.of(reads_of(run), run.part_id)

    changed = Part.where_changed_since(job.since) if job.since else Q()
    parts = Part.objects.filter(changed, Q() if among is None else Q(pk__in=among)).in_bulk()
    finished = _latest_runs(parts, (Status.FINISHED,), list(analyses()))
    failed = _latest_runs(parts, (Status.FAILED,), list(analyses()))
    settled = {(pk, run.method) for own in (finished, failed) for pk in parts for run in own[pk] if is_current(run)}

    planned = []
    unadvised = [pk for pk in parts if not any((pk, method) in settled for method in ADVISING)]
    if job.scope == Scope.NIGHT:
        stale = (run for pk in parts for run in reversed(finished[pk]) if (pk, run.method) not in settled)
        planned = [new for run in stale if run.analysis.applies(parts[run.part_id]) for new in _again(run, None)]
        unadvised = [pk for pk in unadvised if not any(run.method in ADVISING for run in finished[pk])]
    taken = settled | {(run.part_id, run.method) for run in planned}
    first = _advising_runs(batches.parts_with_enough_data(unadvised), None) if unadvised else []
    return planned + [run for run in first if (run.part_id, run.method) not in taken]


def analyses_of(job: DigestRefresh) -> Work:
    """Return the work that a pass does on the parts' runs."""
    reads = tuple(one for analysis in analyses().values() if analysis.from_history for one in analysis.reads)

    def to_renew(versions: Versions, among: Collection[int] | None) -> list[int]:
        versions.of(reads)
        return sorted({run.part_id or 0 for run in _stale_runs(job, versions, among)})

    return Work(Part, reads, to_renew, partial(_renew, job))


def _renew(job: DigestRefresh, part_ids: list[int], lot: Lot) -> None:
    quick = []
    for run in _stale_runs(job, lot.versions, [pk for pk in part_ids if pk in lot.owners]):
        run.automatic = True
        part = lot.owners[run.part_id or 0]
        if not run.analysis.from_history:
            runs.start(run.analysis, run.parameters, None, part, automatic=True)
        # A part with few failures borrows from similar parts, which other shares may not have read yet.
        elif not (lot.may_wait and is_sparse(histories_in(lot)[part.pk].lives.failed)):
            quick.append(run)
    batches.run_together(quick, lot)
    DIGEST.refresh_stale(part_ids)


def analyse(part_ids: list[int], user: User | None) -> None:
    """Start the analysis of these parts, stale or not. `user` proposes whatever advice follows."""
    usual = _usual_parameters()
    in_batches = defaultdict(list)
    for run in _advising_runs(part_ids, user):
        assert run.part_id
        if run.parameters == usual[run.method]:
            in_batches[run.method].append(run.part_id)
        else:
            runs.start(run.analysis, run.parameters, user, Part.objects.get(pk=run.part_id), automatic=user is None)
    for method, ids in in_batches.items():
        batches.start(analysis_named(method), ids, user, automatic=user is None)


def work(job: Survey, progress: Progress) -> Callable[[], object]:
    return partial(start_pass, Scope.VERDICTS, since=job.since)


def _passes() -> QuerySet[DigestRefresh]:
    return DigestRefresh.objects.filter(status__in=DigestRefresh.ACTIVE, scope__gte=Scope.VERDICTS)


def _shares() -> QuerySet[PassShare]:
    return PassShare.objects.filter(whole__in=_passes(), of_aircraft=False, of_tasks=False)


def _single_runs() -> QuerySet[Run]:
    return Run.in_earnest().filter(status__in=Run.ACTIVE, method__in=ADVISING, part__isnull=False)


def under_way() -> SurveyProgress | None:
    total = waiting = _single_runs().count()
    for batch in Batch.objects.filter(status__in=Batch.ACTIVE):
        total += len(batch.part_ids)
        waiting += len(batch.part_ids) - batch.done
    for share in _shares():
        total += len(share.owner_ids)
        waiting += round(len(share.owner_ids) * (1 - share.progress)) if share.active else 0
    return SurveyProgress(waiting, total) if total or _passes().exists() else None


def is_waiting(part: Part) -> bool:
    in_batches = (batch.part_ids[batch.done :] for batch in Batch.objects.filter(status__in=Batch.ACTIVE))
    in_shares = _shares().filter(status__in=PassShare.ACTIVE).values_list("owner_ids", flat=True)
    return _single_runs().filter(part=part).exists() or any(part.pk in ids for ids in (*in_batches, *in_shares))


def cancel() -> None:
    for job in (*_shares(), *_passes(), *Batch.objects.filter(status__in=Batch.ACTIVE)):
        jobs.cancel(job)
