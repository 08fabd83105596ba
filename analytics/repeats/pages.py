"""Repeat defects: the list, deciding on one, and what the forms tell a mechanic."""

from contextlib import suppress
from datetime import date

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone
from django.views.decorators.http import require_POST

from analytics.derived.polling import polled
from analytics.models.repeats import Repeat, RepeatDecision
from analytics.repeats import finding, verbs
from analytics.repeats.filters import RepeatFilter
from analytics.repeats.recall import Recall, recall, recall_of
from fleet.common.chapters import chapter_of, chapter_title
from fleet.models import Defect, Installation, Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import Column, list_page
from fleet.pages.search import typed, typed_id
from fleet.records.deferrals import open_deferrals
from fleet.records.names import (
    aircraft_named,
)
from fleet.web import site
from fleet.web.access import actor_of, requires

REPORTS_SHOWN = 50


class RepeatDecisionForm(Form):
    verdict = forms.ChoiceField(choices=RepeatDecision.Verdict.choices, widget=forms.HiddenInput)
    note = forms.CharField(widget=forms.Textarea, max_length=2000, required=False, help_text="Needed to dismiss it.")

    def __init__(self, repeat: Repeat, data: object = None) -> None:
        super().__init__(data)
        choices = [(pk, pk) for pk in repeat.defect_ids]
        self.fields["apart_ids"] = forms.TypedMultipleChoiceField(choices=choices, coerce=int, required=False)


@requires(Role.VIEWER)
def _repeat_list(request: HttpRequest) -> HttpResponseBase:
    behind = finding.catch_up()
    columns = [
        Column("Defect", "text", link="", prose=True),
        Column("Aircraft", "aircraft__registration", link="aircraft"),
        Column("ATA chapter", "ata_chapter", display=lambda chapter: chapter_title(chapter or "—")),
        Column("Reports", "count", numeric=True),
        Column("First", "first_on"),
        Column("Last", "last_on"),
        Column("Status", "status"),
    ]
    repeats = Repeat.objects.select_related("aircraft").order_by("-last_on", "-id")
    if not request.GET.get("status"):
        repeats = repeats.exclude(status=Repeat.Status.DISMISSED)
    return polled(request, behind) or list_page(
        request,
        "Repeat defects",
        RepeatFilter(request.GET, repeats),
        columns,
        template="analytics/repeats/repeats.html",
        behind=behind,
        rule=finding.rule_in_force(),
    )


def _repeat_page(request: HttpRequest, repeat: Repeat, form: RepeatDecisionForm) -> HttpResponse:
    defects = Defect.objects.filter(pk__in=repeat.defect_ids).order_by("reported_on", "id")
    page = Paginator(defects, REPORTS_SHOWN).get_page(request.GET.get("page"))
    context = {"repeat": repeat, "form": form, "page": page, "chapter": chapter_title(repeat.ata_chapter)}
    context["recall"] = recall_of(latest) if (latest := defects.last()) else None
    context["decisions"] = verbs.decisions_on(repeat.aircraft_id, repeat.defect_ids)
    return render(request, "analytics/repeats/repeat.html", context)


@requires(Role.VIEWER)
def _repeat_detail(request: HttpRequest, pk: int) -> HttpResponse:
    finding.catch_up()
    if repeat := finding.repeat_with(pk):
        return _repeat_page(request, repeat, RepeatDecisionForm(repeat))
    messages.info(request, "This defect is in no repeat now.")
    return redirect(get_object_or_404(Defect.with_voided, pk=pk))


@requires(Role.RELIABILITY)
@require_POST
def _repeat_decide(request: HttpRequest, pk: int) -> HttpResponse:
    repeat = get_object_or_404(Repeat, pk=pk)
    form = RepeatDecisionForm(repeat, request.POST)
    if form.is_valid() and request.POST.get("count") != str(repeat.count):
        form.add_error(None, "This repeat has changed since you opened it. Look again, and then decide.")
    if form.is_valid():
        with errors_on(form):
            decision = verbs.decide(repeat, actor=actor_of(request), **form.cleaned_data)
            messages.success(request, f"{decision.get_verdict_display()}.")
            return redirect("repeat-list")
    return _repeat_page(request, repeat, form)


