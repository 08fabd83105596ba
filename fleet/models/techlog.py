"""What the technical log and the operations desk record: defects, and interruptions to flights."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.text import Truncator

from fleet.common.chapters import chapter_of
from fleet.models.aircraft import Aircraft
from fleet.models.base import Sourced, amount, keys_index, not_negative, one_record_for_a_key

LONGEST_TEXT = 10_000
# The standard calendar days to put a deferred defect right, after the day of its report. The MEL item gives those of A.
MEL_DAYS = {"B": 3, "C": 10, "D": 120}
STILL_DEFERRED = models.Q(deferred=True, closed_on=None)


def _chapter() -> "models.CharField[str, str]":
    """Two digits are stored. The length is for what may be typed."""
    return models.CharField("ATA chapter", max_length=60, blank=True, help_text="Such as 32, or 32-41.")


class LogEntry(Sourced):
    ata_chapter: Any

    class Meta:
        abstract = True

    def clean_fields(self, exclude: Collection[str] | None = None) -> None:
        chapter = chapter_of(self.ata_chapter)
        if self.ata_chapter.strip() and not chapter:
            raise ValidationError({"ata_chapter": f"“{self.ata_chapter}” is no ATA chapter. Give one such as 32."})
        self.ata_chapter = chapter
        super().clean_fields(exclude)

    def parts_affected(self) -> models.Q:
        return models.Q(pk__in=[])


class Defect(LogEntry):
    class Reporter(models.TextChoices):
        PILOT = "pilot"
        MAINTENANCE = "maintenance"
        CABIN = "cabin"

    class MelCategory(models.TextChoices):
        A = "A"
        B = "B"
        C = "C"
        D = "D"

    aircraft = models.ForeignKey(Aircraft, models.PROTECT, related_name="defects", db_index=False)
    reported_on = models.DateField(db_index=True)
    source = models.CharField("reported by", max_length=12, choices=Reporter, blank=True)
    text = models.TextField("defect", max_length=LONGEST_TEXT)
    ata_chapter = _chapter()
    action = models.TextField("action taken", max_length=LONGEST_TEXT, blank=True)
    deferred = models.BooleanField(default=False)
    mel_category = models.CharField(
        "MEL category", max_length=1, choices=MelCategory, blank=True, help_text="A category marks it as deferred."
    )
    closed_on = models.DateField(null=True, blank=True, help_text="When a deferred defect was put right.")
    reference = models.CharField(max_length=60, blank=True, help_text="The log page or work order.")

    import_kind = "defects"

    class Meta:
        indexes = [
            keys_index(),
            models.Index(fields=["aircraft", "reported_on"]),
            models.Index(fields=["aircraft", "updated_at"]),
            models.Index(fields=["ata_chapter", "reported_on"]),
            models.Index(fields=["reference"]),
            models.Index(fields=["reported_on"], name="defects_still_deferred", condition=STILL_DEFERRED),
        ]
        constraints = [one_record_for_a_key()]

    def __str__(self) -> str:
        return f"{self.aircraft}: {Truncator(self.text).chars(60)}"

    def clean_fields(self, exclude: Collection[str] | None = None) -> None:
        self.deferred = self.deferred or bool(self.mel_category)
        super().clean_fields(exclude)

    @property
    def is_still_deferred(self) -> bool:
        return self.deferred and not self.closed_on and not self.voided_at

    @property
    def expires_on(self) -> date | None:
        """The last day of an open deferral, if its category gives one."""
        days = MEL_DAYS.get(self.mel_category)
        return self.reported_on + timedelta(days) if days and self.is_still_deferred else None

    @property
    def has_expired(self) -> bool:
        return self.expires_on is not None and self.expires_on < timezone.localdate()


class Interruption(LogEntry):
    """One that had a technical cause."""

    class Kind(models.TextChoices):
        DELAY = "delay"
        CANCELLATION = "cancellation"
        TURNBACK = "turnback", "Turn-back"
        DIVERSION = "diversion"

    aircraft = models.ForeignKey(Aircraft, models.PROTECT, related_name="interruptions", db_index=False)
    occurred_on = models.DateField("date", db_index=True)
    kind = models.CharField(max_length=12, choices=Kind)
    delay_minutes = amount("delay (minutes)")
    ata_chapter = _chapter()
    cause = models.TextField(max_length=LONGEST_TEXT, blank=True)
    reference = models.CharField(
        max_length=60, blank=True, help_text="The flight or report. It tells two on one day apart."
    )

    import_kind = "interruptions"

    class Meta:
        indexes = [keys_index(), models.Index(fields=["aircraft", "occurred_on"])]
        constraints = [one_record_for_a_key(), not_negative("interruption_not_negative", "delay_minutes")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.aircraft} on {self.occurred_on:%d %b %Y}"
