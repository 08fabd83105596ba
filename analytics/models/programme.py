"""The reliability programme's settings, stored figures, alerts and reports."""

from typing import Any, ClassVar

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone

from analytics.models.digests import kept_versions
from fleet.common.wiring import Deferred
from fleet.models import Job, LifeUnit, Part
from fleet.models.base import validate_amount
from fleet.models.fields import OrderedJSON


def between(low: float, high: float) -> list[Any]:
    return [MinValueValidator(low), MaxValueValidator(high)]


# Sent with `wait` each night, so that the apps above can refresh their own results.
nightly_refresh = Signal()


class ProgrammeRules(models.Model):
    """The office's settings. A change adds a row, so the newest is in force and the others are its history."""

    EDITABLE = (
        *("alert_method", "alert_k", "alert_factor", "baseline_months"),
        *("rogue_removals", "rogue_months", "short_stay_percent"),
        *("delay_over_minutes", "repeat_count", "repeat_flights", "repeat_days"),
    )

    class Method(models.TextChoices):
        DEVIATIONS = "deviations", "Mean of the monthly rates, plus k standard deviations"
        FACTOR = "factor", "A factor times the mean of the three-month rates"
        TYPED = "typed", "Typed levels only"

    alert_method = models.CharField(
        "alert levels",
        max_length=10,
        choices=Method,
        default=Method.DEVIATIONS,
        help_text="A level that is typed for one rate takes the place of the calculated one.",
    )
    alert_factor = models.FloatField(default=1.3, validators=between(1, 5), help_text="Times the baseline's mean.")
    alert_k = models.FloatField(
        "alert k", default=2, validators=between(1, 5), help_text="Standard deviations above the baseline's mean."
    )
    baseline_months = models.PositiveSmallIntegerField(
        default=24, validators=between(6, 60), help_text="For alert levels, and for comparing aircraft positions."
    )
    rogue_removals = models.PositiveSmallIntegerField(
        default=3,
        validators=between(2, 20),
        help_text="This many NFF removals or short installations make a unit a rogue.",
    )
    rogue_months = models.PositiveSmallIntegerField(
        default=12, validators=between(1, 120), help_text="Within this many months."
    )
    short_stay_percent = models.FloatField(
        "short installation (% of MTBUR)",
        default=15,
        validators=between(0, 100),
        help_text="An installation is short if it ends unscheduled before this share of the part's MTBUR.",
    )
    delay_over_minutes = models.PositiveSmallIntegerField(
        "a delay counts if over (minutes)", default=15, validators=between(0, 240)
    )
    repeat_count = models.PositiveSmallIntegerField(
        default=3, validators=between(2, 10), help_text="This many reports of the same trouble make a repeat defect."
    )
    repeat_flights = models.PositiveSmallIntegerField(
        default=15, validators=between(1, 200), help_text="Within this many flights."
    )
    repeat_days = models.PositiveSmallIntegerField(
        default=10, validators=between(1, 90), help_text="Or within this many days, where the flights are unknown."
    )
    changed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    changed_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return "Programme settings"

    @classmethod
    def in_force(cls) -> "ProgrammeRules":
        return cls.objects.select_related("changed_by").order_by("-id").first() or cls()


class ProgrammeRefresh(Job):
    """Brings the stored figures up to date. The newest one that has `read_at` describes them."""

    # It returns the monthly sums of the defects and interruptions. apps.py sets it.
    sum_log: ClassVar[Deferred]

    read_at = models.DateTimeField(null=True, db_index=True)
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    # The same for defects and interruptions, whose records may cover other months than the removals'.
    log_first_day = models.DateField(null=True)
    log_last_day = models.DateField(null=True)
    parts_read = models.PositiveIntegerField(default=0)
    versions = kept_versions()
    # Only release 0.2.0 filled these in.
    with_digests = models.BooleanField(default=False)
    version = models.CharField(max_length=40, blank=True)

    def __str__(self) -> str:
        return f"Programme refresh {self.pk}"


class Level(models.TextChoices):
    PART = "part"
    FAMILY = "family"
    ATA = "ata_chapter", "ATA chapter"
    TYPE = "aircraft_type", "Aircraft type"
    OPERATOR = "operator"
    AIRCRAFT = "aircraft"
    FLEET = "fleet"


class Measure(models.TextChoices):
    """The events whose rate can have an alert level."""

    UNSCHEDULED = "unscheduled", "Unscheduled removals"
    PILOT = "pilot", "Pilot reports"
    MAINTENANCE = "maintenance", "Maintenance reports"
    CABIN = "cabin", "Cabin reports"
    UNSTATED = "unstated", "Defects of no stated source"
    DEFERRALS = "deferrals"
    INTERRUPTIONS = "interruptions"


class TypedLevel(models.Model):
    """An alert level that the office has set for one rate. A change adds a row, and the newest is in force."""

    measure = models.CharField("rate of", max_length=15, choices=Measure)
    level = models.CharField("for", max_length=15, choices=Level)
    name = models.CharField(max_length=100, blank=True, help_text="The P/N, chapter, type, operator or aircraft.")
    value = models.FloatField(
        "alert level",
        null=True,
        blank=True,
        validators=[validate_amount],
        help_text="Of the three-month rate. Leave blank to withdraw a typed level.",
    )
    unit = models.CharField(
        max_length=6,
        choices=LifeUnit,
        default=LifeUnit.HOURS,
        help_text="Per 1,000 of these. For defects and interruptions, cycles mean per 100 departures.",
    )
    review_on = models.DateField()
    set_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    set_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Alert level of {self.get_measure_display().lower()}, {self.name or 'fleet'}"


