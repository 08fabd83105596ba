"""The tasks that a plan must place, from their due dates."""

from collections.abc import Collection, Iterator
from math import inf, isclose

from fleet.models import Task
from fleet.records.rules import DAYS_IN
from planning.models.tasks import DueTask
from planning.work.calendar import MOST_DAYS_BEYOND
from planning.work.items import NOMINAL_LIFE_DAYS, ItemName, WorkItem
from planning.work.outlook import PlanOutlook


def task_price(task: Task, labour_rate: float | None) -> float | None:
    """Return the cost of doing it once, or None if nothing gives that."""
    if task.inspection_cost is not None:
        return task.inspection_cost
    return None if task.man_hours is None or labour_rate is None else task.man_hours * labour_rate


def _interval_days(
    outlook: PlanOutlook, task: Task, intervals: dict[str, float], aircraft_id: int, days_between: float | None
) -> float:
    """`days_between` is at the usual flying. It alone knows of an interval that this aircraft has to itself."""
    if days_between is None:
        return inf
    usual = [
        figure * DAYS_IN[unit] if unit in DAYS_IN else figure / (outlook.rate(aircraft_id, unit).usual or float("nan"))
        for unit, figure in intervals.items()
    ]
    if not (usual and all(days > 0 for days in usual)):
        return days_between
    stretch = 1 if isclose(days_between, min(usual)) else days_between / min(usual)
    return min(
        outlook.days_lasting(aircraft_id, stretch * figure, unit, is_mandatory=task.mandatory)
        for unit, figure in intervals.items()
    )


def task_items(outlook: PlanOutlook, pinned: Collection[str]) -> Iterator[WorkItem]:
    """Yield those that may fall due within the plan, and those with a key that is `pinned`."""
    tasks = Task.objects.in_bulk()
    intervals = {pk: task.intervals for pk, task in tasks.items()}
    names = {
        pk: ItemName(key=f"task-{pk}", task=task.number, task_id=pk, title=task.title, action="inspect")
        for pk, task in tasks.items()
    }
    supposed = {one.task_id: one.approved_value for one in outlook.supposed.approved if one.task_id}
    columns = ("task", "aircraft", "due_on", "earliest_on", "last_done_on", "days_between", "as_of", "why")
    rows = DueTask.objects.order_by("task", "aircraft").values_list(*columns).iterator(5000)
    for pk, aircraft_id, due_on, earliest_on, last_done_on, days_between, flown_until, why in rows:
        if not (task := tasks.get(pk)):
            continue
        by = (earliest_on or due_on) if task.mandatory else due_on
        due_day = by.toordinal() if by else None
        if (value := supposed.get(pk)) and task.interval and days_between:
            longer = days_between * (value / task.interval - 1)
            days_between += longer
            due_day = max(due_day + longer, outlook.first_day) if due_day and last_done_on else due_day
        if due_day and flown_until:
            due_day = outlook.as_supposed(aircraft_id, due_day)
        is_far = due_day and earliest_on and due_day > outlook.last_day + MOST_DAYS_BEYOND
        if is_far and names[pk]["key"] not in pinned:
            continue
        interval_days = _interval_days(outlook, task, intervals[pk], aircraft_id, days_between)
        yield WorkItem(
            name=names[pk],
            aircraft_id=aircraft_id,
            why=why,
            is_mandatory=task.mandatory,
            due_day=due_day,
            is_unsettled=earliest_on is None,
            price=task_price(task, outlook.settings.labour_rate),
            man_hours=task.man_hours,
            interval_days=interval_days,
            life_days=interval_days if interval_days < inf else NOMINAL_LIFE_DAYS,
            last_done_on=last_done_on,
        )
