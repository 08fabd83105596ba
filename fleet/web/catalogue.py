"""One description of each kind of record, from which its pages, its export and its API are made."""

from dataclasses import dataclass, field
from typing import Any

from django.db.models import QuerySet

from fleet.models import (
    Aircraft,
    Component,
    Defect,
    Finding,
    Installation,
    Interruption,
    Limit,
    Modification,
    Part,
    Record,
    Removal,
    Repair,
    Role,
    Utilisation,
    Warranty,
)
from fleet.models.base import Sourced
from fleet.models.stays import AGE_FIELDS
from fleet.records.plain import OWNER_NAMES, PlainKind
from fleet.records.plain_kinds import PLAIN_KINDS
from fleet.web import filters


@dataclass(frozen=True)
class RecordKind:
    model: type[Sourced]
    slug: str
    filterset: type[filters.RecordFilter]
    # The list's columns, by the names below or the model's own. The first links to the record.
    columns: tuple[str, ...]
    ordering: tuple[str, ...]
    # What names the record's owners, as people and other systems know them, and where to find it.
    names: dict[str, str] = field(default_factory=dict)
    # The names that a correction may change.
    movable: tuple[str, ...] = ()
    # Who may add, correct and void them.
    role: str = Role.MAINTENANCE

    @property
    def key(self) -> str:
        return str(self.model._meta.model_name)

    @property
    def own_fields(self) -> list[str]:
        """With the stated ages last, since most records leave them blank."""
        names = [f.name for f in self.model._meta.fields if f.editable and not f.is_relation and not f.primary_key]
        return sorted(names, key=lambda name: name in AGE_FIELDS or name == "as_of")

    def path(self, name: str) -> str:
        return self.names.get(name, name)

    def model_field(self, name: str) -> Any:
        found: Any = self.model
        for step in self.path(name).split("__"):
            found = (getattr(found, "related_model", None) or found)._meta.get_field(step)
        return found

    def value(self, record: Record, name: str) -> Any:
        found: Any = record
        for step in self.path(name).split("__"):
            found = found and getattr(found, step)
        return found

    @property
    def owners(self) -> list[str]:
        return sorted({path.rpartition("__")[0] for path in self.names.values()})

    def records(self) -> QuerySet[Any]:
        return self.model.with_voided.select_related("created_by", *self.owners)

    def listed(self) -> QuerySet[Any]:
        """Owners are fetched for one page afterwards. Joined, they would be fetched for every row that is sorted."""
        return self.model.with_voided.prefetch_related(*self.owners).order_by(*self.ordering)


def _unit_names(component: str) -> dict[str, str]:
    return {"part": f"{component}__part__number", "serial": f"{component}__serial"}


def _parent_names(parent: str) -> dict[str, str]:
    return {f"parent_{name}": path for name, path in _unit_names(parent).items()}


# The assembly that holds a unit, which most have not.
PARENT_NAMES = {"parent_part": "Assembly's P/N", "parent_serial": "Assembly's S/N"}
AIRCRAFT = RecordKind(
    Aircraft,
    "aircraft",
    filters.AircraftFilter,
    ("registration", "aircraft_type", "operator", "in_service_on", "retired_on"),
    ("registration",),
)
PARTS = RecordKind(
    Part,
    "parts",
    filters.PartFilter,
    ("number", "description", "ata_chapter", "life_unit", "interval", "mandatory_limit"),
    ("number",),
)
COMPONENTS = RecordKind(
    Component,
    "components",
    filters.ComponentFilter,
    ("serial", "part", "note"),
    ("-id",),
    {"part": "part__number"},
    ("part",),
)
INSTALLATIONS = RecordKind(
    Installation,
    "installations",
    filters.InstallationFilter,
    ("installed_on", "aircraft", "position", "part", "serial", "ended"),
    ("-installed_on", "-id"),
    {**_unit_names("component"), "aircraft": "aircraft__registration", **_parent_names("parent")},
    ("part", "serial", "aircraft", *PARENT_NAMES),
)
REMOVALS = RecordKind(
    Removal,
    "removals",
    filters.RemovalFilter,
    ("removed_on", "aircraft", "position", "part", "serial", "removal_type", "reason", "delay_minutes"),
    ("-removed_on", "-id"),
    {
        **_unit_names("installation__component"),
        "aircraft": "installation__aircraft__registration",
        **_parent_names("installation__parent"),
        "position": "installation__position",
        "installed_on": "installation__installed_on",
    },
    ("aircraft", "position", *PARENT_NAMES),
)
FINDINGS = RecordKind(
    Finding,
    "findings",
    filters.FindingFilter,
    ("outcome", "part", "serial", "removed_on", "found_on", "failure_mode", "shop"),
    ("-id",),
    {**_unit_names("removal__installation__component"), "removed_on": "removal__removed_on"},
)
REPAIRS = RecordKind(
    Repair,
    "repairs",
    filters.RepairFilter,
    ("repaired_on", "part", "serial", "action", "damage_type", "cost", "shop"),
    ("-repaired_on", "-id"),
    _unit_names("component"),
    ("part", "serial"),
)
UTILISATION = RecordKind(
    Utilisation,
    "utilisation",
    filters.UtilisationFilter,
    ("date", "aircraft", "hours", "cycles"),
    ("-date", "-id"),
    {"aircraft": "aircraft__registration"},
)
LIMITS = RecordKind(
    Limit,
    "limits",
    filters.LimitFilter,
    ("limit", "unit", "counts_from", "action", "part", "reference"),
    ("part__number", "id"),
    {"part": "part__number"},
    role=Role.RELIABILITY,
)
DEFECTS = RecordKind(
    Defect,
    "defects",
    filters.DefectFilter,
    ("reported_on", "aircraft", "ata_chapter", "source", "text", "mel_category", "reference"),
    ("-reported_on", "-id"),
    {"aircraft": "aircraft__registration"},
    ("aircraft",),
)
INTERRUPTIONS = RecordKind(
    Interruption,
    "interruptions",
    filters.InterruptionFilter,
    ("occurred_on", "aircraft", "kind", "delay_minutes", "ata_chapter", "cause", "reference"),
    ("-occurred_on", "-id"),
    {"aircraft": "aircraft__registration"},
    ("aircraft",),
)


def _of_plain(kind: PlainKind) -> RecordKind:
    movable = tuple(name for owner in kind.movable for name in OWNER_NAMES[owner])
    return RecordKind(
        kind.model, kind.slug, filters.filters_of(kind), kind.listed, kind.ordering, kind.names, movable, kind.role
    )


_OF_THEIR_OWN = (
    REMOVALS,
    INSTALLATIONS,
    FINDINGS,
    REPAIRS,
    AIRCRAFT,
    UTILISATION,
    PARTS,
    COMPONENTS,
    DEFECTS,
    INTERRUPTIONS,
    LIMITS,
)
EVERY_KIND = (*_OF_THEIR_OWN, *map(_of_plain, PLAIN_KINDS.values()))
KIND_OF: dict[type[Record], RecordKind] = {kind.model: kind for kind in EVERY_KIND}
# Those that mechanics keep.
KINDS = tuple(kind for kind in EVERY_KIND if kind.role == Role.MAINTENANCE)
MODIFICATIONS = KIND_OF[Modification]
WARRANTIES = KIND_OF[Warranty]
