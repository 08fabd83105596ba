"""A part's choice of records, and leaving one record out from its own page."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from analytics.models.narrowing import Narrowing
from analytics.narrowing.verbs import Kind, names_in_records, narrow, withdraw_narrowing
from fleet.models import Installation, Part, Role
from fleet.pages.forms import Form, errors_on
from fleet.web import site
from fleet.web.access import actor_of, requires

RUN_AGAIN = "Run this part's analyses again to see the effect."


class ReasonForChoiceForm(Form):
    reason = forms.CharField(max_length=2000)


class NarrowingForm(ReasonForChoiceForm):
    keep = forms.ChoiceField(label="Keep only")
    first_day = forms.DateField(label="From", required=False, help_text="For a period. Blank for the beginning.")
    last_day = forms.DateField(label="To", required=False, help_text="For a period. Blank for up to the present.")
    field_order = ["keep", "first_day", "last_day", "reason"]

    def __init__(self, part: Part, *args: Any) -> None:
        super().__init__(*args)
        self.fields["keep"].choices = [  # type: ignore[attr-defined]
            (f"{Kind.DATES}:", "Units installed in a period"),
            *(
                (Kind(kind).label, [(f"{kind}:{name}", name) for name in names])
                for kind, names in names_in_records(part).items()
                if names
            ),
        ]


def _choices_of(part_id: int) -> QuerySet[Narrowing]:
    related = ("installation__component__part", "installation__aircraft", "created_by", "withdrawn_by")
    return Narrowing.objects.filter(part=part_id).select_related(*related).order_by("-pk")


def _page(request: HttpRequest, part: Part, form: NarrowingForm) -> HttpResponse:
    context = {"part": part, "choices": _choices_of(part.pk), "form": form}
    return render(request, "analytics/narrowing/part.html", context)


@requires(Role.VIEWER)
def _choices(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part, pk=pk)
    return _page(request, part, NarrowingForm(part))


@requires(Role.RELIABILITY)
@require_POST
def _add(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part, pk=pk)
    form = NarrowingForm(part, request.POST)
    if form.is_valid():
        values = dict(form.cleaned_data)
        kind, _, name = values.pop("keep").partition(":")
        with errors_on(form):
            narrow(Narrowing(part=part, kind=kind, name=name, **values), actor_of(request))
            messages.success(request, f"The choice is kept. {RUN_AGAIN}")
            return redirect("part-narrowings", part.pk)
    return _page(request, part, form)


@requires(Role.RELIABILITY)
def _leave_out(request: HttpRequest, pk: int) -> HttpResponse:
    stay = get_object_or_404(Installation, pk=pk)
    part = stay.component.part
    form = ReasonForChoiceForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form):
            narrow(Narrowing(part=part, kind=Kind.RECORD, installation=stay, **form.cleaned_data), actor_of(request))
            messages.success(request, f"The record is left out. {RUN_AGAIN}")
            return redirect("part-narrowings", part.pk)
    lead = f"{stay}. The record stays as it is, and still counts in rates and on the due list."
    context = {"title": "Leave out of analyses", "lead": lead, "form": form, "button": "Leave it out", "back": stay}
    return render(request, "form.html", context)


@requires(Role.RELIABILITY)
@require_POST
def _withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    choice = withdraw_narrowing(get_object_or_404(Narrowing, pk=pk), actor_of(request))
    messages.success(request, f"The choice is withdrawn. {RUN_AGAIN}")
    return redirect("part-narrowings", choice.part_id)


@requires(Role.VIEWER)
def _part_panel(request: HttpRequest, pk: int) -> HttpResponse:
    if not Installation.objects.filter(component__part=pk).exists():
        return HttpResponse()
    context = {"part_id": pk, "choices": _choices_of(pk).filter(withdrawn_at=None)}
    return render(request, "analytics/narrowing/part_panel.html", context)


@requires(Role.VIEWER)
def _installation_panel(request: HttpRequest, pk: int) -> HttpResponse:
    stay = get_object_or_404(Installation.with_voided, pk=pk)
    choice = Narrowing.objects.filter(installation=stay, withdrawn_at=None).first()
    return render(request, "analytics/narrowing/installation_panel.html", {"stay": stay, "choice": choice})


urlpatterns = [
    path("parts/<int:pk>/narrowings/", _choices, name="part-narrowings"),
    path("parts/<int:pk>/narrowings/add/", _add, name="narrowing-add"),
    path("parts/<int:pk>/narrowings/panel/", _part_panel, name="part-narrowings-panel"),
    path("installations/<int:pk>/leave-out/", _leave_out, name="narrowing-leave-out"),
    path("installations/<int:pk>/narrowing/", _installation_panel, name="installation-narrowing"),
    path("narrowings/<int:pk>/withdraw/", _withdraw, name="narrowing-withdraw"),
]
site.add_panel("part", "part-narrowings-panel", 21, tab="analyses")
site.add_panel("installation", "installation-narrowing", 50)
