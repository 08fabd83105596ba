"""When predictions are stale, and how other results depend on them. See analytics.derived.versions."""

from typing import Any

from django.db.models import Count, Max, QuerySet

from analytics.derived.dependencies import HISTORY
from analytics.derived.versions import Provisional, Reads, Versions, by_owner
from analytics.models.monitoring import Monitor, Prediction, Refresh
from fleet.storage import jobs


def reads_of(monitor: Monitor) -> Reads:
    return HISTORY if monitor.read_at and not monitor.retired_at else ()


def _awaiting_refresh(monitors: QuerySet[Monitor], versions: Versions) -> list[Monitor]:
    """Return the stale ones, less those whose refresh has just failed. Nothing waits for those, and they say so."""
    failed = jobs.under_way_or_just_failed(Refresh.objects.filter(status=Refresh.Status.FAILED))
    in_service = monitors.filter(retired_at=None).exclude(pk__in=failed.values("monitor"))
    return [monitor for monitor in in_service if versions.changes(monitor.versions, HISTORY, monitor.part_id)]


def refresh_stale(monitors: QuerySet[Monitor] | None = None, *, wait: bool = False, **_: Any) -> None:
    """Refresh those of these monitors, or of all, that are stale."""
    for monitor in _awaiting_refresh(Monitor.objects.all() if monitors is None else monitors, Versions()):
        under_way = monitor.refreshes.filter(status__in=Refresh.ACTIVE)
        jobs.queue_once(Refresh(monitor=monitor), among=under_way, wait=wait)


def versions_of_predictions(monitors: QuerySet[Monitor], versions: Versions) -> dict[int, str]:
    """Return the version of these monitors' predictions, by part."""
    predictions = Prediction.objects.filter(monitor__in=monitors).values_list("monitor__part")
    found = by_owner(predictions.annotate(Max("updated_at"), Count("pk")))
    waiting = [monitor.part_id for monitor in _awaiting_refresh(monitors, versions)]
    return found | {pk: Provisional(found.get(pk, "")) for pk in waiting}
