"""A record's history, as the pages and the API tell it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from fleet.models import Change, Record, Via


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
            "voided" if change.after.get("voided_at") else "changed",
            change.reason,
            [
                FieldChange(name, labels.get(name, name), change.before[name], after)
                for name, after in change.after.items()
                if name not in ("voided_at", "void_reason")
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
