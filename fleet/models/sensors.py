from django.db import models

from fleet.models.base import Record
from fleet.models.parts import Component


class ReadingChunk(Record):
    """Readings of one channel of one component, packed. Chunks are only ever added: see fleet.records.sensors."""

    class Axis(models.TextChoices):
        AGE = "age", "Age since new, in the part's life unit"
        TIME = "time", "Seconds since 1970, UTC"

    component = models.ForeignKey(Component, models.PROTECT, related_name="reading_chunks")
    channel = models.CharField(max_length=60)
    unit = models.CharField(max_length=20, blank=True)
    axis = models.CharField(max_length=4, choices=Axis)
    first = models.FloatField()
    last = models.FloatField()
    count = models.PositiveIntegerField()
    # Little-endian float64: `count` positions on the axis, then `count` values.
    packed = models.BinaryField()

    class Meta:
        verbose_name = "sensor reading"

    def __str__(self) -> str:
        return f"{self.channel} of {self.component}"

    def get_absolute_url(self) -> str:
        return self.component.get_absolute_url()

    def parts_affected(self) -> models.Q:
        return self.component.parts_affected()
