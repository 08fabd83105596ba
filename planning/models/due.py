from django.conf import settings
from django.db import models
from django.dispatch import Signal
from django.utils import timezone

from fleet.models import Aircraft, Installation, LifeUnit, Part
from fleet.models.base import LONG_AGO, is_long_ago
from planning.models.recommendations import Recommendation

# Sent with `part_ids`, inside the transaction that stores those parts' items.
due_items_stored = Signal()


class DueItem(models.Model):
    """The first thing that falls due on an installed unit. Worked out by planning.due.items."""

    class Cause(models.TextChoices):
        LIMIT = "mandatory-limit", "Mandatory limit"
        INTERVAL = "interval"
        CONDITION = "condition"
        SCHEDULE = "schedule", "Repair schedule"

    installation = models.OneToOneField(Installation, models.CASCADE, primary_key=True, related_name="due")
    part = models.ForeignKey(Part, models.CASCADE, related_name="+")
    aircraft = models.ForeignKey(Aircraft, models.CASCADE, null=True, related_name="+")
    due_on = models.DateField(null=True, db_index=True, help_text="Null where it cannot be worked out; `why` says why.")
    earliest_on = models.DateField(
        null=True, help_text="The earliest plausible date. An item is listed in any period that reaches this."
    )
    unsettled = models.BooleanField(
        default=False, help_text="A mandatory limit needs an answer, so the item is listed whatever the period."
    )
    watched = models.BooleanField(
        default=False,
        db_default=False,
        help_text="It has no date because its policy gives none yet. Nothing is missing.",
    )
    presumed_removed = models.BooleanField(
        default=False, db_default=False, help_text="It has probably come off, with no removal logged."
    )
    left = models.FloatField(null=True, help_text="Usage left on the day `as_of`. Negative once it is overrun.")
    unit = models.CharField(max_length=6)
    as_of = models.DateField(null=True)
    cause = models.CharField(max_length=16, choices=Cause)
    action = models.CharField(max_length=8, default="replace")
    why = models.TextField()
    recommendation = models.ForeignKey(Recommendation, models.CASCADE, null=True, related_name="+")

    def __str__(self) -> str:
        return f"{self.action.capitalize()} {self.installation}"

    @property
    def passed(self) -> bool:
        return self.due_on is not None and self.due_on < timezone.localdate()

    @property
    def beyond_the_records(self) -> bool:
        """It had life left when the records stopped, long ago. Whether it flew on and fell due is unknown."""
        if self.cause == self.Cause.LIMIT and self.unit == LifeUnit.DAYS:
            return False  # the calendar needs no records
        return self.passed and bool(self.left and self.left > 0 and self.as_of and is_long_ago(self.as_of))

    @property
    def overdue(self) -> bool:
        """Only a mandatory limit makes a unit overdue that is probably no longer there."""
        is_probably_gone = self.presumed_removed and self.cause != self.Cause.LIMIT
        return self.passed and not self.beyond_the_records and not is_probably_gone

    @staticmethod
    def where_probably_gone() -> models.Q:
        return models.Q(presumed_removed=True) & ~models.Q(cause=DueItem.Cause.LIMIT)

    @staticmethod
    def where_beyond_the_records() -> models.Q:
        today = timezone.localdate()
        by_calendar = models.Q(cause=DueItem.Cause.LIMIT, unit=LifeUnit.DAYS)
        return models.Q(due_on__lt=today, left__gt=0, as_of__lt=today - LONG_AGO) & ~by_calendar


class DueStamp(models.Model):
    """When a due item last said something new. It outlives the item's row, which is replaced at each working out."""

    installation = models.OneToOneField(Installation, models.CASCADE, primary_key=True, related_name="due_stamp")
    fingerprint = models.CharField(max_length=32)
    updated_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Stamp of {self.installation}"


class CalendarKey(models.Model):
    """Calendar programs cannot sign in, so a user's feed has a secret address. Only its hash is kept."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="+")
    digest = models.CharField(max_length=64, unique=True)

    def __str__(self) -> str:
        return f"Calendar of {self.user}"
