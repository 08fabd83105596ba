"""Forecasts of the whole fleet's removals, and the flying that they allow for. See planning.forecast."""

from django.conf import settings
from django.db import models
from django.urls import reverse

from analytics.models.digests import DerivedResult
from fleet.models import Job, Part
from fleet.models.base import amount
from fleet.models.fields import OrderedJSON


class PlannedFlying(models.Model):
    """One calendar month of the flying plan, for one aircraft type or for one of a pool's operators."""

    fleet = models.CharField(max_length=100, blank=True, help_text="An aircraft type, or with `pool` an operator.")
    pool = models.BooleanField(default=False, help_text="It bears on the parts whose records name no aircraft.")
    month = models.DateField(help_text="Its first day.")
    hours = amount("hours", "Of the whole fleet in that month. Null for each aircraft's usual flying.")
    deliveries = models.PositiveSmallIntegerField(default=0)
    retirements = models.PositiveSmallIntegerField(default=0)
    updated_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    updated_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint("fleet", "pool", "month", name="one_plan_for_a_month")]

    def __str__(self) -> str:
        return f"{self.fleet or 'Aircraft with no type'} in {self.month:%b %Y}"


class FleetForecast(Job, DerivedResult):
    """Of those that are as of one calendar month and are equally long, the last is kept."""

    months = models.PositiveSmallIntegerField(default=12)
    as_of = models.DateField(null=True)
    # Only release 0.2.0 filled this in.
    basis = models.CharField(max_length=64, blank=True)
    # See planning.forecast.results.ForecastSummary and planning.forecast.scoring.ForecastScore.
    summary = OrderedJSON(null=True)
    score = OrderedJSON(null=True)
    # What the fleet taught, so that one part can be forecast alone. See analytics.common.packing.
    lessons = models.BinaryField(null=True)
    # The same for one part's spares, once any has been asked for. See planning.stock.service.usual_margins.
    stock_margins = OrderedJSON(null=True)

    class Meta:
        db_table = "planning_forecast"

    def __str__(self) -> str:
        return f"Forecast as of {self.as_of}"

    def get_absolute_url(self) -> str:
        return reverse("forecast-detail", args=[self.pk])


class PartForecast(models.Model):
    forecast = models.ForeignKey(FleetForecast, models.CASCADE, related_name="parts")
    part = models.ForeignKey(Part, models.CASCADE, related_name="+")
    expected = models.FloatField()
    # See planning.forecast.results.PartResult and planning.forecast.profiles.DemandProfile. The profile is empty for
    # a P/N that is stocked as another.
    result = OrderedJSON()
    profile = OrderedJSON()

    class Meta:
        constraints = [models.UniqueConstraint("forecast", "part", name="one_forecast_for_a_part")]

    def __str__(self) -> str:
        return f"{self.forecast}: {self.part}"


class ForecastEvidence(models.Model):
    """What the forecast needs of one part. Worked out by planning.forecast.digest."""

    part = models.OneToOneField(Part, models.CASCADE, primary_key=True, related_name="+")
    # Its planning.forecast.inputs.PartInputs. See analytics.common.packing.
    packed = models.BinaryField()

    def __str__(self) -> str:
        return f"Evidence for the forecast of part {self.part_id}"
