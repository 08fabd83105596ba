from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from fleet.imports import fields, mapping, readings, records, stays, techlog, utilisation
from fleet.imports.fields import Field
from fleet.imports.plain import plan_plain
from fleet.imports.plan import ImportPlan
from fleet.imports.recognition.wording import LIKELY
from fleet.imports.recognition.wordings import WORDINGS
from fleet.imports.values import MappedTable
from fleet.imports.vocabulary import phrase_of
from fleet.models import Role
from fleet.records.plain import FileColumn, PlainKind
from fleet.records.plain_kinds import PLAIN_KINDS
from fleet.tabular.spelling import key_of


@dataclass(frozen=True)
class _ImportKind:
    label: str
    own_fields: tuple[Field, ...]
    plan: Callable[[Iterator[MappedTable]], ImportPlan]
    template: tuple[str, ...]
    # Words that mark a workbook's sheet as holding this kind.
    sheet_words: tuple[str, ...]
    # The fields without which no row can be read. "a|b" stands for either.
    needs: tuple[str, ...]
    role: str = Role.MAINTENANCE

    @property
    def fields(self) -> tuple[Field, ...]:
        taken = {alias for field in self.own_fields for alias in field.aliases}
        aliases = tuple(alias for alias in fields.SOURCE_ID.aliases if alias not in taken)
        return *self.own_fields, replace(fields.SOURCE_ID, aliases=aliases)

    @property
    def keeps_faulty(self) -> bool:
        """Only an installation has a place for the flag."""
        return self.own_fields in (fields.REMOVALS, fields.INSTALLED)

    @property
    def aliases(self) -> set[str]:
        return {alias for field in self.fields for alias in field.aliases}

    def sheet_score(self, name: str, headers: list[str]) -> float:
        kind = next(name for name, own in KINDS.items() if own is self)
        score = len(_named_in(kind, headers)) + 5 * any(word in key_of(name) for word in self.sheet_words)
        # A pool's two sheets share most of their columns, but only one tells of removals.
        of_removals = bool(_named_in("removals", headers) & {"removed_on", "removal_type"})
        return score + 10 * of_removals * ((self.own_fields is fields.REMOVALS) - (self.own_fields is fields.INSTALLED))


def _named_in(kind: str, headers: list[str]) -> set[str]:
    """The fields that these headers name, before any cell is seen."""
    phrases = [phrase_of(header) for header in headers]
    worded = {name for name, wording in WORDINGS[kind].items() if any(wording.score(own) >= LIKELY for own in phrases)}
    return worded | mapping.guess(KINDS[kind].fields, headers).keys()


def _whole(plan: Callable[[MappedTable], ImportPlan]) -> Callable[[Iterator[MappedTable]], ImportPlan]:
    return lambda blocks: plan(next(blocks))


def _names(of: tuple[Field, ...]) -> tuple[str, ...]:
    return tuple(field.name for field in of)


def _of_plain(kind: PlainKind) -> _ImportKind:
    own = fields.fields_of(kind)
    template = tuple(name for name in _names(own) if not kind.columns.get(name, FileColumn()).like)
    return _ImportKind(
        kind.label, own, _whole(partial(plan_plain, kind)), template, kind.sheet_words, kind.needs, kind.role
    )


AGES = ("hours_since_install", "cycles_since_install", "hours_since_new", "cycles_since_new")
PLACED = ("part", "serial", "aircraft", "position", "installed_on")
KINDS = {
    "removals": _ImportKind(
        "Removals",
        fields.REMOVALS,
        _whole(lambda source: stays.plan_stays(source, removals=True)),
        (*PLACED, "removed_on", "removal_type", *AGES, "reason", "failure_mode", "delay_minutes", "finding"),
        ("remov", "history", "swap", "transaction"),
        ("part", "serial", "removal_type"),
    ),
    "installed": _ImportKind(
        "Installed units",
        fields.INSTALLED,
        _whole(lambda source: stays.plan_stays(source, removals=False)),
        (*PLACED, *AGES, "as_of"),
        ("install", "status", "serial", "population", "onwing", "inventory"),
        ("part", "serial"),
    ),
    "utilisation": _ImportKind(
        "Utilisation",
        fields.UTILISATION,
        _whole(utilisation.plan_utilisation),
        ("aircraft", "date", "hours", "cycles"),
        ("utili", "hours", "flying"),
        ("aircraft", "date", "hours|cycles|hours_flown|cycles_flown"),
    ),
    "findings": _ImportKind(
        "Shop findings",
        fields.FINDINGS,
        _whole(records.plan_findings),
        ("part", "serial", "removed_on", "outcome", "shop", "received_on", "found_on", "failure_mode", "note"),
        ("finding", "shop"),
        ("part", "serial", "outcome|fault_found|received_on"),
    ),
    "repairs": _ImportKind(
        "Repairs",
        fields.REPAIRS,
        _whole(records.plan_repairs),
        _names(fields.REPAIRS),
        ("repair",),
        ("part", "serial", "repaired_on"),
    ),
    "defects": _ImportKind(
        "Defects",
        fields.DEFECTS,
        _whole(techlog.plan_defects),
        ("aircraft", "reported_on", "source", "ata_chapter", "text", "action", "mel_category", "reference"),
        ("defect", "pirep", "techlog", "sdr", "squawk"),
        techlog.DEFECTS.needed,
    ),
    "interruptions": _ImportKind(
        "Interruptions",
        fields.INTERRUPTIONS,
        _whole(techlog.plan_interruptions),
        ("aircraft", "occurred_on", "kind", "delay_minutes", "ata_chapter", "cause", "reference"),
        ("interrupt", "delay", "dispatch"),
        techlog.INTERRUPTIONS.needed,
    ),
    "readings": _ImportKind(
        "Sensor readings",
        fields.READINGS,
        readings.plan_readings,
        ("part", "serial", "age", "channel", "value"),
        ("reading", "sensor"),
        ("part", "serial|position", "age|timestamp"),
    ),
    "aircraft": _ImportKind(
        "Aircraft",
        fields.AIRCRAFT_FIELDS,
        _whole(records.plan_aircraft),
        _names(fields.AIRCRAFT_FIELDS),
        ("aircraft", "fleet"),
        ("registration",),
    ),
    "components": _ImportKind(
        "Units and their dates",
        fields.COMPONENTS,
        _whole(records.plan_components),
        _names(fields.COMPONENTS),
        ("component",),
        ("part", "serial"),
    ),
    # Parts carry intervals, limits and costs, which are the reliability office's to set.
    "parts": _ImportKind(
        "Parts", fields.PARTS, _whole(records.plan_parts), _names(fields.PARTS), ("part",), ("part",), Role.RELIABILITY
    ),
    "limits": _ImportKind(
        "Mandatory limits",
        fields.LIMITS,
        _whole(records.plan_limits),
        _names(fields.LIMITS),
        ("limit", "llp"),
        ("part", "limit"),
        Role.RELIABILITY,
    ),
    **{kind.slug: _of_plain(kind) for kind in PLAIN_KINDS.values()},
}
# Not one kind, but a workbook whose sheets each hold one.
WORKBOOK = "workbook"
LABELS = {name: kind.label for name, kind in KINDS.items()} | {WORKBOOK: "A workbook: every useful sheet"}


def role_for(kind: str) -> str:
    return KINDS[kind].role if kind in KINDS else Role.MAINTENANCE
