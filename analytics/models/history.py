"""What the service history stores: the coverage that it inferred, and engineers' rulings on it."""

from django.conf import settings
from django.db import models

from analytics.models.digests import kept_versions
from fleet.models import Aircraft
from fleet.models.fields import OrderedJSON


class InferredCoverage(models.Model):
    """One row, which can always be worked out again from the records. See analytics.history.inference."""

    # The ledger's time when its content last changed. This is its version, for the results that read it.
    records_at = models.DateTimeField()
    content = OrderedJSON()
    read_at = models.DateTimeField(null=True)
    versions = kept_versions()

    def __str__(self) -> str:
        return f"Coverage of the records as they were at {self.records_at}"


class CoverageRuling(models.Model):
    """An engineer's word that removals were, or were not, being recorded in a period. Later rulings prevail."""

    aircraft = models.ForeignKey(Aircraft, models.PROTECT, null=True, related_name="+", help_text="Null for the fleet.")
    first_day = models.DateField("from", null=True, blank=True, help_text="Blank for the very beginning.")
    last_day = models.DateField("to", null=True, blank=True, help_text="Blank for up to the present.")
    recorded = models.BooleanField(help_text="Whether every removal of that period is in the records.")
    reason = models.TextField(max_length=2000)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField()
    withdrawn_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    withdrawn_at = models.DateTimeField(null=True)
    updated_at = models.DateTimeField(db_index=True)

    class Meta:
        constraints = [
            models.CheckConstraint(name="ruling_in_order", condition=models.Q(first_day__lte=models.F("last_day")))
        ]

    def __str__(self) -> str:
        first = f"{self.first_day:%d %b %Y}".lstrip("0") if self.first_day else "the beginning"
        last = f"{self.last_day:%d %b %Y}".lstrip("0") if self.last_day else "the latest record"
        verdict = "are all in the records" if self.recorded else "are missing"
        return f"The removals of {self.aircraft or 'the fleet'} from {first} to {last} {verdict}."
