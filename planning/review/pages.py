"""The review queue, and deciding one recommendation."""

from itertools import islice
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import F, Max
from django.db.models.fields.json import KT
from django.db.models.functions import Length
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template import TemplateDoesNotExist
from django.template.loader import get_template
from django.urls import path
from django.views.decorators.http import require_POST

from analytics import runs
from analytics.derived.dependencies import RECORDS
from analytics.derived.versions import Versions
from analytics.models import Run
from fleet.models import Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import Column, list_page
from fleet.templatetags.onwing import saving
from fleet.web import site
from fleet.web.access import actor_of, requires
from fleet.web.versions import unchanged
from planning import review
from planning.models import Recommendation
from planning.models.rules import ApprovalStage
from planning.review import sheet
from planning.review.enactment import Terms, begin_due_rules, effect_of
from planning.review.filters import RecommendationFilter
from planning.review.grades import grade_tag
from planning.review.kinds import kind_of
from planning.review.verbs import JUDGE, priced


class DecisionForm(Form):
    value = forms.FloatField(label="Figure to approve", required=False, help_text="Change it to amend the advice.")
    reason = forms.CharField(
        widget=forms.Textarea, max_length=2000, required=False, help_text="Needed to amend or reject."
    )
    effective_on = forms.DateField(label="Takes effect on", required=False, help_text="Leave blank for at once.")
    phase_in = forms.BooleanField(
        label="Phase it in", required=False, help_text="Units that are past it come off as fast as the spares allow."
    )
    stages = forms.MultipleChoiceField(
        label="First pass it through",
        choices=ApprovalStage.Body.choices,
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )

    @property
    def terms(self) -> Terms:
        chosen = self.cleaned_data
        return Terms(chosen["effective_on"], chosen["phase_in"], frozenset(chosen["stages"]))


class TryForm(Form):
    interval = forms.FloatField(label="Try another interval", required=False, min_value=1e-6)


def _awaiting_costs() -> Any:
    """Parts that wear out, and lack only costs for advice."""
    latest = Run.in_earnest().filter(method__in=JUDGE, status=Run.Status.FINISHED, part__voided_at=None)
    newest = latest.exclude(part=None).values("part").annotate(last=Max("id")).values("last")
    found = Run.objects.filter(pk__in=newest, needs_costs=True).select_related("part").defer("result")
    # Those with most records first, judged by their inputs' size. Opening every result would take a second.
    found = found.order_by(Length("inputs__packed").desc())
    # Their costs may have been given since.
    versions = Versions()
    return list(islice((run for run in found if not versions.changes(run.versions, (RECORDS,), run.part_id)), 10))


@requires(Role.VIEWER)
def _queue(request: HttpRequest) -> HttpResponseBase:
    columns = [
        Column("P/N", "part__number", link="part"),
        Column("S/N", "component__serial", link="component"),
        Column("Task", "task__number", link="task"),
        Column("Advice", "headline", link="", prose=True),
        Column("Yearly saving", "yearly_saving", display=saving, numeric=True),
        Column("Evidence", "grade", display=grade_tag),
        Column("Proposed", "created_at", optional=True),
        Column("Status", "status"),
        Column("In force", "in_force", optional=True),
    ]
    ranked = (
        Recommendation.objects.select_related("part", "task", "component")
        .defer("detail")
        .annotate(grade=KT("evidence__grade"))
        .order_by(F("component").desc(nulls_last=True), F("yearly_saving").desc(nulls_last=True), "-id")
    )
    filters = RecommendationFilter({"status": Recommendation.Status.OPEN, **request.GET.dict()}, ranked)
    return list_page(
        request,
        "Recommendations",
        filters,
        columns,
        template="planning/review/queue.html",
        uncosted=_awaiting_costs(),
    )


def _own_template(advice: review.Advice) -> str:
    try:
        get_template(advice.template)
    except TemplateDoesNotExist:
        return ""
    return advice.template


def _follow_up_of(recommendation: Recommendation) -> Run | None:
    run = runs.latest(recommendation.part, "follow-up") if recommendation.in_force and recommendation.part_id else None
    return run if run and run.result and run.result["recommendation"] == recommendation.pk else None


