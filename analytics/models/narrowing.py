from django.conf import settings
from django.db import models

from fleet.models import Installation, Part


class Narrowing(models.Model):
    """An engineer's choice of the records on which a part is analysed. analytics.narrowing.verbs changes it."""

    class Kind(models.TextChoices):
        DATES = "dates", "Installed between two dates"
        OPERATOR = "operator"
        AIRCRAFT_TYPE = "aircraft_type", "Aircraft type"
        AIRCRAFT = "aircraft"
        FAILURE_MODE = "failure_mode", "Failure mode"
        RECORD = "record", "One record left out"

    part = models.ForeignKey(Part, models.PROTECT, related_name="narrowings")
    kind = models.CharField(max_length=13, choices=Kind)
    name = models.CharField(max_length=100, blank=True, help_text="Of the operator, type, aircraft or failure mode.")
    first_day = models.DateField("from", null=True, blank=True)
    last_day = models.DateField("to", null=True, blank=True)
    installation = models.ForeignKey(Installation, models.PROTECT, null=True, blank=True, related_name="+")
    reason = models.TextField(max_length=2000)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField()
    withdrawn_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    withdrawn_at = models.DateTimeField(null=True)
    updated_at = models.DateTimeField(db_index=True)

    class Meta:
        constraints = [
            models.CheckConstraint(name="narrowing_in_order", condition=models.Q(first_day__lte=models.F("last_day")))
        ]

    def __str__(self) -> str:
        if self.installation:
            return f"Left out: {self.installation}"
        if self.kind != self.Kind.DATES:
            return f"Narrowed to {self.get_kind_display().lower()} {self.name}"
        ends = {"from": self.first_day, "until": self.last_day}
        period = " ".join(f"{word} {day.day} {day:%b %Y}" for word, day in ends.items() if day)
        return f"Narrowed to units installed {period}"
