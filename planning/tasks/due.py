"""When each task next falls due on each aircraft. Whichever of its intervals comes first counts."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import floor, isnan, nan
from typing import Any, NamedTuple

import numpy as np
from dateutil.relativedelta import relativedelta
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from fleet.models import Aircraft, Task
from fleet.models.tasks import INTERVAL_FIELDS, THRESHOLD_FIELDS, intervals_in_words
from fleet.records.flying import UNITS
from fleet.records.flying_log import AircraftUsage
from fleet.records.names import present_registration
from fleet.records.outlook import PlannedPaces
from fleet.records.rules import DAYS_IN, day
from planning.due.flying_plan import PLANNED_HOURS, paces_by_aircraft
from planning.due.unit_limits import as_date
from planning.due.visits import DueQuery
from planning.models.tasks import DueTask
from planning.review.enactment import begin_due_rules
from planning.tasks.advice import scaled
from planning.tasks.dependencies import READS
from planning.tasks.inputs import INTERVAL, TaskRecords
from planning.tasks.verdicts import TaskDigest


class _Deadline(NamedTuple):
    """Days are ordinals, and NaN where they are unknown."""

    day: float
    earliest_day: float
    # The last day of recorded flying, or NaN for the calendar.
    as_of: float = nan
    # How long the whole figure lasts.
    days: float = nan


def _by_calendar(start: date | None, unit: str, figure: float) -> _Deadline:
    """Whole months go by the calendar, so a task that is done on 31 January is due a month later on 28 February."""
    if start is None:
        return _Deadline(nan, nan)
    months, days = (floor(figure), (figure % 1) * DAYS_IN["months"]) if unit == "months" else (0, figure)
    due = (start + relativedelta(months=months)).toordinal() + floor(days)
    return _Deadline(due, due, days=figure * DAYS_IN[unit])


def _by_flying(usage: AircraftUsage, paces: PlannedPaces, start: float, figure: float) -> _Deadline:
    """A `start` of NaN counts from the aircraft's own total."""
    if usage.outlook is None or (isnan(start) and not usage.log):
        return _Deadline(nan, nan)
    counter = usage.log and usage.log.counter
    as_of = float(np.fmax(counter.last_day if counter else nan, start))
    total = float(np.interp(as_of, counter.days, counter.totals)) if counter else nan
    left = figure - (total if isnan(start) else usage.flown(start, as_of).likely)
    outlook = usage.outlook.under(paces)
    days = figure / outlook.usual_rate if outlook.usual_rate > 0 else nan
    if left < 0 and counter and not counter.falls and total + left >= counter.totals[0]:
        # The records show the very day on which it was passed.
        passed = max(
            floor(np.interp(total + left, counter.totals, counter.days) + 1e-9), -np.inf if isnan(start) else start
        )
        return _Deadline(passed, passed, as_of, days)
    return _Deadline(outlook.likely_day(as_of, left), outlook.earliest_day(as_of, left), as_of, days)


def _threshold_in_words(task: Task) -> str:
    by_age = [f"at {intervals_in_words(task.thresholds)}"] if task.thresholds else []
    by_date = [f"by {day(task.first_due_on)}"] if task.first_due_on else []
    return " or ".join([*by_age, *by_date])