def _change_context(recommendation: Recommendation, form: DecisionForm, shows_effect: bool) -> dict[str, Any]:
    """With `shows_effect`, the effect is that of the form's own figure and terms."""
    rule = recommendation.rules.order_by("pk").last()
    stages = list(ApprovalStage.objects.filter(rule__recommendation=recommendation).select_related("attachment"))
    is_argued = kind_of(recommendation).is_policy and (
        stages or recommendation.task_id or recommendation.part.safety_critical
    )
    context: dict[str, Any] = {
        "rule": rule,
        "stages": stages,
        "next_stage": rule and not rule.ended_at and next((stage for stage in stages if not stage.outcome), None),
        "case": is_argued and list((kind_of(recommendation).case or sheet.case_of)(recommendation)),
    }
    if recommendation.status == Recommendation.Status.OPEN:
        value, terms = (form.cleaned_data["value"], form.terms) if shows_effect else (None, Terms())
        with errors_on(form):
            is_amended = value not in (None, recommendation.proposed_value)
            context["amendment"] = is_amended and priced(recommendation, value or 0)
            context["effect"] = effect_of(recommendation, value, terms)
            context["effect_of_value"] = is_amended and value
    return context


def _page(
    request: HttpRequest, recommendation: Recommendation, form: DecisionForm, *, shows_effect: bool = False
) -> HttpResponse:
    run = recommendation.run
    advice = kind_of(recommendation)
    asked = TryForm(request.GET)
    what_if = advice.what_if(recommendation, asked.cleaned_data["interval"] if asked.is_valid() else None)
    context = {
        "recommendation": recommendation,
        "advice": advice,
        "own_template": _own_template(advice),
        "run": run,
        "charts": sheet.charts_of(recommendation, what_if),
        "what_if": what_if,
        "try_form": asked,
        "assumptions": list(sheet.assumptions_of(recommendation)),
        "warnings": sheet.warnings_of(recommendation),
        "form": form,
        "follow_up": _follow_up_of(recommendation),
        **_change_context(recommendation, form, shows_effect),
    }
    return render(request, "planning/review/detail.html", context)


@requires(Role.VIEWER)
def _detail(request: HttpRequest, pk: int) -> HttpResponse:
    begin_due_rules()
    recommendation = get_object_or_404(Recommendation, pk=pk)
    value = recommendation.proposed_value
    initial = {"value": int(value) if value and value.is_integer() else value}
    return _page(request, recommendation, DecisionForm(initial=initial, about=recommendation))


@requires(Role.RELIABILITY)
@require_POST
def _decide(request: HttpRequest, pk: int) -> HttpResponse:
    recommendation = get_object_or_404(Recommendation, pk=pk)
    form = DecisionForm(request.POST, about=recommendation)
    is_cleared = "value" in request.POST and not request.POST["value"].strip()
    if form.is_valid() and is_cleared and recommendation.proposed_value is not None and "reject" not in request.POST:
        form.add_error("value", "Give the figure to approve. To have none, reject the advice.")
    if form.is_valid() and "effect" in request.POST:
        return _page(request, recommendation, form, shows_effect=True)
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, recommendation):
                if "approve" in request.POST:
                    decided = review.approve(recommendation, actor_of(request), **form.cleaned_data)
                else:
                    decided = review.reject(recommendation, actor_of(request), form.cleaned_data["reason"])
            messages.success(request, f"{decided.get_status_display()}.")
            return redirect(decided)
    return _page(request, recommendation, form)


@requires(Role.VIEWER)
def _panel(request: HttpRequest, pk: int, owner: str) -> HttpResponse:
    found = Recommendation.objects.filter(**{owner: pk}).select_related("component", "decided_by").order_by("-id")
    shown = found if owner == "run" else found.exclude(status=Recommendation.Status.SUPERSEDED)
    return render(request, "planning/review/panel.html", {"recommendations": shown[:5]})


urlpatterns = [
    path("recommendations/", _queue, name="recommendation-list"),
    path("recommendations/<int:pk>/", _detail, name="recommendation-detail"),
    path("recommendations/<int:pk>/decide/", _decide, name="recommendation-decide"),
]
for name in ("part", "component", "run"):
    urlpatterns.append(path(f"{name}s/<int:pk>/recommendations/", _panel, {"owner": name}, f"{name}-recommendations"))
    site.add_panel(name, f"{name}-recommendations", 10, tab="analyses" if name == "part" else "")
site.add_menu_entry("Reliability", "Recommendations", "recommendation-list", 0)
