"""Starts and stores stock plans."""

from collections.abc import Callable

from django.core.exceptions import ValidationError

from analytics.common.packing import jsonable
from fleet.common.progress import Progress
from fleet.models import User
from fleet.storage import jobs
from planning.forecast.service import USUAL_MONTHS, current_forecast, make_forecast, storing
from planning.forecast.turnaround import ASSUMED_TURNAROUND
from planning.models.forecasts import FleetForecast
from planning.models.stock import StockPlan
from planning.stock.check import fleet_margins
from planning.stock.inputs import stocked_parts
from planning.stock.parameters import USUAL_LEAD_DAYS, StockRequest
from planning.stock.plan import plan_stock


def start_plan(request: StockRequest, user: User | None, *, wait: bool = False) -> StockPlan:
    """In a worker, or with `wait` in this process. A retry joins the plan under way."""
    if not request.is_valid():
        raise ValidationError(request.errors.as_data())
    plan = StockPlan(parameters=request.cleaned_data, created_by=user)
    under_way = StockPlan.objects.filter(status__in=StockPlan.ACTIVE)
    return jobs.queue_once(
        plan, among=under_way, hand_over=lambda other: other.parameters == plan.parameters, wait=wait
    )


def usual_margins(forecast: FleetForecast) -> list[float]:
    """Return the fleet's margins for a part that is stocked by itself. They are worked out once for each forecast."""
    if forecast.stock_margins is None:
        profiles = dict(forecast.parts.values_list("part", "profile"))
        parts = stocked_parts(profiles, {"lead_days": USUAL_LEAD_DAYS, "turnaround_days": ASSUMED_TURNAROUND})
        forecast.stock_margins = fleet_margins(parts).alone
        FleetForecast.objects.filter(pk=forecast.pk).update(stock_margins=forecast.stock_margins)
    return forecast.stock_margins


def work(plan: StockPlan, progress: Progress) -> Callable[[], None]:
    """A forecast that had to be made for the plan is kept too."""
    store_forecast = None
    if forecast := current_forecast():
        profiles = dict(forecast.parts.values_list("part", "profile"))
    else:
        made = make_forecast(USUAL_MONTHS, lambda share, step: progress(0.8 * share, step))
        profiles = {row.part_id: row.profile for row in made.parts}
        forecast = FleetForecast(months=USUAL_MONTHS, created_by=plan.created_by, started_at=plan.started_at)
        store_forecast = storing(forecast, made)
    assert forecast.as_of
    progress(0.8, "Choosing the stock")
    plan.result = jsonable(plan_stock(stocked_parts(profiles, plan.parameters), plan.parameters, forecast.as_of))
    plan.headline = plan.result["headline"]
    plan.versions = forecast.versions

    def store() -> None:
        plan.save(update_fields=["result", "headline", "versions"])
        if store_forecast:
            store_forecast()

    return store
