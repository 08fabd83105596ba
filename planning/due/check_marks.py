"""A work plan's checks and their load, as marks on a timeline."""

from datetime import date

from django.urls import reverse

from fleet.common.wording import counted, number
from fleet.records.rules import day
from fleet.web.lanes import LaneMark, Lanes
from planning.models.work import AircraftPlan, StoredCheck
from planning.solvers.checks import SLACK

NEARLY_FULL = 0.9
# With more checks in a lane than this, their figures would cover each other on a phone.
MOST_LABELS = 10


def load_style(check: StoredCheck) -> str:
    if check["man_hours"] is None or not check["load"]:
        return ""
    if check["load"] > check["man_hours"] + SLACK:
        return "bad"
    return "warn" if check["load"] >= NEARLY_FULL * check["man_hours"] else ""


def _in_words(check: StoredCheck, starts_on: date) -> str:
    limit = "" if check["man_hours"] is None else f" of {number(check['man_hours'])}"
    load = f"{counted(check['count'], 'item')}, {number(check['load'])}{limit} man-hours"
    return f"Check {check['reference']} on {day(starts_on)}: {load}"


def check_marks(calendar: Lanes, row: AircraftPlan) -> list[LaneMark]:
    """Return a mark for each of the aircraft's checks that lies on the calendar, from its today on."""
    shown = [
        (place, check, starts_on)
        for place, check in enumerate(row.checks)
        if (calendar.today or calendar.first) <= (starts_on := date.fromisoformat(check["starts_on"])) <= calendar.last
    ]
    return [
        LaneMark(
            calendar.place(starts_on),
            _in_words(check, starts_on),
            reverse("workplan-check", args=[row.plan_id, row.aircraft_id, place]),
            f"{check['load']:,.0f}" if len(shown) <= MOST_LABELS else "",
            f"{load_style(check)} {'firm' if check['check_id'] else ''}",
        )
        for place, check, starts_on in shown
    ]
