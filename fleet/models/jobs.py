from collections.abc import Callable
from typing import ClassVar

from django.conf import settings
from django.db import models
from django.utils import timezone

from fleet.common.progress import Progress
from fleet.common.wiring import Deferred


class Job(models.Model):
    """Background work. This row, not the queue, says what became of it. See fleet.storage.jobs."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        FINISHED = "finished"
        FAILED = "failed"
        CANCELLED = "cancelled"

    ACTIVE = (Status.QUEUED, Status.RUNNING)
    # Does `work`. The app's apps.py sets it, so that models need not import services.
    worker: ClassVar[Deferred]

    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED, db_index=True)
    progress = models.FloatField(default=0)
    step = models.CharField(max_length=200, blank=True)
    error = models.TextField(blank=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    queued_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True, db_index=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True

    @property
    def active(self) -> bool:
        return self.status in self.ACTIVE

    def work(self, progress: Progress) -> Callable[[], None]:
        """Do the slow part, writing nothing. Return the step that stores the outcome.

        That step runs in the transaction that marks the job finished, so it happens exactly once.
        """
        return self.worker(self, progress)
