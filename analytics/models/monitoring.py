from django.conf import settings
from django.db import models
from django.dispatch import Signal
from django.urls import reverse

from analytics.models.digests import DerivedResult
from analytics.models.runs import Run
from fleet.common.wording import quantity
from fleet.models import Component, Installation, Job, Part
from fleet.models.fields import OrderedJSON

# Sent with `monitor` and `predictions`, inside the transaction that stores them.
predictions_changed = Signal()


class Monitor(DerivedResult):
    """A run's model, put in service: it follows the part's installed units until it is retired."""

    part = models.ForeignKey(Part, models.PROTECT, related_name="monitors")
    method = models.CharField(max_length=40)
    run = models.ForeignKey(Run, models.PROTECT, related_name="monitors")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField()
    retired_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    retired_at = models.DateTimeField(null=True)
    flagged_at = models.DateTimeField(null=True, help_text="Since when its bounds have not been holding.")
    # The ledger's time when every unit was last read.
    read_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint("part", "method", name="one_model_in_service", condition=models.Q(retired_at=None))
        ]

    def __str__(self) -> str:
        return f"Run {self.run_id} in service"


class Refresh(Job):
    monitor = models.ForeignKey(Monitor, models.CASCADE, related_name="refreshes")
    # Earlier releases could refresh single units. Now every refresh takes all of the part's.
    component_ids = OrderedJSON(null=True)

    def __str__(self) -> str:
        return f"Refresh of {self.monitor}"


class PredictionQuerySet(models.QuerySet["Prediction"]):
    def current(self) -> "PredictionQuerySet":
        """Of units that are still installed."""
        return self.filter(installation__ended=False, installation__voided_at=None)


class Prediction(models.Model):
    """What a model in service says of one installed unit. Lives count from `age`, that of its last reading."""

    monitor = models.ForeignKey(Monitor, models.CASCADE, related_name="predictions")
    component = models.ForeignKey(Component, models.PROTECT, related_name="predictions")
    method = models.CharField(max_length=40)
    installation = models.ForeignKey(Installation, models.PROTECT, related_name="predictions")
    # The life's first stay: a unit that is robbed and refitted is still in the same life.
    life = models.ForeignKey(Installation, models.PROTECT, related_name="+")
    unit = models.CharField(max_length=6)
    age = models.FloatField()
    headline = models.TextField()
    remaining_life = models.FloatField()
    lower = models.FloatField()
    upper = models.FloatField()
    cap = models.FloatField(null=True, help_text="A life this long means at least this long.")
    critical = models.BooleanField(null=True)
    critical_chance = models.FloatField(null=True)
    hazard = models.FloatField(null=True, help_text="Failures for each unit of life.")
    hazard_limit = models.FloatField(null=True)
    doubt = models.TextField(blank=True, help_text="Why the figures are not to be relied on, if they are not.")
    detail = OrderedJSON(default=dict)
    # The ledger's time when the readings were read.
    read_at = models.DateTimeField()
    updated_at = models.DateTimeField(db_index=True)

    objects = PredictionQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint("component", "method", name="one_prediction_per_unit")]

    def __str__(self) -> str:
        return f"{self.component}: {self.headline}"

    def get_absolute_url(self) -> str:
        return reverse("prediction-detail", args=[self.pk])

    @property
    def limit_note(self) -> str:
        limit = self.component.part.mandatory_limit
        if self.component.part.limits.exists():
            return "Whatever its condition, it must come off by its mandatory limits, which the unit's page shows."
        if limit is None or self.age + self.upper <= limit:
            return ""
        return f"Whatever its condition, it must come off by the mandatory limit of {quantity(limit, self.unit)}."


class TrackRecord(models.Model):
    """What a model in service has predicted over one life, and how that has turned out."""

    monitor = models.ForeignKey(Monitor, models.CASCADE, related_name="track_records")
    component = models.ForeignKey(Component, models.PROTECT, related_name="+")
    # The life's first installation.
    life = models.ForeignKey(Installation, models.PROTECT, related_name="+")
    predictions = OrderedJSON(default=list, help_text="Each is an age, the life left then, and its two bounds.")
    cap = models.FloatField(null=True)
    ending = models.CharField(max_length=20)
    end_age = models.FloatField(help_text="Of a unit that is still installed, its present age.")
    tested = models.FloatField(help_text="The share of the predictions that has been put to the test.")
    missed = models.FloatField(help_text="The share whose bounds have missed.")

    class Meta:
        constraints = [models.UniqueConstraint("monitor", "life", name="one_track_record_per_life")]

    def __str__(self) -> str:
        return f"Track record of {self.monitor} on {self.component}"
