"""The list of parts, the head of a part's page, and the progress of analysis."""

from functools import partial
from typing import Any

from django.contrib import messages
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from analytics.common.charts import Chart
from analytics.common.month_links import with_month_links
from analytics.life.charts import probability_plot
from analytics.life.model import model_chart
from analytics.models import Run
from analytics.models.programme import Level
from analytics.programme import refresh as programme
from analytics.programme.trends import trend_charts, trend_summary
from analytics.runs.batches import FAILURES_TO_ANALYSE, parts_with_enough_data
from fleet.common.wording import counted
from fleet.models import Part, Role
from fleet.pages.listing import list_page, ticked_ids
from fleet.pages.search import typed
from fleet.web import catalogue, site
from fleet.web.access import has_role, requires, user_of
from fleet.web.exports import export_records
from planning import review
from planning.follow_up.results import savings_in, savings_in_words
from planning.follow_up.totals import latest_follow_ups
from planning.models import Recommendation
from planning.models.verdicts import Verdict
from planning.verdicts import survey
from planning.verdicts.columns import part_columns
from planning.verdicts.digest import ADVISING, DIGEST, TYPICAL_RATIO, by_age
from planning.verdicts.outlook import costs_step, next_step
from planning.verdicts.rows import VerdictFilter, add_trends, last_twelve_months, part_rows


def progress_context() -> dict[str, Any]:
    """For planning/verdicts/progress.html. Results are summed up once the last part is analysed."""
    progress = survey.under_way()
    job = None if progress else DIGEST.catch_up()
    return {"progress": progress, "is_analysing": bool(progress or (job and job.active)), "summing_up": job}


def _part_list(request: HttpRequest) -> HttpResponseBase:
    return list_page(
        request,
        "Parts",
        VerdictFilter(request.GET, catalogue.PARTS.listed()),
        part_columns(may_edit=has_role(request.user, Role.RELIABILITY)),
        export=partial(export_records, catalogue.PARTS),
        template="planning/verdicts/parts.html",
        rows_of=part_rows,
        complete=add_trends,
        add_url="part-add",
        import_kind="parts",
        standing=programme.catch_up(),
        period=last_twelve_months(),
        **progress_context(),
        step=None if "needs_failure_share" in request.GET else costs_step(),
    )


@requires(Role.VIEWER)
def _progress(request: HttpRequest) -> HttpResponse:
    """`then` says what takes its place at the end: the next step, an offer to reload, or else the reloaded page.

    The list of recommendations asks with "queue" once, as it opens.
    """
    then = typed(request, "then")
    context = progress_context() | {"then": "" if then == "queue" else then}
    if not context["is_analysing"]:
        if not then:
            return HttpResponseClientRefresh()
        step = None if then == "offer" else next_step()
        is_there_already = then == "queue" and step and step.url_name == "recommendation-list"
        if is_there_already and "empty" in request.GET:
            return HttpResponseClientRefresh()  # the analysis ended while the list was opening
        context["step"] = costs_step() if is_there_already else step
    return render(request, "planning/verdicts/progress.html", context)


@requires(Role.RELIABILITY)
@require_POST
def _analyse_ticked(request: HttpRequest) -> HttpResponse:
    parts = Part.objects.filter(pk__in=ticked_ids(request))
    survey.analyse(list(parts.values_list("pk", flat=True)), user_of(request))
    return HttpResponseClientRefresh()


@requires(Role.RELIABILITY)
@require_POST
def _analyse_all(request: HttpRequest) -> HttpResponse:
    if "cancel" in request.POST:
        survey.cancel()
        return redirect("recommendation-list")
    parts = parts_with_enough_data()
    survey.analyse(parts, user_of(request))
    which = f"Parts with at least {FAILURES_TO_ANALYSE} failures, or a hard time,"
    messages.info(request, f"{which} are analysed: {counted(len(parts), 'part')}.")
    return redirect("recommendation-list")


def _life_chart(verdict: Verdict | None) -> list[Chart]:
    if verdict and verdict.life_run and (result := verdict.life_run.result):
        fit = by_age(result).get("life") or result
        if "plot" in fit:
            return [probability_plot(fit)]
    if verdict and verdict.run and (result := verdict.run.result) and result.get("model"):
        return [model_chart(result["model"], result["unit"])]
    return []


def _trend_charts(part: Part) -> list[Chart]:
    """Its rate and its removals by month. Without a known exposure there is no rate."""
    period = last_twelve_months()
    if not (period and (found := trend_summary(Level.PART, part.number, period))):
        return []
    rate, removals, *_ = trend_charts(found["trend"])
    charts = [rate, removals] if any(found["trend"]["exposure"]) else [removals]
    return [with_month_links(chart, part=part.number) for chart in charts]


@requires(Role.VIEWER)
def _verdict_panel(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Part.with_voided, pk=pk)
    is_waiting = survey.is_waiting(part)
    if part.voided_at:
        return HttpResponse()
    if "waiting" in request.GET:
        # 204 leaves the page as it is, and it asks again.
        return HttpResponse(status=204) if is_waiting else HttpResponseClientRefresh()
    DIGEST.refresh_stale([pk])
    verdict = Verdict.objects.filter(part=part).select_related("run__part", "life_run").first()
    (row,) = part_rows(Part.objects.filter(pk=pk))
    run = verdict.run if verdict else None
    has_enough_data = not run and bool(parts_with_enough_data([pk]))
    failed = None if run else Run.in_earnest().filter(part=part, method__in=ADVISING, status=Run.Status.FAILED).last()
    if has_enough_data and not (is_waiting or failed):
        # Removals that are logged one by one start no analysis, so the first person to look does.
        survey.analyse([pk], None)
        is_waiting = True
    # A later analysis that only repeats the advice does not undo the decision on it.
    is_decided = row.decision and (not run or run.pk <= row.decision.run_id or (run.result or {}).get("proposal"))
    follow_up = latest_follow_ups(Q(part=part)).first()
    savings = savings_in(follow_up.result) if follow_up and follow_up.result else None
    context = {
        "follow_up": follow_up,
        "savings": savings and savings_in_words(savings),
        "part": part,
        "row": row,
        "run": run,
        "failed": failed,
        "decision": row.decision if is_decided else None,
        "rules": part.rules.filter(Q(ended_at=None) | ~Q(flag="")).order_by("pk"),
        "wear": verdict and verdict.get_wear_display(),
        "advice": Recommendation.objects.filter(pk=row.recommendation or 0).first(),
        "policy": review.policies_in_force()
        .filter(part=part)
        .order_by(F("reopened_at").asc(nulls_first=True), "pk")
        .last(),
        "is_waiting": is_waiting,
        "standing": programme.catch_up(),
        "period": last_twelve_months(),
        "charts": [*_life_chart(verdict), *_trend_charts(part)][:2],
        "typical_ratio": TYPICAL_RATIO,
        "fewest_failures": FAILURES_TO_ANALYSE,
    }
    return render(request, "planning/verdicts/panel.html", context)


urlpatterns = [
    path("analysis/", _progress, name="analysis-progress"),
    path("recommendations/analyse-all/", _analyse_all, name="analyse-all"),
    path("parts/analyse/", _analyse_ticked, name="analyse-ticked"),
    path("parts/<int:pk>/verdict/", _verdict_panel, name="part-verdict"),
]
site.replace_list("part", _part_list)
site.add_panel("part", "part-verdict", 0, tab="lead")
