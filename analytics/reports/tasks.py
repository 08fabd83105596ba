"""The monthly report's section on inspection tasks: what they found, and the intervals that changed."""

from collections import defaultdict
from datetime import date
from typing import Any

from django.db.models import Count, Q
from django.utils import timezone

from analytics.programme.months import first_day, last_day, month_of
from analytics.programme.periods import Row
from fleet.common.chapters import chapter_title
from fleet.models import Accomplishment, Change, Task
from fleet.models.tasks import INTERVAL_FIELDS, TASK_UNITS, intervals_in_words
from fleet.records.rules import day

COUNTS = {
    "done": "Done",
    "findings": "Findings",
    "failures": "Failures",
    "done_in_year": "Done in 12 months",
    "found_in_year": "Findings and failures in 12 months",
}
# By the key of each table: its title, and its columns.
TABLES = {
    "by_task": ("Findings by task", {"task": "Task", "title": "Title", **COUNTS}),
    "by_chapter": ("Findings by ATA chapter", {"chapter": "ATA chapter", **COUNTS}),
    "changed": (
        "Task intervals that changed",
        {"task": "Task", "before": "From", "after": "To", "on": "On", "reason": "Why"},
    ),
}


def task_sections(month: date) -> dict[str, list[Row]]:
    """A task is listed if it had a finding or a failure in the month. A chapter is, if any of its tasks was done."""
    in_month = Q(done_on__gte=month)
    last = last_day(month_of(month))
    counts = (
        Accomplishment.objects.filter(done_on__range=(first_day(month_of(month) - 11), last))
        .values("task")
        .annotate(
            done=Count("pk", filter=in_month),
            findings=Count("pk", filter=in_month & Q(result=Accomplishment.Result.FINDING)),
            failures=Count("pk", filter=in_month & Q(result=Accomplishment.Result.FAILED)),
            done_in_year=Count("pk"),
            found_in_year=Count("pk", filter=~Q(result=Accomplishment.Result.NONE)),
        )
    )
    tasks = Task.with_voided.in_bulk()
    by_task = []
    chapters: dict[str, dict[str, int]] = defaultdict(lambda: dict.fromkeys(COUNTS, 0))
    for row in map(dict[str, Any], counts):
        task = tasks[row["task"]]
        if row["findings"] or row["failures"]:
            by_task.append(row | {"task": task.number, "title": task.title})
        for name in COUNTS:
            chapters[task.chapter][name] += row[name]
    return {
        "by_task": sorted(by_task, key=lambda row: (-row["failures"], -row["findings"], row["task"])),
        "by_chapter": [
            {"chapter": chapter_title(name) or "Not stated", **own}
            for name, own in sorted(chapters.items())
            if own["done"]
        ],
        "changed": _changed_intervals(tasks, month, last),
    }


def _changed_intervals(tasks: dict[int, Task], first: date, last: date) -> list[Row]:
    def in_words(values: dict[str, Any]) -> str:
        stated = {
            unit: figure for unit, name in zip(TASK_UNITS, INTERVAL_FIELDS, strict=True) if (figure := values.get(name))
        }
        return intervals_in_words(stated) or "None"

    changes = Change.objects.filter(record_type=Task._meta.label_lower, at__date__range=(first, last)).order_by("pk")
    return [
        {"task": tasks[one.record_id].number, "before": in_words(one.before), "after": in_words(one.after)}
        | {"on": day(timezone.localdate(one.at)), "reason": one.reason}
        for one in changes
        if not one.after.keys().isdisjoint(INTERVAL_FIELDS)
    ]


def task_tables(month: date) -> list[dict[str, Any]]:
    """With their headings, so that an issued report keeps those too."""
    return [
        {
            "title": TABLES[key][0],
            "headers": list(TABLES[key][1].values()),
            "rows": [[row[name] for name in TABLES[key][1]] for row in rows],
        }
        for key, rows in task_sections(month).items()
        if rows
    ]
