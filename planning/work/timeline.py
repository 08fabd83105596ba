"""A plan's checks and their load along a calendar, with a lane for each aircraft."""

from collections.abc import Iterable
from datetime import date, timedelta
from urllib.parse import urlencode

from fleet.web.lanes import Lane, Lanes
from planning.due.check_marks import check_marks
from planning.models.work import AircraftPlan, WorkPlan

# The share of the period that is left free at each end, so that no mark hangs over an edge.
MARGIN = 0.04


def check_timeline(plan: WorkPlan, rows: Iterable[AircraftPlan]) -> Lanes | None:
    assert plan.starts_on
    ends_on = date.fromisoformat(plan.summary["ends_on"])
    margin = timedelta(round(MARGIN * (ends_on - plan.starts_on).days))
    calendar = Lanes(plan.starts_on - margin, ends_on + margin)
    for row in rows:
        url = f"{plan.get_absolute_url()}?{urlencode({'aircraft': row.registration})}"
        calendar.lanes.append(Lane(row.registration, url, check_marks(calendar, row)))
    return calendar if calendar.lanes else None
