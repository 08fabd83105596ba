from datetime import date

from django.db import models
from django.urls import reverse

from fleet.models import Aircraft, Job, Part
from fleet.models.fields import OrderedJSON


class Digested(models.Model):
    """When a digest last read the records of one part or aircraft. See analytics.common.digests."""

    digest = models.CharField(max_length=100)
    owner_id = models.BigIntegerField()
    read_at = models.DateTimeField()
    # Of OnWing. What an earlier release worked out is worked out again.
    version = models.CharField(max_length=40, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("digest", "owner_id", name="digested_once")]

    def __str__(self) -> str:
        return f"{self.digest} of {self.owner_id}"


class DigestRefresh(Job):
    digest = models.CharField(max_length=100)

    def __str__(self) -> str:
        return f"Refresh of {self.digest}"


class Flaw(models.Model):
    """A record that is left out of results, or may distort them. See analytics.quality.checks."""

    check_name = models.CharField(max_length=20)
    # One or the other: an aircraft's totals bear on every part that it carries.
    part = models.ForeignKey(Part, models.CASCADE, null=True, related_name="+")
    aircraft = models.ForeignKey(Aircraft, models.CASCADE, null=True, related_name="+")
    record_type = models.CharField(max_length=20)
    record_id = models.BigIntegerField()
    record = models.TextField()
    problem = models.TextField()
    # A finding that is pending becomes a flaw only with time.
    counts_from = models.DateField(default=date.min)
    # How many removals' worth of evidence hangs on it. See analytics.quality.detection.
    weight = models.FloatField(default=0)
    # The units of age, such as "hours", in which mending would blank its time on wing or void its total.
    mendable = OrderedJSON(default=list)

    class Meta:
        indexes = [models.Index(fields=["check_name", "counts_from"])]

    def __str__(self) -> str:
        return f"{self.record}: {self.problem}"

    def get_absolute_url(self) -> str:
        return reverse(f"{self.record_type}-detail", args=[self.record_id])
