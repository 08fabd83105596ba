"""Which kind of import a sheet holds."""

from collections.abc import Collection
from typing import NamedTuple

from fleet.imports import mapping
from fleet.imports.kinds import KINDS
from fleet.imports.recognition.contents import contents_of
from fleet.imports.recognition.matching import Sureness
from fleet.imports.recognition.wordings import WORDINGS
from fleet.models import Mapping
from fleet.models.stays import AGE_FIELDS
from fleet.records.plain_kinds import PLAIN_KINDS
from fleet.tabular import Table
from fleet.tabular.spelling import key_of

# In the order in which they are imported, since each may refer to those before it.
# A sheet is of a kind only if it has one field from each of these groups.
MARKS: dict[str, tuple[Collection[str], ...]] = {
    "aircraft": (["registration"], ["aircraft_type", "operator", "in_service_on", "retired_on"]),
    "parts": (["part"], ["description", "ata_chapter", "interval", "mandatory_limit", "quantity_per_aircraft"]),
    "limits": (["part"], ["limit"], ["counts_from"]),
    "utilisation": (["aircraft"], ["date"], ["hours", "cycles", "hours_flown", "cycles_flown"]),
    "removals": (["serial"], ["removed_on", "removal_type", "serial_on"]),
    "installed": (["serial"], ["status", "aircraft", "installed_on", *AGE_FIELDS]),
    "findings": (["serial"], ["outcome", "fault_found"]),
    "repairs": (["serial"], ["repaired_on"], ["action", "cost", "damage_type", "downtime_days"]),
    **{kind.slug: tuple(either.split("|") for either in kind.telltales or kind.needs) for kind in PLAIN_KINDS.values()},
    "defects": (["aircraft"], ["reported_on"], ["text"]),
    "interruptions": (["aircraft"], ["occurred_on"], ["kind"]),
}
# What a fitting sheet name is worth, in columns.
NAME_WEIGHT = 1.5


class SheetGuess(NamedTuple):
    kind: str
    sure: bool


def guess_kind(table: Table) -> SheetGuess:
    contents = contents_of(table)
    digest = mapping.digest(table.headers)
    remembered = dict(Mapping.objects.filter(headers_digest=digest).values_list("kind", "columns"))
    found: dict[str, set[str]] = {}
    for kind in MARKS:
        matches = mapping.resolve(KINDS[kind].fields, WORDINGS[kind], table, contents, remembered.get(kind, {}), {})
        found[kind] = {match.field for match in matches if match.sureness != Sureness.DOUBTFUL}
    kinds = [kind for kind, marks in MARKS.items() if not any(found[kind].isdisjoint(group) for group in marks)]
    named = [kind for kind in kinds if any(word in key_of(table.sheet) for word in KINDS[kind].sheet_words)]
    if "serial" in found["installed"]:
        # A defect report may name the unit at fault, and is still no record of that unit.
        kinds = [kind for kind in kinds if "serial" in found[kind] or (kind == "defects" and kind in named)]
    if "removal_type" in found["removals"] and "removals" in kinds:
        return SheetGuess("removals", True)
    if "removals" in kinds and "installed" in kinds and "installed" not in named:
        kinds.remove("installed")
    scores = {kind: len(found[kind]) + NAME_WEIGHT * (kind in named) for kind in kinds}
    if not scores:
        return SheetGuess("", False)
    best = max(scores, key=scores.__getitem__)
    # A list of serials with nothing to say where they are may be the stores' own.
    placeless = best == "installed" and found[best].isdisjoint(("status", "aircraft"))
    says_installed = any(word in key_of(table.sheet) for word in ("install", "onwing", "fitted"))
    alone = list(scores.values()).count(scores[best]) == 1
    return SheetGuess(best, alone and (says_installed or not placeless))
