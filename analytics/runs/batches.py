"""One analysis over many parts, in batches, so that the queue's own cost is paid once for many runs."""

import time
from collections.abc import Callable, Collection, Iterable
from functools import partial

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import OuterRef, Q, Subquery
from django.db.models.lookups import IsNull
from django.utils import timezone

from analytics import runs
from analytics.common.description import Analysis, analysis_named
from analytics.common.packing import jsonable
from analytics.common.parameters import Parameters
from analytics.derived.digests import Lot
from analytics.derived.versions import Versions
from analytics.models import Batch, Run
from fleet.common.batching import batches
from fleet.common.progress import Progress, stretch
from fleet.models import Part, Removal, User
from fleet.storage import jobs

BATCH_PARTS = 50
# Finished runs are stored together this often, in seconds, since a commit costs as much as a fit.
STORE_EVERY = 1.0
# A part is analysed unasked once it has this many failures. With fewer, its result is mostly that of similar parts.
FAILURES_TO_ANALYSE = 5
# Or once this many units have come off under a hard time. A part that hardly fails has most to gain from a longer one.
REMOVALS_UNDER_A_HARD_TIME = 10


def parts_with_enough_data(among: Collection[int] | None = None) -> list[int]:
    def has_at_least(count: int, which: Q) -> IsNull:
        # This stops at the last removal that is needed, where a count would go through them all.
        own = Removal.objects.filter(which, installation__component__part=OuterRef("pk")).order_by().values("pk")
        return IsNull(Subquery(own[count - 1 : count]), False)

    failed = has_at_least(FAILURES_TO_ANALYSE, Q(removal_type=Removal.Type.UNSCHEDULED) | Q(last_good_on__isnull=False))
    reach_a_hard_time = Q(interval__gt=0) & has_at_least(REMOVALS_UNDER_A_HARD_TIME, Q())
    parts = Part.objects.filter(Q() if among is None else Q(pk__in=among), failed | reach_a_hard_time)
    return list(parts.order_by("pk").values_list("pk", flat=True))


def start(
    analysis: Analysis, part_ids: Iterable[int], user: User | None, *, wait: bool = False, automatic: bool = False
) -> list[Batch]:
    """Run with default parameters on each part. Parts that are already waiting in a batch are left to it."""
    active = Batch.objects.filter(method=analysis.name, status__in=Batch.ACTIVE)
    started = [] if wait else list(active)
    # One that is running may have read the part before its latest change.
    queued = active.filter(status=Batch.Status.QUEUED)
    for ids in batches(part_ids, BATCH_PARTS):
        batch = Batch(method=analysis.name, part_ids=ids, created_by=user, automatic=automatic)
        if jobs.queue_once(batch, among=queued, hand_over=partial(_leave_waiting_parts, batch), wait=wait) is batch:
            started.append(batch)
    return started


def _leave_waiting_parts(batch: Batch, other: Batch) -> bool:
    waiting = set(other.part_ids[other.done :])
    batch.part_ids = [pk for pk in batch.part_ids if pk not in waiting]
    return not batch.part_ids


def _follows_another(batch: Batch) -> bool:
    """Whether a batch of the same analysis has been done from start to end while this one waited.

    Such batches share one settling, as the shares of a pass do. While people are saving, each would otherwise infer the
    whole fleet's coverage again. A run still keeps the versions that it read, and is stale if they then change.
    """
    since = Batch.objects.filter(method=batch.method, started_at__gte=batch.queued_at)
    return since.filter(status=Batch.Status.FINISHED).exists()


def work(batch: Batch, progress: Progress) -> Callable[[], None]:
    analysis = analysis_named(batch.method)
    versions = Versions() if _follows_another(batch) else Versions.settled(analysis.reads)
    versions.of(analysis.reads)
    left = batch.part_ids[batch.done :]
    lot = Lot(Part.objects.in_bulk(left), versions, stretch(progress, batch.done / len(batch.part_ids), 1))
    own = {"parameters": jsonable(analysis.clean({})), "created_by": batch.created_by, "automatic": batch.automatic}

    def count_as_done(last: Run) -> None:
        # The count moves with the runs, so a part is stored once even if two workers have this batch.
        done = batch.part_ids.index(last.part_id) + 1
        if not jobs.rows_of(batch).filter(status=Batch.Status.RUNNING, done=batch.done).update(done=done):
            raise jobs.Abandoned
        batch.done = done

    run_together([Run(method=batch.method, part_id=pk, **own) for pk in left if pk in lot.owners], lot, count_as_done)
    return lambda: None


def run_together(planned: list[Run], lot: Lot, on_storing: Callable[[Run], None] = lambda last: None) -> None:
    """Do and store runs on the lot's parts. `on_storing` is called in each transaction, with its last run."""
    checked: dict[str, Parameters] = {}
    stores = []
    stored_at = time.monotonic()
    for place, run in enumerate(planned):
        if (key := f"{run.method} {run.parameters}") not in checked:
            checked[key] = run.analysis.clean(run.parameters)

        def within(share: float, step: str, place: int = place) -> None:
            lot.progress((place + share) / len(planned), f"Part {place + 1} of {len(planned)}")

        stores.append(_attempt(run, checked[key], within, lot))
        if run is planned[-1] or time.monotonic() - stored_at > STORE_EVERY:
            with transaction.atomic():
                on_storing(run)
                for store in stores:
                    store()
            stores = []
            stored_at = time.monotonic()


def _attempt(run: Run, parameters: Parameters, progress: Progress, lot: Lot) -> Callable[[], None]:
    """One part's failure is stored as its run, and the batch goes on."""
    run.started_at = timezone.now()
    run.attempts = 1
    progress(0, "")
    try:
        store = runs.work(run, progress, parameters, lot)
        run.status = Run.Status.FINISHED
        run.progress = 1
    except (jobs.Abandoned, OperationalError, InterfaceError):
        raise
    except Exception as error:
        store = run.save
        run.status = Run.Status.FAILED
        run.error = jobs.explain(error)
    run.finished_at = timezone.now()
    return store
