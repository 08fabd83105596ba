"""Runs jobs in django-q2 workers so that each ends exactly once, whatever happens to the worker.

A message carries only the job's id and may arrive twice, late or never. A worker claims the job by a
conditional update and beats its heart while it works; the sweeper queues again what has gone silent.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, TypeVar

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import DatabaseError, connection, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from django_q.tasks import async_task

from fleet.common.errors import InputError
from fleet.common.progress import watched
from fleet.models import Job
from fleet.storage import ledger
from fleet.storage.outages import DATABASE_DOWN, DISK_FULL, outage_of

log = logging.getLogger(__name__)
Status = Job.Status
AnyJob = TypeVar("AnyJob", bound=Job)
MAX_ATTEMPTS = 3
RETRY_AFTER = timedelta(minutes=5)


class Abandoned(Exception):
    """The job was cancelled, or given to another worker."""


def enqueue(job: Job) -> None:
    # The broker is the same database, so the message commits or rolls back with the job.
    async_task(f"{__name__}.execute", job._meta.label, job.pk)


def rows_of(job: Job) -> QuerySet[Any]:
    return type(job)._default_manager.filter(pk=job.pk)


def queue_once(
    job: AnyJob,
    *,
    among: QuerySet[AnyJob] | None = None,
    hand_over: Callable[[AnyJob], bool] = lambda other: True,
    wait: bool = False,
) -> AnyJob:
    """Store and queue a new job, unless another will do its work. Returns the job that will.

    `among` are the jobs that might. `hand_over` gives one of them what it can take of the work, and says whether that
    was all of it. With `wait`, this process does the job at once, whatever else is under way.
    """

    def taker() -> AnyJob | None:
        return None if among is None else next(filter(hand_over, among.order_by("-id")), None)

    if wait:
        job.save()
        run_now(job)
        return job
    # Looked for first without the lock, since every visitor to a stale page asks.
    if other := taker():
        return other
    with ledger.writing():
        if other := taker():
            return other
        job.save()
        enqueue(job)
    return job


def under_way_or_just_failed(jobs: QuerySet[AnyJob]) -> QuerySet[AnyJob]:
    """A job that has just failed is not started again by each visitor to a page."""
    failed = Q(status=Status.FAILED, finished_at__gt=timezone.now() - RETRY_AFTER)
    return jobs.filter(Q(status__in=Job.ACTIVE) | failed)


def in_hand(jobs: QuerySet[Any]) -> Any:
    """The newest that is under way or has just failed."""
    return under_way_or_just_failed(jobs).order_by("id").last()


def cancel(job: Job) -> bool:
    return bool(rows_of(job).filter(status__in=Job.ACTIVE).update(status=Status.CANCELLED, finished_at=timezone.now()))


def execute(label: str, pk: int) -> None:
    row = apps.get_model(label)._default_manager.filter(pk=pk)
    now = timezone.now()
    with transaction.atomic():
        claim = {"status": Status.RUNNING, "attempts": F("attempts") + 1, "started_at": now, "heartbeat_at": now}
        if not row.filter(status=Status.QUEUED).update(**claim):
            return
        job = row.get()
    mine = row.filter(status=Status.RUNNING, started_at=now)
    try:
        with _heartbeat(mine):
            store = job.work(_Reporter(mine))
        with transaction.atomic():
            if mine.update(status=Status.FINISHED, progress=1, step="", finished_at=timezone.now()):
                store()
    except Abandoned:
        pass
    except Exception as error:
        if outage_of(error) is DATABASE_DOWN:
            log.exception("%s %s lost the database. The sweeper will queue it again.", label, pk)
            connection.close()
        else:
            # With no room even for this, it raises. The sweeper then queues the job again once there is room.
            mine.update(status=Status.FAILED, error=explain(error), finished_at=timezone.now())


def run_now(job: Job) -> None:
    """Do the job in this process, as the commands do."""
    execute(job._meta.label, job.pk)
    job.refresh_from_db()


def run_waiting() -> bool:
    """Do the waiting jobs in this process, the oldest first, until none is left. Say whether there were any."""
    were_any = False
    while waiting := sorted(
        (queued_at, jobs.model._meta.label, pk)
        for jobs in all_jobs()
        for queued_at, pk in jobs.filter(status=Status.QUEUED).values_list("queued_at", "pk")
    ):
        were_any = True
        for _, label, pk in waiting:
            execute(label, pk)
    return were_any


def explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ValidationError):
        return " ".join(error.messages)
    if outage_of(error) is DISK_FULL:
        log.error("A job failed because the disk is full: %s", error)
        return DISK_FULL.message
    log.error("A job failed", exc_info=error)
    return f"OnWing hit a fault of its own ({type(error).__name__}). Nothing was stored; the server log has the detail."


class _Reporter:
    """Stores progress a few times a second, and stops work that nobody is waiting for."""

    def __init__(self, mine: QuerySet[Any]) -> None:
        self.mine = mine
        self.started = self.reported = time.monotonic()

    def __call__(self, share: float, step: str) -> None:
        now = time.monotonic()
        if now - self.started > settings.JOB_TIME_LIMIT:
            raise InputError(f"Stopped after the limit of {settings.JOB_TIME_LIMIT} seconds.")
        watched(share, step)
        if now - self.reported > 0.3:
            self.reported = now
            if not self.mine.update(progress=min(max(share, 0), 1), step=step[:200], heartbeat_at=timezone.now()):
                raise Abandoned


@contextmanager
def _heartbeat(mine: QuerySet[Any]) -> Iterator[None]:
    done = threading.Event()

    def beat() -> None:
        while not done.wait(settings.JOB_SILENCE_LIMIT / 6):
            try:
                mine.update(heartbeat_at=timezone.now())
            except DatabaseError:
                log.warning("A heartbeat did not reach the database.")
            finally:
                connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def all_jobs() -> list[QuerySet[Any]]:
    return [model._default_manager.all() for model in apps.get_models() if issubclass(model, Job)]


def sweep() -> None:
    """Queue again the jobs whose worker died or whose message was lost, and give up on those that keep dying."""
    now = timezone.now()
    silence = now - timedelta(seconds=settings.JOB_SILENCE_LIMIT)
    for jobs in all_jobs():
        dead = jobs.filter(status=Status.RUNNING, heartbeat_at__lt=silence)
        error = f"The worker stopped {MAX_ATTEMPTS} times during this job, perhaps for want of memory or time."
        dead.filter(attempts__gte=MAX_ATTEMPTS).update(status=Status.FAILED, error=error, finished_at=now)
        # A long queue is no sign of loss, so only the oldest few are sent again.
        lost = jobs.filter(status=Status.QUEUED, queued_at__lt=silence).exclude(heartbeat_at__gte=silence)
        for pending in (dead, lost):
            for job in pending.only("pk").order_by("queued_at")[:20]:
                with transaction.atomic():
                    if pending.filter(pk=job.pk).update(status=Status.QUEUED, heartbeat_at=now):
                        enqueue(job)


def stalled() -> bool:
    """Health is judged by work done: jobs have waited, and none has been worked on meanwhile."""
    silence = timezone.now() - timedelta(seconds=settings.JOB_SILENCE_LIMIT)
    waiting = any(jobs.filter(status=Status.QUEUED, queued_at__lt=silence).exists() for jobs in all_jobs())
    worked = (jobs.filter(heartbeat_at__gte=silence).exclude(status=Status.QUEUED).exists() for jobs in all_jobs())
    return waiting and not any(worked)


def just_ran_out_of_room() -> bool:
    """Whether a job has just failed on a full disk, which is how other hosts get to know."""
    since = timezone.now() - RETRY_AFTER
    failed = Q(status=Status.FAILED, finished_at__gt=since, error=DISK_FULL.message)
    return any(jobs.filter(failed).exists() for jobs in all_jobs())
