from datetime import date, timedelta
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse

from analytics.aircraft.comparison import ChapterShare, by_chapter, headline
from analytics.aircraft.digest import DIGEST
from analytics.common import charts as style
from analytics.common.charts import Chart
from analytics.history.coverage import fleet_coverage
from analytics.history.summary import DAYS
from fleet.models import Aircraft, Removal, Role
from fleet.web import site
from fleet.web.access import requires


def _chart(aircraft: Aircraft, rows: list[ChapterShare], as_of: date) -> Chart:
    caption = "The fleet's rate is taken part by part, for this aircraft's own flying."
    chart = Chart("Against the fleet, by chapter", "ATA chapter", "Unscheduled removals", caption=caption)
    asked = {"aircraft": aircraft, "removal_type": Removal.Type.UNSCHEDULED, "date_from": as_of - timedelta(DAYS - 1)}
    for name, colour, stands_out in (("This aircraft", style.MODEL, False), ("Stands out", style.LIMIT, True)):
        if some := [row for row in rows if row.stands_out == stands_out]:
            lists = [f"{reverse('removal-list')}?{urlencode(asked | {'chapter': row.chapter})}" for row in some]
            chart.bars(name, [_tick(row) for row in some], [row.unscheduled for row in some], colour, customdata=lists)
    ticks = [_tick(row) for row in rows]
    chart.points("At the fleet's rate", ticks, [round(row.expected, 1) for row in rows], size=9, symbol="diamond")
    chart.layout["xaxis"] |= {"type": "category", "categoryorder": "category ascending"}
    chart.layout |= {"barmode": "overlay", "bargap": 0.4}
    return chart


def _tick(row: ChapterShare) -> str:
    return row.chapter or "None"


@requires(Role.VIEWER)
def _comparison_panel(request: HttpRequest, pk: int) -> HttpResponse:
    aircraft = get_object_or_404(Aircraft.with_voided, pk=pk)
    job = DIGEST.catch_up()
    if "waiting" in request.GET and job and job.active:
        return HttpResponse(status=204)
    rows = by_chapter(aircraft)
    as_of = fleet_coverage().as_of
    context = {
        "aircraft": aircraft,
        "headline": headline(rows),
        "stands_out": any(row.stands_out for row in rows),
        "as_of": as_of,
        "behind": job,
        "charts": [_chart(aircraft, rows, as_of)] if rows else [],
    }
    return render(request, "analytics/aircraft/panel.html", context)


urlpatterns = [path("aircraft/<int:pk>/against-the-fleet/", _comparison_panel, name="aircraft-comparison")]
site.add_panel("aircraft", "aircraft-comparison", 0, tab="lead")
