"""List, detail, add, correct and void pages for every kind of record."""

from collections.abc import Callable, Iterator
from functools import partial, wraps
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import URLPattern, path
from django.utils.text import capfirst
from django.views.decorators.http import require_POST

from fleet import verbs
from fleet.common.chapters import chapter_title
from fleet.models import Accomplishment, Defect, Note, Record, Removal, Role
from fleet.pages import stories
from fleet.pages.forms import ReasonForm, RecordForm, VoidRemovalForm, errors_on
from fleet.pages.listing import Column, list_page
from fleet.records import swaps
from fleet.records.airworthiness import objections_to
from fleet.records.doubts import CONFIRMABLE, doubts_about
from fleet.records.history import history
from fleet.records.names import NAME_FIELDS, former_names_of
from fleet.records.queries import queries_about
from fleet.records.rules import IN_LIFE_UNIT
from fleet.storage import ledger
from fleet.templatetags.onwing import shown
from fleet.verbs.by_name import amend
from fleet.web import catalogue, site
from fleet.web.access import actor_of, requires, user_of
from fleet.web.catalogue import RecordKind
from fleet.web.exports import export_records
from fleet.web.sending import say_saved, sent_once, submit_form
from fleet.web.versions import unchanged

# The menu entry that has each kind's list as a tab. Any other kind has an entry of its own.
TAB_OF = {
    "installation": "removal-list",
    "finding": "removal-list",
    "repair": "removal-list",
    "utilisation": "aircraft-list",
    "operatorcontract": "aircraft-list",
    "component": "part-list",
    "limit": "part-list",
    "defect": "defect-list",
    "interruption": "defect-list",
    "modification": "shops",
    "warranty": "shops",
    "task": "task-list",
    "accomplishment": "task-list",
    "hangarcheck": "due-list",
}


def _label_of(kind: RecordKind, name: str) -> str:
    return {"aircraft": "Aircraft", **catalogue.PARENT_NAMES}.get(name) or capfirst(kind.model_field(name).verbose_name)


def _title_of(kind: RecordKind) -> str:
    return capfirst(str(kind.model._meta.verbose_name_plural))


def columns_of(kind: RecordKind) -> list[Column]:
    columns: list[Column] = []
    for name in kind.columns:
        owner = kind.path(name).rpartition("__")[0] if name in ("aircraft", "part", "serial", "task") else None
        numeric = kind.model_field(name).get_internal_type() == "FloatField"
        columns.append(
            Column(
                _label_of(kind, name),
                kind.path(name),
                owner if columns else "",
                numeric=numeric,
                prose=name in ("reason", "note", "description", "text", "cause"),
            )
        )
    if kind.model is Defect:
        columns.append(Column("State", "closed_on", cell=_state_of))
    return columns


def _state_of(defect: Defect) -> str:
    return (
        render_to_string("fleet/techlog/state.html", {"defect": defect}) if defect.deferred or defect.closed_on else ""
    )


def _facts_of(kind: RecordKind, record: Record) -> Iterator[tuple[str, Any, Record | None]]:
    """(label, value, the record to link to) for each field that has a value."""
    for name in (*kind.names, *kind.own_fields, "source_name", "source_id"):
        if (value := kind.value(record, name)) not in (None, ""):
            owner: Any = record
            for step in kind.path(name).split("__")[:-1]:
                owner = getattr(owner, step)
            value = dict(kind.model_field(name).flatchoices).get(value, value)
            if name == "ata_chapter":
                value = chapter_title(value)
            if name in IN_LIFE_UNIT or "cost" in name:
                value = (
                    f"{shown(value)} {kind.value(record, 'life_unit') if name in IN_LIFE_UNIT else settings.CURRENCY}"
                )
            if name == "part" and owner.description:
                value = f"{value} · {owner.description}"
            yield _label_of(kind, name), value, None if owner is record else owner


@requires(Role.VIEWER)
def _record_list(request: HttpRequest, kind: RecordKind) -> HttpResponseBase:
    if kind.key in site.LISTS:
        return site.LISTS[kind.key](request)
    filters = kind.filterset(request.GET, kind.listed())
    return list_page(
        request,
        _title_of(kind),
        filters,
        columns_of(kind),
        export=partial(export_records, kind),
        add_url=f"{kind.key}-add" if user_of(request).has_role(kind.role) else "",
        import_kind=kind.model.import_kind,
    )


@requires(Role.VIEWER)
def _record_detail(request: HttpRequest, kind: RecordKind, pk: int) -> HttpResponse:
    record = get_object_or_404(kind.records(), pk=pk)
    context = {
        "record": record,
        "kind": kind,
        "may_change": user_of(request).has_role(kind.role),
        "noun": kind.model._meta.verbose_name,
        "facts": list(_facts_of(kind, record)),
        "doubts": " ".join(doubts_about(record)),
        "objections": objections_to(record),
        "history": history(record),
        "can_be_renamed": kind.model in NAME_FIELDS,
        "former_names": former_names_of(record),
        "note_count": Note.objects.filter(about=kind.key, about_id=pk, withdrawn_at=None).count(),
        "panels": sorted(site.PANELS[kind.key]),
        **stories.detail_context(record),
    }
    return render(request, [f"fleet/records/{kind.key}.html", "fleet/records/detail.html"], context)


