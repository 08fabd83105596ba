"""From a table's cells to typed values, field by field."""

import dataclasses
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet.common.errors import InputError
from fleet.common.wording import counted, identifier
from fleet.imports.currencies import is_money, other_currencies
from fleet.imports.faults import DISPENSABLE, ValueFault
from fleet.imports.fields import Field
from fleet.imports.options import Options
from fleet.imports.quantities import converted
from fleet.imports.vocabulary import phrase_of
from fleet.models.tasks import INTERVAL_FIELDS
from fleet.records.names import Names
from fleet.tabular import Spelling, Table, dates
from fleet.tabular.spelling import BLANKS, Cell, error_in, text_of
from fleet.tabular.table import Faults, located, word_of

Values = dict[str, Any]
# Narrower than BLANKS, since NA may well be a real S/N or position.
PLACEHOLDERS = {"n/a", "#n/a", "nil", "-", "--", "–", "—", "?"}
# Here a blank says something: still installed, no limit, nothing flown. So a failed look-up must not pass for one.
BLANK_MEANS_NONE: tuple[str, ...] = (
    "removed_on",
    "retired_on",
    "interval",
    "mandatory_limit",
    "limit",
    "hours_flown",
    "cycles_flown",
)
BLANK_MEANS_NONE += (*INTERVAL_FIELDS, "interval_calendar")
# 1.53231E+11, which is all that a spreadsheet has left of a long number.
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d", re.I)
# A spreadsheet keeps fifteen digits.
_LARGEST_EXACT = 1e15
# Programs that take these for numbers write 21 as 21.0. A P/N or S/N may really end so, and stays as it is written.
NUMBERED = ("ata_chapter", "position")
_WHOLE_NUMBER = re.compile(r"^(\d+)\.0$")


class UnsoundKeys(Exception):
    """A column that was only guessed to hold the source's keys does not behave as keys do. Its text says how."""


@dataclass
class MappedTable:
    """A table with its columns mapped, and the values that the user set for the whole file."""

    table: Table
    fields: Sequence[Field]
    columns: Mapping[str, str]
    fixed: Values
    # Whether a row may go in without a date or an age that is faulty.
    keep_faulty: bool = False
    # Headers that the user has left out.
    ignored: Collection[str] = ()
    kind: str = ""
    options: Options = dataclasses.field(default_factory=Options)
    names: Names = dataclasses.field(default_factory=Names)
    keys_are_guessed: bool = False
    # The rows that name a part by a P/N that it no longer has. Known once `rows` has been called.
    formerly_named: set[int] = dataclasses.field(default_factory=set)

    @property
    def is_own_export(self) -> bool:
        return "voided_at" in self.table.headers

    def has(self, name: str) -> bool:
        return name in self.columns or name in self.fixed

    def field(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)

    def rows(self) -> tuple[dict[int, Values], dict[int, str]]:
        """Each sound row's values by its number, blanks left out, and the first fault of each other row.

        With `keep_faulty`, a row's "faults" are the ValueFaults of its unreadable dates and ages.
        """
        faults = dict(self.table.faults)
        dropped: dict[int, tuple[ValueFault, ...]] = {}
        parsed = {}
        dated = [self.columns[f.name] for f in self.fields if f.form in ("date", "moment") and f.name in self.columns]
        for field in self.fields:
            if header := self.columns.get(field.name):
                parsed[field.name], wrong = parse(field, self.table, header, dated)
                if self.keep_faulty and field.name in DISPENSABLE:
                    for i, text in wrong.items():
                        parsed[field.name][i] = None
                        dropped[i] = (*dropped.get(i, ()), ValueFault(field.name, text))
                else:
                    faults = {i: f"{header}: {text}" for i, text in wrong.items()} | faults
        money = [self.columns[field.name] for field in self.fields if field.name in self.columns and is_money(field)]
        faults = other_currencies(self.table, money) | faults
        if dropped:
            parsed["faults"] = [dropped.get(i) for i in range(len(self.table))]
        moves = self.has("transaction") or self.has("serial_on")
        if timed := self.columns.get("removed_on" if moves else "date"):
            # Records keep only the day, but the time orders a unit's moves or an aircraft's flights within it.
            moments = self.table.parse_moments(timed, alongside=dated)[0]
            parsed["time"] = [moment.time() if moment and moment.time() != time() else None for moment in moments]
        if self.is_own_export:
            voided = self.table.parse_texts("voided_at")
            faults |= {i: "This record was voided before it was exported." for i, text in enumerate(voided) if text}
        self._take_present_names(parsed)
        if "source_id" in parsed and self.is_own_export and "source_name" in self.table.headers:
            # A key means nothing outside its own source.
            sources = zip(parsed["source_id"], self.table.parse_texts("source_name"), strict=True)
            parsed["source_id"] = [key if name == self.options.source else None for key, name in sources]
        numbers = self.table.rows
        rows = {numbers[i]: values for i, values in enumerate(_by_row(parsed)) if i not in faults}
        shared = self._shared_keys(rows) if "source_id" in parsed else {}
        for row in shared:
            del rows[row]
        return rows, {numbers[i]: text for i, text in faults.items()} | shared

    def _take_present_names(self, parsed: dict[str, list[Any]]) -> None:
        lookups = {"aircraft": self.names.registration, "part": self.names.number, "part_on": self.names.number}
        for name in lookups.keys() & parsed.keys():
            present = {text: text and lookups[name](text) for text in dict.fromkeys(parsed[name])}
            if name == "part" and self.names.numbers:
                self.formerly_named = {
                    row for row, text in zip(self.table.rows, parsed[name], strict=True) if present[text] != text
                }
            parsed[name] = [present[text] for text in parsed[name]]
        count = len(self.table)
        parts = parsed.get("part") or [self.fixed.get("part")] * count
        for side in ("_on", ""):
            if f"serial{side}" in parsed and self.names.units:
                own = parsed.setdefault(f"part{side}", [None] * count)
                serials = parsed[f"serial{side}"]
                for i, serial in enumerate(serials):
                    if unit := self.names.units.get((str(own[i] or parts[i]), serial)):
                        own[i], serials[i] = unit

    def _shared_keys(self, rows: dict[int, Values]) -> dict[int, str]:
        """The faults of rows that have one key and differ. A swap's two transactions may share theirs."""
        first_rows: dict[tuple[str, Any], int] = {}
        faults = {}
        for row, values in rows.items():
            if key := values.get("source_id"):
                first = first_rows.setdefault((key, values.get("transaction")), row)
                if first != row and rows[first] != values:
                    if self.keys_are_guessed:
                        raise UnsoundKeys(f"rows {first} and {row} share “{key}”")
                    faults[first] = faults[row] = self.explain("source_id", f"“{key}” is the key of another row too.")
        return faults

    def explain(self, field: str, message: str) -> str:
        return f"{self.columns.get(field, field)}: {message}"


