"""What an import would create, change and reject. Building a plan writes nothing."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from operator import countOf
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from fleet.common.batching import batches
from fleet.common.wording import counted
from fleet.imports.faults import cause_of
from fleet.imports.questions import Question
from fleet.imports.values import Values
from fleet.models import Aircraft, FormerName, Part, Record, Via
from fleet.models.base import SOURCE_FIELDS
from fleet.models.stays import AGE_FIELDS
from fleet.records.history import GONE, as_in_history, corrections, not_undone
from fleet.records.names import NAME_FIELDS
from fleet.storage import ledger

CREATED = "created"
UPDATED = "updated"
UNCHANGED = "unchanged"
OUTCOMES = (UNCHANGED, UPDATED, CREATED)
# The figures that a person's confirmation vouches for.
CONFIRMED = frozenset({*AGE_FIELDS, "hours_at_install", "cycles_at_install", "hours", "cycles"})


class Draft(dict[str, Any]):
    """A record's values by column. A new one has no "id" until it is written, and may refer to other drafts."""

    __slots__ = ()
    __hash__ = object.__hash__  # type: ignore[assignment]
    __eq__ = object.__eq__
    __ne__ = object.__ne__

    def __bool__(self) -> bool:
        return True


class Disagreement(NamedTuple):
    """A value that a person set in OnWing, and that the file has otherwise."""

    model: type[Record]
    draft: Draft
    field: str
    ours: Any
    theirs: Any
    kept: bool


def load(records: QuerySet[Any], column: str, keys: Iterable[Any], *extra: str) -> Iterator[Draft]:
    """The records whose `column` is among `keys`."""
    kept = (*SOURCE_FIELDS, "voided_at", "void_reason", "imported_in_id", "created_via")
    names = [field.attname for field in records.model._meta.fields if field.editable or field.attname in kept]
    for batch in batches(keys):
        yield from map(Draft, records.filter(**{f"{column}__in": batch}).order_by("id").values(*names, *extra))


def live_or_gone(model: type[Record]) -> QuerySet[Any]:
    return not_undone(model).filter(Q(voided_at=None) | Q(void_reason=GONE))


def is_blank(value: Any) -> bool:
    return value is None or value is False or value == ""


def ids(drafts: Iterable[Draft]) -> list[int]:
    return [draft["id"] for draft in drafts if "id" in draft]


def same(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, int | float):
        # A spreadsheet keeps about fifteen digits.
        return abs(first - second) <= 1e-12 * abs(first)
    if isinstance(first, Draft) or isinstance(second, Draft):
        first, second = (value.get("id", value) if isinstance(value, Draft) else value for value in (first, second))
    return bool(first == second)


