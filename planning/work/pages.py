"""Work plans: asking for one, reading it and its work lists, and pinning its items."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from fleet.models import Role
from fleet.pages.progress import progress_or_reload
from fleet.pages.search import typed
from fleet.records.names import notes_on_unknown_names
from fleet.web import exports, site
from fleet.web.access import actor_of, requires, user_of
from planning.due.check_marks import load_style
from planning.models.work import AircraftPlan, Pin, WorkPlan, finished_plans
from planning.solvers.checks import NO_CHECK
from planning.work import lists
from planning.work.items import described
from planning.work.pins import pin
from planning.work.service import WorkRequest, start_work_plan
from planning.work.stored import StoredItem
from planning.work.timeline import check_timeline

LANES_SHOWN = 25
# The download has the rest, and so has one aircraft's page.
ITEMS_SHOWN = 10
ITEMS_OF_AN_AIRCRAFT = 300


def _result(request: HttpRequest, plan: WorkPlan) -> dict[str, object]:
    registration = typed(request, "aircraft")
    rows = list(lists.rows_of(plan, registration).defer("items"))
    unplaced = lists.unplaced_list(rows, lists.LoggedWork(plan, rows, ("unplaced",)))
    page = Paginator([row for row in rows if row.checks], LANES_SHOWN).get_page(request.GET.get("page"))
    own = rows[0] if registration and rows else None
    return {
        "summary": plan.summary,
        "unplaced": unplaced,
        "moved": lists.moved_list(rows),
        "shown": f":{ITEMS_OF_AN_AIRCRAFT if registration else ITEMS_SHOWN}",
        "page": page,
        "calendar": check_timeline(plan, page),
        "registration": registration,
        "unknown": notes_on_unknown_names(aircraft=registration),
        "row": own,
        "checks": [(check, load_style(check)) for check in own.checks] if own else [],
    }


def _page(request: HttpRequest, plan: WorkPlan | None, form: WorkRequest | None = None) -> HttpResponseBase:
    if plan and plan.summary and (file_type := typed(request, "export")) in exports.FORMATS:
        whole = lists.whole_plan(plan, typed(request, "aircraft"))
        return exports.download(
            f"work-plan-{plan.pk}", file_type, *lists.work_sheet(plan, whole["checks"], whole["unplaced"])
        )
    kept = list(finished_plans().select_related("created_by"))
    context = {
        "plan": plan,
        "kept": kept,
        "newer": WorkPlan.objects.filter(pk__gt=plan.pk if plan else 0).exclude(status=WorkPlan.Status.FINISHED).last(),
        "form": form or WorkRequest(initial={"months": plan.months} if plan else {}),
    }
    return render(
        request, "planning/work/plan.html", context | (_result(request, plan) if plan and plan.summary else {})
    )


@requires(Role.VIEWER)
def _latest(request: HttpRequest) -> HttpResponseBase:
    return _page(request, finished_plans().first())


@requires(Role.VIEWER)
def _plan(request: HttpRequest, pk: int) -> HttpResponseBase:
    plan = get_object_or_404(WorkPlan, pk=pk)
    return progress_or_reload(request, plan) if getattr(request, "htmx", False) else _page(request, plan)


@requires(Role.PLANNER)
@require_POST
def _start(request: HttpRequest) -> HttpResponseBase:
    form = WorkRequest(request.POST)
    if form.is_valid():
        return redirect(start_work_plan(form, user_of(request)))
    return _page(request, finished_plans().first(), form)


def _row(pk: int, aircraft_id: int) -> AircraftPlan:
    return get_object_or_404(AircraftPlan.objects.select_related("plan"), plan=pk, aircraft_id=aircraft_id)


@requires(Role.VIEWER)
def _work_list(request: HttpRequest, pk: int, aircraft_id: int, place: int) -> HttpResponseBase:
    row = _row(pk, aircraft_id)
    if place >= len(row.checks):
        raise Http404
    check = lists.work_lists(row, lists.LoggedWork(row.plan, [row]))[place]
    if (file_type := typed(request, "export")) in exports.FORMATS:
        return exports.download(
            f"work-list-{pk}-{aircraft_id}-{place + 1}", file_type, *lists.work_sheet(row.plan, [check], [])
        )
    context = {"plan": row.plan, "row": row, "check": check, "style": load_style(row.checks[place])}
    return render(request, "planning/work/check.html", context)


def _item_of(row: AircraftPlan, key: str) -> StoredItem:
    if not (item := next((item for item in row.items if item["name"]["key"] == key), None)):
        raise Http404
    return item


@requires(Role.VIEWER)
def _item(request: HttpRequest, pk: int, aircraft_id: int, key: str) -> HttpResponse:
    row = _row(pk, aircraft_id)
    item = _item_of(row, key)
    _, present = item["times"][0]
    choices = [
        {
            "check": check,
            "cost": cost,
            "change": None if present == NO_CHECK else cost - item["costs"][present],
            "is_present": place == present,
            "is_full": place != present
            and check["man_hours"] is not None
            and check["load"] + (item["man_hours"] or 0) > check["man_hours"],
        }
        for place, (check, cost) in enumerate(zip(row.checks, item["costs"], strict=False))
    ]
    context = {
        "plan": row.plan,
        "row": row,
        "item": item,
        "title": described(item["name"]),
        "choices": choices[::-1],
        "times": [(due_on, place, None if place == NO_CHECK else row.checks[place]) for due_on, place in item["times"]],
        "pin": Pin.objects.filter(item=key, hangar_check__aircraft=aircraft_id, since=item["last_done_on"]).first(),
    }
    return render(request, "planning/work/item.html", context)


@requires(Role.PLANNER)
@require_POST
def _pin(request: HttpRequest, pk: int, aircraft_id: int, key: str) -> HttpResponse:
    row = _row(pk, aircraft_id)
    try:
        return redirect(pin(row, _item_of(row, key), request.POST.get("check") or None, actor_of(request)))
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
        return redirect("workplan-item", pk, aircraft_id, key)


urlpatterns = [
    path("plan/", _latest, name="workplan"),
    path("plan/start/", _start, name="workplan-start"),
    path("plan/<int:pk>/", _plan, name="workplan-detail"),
    path("plan/<int:pk>/aircraft/<int:aircraft_id>/checks/<int:place>/", _work_list, name="workplan-check"),
    path("plan/<int:pk>/aircraft/<int:aircraft_id>/items/<slug:key>/", _item, name="workplan-item"),
    path("plan/<int:pk>/aircraft/<int:aircraft_id>/items/<slug:key>/pin/", _pin, name="workplan-pin"),
]
site.add_tab("due-list", "Work plan", "workplan", 20)
