"""A task's accomplishments, from a file or from the records."""

from collections import defaultdict
from datetime import timedelta
from typing import Any, NotRequired, TypedDict

import numpy as np
from django.db.models import Case, When
from django.utils import timezone

from analytics.common.parameters import Parameters
from analytics.common.tables import FAILED, one_spelling, read_counts, refuse_where, unit_in
from analytics.methods.inspection import Found
from fleet.common.arrays import Floats, Rows
from fleet.common.batching import Sharing
from fleet.models import Accomplishment, Aircraft, Task
from fleet.records.flying import UNITS, Flying, day_numbers
from fleet.records.plain_kinds import ACCOMPLISHMENTS
from fleet.records.rules import DAYS_IN
from fleet.storage.database import DayNumber, plain_rows
from fleet.tabular import Table
from planning.checks.settings import fleet_settings
from planning.checks.spacing import fleet_check_gap
from planning.models.rules import PolicyRule
from planning.tasks.parameters import COSTS

COLUMNS = {
    "time": "the time since it was last done",
    "event": "none, finding or failed",
    "count": "optional: how many accomplishments the row stands for",
    "aircraft": "optional: the registration",
}
MOST_AT_ONCE = 100_000_000
_WORDS = ACCOMPLISHMENTS.columns["result"].words
MEANINGS = {
    **{word: Found[result.upper()] for result, words in _WORDS.items() for word in (result, *words.split())},
    **dict.fromkeys(FAILED, Found.FAILED),
    **dict.fromkeys(("0", "no", "false", "suspension"), Found.NONE),
}
INTERVAL = "task-interval"
TRIAL = "task-trial"
STOP = "task-trial-stop"
# After a trial has been stopped, the next goes only half as far for this long, or until the interval changes.
STOP_REMEMBERED = timedelta(days=3 * 365)


class TaskFacts(TypedDict):
    intervals: dict[str, float]
    category: str
    mandatory: bool
    man_hours: float | None
    # The task's own availability, detection and costs, which a parameter overrides.
    settings: dict[str, float | None]


class Fleet(TypedDict):
    """Columns, with a row for each aircraft in service that the task is for."""

    id: Rows
    registration: Rows
    # Larger is older, and NaN is unknown.
    age: Floats


class TaskRule(TypedDict):
    """A rule in force."""

    recommendation: int
    interval: float
    since: int
    # By the ids of aircraft, the intervals that they have in place of the task's.
    own_intervals: dict[str, float]
    # The most findings that it promised, for each unit of time.
    promised_rate: float | None
    intervals_before: dict[str, float]


class InspectionInputs(TypedDict, total=False):
    """It is empty for typed parameters alone. Accomplishments of unknown time are among the records only."""

    time: Floats
    outcome: Rows
    count: Floats
    unit: str
    aircraft: Rows
    # The rest come only from records. For each accomplishment: its day, and the days since the one before.
    day: Floats
    days_since: Floats
    task: TaskFacts
    fleet: Fleet
    approved: NotRequired[TaskRule]
    trial: NotRequired[TaskRule]
    stopped_trial: NotRequired[float]
    # The usage between the fleet's checks, and the cost of a visit between them.
    check_gap: NotRequired[float]
    visit_cost: NotRequired[float | None]
    records: dict[str, Rows]


def from_table(table: Table, _: Table | None, parameters: Parameters) -> InspectionInputs:
    time = table.numbers("time", required=True, minimum=0)
    refuse_where(table, "time", time == 0, "The time since it was last done must be above zero.")
    refuse_where(table, "time", (time < 1e-12) | (time > 1e12), "That time is out of range.")
    outcome = np.array(table.choices("event", MEANINGS), dtype=int)
    count = read_counts(table, MOST_AT_ONCE) if table.find("count") else np.ones(len(time))
    kept = count > 0
    inputs: InspectionInputs = {
        "time": time[kept],
        "outcome": outcome[kept],
        "count": count[kept],
        "unit": unit_in(table, "time"),
    }
    if table.find("aircraft"):
        inputs["aircraft"] = one_spelling(table.texts("aircraft", required=True))[kept]
    return inputs


