"""Takes a whole import back: voids what it created, and restores what it changed."""

from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import IntegrityError
from django.db.models import Exists, OuterRef, Q

from fleet.imports.stages import require_role
from fleet.models import (
    Aircraft,
    Change,
    Component,
    Import,
    Part,
    ReadingChunk,
    Task,
)
from fleet.records import reading_owners, sensors
from fleet.records.owners import AIRCRAFT_OF, MODELS, PART_OF, apply_edits, in_use, outdate_results
from fleet.storage import ledger
from fleet.storage.edits import changed_back, reversals
from fleet.storage.ledger import Actor
from fleet.verbs.records import check_reversals

# These stay if other records have come to use them. Anything else in use stops the undoing.
SHARED = (Aircraft, Part, Component, Task)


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
    for model in reversed(MODELS):
        if model is Component:
            reading_owners.follow_changes(now)  # or readings that came by position would keep its units in use
        created = model.objects.filter(imported_in=job)
        # What people or later imports did, unless that has been undone too.
        later_changes = Change.objects.filter(record_type=model._meta.label_lower).exclude(imported_in=job)
        later_changes = later_changes.exclude(imported_in__undone_at__isnull=False)
        later = Exists(later_changes.filter(record_id=OuterRef("pk")))
        as_imported = (
            set() if model in SHARED else changed_back(later_changes.filter(record_id__in=created.values("pk")))
        )
        for claim in (later, *in_use(model)):
            if model in SHARED:
                created = created.exclude(claim)
                continue
            claimed = set(created.filter(claim).values_list("pk", flat=True))
            if blocked := claimed - as_imported if claim is later else claimed:
                first = created.get(pk=min(blocked))
                raise ValidationError(f"{first} has been changed or built on since. Undo or void the later work first.")
        created.update(voided_at=now, void_reason=reason, updated_at=now)
        edits = reversals(model, Change.objects.filter(imported_in=job))
        apply_edits(model, edits, change)
        reversed_edits[model] = edits
        outdate_results(model, now)
    for model, edits in reversed_edits.items():
        check_reversals(model, edits, job.finished_at or job.created_at, actor)
    sensors.announce(readings)
