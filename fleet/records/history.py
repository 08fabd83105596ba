"""A record's history, as the pages and the API tell it."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.db.models import QuerySet

from fleet.models import Change, Record, Via

# The reason for which records are voided when their source no longer has them. They return if it has them again.
GONE = "No longer in its source"
# The reason of a change that a source made through the API, by sending a record again with its key.
FROM_SOURCE = "Sent again by its source"


@dataclass(frozen=True)
class FieldChange:
    field: str
    label: str
    before: Any
    after: Any


@dataclass(frozen=True)
class Entry:
    at: datetime
    by: str
    via: str
    import_id: int | None
    action: str
    reason: str
    changes: list[FieldChange]


def changes_to(record: Record) -> QuerySet[Change]:
    return Change.objects.filter(record_type=record._meta.label_lower, record_id=record.pk)


def _action_of(change: Change) -> str:
    if "voided_at" not in change.after:
        return "changed"
    return "voided" if change.after["voided_at"] else "restored"


def history(record: Record) -> list[Entry]:
    """Newest first, ending with the record's creation."""
    labels = {field.attname: str(field.verbose_name) for field in record._meta.fields}
    changes = changes_to(record)
    entries = [
        Entry(
            change.at,
            str(change.by or ""),
            change.via,
            change.imported_in_id,
            _action_of(change),
            change.reason,
            [
                FieldChange(name, labels.get(name, name), change.before[name], after)
                for name, after in change.after.items()
                if name not in ("voided_at", "void_reason", "source_kind")
            ],
        )
        for change in changes.select_related("by").order_by("-id")
    ]
    if record.voided_at and all(entry.action != "voided" for entry in entries):
        # Undoing an import voids its records in one stroke, and is recorded on the import.
        by = str((record.imported_in and record.imported_in.undone_by) or "")
        entries.insert(
            0, Entry(record.voided_at, by, Via.IMPORT, record.imported_in_id, "voided", record.void_reason, [])
        )
    creator = str(record.created_by or "")
    return [*entries, Entry(record.created_at, creator, record.created_via, record.imported_in_id, "created", "", [])]


def corrections(model: type[Record], among: Collection[int] | None = None) -> dict[tuple[int, str], list[Any]]:
    """By record and field, the values that were replaced in OnWing, oldest first. Dates come as text."""
    changes = Change.objects.filter(record_type=model._meta.label_lower, imported_in=None)
    changes = changes.exclude(via__in=(Via.IMPORT, Via.SIMULATION)).exclude(reason=FROM_SOURCE)
    found = defaultdict(list)
    asked = changes if among is None else changes.filter(record_id__in=among)
    for pk, before in asked.order_by("pk").values_list("record_id", "before"):
        for name, value in before.items():
            found[pk, name].append(value)
    return dict(found)


def as_in_history(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


def not_undone(model: type[Record]) -> QuerySet[Any]:
    """With the voided records, apart from those of imports that were undone, which count as never having been."""
    return model.with_voided.exclude(voided_at__isnull=False, imported_in__undone_at__isnull=False)
