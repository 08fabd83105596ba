"""Writes a plan. Rows go in as plain SQL, ten times faster than model instances, to keep the lock short."""

from collections import defaultdict
from contextlib import nullcontext
from datetime import date, datetime
from typing import Any

from django.db import IntegrityError, connection
from django.db.models import Exists, Max, OuterRef

from fleet.common.batching import batches
from fleet.common.errors import InputError
from fleet.imports.plan import Draft, ImportPlan, ids
from fleet.imports.values import Values
from fleet.models import (
    Aircraft,
    Change,
    Component,
    Import,
    Note,
    Part,
    ReadingChunk,
    Record,
)
from fleet.records import reading_owners, sensors
from fleet.records.history import GONE
from fleet.records.owners import MODELS, TASK_OF, apply_edits, in_use, outdate, outdate_results
from fleet.storage.database import indexing_afterwards, insert_rows, update_statistics
from fleet.storage.edits import Edit, voidings
from fleet.storage.ledger import Actor

MANY_ROWS = 5000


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
    try:
        for model in MODELS:
            # Changes come first: a stay must be ended before its unit goes on elsewhere.
            apply_edits(model, _edits(plan, model, now), change)
            insert(model, plan.new[model], stamp | plan.stamps.get(model, {}))
    except IntegrityError as error:
        raise InputError(
            f"Nothing was imported: the file's {model._meta.verbose_name_plural} clash with records that it does not"
            " change, such as one that was corrected in OnWing, or that of a rejected row."
        ) from error
    if sum(map(len, plan.new.values())) > max(1000, len(plan.outcomes) / 10):
        update_statistics(connection)
    outdate(ids(plan.parts), ids(plan.aircraft), now)
    for model in TASK_OF:
        outdate_results(model, now)
    _void_left_behind(plan, change)
    sensors.announce(_plain(chunk["component_id"]) for chunk in plan.new[ReadingChunk])


def _edits(plan: ImportPlan, model: type[Record], now: datetime) -> list[Edit]:
    edits = []
    for draft, before in plan.edited(model).items():
        after = {name: _plain(draft[name]) for name in before}
        edits.append((draft["id"], before, after | ({"voided_at": now} if after.get("voided_at") else {})))
    return edits


def _void_left_behind(plan: ImportPlan, change: Values) -> None:
    """A unit, part or aircraft that a file added in passing goes with its last record, as a mistyped S/N should."""
    left: dict[str, set[int]] = defaultdict(set)
    for model in MODELS:
        for draft, before in plan.edited(model).items():
            for column in ("component_id", "part_id", "aircraft_id"):
                if owner := before.get(column) or (draft.get("voided_at") and _plain(draft.get(column))):
                    left[column].add(owner)
    if left:
        reading_owners.follow_changes(change["at"])  # or readings that came by position would keep its units in use
    for model in (Component, Part, Aircraft):
        name = str(model._meta.model_name)
        changes = Change.objects.filter(record_type=model._meta.label_lower, record_id=OuterRef("pk"))
        claims = [
            *in_use(model),
            Exists(changes.filter(imported_in=None) if model is Component else changes),
            Exists(Note.objects.filter(about=name, about_id=OuterRef("pk"))),
        ]
        for batch in batches(left[f"{name}_id"] - plan.named(model)):
            unused: Any = model.objects.filter(*(~claim for claim in claims), pk__in=batch, source_kind="")
            unused = unused.exclude(imported_in=None)
            if model is Component:
                left["part_id"].update(Component.objects.filter(pk__in=unused).values_list("part", flat=True))
            apply_edits(model, voidings(unused.values_list("pk", flat=True), GONE, change["at"]), change)
