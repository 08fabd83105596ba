"""Each night, work out again whatever new records have made out of date."""

import logging
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import F, Max
from django.utils import timezone
from django_q.models import Schedule

from analytics import runs
from analytics.common.description import analyses
from analytics.common.digests import digests
from analytics.history.coverage import infer_afresh
from analytics.models import Run
from analytics.models.programme import ProgrammeRefresh, nightly_refresh
from analytics.programme import refresh
from fleet.models import Part

log = logging.getLogger(__name__)
NAME = "Nightly refresh"
HOUR = 2
KEEP_REFRESHES = timedelta(days=30)


def _night_of(day: date) -> datetime:
    """In UTC. Where the clocks skip that hour, this is the moment at which they change."""
    return datetime.combine(day, time(HOUR), timezone.get_current_timezone()).astimezone(UTC)


def ensure_scheduled(database: str) -> None:
    """Also puts the next run back on the hour, after a change of the clocks or of the site's time zone."""
    if Schedule._meta.db_table not in connections[database].introspection.table_names():
        return
    tomorrow = _night_of(timezone.localdate() + timedelta(days=1))
    values = {"func": f"{__name__}.refresh_all", "schedule_type": Schedule.DAILY, "next_run": tomorrow}
    schedule, _ = Schedule.objects.using(database).get_or_create(name=NAME, defaults=values)
    that_night = _night_of(timezone.localdate(schedule.next_run))
    if schedule.next_run != that_night and schedule.next_run > timezone.now():
        schedule.next_run = that_night if that_night > timezone.now() else tomorrow
        schedule.save(update_fields=["next_run"])


def _outdated_runs() -> list[Run]:
    """Each part's latest run of each analysis, unless one was already tried on the records as they stand."""
    own = Run.objects.filter(repeat_of=None, part__isnull=False, part__voided_at=None, method__in=list(analyses()))
    latest = own.filter(status=Run.Status.FINISHED).values("part", "method").annotate(last=Max("id")).values("last")
    changed_since = partial(Part.where_changed_since, decisions=False, path="part__")
    tried = own.filter(status=Run.Status.FAILED).exclude(changed_since(F("created_at")))
    hopeless = set(tried.values_list("part", "method"))
    stale = Run.objects.filter(changed_since(F("read_at")), pk__in=latest)
    found = stale.select_related("part").defer("result").order_by("id")
    return [
        run
        for run in found
        if run.part and (run.part_id, run.method) not in hopeless and run.analysis.applies(run.part)
    ]


def refresh_all(*, wait: bool = False) -> tuple[ProgrammeRefresh, list[Run]]:
    """Queues the work, or with `wait` does it in this process."""
    # django-q2 counts each night from the one before, so an hour that the clocks skip would shift them all.
    ensure_scheduled(DEFAULT_DB_ALIAS)
    infer_afresh()
    if stored := refresh.stored_refresh():
        ProgrammeRefresh.objects.filter(pk__lt=stored.pk, finished_at__lt=timezone.now() - KEEP_REFRESHES).delete()
    job = refresh.start(None, wait=wait, with_digests=True)
    started = []
    for run in _outdated_runs():
        assert run.part
        try:
            started.append(runs.start(run.analysis, run.parameters, None, run.part, wait=wait, automatic=True))
        except ValidationError as error:
            log.warning("Run %s has parameters that this version refuses: %s", run.pk, error)
    for digest in digests().values():
        (digest.refresh_all if wait else digest.queue)()
    nightly_refresh.send(ProgrammeRefresh, wait=wait)
    return job, started


def schedule_nightly(sender: Any, using: str, apps: Any = None, **kwargs: Any) -> None:
    ensure_scheduled(using)
