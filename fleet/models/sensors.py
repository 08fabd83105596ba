from django.db import models

from fleet.models.aircraft import Aircraft
from fleet.models.base import Record
from fleet.models.parts import Component, Part

BY_POSITION = models.Q(aircraft__isnull=False)


class ReadingChunk(Record):
    """Readings of one channel of one component, packed. Readings are only ever added: see fleet.records.sensors."""

    class Axis(models.TextChoices):
        AGE = "age", "Age since new, in the part's life unit"
        TIME = "time", "Seconds since 1970, UTC"

    # For readings that came by position this is derived, and may be unknown: see fleet.records.reading_owners.
    component = models.ForeignKey(Component, models.PROTECT, null=True, related_name="reading_chunks", db_index=False)
    # Only readings that came by position have these three.
    aircraft = models.ForeignKey(
        Aircraft, models.PROTECT, null=True, blank=True, related_name="reading_chunks", db_index=False
    )
    part = models.ForeignKey(Part, models.PROTECT, null=True, blank=True, related_name="reading_chunks", db_index=False)
    position = models.CharField(max_length=40, blank=True)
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
        # With `last` in them, new readings are compared with the stored ones without reading the whole history.
        indexes = [
            models.Index(fields=["component", "last"], name="readings_of_unit"),
            models.Index(
                fields=["part", "aircraft", "last"], condition=models.Q(part__isnull=False), name="readings_of_position"
            ),
            models.Index(fields=["aircraft"], condition=BY_POSITION, name="readings_of_aircraft"),
        ]

    def __str__(self) -> str:
        return f"{self.channel} of {self.component or f'{self.part} on {self.aircraft} {self.position}'}"

    def get_absolute_url(self) -> str:
        return self._subject().get_absolute_url()

    def parts_affected(self) -> models.Q:
        return self._subject().parts_affected()

    def _subject(self) -> Record:
        subject = self.component or self.part
        assert subject
        return subject
