"""The mechanic's form for a defect, and the links from a removal to its defect and its interruption."""

from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone
from django.utils.text import Truncator

from fleet import verbs
from fleet.models import Defect, Interruption, Removal, Role
from fleet.pages.forms import Form, aircraft_field, errors_on
from fleet.pages.search import typed
from fleet.records.rules import day
from fleet.verbs.by_name import submit
from fleet.web import catalogue, site
from fleet.web.access import actor_of, requires
from fleet.web.versions import unchanged

# A deferred defect may wait four months for its part.
LINKED_WITHIN = timedelta(days=125)
MOST_OFFERED = 100


class DefectForm(Form):
    aircraft = aircraft_field(required=True)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in catalogue.DEFECTS.own_fields:
            self.fields[name] = catalogue.DEFECTS.model_field(name).formfield()
        self.dress()


@requires(Role.MAINTENANCE)
def _report_defect(request: HttpRequest) -> HttpResponse:
    initial = {"aircraft": typed(request, "aircraft"), "reported_on": timezone.localdate(), "source": "pilot"}
    form = DefectForm(request.POST or None, initial=initial)
    if form.is_valid():
        with errors_on(form):
            defect, _ = submit(Defect, form.cleaned_data, actor_of(request))
            messages.success(request, "Defect saved.")
            return redirect(defect)
    return render(request, "fleet/techlog/defect_form.html", {"form": form, "hints": site.PANELS["defect-form"]})


class LinksForm(Form):
    """Offers what the removal's aircraft logged about that time."""

    def __init__(self, removal: Removal, data: Any) -> None:
        super().__init__(
            data, initial={"defect_id": removal.defect_id, "interruption_id": removal.interruption_id}, about=removal
        )
        defects = self._near(removal, Defect, "reported_on", removal.defect_id)
        interruptions = self._near(removal, Interruption, "occurred_on", removal.interruption_id)
        choices = {
            "defect": [(one.pk, f"{day(one.reported_on)}: {Truncator(one.text).chars(70)}") for one in defects],
            "interruption": [(one.pk, f"{one} {one.reference}") for one in interruptions],
        }
        for name, offered in choices.items():
            self.fields[f"{name}_id"] = forms.TypedChoiceField(
                label=name.capitalize(), choices=[("", "None"), *offered], coerce=int, empty_value=None, required=False
            )

    @staticmethod
    def _near(removal: Removal, model: Any, dated: str, linked: int | None) -> list[Any]:
        last = (removal.removed_on or timezone.localdate()) + timedelta(days=2)
        near = Q(aircraft=removal.installation.aircraft_id, **{f"{dated}__range": (last - LINKED_WITHIN, last)})
        entries = model.objects.select_related("aircraft").order_by(f"-{dated}", "-id")
        return list(dict.fromkeys([*entries.filter(pk=linked), *entries.filter(near)[:MOST_OFFERED]]))


@requires(Role.MAINTENANCE)
def _link(request: HttpRequest, pk: int) -> HttpResponse:
    removal = get_object_or_404(catalogue.REMOVALS.records(), pk=pk)
    form = LinksForm(removal, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, removal):
                verbs.correct(removal, form.cleaned_data, "Linked to the technical log", actor_of(request))
            messages.success(request, "Saved.")
            return redirect(removal)
    context = {"title": "Link to the technical log", "lead": str(removal), "form": form, "button": "Save"}
    return render(request, "form.html", context | {"back": removal})


@requires(Role.VIEWER)
def _links_panel(request: HttpRequest, pk: int) -> HttpResponse:
    return render(request, "fleet/techlog/links.html", {"removal": get_object_or_404(Removal.with_voided, pk=pk)})


urlpatterns = [
    path("defects/add/", _report_defect, name="defect-add"),
    path("removals/<int:pk>/link/", _link, name="removal-link"),
    path("removals/<int:pk>/links/", _links_panel, name="removal-links"),
]
site.add_panel("removal", "removal-links", 5)