class _Dater:
    def __init__(self, records: TaskRecords) -> None:
        self.records = records
        self.task = records.task
        self.paces = records.lot.shared(paces_by_aircraft)
        self.approved = records.in_force(INTERVAL)
        self.own_intervals = records.own_intervals()
        # Before this day it may have been done with no record in OnWing.
        self.recorded_from = records.day.min(initial=timezone.localdate(self.task.created_at).toordinal())

    def _usage(self, aircraft: Aircraft, unit: str) -> AircraftUsage:
        """With no utilisation, the times that its accomplishments state give its rate of flying."""
        records = self.records
        usage = AircraftUsage.of(records.flying, unit, aircraft.pk)
        if usage.outlook:
            return usage
        rates = (records.since[unit] / records.since["days"])[records.aircraft_id == aircraft.pk]
        known = rates[np.isfinite(rates)]
        return AircraftUsage.of(records.flying, unit, aircraft.pk, float(np.median(known[-5:])) if len(known) else nan)

    def _deadlines(
        self, aircraft: Aircraft, last_done: date | None, figures: dict[str, float]
    ) -> Iterator[tuple[str, _Deadline]]:
        for unit, figure in figures.items():
            if unit in UNITS:
                start = last_done.toordinal() if last_done else nan
                yield unit, _by_flying(self._usage(aircraft, unit), self.paces.get(aircraft.pk, ()), start, figure)
            else:
                yield unit, _by_calendar(last_done or aircraft.in_service_on, unit, figure)

    def item(self, aircraft: Aircraft) -> DueTask | None:
        task = self.task
        place = self.records.latest.get(aircraft.pk)
        last_done = None if place is None else date.fromordinal(int(self.records.day[place]))
        own = self.own_intervals.get(str(aircraft.pk))
        intervals = scaled(task.intervals, own) if own and task.intervals else task.intervals
        recurring = dict(self._deadlines(aircraft, last_done, intervals))
        if last_done and not intervals:
            return None
        if last_done:
            deadlines = recurring
            whose = " on this aircraft" if own else ""
            why = f"Every {intervals_in_words(intervals)}{whose}. Last done on {day(last_done)}."
        elif task.thresholds or task.first_due_on:
            deadlines = dict(self._deadlines(aircraft, None, task.thresholds))
            if first := task.first_due_on:
                deadlines["date"] = _Deadline(first.toordinal(), first.toordinal())
            why = f"First due {_threshold_in_words(task)}."
        else:
            deadlines = recurring
            why = f"First due at {intervals_in_words(intervals)}."
        dated = [one for one in deadlines.values() if not isnan(one.day)]
        soonest = min(dated, default=_Deadline(nan, nan))
        earliest = min((one.earliest_day for one in dated), default=nan)
        if unknown := [unit for unit, one in deadlines.items() if isnan(one.day)]:
            why += f" The aircraft's {' and '.join(unknown)} are unknown or do not rise, so it may be due at any time."
            earliest = nan
        if last_done and (approved := self.approved) and last_done.toordinal() <= approved["since"] > soonest.day:
            # Nothing was overdue under an interval that was not yet in force.
            before = (one.day for _, one in self._deadlines(aircraft, last_done, approved["intervals_before"]))
            due_day = max(soonest.day, float(np.fmin.reduce([approved["since"], *before])))
            soonest, earliest = soonest._replace(day=due_day), earliest if unknown else due_day
        if not last_done and soonest.day < self.recorded_from:
            why += " That is past, and no accomplishment is recorded. Import or sign off the last one."
            soonest, earliest = _Deadline(nan, nan), nan
        return DueTask(
            task_id=task.pk,
            aircraft_id=aircraft.pk,
            due_on=as_date(soonest.day),
            earliest_on=as_date(earliest),
            last_done_on=last_done,
            days_between=min((one.days for one in recurring.values() if not isnan(one.days)), default=None),
            as_of=as_date(soonest.as_of),
            why=why,
        )


def _items_of(records: TaskRecords) -> list[DueTask]:
    dater = _Dater(records)
    return [item for aircraft in records.fleet() if (item := dater.item(aircraft))]


def _can_fall_due() -> Q:
    stated: list[Any] = [(f"{name}__isnull", False) for name in (*INTERVAL_FIELDS, *THRESHOLD_FIELDS, "first_due_on")]
    return Q(*stated, _connector=Q.OR)


DIGEST = TaskDigest(
    "due tasks",
    Task,
    DueTask,
    _items_of,
    prepare=begin_due_rules,
    only_when=_can_fall_due,
    plain_rows=True,
    reads=(*READS, PLANNED_HOURS),
    order=0,
)


def due_tasks() -> QuerySet[DueTask]:
    by_date = F("due_on").asc(nulls_last=True)
    return DueTask.objects.prefetch_related("task", "aircraft").order_by(by_date, "task", "aircraft")


def within(days: int) -> Q:
    """With all that are overdue or may be due at any time, whatever the period."""
    return Q(earliest_on__lte=timezone.localdate() + timedelta(days)) | Q(earliest_on=None)


def asked_by(query: DueQuery) -> QuerySet[DueTask]:
    """The tasks that go with the due list's own items. A list for one part has none."""
    found = due_tasks().filter(within(query.value("days")))
    if registration := present_registration(query.cleaned_data["aircraft"]):
        found = found.filter(aircraft__in=Aircraft.objects.filter(registration=registration))
    return found.none() if query.cleaned_data["part"] else found
