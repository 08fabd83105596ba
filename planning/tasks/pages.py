"""The ranked list of tasks, what a task's page says of its interval, and the tasks that fall due."""

from functools import partial

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from analytics.derived.digests import Lot
from analytics.derived.polling import polled
from analytics.derived.versions import Versions
from fleet.common.wording import number, percent, quantity
from fleet.models import Role, Task
from fleet.pages.listing import Column, list_page, with_line_below
from fleet.pages.search import typed
from fleet.records.names import aircraft_named
from fleet.templatetags.onwing import shown
from fleet.web import catalogue, site
from fleet.web.access import requires, user_of
from fleet.web.exports import export_records
from planning.due.visits import SOON_DAYS, DueQuery
from planning.models.tasks import DueTask, TaskVerdict
from planning.tasks import due, verdicts
from planning.tasks.charts import charts
from planning.tasks.filters import DueTaskFilter, RankedTaskFilter
from planning.tasks.inputs import TaskRecords
from planning.tasks.results import facts

Verdict = TaskVerdict.Verdict
TONES = {
    Verdict.SHORTEN: "bad",
    Verdict.STOP: "bad",
    Verdict.EXTEND: "good",
    Verdict.USE: "good",
    Verdict.COSTS: "warn",
}
DUE_SHOWN = 8
ON_THE_DUE_LIST = 25


def _verdict_cell(task: Task) -> str:
    if not (own := getattr(task, "verdict", None)):
        return ""
    tag = format_html('<span class="tag {}">{}</span>', TONES.get(own.verdict, ""), own.get_verdict_display())
    return with_line_below(tag, own.advised_interval and f"to {quantity(own.advised_interval, own.unit)}")


def _two_figures(value: float | None) -> str:
    return number(value, 2)


TASK_COLUMNS = [
    Column("Task", "number", link="", cell=lambda task: with_line_below(task.number, task.title)),
    Column("Aircraft type", "aircraft_type", optional=True),
    Column("Interval", "interval_in_words", sortable=False),
    Column("Category", "category", optional=True),
    Column("Verdict", "verdict__verdict", cell=_verdict_cell),
    Column("Man-hours saved a year", "verdict__man_hours_saved", display=_two_figures, numeric=True),
    Column("Failures a year", "verdict__yearly_failures", display=_two_figures, numeric=True),
    Column("Done", "verdict__accomplishments", numeric=True),
    Column("Findings", "verdict__findings", numeric=True),
    Column("Interval used", "verdict__used_share", display=percent, numeric=True),
    Column("Clean ones to a step", "verdict__clean_needed", numeric=True, optional=True),
]


@requires(Role.VIEWER)
def _task_list(request: HttpRequest) -> HttpResponseBase:
    job = verdicts.DIGEST.catch_up()
    if reply := polled(request, job):
        return reply
    return list_page(
        request,
        "Tasks",
        RankedTaskFilter(request.GET, verdicts.ranked(Task.with_voided.all())),
        TASK_COLUMNS,
        export=partial(export_records, catalogue.KIND_OF[Task]),
        template="planning/tasks/list.html",
        add_url="task-add" if user_of(request).has_role(Role.RELIABILITY) else "",
        import_kind=Task.import_kind,
        behind=job,
    )


def sign_off_address(item: DueTask) -> str:
    return f"{reverse('accomplishment-add')}?{urlencode({'aircraft': str(item.aircraft), 'task': str(item.task)})}"


def _due_cell(item: DueTask) -> str:
    tag = format_html(' <span class="tag bad">{}</span>', "overdue") if item.overdue else ""
    return format_html("{}{}", shown(item.due_on) if item.due_on else "No date", tag)


