"""Sends the outbox, in one thread for each webhook, so that a slow receiver holds up no other and no job.

An event is marked as delivered only once the receiver has it. So a crash at that moment may repeat one, but loses none.
"""

import logging
import threading
from datetime import timedelta
from http import HTTPStatus

from django.db import connection, transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone

from planning.models.webhooks import Webhook, WebhookDelivery
from planning.webhooks import signing, transport
from planning.webhooks.outbox import waiting

log = logging.getLogger(__name__)
FIRST_WAIT = timedelta(seconds=10)
LONGEST_WAIT = timedelta(hours=1)
# After a failure the whole webhook rests, so a dead receiver is not tried once for each event that waits for it.
REST = FIRST_WAIT
# While one process sends to a webhook, the others leave it alone for this long.
CLAIM = timedelta(minutes=2)
LOGGED_ATTEMPTS = 10
OTHER_KEY = "Not sent: the site's secret key is not the one with which this secret was made. Rotate the secret."


def _ready() -> QuerySet[WebhookDelivery]:
    return waiting().filter(next_try_at__lte=timezone.now())


def _free_with_work() -> QuerySet[Webhook]:
    free = Webhook.objects.filter(paused=False).exclude(busy_until__gt=timezone.now())
    return free.filter(Exists(_ready().filter(webhook=OuterRef("pk"))))


def start_senders() -> list[threading.Thread]:
    """This returns at once. With nothing to send, it costs one query."""
    ids = _free_with_work().values_list("pk", flat=True)
    senders = [threading.Thread(target=_keep_sending, args=(pk,), daemon=True) for pk in ids]
    for sender in senders:
        sender.start()
    return senders


def _keep_sending(webhook_id: int) -> None:
    try:
        while _send_next(webhook_id):
            pass
    except Exception:
        log.exception("Webhook %s could not be dealt with. Its events stay in the outbox.", webhook_id)
    finally:
        connection.close()


def _send_next(webhook_id: int) -> bool:
    """Say whether an event was delivered. The webhook is read afresh for each, so an edit or a pause counts at once."""
    claim = timezone.now() + CLAIM
    mine = Webhook.objects.filter(pk=webhook_id, busy_until=claim)
    with transaction.atomic():
        if not _free_with_work().filter(pk=webhook_id).update(busy_until=claim):
            return False
        webhook = mine.get()
        # The least tried goes first, so an event that the receiver always refuses blocks no other.
        if not (delivery := _ready().filter(webhook=webhook).order_by("attempts", "pk").first()):
            mine.update(busy_until=None)
            return False
    # A receiver that is slow must not keep a connection out of the database's pool.
    connection.close()
    status, outcome = _attempt(webhook, delivery)
    is_delivered = 200 <= status < 300
    now = timezone.now()
    wait = min(FIRST_WAIT * 2 ** min(delivery.attempts, 10), LONGEST_WAIT)
    result = {"delivered_at": now, "next_try_at": None} if is_delivered else {"next_try_at": now + wait}
    entries = [*delivery.log, {"at": now.isoformat(), "outcome": outcome}][-LOGGED_ATTEMPTS:]
    with transaction.atomic():
        if status == HTTPStatus.GONE:
            mine.filter(url=webhook.url).update(paused=True, updated_at=now, updated_by=None)
        mine.update(busy_until=None if is_delivered else now + REST, error="" if is_delivered else outcome)
        waiting().filter(pk=delivery.pk).update(attempts=F("attempts") + 1, log=entries, **result)
    if not is_delivered and outcome != webhook.error:
        log.warning("Webhook %s failed, and its events stay in the outbox. %s", webhook_id, outcome)
    return is_delivered


def _attempt(webhook: Webhook, delivery: WebhookDelivery) -> tuple[int, str]:
    """Return the reply's status, or 0 if there was none, and the words for the log."""
    if not signing.can_sign(webhook):
        return 0, OTHER_KEY
    try:
        status = transport.post(webhook.url, delivery.body.encode(), signing.signed_headers(webhook, delivery))
    except transport.NoReply as error:
        return 0, str(error)
    if status == HTTPStatus.GONE:
        return status, "Status 410: the receiver wants no more, so the webhook was paused."
    return status, f"Status {status}: redirects are not followed." if 300 <= status < 400 else f"Status {status}."


def end_rest(webhook: Webhook) -> None:
    """Let a webhook that has just failed be tried at once. A claim lasts longer than a rest, and is left alone."""
    Webhook.objects.filter(pk=webhook.pk, busy_until__lte=timezone.now() + REST).update(busy_until=None)
