"""Dispatch reliability and defect rates: the ranking, and one group's trend."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse

from analytics.dispatch.figures import DispatchFigures
from analytics.dispatch.forms import DispatchQuery
from analytics.dispatch.trends import dispatch_charts
from analytics.models.programme import Alert, Level, ProgrammeRules
from analytics.programme import refresh
from analytics.programme.figures import list_address
from analytics.programme.levels import PER
from analytics.programme.log_measures import LOG_MEASURES
from analytics.programme.pages.figures import ranking_page, trend_page
from analytics.programme.periods import LogPeriod, Row
from fleet.models import Aircraft, Role
from fleet.web import site
from fleet.web.access import requires


def with_log_links(rows: list[Row], **asked: Any) -> list[Row]:
    """With the addresses of each row's trend and records."""
    kept = {name: value for name, value in asked.items() if value}
    linked = []
    for row in rows:
        query = urlencode({"level": row["level"], "name": row["name"], **kept})
        lists = {
            kind: list_address(kind, row["records"]) for kind in ("defect", "interruption", "removal") if row["records"]
        }
        linked.append(
            row | {"address": f"{reverse('dispatch-trend')}?{query}", "lists": lists, "per": PER[row["unit"]]}
        )
    return linked


def _story_context(found: dict[str, Any] | None, *measures: str) -> dict[str, Any]:
    if found is None:
        return {}
    year = found["periods"][-1]
    return {
        "story": found,
        "periods": with_log_links(found["periods"]),
        "charts": dispatch_charts(found["trend"], measures or tuple(LOG_MEASURES)),
        "has_defects": any(any(found["trend"]["rates"][one]["count"]) for one in LOG_MEASURES[:-1]),
        "has_dispatch": year["dispatch_reliability"] is not None
        or any(year[name] for name in ("interruptions", "turnbacks", "diversions")),
        "delay_over": ProgrammeRules.in_force().delay_over_minutes,
    }


@requires(Role.VIEWER)
def _dispatch(request: HttpRequest) -> HttpResponseBase:
    return ranking_page(
        request,
        DispatchQuery({"level": Level.ATA, **request.GET.dict()}),
        "analytics/dispatch/dispatch.html",
        with_log_links,
        lambda fleet: _story_context(fleet, "interruptions", "pilot", "maintenance", "unstated"),
        kind__in=(Alert.Kind.DEFECTS, Alert.Kind.DISPATCH),
    )


@requires(Role.VIEWER)
def _dispatch_trend(request: HttpRequest) -> HttpResponseBase:
    return trend_page(
        request,
        DispatchQuery(request.GET.dict()),
        "analytics/dispatch/dispatch_trend.html",
        _story_context,
        lambda group: [f"{measure}:{group}" for measure in LOG_MEASURES],
    )


@requires(Role.VIEWER)
def _aircraft_panel(request: HttpRequest, pk: int) -> HttpResponse:
    aircraft = get_object_or_404(Aircraft.with_voided, pk=pk)
    standing = refresh.catch_up()
    context: dict[str, Any] = {"aircraft": aircraft, "standing": standing}
    if standing.stored and not aircraft.voided_at:
        period = LogPeriod.ending(standing.stored, None, 3)
        figures = DispatchFigures(Level.AIRCRAFT, period, name=aircraft.registration)
        rows = with_log_links(figures.rows(figures.ranked()), months=3)
        context |= {"period": period, "row": rows[0] if rows else None}
    return render(request, "analytics/dispatch/aircraft_panel.html", context)


urlpatterns = [
    path("dispatch/", _dispatch, name="dispatch"),
    path("dispatch/trend/", _dispatch_trend, name="dispatch-trend"),
    path("aircraft/<int:pk>/dispatch/", _aircraft_panel, name="aircraft-dispatch"),
]
site.add_tab("programme", "Dispatch and defects", "dispatch", 1)
site.add_panel("aircraft", "aircraft-dispatch", 20)