@requires(Role.VIEWER)
def _due_list(request: HttpRequest) -> HttpResponseBase:
    job = due.DIGEST.catch_up()
    if reply := polled(request, job):
        return reply
    columns = [
        Column(
            "Task", "task__number", link="task", cell=lambda item: with_line_below(item.task.number, item.task.title)
        ),
        Column("Aircraft", "aircraft__registration", link="aircraft"),
        Column("Due on", "due_on", cell=_due_cell),
        Column("Earliest date", "earliest_on", optional=True),
        Column("Man-hours", "task__man_hours", numeric=True),
        Column("Why", "why", prose=True, sortable=False),
    ]
    if user_of(request).has_role(Role.MAINTENANCE) and "export" not in request.GET:
        columns.append(
            Column(
                "Work",
                "task_id",
                sortable=False,
                cell=lambda item: format_html('<a href="{}">Sign off</a>', sign_off_address(item)),
            )
        )
    asked = {"days": str(SOON_DAYS), **{name: request.GET.get(name, "") for name in request.GET}}
    if job and "export" in request.GET:
        # A file has no place to say that it is behind, so the page says it first.
        return redirect(f"{request.path}?{urlencode({name: asked[name] for name in asked if name != 'export'})}")
    filters = DueTaskFilter(asked, due.due_tasks())
    return list_page(request, "Tasks due", filters, columns, template="planning/tasks/due.html", behind=job)


@requires(Role.VIEWER)
def _verdict_panel(request: HttpRequest, pk: int) -> HttpResponse:
    task = get_object_or_404(Task.with_voided, pk=pk)
    if task.voided_at:
        return HttpResponse()
    due.DIGEST.prepare()
    due.DIGEST.refresh_stale([pk])
    task.refresh_from_db()
    result = verdicts.result_of(TaskRecords(task, Lot({pk: task}, Versions())))
    context = {
        "task": task,
        "result": result,
        "tone": TONES.get(Verdict(result["verdict"]), ""),
        "facts": facts(result),
        "charts": charts(result),
        "advice": task.recommendations.filter(status="open").first(),
        "rules": task.rules.select_related("decided_by", "ended_by", "recommendation").order_by("-pk"),
        "items": due.due_tasks().filter(task=task)[:DUE_SHOWN],
    }
    return render(request, "planning/tasks/panel.html", context)


@requires(Role.VIEWER)
def _aircraft_panel(request: HttpRequest, pk: int) -> HttpResponse:
    job = due.DIGEST.catch_up()
    items = due.due_tasks().filter(aircraft=pk)[:DUE_SHOWN]
    return render(request, "planning/tasks/aircraft.html", {"items": items, "behind": job})


@requires(Role.VIEWER)
def _sign_off_hint(request: HttpRequest) -> HttpResponse:
    """The aircraft's next tasks, to choose with one tap, or the one that has been chosen."""
    items = due.due_tasks().none()
    if aircraft := aircraft_named(typed(request, "aircraft")):
        due.DIGEST.catch_up()
        items = due.due_tasks().filter(aircraft=aircraft, task__number__icontains=typed(request, "task"))
    return render(request, "planning/tasks/hint.html", {"items": items[:DUE_SHOWN]})


@requires(Role.VIEWER)
def _due_list_panel(request: HttpRequest) -> HttpResponse:
    if not (query := DueQuery(request.GET)).is_valid():
        return HttpResponse()
    job = due.DIGEST.catch_up()
    items = due.asked_by(query)
    context = {"items": items[:ON_THE_DUE_LIST], "count": items.count(), "behind": job, "query": query}
    return render(request, "planning/tasks/on_due_list.html", context)


urlpatterns = [
    path("due/tasks/panel/", _due_list_panel, name="duetask-panel"),
    path("due/tasks/", _due_list, name="duetask-list"),
    path("tasks/<int:pk>/verdict/", _verdict_panel, name="task-verdict"),
    path("aircraft/<int:pk>/tasks/", _aircraft_panel, name="aircraft-tasks"),
    path("accomplishments/due/", _sign_off_hint, name="accomplishment-hint"),
]
site.add_menu_entry("Planning", "Inspection tasks", "task-list", 20)
site.add_tab("due-list", "Tasks due", "duetask-list", 10)
site.replace_list("task", _task_list)
site.add_panel("task", "task-verdict", 0)
site.add_panel("aircraft", "aircraft-tasks", 35, tab="due")
site.add_panel("accomplishment-form", "accomplishment-hint", 0)
