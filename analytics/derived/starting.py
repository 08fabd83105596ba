"""Starts the pass. Every import comes here, so this loads none of the work that a pass does."""

from datetime import datetime
from typing import Any

from analytics.models.digests import DigestRefresh
from fleet.models import Import, Via
from fleet.storage import jobs

Scope = DigestRefresh.Scope


def start_pass(scope: int = Scope.TABLES, *, since: datetime | None = None, wait: bool = False) -> DigestRefresh:
    """Queue a pass, or with `wait` make it in this process. Requests that arrive in a stream are gathered into one."""
    wanted = DigestRefresh(scope=scope, since=since)
    if scope == Scope.TABLES:
        # A visitor who still finds results behind once that pass has ended starts the next.
        return jobs.queue_once(wanted, among=jobs.under_way_or_just_failed(DigestRefresh.objects.all()), wait=wait)
    waiting = DigestRefresh.objects.filter(status=DigestRefresh.Status.QUEUED)
    return jobs.queue_once(wanted, among=waiting, hand_over=lambda other: _widen(other, wanted), wait=wait)


def _widen(waiting: DigestRefresh, wanted: DigestRefresh) -> bool:
    """Make a pass that is waiting do the other's work too. This fails if anybody has claimed or widened it since."""
    unchanged = jobs.rows_of(waiting).filter(status=waiting.Status.QUEUED, scope=waiting.scope, since=waiting.since)
    starts = [job.since for job in (waiting, wanted) if job.scope > Scope.TABLES]
    waiting.since = None if None in starts else min(filter(None, starts))
    waiting.scope = max(waiting.scope, wanted.scope)
    return bool(unchanged.update(scope=waiting.scope, since=waiting.since))


def import_saved(instance: Import, update_fields: Any, **_: Any) -> None:
    """Analyse what an import, or its undoing, has changed."""
    # Readings arrive too often for that. The models in service and the night's pass see to them.
    if instance.has_just_written(update_fields) and instance.via != Via.SIMULATION and instance.kind != "readings":
        start_pass(Scope.VERDICTS, since=instance.created_at)
