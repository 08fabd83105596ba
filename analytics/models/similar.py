from django.db import models

from fleet.models import Part


class LifeStatistics(models.Model):
    """What a part's lives tell similar parts. It can always be worked out again; see analytics.life.similar."""

    part = models.OneToOneField(Part, models.CASCADE, primary_key=True, related_name="life_statistics")
    unit = models.CharField(max_length=6)
    statistics = models.BinaryField(help_text="Packed floats. Empty if no life of the part is known.")
    # Only release 0.2.0 filled this in.
    read_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Life statistics of part {self.part_id}"
