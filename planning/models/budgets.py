"""Budgets, and the scenarios that they may be made for. See planning.budget."""

from django.conf import settings
from django.db import models
from django.urls import reverse

from analytics.models.digests import DerivedResult
from fleet.models import Job
from fleet.models.base import amount
from fleet.models.fields import OrderedJSON
from planning.models.work import percent_change


class Scenario(models.Model):
    """A what-if for the whole fleet. It changes nothing until it is adopted."""

    name = models.CharField(max_length=100, unique=True)
    flying_change = percent_change("change in flying (%)", "Against the hours that are expected now.")
    aircraft_type = models.CharField("of the type", max_length=60, blank=True, help_text="Blank for every type.")
    price_change = percent_change("change in prices (%)", "Against the recorded costs of parts and tasks.")
    labour_rate = amount("cost of a man-hour", "Blank for today's.")
    recommendations = OrderedJSON(default=list, help_text="The ids of open ones that are taken as approved.")
    updated_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    updated_at = models.DateTimeField()
    adopted_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    adopted_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("scenario-edit", args=[self.pk])


class Budget(Job, DerivedResult):
    months = models.PositiveSmallIntegerField()
    scenario = models.ForeignKey(Scenario, models.CASCADE, null=True, related_name="budgets")
    # See planning.budget.results.budget_result.
    result = OrderedJSON(null=True)

    def __str__(self) -> str:
        return f"Budget {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("budget-detail", args=[self.pk])
