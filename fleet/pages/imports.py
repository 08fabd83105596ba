"""Upload, map, preview, accept, and undo."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from fleet.common.errors import InputError
from fleet.imports import stages
from fleet.imports.kinds import KINDS, LABELS, WORKBOOK, role_for
from fleet.imports.questions import stopping
from fleet.imports.undo import undo
from fleet.imports.workbooks import has_other_useful_sheets
from fleet.models import Import, Role, Upload
from fleet.pages.forms import Form, errors_on
from fleet.pages.import_forms import MappingForm, UploadForm
from fleet.pages.listing import Column, list_page
from fleet.pages.progress import progress_or_reload
from fleet.pages.records import form_page
from fleet.storage import jobs
from fleet.storage.ledger import undo_considered
from fleet.web import import_downloads, site
from fleet.web.access import actor_of, has_role, requires
from fleet.web.filters import ImportFilter
from fleet.web.versions import is_outdated, version_of


def _imports_page(request: HttpRequest, form: UploadForm) -> HttpResponseBase:
    columns = [
        Column("File", "file_name", link=""),
        Column("Kind", "kind"),
        Column("When", "created_at"),
        Column("By", "created_by__username"),
        Column("State", "state", sortable=False),
    ]
    filters = ImportFilter(request.GET, Import.objects.select_related("created_by").defer("report").order_by("-id"))
    return list_page(request, "Imports", filters, columns, template="fleet/imports/list.html", form=form, kinds=KINDS)


@requires(Role.VIEWER)
def _import_list(request: HttpRequest) -> HttpResponseBase:
    return _imports_page(request, UploadForm(initial={"kind": request.GET.get("holds")}))


@requires(Role.MAINTENANCE)
@require_POST
def _upload(request: HttpRequest) -> HttpResponseBase:
    form = UploadForm(request.POST, request.FILES)
    if not form.is_valid():
        return _imports_page(request, form)
    file = form.cleaned_data["file"]
    kind = form.cleaned_data["kind"]
    content = file.read()
    # A pool's removals and its list of units belong together.
    if kind in ("removals", "installed") and has_other_useful_sheets(content, kind):
        kind = WORKBOOK
    options = form.with_source(stages.Options(keep_faulty=True))
    return redirect(stages.upload(kind, file.name, content, options, actor_of(request)))


def _can_remap(job: Import) -> bool:
    return not job.active and not job.accepted and Upload.objects.filter(job=job).exists()


def _import_page(request: HttpRequest, job: Import, form: MappingForm | None = None) -> HttpResponse:
    may_act = has_role(request.user, role_for(job.kind))
    form = form or (MappingForm(job) if may_act and _can_remap(job) else None)
    report = job.report
    questions = report.get("questions", [])
    asked_already = bool(job.options.get("columns") or job.options.get("kinds"))
    context = {
        "job": job,
        "report": report,
        "label": LABELS[job.kind],
        "may_act": may_act,
        "version": version_of(job),
        "accept_address": reverse("import-accept", args=[job.pk], query={"version": version_of(job)}),
        "form": form,
        "warnings": report.get("notes", report.get("warnings", [])) + [one["text"] for one in questions if not form],
        # The form asks what the error would, and without the command's flags.
        "error": "" if form and stopping(questions) else job.error,
        # A word, a type or an origin that nobody knows need not hold up the other rows for ever.
        "must_answer": any(not asked_already or one["about"] not in ("word", "value", "origin") for one in questions),
    }
    return render(request, "fleet/imports/detail.html", context)


@requires(Role.VIEWER)
def _detail(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Import, pk=pk)
    if getattr(request, "htmx", False):
        return progress_or_reload(request, job)
    return _import_page(request, job)


def _was_remapped(request: HttpRequest, job: Import) -> bool:
    """Since the page was opened. If so, this tells the user."""
    if outdated := is_outdated(request, job):
        messages.error(request, "Somebody changed how this file is read while you had it open. Check it again.")
    return outdated


@requires(Role.MAINTENANCE)
@require_POST
def _remap(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Import, pk=pk)
    if _can_remap(job) and not _was_remapped(request, job):
        if not (form := MappingForm(job, request.POST)).is_valid():
            return _import_page(request, job, form)
        stages.again(job, form.options(), actor_of(request), dry_run=True)
    return redirect(job)


@requires(Role.MAINTENANCE)
@require_POST
def _accept(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Import, pk=pk)
    if _can_remap(job) and _was_remapped(request, job):
        return redirect(job)
    try:
        stages.accept(job, actor_of(request), skip_invalid="skip_invalid" in request.POST)
    except InputError as error:
        messages.error(request, str(error))
    return redirect(job)


@requires(Role.MAINTENANCE)
@require_POST
def _cancel(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Import, pk=pk)
    jobs.cancel(job)
    return redirect(job)


@requires(Role.MAINTENANCE)
def _undo_page(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Import, pk=pk)
    form = Form(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form):
            undo(job, actor_of(request))
            return redirect(job)
    lead = "What it created is voided, what it voided comes back, and what it changed gets its earlier values."
    warnings = [warning for _, found in undo_considered.send(Import, job=job) for warning in found or ()]
    title = f"Undo the import of {job}"
    return form_page(request, title, form, "Undo the import", back=job, lead=lead, warnings=warnings, danger=True)


@requires(Role.VIEWER)
def _rejected(request: HttpRequest, pk: int) -> HttpResponseBase:
    return import_downloads.rejected_rows(get_object_or_404(Import, pk=pk), "csv")


@requires(Role.VIEWER)
def _template(request: HttpRequest, kind: str) -> HttpResponseBase:
    if kind not in KINDS:
        raise Http404
    return import_downloads.template(kind, "csv")


urlpatterns = [
    path("imports/", _import_list, name="import-list"),
    path("imports/upload/", _upload, name="import-upload"),
    path("imports/templates/<slug:kind>/", _template, name="import-template"),
    path("imports/<int:pk>/", _detail, name="import-detail"),
    path("imports/<int:pk>/remap/", _remap, name="import-remap"),
    path("imports/<int:pk>/accept/", _accept, name="import-accept"),
    path("imports/<int:pk>/cancel/", _cancel, name="import-cancel"),
    path("imports/<int:pk>/undo/", _undo_page, name="import-undo"),
    path("imports/<int:pk>/rejected/", _rejected, name="import-rejected"),
]
site.add_menu_entry("Records", "Imports", "import-list", 50)
