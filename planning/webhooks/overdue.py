"""Tells each webhook once of each item that is overdue."""

from collections.abc import Collection
from typing import Any

from django.db.models import Exists, OuterRef
from django.utils import timezone

from fleet.storage import ledger
from planning.due.api import DueItemSerializer
from planning.due.visits import still_due
from planning.models.webhooks import OverdueNotice, Webhook
from planning.webhooks.outbox import queue, subscribers


def tell_of_overdue(part_ids: Collection[int] | None = None, **_: Any) -> None:
    """Look at the parts whose items are being stored, or after a pass at all, since a date passes with no write."""
    if not subscribers(Webhook.Topic.OVERDUE):
        return
    with ledger.writing():
        passed = still_due().filter(due_on__lt=timezone.localdate())
        # An item that has been put off is news if it falls overdue again.
        OverdueNotice.objects.filter(~Exists(passed.filter(pk=OuterRef("installation")))).delete()
        if part_ids is not None:
            passed = passed.filter(part__in=part_ids)
        # They are read again under the lock, since one may have been deleted meanwhile.
        for webhook in subscribers(Webhook.Topic.OVERDUE):
            told = OverdueNotice.objects.filter(webhook=webhook, installation=OuterRef("pk"), cause=OuterRef("cause"))
            items = [item for item in passed.filter(~Exists(told)) if item.overdue]
            for data in DueItemSerializer(items, many=True).data:
                queue([webhook], "due_item.overdue", data)
            OverdueNotice.objects.bulk_create(
                OverdueNotice(webhook=webhook, installation_id=item.pk, cause=item.cause) for item in items
            )
