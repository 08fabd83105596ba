"""Changes many records at once, with their history, and works out the edits that take such changes back."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import connection
from django.db.models import QuerySet

from fleet.common.batching import batches
from fleet.models import Change, Record

# A record's id, and its values before and after.
Edit = tuple[int, dict[str, Any], dict[str, Any]]


def _guarded_columns(model: type[Record]) -> set[str]:
    """Those on which the model's unique constraints depend."""
    fields: dict[str, Any] = {field.name: field for field in model._meta.fields}
    unique = [column.name for one in model._meta.constraints for column in getattr(one, "expressions", ())]
    return {"voided_at", "ended", *(fields[name].attname for name in unique)}


def update(model: type[Record], edits: list[Edit], change: dict[str, Any]) -> None:
    """Apply (id, before, after) edits, to live records or those that they revive. `change` is for their history."""
    quote = connection.ops.quote_name
    by_fields: dict[tuple[str, ...], list[list[Any]]] = {}
    fields: dict[str, Any] = {field.attname: field for field in model._meta.fields}
    at = fields["updated_at"].get_db_prep_save(change["at"], connection)
    guarded = _guarded_columns(model)
    # Two records may exchange a date or a place. Constraints hold only among live records, so those are set aside.
    aside = {pk for pk, _, after in edits if not guarded.isdisjoint(after)}
    for batch in batches(aside):
        model.with_voided.filter(pk__in=batch).update(voided_at=change["at"])
    for pk, _, after in edits:
        final = {"voided_at": None} | after if pk in aside else after
        values = [fields[name].get_db_prep_save(value, connection) for name, value in final.items()]
        by_fields.setdefault(tuple(final), []).append([*values, at, pk])
    with connection.cursor() as cursor:
        for names, rows in by_fields.items():
            assignments = ", ".join(f"{quote(name)} = %s" for name in (*names, "updated_at"))
            cursor.executemany(f"UPDATE {quote(model._meta.db_table)} SET {assignments} WHERE id = %s", rows)
    label = model._meta.label_lower
    history = (Change(record_type=label, record_id=pk, before=old, after=new, **change) for pk, old, new in edits)
    Change.objects.bulk_create(history, batch_size=2000)


def voidings(ids: Iterable[int], reason: str, now: datetime) -> list[Edit]:
    return [(pk, {"voided_at": None, "void_reason": ""}, {"voided_at": now, "void_reason": reason}) for pk in ids]


def _net_changes(changes: QuerySet[Change]) -> list[Edit]:
    """For each record, its values before the first of these changes and after the last."""
    first: dict[int, dict[str, Any]] = {}
    last: dict[int, dict[str, Any]] = {}
    for pk, before, after in changes.order_by("id").values_list("record_id", "before", "after"):
        first[pk] = before | first.get(pk, {})
        last[pk] = last.get(pk, {}) | after
    return [(pk, first[pk], last[pk]) for pk in first]


def changed_back(changes: QuerySet[Change]) -> set[int]:
    """The ids of the records whose changes, taken together, left them as they were."""
    return {pk for pk, before, after in _net_changes(changes) if before == after}


def reversals(model: type[Record], changes: QuerySet[Change]) -> list[Edit]:
    """The edits that take back those of the changes that were to this kind of record."""
    edits = []
    fields: dict[str, Any] = {field.attname: field for field in model._meta.fields}
    own = changes.filter(record_type=model._meta.label_lower)
    # Two sheets of a workbook may each have changed one record.
    for batch in batches(_net_changes(own)):
        records = model.with_voided.in_bulk([pk for pk, _, _ in batch])
        for pk, before, after in batch:
            record = records.get(pk)
            if record is None or (record.voided_at and "voided_at" not in after):
                continue
            # The history keeps a time to the millisecond only, so that of a voiding is not compared.
            compared = after.keys() - {"voided_at"}
            if any(getattr(record, name) != fields[name].to_python(after[name]) for name in compared):
                raise ValidationError(f"{record} has been changed since. Undo or correct the later work first.")
            edits.append((pk, after, {name: fields[name].to_python(value) for name, value in before.items()}))
    return edits