class ImportPlan:
    def __init__(self) -> None:
        self.read_at = ledger.last_write()
        self.today: date = timezone.localdate()
        self.new: dict[type[Record], list[Draft]] = defaultdict(list)
        self.before: dict[type[Record], dict[Draft, Values]] = defaultdict(dict)
        self.outcomes: dict[int, str] = {}
        self.rejected: dict[int, str] = {}
        # For reasons that name other rows or records, the same in general words.
        self.causes: dict[str, str] = {}
        # Rows that go in with a faulty value unknown, and rows whose figures are not believed. Each with its reasons.
        self.kept: dict[int, list[str]] = defaultdict(list)
        self.doubted: dict[int, list[str]] = defaultdict(list)
        # Rows that only repeat an earlier one, with that row's number.
        self.repeats: dict[int, int] = {}
        # Where rows are too many to keep one by one.
        self.counts = dict.fromkeys(OUTCOMES, 0)
        self.notes: list[str] = []
        self.questions: list[Question] = []
        self.remarks: dict[str, list[int]] = defaultdict(list)
        # Unmapped columns that were read all the same, as a wide table's channels are.
        self.columns_used: list[str] = []
        # What the plan read and relies on: (model, columns, values). A later write there makes it stale.
        self.relies_on: list[tuple[type[Record], str, set[Any]]] = []
        # Rows that show a unit as installed, with its part and itself.
        self.fitted: dict[int, tuple[Draft, Draft]] = {}
        self.parts: set[Draft] = set()
        self.aircraft: set[Draft] = set()
        self.corrected: dict[type[Record], dict[tuple[int, str], list[Any]]] = {}
        self.disagreements: list[Disagreement] = []
        self.loaded: dict[type[Record], dict[int, Draft]] = defaultdict(dict)
        # Values that all new records of a kind share.
        self.stamps: dict[type[Record], Values] = {}
        # The units, parts and aircraft that the file names.
        self.in_file: dict[type[Record], Collection[Draft]] = {}
        # For a complete export: the records that have vanished from it, and how many the source had.
        self.vanished: list[tuple[type[Record], Draft]] = []
        self.held = 0
        # The removals of units that the file shows as still installed.
        self.cancelled = 0

    def load(self, records: QuerySet[Any], column: str, keys: Iterable[Any], *extra: str) -> Iterator[Draft]:
        """A record has one draft in a plan, however often it is loaded."""
        known = self.loaded[records.model]
        for fresh in load(records, column, keys, *extra):
            draft = known.setdefault(fresh["id"], fresh)
            if draft is not fresh:
                draft.update(fresh | draft)
            yield draft

    def named(self, model: type[Record]) -> set[int]:
        return set(ids(self.in_file.get(model, ())))

    def create(self, model: type[Record], values: Values) -> Draft:
        draft = Draft(values)
        self.new[model].append(draft)
        return draft

    def differences(self, model: type[Record], draft: Draft, values: Values) -> Values:
        """The values that would change the record.

        One that a person has since corrected is not brought back, and what a person has entered is not blanked.
        """
        changes = {name: value for name, value in values.items() if not same(draft.get(name), value)}
        for name, value in list(changes.items()) if "id" in draft else ():
            replaced = self.corrected_away(model).get((draft["id"], name), [])
            if is_blank(value):
                kept = bool(replaced) or (draft.get("created_via") == Via.PAGE and value is not False)
                differ = bool(replaced) and not is_blank(replaced[0])
            else:
                kept = as_in_history(value.get("id", 0) if isinstance(value, Draft) else value) in replaced
                differ = bool(replaced)
            if differ:
                self.disagreements.append(Disagreement(model, draft, name, draft.get(name), value, kept))
            if kept:
                del changes[name]
        return changes

    def corrected_away(self, model: type[Record]) -> dict[tuple[int, str], list[Any]]:
        if model not in self.corrected:
            self.corrected[model] = corrections(model)
        return self.corrected[model]

    def change(self, model: type[Record], draft: Draft, changes: Values) -> str:
        if draft.get("confirmed_on") and not CONFIRMED.isdisjoint(changes):
            changes = changes | {"confirmed_on": None}
        if "id" in draft:
            for name in changes:
                self.before[model].setdefault(draft, {}).setdefault(name, draft.get(name))
        draft.update(changes)
        return UPDATED if changes else UNCHANGED

    def void(self, model: type[Record], draft: Draft, reason: str = GONE) -> None:
        """The true time is put in as the plan is written."""
        self.change(model, draft, {"voided_at": self.read_at, "void_reason": reason})

    def revive(self, model: type[Record], draft: Draft) -> str:
        if not draft.get("voided_at"):
            return UNCHANGED
        self.change(model, draft, {"voided_at": None, "void_reason": ""})
        return CREATED

    def edited(self, model: type[Record]) -> dict[Draft, Values]:
        """The earlier values of each record that is to change, without those that have been changed back."""
        found = {
            draft: {name: old for name, old in before.items() if not same(old, draft[name])}
            for draft, before in self.before[model].items()
        }
        return {draft: before for draft, before in found.items() if before}

    def record(self, row: int, outcome: str) -> None:
        """A row that does several things counts as the largest of them."""
        earlier = self.outcomes.get(row)
        self.outcomes[row] = max(outcome, earlier, key=OUTCOMES.index) if earlier else outcome

    def reject(self, rows: Iterable[int], reason: str, cause: str = "") -> None:
        for row in rows:
            self.rejected.setdefault(row, reason)
        if cause:
            self.causes[reason] = cause

    def cause(self, reason: str) -> str:
        return self.causes.get(reason) or cause_of(reason)

    def remark(self, note: str, rows: Iterable[int]) -> None:
        self.remarks[note].extend(rows)

    def settle(self) -> None:
        """A repeated row changes nothing, and is rejected if its original is."""
        for row, original in self.repeats.items():
            self.record(row, UNCHANGED)
            if original in self.rejected:
                self.reject([row], self.rejected[original])
            elif original in self.kept:
                self.kept[row] = self.kept[original]
        for note, rows in self.remarks.items():
            self.notes += [f"{note}: {counted(len(rows), 'row')}, from row {min(rows)}."] if rows else []
        if self.repeats:
            self.notes.append(f"Rows that repeat an earlier row count as unchanged: {len(self.repeats):,}.")
        if self.cancelled:
            self.notes.append(f"Removals voided, because the file has their units still installed: {self.cancelled:,}.")
        if kept := sum(one.kept for one in self.disagreements):
            self.notes.append(f"Values corrected in OnWing were kept, not taken from the file: {kept:,}.")
        if lost := sum(not one.kept and one.field != "record" for one in self.disagreements):
            self.notes.append(f"Values corrected in OnWing gave way to the source, which has changed since: {lost:,}.")
        if keyed := sum(
            "source_id" in before and not before["source_id"] for own in self.before.values() for before in own.values()
        ):
            self.notes.append(f"Stored records that take their keys from this file: {keyed:,}.")
        for model, column in ((Aircraft, "aircraft_id"), (Part, "part_id")):
            for draft, before in self.edited(model).items():
                if name := before.get(NAME_FIELDS[model]):
                    self.create(FormerName, {"name": name, column: draft})
                    self.notes.append(f"{name} is renamed to {draft[NAME_FIELDS[model]]}. Both names find it.")

    def count_vanished(self) -> int:
        """The two halves of a swap count once, if they share a key."""
        gone = [(model, draft) for model, draft in self.vanished if draft["voided_at"]]
        return len({draft["source_id"] or (model, draft["id"]) for model, draft in gone})

    def total(self, outcome: str) -> int:
        withdrawn = sum(self.outcomes.get(row) == outcome for row in self.rejected)
        return self.counts[outcome] + countOf(self.outcomes.values(), outcome) - withdrawn

    def is_stale(self) -> bool:
        for model, columns, keys in self.relies_on:
            written = model.with_voided.filter(updated_at__gt=self.read_at)
            if not keys.isdisjoint(written.values_list(*columns.split(), flat=" " not in columns)):
                return True
        return False
