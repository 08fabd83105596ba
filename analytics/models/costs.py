from django.conf import settings
from django.core.validators import MaxValueValidator
from django.db import models

from fleet.models.base import amount, validate_amount

# As a part has them too.
COST_FIELDS = (
    "replacement_cost",
    "failure_extra_cost",
    "delay_cost_per_hour",
    "delay_probability",
    "mean_delay_minutes",
)


class DefaultCosts(models.Model):
    """What stands in for the costs that a part lacks. A change adds a row, so each chapter's newest is in force."""

    ata_chapter = models.CharField("ATA chapter", max_length=12, blank=True, help_text="Blank for the whole fleet.")
    replacement_cost = amount("replacement cost", "Of one planned replacement.")
    failure_extra_cost = amount("other cost of a failure", "Beyond the replacement and any delay priced by the hour.")
    delay_cost_per_hour = amount("cost of an hour's delay")
    delay_probability = models.FloatField(
        "chance that a failure delays a flight",
        null=True,
        blank=True,
        validators=[validate_amount, MaxValueValidator(1)],
        help_text="From 0 to 1. A part's logged delays come first.",
    )
    mean_delay_minutes = amount("mean delay (minutes)", "A part's logged delays come first.")
    changed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    changed_at = models.DateTimeField()

    class Meta:
        verbose_name_plural = "default costs"

    def __str__(self) -> str:
        return f"ATA {self.ata_chapter}" if self.ata_chapter else "the fleet"

    @property
    def figures(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in COST_FIELDS}

    @classmethod
    def in_force(cls) -> dict[str, "DefaultCosts"]:
        """By chapter, without those that have been emptied."""
        newest = cls.objects.values("ata_chapter").annotate(last=models.Max("id")).values("last")
        found = cls.objects.filter(pk__in=newest).select_related("changed_by").order_by("ata_chapter")
        return {row.ata_chapter: row for row in found if set(row.figures.values()) != {None}}
