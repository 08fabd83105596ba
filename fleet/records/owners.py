"""Which records depend on which, and whose results a change to many of them puts out of date."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from fleet.common.batching import batches
from fleet.models import (
    Accomplishment,
    Aircraft,
    Component,
    Defect,
    Finding,
    FormerName,
    Installation,
    Interruption,
    Limit,
    Part,
    ReadingChunk,
    Record,
    Removal,
    Repair,
    Task,
    Utilisation,
)
from fleet.records.plain_kinds import PLAIN_KINDS
from fleet.storage import ledger
from fleet.storage.edits import Edit, update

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
    *PLAIN_KINDS,
    ReadingChunk,
    FormerName,
)
PART_OF: dict[type[Record], str] = {
    Part: "pk",
    Limit: "part",
    Component: "part",
    Installation: "component__part",
    Removal: "installation__component__part",
    Finding: "removal__installation__component__part",
    Repair: "component__part",
    **{
        model: kind.path("part").removesuffix("__number") for model, kind in PLAIN_KINDS.items() if "part" in kind.names
    },
    ReadingChunk: "component__part",
}
AIRCRAFT_OF: dict[type[Record], str] = {Aircraft: "pk", Utilisation: "aircraft"}
TASK_OF: dict[type[Record], str] = {Task: "pk", Accomplishment: "task"}


def dependants(model: type[Record]) -> Iterator[tuple[type[Record], Any]]:
    """The kinds of record that refer to this kind, each with its field.

    A former name holds nothing in use. Nor does an accomplishment's link, which outlasts a record that is voided.
    """
    for relation in model._meta.related_objects:
        user = relation.related_model
        is_loose = user is FormerName or (user is Accomplishment and relation.field.name in Accomplishment.links)
        if issubclass(user, Record) and not is_loose:
            yield user, relation.field


def in_use(model: type[Record]) -> list[Exists]:
    return [Exists(user.objects.filter(**{field.name: OuterRef("pk")})) for user, field in dependants(model)]


def outdate(parts: list[int], aircraft: list[int], now: datetime) -> None:
    for batch in batches(parts):
        ledger.outdate(Q(pk__in=batch), now)
    for batch in batches(aircraft):
        ledger.outdate(Q(components__installations__aircraft__in=batch), now, by_aircraft=True)
        Aircraft.objects.filter(pk__in=batch).update(records_changed_at=now)


def outdate_owners(records: QuerySet[Any], now: datetime) -> None:
    model = records.model
    parts, aircraft = (
        list(records.values_list(paths[model], flat=True).distinct()) if model in paths else []
        for paths in (PART_OF, AIRCRAFT_OF)
    )
    outdate(parts, aircraft, now)
    if model in TASK_OF:
        Task.with_voided.filter(pk__in=records.values(TASK_OF[model])).update(records_changed_at=now)
    if model is Defect:
        Aircraft.objects.filter(pk__in=records.values("aircraft")).update(records_changed_at=now)


def outdate_results(model: type[Record], now: datetime) -> None:
    """Of whatever the records that were written at that time bear on."""
    outdate_owners(model.with_voided.filter(updated_at=now), now)


def apply_edits(model: type[Record], edits: list[Edit], change: dict[str, Any]) -> None:
    """As `update`. It also outdates the owners that records leave, and says which units have come off."""
    relations = {field.attname for field in model._meta.fields if field.is_relation}
    leaving = [pk for pk, _, after in edits if "voided_at" in after or not relations.isdisjoint(after)]
    for batch in batches(leaving):
        outdate_owners(model.with_voided.filter(pk__in=batch), change["at"])
    off = [pk for pk, _, after in edits if after.get("ended") or after.get("voided_at") or "component_id" in after]
    units = [
        unit
        for batch in (batches(off) if model is Installation else ())
        for unit in Installation.objects.filter(pk__in=batch, ended=False).values_list("component", flat=True)
    ]
    if unlinked := [before["superseded_by"] for _, before, _ in edits if before.get("superseded_by")]:
        ledger.outdate(Q(number__in=unlinked), change["at"])
    update(model, edits, change)
    if units:
        ledger.stays_ended.send(Installation, component_ids=units)
