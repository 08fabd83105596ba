from datetime import datetime
from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse

from fleet.models import Installation
from fleet.models.fields import OrderedJSON


class Webhook(models.Model):
    """An address that is told of events. planning.webhooks changes it; nothing else does."""

    class Topic(models.TextChoices):
        RECOMMENDATIONS = "recommendations"
        DECISIONS = "decisions"
        ALERTS = "alerts"
        OVERDUE = "overdue", "Overdue items"
        IMPORTS = "imports"

    name = models.CharField(max_length=60, unique=True, error_messages={"unique": "Another webhook has this name."})
    url = models.CharField(max_length=500)
    topics = OrderedJSON(default=list)
    paused = models.BooleanField(default=False, help_text="Events are kept meanwhile, and sent when it is resumed.")
    # The secret itself is not stored. See planning.webhooks.signing.
    secret_salt = models.CharField(max_length=64)
    secret_digest = models.CharField(max_length=64)
    updated_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    updated_at = models.DateTimeField()
    error = models.TextField(blank=True, help_text="Why the latest attempt failed, if it did.")
    # Nothing is sent before this time, because a worker is sending or because an attempt has just failed.
    busy_until = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("webhook-detail", args=[self.pk])

    @property
    def state(self) -> str:
        if self.paused:
            return "paused"
        return "failing" if self.error else "active"


class WebhookDelivery(models.Model):
    """One event for one webhook. It is in the outbox while it has a `next_try_at`, and then in the log."""

    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="deliveries")
    event_id = models.CharField(max_length=40, help_text="Sent as `webhook-id`, the same at every attempt.")
    event_type = models.CharField(max_length=40)
    # This tells the event from others of its type, so that a record that is saved twice is told of once.
    key = models.CharField(max_length=40)
    body = models.TextField(help_text="The JSON that is sent.")
    created_at = models.DateTimeField()
    next_try_at = models.DateTimeField(null=True, help_text="Null once it is delivered.")
    delivered_at = models.DateTimeField(null=True)
    attempts = models.PositiveIntegerField(default=0)
    log = OrderedJSON(default=list, help_text="The latest attempts, each with its time `at` and its `outcome`.")

    class Meta:
        verbose_name_plural = "webhook deliveries"
        constraints = [models.UniqueConstraint("webhook", "event_type", "key", name="one_delivery_of_an_event")]
        indexes = [
            models.Index("webhook", "attempts", "id", name="outbox", condition=models.Q(next_try_at__isnull=False))
        ]

    def __str__(self) -> str:
        return f"{self.event_type} {self.event_id}"

    @property
    def state(self) -> str:
        return "waiting" if self.next_try_at else "delivered"

    @property
    def outcome(self) -> str:
        return self.log[-1]["outcome"] if self.log else ""

    @property
    def latest_attempts(self) -> list[dict[str, Any]]:
        return [entry | {"at": datetime.fromisoformat(entry["at"])} for entry in reversed(self.log)]


class OverdueNotice(models.Model):
    """A webhook has been told that this item is overdue, and is not told again while it stays so."""

    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="+")
    installation = models.ForeignKey(Installation, models.CASCADE, related_name="+")
    cause = models.CharField(max_length=16)

    class Meta:
        constraints = [models.UniqueConstraint("webhook", "installation", "cause", name="one_notice_of_an_item")]

    def __str__(self) -> str:
        return f"{self.installation} is overdue"