def _by_row(columns: dict[str, list[Any]]) -> list[Values]:
    """Most cells are filled, so it is quicker to take them all and then strike out the blanks."""
    names = tuple(columns)
    rows = [dict(zip(names, cells, strict=False)) for cells in zip(*columns.values(), strict=True)]
    for name, column in columns.items():
        if None in column:
            for row, value in zip(rows, column, strict=True):
                if value is None:
                    del row[name]
    return rows


def parse(field: Field, table: Table, header: str, dated: Sequence[str] = ()) -> tuple[list[Any], Faults]:
    values: list[Any]
    others = [other for other in dated if other != header]
    if field.form == "moment":
        values, faults = table.parse_moments(header, alongside=others)
    elif field.form == "date":
        values, faults = _parse_dates(field, table, header, others)
    elif field.form == "number":
        numbers, faults = converted(field, table, header)
        values = [None if math.isnan(value) else value for value in numbers.tolist()]
        faults = located(values, _beyond_limits(field, values)) | faults
        if _is_whole(field):
            # PostgreSQL does not take 30.0 for a whole number.
            values = [value if value is None or i in faults else int(value) for i, value in enumerate(values)]
    elif field.form == "choice":
        values, faults = _parse_choices(field, table, header)
    else:
        values, faults = _parse_texts(field, table, header)
    if field.name in BLANK_MEANS_NONE:
        faults |= located(table.cells(header), {"#N/A": "“#N/A” is a spreadsheet's error."})
    return values, faults


def _parse_dates(field: Field, table: Table, header: str, others: list[str]) -> tuple[list[date | None], Faults]:
    cells = table.cells(header)
    moments, faults = table.parse_moments(header, alongside=others)
    day_of = {cell: moment and moment.date() for cell, moment in dict(zip(cells, moments, strict=True)).items()}
    days = [day_of[cell] for cell in cells]
    # Only a cell that is unreadable or far from the present can be a placeholder.
    suspects = {cell for cell, day in day_of.items() if day is None or not 1972 <= day.year < 2099}
    if placeholders := {cell for cell in suspects if dates.is_placeholder(cell)}:
        places = [i for i, cell in enumerate(cells) if cell in placeholders]
        for i in places:
            days[i] = None
            faults.pop(i, None)
        examples = ", ".join(sorted(text_of(cell)[:20] for cell in placeholders)[:4])
        table.note(f"{header}: {examples} was taken for no date, in {counted(len(places), 'row')}.")
    if field.name == "date":
        _date_months(table, header, days, faults)
    return days, faults


