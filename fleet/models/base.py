"""What every record has: who made it, its changes, and voiding in place of deletion."""

import math
from datetime import date, datetime, timedelta
from typing import Any, ClassVar, Self

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse
from django.utils import timezone

from fleet.models.fields import OrderedJSON

LIVE = models.Q(voided_at__isnull=True)
HAS_KEY = models.Q(source_id__isnull=False)
SOURCE_FIELDS = ("source_id", "source_name", "source_kind")
LARGEST_AMOUNT = 1e12
LONG_AGO = timedelta(days=90)


def is_long_ago(day: date) -> bool:
    """Whether records that end on this day are too old to say how things stand today."""
    return day < timezone.localdate() - LONG_AGO


def validate_amount(value: float) -> None:
    if value < 0:
        raise ValidationError(f"{value:g} is negative.")
    if not math.isfinite(value) or value > LARGEST_AMOUNT:
        raise ValidationError(f"{value:g} is too large.")


def amount(label: str, help_text: str = "") -> "models.FloatField[float | None, float | None]":
    """An age, cost or duration. Blank means unknown, which is never zero."""
    return models.FloatField(label, null=True, blank=True, validators=[validate_amount], help_text=help_text)


def confirmation() -> "models.DateField[date | None, date | None]":
    return models.DateField(
        null=True,
        blank=True,
        help_text="The day on which a person confirmed figures that OnWing doubts. Changing the figures clears it.",
    )


def not_negative(name: str, *fields: str) -> models.CheckConstraint:
    return models.CheckConstraint(name=name, condition=models.Q(*[(f"{field}__gte", 0) for field in fields]))


class Via(models.TextChoices):
    PAGE = "page"
    API = "api", "API"
    COMMAND = "command"
    IMPORT = "import"
    WORKER = "worker"
    SIMULATION = "simulation"


class LiveManager(models.Manager[Any]):
    def get_queryset(self) -> Any:
        return super().get_queryset().filter(LIVE)


class Record(models.Model):
    created_at = models.DateTimeField(editable=False)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, editable=False, related_name="+", db_index=False
    )
    created_via = models.CharField(max_length=10, choices=Via, editable=False)
    imported_in = models.ForeignKey("fleet.Import", models.PROTECT, null=True, editable=False, related_name="+")
    updated_at = models.DateTimeField(editable=False, db_index=True)
    voided_at = models.DateTimeField(null=True, editable=False)
    void_reason = models.TextField(blank=True, editable=False)

    # The relations that only point to another record, and do not belong to it.
    links: ClassVar[tuple[str, ...]] = ()

    # The default hides voided records, so that forgetting about them cannot spoil a figure.
    objects: ClassVar[models.Manager[Self]] = LiveManager()
    with_voided: ClassVar[models.Manager[Self]] = models.Manager()

    class Meta:
        abstract = True

    def get_absolute_url(self) -> str:
        return reverse(f"{self._meta.model_name}-detail", args=[self.pk])

    def parts_affected(self) -> models.Q:
        """The parts whose results a change to this record puts out of date."""
        raise NotImplementedError


class Sourced(Record):
    """A record that may be a copy of one in another system. See docs/keeping-in-step.md."""

    # The kind of import that holds such records, and among whose keys those sent through the API count.
    import_kind: ClassVar[str]

    # Null rather than blank, so that SQLite sees when the partial indexes apply.
    source_id = models.CharField("key in the source", max_length=100, null=True, editable=False)  # noqa: DJ001
    source_name = models.CharField("source", max_length=40, blank=True, editable=False)
    source_kind = models.CharField(
        max_length=20, blank=True, editable=False, help_text="The kind of file that holds it. Blank if none does."
    )

    class Meta:
        abstract = True


def one_record_for_a_key() -> models.UniqueConstraint:
    return models.UniqueConstraint(*SOURCE_FIELDS, name="one_%(class)s_for_a_key", condition=LIVE & HAS_KEY)


def keys_index() -> models.Index:
    """The constraint's own index leaves out voided records, whose keys may come again."""
    return models.Index(fields=["source_id"], name="%(class)s_keys", condition=HAS_KEY)


class Source(Record):
    """A part, an aircraft or a task, from whose records results are derived.

    Whatever is derived notes the ledger's time before it reads, as `read_at`. It is stale once its source has changed
    since then. With `decisions`, an approved change of interval counts as a change too, though it is no new evidence.
    """

    records_changed_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        abstract = True

    @staticmethod
    def _stamps(decisions: bool) -> tuple[str, ...]:
        return ("records_changed_at", "updated_at") if decisions else ("records_changed_at",)

    def changed_since(self, read_at: datetime, *, decisions: bool = True) -> bool:
        return any((getattr(self, stamp) or read_at) > read_at for stamp in self._stamps(decisions))

    @classmethod
    def where_changed_since(cls, read_at: Any, *, decisions: bool = True, path: str = "") -> models.Q:
        """`changed_since` as a filter. `path`, such as "part__", leads from the filtered rows to their source."""
        later = [(f"{path}{stamp}__gt", read_at) for stamp in cls._stamps(decisions)]
        return models.Q(*later, _connector=models.Q.OR)


class Change(models.Model):
    """One correction or voiding, with values before and after. Creation is stamped on the record itself."""

    record_type = models.CharField(max_length=40)
    record_id = models.BigIntegerField()
    at = models.DateTimeField()
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    via = models.CharField(max_length=10, choices=Via)
    imported_in = models.ForeignKey("fleet.Import", models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True)
    before = OrderedJSON(encoder=DjangoJSONEncoder)
    after = OrderedJSON(encoder=DjangoJSONEncoder)

    class Meta:
        indexes = [models.Index(fields=["record_type", "record_id"])]

    def __str__(self) -> str:
        return f"Change to {self.record_type} {self.record_id}"


class Ledger(models.Model):
    """One row, which every writer locks. See fleet.storage.ledger."""

    changed_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Last written at {self.changed_at}"
