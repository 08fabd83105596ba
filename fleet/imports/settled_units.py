"""Finds the units of which a complete export says just what is stored. Nearly all are such, and need no planning."""

from collections import Counter
from typing import Any, NamedTuple

from django.db.models import FilteredRelation, Q

from fleet.imports.known_stays import FINDING_COLUMNS, INSTALLATION_FIELDS, REMOVAL_FIELDS
from fleet.imports.stay_rows import FileStay, tells_of_moves
from fleet.imports.values import MappedTable
from fleet.models import Component, Installation, Removal
from fleet.models.stays import AGE_FIELDS
from fleet.storage.database import plain_rows

# What is stored where a cell is empty, if that is not null.
BLANKS = {"position": "", "reason": "", "failure_mode": "", "cancelled": False, "type_assumed": False}


class Sorted(NamedTuple):
    settled: list[FileStay]
    unsettled: list[FileStay]
    # The ids of the stored units that are to be looked at. None stands for all.
    components: set[int] | None


def _paths(source: MappedTable) -> tuple[dict[str, str], dict[str, str]]:
    """From the file's names to the stored values, for a stay that has ended and for one that has not."""
    moves = tells_of_moves(source)
    begun = {"aircraft": "aircraft__registration"} | {name: name for name in INSTALLATION_FIELDS}
    begun = {name: path for name, path in begun.items() if moves or source.has(name)}
    if source.has("parent_serial"):
        begun |= {"parent_part": "parent__part__number", "parent_serial": "parent__serial"}
    begun |= {"source_id_on": "source_id"} if moves and source.has("source_id") else {}
    flying = {name: name for name in AGE_FIELDS if source.has(name) and not moves}
    ended = {name: f"installation__{path}" for name, path in begun.items()}
    ended |= {name: name for name in (*REMOVAL_FIELDS, *AGE_FIELDS, "source_id") if source.has(name)}
    ended |= {"type_assumed": "type_assumed"}
    if any(map(source.has, FINDING_COLUMNS)):
        ended |= {"finding": "shop__outcome", "found_on": "shop__found_on"}
    if source.has("as_of") or (flying and source.has("removed_on")):
        flying["as_of"] = "as_of"
    return ended, begun | flying | ({"source_id": "source_id"} if source.has("source_id") and not moves else {})


def sort_units(stays: list[FileStay], source: MappedTable) -> Sorted:
    own = {"source_name": source.options.source, "source_kind": source.kind}
    finding = FilteredRelation("findings", condition=Q(findings__voided_at=None))
    ended, flying = _paths(source)
    stored = plain_rows(
        Removal.objects.filter(**own).annotate(shop=finding).values_list("installation__component", *ended.values())
    )
    stored += plain_rows(Installation.objects.filter(**own, ended=False).values_list("component", *flying.values()))
    if not stored:
        return Sorted([], stays, None)
    ids = {
        (part, serial): pk
        for pk, part, serial in plain_rows(Component.objects.values_list("pk", "part__number", "serial"))
    }
    names: dict[bool | None, Any] = {True: tuple(ended), False: tuple(flying), None: ()}
    blanks = {state: [BLANKS.get(name) for name in own] for state, own in names.items()}
    given = [(ids.get(stay.unit), *map(stay.values.get, names[stay.ended], blanks[stay.ended])) for stay in stays]
    on_file = set(given)
    in_store = set(stored)
    changed = {row[0] for row in on_file ^ in_store}
    changed.update(row[0] for row, stay in zip(given, stays, strict=True) if stay.faults)
    for rows, distinct in ((given, on_file), (stored, in_store)):
        if len(rows) > len(distinct):
            changed.update(row[0] for row, count in Counter(rows).items() if count > 1)
    found = Sorted([], [], set(filter(None, changed)))
    for row, stay in zip(given, stays, strict=True):
        (found.unsettled if row[0] in changed else found.settled).append(stay)
    return found
