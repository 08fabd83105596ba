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
from analytics.methods.demand.rolling import forecast_fleet
from fleet.common.errors import InputError
from fleet.common.progress import Progress, stretch, unwatched
from fleet.models import Installation, Part, User
from fleet.pages.forms import Form
from fleet.storage import jobs
from planning.forecast import results
from planning.forecast.digest import FLEET_READS, usual_inputs
from planning.forecast.inputs import USUAL_MONTHS, ForecastReader, PartInputs
from planning.forecast.scoring import scores_of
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


def make_forecast(months: int, progress: Progress = unwatched) -> MadeForecast:
    versions = Versions.settled(FLEET_READS).of(FLEET_READS)
    reader = ForecastReader(months)
    as_of = reader.records.coverage.as_of
    parts = (usual_inputs if reader.horizon == USUAL_MONTHS else reader.fleet)(stretch(progress, 0, 0.9))
    progress(0.9, "Forecasting")
    outlooks, lessons = forecast_fleet([part["evidence"] for part in parts]) if parts else ([], [])
    by_month = results.monthly_rows(outlooks[-1], list(map(results.as_of_part, parts)), months) if parts else []
    found = []
    rows = []
    without = []
    for row, (part, own_months) in enumerate(zip(parts, by_month, strict=True)):
        if reason := results.why_no_forecast(part, outlooks[-1].expected[row].sum()):
            without.append(results.UnforecastPart(part=part["number"], reason=reason))
            continue
        result = results.part_result(part, outlooks[-1], row, own_months)
        profile = results.demand_profile(part, outlooks[-1], row, USUAL_MONTHS)
        found.append(result)
        rows.append(PartForecast(part_id=part["part_id"], expected=result["expected"], result=result, profile=profile))
    unrecorded = Part.objects.order_by("number").values_list("pk", "number")
    read = {part["part_id"] for part in parts}
    without += [
        results.UnforecastPart(part=name, reason="It has no records.") for pk, name in unrecorded if pk not in read
    ]
    summary = results.fleet_summary(parts, outlooks, found, without, as_of)
    summary["warnings"] += reader.plan_warnings()
    return MadeForecast(as_of, versions, summary, rows, lessons, parts)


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


def fleet_lessons() -> list[Lesson]:
    """Return what one part's forecast needs of all the others, to come out as it does in the fleet's."""
    forecast = current_forecast() or start(USUAL_MONTHS, None, wait=True)
    if forecast.lessons is None:
        raise InputError(forecast.error or f"The fleet's forecast is {forecast.status}.")
    return unpack(bytes(forecast.lessons))["lessons"]