@requires(Role.RELIABILITY)
@require_POST
def _repeat_undo(request: HttpRequest, pk: int) -> HttpResponse:
    decision = verbs.withdraw_decision(get_object_or_404(RepeatDecision, pk=pk), actor_of(request))
    messages.success(request, "The decision is undone.")
    return redirect("repeat-detail", decision.defect_ids[0])


def _typed_day(request: HttpRequest, name: str) -> date:
    with suppress(ValueError):
        return date.fromisoformat(typed(request, name))
    return timezone.localdate()


def _recalled(request: HttpRequest, text: str, chapter: str, day: date) -> Recall | None:
    aircraft = aircraft_named(typed(request, "aircraft"))
    return recall(aircraft, text, chapter, day) if aircraft and text.strip() else None


@requires(Role.VIEWER)
def _defect_hint(request: HttpRequest) -> HttpResponse:
    chapter = chapter_of(typed(request, "ata_chapter"))
    found = _recalled(request, request.GET.get("text", ""), chapter, _typed_day(request, "reported_on"))
    return render(request, "analytics/repeats/recall.html", {"recall": found})


@requires(Role.VIEWER)
def _removal_hint(request: HttpRequest) -> HttpResponse:
    if defect := Defect.objects.filter(pk=typed_id(request, "defect_id")).first():
        found = recall_of(defect)
    else:
        stay = Installation.objects.filter(pk=typed_id(request, "installation_id")).first()
        part = stay.component.part if stay else None
        text = f"{stay.position} {part.description}" if stay and part else ""
        chapter = chapter_of(part.ata_chapter) if part else ""
        day = _typed_day(request, "removed_on")
        found = _recalled(request, f"{text} {request.GET.get('reason', '')}", chapter, day)
        # A removal is no further report, so the count is that of the latest one.
        found = recall_of(found.earlier[-1], until=day) if found and found.earlier else None
    return render(request, "analytics/repeats/recall.html", {"recall": found})


@requires(Role.VIEWER)
def _defect_panel(request: HttpRequest, pk: int) -> HttpResponse:
    defect = get_object_or_404(Defect.with_voided, pk=pk)
    found = None if defect.voided_at else recall_of(defect)
    repeat = finding.repeat_with(pk)
    alike = {*(repeat.defect_ids if repeat else ()), *(one.pk for one in (found.earlier if found else ()))} - {pk}
    deferred = open_deferrals().filter(aircraft=defect.aircraft_id).order_by("reported_on", "pk")
    context = {"recall": found, "repeat": repeat, "decisions": verbs.decisions_on(defect.aircraft_id, [pk])}
    still_deferred = [one for one in deferred if one.pk in alike][:REPORTS_SHOWN]
    return render(request, "analytics/repeats/defect_panel.html", context | {"still_deferred": still_deferred})


urlpatterns = [
    path("repeats/", _repeat_list, name="repeat-list"),
    path("repeats/<int:pk>/", _repeat_detail, name="repeat-detail"),
    path("repeats/<int:pk>/decide/", _repeat_decide, name="repeat-decide"),
    path("repeats/decisions/<int:pk>/undo/", _repeat_undo, name="repeat-undo"),
    path("repeats/of-a-new-defect/", _defect_hint, name="defect-hint"),
    path("repeats/of-a-new-removal/", _removal_hint, name="removal-hint"),
    path("defects/<int:pk>/repeats/", _defect_panel, name="defect-repeats"),
]
site.add_tab("programme", "Repeat defects", "repeat-list", 3)
site.add_panel("defect", "defect-repeats", 5)
site.add_panel("defect-form", "defect-hint", 5)
site.add_panel("removal-form", "removal-hint", 5)
