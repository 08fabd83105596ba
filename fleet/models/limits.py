from django.db import models

from fleet.common.wording import quantity
from fleet.models.base import LIVE, Sourced, keys_index, one_record_for_a_key, validate_amount
from fleet.models.parts import Part


class Limit(Sourced):
    """An age that no unit of a part may pass. A part may have many, and whichever comes first governs."""

    class Unit(models.TextChoices):
        HOURS = "hours"
        CYCLES = "cycles"
        DAYS = "days"
        MONTHS = "months"
        YEARS = "years"

    class Action(models.TextChoices):
        REPLACE = "replace"
        SCRAP = "scrap"
        OVERHAUL = "overhaul"
        INSPECT = "inspect"

    part = models.ForeignKey(Part, models.PROTECT, related_name="limits")
    limit = models.FloatField(validators=[validate_amount])
    unit = models.CharField(max_length=6, choices=Unit, help_text="Days, months and years run on the shelf too.")
    counts_from = models.CharField(
        max_length=12, choices=Part.LifeStarts, help_text="Until its first overhaul, a unit counts from new."
    )
    action = models.CharField(max_length=8, choices=Action, default=Action.REPLACE)
    reference = models.CharField(max_length=200, blank=True, help_text="The document that sets it.")

    import_kind = "limits"

    class Meta:
        verbose_name = "mandatory limit"
        constraints = [
            one_record_for_a_key(),
            models.UniqueConstraint(
                "part", "unit", "counts_from", "action", name="one_limit_of_a_kind", condition=LIVE
            ),
            models.CheckConstraint(name="limit_above_zero", condition=models.Q(limit__gt=0)),
        ]
        indexes = [keys_index()]

    def __str__(self) -> str:
        return f"{self.part}: {self.action} at {quantity(self.limit, self.unit)} since {self.counts_from}"

    def parts_affected(self) -> models.Q:
        return models.Q(pk=self.part_id)
