"""What engineers decided about groups of flaws. See analytics.quality.decisions."""

from django.conf import settings
from django.db import models

from fleet.models import Part


class QualityDecision(models.Model):
    class Action(models.TextChoices):
        ACCEPT = "accept", "Accepted"
        MEND = "mend", "Mended"
        DISMISS = "dismiss", "Dismissed"

    check_name = models.CharField(max_length=20)
    part = models.ForeignKey(Part, models.PROTECT, null=True, related_name="+", help_text="Null for all parts.")
    action = models.CharField(max_length=10, choices=Action)
    count = models.PositiveIntegerField(help_text="Of the records that it covers.")
    reason = models.TextField(max_length=2000)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    # The records that it changed have this time in their history.
    created_at = models.DateTimeField()
    undone_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    undone_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"data-quality decision {self.pk}"


class SettledFlaw(models.Model):
    """Flaws are worked out afresh from the records, so one that is settled is known by what it says."""

    decision = models.ForeignKey(QualityDecision, models.CASCADE, related_name="settled")
    check_name = models.CharField(max_length=20)
    record_type = models.CharField(max_length=20)
    record_id = models.BigIntegerField()
    # If the record is changed so that its problem reads otherwise, it comes back. Blank stands for any problem.
    problem = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["record_id", "check_name"])]

    def __str__(self) -> str:
        return f"{self.check_name} of {self.record_type} {self.record_id}"