def _date_months(table: Table, header: str, days: list[date | None], faults: Faults) -> None:
    """Utilisation for a month is dated its last day, or today if it has not ended."""
    cells = table.cells(header)
    months = {i: month for i in faults if (month := dates.month_of(cells[i]))}
    ideas = phrase_of(header).ideas
    # A spreadsheet turns "Mar 2024" into the first of March.
    if "period" in ideas and ideas.isdisjoint(("end", "date")) and all(day.day == 1 for day in days if day):
        months |= {i: day for i, day in enumerate(days) if day}
    today = timezone.localdate()
    for i, month in months.items():
        days[i] = min(dates.month_end(month), max(today, month))
        faults.pop(i, None)
    if months:
        table.note(f"{header}: each month is dated its last day.")


def _parse_choices(field: Field, table: Table, header: str) -> tuple[list[Any], Faults]:
    cells = table.cells(header)
    expected = ", ".join(field.choices)
    meant = {}
    errors = {}
    for cell in set(cells):
        text = text_of(cell)
        meant[cell] = field.meanings.get(word_of(text))
        if error := error_in(cell):
            errors[cell] = error
        elif word_of(text) and (word_of(text) not in field.meanings or text == "#N/A"):
            errors[cell] = f"“{text[:40]}” is not understood. Use {expected}."
    return [meant[cell] for cell in cells], located(cells, errors)


def _parse_texts(field: Field, table: Table, header: str) -> tuple[list[str | None], Faults]:
    cells = table.cells(header)
    texts = {cell: text_of(cell) for cell in set(cells)}
    if field.name in NUMBERED:
        texts = {cell: _WHOLE_NUMBER.sub(r"\1", text) for cell, text in texts.items()}
    if field.form == "identifier":
        # Or every unit with the S/N "N/A" would be one and the same.
        blanks = BLANKS if field.name.endswith("_on") else PLACEHOLDERS
        texts = {cell: "" if text.casefold() in blanks else identifier(text) for cell, text in texts.items()}
        faults = located(cells, {cell: fault for cell in texts if (fault := _spoilt_identifier(cell))})
    elif field.name == "source_id":
        texts = {cell: "" if text.casefold() in PLACEHOLDERS else text for cell, text in texts.items()}
        faults = located(cells, {cell: fault for cell in texts if (fault := _spoilt_identifier(cell))})
    else:
        faults = table.error_cells(header)
    values = [texts[cell] or None for cell in cells]
    return values, located(values, _beyond_limits(field, values)) | faults


def _spoilt_identifier(cell: Cell) -> str:
    if (
        _ROUNDED.fullmatch(cell.strip())
        if isinstance(cell, str)
        else isinstance(cell, float) and cell >= _LARGEST_EXACT
    ):
        return (
            f"“{cell}” is a long number that a spreadsheet has rounded into scientific notation."
            " Export the column again, as text."
        )
    return error_in(cell)


def _is_whole(field: Field) -> bool:
    return field.stored_in is not None and "Integer" in field.stored_in.get_internal_type()


def _beyond_limits(field: Field, values: list[Any]) -> dict[Any, str]:
    """The model field's own limits, checked once for each distinct value."""
    errors = {}
    stored = field.stored_in
    whole = _is_whole(field)
    for value in set(values) - {None} if stored else ():
        try:
            for validator in stored.validators:
                validator(value)
        except ValidationError as error:
            errors[value] = error.messages[0]
        if whole and not value.is_integer():
            errors[value] = f"{value:g} is not a whole number."
        elif isinstance(value, str) and len(value) > stored.max_length:
            errors[value] = f"It may have at most {stored.max_length} characters."
    return errors


def fixed_values(fields: Sequence[Field], texts: Mapping[str, str], spelling: Spelling) -> Values:
    values = {}
    for field in fields:
        if texts.get(field.name):
            table = Table([field.name], [[texts[field.name]]], [1], spelling, delimiter=",")
            (value,), faults = parse(field, table, field.name)
            if faults:
                raise InputError(f"The value set for {field.name}: {faults[0]}")
            if value is not None:
                values[field.name] = value
    return values
