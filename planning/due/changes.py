"""What has changed on the due list, for a system that follows it."""

import hashlib
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from analytics.history.digests import HistoryDigest
from fleet.common.batching import batches
from fleet.models import LifeUnit
from fleet.models.base import LONG_AGO
from fleet.storage import ledger
from fleet.storage.database import insert_instances
from fleet.web.filters import MomentField
from planning.due.visits import DueQuery
from planning.models.due import DueItem, DueStamp, due_items_stored

ROWS_AT_ONCE = 5000


def _fingerprint(item: DueItem) -> str:
    said = {field.name: getattr(item, field.attname) for field in DueItem._meta.fields}
    # The last digits depend on the order of the sums.
    said["left"] = None if item.left is None else round(item.left, 3)
    if item.unit == LifeUnit.DAYS:
        # A countdown to the same date is no news.
        del said["left"], said["as_of"]
    return hashlib.blake2b("\0".join(map(str, said.values())).encode(), digest_size=16).hexdigest()


class DueDigest(HistoryDigest):
    def store(self, rows: list[Any]) -> None:
        """Also stamp the items that say something new. The caller holds the lock, so the last write is this one."""
        super().store(rows)
        now = ledger.last_write()
        # An item that goes and then comes back is news, even if it says what it said before.
        DueStamp.objects.filter(~Exists(DueItem.objects.filter(pk=OuterRef("pk")))).delete()
        for items in batches(rows, ROWS_AT_ONCE):
            said = {item.pk: _fingerprint(item) for item in items}
            before = dict(DueStamp.objects.filter(pk__in=said).values_list("pk", "fingerprint"))
            changed = [pk for pk in said if said[pk] != before.get(pk)]
            DueStamp.objects.filter(pk__in=changed).delete()
            insert_instances(DueStamp, [DueStamp(pk=pk, fingerprint=said[pk], updated_at=now) for pk in changed])
        due_items_stored.send(DueItem, part_ids={item.part_id for item in rows})


class DueChangesQuery(DueQuery):
    changed_since = MomentField(required=False)

    def changed_items(self) -> QuerySet[DueItem]:
        if not (since := self.cleaned_data["changed_since"]):
            return self.items()
        # Undoing a removal puts an item back on the list without its being worked out again.
        changed = Q(installation__due_stamp__updated_at__gt=since) | Q(installation__updated_at__gt=since)
        if since < timezone.now():
            changed |= self._changed_by_the_calendar(timezone.localdate(max(since, ledger.NEVER)))
        return self.items().filter(changed)

    def _changed_by_the_calendar(self, then: date) -> Q:
        """With no record changed, an item can come into the period, pass its date, or outrun the records."""
        passed = Q(due_on__gte=then, due_on__lt=timezone.localdate())
        outran = DueItem.where_beyond_the_records() & Q(as_of__gte=then - LONG_AGO)
        return ~self.listed_on(then) | passed | outran
