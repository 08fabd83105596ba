from django.db import models
from django.urls import reverse

from analytics.models.digests import DerivedResult
from fleet.models import Job
from fleet.models.fields import OrderedJSON


class StockPlan(Job, DerivedResult):
    """The spares to own of every part. It keeps all its figures, so it outlasts its forecast. See planning.stock."""

    parameters = OrderedJSON(default=dict)
    # Only release 0.2.0 filled this in.
    basis = models.CharField(max_length=64, blank=True)
    headline = models.TextField(blank=True)
    result = OrderedJSON(null=True)

    def __str__(self) -> str:
        return f"Stock plan {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("stock-detail", args=[self.pk])
