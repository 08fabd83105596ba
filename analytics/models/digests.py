from datetime import date, datetime
from typing import Any, ClassVar

from django.db import models
from django.dispatch import Signal
from django.urls import reverse

from fleet.common.wiring import Deferred
from fleet.models import Aircraft, Job, Part
from fleet.models.fields import OrderedJSON

# A pass sends this once the digests are renewed, for the results that are built on them.
digests_renewed = Signal()


def kept_versions() -> OrderedJSON:
    """Return the field in which a result keeps the version of each thing that it read."""
    return OrderedJSON(default=dict, editable=False)


class DerivedResult(models.Model):
    """A result that can say whether it is current. analytics.derived.versions has the rule."""

    # Given a result, it returns what that depends on. The app's apps.py sets it.
    reads: ClassVar[Deferred]

    versions = kept_versions()

    class Meta:
        abstract = True

    def why_out_of_date(self, versions: Any = None) -> str:
        """Return a sentence that says what has changed, or "". The results of one list can share their `versions`."""
        return Deferred("analytics.derived.versions.why_stale")(self, versions)

    @property
    def out_of_date(self) -> bool:
        return bool(self.why_out_of_date())


class Digested(models.Model):
    """What a digest read of one part or aircraft, and when. See analytics.derived.digests."""

    digest = models.CharField(max_length=100)
    owner_id = models.BigIntegerField()
    read_at = models.DateTimeField()
    versions = kept_versions()
    # Only release 0.2.0 filled this in.
    version = models.CharField(max_length=40, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("digest", "owner_id", name="digested_once")]

    def __str__(self) -> str:
        return f"{self.digest} of {self.owner_id}"


class DigestRefresh(Job):
    """The pass that brings derived results up to date. See analytics.derived.passes."""

    class Scope(models.IntegerChoices):
        """Each includes those before it."""

        TABLES = 0, "Digests, the programme and predictions"
        VERDICTS = 1, "Each part's advice too"
        NIGHT = 2, "Every run and the forecast too"

    # Given a pass, each returns the work of analysing its parts, or its tasks. planning/apps.py sets them.
    analyses: ClassVar[tuple[Deferred, ...]]
    # For a page that is behind: when the records that it shows were read.
    as_of: datetime | None = None

    scope = models.PositiveSmallIntegerField(choices=Scope, default=Scope.TABLES)
    since = models.DateTimeField(null=True, help_text="Only parts that changed after this are analysed. Null for any.")
    # Earlier releases had a job for each digest.
    digest = models.CharField(max_length=100, blank=True)

    def __str__(self) -> str:
        return f"Pass {self.pk}"


class PassShare(Job):
    """The parts, aircraft or tasks that one worker takes of a pass."""

    whole = models.ForeignKey(DigestRefresh, models.CASCADE, related_name="shares")
    of_aircraft = models.BooleanField(default=False)
    of_tasks = models.BooleanField(default=False, db_default=False)
    owner_ids = OrderedJSON(default=list)
    may_wait = models.BooleanField(default=False, help_text="A second round follows, for work that needs other shares.")

    def __str__(self) -> str:
        return f"Share {self.pk} of pass {self.whole_id}"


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
