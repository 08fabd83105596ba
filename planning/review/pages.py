"""The review queue, and deciding one recommendation."""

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
from django_htmx.http import HttpResponseClientRefresh

from analytics import runs
from analytics.common.charts import Chart
from analytics.common.description import analysis_named
from analytics.life.findings import finding_charts
from analytics.models import Batch, Run
from analytics.runs import batches
from fleet.common.wording import counted
from fleet.models import ReadingChunk, Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import Column, list_page
from fleet.storage import jobs
from fleet.templatetags.onwing import money
from fleet.web import site
from fleet.web.access import actor_of, requires, user_of
from fleet.web.versions import unchanged
from planning import review
from planning.models import Recommendation
from planning.review.filters import RecommendationFilter
from planning.review.kinds import kind_of


class DecisionForm(Form):
    value = forms.FloatField(label="Figure to approve", required=False, help_text="Change it to amend the advice.")
    reason = forms.CharField(
        widget=forms.Textarea, max_length=2000, required=False, help_text="Needed to amend or reject."
    )


def _awaiting_costs() -> Any:
    """Parts that wear out, and lack only costs for advice."""
    latest = Run.objects.filter(
        method="interval", status=Run.Status.FINISHED, part__replacement_cost=None, part__voided_at=None
    )
    newest = latest.exclude(part=None).values("part").annotate(last=Max("id")).values("last")
    found = Run.objects.filter(pk__in=newest, needs_costs=True).select_related("part").defer("result")
    # Those with most records first, judged by their inputs' size. Opening every result would take a second.
    return found.order_by(Length("inputs__packed").desc())[:10]


def _batch_progress() -> dict[str, Any]:
    active = Batch.objects.filter(status__in=Batch.ACTIVE)
    return {"parts_waiting": sum(len(batch.part_ids) - batch.done for batch in active)}


@requires(Role.VIEWER)
def _queue(request: HttpRequest) -> HttpResponseBase:
    progress = _batch_progress()
    if getattr(request, "htmx", False):
        return (
            render(request, "planning/review/batches.html", progress)
            if progress["parts_waiting"]
            else HttpResponseClientRefresh()
        )
    columns = [
        Column("P/N", "part__number", link="part"),
        Column("S/N", "component__serial", link="component"),
        Column("Description", "part__description"),
        Column("Advice", "headline", link="", prose=True),
        Column("Yearly saving", "yearly_saving", display=lambda value: money(value, 3), numeric=True),
        Column("Evidence", "grade"),
        Column("Status", "status"),
    ]
    ranked = (
        Recommendation.objects.select_related("part", "component")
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
        **progress,
    )


@requires(Role.RELIABILITY)
@require_POST
def _analyse_all(request: HttpRequest) -> HttpResponse:
    if "cancel" in request.POST:
        for batch in Batch.objects.filter(status__in=Batch.ACTIVE):
            jobs.cancel(batch)
        return redirect("recommendation-list")
    parts = batches.parts_with_enough_data()
    # Where there are readings an interval is only one of the answers, so all policies are compared.
    monitored = set(ReadingChunk.objects.values_list("component__part", flat=True).distinct())
    batches.start(analysis_named("interval"), [pk for pk in parts if pk not in monitored], user_of(request))
    batches.start(analysis_named("policy"), [pk for pk in parts if pk in monitored], user_of(request))
    messages.info(
        request, f"Parts with at least {batches.FEWEST_FAILURES} failures are analysed: {counted(len(parts), 'part')}."
    )
    return redirect("recommendation-list")


def _own_template(advice: review.Advice) -> str:
    try:
        get_template(advice.template)
    except TemplateDoesNotExist:
        return ""
    return advice.template


def _follow_up_of(recommendation: Recommendation) -> Run | None:
    run = runs.latest(recommendation.part, "follow-up") if recommendation.in_force else None
    return run if run and run.result and run.result["recommendation"] == recommendation.pk else None


def _charts_of(run: Run) -> list[Chart]:
    """The run's main chart, and one for each difference that it found among the units."""
    if not run.result:
        return []
    return [*run.analysis.charts(run.result)[:1], *finding_charts(run.result.get("findings", []))]


def _page(request: HttpRequest, recommendation: Recommendation, form: DecisionForm) -> HttpResponse:
    run = recommendation.run
    advice = kind_of(recommendation)
    context = {
        "recommendation": recommendation,
        "advice": advice,
        "own_template": _own_template(advice),
        "run": run,
        "charts": _charts_of(run) if not recommendation.component_id else [],
        "form": form,
        "follow_up": _follow_up_of(recommendation),
    }
    return render(request, "planning/review/detail.html", context)


@requires(Role.VIEWER)
def _detail(request: HttpRequest, pk: int) -> HttpResponse:
    recommendation = get_object_or_404(Recommendation, pk=pk)
    value = recommendation.proposed_value
    initial = {"value": int(value) if value and value.is_integer() else value}
    return _page(request, recommendation, DecisionForm(initial=initial, about=recommendation))


@requires(Role.RELIABILITY)
@require_POST
def _decide(request: HttpRequest, pk: int) -> HttpResponse:
    recommendation = get_object_or_404(Recommendation, pk=pk)
    form = DecisionForm(request.POST, about=recommendation)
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
    path("recommendations/analyse-all/", _analyse_all, name="analyse-all"),
    path("recommendations/<int:pk>/", _detail, name="recommendation-detail"),
    path("recommendations/<int:pk>/decide/", _decide, name="recommendation-decide"),
]
for name in ("part", "component", "run"):
    urlpatterns.append(path(f"{name}s/<int:pk>/recommendations/", _panel, {"owner": name}, f"{name}-recommendations"))
    site.add_panel(name, f"{name}-recommendations", 10)
site.add_menu_entry("Reliability", "Recommendations", "recommendation-list", 0)
