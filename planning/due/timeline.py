"""The due list along a calendar, with a lane for each aircraft."""

from collections import defaultdict
from datetime import date, timedelta
from math import ceil
from urllib.parse import urlencode

from django.db.models import Count, Min, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from fleet.common.wording import counted
from fleet.models import Aircraft
from fleet.records.rules import day
from fleet.web.lanes import Lane, LaneMark, Lanes
from planning.due.check_marks import check_marks
from planning.models.due import DueItem
from planning.models.work import WorkPlan

MOST_LANES = 12
# Items are gathered into this many stretches of the period, so that a lane has few enough marks for a phone.
STRETCHES = 9
SHORTEST_DAYS = 14


def _mark(calendar: Lanes, days: list[tuple[date, int, int, int]], url: str) -> LaneMark:
    """Each of `days` has its date, and its numbers of items in all, of mandatory ones and of uncertain ones."""
    count, mandatory, uncertain = (sum(column) for column in list(zip(*days, strict=True))[1:])
    first = days[0][0]
    if calendar.today and first < calendar.today:
        is_overdue = uncertain < count
        title = f"{counted(count, 'item')} {'past the due date' if is_overdue else 'may have fallen due'}"
        style = "bad" if is_overdue else "warn"
        first = calendar.first + (calendar.today - calendar.first) / 2
    else:
        title = f"{counted(count, 'item')} due, the first on {day(first)}"
        style = ""
    if mandatory:
        title += f", {mandatory:,} by a mandatory limit"
    return LaneMark(calendar.place(first), title, url, f"{count:,}", f"{style} {'firm' if mandatory else ''}")


def due_timeline(
    items: QuerySet[DueItem], asked: dict[str, object], days: int, plan: WorkPlan | None = None
) -> tuple[Lanes | None, int]:
    """Of the aircraft whose items come soonest, each above its checks in the `plan`.

    Also returns how many aircraft have no lane.
    """
    today = timezone.localdate()
    stretch = ceil(max(days + 1, SHORTEST_DAYS) / STRETCHES)
    # One more stretch, before today, holds all that has passed.
    calendar = Lanes(today - timedelta(stretch), today + timedelta(stretch * STRETCHES), today=today)
    dated = items.filter(due_on__lte=today + timedelta(days)).order_by()
    soonest = list(dated.values_list("aircraft").annotate(first=Min("due_on")).order_by("first", "aircraft"))
    shown = [pk for pk, _ in soonest[:MOST_LANES]]
    counts = (
        dated.filter(Q(aircraft__in=shown) | Q(aircraft=None))
        .values_list("aircraft", "due_on")
        .annotate(
            count=Count("pk"),
            mandatory=Count("pk", filter=Q(cause=DueItem.Cause.LIMIT)),
            uncertain=Count("pk", filter=DueItem.where_beyond_the_records() | DueItem.where_probably_gone()),
        )
    )
    gathered: dict[int | None, dict[int, list[tuple[date, int, int, int]]]] = defaultdict(lambda: defaultdict(list))
    for pk, due_on, count, mandatory, uncertain in counts.order_by("due_on"):
        assert due_on
        gathered[pk][max((due_on - today).days // stretch, -1)].append((due_on, count, mandatory, uncertain))
    names = dict(Aircraft.with_voided.filter(pk__in=shown).values_list("pk", "registration"))
    planned = plan.fleet.filter(aircraft_id__in=names).defer("items", "unplaced", "moved") if plan else ()
    checks = {row.aircraft_id: check_marks(calendar, row) for row in planned}
    for pk in shown:
        url = f"{reverse('due-list')}?{urlencode(asked | {'aircraft': names.get(pk, '')})}#visits"
        marks = [_mark(calendar, found, url) for found in gathered[pk].values()]
        calendar.lanes.append(Lane(names.get(pk, "Unnamed"), url, marks))
        if checks.get(pk):
            calendar.lanes.append(Lane("checks", marks=checks[pk]))
    return calendar if shown else None, len(soonest) - len(shown)
