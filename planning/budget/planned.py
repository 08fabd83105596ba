"""What the rest of the work plan will cost: its tasks and what they find, and its extra visits."""

from collections import Counter, defaultdict
from datetime import date

import numpy as np
from django.db.models import Count

from fleet.models import Accomplishment, Task
from planning.budget.lines import FAILURES, PLANNED, VISITS, BudgetMonths, CostLedger, CostLine
from planning.checks.settings import fleet_settings
from planning.work.solving import SolvedWork
from planning.work.tasks import task_price

Result = Accomplishment.Result
# For each result that costs more than the task itself: the task's field with that cost, and its words.
OUTCOMES = {
    Result.FINDING: ("repair_cost", "Findings", "Give the cost of repairing a finding."),
    Result.FAILED: ("failure_cost", "Failures", "Give the cost of a failure in service."),
}
Events = list[tuple[int, int]]


def _by_month(months: BudgetMonths, events: Events, *, past: bool = False) -> dict[str, np.ndarray]:
    """Each event is an aircraft's id and a day."""
    return months.counted(*np.array(events, dtype=float).reshape(-1, 2).T, past=past)


def _price(task: Task, labour_rate: float | None, factor: float) -> float | None:
    """A change in prices does not bear on labour, whose rate is given as it will be."""
    price = task_price(task, labour_rate)
    return price and price * (1 if task.inspection_cost is None else factor)


def add_task_costs(ledger: CostLedger, months: BudgetMonths, solved: SolvedWork) -> None:
    first_day = months.outlook.first_day
    ahead: dict[int, Events] = defaultdict(list)
    for item, times in zip(solved.work.items, solved.times, strict=True):
        if task_id := item.name.get("task_id"):
            ahead[task_id] += [(item.aircraft_id, first_day + one.day) for one in times]
    past: dict[tuple[int, str], Events] = defaultdict(list)
    first, last = (date.fromordinal(int(edge)) for edge in months.past_edges[[0, -1]])
    done = Accomplishment.objects.filter(done_on__gt=first, done_on__lte=last)
    for task_id, result, aircraft_id, done_on in done.values_list("task", "result", "aircraft", "done_on").iterator(
        5000
    ):
        past[task_id, result].append((aircraft_id, done_on.toordinal()))
    counts = Accomplishment.objects.order_by().values_list("task", "result").annotate(Count("pk"))
    ever = {(task_id, result): count for task_id, result, count in counts}
    todays_rate = fleet_settings().labour_rate

    for task in Task.objects.order_by("number"):
        line = CostLine("task", task.number, task.title, task.chapter)
        planned = _by_month(months, ahead[task.pk])
        count = float(sum(own.sum() for own in planned.values()))
        if (price := _price(task, months.outlook.settings.labour_rate, months.price_factor)) is None:
            lacking = (
                "its man-hours or its cost" if task.man_hours is None else "the cost of a man-hour, in the settings"
            )
            ledger.lacks(task.number, "The task", count, f"Give {lacking}.")
        line.add(planned, {PLANNED: price or 0})
        price_then = task_price(task, months.outlook.settings.labour_rate if todays_rate is None else todays_rate)
        times_done = sum(ever.get((task.pk, result), 0) for result in Result.values)
        for result in Result:
            cost = getattr(task, OUTCOMES[result][0]) if result in OUTCOMES else 0
            line.add(
                _by_month(months, past[task.pk, result], past=True),
                {PLANNED: price_then or 0, FAILURES: cost or 0},
                past=True,
            )
            if result not in OUTCOMES or not (seen := ever.get((task.pk, result))):
                continue
            expected = count * seen / times_done
            if cost is None:
                ledger.lacks(task.number, OUTCOMES[result][1], expected, OUTCOMES[result][2])
            else:
                line.add(planned, {FAILURES: months.price_factor * cost * seen / times_done})
                line.variance += (months.price_factor * cost) ** 2 * (expected + expected**2 / seen)
        ledger.lines.append(line)


def add_other_costs(ledger: CostLedger, months: BudgetMonths, solved: SolvedWork) -> None:
    """Add the extra visits, and list the planned work that nothing prices."""
    first_day = months.outlook.first_day
    visits = _by_month(months, [(aircraft_id, first_day + day) for aircraft_id, day in solved.extra_visits])
    line = CostLine("visits", "Extra visits", "", "")
    if (cost := months.outlook.settings.visit_cost) is None:
        count = float(sum(own.sum() for own in visits.values()))
        ledger.lacks(line.name, "Ground time", count, "Give the cost of an extra visit, in the settings.")
    line.add(visits, {VISITS: cost or 0})
    ledger.lines.append(line)

    on_wing = Counter(
        item.name["part"]
        for item, times in zip(solved.work.items, solved.times, strict=True)
        for one in times
        if "part" in item.name and not item.spare_part_id and first_day + one.day <= months.edges[-1]
    )
    for number, count in on_wing.items():
        ledger.lacks(number, "Inspections and repairs on wing", count, "OnWing keeps no cost for these.")
    undated = Counter(item.name["task"] for item in solved.work.doubtful if "task" in item.name and not item.due_day)
    for number, count in undated.items():
        ledger.lacks(number, f"The task, on {count:,} aircraft", None, "It has no due date there. See the due tasks.")
