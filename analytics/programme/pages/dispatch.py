"""Dispatch reliability and defect rates: the ranking, and one group's trend."""

from typing import Any
from urllib.parse import urlencode

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse

from analytics.models.programme import Alert, Level, ProgrammeRules
from analytics.programme import refresh
from analytics.programme.dispatch.figures import DispatchFigures, LogPeriod, sheet
from analytics.programme.dispatch.tally import LOG_MEASURES
from analytics.programme.dispatch_trends import dispatch_charts, dispatch_summary
from analytics.programme.figures import Row, group_title, list_address
from analytics.programme.forms import DispatchQuery
from analytics.programme.levels import PER
from analytics.programme.pages.figures import live_alerts
from fleet.models import Aircraft, Role
from fleet.pages.forms import errors_on
from fleet.pages.listing import PAGE_ROWS
from fleet.web import exports, site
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
    standing = refresh.catch_up()
    question = DispatchQuery({"level": Level.ATA, **request.GET.dict()})
    context = {"standing": standing, "question": question}
    context |= live_alerts(kind__in=(Alert.Kind.DEFECTS, Alert.Kind.DISPATCH))
    if standing.stored and question.is_valid():
        with errors_on(question):
            period = question.period(standing.stored)
            figures, places = question.ranking(standing.stored)
            if (form := request.GET.get("export", "")) in exports.FORMATS:
                return exports.download(f"dispatch {period}", form, *sheet(figures.rows(places)))
            page = Paginator(places, PAGE_ROWS).get_page(request.GET.get("page"))
            asked = {name: request.GET.get(name) for name in ("month", "months", "unit")}
            context |= {"page": page, "period": period, "rows": with_log_links(figures.rows(list(page)), **asked)}
            fleet = dispatch_summary(Level.FLEET, "", period, question.cleaned_data["unit"])
            context |= _story_context(fleet, "interruptions", "pilot", "maintenance", "unstated")
    return render(request, "analytics/programme/dispatch.html", context)


@requires(Role.VIEWER)
def _dispatch_trend(request: HttpRequest) -> HttpResponseBase:
    standing = refresh.catch_up()
    question = DispatchQuery(request.GET.dict())
    context: dict[str, Any] = {"standing": standing, "question": question, "title": "Trend"}
    if standing.stored and question.is_valid():
        level, name = question.subject
        context |= {"title": group_title(level, name), "level": level, "name": name}
        with errors_on(question):
            found = dispatch_summary(level, name, question.period(standing.stored), question.cleaned_data["unit"])
            if found and (form := request.GET.get("export", "")) in exports.FORMATS:
                rows = [row | {"description": row["period"]} for row in found["periods"]]
                return exports.download("dispatch trend", form, *sheet(rows))
            context |= _story_context(found)
            context |= live_alerts(key__in=[f"{measure}:{level}:{name}" for measure in LOG_MEASURES])
    return render(request, "analytics/programme/dispatch_trend.html", context)


@requires(Role.VIEWER)
def _aircraft_panel(request: HttpRequest, pk: int) -> HttpResponse:
    aircraft = get_object_or_404(Aircraft.with_voided, pk=pk)
    standing = refresh.catch_up()
    context: dict[str, Any] = {"aircraft": aircraft, "standing": standing}
    if standing.stored and standing.stored.log_last_day and not aircraft.voided_at:
        period = LogPeriod.ending(standing.stored, None, 3)
        figures = DispatchFigures(Level.AIRCRAFT, period, name=aircraft.registration)
        rows = with_log_links(figures.rows(figures.ranked()), months=3)
        context |= {"period": period, "row": rows[0] if rows else None}
    return render(request, "analytics/programme/aircraft_panel.html", context)


urlpatterns = [
    path("dispatch/", _dispatch, name="dispatch"),
    path("dispatch/trend/", _dispatch_trend, name="dispatch-trend"),
    path("aircraft/<int:pk>/dispatch/", _aircraft_panel, name="aircraft-dispatch"),
]
site.add_menu_entry("Reliability", "Dispatch and defects", "dispatch", 1)
site.add_panel("aircraft", "aircraft-dispatch", 20)
