"""One analysis over many parts, in batches, so that the queue's own cost is paid once for many runs."""

import time
from collections.abc import Callable, Iterable
from functools import partial

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Count, Q
from django.utils import timezone

from analytics import runs
from analytics.common.description import Analysis, analysis_named
from analytics.common.packing import jsonable
from analytics.common.parameters import Parameters
from analytics.history.service import reading_together
from analytics.models import Batch, Run
from fleet.common.batching import batches
from fleet.common.progress import Progress
from fleet.models import Part, Removal, User
from fleet.storage import jobs, ledger

BATCH_PARTS = 50
# In seconds.
STORE_EVERY = 1.0
MOST_AT_ONCE = 10
FEWEST_FAILURES = 5


def parts_with_enough_data() -> list[int]:
    failed = Removal.objects.filter(Q(removal_type=Removal.Type.UNSCHEDULED) | Q(last_good_on__isnull=False))
    counts = failed.values_list("installation__component__part").annotate(count=Count("pk"))
    return sorted(part for part, _ in counts.filter(count__gte=FEWEST_FAILURES))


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


def work(batch: Batch, progress: Progress) -> Callable[[], None]:
    parameters = analysis_named(batch.method).clean({})
    total = len(batch.part_ids)
    done = batch.done
    at_once = 1

    def within(share: float, step: str) -> None:
        progress((done + share) / total, f"Part {done + 1} of {total}")

    while done < total:
        stores = []
        stored = done
        began = time.monotonic()
        read_at = ledger.last_write()
        ids = batch.part_ids[done : done + at_once]
        parts = Part.objects.in_bulk(ids)
        # Quick runs are read and stored a few at a time, since queries and a commit cost as much as a fit.
        with reading_together(list(parts.values())):
            for pk in ids:
                if part := parts.get(pk):
                    run = Run(method=batch.method, parameters=jsonable(parameters), part=part, read_at=read_at)
                    run.created_by, run.automatic = batch.created_by, batch.automatic
                    stores.append(_attempt(run, parameters, within))
                done += 1
                if time.monotonic() - began > STORE_EVERY:
                    break
        at_once = min(4 * at_once, MOST_AT_ONCE) if done == stored + len(ids) else done - stored
        with transaction.atomic():
            # The count moves with the runs, so a part is stored once even if two workers have this batch.
            if not jobs.rows_of(batch).filter(status=Batch.Status.RUNNING, done=stored).update(done=done):
                raise jobs.Abandoned
            for store in stores:
                store()
    return lambda: None


def _attempt(run: Run, parameters: Parameters, progress: Progress) -> Callable[[], None]:
    """One part's failure is stored as its run, and the batch goes on."""
    run.started_at = timezone.now()
    run.attempts = 1
    progress(0, "")
    try:
        store = runs.work(run, progress, parameters)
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
