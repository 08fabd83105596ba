"""Makes, keeps and finds forecasts of the whole fleet."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

from django import forms
from django.db.models import Count, Max, QuerySet
from django.utils import timezone

from analytics.common.digests import LAG
from analytics.common.packing import jsonable, pack, unpack
from analytics.history.coverage import fleet_coverage
from analytics.methods.demand.panel import Lesson
from analytics.methods.demand.rolling import forecast_fleet
from fleet.common.progress import Progress, unwatched
from fleet.common.version import __version__
from fleet.models import Aircraft, Installation, Part, User
from fleet.pages.forms import Form
from fleet.records.stays import LARGE_FLEET
from fleet.storage import jobs
from planning.forecast import results
from planning.forecast.flying_plan import stored_plan
from planning.forecast.inputs import ForecastReader, PartInputs
from planning.forecast.scoring import scores_of
from planning.models import Recommendation
from planning.models.forecasts import FleetForecast, PartForecast

USUAL_MONTHS = 12
MOST_MONTHS = 60
# A large fleet is not read again for one part's sake, while its last forecast is as of a day this near.
LESSONS_LAST_DAYS = 15


class ForecastRequest(Form):
    months = forms.IntegerField(min_value=1, max_value=MOST_MONTHS, required=False)

    def clean_months(self) -> int:
        return self.cleaned_data["months"] or USUAL_MONTHS


@dataclass(frozen=True)
class MadeForecast:
    """One that is worked out, and not yet stored."""

    as_of: date
    basis: str
    summary: results.ForecastSummary
    parts: list[PartForecast]
    lessons: list[Lesson]
    inputs: list[PartInputs]


def current_basis() -> str:
    """A digest that changes whenever a forecast made now could differ from the last."""
    stamps = (Max("records_changed_at"), Max("updated_at"), Count("pk"))
    found = [
        *(model.with_voided.aggregate(*stamps) for model in (Part, Aircraft)),
        Recommendation.objects.filter(status=Recommendation.Status.APPROVED).aggregate(Max("updated_at"), Count("pk")),
        stored_plan(),
        __version__,
    ]
    return hashlib.sha256(str(jsonable(found)).encode()).hexdigest()


def make_forecast(months: int, progress: Progress = unwatched) -> MadeForecast:
    # Inferring the coverage can put parts out of date, so it comes first.
    as_of = fleet_coverage().as_of
    basis = current_basis()
    reader = ForecastReader(months)
    parts = reader.fleet(lambda share, step: progress(0.9 * share, step))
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
    return MadeForecast(as_of, basis, summary, rows, lessons, parts)


def kept_forecasts() -> QuerySet[FleetForecast]:
    """The newest first."""
    return FleetForecast.objects.filter(status=FleetForecast.Status.FINISHED).defer("lessons").order_by("-id")


def current_forecast(months: int | None = None) -> FleetForecast | None:
    """One that is up to date: of so many months, or of any length."""
    current = kept_forecasts().filter(basis=current_basis())
    return (current.filter(months=months) if months else current).first()


def work(job: FleetForecast, progress: Progress) -> Callable[[], None]:
    return storing(job, make_forecast(job.months, progress))


def storing(job: FleetForecast, made: MadeForecast) -> Callable[[], None]:
    """Scores the forecasts that were kept. Returns the step that stores those scores and this forecast."""
    scores = scores_of(kept_forecasts().defer("summary"), made.inputs, made.as_of)
    job.as_of = made.as_of
    job.basis = made.basis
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
    if Installation.objects.exists() and not _large_fleet_has_a_recent_one():
        start(USUAL_MONTHS, None, wait=wait)


def _large_fleet_has_a_recent_one() -> bool:
    """Its forecast takes as long as all the rest of the night's work, and a few more days of records hardly move it."""
    coverage = fleet_coverage()
    since = max(coverage.as_of - LAG, coverage.as_of.replace(day=1))
    recent = kept_forecasts().filter(months=USUAL_MONTHS, as_of__range=(since, coverage.as_of))
    return coverage.inference.stays > LARGE_FLEET and recent.exists()


def whole_result(forecast: FleetForecast) -> dict[str, Any]:
    """As the API and the command give it. The parts with most removals come first."""
    parts = forecast.parts.order_by("-expected", "pk").values_list("result", flat=True)
    return {"id": forecast.pk, "as_of": jsonable(forecast.as_of), **forecast.summary, "parts": list(parts)}


@lru_cache(maxsize=1)
def _learn(basis: str) -> list[Lesson]:
    parts = ForecastReader(USUAL_MONTHS).fleet(unwatched)
    return forecast_fleet([part["evidence"] for part in parts])[1] if parts else []


def fleet_lessons() -> list[Lesson]:
    """What one part's forecast needs of all the others, to come out as it does in the fleet's."""
    coverage = fleet_coverage()
    stored = current_forecast()
    if not stored and coverage.inference.stays > LARGE_FLEET:
        latest = kept_forecasts().first()
        if latest and latest.as_of and abs((latest.as_of - coverage.as_of).days) <= LESSONS_LAST_DAYS:
            stored = latest
    return unpack(bytes(stored.lessons))["lessons"] if stored and stored.lessons else _learn(current_basis())
