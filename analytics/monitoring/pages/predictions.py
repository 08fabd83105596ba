"""Putting a model in service, the fleet ranked by remaining life, and one unit's prediction."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Case, F, QuerySet, When
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST

from analytics.common.description import analyses
from analytics.derived.versions import Versions
from analytics.models import Run
from analytics.models.monitoring import Monitor, Prediction, Refresh
from analytics.monitoring import service
from analytics.monitoring.dependencies import refresh_stale
from analytics.monitoring.endings import Ending
from analytics.monitoring.filters import PredictionFilter, current_predictions
from analytics.monitoring.scores import summary_of
from fleet.models import Role
from fleet.pages.listing import Column, list_page
from fleet.templatetags.onwing import number
from fleet.web import site
from fleet.web.access import requires, user_of

MOST_LIVES_SHOWN = 20


def _failed_refreshes() -> QuerySet[Refresh]:
    """Return the failed refreshes that no later one has followed."""
    serving = Refresh.objects.filter(monitor__retired_at=None).select_related("monitor__part")
    return serving.filter(status=Refresh.Status.FAILED).exclude(monitor__refreshes__pk__gt=F("pk"))


@requires(Role.VIEWER)
def ranking(request: HttpRequest) -> HttpResponseBase:
    columns = [
        Column("S/N", "component__serial", link=""),
        Column("Left", "left", display=lambda value: number(value, 2), numeric=True),
        Column("Unit", "unit"),
        Column("Prediction", "headline", link="", prose=True),
        Column("P/N", "component__part__number", link="component__part"),
        Column("Aircraft", "installation__aircraft__registration", link="installation__aircraft"),
        Column("At age", "age", display=number, numeric=True),
        Column("As of", "updated_at__date"),
    ]
    # A unit that cannot be judged shows no figure, and comes first because somebody should look at it.
    rows = current_predictions().defer("detail").annotate(left=Case(When(doubt="", then="remaining_life")))
    ranked = rows.order_by(F("left").asc(nulls_first=True), "pk")
    chosen = PredictionFilter({"method": "remaining-life", **request.GET.dict()}, ranked)
    refresh_stale()
    versions = Versions()
    serving = Monitor.objects.filter(retired_at=None).select_related("part")
    context: dict[str, Any] = {
        "stale": [monitor for monitor in serving if monitor.why_out_of_date(versions)],
        "failures": _failed_refreshes(),
        "flagged": serving.exclude(flagged_at=None),
        "serving": serving.exists(),
    }
    return list_page(
        request, "Remaining life", chosen, columns, template="analytics/monitoring/ranking.html", **context
    )


@requires(Role.VIEWER)
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    prediction = get_object_or_404(Prediction, pk=pk)
    refresh_stale(Monitor.objects.filter(pk=prediction.monitor_id))
    analysis = analyses()[prediction.method]
    # A drop-in analysis has no folder of its own.
    template = f"{analysis.folder}/prediction.html" if analysis.folder else f"predictions/{analysis.name}.html"
    context = {
        "prediction": prediction,
        "unit": prediction.detail,
        "analysis": analysis,
        "own_template": template,
        "charts": service.charts_of(prediction),
    }
    return render(request, "analytics/monitoring/detail.html", context)


@requires(Role.VIEWER)
def component_panel(request: HttpRequest, pk: int) -> HttpResponse:
    predictions = current_predictions().filter(component=pk).order_by("method")
    context = {
        "predictions": [(analyses()[prediction.method], prediction) for prediction in predictions],
        "charts": [service.charts_of(prediction)[0] for prediction in predictions],
    }
    return render(request, "analytics/monitoring/panel.html", context)


@requires(Role.VIEWER)
def service_panel(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.defer("result"), pk=pk)
    monitor = Monitor.objects.filter(part=run.part_id, method=run.method, retired_at=None).first()
    context: dict[str, Any] = {"run": run, "monitor": monitor}
    if monitor and monitor.run_id == run.pk:
        ended = monitor.track_records.exclude(ending=Ending.INSTALLED).select_related("component")
        context |= {"score": summary_of(monitor), "ended": ended.order_by("-missed", "-pk")[:MOST_LIVES_SHOWN]}
    return render(request, "analytics/monitoring/service.html", context)


@requires(Role.RELIABILITY)
@require_POST
def serve(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    try:
        if "retire" in request.POST:
            for monitor in run.monitors.filter(retired_at=None):
                service.retire(monitor, user_of(request))
            messages.success(request, "The model is out of service, and its predictions are withdrawn.")
        else:
            service.put_in_service(run, user_of(request))
            messages.success(request, "The model is in service. Its first predictions are on their way.")
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    return redirect(run)


urlpatterns = [
    path("predictions/", ranking, name="prediction-list"),
    path("predictions/<int:pk>/", detail, name="prediction-detail"),
    path("components/<int:pk>/predictions/", component_panel, name="component-predictions"),
    path("runs/<int:pk>/service/", service_panel, name="run-service"),
    path("runs/<int:pk>/serve/", serve, name="run-serve"),
]
site.add_tab("part-list", "Remaining life", "prediction-list", 150)
site.add_panel("component", "component-predictions", 15)
