"""The mechanic's form for a defect, and the links of removals and accomplishments to other records."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone
from django.utils.text import Truncator

from fleet import verbs
from fleet.models import Accomplishment, Defect, Interruption, Removal, Role
from fleet.pages.forms import Form, aircraft_field, errors_on
from fleet.pages.search import typed
from fleet.records.rules import day
from fleet.web import catalogue, site
from fleet.web.access import actor_of, requires
from fleet.web.sending import say_saved, sent_once, submit_form
from fleet.web.versions import unchanged

# A deferred defect may wait four months for its part.
LINKED_WITHIN = timedelta(days=125)
LOGGED_WITHIN = timedelta(days=2)
MOST_OFFERED = 100


class DefectForm(Form):
    aircraft = aircraft_field(required=True)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in catalogue.DEFECTS.own_fields:
            self.fields[name] = catalogue.DEFECTS.model_field(name).formfield()
        self.dress()


@requires(Role.MAINTENANCE)
@sent_once
def _report_defect(request: HttpRequest) -> HttpResponse:
    initial = {"aircraft": typed(request, "aircraft"), "reported_on": timezone.localdate(), "source": "pilot"}
    form = DefectForm(request.POST or None, initial=initial)
    if form.is_valid():
        with errors_on(form):
            defect, is_new = submit_form(request, Defect, form.cleaned_data)
            say_saved(request, is_new, "Defect saved.")
            return redirect(defect)
    return render(request, "fleet/techlog/defect_form.html", {"form": form, "hints": site.PANELS["defect-form"]})


Linked = Removal | Accomplishment
# By the name of a link: the model that it leads to, the paths to that one's aircraft and date, and how it is offered.
LINKABLE: dict[str, tuple[Any, str, str, Callable[[Any], str]]] = {
    "defect": (
        Defect,
        "aircraft",
        "reported_on",
        lambda one: f"{day(one.reported_on)}: {Truncator(one.text).chars(70)}",
    ),
    "interruption": (Interruption, "aircraft", "occurred_on", lambda one: f"{one} {one.reference}"),
    "removal": (Removal, "installation__aircraft", "removed_on", str),
}


class LinksForm(Form):
    """Offers what the record's aircraft logged about that time."""

    def __init__(self, removal: Linked, data: Any) -> None:
        linked = {f"{name}_id": getattr(removal, f"{name}_id") for name in removal.links}
        super().__init__(data, initial=linked, about=removal)
        for name in removal.links:
            model, aircraft, dated, in_words = LINKABLE[name]
            aircraft_id, days = _place_and_days(removal)
            entries = model.objects.select_related(aircraft).order_by(f"-{dated}", "-id")
            near = entries.filter(**{aircraft: aircraft_id, f"{dated}__range": days})[:MOST_OFFERED]
            offered = {one.pk: in_words(one) for one in (*entries.filter(pk=linked[f"{name}_id"]), *near)}
            self.fields[f"{name}_id"] = forms.TypedChoiceField(
                label=name.capitalize(),
                choices=[("", "None"), *offered.items()],
                coerce=int,
                empty_value=None,
                required=False,
            )


def _place_and_days(record: Linked) -> tuple[int | None, tuple[date, date]]:
    """A removal follows its defect, and a finding comes before the work that it leads to."""
    if isinstance(record, Accomplishment):
        return record.aircraft_id, (record.done_on - LOGGED_WITHIN, record.done_on + LINKED_WITHIN)
    last = (record.removed_on or timezone.localdate()) + LOGGED_WITHIN
    return record.installation.aircraft_id, (last - LINKED_WITHIN, last)


@requires(Role.MAINTENANCE)
def _link(request: HttpRequest, pk: int, model: type[Linked]) -> HttpResponse:
    record = get_object_or_404(catalogue.KIND_OF[model].records(), pk=pk)
    form = LinksForm(record, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, record):
                verbs.correct(record, form.cleaned_data, "Linked to the technical log", actor_of(request))
            messages.success(request, "Saved.")
            return redirect(record)
    context = {"title": "Link to the technical log", "lead": str(record), "form": form, "button": "Save"}
    return render(request, "form.html", context | {"back": record})


@requires(Role.VIEWER)
def _links_panel(request: HttpRequest, pk: int) -> HttpResponse:
    return render(request, "fleet/techlog/links.html", {"removal": get_object_or_404(Removal.with_voided, pk=pk)})


urlpatterns = [
    path("defects/add/", _report_defect, name="defect-add"),
    path("removals/<int:pk>/link/", _link, {"model": Removal}, "removal-link"),
    path("accomplishments/<int:pk>/link/", _link, {"model": Accomplishment}, "accomplishment-link"),
    path("removals/<int:pk>/links/", _links_panel, name="removal-links"),
]
site.add_panel("removal", "removal-links", 5)
site.add_menu_entry("Records", "Technical log", "defect-list", 8)
