"""The coverage timeline with its rulings, and the service history on a part's page."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from analytics.history import timeline
from analytics.history.coverage import rule_on_coverage, withdraw_ruling
from analytics.history.service import service_history
from analytics.history.summary import summary_of
from analytics.models.history import CoverageRuling
from fleet.models import Aircraft, Part, Removal, Role
from fleet.pages.forms import Form, errors_on
from fleet.web import site
from fleet.web.access import actor_of, requires


class RulingForm(Form):
    recorded = forms.TypedChoiceField(
        label="In this period",
        choices=[("yes", "Every removal is in the records"), ("no", "Removals are missing from the records")],
        coerce=lambda answer: answer == "yes",
    )
    aircraft = forms.ModelChoiceField(
        Aircraft.objects.order_by("registration"), empty_label="The whole fleet", required=False
    )
    first_day = forms.DateField(label="From", required=False, help_text="Blank for the very beginning.")
    last_day = forms.DateField(label="To", required=False, help_text="Blank for up to the latest record.")
    reason = forms.CharField(max_length=2000)


def _bars(row: timeline.CoverageRow, first: date, last: date) -> dict[str, Any]:
    def place(day: date) -> float:
        return 100 * min(max((day - first).days / (last - first).days, 0), 1)

    ends = [(place(period["first_day"] or first), place(period["last_day"])) for period in row["periods"]]
    bars = [f"left:{start:.2f}%;width:{end - start:.2f}%" for start, end in ends]
    return {**row, "bars": bars, "words": timeline.in_words(row)}


def _page(request: HttpRequest, form: RulingForm) -> HttpResponse:
    found = timeline.timeline()
    first, last = timeline.span_of_records()
    context = {
        "as_of": found["as_of"],
        "first": first,
        "last": last,
        "rows": [_bars(row, first, last) for row in (found["fleet"], *found["aircraft"])],
        "charts": [timeline.removals_chart(found["fleet"], first, last)] if Removal.objects.exists() else [],
        "rulings": CoverageRuling.objects.select_related("aircraft", "created_by", "withdrawn_by").order_by("-pk"),
        "form": form,
    }
    return render(request, "analytics/history/coverage.html", context)


@requires(Role.VIEWER)
def _coverage(request: HttpRequest) -> HttpResponse:
    return _page(request, RulingForm())


@requires(Role.RELIABILITY)
@require_POST
def _rule(request: HttpRequest) -> HttpResponse:
    form = RulingForm(request.POST)
    if form.is_valid():
        with errors_on(form):
            rule_on_coverage(CoverageRuling(**form.cleaned_data), actor_of(request))
            messages.success(request, "The coverage is changed. Results that it bears on are marked out of date.")
            return redirect("coverage")
    return _page(request, form)


@requires(Role.RELIABILITY)
@require_POST
def _withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    withdraw_ruling(get_object_or_404(CoverageRuling, pk=pk), actor_of(request))
    messages.success(request, "The ruling is withdrawn.")
    return redirect("coverage")


@requires(Role.VIEWER)
def _part_panel(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part.with_voided, pk=pk)
    history = service_history(part)
    if not len(history.columns):
        return HttpResponse()
    context = {"part": part, "service": summary_of(history), "judgements": history.judgements}
    return render(request, "analytics/history/part_panel.html", context)


urlpatterns = [
    path("coverage/", _coverage, name="coverage"),
    path("coverage/rule/", _rule, name="coverage-rule"),
    path("coverage/rulings/<int:pk>/withdraw/", _withdraw, name="coverage-withdraw"),
    path("parts/<int:pk>/service/", _part_panel, name="part-service"),
]
site.add_tab("quality", "Coverage", "coverage", 61)
site.add_panel("part", "part-service", 5, tab="summary")
