"""Keeps one source's records of one kind in step with a file. docs/keeping-in-step.md has the rules."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from datetime import date
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeVar

from django.db.models import Q, QuerySet

from fleet.common.wording import identifier
from fleet.imports.plan import Disagreement, Draft, ImportPlan, is_blank
from fleet.imports.values import MappedTable, UnsoundKeys, Values
from fleet.models import (
    Aircraft,
    Component,
    Defect,
    Finding,
    Installation,
    Interruption,
    Limit,
    Part,
    Removal,
    Repair,
    Utilisation,
)
from fleet.models.base import Sourced
from fleet.records import rules
from fleet.records.history import GONE, not_undone
from fleet.records.plain_kinds import PLAIN_KINDS
from fleet.tabular.spelling import text_of

Row = TypeVar("Row", bound=Hashable)
Marks = Mapping[str, Any]
MarksOf = Callable[[Draft], Marks]


class _Description(NamedTuple):
    # By the file's names for them, the paths to what tells one record from another. "day" places it in a period.
    marks: dict[str, str]
    # Whether two live records may say just the same.
    may_repeat: bool = False


def _of_unit(path: str) -> dict[str, str]:
    return {"serial": f"{path}serial", "part": f"{path}part__number"}


_OF_AIRCRAFT = {"aircraft": "aircraft__registration"}
# The first mark names the record's subject.
DESCRIPTIONS: dict[type[Sourced], _Description] = {
    Aircraft: _Description({"registration": "registration"}),
    Part: _Description({"part": "number"}),
    Component: _Description(_of_unit("")),
    Limit: _Description({"part": "part__number"}),
    Utilisation: _Description(_OF_AIRCRAFT | {"day": "date"}),
    Defect: _Description(_OF_AIRCRAFT | {"day": "reported_on", "text": "text", "reference": "reference"}, True),
    Interruption: _Description(_OF_AIRCRAFT | {"day": "occurred_on", "kind": "kind", "reference": "reference"}, True),
    Repair: _Description(_of_unit("component__") | {"day": "repaired_on", "reference": "reference"}, True),
    **{kind.model: _Description(kind.marks) for kind in PLAIN_KINDS.values()},
    Finding: _Description(_of_unit("removal__installation__component__") | {"day": "removal__removed_on"}),
    Installation: _Description(
        _of_unit("component__") | _OF_AIRCRAFT | {"position": "position", "day": "installed_on"}
    ),
    Removal: _Description(
        _of_unit("installation__component__")
        | {
            "aircraft": "installation__aircraft__registration",
            "position": "installation__position",
            "day": "removed_on",
            "began": "installation__installed_on",
        }
    ),
}


class ExportPeriod(NamedTuple):
    """The days for which a complete export speaks. It speaks for undated records only if it has such rows."""

    first: date = date.max
    last: date = date.min
    has_undated: bool = False

    @classmethod
    def spanning(cls, days: Iterable[date | None]) -> "ExportPeriod":
        distinct = set(days)
        known = [day for day in distinct if day]
        return cls(min(known, default=date.max), max(known, default=date.min), None in distinct)

    def holds(self, day: date | None) -> bool:
        return self.first <= day <= self.last if day else self.has_undated


ALL_DATES = ExportPeriod(date.min, date.max, has_undated=True)


class SourceCopy:
    def __init__(
        self,
        source: MappedTable,
        plan: ImportPlan,
        model: type[Sourced],
        keys: Iterable[str | None] = (),
        period: ExportPeriod = ALL_DATES,
        within: tuple[str, Collection[int]] | None = None,
    ) -> None:
        """`keys` are those of the sound rows. `within` is a path and ids, outside which nothing has changed."""
        self.source = source
        self.plan = plan
        self.model = model
        self.description = DESCRIPTIONS[model]
        self.keys = set(filter(None, keys))
        self.is_complete = source.options.complete
        self.period = ALL_DATES if source.options.all_dates else period
        self.within = within
        self.stamp = {"source_name": source.options.source, "source_kind": source.kind}
        # The stored records that a row has been found to tell of.
        self.claimed: set[Draft] = set()
        plan.stamps[model] = self.stamp

    @property
    def records(self) -> QuerySet[Any]:
        return not_undone(self.model).filter(**self.stamp)

    def load(self, records: QuerySet[Any], column: str, keys: Iterable[Any]) -> list[Draft]:
        """With their marks. It must be called before the records are changed."""
        extra = [path for path in self.description.marks.values() if "__" in path]
        return list(self.plan.load(records, column, keys, *extra))

    @cached_property
    def own(self) -> list[Draft]:
        """The source's records that the file may bear on, the live ones first."""
        if not (self.keys or self.is_complete):
            return []
        self.plan.relies_on.append((self.model, "source_kind", {self.source.kind}))
        whole = ("source_kind", [self.source.kind])
        if not self.is_complete:
            found = self.load(self.records, "source_id", self.keys)
        elif self.within:
            found = self.load(self.records.exclude(voided_at=None), *whole) + self.load(self.records, *self.within)
            found += self.load(self.records, "source_id", self.keys)
        else:
            found = self.load(self.records, *whole)
        return sorted(dict.fromkeys(found), key=lambda draft: (bool(draft["voided_at"]), -draft["id"]))

    @cached_property
    def keyed(self) -> dict[str | None, Draft]:
        return {draft["source_id"]: draft for draft in reversed(self.own) if draft["source_id"] in self.keys}

    def marks(self, draft: Draft) -> Marks:
        return {name: draft.get(path) for name, path in self.description.marks.items()}

    def owns(self, draft: Draft) -> bool:
        return all(draft.get(name) == value for name, value in self.stamp.items())

    def is_free(self, draft: Draft, key: str | None) -> bool:
        """Whether a row whose key is new, or that has none, may be about this record, which it resembles."""
        if draft in self.claimed or self.keyed.get(draft.get("source_id")) is draft:
            return False
        is_another = key and draft.get("source_id") and self.owns(draft)
        return not (is_another and self.description.may_repeat and not self.is_complete)

    def doubt_keys(self, pairs: Collection[tuple[Marks, Draft]]) -> None:
        """Each file may number its rows from 1, and another system has keys of its own. Both would spoil records."""
        if not self.source.keys_are_guessed:
            return
        names = self.description.marks
        stored = {tuple(value or None for value in self.marks(draft).values()) for draft in self._not_given_up()}
        strangers = 0
        for given, draft in pairs:
            differing = [(given.get(name) or None) != (value or None) for name, value in self.marks(draft).items()]
            strangers += sum(differing) >= max(2, len(differing) / 2)
            if any(differing) and len(names) > 2 and tuple(given.get(name) or None for name in names) in stored:
                raise UnsoundKeys("its values have moved from one record to another, as row numbers do")
        if strangers > max(1, len(pairs) / 2):
            raise UnsoundKeys("its values belong to quite other records. If it is another system's, name the source")

    def _not_given_up(self) -> list[Draft]:
        """A row may take the place of one that the source has deleted. In a numbered file, only the last key goes."""
        if all(str(number) in self.keys for number in range(2, len(self.keys))):
            return list(self.live())
        return [draft for draft in self.live() if not draft.get("source_id") or draft["source_id"] in self.keys]

    def best_matches(
        self,
        rows: Mapping[Row, Marks],
        drafts: Iterable[Draft],
        by: Sequence[str],
        *,
        needs: Sequence[str] = (),
        marks_of: MarksOf | None = None,
    ) -> dict[Row, Draft]:
        """Pairs and claims the rows and records that agree in the marks `by`, and know those in `needs`.

        Where two rows or two records could be meant, none is paired.
        """
        if not rows:
            return {}

        def grouped(marked: Iterable[tuple[Any, Marks]]) -> dict[tuple[Any, ...], list[Any]]:
            groups = defaultdict(list)
            for item, marks in marked:
                if all(marks.get(name) for name in needs):
                    groups[tuple(marks.get(name) or None for name in by)].append(item)
            return groups

        stored = grouped((draft, (marks_of or self.marks)(draft)) for draft in drafts if self.is_free(draft, None))
        pairs = {
            own[0]: stored[marks][0]
            for marks, own in grouped(rows.items()).items()
            if len(own) == 1 == len(stored.get(marks, ()))
        }
        self.claimed.update(pairs.values())
        return pairs

    def live(self) -> list[Draft]:
        return [draft for draft in self.own if not draft["voided_at"]]

    def gone(self) -> list[Draft]:
        return [draft for draft in self.own if draft["void_reason"] == GONE]

    def was_voided_here(self, draft: Draft) -> bool:
        return bool(draft["voided_at"]) and draft["void_reason"] != GONE

    def overrule(self, draft: Draft) -> None:
        """The source still has a record that a person voided, and that stays voided."""
        self.plan.disagreements.append(Disagreement(self.model, draft, "record", "voided", "present", kept=True))

    def adopt(self, draft: Draft, key: str | None) -> None:
        """Make a record the source's own, unless it is another's. A row with no key takes only imported ones."""
        self.claimed.add(draft)
        if "id" not in draft:
            draft.update({"source_id": key} if key else {})
            return
        is_nobodys = not (draft["source_id"] or draft["source_name"]) and draft["source_kind"] in ("", self.source.kind)
        is_asked = key or (draft["imported_in_id"] and (self.is_complete or self.source.options.source))
        if is_asked and (is_nobodys or self.owns(draft)):
            self.plan.change(self.model, draft, self.stamp | ({"source_id": key} if key else {}))

    def blanks(self, names: Iterable[str]) -> Values:
        """What a complete export's empty cell stands for, in each of these fields that it has a column for."""
        if not self.is_complete:
            return {}
        fields: dict[str, Any] = {
            field.name: field for field in self.model._meta.fields if field.blank or field.get_default() is False
        }
        defaults = {
            name: fields[name].get_default() for name in names if name in fields and name in self.source.columns
        }
        blank = {fields[name].attname: value for name, value in defaults.items() if is_blank(value)}
        return {name: value for name, value in blank.items() if name != "confirmed_on"}

    def is_vanishing(self, draft: Draft, *, whatever_its_day: bool = False) -> bool:
        """Whether it is missing from a complete export, provided that no row comes to claim it."""
        if not self.is_complete or draft.get("voided_at") or not self.owns(draft) or not self.is_free(draft, None):
            return False
        marks = self.marks(draft)
        keys, subjects = self._of_rejected_rows(len(self.plan.rejected))
        if draft["source_id"] in keys or next(iter(marks.values())) in subjects:
            return False
        return whatever_its_day or "day" not in marks or self.period.holds(marks["day"])

    @cached_property
    def _of_rejected_rows(self) -> Callable[[int], tuple[set[str], set[str]]]:
        """A rejected row's record has not vanished. It is known by its key, or else by its S/N or aircraft."""
        table, columns = self.source.table, self.source.columns
        subject = next(iter(self.description.marks))
        present = self.source.names.number if subject == "part" else self.source.names.registration

        @cache
        def find(how_many: int) -> tuple[set[str], set[str]]:
            places = [i for i, row in enumerate(table.rows) if row in self.plan.rejected] if how_many else []
            keys, *named = (
                table.cells(columns[name]) if name in columns else [""] * len(table)
                for name in ("source_id", subject, f"{subject}_on")
            )
            unknown = [i for i in places if text_of(keys[i]) not in self._stored_keys]
            names = {identifier(text_of(cells[i])) for cells in named for i in unknown}
            return {text_of(keys[i]) for i in places}, names if subject == "serial" else set(map(present, names))

        return find

    @cached_property
    def _stored_keys(self) -> set[str]:
        return {draft["source_id"] for draft in self.own}

    def void(self, draft: Draft, *, counts: bool = True) -> None:
        self.plan.void(self.model, draft)
        if counts:
            self.plan.vanished.append((self.model, draft))

    def note_what_is_left(self) -> None:
        """Say which records a complete export does not speak for, and count those that it does."""
        if not self.is_complete:
            return
        live = self.model.objects.all()
        own = live.filter(**self.stamp)
        self.plan.held += own.count()
        noun = self.model._meta.verbose_name_plural
        if (day := self.description.marks.get("day")) and self.period.first <= self.period.last:
            within = Q(**{f"{day}__range": self.period[:2]})
            moved = sum(self.owns(one) and not self.period.holds(self._first_day(one, day)) for one in self.claimed)
            outside = own.exclude(within).exclude(**{day: None}).count() if self.period != ALL_DATES else 0
            self.plan.held -= outside
            if outside > moved:
                span = " to ".join(rules.day(one) for one in self.period[:2] if date.min < one < date.max)
                span = f"up to {span}" if self.period.first == date.min else span
                self.plan.notes.append(
                    f"The file spans {span}. The source's {noun} of other days are kept: {outside - moved:,}."
                )
            live = live.filter(within)
        adopted = sum("source_name" in before for before in self.plan.edited(self.model).values())
        unnamed = live.filter(source_name="", source_kind=self.source.kind).count() if self.source.options.source else 0
        if unnamed > adopted:
            self.plan.notes.append(
                f"Imported earlier with no source named, not in this file, and kept: {unnamed - adopted:,} {noun}."
            )

    def _first_day(self, draft: Draft, path: str) -> date | None:
        return self.plan.before[self.model].get(draft, {}).get(path, draft.get(path))