class TaskRecords:
    """One task's accomplishments, by aircraft and then by date, with what was flown between them."""

    def __init__(self, task: Task, lot: Sharing) -> None:
        self.task = task
        self.lot = lot
        self.flying = lot.shared(_flying)
        self.lot = lot
        self.all_aircraft = lot.shared(_all_aircraft)
        outcome = Case(
            *(When(result=result, then=int(Found[result.upper()])) for result in Accomplishment.Result.values)
        )
        columns = ("aircraft", DayNumber("done_on"), outcome, "hours_since_done", "cycles_since_done")
        rows = plain_rows(
            Accomplishment.objects.filter(task=task).order_by("aircraft", "done_on").values_list(*columns)
        )
        self.aircraft_id, self.day, outcomes, *stated = np.array(rows, dtype=float).reshape(-1, len(columns)).T
        self.outcome = outcomes.astype(int)
        is_first = np.diff(self.aircraft_id, prepend=np.nan) != 0
        before = np.where(is_first, np.nan, np.roll(self.day, 1))
        self.since = {"days": self.day - before, "months": (self.day - before) / DAYS_IN["months"]}
        for unit, figures in zip(UNITS, stated, strict=True):
            flown = self.flying.flown(unit, self.aircraft_id, before, self.day)
            self.since[unit] = np.where(np.isnan(figures), flown, figures)
        # The place of each aircraft's latest accomplishment, by its id.
        self.latest = {int(pk): place for place, pk in enumerate(self.aircraft_id.tolist())}
        self.rules = lot.shared(_rules_by_task)[task.pk]

    def fleet(self) -> list[Aircraft]:
        """An aircraft on which it has been done has the task, whatever its type is called."""
        today = timezone.localdate()
        in_service = (one for one in self.all_aircraft.values() if not one.retired_on or one.retired_on > today)
        return [one for one in in_service if one.pk in self.latest or self.task.is_for(one.aircraft_type)]

    def times(self) -> tuple[Floats, str]:
        """In the task's lead unit. A gap that used up another of its intervals counts as the whole of the lead one."""
        if not (lead := self.task.interval):
            unit = next((unit for unit in UNITS if np.isfinite(self.since[unit]).any()), "days")
            return self.since[unit], unit
        shares = [self.since[unit] / interval for unit, interval in self.task.intervals.items()]
        return np.fmax.reduce(shares) * lead, self.task.lead_unit

    def in_force(self, kind: str) -> TaskRule | None:
        for rule in self.rules:
            if (approved := rule.recommendation) and approved.kind == kind and rule.state == "in force":
                return {
                    "recommendation": approved.pk,
                    "interval": rule.value or 0,
                    "since": rule.since.toordinal(),
                    "own_intervals": approved.detail["own_intervals"],
                    "promised_rate": approved.detail["promised_rate"],
                    "intervals_before": approved.detail["intervals"],
                }
        return None

    def own_intervals(self) -> dict[str, float]:
        found: dict[str, float] = {}
        for decision in filter(None, map(self.in_force, (INTERVAL, TRIAL))):
            found |= decision["own_intervals"]
        return found


def _flying(_: Any) -> Flying:
    return Flying()


def _visit_cost(_: Any) -> float | None:
    return fleet_settings().visit_cost


def _all_aircraft(_: Any) -> dict[int, Aircraft]:
    return Aircraft.objects.order_by("pk").in_bulk()


def _rules_by_task(lot: Any) -> dict[int, list[PolicyRule]]:
    found = defaultdict(list)
    for rule in PolicyRule.objects.filter(task__in=list(lot.owners)).select_related("recommendation").order_by("pk"):
        found[rule.task_id or 0].append(rule)
    return found


def records_in(lot: Any) -> dict[int, TaskRecords]:
    """A lot's digests and runs share these."""
    return {pk: TaskRecords(task, lot) for pk, task in lot.owners.items()}


def _ages(fleet: list[Aircraft], flying: Flying) -> Floats:
    """By total hours, or by entry into service where that is known of more aircraft."""
    ids = np.array([one.pk for one in fleet], dtype=float)
    by_hours = flying.total("hours", ids, flying.last_day("hours", ids))
    by_date = -day_numbers(one.in_service_on for one in fleet)
    return by_date if np.isfinite(by_date).sum() > np.isfinite(by_hours).sum() else by_hours


def inputs_of(records: TaskRecords) -> InspectionInputs:
    task = records.task
    time, unit = records.times()
    known = time > 0
    fleet = records.fleet()
    names = np.array(
        [records.all_aircraft[pk].registration for pk in records.aircraft_id.astype(int).tolist()], dtype=str
    )
    inputs: InspectionInputs = {
        "time": time[known],
        "outcome": records.outcome[known],
        "count": np.ones(known.sum()),
        "unit": unit,
        "aircraft": names[known],
        "day": records.day[known],
        "days_since": records.since["days"][known],
        "task": {
            "intervals": task.intervals,
            "category": task.category,
            "mandatory": task.mandatory,
            "man_hours": task.man_hours,
            "settings": {name: getattr(task, name) for name in ("availability", "detection", *COSTS)},
        },
        "fleet": {
            "id": np.array([one.pk for one in fleet], dtype=int),
            "registration": np.array([one.registration for one in fleet], dtype=str),
            "age": _ages(fleet, records.flying),
        },
        "records": {
            "aircraft": names,
            "done_on": (np.datetime64("0000-12-31") + records.day.astype(int)).astype("U10"),
            "result": np.array(Accomplishment.Result.values)[records.outcome],
            "time_since_done": time,
            "left_out": np.where(known, "", "The time since it was last done is unknown"),
        },
    }
    if gap := fleet_check_gap([one.pk for one in fleet], unit, records.flying, records.lot):
        inputs["check_gap"] = gap
        inputs["visit_cost"] = records.lot.shared(_visit_cost)
    if approved := records.in_force(INTERVAL):
        inputs["approved"] = approved
    if trial := records.in_force(TRIAL):
        inputs["trial"] = trial
    last_change = approved["recommendation"] if approved else 0
    for rule in records.rules:
        advice = rule.recommendation
        was_stopped = advice and advice.pk > last_change and advice.detail.get("stopped")
        if was_stopped and rule.value and rule.ended_at and rule.ended_at > timezone.now() - STOP_REMEMBERED:
            inputs["stopped_trial"] = rule.value
    return inputs


def from_task(task: Task, lot: Any) -> InspectionInputs:
    return inputs_of(lot.shared(records_in)[task.pk])
