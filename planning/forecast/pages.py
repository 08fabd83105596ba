"""The fleet's forecast, and the flying plan."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from analytics.history.timeline import end_of_old_records
from fleet.models import Role
from fleet.pages.forms import errors_on
from fleet.pages.listing import PAGE_ROWS
from fleet.pages.progress import progress_or_reload
from fleet.pages.search import typed, typed_id
from fleet.web import exports, site
from fleet.web.access import actor_of, requires, user_of
from planning.forecast import charts, service
from planning.forecast.flying_plan import FlyingPeriodForm, drop_flying, plan_flying, planned_months, planned_periods
from planning.forecast.results import monthly_sheet
from planning.models.forecasts import FleetForecast

OFFERED_MONTHS = (12, 24, 36)
# While records keep changing, a worker spends no more than this share of its time on visitors' forecasts.
BUSIEST_SHARE = 0.2
SCORES_SHOWN = 24


def _is_fresh(forecast: FleetForecast) -> bool:
    assert forecast.finished_at
    took = forecast.finished_at - (forecast.started_at or forecast.finished_at)
    return timezone.now() < forecast.finished_at + took / BUSIEST_SHARE


def _page(request: HttpRequest, forecast: FleetForecast | None, context: dict[str, Any]) -> HttpResponseBase:
    if forecast and forecast.summary:
        wanted = typed(request, "part")
        parts = forecast.parts.order_by("-expected", "pk")
        chosen = parts.filter(part__number__iexact=wanted).first()
        parts = parts.filter(pk=chosen.pk) if chosen else parts.filter(part__number__icontains=wanted)
        if (form := typed(request, "export")) in exports.FORMATS:
            return exports.download("forecast", form, *monthly_sheet(list(parts.values_list("result", flat=True))))
        context |= {
            "summary": forecast.summary,
            "charts": [charts.part_chart(chosen.result) if chosen else charts.fleet_chart(forecast.summary)],
            "wanted": wanted,
            "chosen": chosen,
            "page": Paginator(parts.defer("profile"), PAGE_ROWS).get_page(request.GET.get("page")),
            "kept": service.kept_forecasts().defer("summary").filter(months=forecast.months)[:SCORES_SHOWN],
        }
    return render(request, "planning/forecast/forecast.html", context | {"forecast": forecast})


@requires(Role.VIEWER)
def _latest(request: HttpRequest) -> HttpResponseBase:
    months = typed_id(request, "months")
    months = months if months in OFFERED_MONTHS else service.USUAL_MONTHS
    forecast = service.current_forecast(months)
    job = None
    if not forecast:
        forecast = service.kept_forecasts().filter(months=months).first()
        if request.method == "GET" and not (forecast and _is_fresh(forecast)):
            job = service.start(months, user_of(request))
    context = {"job": job, "months": months, "offered_months": OFFERED_MONTHS}
    return _page(request, forecast, context | {"records_end": end_of_old_records()})


@requires(Role.VIEWER)
def _kept(request: HttpRequest, pk: int) -> HttpResponseBase:
    if getattr(request, "htmx", False):
        # A later forecast of the same month may already have taken its place.
        job = FleetForecast.objects.filter(pk=pk).first()
        return progress_or_reload(request, job) if job else HttpResponseClientRefresh()
    forecast = get_object_or_404(FleetForecast, pk=pk)
    return _page(request, forecast, {"job": None if forecast.summary else forecast, "is_kept": True})


def _plan_page(request: HttpRequest, form: FlyingPeriodForm) -> HttpResponse:
    page = Paginator(planned_periods(), PAGE_ROWS).get_page(request.GET.get("page"))
    return render(request, "planning/forecast/flying.html", {"form": form, "page": page})


@requires(Role.VIEWER)
def _flying_plan(request: HttpRequest) -> HttpResponse:
    return _plan_page(request, FlyingPeriodForm())


@requires(Role.PLANNER)
@require_POST
def _add_flying(request: HttpRequest) -> HttpResponse:
    form = FlyingPeriodForm(request.POST)
    if form.is_valid():
        with errors_on(form):
            plan_flying(form, actor_of(request))
            messages.success(request, "The flying plan is changed. The next forecast follows it.")
            return redirect("flying-plan")
    return _plan_page(request, form)


@requires(Role.PLANNER)
@require_POST
def _remove_flying(request: HttpRequest, pk: int) -> HttpResponse:
    """Remove the period that holds this month."""
    months = next((period for period in planned_periods() if any(month.pk == pk for month in period)), [])
    drop_flying(planned_months().filter(pk__in=[month.pk for month in months]), actor_of(request))
    return redirect("flying-plan")


urlpatterns = [
    path("forecast/", _latest, name="forecast"),
    path("forecast/<int:pk>/", _kept, name="forecast-detail"),
    path("forecast/flying/", _flying_plan, name="flying-plan"),
    path("forecast/flying/add/", _add_flying, name="flying-add"),
    path("forecast/flying/<int:pk>/remove/", _remove_flying, name="flying-remove"),
]
site.add_menu_entry("Planning", "Forecast", "forecast", 40)