def form_page(request: HttpRequest, title: str, form: Any, button: str, **context: Any) -> HttpResponse:
    return render(request, "form.html", {"title": title, "form": form, "button": button, **context})


@sent_once
def _record_add(request: HttpRequest, kind: RecordKind) -> HttpResponse:
    form = RecordForm(kind, user_of(request), request.POST or None, request.GET.dict())
    if form.is_valid():
        with errors_on(form), ledger.writing() as now:
            record, is_new = submit_form(request, kind.model, form.cleaned_data)
            form.query_new(record, actor_of(request), now)
            say_saved(request, is_new, "Saved.")
            return redirect(record)
    panels = sorted(site.PANELS[f"{kind.key}-form"])
    return form_page(request, f"Add {kind.model._meta.verbose_name}", form, "Save", panels=panels, is_sent_once=True)


def _record_correct(request: HttpRequest, kind: RecordKind, pk: int) -> HttpResponse:
    record = get_object_or_404(kind.records(), pk=pk)
    form = RecordForm(kind, user_of(request), request.POST or None, {}, record)
    if form.is_valid():
        values = form.changes()
        reason = values.pop("change_reason")
        with errors_on(form), ledger.writing() as now:
            record.refresh_from_db()
            # What was so before the edit is not this person's to answer for.
            standing = queries_about(record, now)
            with unchanged(request, record):
                corrected = amend(record, values, reason, actor_of(request))
            brought = [query for query in queries_about(corrected, now) if query not in standing]
            form.query_or_confirm(corrected, actor_of(request), brought)
            messages.success(request, "Saved.")
            return redirect(record)
    return form_page(request, f"Edit {record}", form, "Save changes", back=record)


@requires(Role.MAINTENANCE)
@require_POST
def _record_confirm(request: HttpRequest, kind: RecordKind, pk: int) -> HttpResponse:
    with ledger.writing():
        record = get_object_or_404(kind.records(), pk=pk)
        doubts = " ".join(doubts_about(record))
        # The press vouches only for what the page showed.
        if doubts and doubts == request.POST.get("doubts"):
            verbs.confirm(record, actor_of(request))
            messages.success(request, "Confirmed. It now counts in results.")
        elif doubts:
            messages.warning(request, "The figures changed while you had the page open. Check them again.")
    return redirect(record)


def _record_void(request: HttpRequest, kind: RecordKind, pk: int) -> HttpResponse:
    record = get_object_or_404(kind.records(), pk=pk)
    form = (VoidRemovalForm if kind.model is Removal else ReasonForm)(request.POST or None, about=record)
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, record):
                verbs.void(record, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, "Voided.")
            return redirect(record)
    lead = "A voided record stays readable, with its history, and counts in no figure."
    swapped = isinstance(record, Removal) and not record.voided_at and bool(swaps.replacements(record).candidates)
    context = {"title": f"Void {record}", "form": form, "button": "Void", "back": record, "lead": lead, "danger": True}
    return render(request, "fleet/removal/void.html" if swapped else "form.html", context)


def _for_its_keepers(view: Callable[..., HttpResponse], kind: RecordKind) -> Callable[..., HttpResponse]:
    """A copy of the view, since each kind's has its own role."""
    return requires(kind.role)(wraps(view)(partial(view)))


urlpatterns: list[URLPattern] = []
for order, each in enumerate(catalogue.EVERY_KIND):
    urlpatterns += [
        path(f"{each.slug}/", _record_list, {"kind": each}, f"{each.key}-list"),
        path(f"{each.slug}/<int:pk>/", _record_detail, {"kind": each}, f"{each.key}-detail"),
        path(
            f"{each.slug}/<int:pk>/correct/",
            _for_its_keepers(_record_correct, each),
            {"kind": each},
            f"{each.key}-correct",
        ),
        path(f"{each.slug}/<int:pk>/void/", _for_its_keepers(_record_void, each), {"kind": each}, f"{each.key}-void"),
    ]
    if each.model in CONFIRMABLE:
        urlpatterns.append(
            path(f"{each.slug}/<int:pk>/confirm/", _record_confirm, {"kind": each}, f"{each.key}-confirm")
        )
    if each.model not in (Removal, Defect, Accomplishment):  # which have forms of their own
        urlpatterns.append(
            path(f"{each.slug}/add/", _for_its_keepers(_record_add, each), {"kind": each}, f"{each.key}-add")
        )
    if entry := TAB_OF.get(each.key):
        site.add_tab(entry, _title_of(each), f"{each.key}-list", 10 * order)
    else:
        site.add_menu_entry("Records", _title_of(each), f"{each.key}-list", order)
