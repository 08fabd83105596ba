"""Renaming and merging an aircraft, a part or a unit, and taking that back."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from fleet import verbs
from fleet.models import FormerName, Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.records import form_page
from fleet.records.names import NAME_FIELDS
from fleet.verbs.merging import holder_of
from fleet.web import catalogue
from fleet.web.access import actor_of, requires
from fleet.web.catalogue import RecordKind
from fleet.web.versions import unchanged


class MergeForm(Form):
    name = forms.CharField(max_length=60)
    reason = forms.CharField(max_length=500)


@requires(Role.RELIABILITY)
def _merge(request: HttpRequest, kind: RecordKind, pk: int) -> HttpResponse:
    record = get_object_or_404(kind.model.objects.all(), pk=pk)
    form = MergeForm(request.POST or None, about=record)
    form.fields["name"].label = f"Its right {kind.model_field(NAME_FIELDS[kind.model]).verbose_name}"
    lead = "If another record has that name, the two become one. The present name will still find it."
    # A mistyped name could join two records that are not one, so a merge is confirmed.
    if (other := holder_of(form["name"].value() or "", record)) and other != record:
        label = f"Yes, {record} and {other} are one. Records that both have will count once."
        form.fields[f"confirm_{other.pk}"] = forms.BooleanField(
            label=label, error_messages={"required": "Confirm this."}
        )
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, record):
                former = verbs.merge(record, form.cleaned_data["name"], form.cleaned_data["reason"], actor_of(request))
            messages.success(request, "Merged." if former.merged_id else "Renamed.")
            return redirect(former.owner)
    return form_page(request, f"Rename or merge {record}", form, "Save", back=record, lead=lead)


@requires(Role.RELIABILITY)
def _undo(request: HttpRequest, pk: int) -> HttpResponse:
    former = get_object_or_404(FormerName.with_voided.all(), pk=pk)
    form = Form(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form):
            verbs.undo_merge(former, actor_of(request))
            return redirect(former.owner)
    lead = f"{former.name} gets its name and its records back. Those that were added since stay where they are."
    return form_page(request, f"Undo: {former}", form, "Undo", back=former.owner, lead=lead, danger=True)


urlpatterns = [
    *(
        path(f"{kind.slug}/<int:pk>/merge/", _merge, {"kind": kind}, f"{kind.key}-merge")
        for kind in catalogue.KINDS
        if kind.model in NAME_FIELDS
    ),
    path("merges/<int:pk>/undo/", _undo, name="merge-undo"),
]
