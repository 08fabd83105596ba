"""Runs jobs in django-q2 workers so that each ends exactly once, whatever happens to the worker.

A message carries only the job's id and may arrive twice, late or never. A worker claims the job by a
conditional update and beats its heart while it works; the sweeper queues again what has gone silent.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import DatabaseError, InterfaceError, OperationalError, connection, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from django_q.tasks import async_task

from fleet.errors import InputError
from fleet.models import Job

log = logging.getLogger(__name__)
Status = Job.Status
MAX_ATTEMPTS = 3
RETRY_AFTER = timedelta(minutes=5)


class Abandoned(Exception):
    """The job was cancelled, or given to another worker."""


def enqueue(job: Job) -> None:
    # The broker is the same database, so the message commits or rolls back with the job.
    async_task("fleet.jobs.execute", job._meta.label, job.pk)


def rows_of(job: Job) -> QuerySet[Any]:
    return type(job)._default_manager.filter(pk=job.pk)


def in_hand(jobs: QuerySet[Any]) -> Any:
    """The newest that is under way, or that failed so lately that a page's every visitor should not start it again."""
    failed = Q(status=Status.FAILED, finished_at__gt=timezone.now() - RETRY_AFTER)
    return jobs.filter(Q(status__in=Job.ACTIVE) | failed).order_by("id").last()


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
        with heartbeat(mine):
            store = job.work(Reporter(mine))
        with transaction.atomic():
            if mine.update(status=Status.FINISHED, progress=1, step="", finished_at=timezone.now()):
                store()
    except Abandoned:
        pass
    except (OperationalError, InterfaceError):
        log.exception("%s %s lost the database. The sweeper will queue it again.", label, pk)
        connection.close()
    except Exception as error:
        mine.update(status=Status.FAILED, error=explain(error), finished_at=timezone.now())


def run_now(job: Job) -> None:
    """Do the job in this process, as the commands do."""
    execute(job._meta.label, job.pk)
    job.refresh_from_db()


def explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ValidationError):
        return " ".join(error.messages)
    log.error("A job failed", exc_info=error)
    return f"OnWing hit a fault of its own ({type(error).__name__}). Nothing was stored; the server log has the detail."


class Reporter:
    """Stores progress a few times a second, and stops work that nobody is waiting for."""

    def __init__(self, mine: QuerySet[Any]) -> None:
        self.mine = mine
        self.started = self.reported = time.monotonic()

    def __call__(self, share: float, step: str) -> None:
        now = time.monotonic()
        if now - self.started > settings.JOB_TIME_LIMIT:
            raise InputError(f"Stopped after the limit of {settings.JOB_TIME_LIMIT} seconds.")
        if now - self.reported > 0.3:
            self.reported = now
            if not self.mine.update(progress=min(max(share, 0), 1), step=step[:200], heartbeat_at=timezone.now()):
                raise Abandoned


@contextmanager
def heartbeat(mine: QuerySet[Any]) -> Iterator[None]:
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
