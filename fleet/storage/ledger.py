"""The one way in for writes.

Writers take turns on a single lock. They hold it for milliseconds, and in return rules that span several
records cannot race, on SQLite or PostgreSQL, and `updated_at` rises in commit order, so that a client who
asks for "changed since" misses nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.dispatch import Signal
from django.utils import timezone

from fleet.models import Accomplishment, Aircraft, Change, Defect, Ledger, Part, Record, Task, User, Utilisation

# Sent with `component_ids`, inside the transaction in which those units come off or their stays are voided.
stays_ended = Signal()
# Sent with `job` before a person is asked to confirm the undoing of that import. Receivers return lists of warnings.
undo_considered = Signal()
# Sent with `since`, the stamp of its first change, as the last step of a write that is not part of another.
committing = Signal()
_is_writing = ContextVar("is_writing", default=False)

NEVER = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Actor:
    user: User | None
    via: str


@contextmanager
def writing() -> Iterator[datetime]:
    """A transaction that holds the lock. Yields the time with which to stamp its changes."""
    with transaction.atomic():
        ledger, _ = Ledger.objects.select_for_update().get_or_create(pk=1, defaults={"changed_at": NEVER})
        # Never backward, even if another host's clock is ahead.
        ledger.changed_at = max(timezone.now(), ledger.changed_at + timedelta(microseconds=1))
        ledger.save(update_fields=["changed_at"])
        outer = _is_writing.set(True)
        try:
            yield ledger.changed_at
            if outer.old_value is not True and not transaction.get_rollback():
                committing.send(Ledger, since=ledger.changed_at)
        finally:
            _is_writing.reset(outer)


def last_write() -> datetime:
    return Ledger.objects.values_list("changed_at", flat=True).first() or NEVER


def outdate(parts: Q, at: datetime, *, by_aircraft: bool = False) -> None:
    """Mark the results of these parts as out of date. With `by_aircraft`, none of their own records has changed."""
    stamps = {"records_changed_at": at} | ({} if by_aircraft else {"own_records_changed_at": at})
    Part.objects.filter(pk__in=Part.objects.filter(parts).values("pk")).update(**stamps)


def touch(record: Record, at: datetime) -> None:
    outdate(record.parts_affected(), at, by_aircraft=isinstance(record, Utilisation))
    if isinstance(record, Utilisation):
        Aircraft.objects.filter(pk=record.aircraft_id).update(records_changed_at=at)
    if isinstance(record, Accomplishment):
        Task.with_voided.filter(pk=record.task_id).update(records_changed_at=at)


def insert(record: Record, actor: Actor, at: datetime) -> None:
    record.created_at = record.updated_at = at
    record.created_by = actor.user
    record.created_via = actor.via
    record.save(force_insert=True)


def update(record: Record, before: dict[str, Any], reason: str, actor: Actor, at: datetime) -> None:
    """Store the fields named in `before`, which holds their earlier values, and add to the history."""
    record.updated_at = at
    record.save(update_fields=[*before, "updated_at"])
    if isinstance(record, Defect) and "aircraft_id" in before:
        # Nothing else tells the aircraft that it was moved from.
        Aircraft.objects.filter(pk=before["aircraft_id"]).update(records_changed_at=at)
    if isinstance(record, Accomplishment) and "task_id" in before:
        Task.with_voided.filter(pk=before["task_id"]).update(records_changed_at=at)
    Change.objects.create(
        record_type=record._meta.label_lower,
        record_id=record.pk,
        at=at,
        by=actor.user,
        via=actor.via,
        reason=reason,
        before=before,
        after={name: getattr(record, name) for name in before},
    )
