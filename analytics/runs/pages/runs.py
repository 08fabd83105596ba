"""Starting a run on a part, watching it, and reading its result."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from analytics import runs
from analytics.common.description import Analysis, analyses
from analytics.common.packing import jsonable
from analytics.models import Run
from analytics.runs.filters import RunFilter
from analytics.runs.typed import typed_figures
from analytics.runs.verbs import records_of
from fleet.common.errors import InputError
from fleet.models import Part, Role, Task
from fleet.pages.forms import errors_on
from fleet.pages.listing import Column, list_page
from fleet.pages.progress import progress_or_reload
from fleet.pages.search import typed_id
from fleet.storage import jobs
from fleet.web import exports, site
from fleet.web.access import requires, user_of


def analysis_or_404(name: str) -> Analysis:
    if name not in analyses():
        raise Http404
    return analyses()[name]


def earlier_parameters(request: HttpRequest) -> dict[str, Any]:
    """`?like=` opens the form with another run's parameters."""
    like = Run.objects.filter(pk=typed_id(request, "like")).values_list("parameters", flat=True).first() or {}
    return {name: value for name, value in like.items() if name != "what_if"}


@requires(Role.VIEWER)
def _run_list(request: HttpRequest) -> HttpResponseBase:
    columns = [
        Column("Started", "created_at", link=""),
        Column("Analysis", "method", display=lambda name: analyses()[name].title),
        Column("P/N", "part__number", link="part"),
        Column("Task", "task__number", link="task"),
        Column("Status", "status"),
        Column("What-if", "what_if", optional=True),
        Column("Result", "headline", prose=True),
    ]
    filters = RunFilter(request.GET, Run.objects.select_related("part", "task").defer("result").order_by("-id"))
    return list_page(request, "Runs", filters, columns, template="analytics/runs/list.html")


@requires(Role.RELIABILITY)
def _run_start(request: HttpRequest, pk: int, method: str, model: Any = Part) -> HttpResponse:
    part = get_object_or_404(model, pk=pk)
    analysis = analysis_or_404(method)
    form = analysis.parameters(request.POST if request.method == "POST" else None, initial=earlier_parameters(request))
    form.fields["what_if"].choices = [("", "If a figure is not the part's own"), (True, "Yes")]  # type: ignore[attr-defined]
    if form.is_valid():
        with errors_on(form):
            parameters = {"what_if": bool(typed_figures(part, form.cleaned_data)), **jsonable(form.cleaned_data)}
            return redirect(runs.start(analysis, parameters, user_of(request), part))
    return render(request, "analytics/runs/start.html", {"part": part, "analysis": analysis, "form": form})


def _run_before(run: Run) -> int | None:
    alike = Run.objects.filter(
        part=run.part_id, task=run.task_id, method=run.method, source=run.source, status=Run.Status.FINISHED
    )
    return alike.filter(pk__lt=run.pk).order_by("-id").values_list("pk", flat=True).first() if run.result else None


@requires(Role.VIEWER)
def _run_detail(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.select_related("part", "created_by"), pk=pk)
    if getattr(request, "htmx", False):
        return progress_or_reload(request, run)
    fields = run.analysis.parameters.base_fields
    context = {
        "run": run,
        "result": run.result,
        "charts": run.analysis.charts(run.result) if run.result else [],
        "parameters": [(name, value) for name, value in run.parameters.items() if name in fields and value is not None],
        "facts": run.analysis.facts(run.result) if run.result else [],
        "panels": sorted(site.PANELS["run"]),
        "earlier": _run_before(run),
    }
    return render(request, "analytics/runs/detail.html", context)


@requires(Role.VIEWER)
def _run_records(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = get_object_or_404(Run, pk=pk)
    records = records_of(run)
    rows = list(zip(*records.values(), strict=True))
    if (form := request.GET.get("export", "")) in exports.FORMATS:
        return exports.download(f"run-{run.pk}-records", form, list(records), rows)
    if "left_out" in records:
        place = list(records).index("left_out")
        rows.sort(key=lambda row: not row[place])
    page = Paginator(rows, 100).get_page(request.GET.get("page"))
    names = {
        "installation_id": "Record",
        "component_id": "Unit",
        "serial": "S/N",
        "entry": "Seen from age",
        "time": "Age",
    }
    headers = [names.get(name, name.replace("_", " ").capitalize()) for name in records]
    cells = [list(zip(records, row, strict=True)) for row in page]
    return render(request, "analytics/runs/records.html", {"run": run, "headers": headers, "page": page, "rows": cells})


@requires(Role.RELIABILITY)
@require_POST
def _run_cancel(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    if not jobs.cancel(run):
        messages.info(request, "The run had already ended.")
    return redirect(run)


@requires(Role.RELIABILITY)
@require_POST
def _run_repeat(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    try:
        return redirect(runs.repeat(run, user_of(request)))
    except InputError as error:
        messages.error(request, str(error))
        return redirect(run)


@requires(Role.RELIABILITY)
@require_POST
def _run_propose(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    try:
        return redirect(runs.propose(run, user_of(request)))
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
        return redirect(run)


def _latest_answer(part: Part, analysis: Analysis) -> Run | None:
    methods = [other.name for other in analyses().values() if analysis.name in (other.name, other.view_of)]
    return max(filter(None, (runs.latest(part, method) for method in methods)), key=lambda run: run.pk, default=None)


@requires(Role.VIEWER)
def _part_panel(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part.with_voided, pk=pk)
    offered = [analysis for analysis in analyses().values() if analysis.from_records and analysis.applies(part)]
    rows = [(analysis, _latest_answer(part, analysis)) for analysis in offered if not analysis.view_of]
    return render(request, "analytics/runs/part_panel.html", {"part": part, "rows": rows})


urlpatterns = [
    path("runs/", _run_list, name="run-list"),
    path("runs/<int:pk>/", _run_detail, name="run-detail"),
    path("runs/<int:pk>/records/", _run_records, name="run-records"),
    path("runs/<int:pk>/cancel/", _run_cancel, name="run-cancel"),
    path("runs/<int:pk>/repeat/", _run_repeat, name="run-repeat"),
    path("runs/<int:pk>/propose/", _run_propose, name="run-propose"),
    path("parts/<int:pk>/analyse/<slug:method>/", _run_start, name="run-start"),
    path("tasks/<int:pk>/analyse/<slug:method>/", _run_start, {"model": Task}, "task-run-start"),
    path("parts/<int:pk>/analyses/", _part_panel, name="part-analyses"),
]
site.add_tab("recommendation-list", "Runs", "run-list", 80)
site.add_panel("part", "part-analyses", 20, tab="analyses")
