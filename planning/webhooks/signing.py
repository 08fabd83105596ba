"""A webhook's secret is derived from the site's secret key and a salt, so neither the database nor a backup has it."""

import base64
import hashlib
import secrets

import standardwebhooks
from django.utils import timezone
from django.utils.crypto import salted_hmac

from planning.models.webhooks import Webhook, WebhookDelivery


def _secret_of(webhook: Webhook) -> str:
    key = salted_hmac("onwing.webhook", webhook.secret_salt, algorithm="sha256").digest()
    return f"whsec_{base64.b64encode(key).decode()}"


def _digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def give_new_secret(webhook: Webhook) -> str:
    webhook.secret_salt = secrets.token_hex(32)
    secret = _secret_of(webhook)
    webhook.secret_digest = _digest_of(secret)
    return secret


def can_sign(webhook: Webhook) -> bool:
    """Say whether the site still has the secret key with which the webhook's secret was made."""
    return _digest_of(_secret_of(webhook)) == webhook.secret_digest


def signed_headers(webhook: Webhook, delivery: WebhookDelivery) -> dict[str, str]:
    """Each attempt is signed afresh, since receivers refuse an old timestamp."""
    now = timezone.now()
    signer = standardwebhooks.Webhook(_secret_of(webhook))
    return {
        "webhook-id": delivery.event_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": signer.sign(delivery.event_id, now, delivery.body),
    }
