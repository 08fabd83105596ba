"""Makes, keeps and finds forecasts of the whole fleet."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone

from analytics.common.packing import jsonable, pack, unpack
from analytics.derived.versions import Reads, Versions
from analytics.methods.demand.panel import Lesson
from analytics.methods.demand.rolling import DemandOutlook, forecast_fleet
from fleet.common.errors import InputError
from fleet.common.progress import Progress, stretch, unwatched
from fleet.models import Installation, User
from fleet.pages.forms import Form
from fleet.storage import jobs
from planning.forecast import results
from planning.forecast.digest import FLEET_READS, parts_under_alert, usual_inputs
from planning.forecast.groups import GroupDemand, group_demand, stock_groups
from planning.forecast.inputs import USUAL_MONTHS, ForecastReader, PartInputs
from planning.forecast.profiles import demand_profile, supply_of_group
from planning.forecast.scoring import scores_of
from planning.forecast.turnaround import last_shop_day
from planning.models.forecasts import FleetForecast, PartForecast
from planning.models.stock import StockPlan

MOST_MONTHS = 60


class ForecastRequest(Form):
    months = forms.IntegerField(min_value=1, max_value=MOST_MONTHS, required=False)

    def clean_months(self) -> int:
        return self.cleaned_data["months"] or USUAL_MONTHS


@dataclass(frozen=True)
class MadeForecast:
    """One that is worked out, and not yet stored."""

    as_of: date
    versions: dict[str, str]
    summary: results.ForecastSummary
    parts: list[PartForecast]
    lessons: list[Lesson]
    inputs: list[PartInputs]


def _part_forecasts(
    demands: list[GroupDemand], outlooks: list[DemandOutlook], months: int
) -> tuple[list[PartForecast], list[results.UnforecastPart]]:
    """The P/N that is bought for a group keeps the group's profile."""
    today = outlooks[-1]
    members = [(place, row) for place, demand in enumerate(demands) for row in demand.rows]
    shares = results.share_of(today, [place for place, _ in members], [row.share for _, row in members])
    by_month = results.monthly_rows(shares, [results.as_of_part(row.inputs) for _, row in members], months)
    alerts = parts_under_alert()
    shop_day = last_shop_day()
    found = []
    without = []
    for index, (place, (part, share)) in enumerate(members):
        demand = demands[place]
        if reason := results.why_no_forecast(demand.whole, today.expected[place].sum()):
            without.append(results.UnforecastPart(part=part["number"], reason=reason))
            continue
        result = results.part_result(part, shares, index, by_month[index])
        if share:
            is_under_alert = not alerts.isdisjoint(demand.group.latest)
            result["warnings"] += results.rate_warnings(today, place, is_under_alert=is_under_alert)
        row = PartForecast(part_id=part["part_id"], expected=result["expected"], result=result, profile={})
        if part["part_id"] == demand.group.lead.pk:
            row.profile = demand_profile(demand.whole, supply_of_group(demand, shop_day), outlooks, place)
        found.append(row)
    return found, without


def make_forecast(months: int, progress: Progress = unwatched) -> MadeForecast:
    versions = Versions.settled(FLEET_READS).of(FLEET_READS)
    reader = ForecastReader(months)
    as_of = reader.records.coverage.as_of
    parts = (usual_inputs if reader.horizon == USUAL_MONTHS else reader.fleet)(stretch(progress, 0, 0.9))
    progress(0.9, "Forecasting")
    by_id = {part["part_id"]: part for part in parts}
    demands = []
    unrecorded = []
    for group in stock_groups():
        if demand := group_demand(group, by_id):
            demands.append(demand)
        else:
            unrecorded += [
                results.UnforecastPart(part=one.number, reason="It has no records.") for one in group.members
            ]
    wholes = [demand.whole for demand in demands]
    outlooks, lessons = forecast_fleet([whole["evidence"] for whole in wholes]) if demands else ([], [])
    rows, without = _part_forecasts(demands, outlooks, months) if demands else ([], [])
    summary = results.fleet_summary(wholes, outlooks, [row.result for row in rows], without + unrecorded, as_of)
    summary["warnings"] += reader.plan_warnings()
    return MadeForecast(as_of, versions, summary, rows, lessons, [row.inputs for one in demands for row in one.rows])


