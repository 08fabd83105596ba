"""Each aircraft's checks: those that are stated, and between them those of its pattern."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import count
from math import floor, inf, isnan
from typing import NamedTuple

import numpy as np
from django.db.models import Sum
from django.utils import timezone

from fleet.models import Accomplishment, Aircraft, HangarCheck, LifeUnit, Removal
from fleet.records.flying_log import AircraftUsage
from planning.checks.settings import CLOSEST_CHECKS, patterns_by_aircraft
from planning.models.work import PlanSettings
from planning.work.outlook import PlanOutlook

STATED = "stated"
PATTERN = "pattern"
ASSUMED = "assumed"
# For an aircraft that has neither a check nor a pattern.
ASSUMED_HOURS = 750
# A stated check takes the place of the pattern's if it comes no more than this share of their spacing after it.
STANDS_IN_WITHIN = 0.25
# A plan's last check must do what cannot wait for the next one, unless that is more than this many days past its end.
MOST_DAYS_BEYOND = 183


class GroundTime(NamedTuple):
    # An ordinal. For a check that is under way it is today's.
    day: int
    reference: str
    source: str
    man_hours: float | None
    check_id: int | None = None


class AircraftCalendar(NamedTuple):
    checks: list[GroundTime]
    # The last day whose work is planned.
    until: int


def _used_since(outlook: PlanOutlook, aircraft: Aircraft, unit: str, last: HangarCheck | None) -> float:
    """Return its usage since that check, or else since new. Counting from today would move the pattern every day."""
    usage = AircraftUsage.of(outlook.flying, unit, aircraft.pk)
    if usage.log and not last:
        counter = usage.log.counter
        total = float(np.interp(counter.last_day, counter.days, counter.totals))
        return total + usage.flown(counter.last_day, outlook.first_day).likely
    start = last.starts_on if last else aircraft.in_service_on or timezone.localdate(aircraft.created_at)
    return usage.flown(start.toordinal(), outlook.first_day).likely


def _man_hours_left(check: HangarCheck, today: date) -> float | None:
    """A check that is under way has spent the man-hours of the work that was logged in it."""
    if check.man_hours is None or check.starts_on > today:
        return check.man_hours
    tasks = Accomplishment.objects.filter(aircraft=check.aircraft_id, done_on__gte=check.starts_on)
    removals = Removal.objects.filter(
        installation__aircraft=check.aircraft_id, removed_on__gte=check.starts_on, removal_type=Removal.Type.SCHEDULED
    )
    on_tasks = tasks.aggregate(spent=Sum("task__man_hours", default=0))["spent"]
    on_parts = removals.aggregate(spent=Sum("installation__component__part__man_hours", default=0))["spent"]
    return max(check.man_hours - on_tasks - on_parts, 0)


def _in_order(
    outlook: PlanOutlook, aircraft: Aircraft, stated: list[HangarCheck], pattern: PlanSettings | None
) -> Iterator[GroundTime]:
    """Yield the checks from today on. With a pattern they never end."""
    past = [check for check in stated if (check.ends_on or check.starts_on) < outlook.starts_on]
    coming = [
        GroundTime(
            max(check.starts_on.toordinal(), outlook.first_day),
            check.reference,
            STATED,
            _man_hours_left(check, outlook.starts_on),
            check.pk,
        )
        for check in stated
        if check not in past
    ]
    source = PATTERN if pattern else ASSUMED
    if not (pattern or stated):
        pattern = PlanSettings(check_every=ASSUMED_HOURS, check_unit=LifeUnit.HOURS)
    rate = outlook.rate(aircraft.pk, pattern.check_unit).likely if pattern else 0
    if not (pattern and pattern.check_every) or isnan(rate) or not rate:
        yield from coming
        return
    spacing = max(pattern.check_every / rate, CLOSEST_CHECKS["days"])
    last = past[-1] if past else None
    if coming and not last:
        # Nothing shows when the last check was, so the pattern counts back from the next.
        origin: float = coming[0].day
        for step in range(floor((origin - outlook.first_day) / spacing), 0, -1):
            reference = f"{coming[0].reference}-{step}"
            yield GroundTime(floor(origin - step * spacing), reference, source, pattern.check_man_hours)
    else:
        origin = outlook.first_day - _used_since(outlook, aircraft, pattern.check_unit, last) / rate
    prefix = f"{last.reference}+" if last else "Pattern "
    for following in [*coming, None]:
        for step in count(max(floor((outlook.first_day - origin) / spacing), 1)):
            day = floor(origin + step * spacing + 1e-6)
            if day + STANDS_IN_WITHIN * spacing >= (following.day if following else inf):
                break
            if day >= outlook.first_day:
                yield GroundTime(day, f"{prefix}{step}", source, pattern.check_man_hours)
        assert following
        yield following
        origin = following.day
        prefix = f"{following.reference}+"


def calendars(outlook: PlanOutlook) -> dict[int, AircraftCalendar]:
    """Return one for each aircraft, by its id."""
    stated = defaultdict(list)
    for check in HangarCheck.objects.order_by("starts_on", "pk"):
        stated[check.aircraft_id].append(check)
    patterns = patterns_by_aircraft()
    found = {}
    for pk, aircraft in outlook.aircraft.items():
        last_in_service = (aircraft.retired_on or date.max).toordinal() - 1
        until = min(outlook.last_day, last_in_service)
        checks: list[GroundTime] = []
        for ground_time in _in_order(outlook, aircraft, stated[pk], patterns.get(pk)):
            if ground_time.day > until:
                if checks:
                    until = min(ground_time.day - 1, until + MOST_DAYS_BEYOND, last_in_service)
                break
            checks.append(ground_time)
        found[pk] = AircraftCalendar(checks, until)
    return found
