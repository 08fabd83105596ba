"""Repeat defects, and engineers' decisions on them."""

from django.conf import settings
from django.db import models
from django.urls import reverse

from fleet.models import Aircraft
from fleet.models.fields import OrderedJSON


class Repeat(models.Model):
    """Worked out from the defects and the decisions. Its id is that of its first defect."""

    class Status(models.TextChoices):
        OPEN = "open", "To review"
        CONFIRMED = "confirmed"
        DISMISSED = "dismissed"

    id = models.BigIntegerField(primary_key=True)
    aircraft = models.ForeignKey(Aircraft, models.CASCADE, related_name="+")
    status = models.CharField(max_length=10, choices=Status)
    ata_chapter = models.CharField(
        "ATA chapter", max_length=2, blank=True, help_text="The commonest among its defects."
    )
    text = models.TextField(help_text="Of its first defect.")
    count = models.PositiveIntegerField()
    first_on = models.DateField()
    last_on = models.DateField(db_index=True)
    defect_ids = OrderedJSON()
    references = OrderedJSON(help_text="Of its defects. One that has none is given as #id.")

    def __str__(self) -> str:
        return f"Repeat defect on {self.aircraft}"

    def get_absolute_url(self) -> str:
        return reverse("repeat-detail", args=[self.pk])


class RepeatDecision(models.Model):
    """It names defects and not a repeat, since repeats are worked out afresh."""

    class Verdict(models.TextChoices):
        CONFIRM = "confirm", "Confirmed"
        DISMISS = "dismiss", "Dismissed"
        SPLIT = "split", "Split"

    aircraft = models.ForeignKey(Aircraft, models.PROTECT, related_name="+")
    verdict = models.CharField(max_length=10, choices=Verdict)
    defect_ids = OrderedJSON()
    apart_ids = OrderedJSON(default=list, help_text="Those that a split took out.")
    note = models.TextField(blank=True)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    at = models.DateTimeField()
    withdrawn_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    withdrawn_at = models.DateTimeField(null=True)
    updated_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.get_verdict_display()} on {self.aircraft}"
