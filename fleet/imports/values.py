"""From a table's cells to typed values, field by field."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError

from fleet.common.errors import InputError
from fleet.common.wording import identifier
from fleet.imports.faults import DISPENSABLE, ValueFault
from fleet.imports.fields import Field
from fleet.imports.mapping import HOUR_UNITS
from fleet.tabular import Spelling, Table
from fleet.tabular.spelling import BLANKS
from fleet.tabular.table import Faults, located, word_of

Values = dict[str, Any]
# Narrower than BLANKS, since NA may well be a real S/N or position.
PLACEHOLDERS = {"n/a", "#n/a", "nil", "-", "--", "–", "—", "?"}


@dataclass
class MappedTable:
    """A table with its columns mapped, and the values that the user set for the whole file."""

    table: Table
    fields: Sequence[Field]
    columns: Mapping[str, str]
    fixed: Values
    # Whether a row may go in without a date or an age that is faulty.
    keep_faulty: bool = False

    def has(self, name: str) -> bool:
        return name in self.columns or name in self.fixed

    def require(self, *names: str) -> None:
        for field in self.fields:
            if field.name in names and not self.has(field.name):
                raise InputError(
                    f"No column was recognised as {field.name} ({field.label}). Map one to it, or set one value for"
                    f" the whole file. The file's columns are: {', '.join(self.table.headers[:30])}."
                )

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
        if dropped:
            parsed["faults"] = [dropped.get(i) for i in range(len(self.table))]
        if "removed_on" in self.columns and (self.has("transaction") or self.has("serial_on")):
            # Records keep only the day, but the time orders a unit's moves within it.
            moments = self.table.parse_moments(self.columns["removed_on"], alongside=dated)[0]
            parsed["time"] = [moment.time() if moment and moment.time() != time() else None for moment in moments]
        if "voided_at" in self.table.headers:
            voided = self.table.parse_texts("voided_at")
            faults |= {i: "This record was voided before it was exported." for i, text in enumerate(voided) if text}
        numbers = self.table.rows
        rows = {
            numbers[i]: {name: value for name, value in zip(parsed, cells, strict=True) if value is not None}
            for i, cells in enumerate(zip(*parsed.values(), strict=True))
            if i not in faults
        }
        return rows, {numbers[i]: text for i, text in faults.items()}

    def explain(self, field: str, message: str) -> str:
        return f"{self.columns.get(field, field)}: {message}"


def parse(field: Field, table: Table, header: str, dated: Sequence[str] = ()) -> tuple[list[Any], Faults]:
    if field.form in ("date", "moment"):
        moments, faults = table.parse_moments(header, alongside=[other for other in dated if other != header])
        return [m and m.date() for m in moments] if field.form == "date" else moments, faults
    if field.form == "number":
        numbers, faults = table.parse_numbers(header)
        if field.name.endswith("_minutes"):
            # "1:30" reads as an hour and a half.
            clock = np.array(
                [not isinstance(c, float | int) and ":" in str(c) for c in table.cells(header)], dtype=bool
            )
            numbers = np.where(clock | (table.unit_of(header) in HOUR_UNITS), numbers * 60, numbers)
        values: list[Any] = [None if math.isnan(value) else value for value in numbers.tolist()]
        return values, located(values, _beyond_limits(field, values)) | faults

    texts = table.parse_texts(header)
    if field.form == "choice":
        meant = {text: field.meanings.get(word_of(text)) for text in set(texts)}
        expected = ", ".join(
            list({meaning: word for word, meaning in reversed(list(field.meanings.items()))}.values())[::-1]
        )
        errors = {
            text: f"“{text[:40]}” is not understood. Use {expected}."
            for text in meant
            if word_of(text) and meant[text] is None
        }
        return [meant[text] for text in texts], located(texts, errors)
    tidied = {text: (identifier(text) if field.form == "identifier" else text) or None for text in set(texts)}
    if field.form == "identifier":
        # Or every unit with the S/N "N/A" would be one and the same.
        blanks = BLANKS if field.name.endswith("_on") else PLACEHOLDERS
        tidied = {text: None if text.casefold() in blanks else name for text, name in tidied.items()}
    values = [tidied[text] for text in texts]
    return values, located(values, _beyond_limits(field, values))


def _beyond_limits(field: Field, values: list[Any]) -> dict[Any, str]:
    """The model field's own limits, checked once for each distinct value."""
    errors = {}
    stored = field.stored_in
    whole = stored is not None and "Integer" in stored.get_internal_type()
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
