"""The description of a kind of record in which one row of a file is one record.

Its list, filters, form, import, export, API, history and merging all come from this. fleet.records.plain_kinds has the
descriptions, and docs/architecture.md the steps to add one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from fleet.models import Role
from fleet.models.base import Sourced
from fleet.records.rules import Faults

Row = dict[str, Any]
# By the relation to an owner: what people and files name it by, with the paths to those names.
OWNER_NAMES = {
    "task": {"task": "task__number"},
    "aircraft": {"aircraft": "aircraft__registration"},
    "part": {"part": "part__number"},
    "component": {"part": "component__part__number", "serial": "component__serial"},
}


@dataclass(frozen=True)
class FileColumn:
    """How files give a value. Every field of the model has a column, so describe only those with more to say."""

    # Its usual headers, in lower case with letters and digits only.
    aliases: str = ""
    # For a choice: each meaning, with the other words that files use for it.
    words: Mapping[str, str] = field(default_factory=dict)
    # The model's field, if that has another name.
    stored_as: str = ""
    # For a column that `from_row` turns into others: a field of the model with the same type and limits.
    like: str = ""
    label: str = ""
    is_identifier: bool = False


@dataclass(frozen=True)
class PlainKind:
    model: type[Sourced]
    # As the import page offers it.
    label: str
    # The columns that make a record one of a kind, its subject first, and what to say of a second such record.
    identity: tuple[str, ...]
    repeated: str
    rule: Callable[[Mapping[str, Any], date | None], Faults]
    # The columns of its list. The first links to the record.
    listed: tuple[str, ...]
    ordering: tuple[str, ...]
    # The fields that its list can be filtered by besides its owners and its day, and those that a search looks in.
    filtered: tuple[str, ...]
    searched: tuple[str, ...]
    columns: Mapping[str, FileColumn]
    # The columns without which no row can be read. "a|b" stands for either.
    needs: tuple[str, ...]
    # Words that mark a workbook's sheet as holding this kind.
    sheet_words: tuple[str, ...]
    # A sheet is of this kind only if it has these columns too.
    telltales: tuple[str, ...] = ()
    # The date that places a record in the period of a complete export.
    day: str = ""
    # The owners that a correction may change.
    movable: tuple[str, ...] = ()
    role: str = Role.MAINTENANCE
    # Turns a row's values into the model's, given each column's header. It returns remarks, or raises ValidationError.
    from_row: Callable[[Row, Mapping[str, str]], list[str]] = lambda row, headers: []
    # A row is about a stored record that differs only in a blank of its identity, if each is alone with its subject.
    fills_in_identity: bool = False

    @property
    def slug(self) -> str:
        return self.model.import_kind

    @property
    def owners(self) -> list[str]:
        return [one.name for one in self.model._meta.fields if one.name in OWNER_NAMES]

    @property
    def names(self) -> dict[str, str]:
        return {name: path for owner in self.owners for name, path in OWNER_NAMES[owner].items()}

    def path(self, name: str) -> str:
        """From a column's name to where its value is stored."""
        return self.names.get(name) or self.columns.get(name, FileColumn()).stored_as or name

    @property
    def identity_fields(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.path(name).partition("__")[0] for name in self.identity))

    @property
    def marks(self) -> dict[str, str]:
        """What tells one record from another when it is matched with its source's. See fleet.imports.source_copy."""
        found = {name: self.path(name) for name in self.identity if name != self.day}
        return found | ({"day": self.day} if self.day else {})
