"""Every change that an admin makes to a webhook.

Each takes the ledger's lock, so no event is being stored for a webhook while that is deleted.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from fleet.storage import ledger
from fleet.storage.ledger import Actor
from planning.models.webhooks import Webhook, WebhookDelivery
from planning.webhooks import outbox, sending, signing, transport

EDITABLE = ("name", "url", "topics", "paused")


def listed() -> QuerySet[Any]:
    """Return the webhooks, each with the number of events that are `waiting`."""
    waiting = Count("deliveries", filter=Q(deliveries__next_try_at__isnull=False))
    return Webhook.objects.annotate(waiting=waiting).select_related("updated_by").order_by("name")


@contextmanager
def _locked(webhook: Webhook) -> Iterator[Webhook]:
    with ledger.writing():
        if not (stored := Webhook.objects.select_for_update().filter(pk=webhook.pk).first()):
            raise ValidationError("This webhook has been deleted.")
        yield stored


def _save(webhook: Webhook, actor: Actor) -> None:
    if not webhook.topics or not set(webhook.topics) <= set(Webhook.Topic.values):
        raise ValidationError({"topics": f"Choose one or more of {', '.join(Webhook.Topic.values)}."})
    webhook.topics = [topic for topic in Webhook.Topic.values if topic in webhook.topics]
    webhook.name = webhook.name.strip()
    transport.check_url(webhook.url)
    webhook.updated_at = ledger.last_write()
    webhook.updated_by = actor.user
    webhook.full_clean(exclude=["updated_by", "busy_until"])
    webhook.save()


def add_webhook(values: Mapping[str, Any], actor: Actor) -> tuple[Webhook, str]:
    """Return it with its secret, which is never shown again. By default it is told of every topic."""
    webhook = Webhook(**{"topics": Webhook.Topic.values, **values})
    secret = signing.give_new_secret(webhook)
    with ledger.writing():
        _save(webhook, actor)
    return webhook, secret


def edit_webhook(webhook: Webhook, values: Mapping[str, Any], actor: Actor) -> None:
    """This also pauses and resumes. What is waiting is tried again, at the address that the webhook now has."""
    with _locked(webhook) as stored:
        if any(getattr(stored, name) != value for name, value in values.items()):
            for name, value in values.items():
                setattr(stored, name, value)
            _save(stored, actor)
            retry_waiting(stored)


def rotate_secret(webhook: Webhook, actor: Actor) -> str:
    """Return the new secret. It signs every attempt from now on."""
    with _locked(webhook) as stored:
        secret = signing.give_new_secret(stored)
        _save(stored, actor)
        retry_waiting(stored)
    return secret


def delete_webhook(webhook: Webhook) -> None:
    """Its log goes with it, and so does whatever is waiting."""
    with _locked(webhook) as stored:
        stored.delete()


def queue_test(webhook: Webhook) -> WebhookDelivery:
    """The test goes through the outbox, so it also shows whether a worker is sending."""
    with _locked(webhook) as stored:
        if stored.paused:
            raise ValidationError("This webhook is paused. Resume it first.")
        outbox.queue([stored], "webhook.test", {"id": stored.pk, "name": stored.name})
        sending.end_rest(stored)
        return stored.deliveries.latest("pk")


def retry_waiting(webhook: Webhook) -> None:
    now = timezone.now()
    with _locked(webhook) as stored:
        stored.deliveries.filter(next_try_at__gt=now).update(next_try_at=now)
        sending.end_rest(stored)


def retry_delivery(delivery: WebhookDelivery) -> None:
    """One that was delivered is sent again, with the same id."""
    with _locked(delivery.webhook) as stored:
        stored.deliveries.filter(pk=delivery.pk).update(next_try_at=timezone.now(), delivered_at=None)
        sending.end_rest(stored)
