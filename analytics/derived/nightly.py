"""Each night, work out again whatever new records have made out of date."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Max
from django.utils import timezone
from django_q.models import Schedule

from analytics.derived.passes import catch_up_now
from analytics.derived.starting import Scope, start_pass
from analytics.models import Run
from analytics.models.digests import DigestRefresh

NAME = "Nightly refresh"
HOUR = 2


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


def refresh_all(*, wait: bool = False) -> tuple[DigestRefresh, list[Run]]:
    """Queue the night's pass, or with `wait` make it in this process. Return it, and the runs that it has made."""
    # django-q2 counts each night from the one before, so an hour that the clocks skip would shift them all.
    ensure_scheduled(DEFAULT_DB_ALIAS)
    if not wait:
        return start_pass(Scope.NIGHT), []
    last_run = Run.objects.aggregate(last=Max("pk"))["last"] or 0
    job = catch_up_now(Scope.NIGHT)
    return job, list(Run.objects.filter(pk__gt=last_run, automatic=True).defer("result").order_by("pk"))


def schedule_nightly(sender: Any, using: str, apps: Any = None, **kwargs: Any) -> None:
    ensure_scheduled(using)
