from django.db import models

from fleet.models import Aircraft, Part


class AircraftShare(models.Model):
    """One part's unscheduled removals from one aircraft in a year. Worked out by analytics.aircraft.digest."""

    part = models.ForeignKey(Part, models.CASCADE, related_name="+")
    aircraft = models.ForeignKey(Aircraft, models.CASCADE, related_name="+")
    # The fleet's as-of date when this was worked out.
    as_of = models.DateField(db_index=True)
    unscheduled = models.PositiveIntegerField()
    expected = models.FloatField(help_text="At the part's rate in the whole fleet, for this aircraft's time on wing.")

    def __str__(self) -> str:
        return f"{self.part} on {self.aircraft}"
