"""Stores events. Call this while holding the ledger's lock, so that an event commits with what it tells of."""

import json
import uuid
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import QuerySet
from django.utils import timezone

from planning.models.webhooks import Webhook, WebhookDelivery

KEEP_DELIVERED = timedelta(days=30)


def subscribers(topic: str) -> list[Webhook]:
    """Paused ones are among them, since their events are kept for later."""
    return [webhook for webhook in Webhook.objects.all() if topic in webhook.topics]


def queue(webhooks: Iterable[Webhook], event_type: str, data: Mapping[str, Any], key: int | None = None) -> None:
    """An event with the type and `key` of a stored one is the same event, and only brings its body up to date."""
    now = timezone.now()
    event_id = f"msg_{uuid.uuid4().hex}"
    body = json.dumps({"type": event_type, "timestamp": now.isoformat(), "data": data}, cls=DjangoJSONEncoder)
    event = {"event_id": event_id, "event_type": event_type, "key": str(key or event_id), "body": body}
    WebhookDelivery.objects.bulk_create(
        [WebhookDelivery(webhook=webhook, created_at=now, next_try_at=now, **event) for webhook in webhooks],
        update_conflicts=True,
        unique_fields=["webhook", "event_type", "key"],
        update_fields=["body"],
    )


def waiting() -> QuerySet[WebhookDelivery]:
    return WebhookDelivery.objects.filter(next_try_at__isnull=False)


def prune_log(**_: Any) -> None:
    """An event that is still waiting is kept, however old it is."""
    WebhookDelivery.objects.filter(next_try_at=None, delivered_at__lt=timezone.now() - KEEP_DELIVERED).delete()
