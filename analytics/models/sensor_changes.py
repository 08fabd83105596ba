from django.db import models

from fleet.models import Component, Record
from fleet.models.base import amount


class SensorChange(Record):
    """A sensor on a unit was replaced or recalibrated, so that a step in its readings there is not wear."""

    class Kind(models.TextChoices):
        REPLACED = "replaced"
        RECALIBRATED = "recalibrated"

    component = models.ForeignKey(Component, models.PROTECT, related_name="sensor_changes")
    channel = models.CharField(max_length=60)
    kind = models.CharField("the sensor was", max_length=12, choices=Kind, default=Kind.REPLACED)
    changed_on = models.DateField("date", null=True, blank=True)
    age = amount("unit's age since new", "In the part's life unit. Needed only where the date does not give it.")
    note = models.TextField(blank=True, max_length=2000)

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="sensor_change_is_placed", condition=~models.Q(changed_on=None) | ~models.Q(age=None)
            )
        ]

    def __str__(self) -> str:
        return f"{self.channel} sensor of {self.component} {self.kind}"

    def get_absolute_url(self) -> str:
        return self.component.get_absolute_url()

    def parts_affected(self) -> models.Q:
        return self.component.parts_affected()