def kept_forecasts() -> QuerySet[FleetForecast]:
    """The newest first."""
    return FleetForecast.objects.filter(status=FleetForecast.Status.FINISHED).defer("lessons").order_by("-id")


def reads_of(result: FleetForecast | StockPlan) -> Reads:
    return FLEET_READS if result.status == result.Status.FINISHED else ()


def current_forecast(months: int | None = None) -> FleetForecast | None:
    """Return a forecast that is up to date: of so many months, or of any length."""
    kept = kept_forecasts().filter(months=months) if months else kept_forecasts()
    versions = Versions()
    current = (pk for pk, own in kept.values_list("pk", "versions") if not versions.changes(own, FLEET_READS))
    return kept.filter(pk=next(current, 0)).first()


def work(job: FleetForecast, progress: Progress) -> Callable[[], None]:
    return storing(job, make_forecast(job.months, progress))


def storing(job: FleetForecast, made: MadeForecast) -> Callable[[], None]:
    """Scores the forecasts that were kept. Returns the step that stores those scores and this forecast."""
    scores = scores_of(kept_forecasts().defer("summary"), made.inputs, made.as_of)
    job.as_of = made.as_of
    job.versions = made.versions
    job.summary = jsonable(made.summary)
    job.lessons = pack({"lessons": made.lessons})

    def store() -> None:
        job.status = FleetForecast.Status.FINISHED
        job.progress = 1
        job.finished_at = timezone.now()
        job.save()
        for row in made.parts:
            row.forecast = job
        PartForecast.objects.bulk_create(made.parts, batch_size=200)
        for pk, score in scores.items():
            FleetForecast.objects.filter(pk=pk).update(score=score)
        earlier = FleetForecast.objects.filter(pk__lt=job.pk, months=job.months).exclude(
            status__in=FleetForecast.ACTIVE
        )
        earlier.filter(as_of__year=made.as_of.year, as_of__month=made.as_of.month).delete()
        earlier.filter(as_of=None).delete()

    return store


def start(months: int, user: User | None, *, wait: bool = False) -> FleetForecast:
    """In a worker, or with `wait` in this process. One that is up to date, or under way, is returned instead."""
    if current := current_forecast(months):
        return current
    under_way = jobs.under_way_or_just_failed(FleetForecast.objects.filter(months=months))
    return jobs.queue_once(FleetForecast(months=months, created_by=user), among=under_way, wait=wait)


def refresh_nightly(sender: Any, wait: bool, **kwargs: Any) -> None:
    """So that every month has a forecast to keep."""
    if Installation.objects.exists():
        start(USUAL_MONTHS, None, wait=wait)


def whole_result(forecast: FleetForecast) -> dict[str, Any]:
    """As the API and the command give it. The parts with most removals come first."""
    parts = forecast.parts.order_by("-expected", "pk").values_list("result", flat=True)
    return {"id": forecast.pk, "as_of": jsonable(forecast.as_of), **forecast.summary, "parts": list(parts)}


def finished_forecast() -> FleetForecast:
    """Return one that is up to date, made in this process if there is none."""
    forecast = current_forecast() or start(USUAL_MONTHS, None, wait=True)
    if forecast.lessons is None:
        raise InputError(forecast.error or f"The fleet's forecast is {forecast.status}.")
    return forecast


def fleet_lessons(forecast: FleetForecast | None = None) -> list[Lesson]:
    """Return what one part's forecast needs of all the others, to come out as it does in the fleet's."""
    return unpack(bytes((forecast or finished_forecast()).lessons or b""))["lessons"]
