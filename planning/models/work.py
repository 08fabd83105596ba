"""Work plans, and what planners set for them. See planning.work and planning.checks."""

from typing import TypedDict

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from analytics.models.digests import DerivedResult
from fleet.models import HangarCheck, Job, LifeUnit
from fleet.models.base import amount
from fleet.models.fields import OrderedJSON


def percent_change(label: str, help_text: str) -> "models.FloatField[float | None, float | None]":
    limits = [MinValueValidator(-90), MaxValueValidator(200)]
    return models.FloatField(label, null=True, blank=True, validators=limits, help_text=help_text)


class PlanSettings(models.Model):
    """One aircraft type's pattern of checks. The row with no type is the fleet's, and also has the costs."""

    aircraft_type = models.CharField(max_length=60, blank=True, unique=True, help_text="Blank for the whole fleet.")
    check_every = amount("a check every", "It stands in wherever no check is stated. Blank for no pattern.")
    check_unit = models.CharField("counted in", max_length=6, choices=LifeUnit, default=LifeUnit.HOURS)
    check_man_hours = amount("man-hours of such a check", "Blank for no limit.")
    labour_rate = amount("cost of a man-hour", "It prices the tasks that have no cost of their own.")
    visit_cost = amount("cost of an extra visit", "Of grounding an aircraft between its checks, without the work.")
    price_change = percent_change(
        "change in prices (%)", "The budget adds it to the recorded costs of parts and tasks."
    )
    updated_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    updated_at = models.DateTimeField()

    class Meta:
        verbose_name_plural = "plan settings"

    def __str__(self) -> str:
        return self.aircraft_type or "The whole fleet"


class WorkPlan(Job, DerivedResult):
    """It keeps the names and dates that it was made with, so it reads the same after the records change."""

    months = models.PositiveSmallIntegerField()
    afresh = models.BooleanField(default=False, help_text="It takes no account of the plan before, but keeps the pins.")
    starts_on = models.DateField(null=True)
    # See planning.work.stored.WorkSummary.
    summary = OrderedJSON(null=True)

    def __str__(self) -> str:
        return f"Work plan {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("workplan-detail", args=[self.pk])

    @property
    def is_superseded(self) -> bool:
        return finished_plans().filter(pk__gt=self.pk).exists()


def finished_plans() -> models.QuerySet[WorkPlan]:
    """The newest first."""
    return WorkPlan.objects.filter(status=WorkPlan.Status.FINISHED).order_by("-id")


class StoredCheck(TypedDict):
    reference: str
    starts_on: str
    # See planning.work.calendar.
    source: str
    check_id: int | None
    # What it has, or None for no limit; and what its work takes.
    man_hours: float | None
    load: float
    count: int
    # Of its items. They count for nothing in the load.
    without_man_hours: int


class AircraftPlan(models.Model):
    """One aircraft's share of a plan. planning.work.stored has the types of the lists after `checks`."""

    plan = models.ForeignKey(WorkPlan, models.CASCADE, related_name="fleet")
    # It is no relation, since merging two aircraft must not rewrite a plan. Zero stands for units with no aircraft.
    aircraft_id = models.BigIntegerField()
    registration = models.CharField(max_length=40)
    checks = OrderedJSON()
    items = OrderedJSON()
    unplaced = OrderedJSON()
    moved = OrderedJSON()

    class Meta:
        constraints = [models.UniqueConstraint("plan", "aircraft_id", name="one_plan_for_an_aircraft")]

    def __str__(self) -> str:
        return f"{self.plan}: {self.registration}"


class Pin(models.Model):
    """A planner's decision that one check is to do an item next. It lapses when that work is logged."""

    hangar_check = models.ForeignKey(HangarCheck, models.CASCADE, related_name="+")
    item = models.CharField(max_length=60, help_text="Its key among the aircraft's items.")
    since = models.DateField(null=True, help_text="When the item had last been done.")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.item} in {self.hangar_check}"
