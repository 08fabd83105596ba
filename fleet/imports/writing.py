"""Writes a plan. Rows go in as plain SQL, ten times faster than model instances, to keep the lock short."""

from contextlib import nullcontext
from datetime import date, datetime
from typing import Any

from django.db import connection
from django.db.models import Max, Q

from fleet.common.batching import batches
from fleet.imports.plan import Draft, ImportPlan, ids
from fleet.imports.values import Values
from fleet.models import (
    Aircraft,
    Change,
    Component,
    Defect,
    Finding,
    Import,
    Installation,
    Interruption,
    Limit,
    Modification,
    Part,
    ReadingChunk,
    Record,
    Removal,
    Repair,
    Utilisation,
    Warranty,
)
from fleet.records import sensors
from fleet.storage import ledger
from fleet.storage.database import indexing_afterwards, insert_rows, update_statistics
from fleet.storage.ledger import Actor

MANY_ROWS = 5000
# Each refers only to those before it.
MODELS: tuple[type[Record], ...] = (
    Aircraft,
    Part,
    Limit,
    Component,
    Utilisation,
    Defect,
    Interruption,
    Installation,
    Removal,
    Finding,
    Repair,
    Modification,
    Warranty,
    ReadingChunk,
)


def _plain(value: Any) -> Any:
    return value["id"] if isinstance(value, Draft) else value


def _as_stored(field: Any, values: list[Any]) -> list[Any]:
    if field.is_relation:
        return list(map(_plain, values))
    if field.get_internal_type() == "DateField":
        texts = {value: value.isoformat() if isinstance(value, date) else value for value in set(values)}
        return [texts[value] for value in values]
    return values


def insert(model: type[Record], drafts: list[Draft], stamp: Values) -> None:
    """Call while holding the ledger's lock, which makes it safe to number the rows here."""
    if not drafts:
        return
    first = (model.with_voided.aggregate(last=Max("id"))["last"] or 0) + 1
    for pk, draft in enumerate(drafts, first):
        draft["id"] = pk
    present = set().union(*drafts)
    fields: list[Any] = list(model._meta.concrete_fields)
    columns = []
    shared = {}
    for field in fields:
        default = field.get_db_prep_save(stamp.get(field.attname, field.get_default()), connection)
        if field.attname not in present:
            shared[field.column] = default
            continue
        columns.append(_as_stored(field, [draft.get(field.attname, default) for draft in drafts]))

    with indexing_afterwards(model) if len(drafts) > max(first, MANY_ROWS) else nullcontext():
        insert_rows(connection, model, zip(*columns, strict=True), shared)


def update(model: type[Record], edits: list[tuple[int, Values, Values]], change: Values) -> None:
    """Apply (id, before, after) edits. `change` holds what their history entries share."""
    quote = connection.ops.quote_name
    by_fields: dict[tuple[str, ...], list[list[Any]]] = {}
    fields: dict[str, Any] = {field.attname: field for field in model._meta.fields}
    at = fields["updated_at"].get_db_prep_save(change["at"], connection)
    for pk, _, after in edits:
        values = [fields[name].get_db_prep_save(value, connection) for name, value in after.items()]
        by_fields.setdefault(tuple(after), []).append([*values, at, pk])
    with connection.cursor() as cursor:
        for names, rows in by_fields.items():
            assignments = ", ".join(f"{quote(name)} = %s" for name in (*names, "updated_at"))
            cursor.executemany(f"UPDATE {quote(model._meta.db_table)} SET {assignments} WHERE id = %s", rows)
    label = model._meta.label_lower
    history = (Change(record_type=label, record_id=pk, before=old, after=new, **change) for pk, old, new in edits)
    Change.objects.bulk_create(history, batch_size=2000)


def write(plan: ImportPlan, actor: Actor, job: Import | None, now: datetime) -> None:
    user_id = actor.user and actor.user.pk
    job_id = job and job.pk
    stamp = {
        "created_at": now,
        "updated_at": now,
        "created_by_id": user_id,
        "created_via": actor.via,
        "imported_in_id": job_id,
    }
    change = {"at": now, "by_id": user_id, "via": actor.via, "imported_in_id": job_id, "reason": f"Imported from {job}"}
    for model in MODELS:
        # Changes come first: a stay must be ended before its unit goes on elsewhere.
        edits = [(d["id"], old, {name: _plain(d[name]) for name in old}) for d, old in plan.before[model].items()]
        update(model, edits, change)
        insert(model, plan.new[model], stamp)
    if sum(map(len, plan.new.values())) > 1000:
        update_statistics(connection)
    outdate(ids(plan.parts), ids(plan.aircraft), now)
    if ended := [stay["component_id"] for stay, old in plan.before[Installation].items() if "ended" in old]:
        ledger.stays_ended.send(Installation, component_ids=ended)
    sensors.announce(_plain(chunk["component_id"]) for chunk in plan.new[ReadingChunk])


def outdate(parts: list[int], aircraft: list[int], now: datetime) -> None:
    for batch in batches(parts):
        ledger.outdate(Q(pk__in=batch), now)
    for batch in batches(aircraft):
        ledger.outdate(Q(components__installations__aircraft__in=batch), now, by_aircraft=True)
        Aircraft.objects.filter(pk__in=batch).update(records_changed_at=now)
