"""Takes a whole import back: voids what it created, and restores what it changed."""

from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError
from django.db.models import Exists, OuterRef, Q, QuerySet

from fleet.common.batching import batches
from fleet.imports import writing
from fleet.imports.stages import require_role
from fleet.models import (
    Aircraft,
    Change,
    Component,
    Finding,
    Import,
    Installation,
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
from fleet.records import reading_owners, sensors
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import check_reversal

# These stay if other records have come to use them. Anything else in use stops the undoing.
SHARED = (Aircraft, Part, Component)
PART_OF: dict[type[Record], str] = {
    Part: "pk",
    Limit: "part",
    Component: "part",
    Installation: "component__part",
    Removal: "installation__component__part",
    Finding: "removal__installation__component__part",
    Repair: "component__part",
    Modification: "component__part",
    Warranty: "part",
    ReadingChunk: "component__part",
}
AIRCRAFT_OF: dict[type[Record], str] = {Aircraft: "pk", Utilisation: "aircraft"}


def parts_touched(job: Import) -> Q:
    """Return the condition on parts whose records, or whose aircraft's flying, the import added or changed."""
    paths = [("pk", *one) for one in PART_OF.items()]
    paths += [("components__installations__aircraft", *one) for one in AIRCRAFT_OF.items()]
    touched = Q()
    for from_part, model, from_record in paths:
        changed = Change.objects.filter(imported_in=job, record_type=model._meta.label_lower).values("record_id")
        owners = model.with_voided.filter(Q(imported_in=job) | Q(pk__in=changed)).values(from_record)
        touched |= Q(pk__in=Part.with_voided.filter(**{f"{from_part}__in": owners}).values("pk"))
    return touched


def undo(job: Import, actor: Actor) -> None:
    for kind in (job.kind, *(sheet["kind"] for sheet in job.report.get("sheets", ()))):
        require_role(kind, actor)
    try:
        with ledger.writing() as now:
            job.refresh_from_db()
            if job.undone_at:
                return
            if not job.accepted:
                raise ValidationError("This file was never imported, so there is nothing to undo.")
            _take_back(job, actor, now)
            job.undone_at = now
            job.undone_by = actor.user
            job.save(update_fields=["undone_at", "undone_by"])
    except IntegrityError as error:
        raise ValidationError(
            "Undoing this would contradict later records, such as a unit that has since gone on elsewhere."
        ) from error


def _take_back(job: Import, actor: Actor, now: datetime) -> None:
    reason = f"The import of {job} was undone"
    change = {"at": now, "by": actor.user, "via": actor.via, "imported_in": job, "reason": reason}
    readings = list(ReadingChunk.objects.filter(imported_in=job).values_list("component", flat=True).distinct())
    reversed_edits = {}
    for model in reversed(writing.MODELS):
        if model is Component:
            reading_owners.follow_changes(now)  # or readings that came by position would keep its units in use
        created = model.objects.filter(imported_in=job)
        # What people or later imports did, unless that has been undone too.
        later_changes = Change.objects.filter(record_type=model._meta.label_lower).exclude(imported_in=job)
        later_changes = later_changes.exclude(imported_in__undone_at__isnull=False)
        later = later_changes.filter(record_id=OuterRef("pk"))
        users = [
            relation.related_model._default_manager.filter(**{relation.field.name: OuterRef("pk")})
            for relation in model._meta.related_objects
            if hasattr(relation.related_model, "with_voided")
        ]
        as_imported = (
            set() if model in SHARED else _changed_back(later_changes.filter(record_id__in=created.values("pk")))
        )
        for claim in (later, *users):
            if model in SHARED:
                created = created.exclude(Exists(claim))
                continue
            claimed = set(created.filter(Exists(claim)).values_list("pk", flat=True))
            if blocked := claimed - as_imported if claim is later else claimed:
                first = created.get(pk=min(blocked))
                raise ValidationError(f"{first} has been changed or built on since. Undo or void the later work first.")
        created.update(voided_at=now, void_reason=reason, updated_at=now)
        edits = reversals(model, Change.objects.filter(imported_in=job))
        writing.update(model, edits, change)
        reversed_edits[model] = edits
        outdate_results(model, now)
    for model, edits in reversed_edits.items():
        for batch in batches(edits):
            records = model.objects.in_bulk([pk for pk, _, _ in batch])
            for pk, before, _ in batch:
                check_reversal(records[pk], before, job.finished_at or job.created_at, actor)
    sensors.announce(readings)


def _net_changes(changes: QuerySet[Change]) -> list[tuple[int, dict[str, Any], dict[str, Any]]]:
    """For each record, its values before the first of these changes and after the last."""
    first: dict[int, dict[str, Any]] = {}
    last: dict[int, dict[str, Any]] = {}
    for pk, before, after in changes.order_by("id").values_list("record_id", "before", "after"):
        first[pk] = before | first.get(pk, {})
        last[pk] = last.get(pk, {}) | after
    return [(pk, first[pk], last[pk]) for pk in first]


def _changed_back(changes: QuerySet[Change]) -> set[int]:
    """The ids of the records whose changes, taken together, left them as they were."""
    return {pk for pk, before, after in _net_changes(changes) if before == after}


def reversals(model: type[Record], changes: QuerySet[Change]) -> list[tuple[int, dict[str, Any], dict[str, Any]]]:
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


def outdate_results(model: type[Record], now: datetime) -> None:
    """Of whatever the records that were written at that time bear on."""
    records = model.with_voided.filter(updated_at=now)
    parts, aircraft = (
        list(records.values_list(paths[model], flat=True).distinct()) if model in paths else []
        for paths in (PART_OF, AIRCRAFT_OF)
    )
    writing.outdate(parts, aircraft, now)