class MonthlySums(models.Model):
    """One group's sums in successive months. They can always be worked out again from the records."""

    level = models.CharField(max_length=15, choices=Level)
    name = models.CharField(max_length=100)
    # This is a number of analytics.programme.months. While a pass is under way, it can differ from part to part.
    first_month = models.PositiveIntegerField(default=0)
    # Little-endian float64, months by measures, so that a query can cut out a period.
    months = models.BinaryField()

    class Meta:
        abstract = True
        indexes = [models.Index(fields=["level", "name"])]

    def __str__(self) -> str:
        return f"{self.get_level_display()} {self.name}"


class Tally(MonthlySums):
    """The removals and exposure of one part or group, by analytics.programme.tally.MEASURES."""

    part = models.OneToOneField(Part, models.CASCADE, null=True, related_name="+")
    unit = models.CharField(max_length=6)
    notes = OrderedJSON(default=list)
    # A part's analytics.history.summary.ServiceSummary.
    service = OrderedJSON(null=True)
    # False where the records lack so much exposure that a rising rate would mean nothing.
    watched = models.BooleanField(default=True)
    # A part's sums for each aircraft, from which the groups are added up. See analytics.programme.by_aircraft.
    by_aircraft = models.BinaryField(default=b"")
    # A part's rogue units and outlying positions, each as an analytics.programme.alert_rules.AlertEvidence.
    suspects = OrderedJSON(default=list)
    # Only earlier releases filled these in.
    by_type = models.BinaryField(default=b"")
    fitted = models.BinaryField(default=b"")


class TalliedFlying(models.Model):
    """Only release 0.2.0 used this table."""

    packed = models.BinaryField()

    def __str__(self) -> str:
        return "The flying in the programme's sums"


class TalliedInterruptions(models.Model):
    """Only release 0.2.0 used this table."""

    packed = models.BinaryField()

    def __str__(self) -> str:
        return "The interruptions in the programme's sums"


class LogTally(MonthlySums):
    """The flying, defects and interruptions of one group, by analytics.programme.log_measures.MEASURES."""


class Alert(models.Model):
    """analytics.programme.alerts changes it; nothing else does."""

    class Kind(models.TextChoices):
        RATE = "rate", "Removal rate"
        ROGUE = "rogue", "Rogue unit"
        POSITION = "position", "Aircraft position"
        DEFECTS = "defects", "Defect rate"
        DISPATCH = "dispatch", "Interruption rate"

    class Status(models.TextChoices):
        OPEN = "open"
        ACKNOWLEDGED = "acknowledged"
        IN_HAND = "in_hand", "Action set"
        CLOSED = "closed"

    kind = models.CharField(max_length=10, choices=Kind)
    # What it is about, in terms that outlast a change of name.
    key = models.CharField(max_length=160)
    subject = models.CharField(max_length=200)
    part = models.ForeignKey(Part, models.PROTECT, null=True, related_name="alerts")
    status = models.CharField(max_length=12, choices=Status, default=Status.OPEN, db_index=True)
    headline = models.TextField()
    removals = OrderedJSON(help_text="The filters that list the removals behind it.")
    entries = OrderedJSON(default=dict, help_text="The filters that list the defects or interruptions behind it.")
    evidence_until = models.DateField()
    holds = models.BooleanField(default=True, help_text="The latest figures still meet the rule.")
    withdrawn = models.BooleanField(default=False, help_text="OnWing closed it, because its records were voided.")
    corrective_action = models.TextField(blank=True)
    action_on = models.DateField("action in effect from", null=True, blank=True)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    due_on = models.DateField("due", null=True, blank=True)
    opened_at = models.DateTimeField()
    updated_at = models.DateTimeField(db_index=True)

    class Meta:
        constraints = [
            models.UniqueConstraint("kind", "key", name="one_live_alert", condition=~models.Q(status="closed"))
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.subject}"

    def get_absolute_url(self) -> str:
        return reverse("alert-detail", args=[self.pk])

    @property
    def is_overdue(self) -> bool:
        return self.status != self.Status.CLOSED and self.due_on is not None and self.due_on < timezone.localdate()


class AlertStep(models.Model):
    alert = models.ForeignKey(Alert, models.CASCADE, related_name="history")
    status = models.CharField(max_length=12, choices=Alert.Status)
    note = models.TextField(blank=True)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    at = models.DateTimeField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.get_status_display()


class Report(models.Model):
    """An issued monthly report. It holds its own copy of every figure, and nothing changes it."""

    month = models.DateField(help_text="Its first day.")
    revision = models.PositiveSmallIntegerField(default=1)
    remarks = models.TextField(blank=True)
    content = OrderedJSON()
    # Only the workbook lists every part, so the page need not load them.
    parts = OrderedJSON()
    issued_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    issued_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint("month", "revision", name="one_report_per_revision")]

    def __str__(self) -> str:
        return f"Reliability report, {self.month:%B %Y}" + (f", revision {self.revision}" if self.revision > 1 else "")

    def get_absolute_url(self) -> str:
        return reverse("report-detail", args=[self.pk])
