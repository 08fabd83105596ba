"""A plan's checks and their load along a calendar, with a lane for each aircraft."""

from collections.abc import Iterable
from datetime import date, timedelta
from urllib.parse import urlencode

from django.urls import reverse

from fleet.common.wording import counted, number
from fleet.records.rules import day
from fleet.web.lanes import Lane, LaneMark, Lanes
from planning.models.work import AircraftPlan, WorkPlan
from planning.solvers.checks import SLACK
from planning.work.calendar import STATED
from planning.work.stored import StoredCheck

NEARLY_FULL = 0.9
# With more checks in a lane than this, their figures would cover each other on a phone.
MOST_LABELS = 7
# The share of the period that is left free at each end, so that no mark hangs over an edge.
MARGIN = 0.04


def load_style(check: StoredCheck) -> str:
    if check["man_hours"] is None or not check["load"]:
        return ""
    if check["load"] > check["man_hours"] + SLACK:
        return "bad"
    return "warn" if check["load"] >= NEARLY_FULL * check["man_hours"] else ""


def _mark(calendar: Lanes, row: AircraftPlan, place: int) -> LaneMark:
    check = row.checks[place]
    starts_on = date.fromisoformat(check["starts_on"])
    limit = "" if check["man_hours"] is None else f" of {number(check['man_hours'])}"
    load = f"{counted(check['count'], 'item')}, {number(check['load'])}{limit} man-hours"
    return LaneMark(
        calendar.place(starts_on),
        f"{check['reference']} on {day(starts_on)}: {load}",
        reverse("workplan-check", args=[row.plan_id, row.aircraft_id, place]),
        f"{check['load']:,.0f}" if len(row.checks) <= MOST_LABELS else "",
        f"{load_style(check)} {'firm' if check['source'] == STATED else ''}",
    )


def check_timeline(plan: WorkPlan, rows: Iterable[AircraftPlan]) -> Lanes | None:
    assert plan.starts_on
    ends_on = date.fromisoformat(plan.summary["ends_on"])
    margin = timedelta(round(MARGIN * (ends_on - plan.starts_on).days))
    calendar = Lanes(plan.starts_on - margin, ends_on + margin)
    for row in rows:
        url = f"{plan.get_absolute_url()}?{urlencode({'aircraft': row.registration})}"
        calendar.lanes.append(
            Lane(row.registration, url, [_mark(calendar, row, place) for place in range(len(row.checks))])
        )
    return calendar if calendar.lanes else None
