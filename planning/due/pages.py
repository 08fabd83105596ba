from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse
from django.views.decorators.cache import never_cache

from analytics.derived.polling import polled
from analytics.history.timeline import end_of_old_records
from fleet.models import Component, Part, Role, Task
from fleet.pages.account import asks_for_a_credential
from fleet.pages.search import typed, typed_id
from fleet.records.limits import limits_of, origin_is_unconfirmed
from fleet.verbs.credentials import fingerprint
from fleet.web import exports, site
from fleet.web.access import public, requires, user_of
from planning.due import visits
from planning.due.items import DIGEST
from planning.due.timeline import due_timeline
from planning.due.unit_limits import unit_limits
from planning.due.visits import DueQuery
from planning.models.work import finished_plans

VISITS_SHOWN = 15
ITEMS_SHOWN = 12


@requires(Role.VIEWER)
def _due_list(request: HttpRequest) -> HttpResponseBase:
    job = DIGEST.catch_up()
    query = DueQuery({"days": visits.SOON_DAYS, "together": visits.VISIT_DAYS} | request.GET.dict())
    if reply := polled(request, job):
        return reply
    context: dict[str, Any] = {"query": query, "behind": job, "records_end": not job and end_of_old_records()}
    context["has_tasks"] = Task.objects.exists()
    if not query.is_valid():
        return render(request, "planning/due/list.html", context)
    if (form := typed(request, "export")) in exports.FORMATS and not job:
        return visits.spreadsheet(query, form)
    items = query.items()
    page = max(typed_id(request, "page"), 1)
    found = visits.visits(items, query.value("together"), (page - 1) * VISITS_SHOWN, VISITS_SHOWN + 1)
    undated = items.filter(visits.UNSETTLED)
    watched = items.filter(watched=True).exclude(visits.UNSETTLED)
    context |= {"warnings": query.warnings(), "watched": watched, "watched_count": watched.count()}
    # For one aircraft there is room for everything.
    shown = f":{'' if query.cleaned_data['aircraft'] else ITEMS_SHOWN}"
    asked = {name: value for name, value in query.cleaned_data.items() if value is not None}
    context["plan"] = plan = finished_plans().first()
    context["calendar"], context["without_lane"] = due_timeline(items, asked, query.value("days"), plan)
    paging = {"page": page, "more": len(found) > VISITS_SHOWN, "shown": shown}
    return render(
        request,
        "planning/due/list.html",
        context | paging | {"visits": found[:VISITS_SHOWN], "undated": undated, "undated_count": undated.count()},
    )


@requires(Role.VIEWER)
def _due_panel(request: HttpRequest, pk: int, owner: str) -> HttpResponse:
    job = DIGEST.catch_up()
    items = visits.still_due().filter(**{owner: pk})[:5]
    return render(request, "planning/due/panel.html", {"items": items, "stale": job})


@requires(Role.VIEWER)
def _unit_limits_panel(request: HttpRequest, pk: int) -> HttpResponse:
    component = get_object_or_404(Component.with_voided, pk=pk)
    return render(request, "planning/due/unit_limits.html", {"limits": unit_limits(component)})


@requires(Role.VIEWER)
def _part_limits_panel(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part.with_voided, pk=pk)
    limits = limits_of(part)
    rows = [(limit, origin_is_unconfirmed(limit, limits)) for limit in limits]
    return render(request, "planning/due/part_limits.html", {"part": part, "limits": rows})


@requires(Role.VIEWER)
@never_cache
def _calendar_link(request: HttpRequest) -> HttpResponse:
    address = ""
    if asks_for_a_credential(request, "calendar"):
        address = request.build_absolute_uri(reverse("due-calendar", args=[visits.new_calendar_key(user_of(request))]))
    make = f"?held={fingerprint(user_of(request), 'calendar')}"
    return render(request, "planning/due/calendar.html", {"address": address, "make": make})


@public
def _calendar(request: HttpRequest, key: str) -> HttpResponse:
    query = DueQuery({"days": 365} | request.GET.dict())
    if not (visits.is_calendar_key(key) and query.is_valid()):
        raise Http404
    if DIGEST.catch_up():
        # Calendar programs keep what they have and ask again, which is better than a list with items missing.
        return HttpResponse("The due list is being worked out.", "text/plain", 503, headers={"Retry-After": "60"})
    return HttpResponse(visits.calendar(query), "text/calendar; charset=utf-8")


urlpatterns = [
    path("due/", _due_list, name="due-list"),
    path("due/calendar/", _calendar_link, name="calendar-link"),
    path("due/calendar/<slug:key>.ics", _calendar, name="due-calendar"),
    path("components/<int:pk>/limits/", _unit_limits_panel, name="component-limits"),
    path("parts/<int:pk>/limits/", _part_limits_panel, name="part-limits"),
]
for page, owner in (("aircraft", "aircraft"), ("component", "installation__component"), ("part", "part")):
    urlpatterns.append(path(f"due/{page}/<int:pk>/", _due_panel, {"owner": owner}, f"{page}-due"))
    site.add_panel(page, f"{page}-due", 30, tab="due")
site.add_panel("component", "component-limits", 5)
site.add_panel("part", "part-limits", 6, tab="due")
site.add_menu_entry("Planning", "Due list", "due-list", 0)
