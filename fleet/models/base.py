"""What every record has: who made it, its changes, and voiding in place of deletion."""

import math
from typing import Any, ClassVar, Self

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse

from fleet.models.fields import OrderedJSON

LIVE = models.Q(voided_at__isnull=True)
LARGEST_AMOUNT = 1e12


def validate_amount(value: float) -> None:
    if value < 0:
        raise ValidationError(f"{value:g} is negative.")
    if not math.isfinite(value) or value > LARGEST_AMOUNT:
        raise ValidationError(f"{value:g} is too large.")


def amount(label: str, help_text: str = "") -> "models.FloatField[float | None, float | None]":
    """An age, cost or duration. Blank means unknown, which is never zero."""
    return models.FloatField(label, null=True, blank=True, validators=[validate_amount], help_text=help_text)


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
    """One row, which every writer locks. See fleet.ledger."""

    changed_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Last written at {self.changed_at}"
