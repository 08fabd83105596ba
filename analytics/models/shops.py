"""What is worked out for each part about its shops, its modifications and its warranties."""

from urllib.parse import urlencode

from django.db import models
from django.urls import reverse

from fleet.models import Part, Removal, Warranty
from fleet.models.fields import OrderedJSON


class ShopTally(models.Model):
    """One shop's work on one part, as sums that add up over parts."""

    part = models.ForeignKey(Part, models.CASCADE, related_name="+")
    shop = models.CharField(max_length=100)
    visits = models.PositiveIntegerField()
    findings = models.PositiveIntegerField()
    nff = models.PositiveIntegerField()
    # At the rate that all shops together have on this part.
    expected_nff = models.FloatField()
    cost = models.FloatField()
    costed = models.PositiveIntegerField()
    # Rows of (days, whether the unit has come back, how many such visits).
    turnarounds = OrderedJSON()
    lives = models.PositiveIntegerField()
    failures = models.PositiveIntegerField()
    median_life = models.FloatField(null=True)
    unit = models.CharField(max_length=6)
    # The fields of an analytics.methods.life.contrast.Contrast.
    contrast = OrderedJSON()

    def __str__(self) -> str:
        return f"{self.shop} on {self.part}"


class ModificationResult(models.Model):
    class Verdict(models.TextChoices):
        WORKED = "worked", "It worked"
        WORSE = "worse", "It made things worse"
        NOT_SHOWN = "not_shown", "No difference shown"
        UNKNOWN = "unknown", "Cannot be judged yet"

    part = models.ForeignKey(Part, models.CASCADE, related_name="+")
    reference = models.CharField(max_length=60)
    units = models.PositiveIntegerField(help_text="That carry it.")
    flying = models.PositiveIntegerField(help_text="Of the part's units.")
    flying_modified = models.PositiveIntegerField()
    first_on = models.DateField(null=True)
    verdict = models.CharField(max_length=10, choices=Verdict)
    headline = models.TextField()
    failure_ratio = models.FloatField(null=True, help_text="Of modified units to others of the same age.")
    failure_ratio_bounds = OrderedJSON()
    detail = OrderedJSON(help_text="Its spread by month, and the survival of units with it and without.")

    def __str__(self) -> str:
        return f"{self.reference} on {self.part}"

    def get_absolute_url(self) -> str:
        # Rows are replaced at each refresh, so the address rests on names.
        return f"{reverse('modification-result', args=[self.part_id])}?{urlencode({'reference': self.reference})}"

    @property
    def spread(self) -> float | None:
        return self.flying_modified / self.flying if self.flying else None


class WarrantyClaim(models.Model):
    """An unscheduled removal that a warranty covers, or may."""

    part = models.ForeignKey(Part, models.CASCADE, related_name="+")
    removal = models.OneToOneField(Removal, models.CASCADE, primary_key=True, related_name="+")
    warranty = models.ForeignKey(Warranty, models.CASCADE, related_name="+")
    supplier = models.CharField(max_length=100, blank=True)
    serial = models.CharField(max_length=60)
    registration = models.CharField(max_length=40, blank=True)
    removed_on = models.DateField(db_index=True)
    finding = models.CharField(max_length=10, blank=True)
    # What had been used of the cover.
    months = models.FloatField(null=True)
    hours = models.FloatField(null=True)
    cycles = models.FloatField(null=True)
    cost = models.FloatField(null=True, help_text="Of the repair that followed.")
    to_check = models.TextField(blank=True, help_text="What the records leave unproven.")

    def __str__(self) -> str:
        return f"Claim on {self.part} S/N {self.serial}"

    def get_absolute_url(self) -> str:
        return reverse("removal-detail", args=[self.pk])
