"""Queues a survey. Every import comes here, so this loads none of the analyses."""

from datetime import datetime
from typing import Any

from django.db.models import Q

from fleet.models import Import, User, Via
from fleet.storage import jobs
from planning.models.verdicts import Survey

# The nightly refresh and the sensor models in service see to readings.
IMPORTS_NOT_FOLLOWED = ("readings",)


def import_saved(instance: Import, update_fields: Any, **_: Any) -> None:
    """An import's report is saved in the transaction that writes its records."""
    has_written = not instance.dry_run and not {"report", "undone_at"}.isdisjoint(update_fields or ())
    if has_written and instance.via != Via.SIMULATION and instance.kind not in IMPORTS_NOT_FOLLOWED:
        start(None, since=instance.created_at)


def start(user: User | None, *, since: datetime | None = None, wait: bool = False) -> Survey:
    """`user` is whoever changed the costs, and so proposes the advice. After an import there is none."""
    waiting = Survey.objects.filter(status=Survey.Status.QUEUED, created_by=user)
    covering = Q(since=None) | Q(since__lte=since) if since else Q(since=None)
    return jobs.queue_once(Survey(created_by=user, since=since), among=waiting.filter(covering), wait=wait)
