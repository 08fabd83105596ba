import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from fleet.common.errors import InputError
from fleet.tabular import dates, numbers
from fleet.tabular.durations import in_decimal_hours
from fleet.tabular.spelling import Cell, ErrorCell, Spelling, Undecided, error_in, key_of, split_header, text_of

T = TypeVar("T")
# What is wrong with some cells of a column, by their position in it.
Faults = dict[int, str]
PLAIN_NUMBER = b"0123456789.eE+- "
# Three zeros may be thousands.
_ZERO_DECIMALS = re.compile(r"[.,]00?$")


@dataclass
class Table:
    """Cells as the file has them. Each column is interpreted on request, as a whole.

    The `parse_` methods return faults cell by cell; `texts`, `numbers` and `choices` raise on the first.
    """

    headers: list[str]
    columns: list[Sequence[Cell]]
    rows: Sequence[int]
    spelling: Spelling = field(default_factory=Spelling)
    sheet: str = ""
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    faults: Faults = field(default_factory=dict)
    # What the file has proved of its own spelling so far. The blocks of one file share this.
    proved: dict[str, set[str]] = field(default_factory=dict)
    # The header that is to answer to a name, where a caller has settled it. Blank means that none is.
    names: dict[str, str] = field(default_factory=dict)
    # The headers of the columns that `texts`, `numbers` and `choices` have read.
    used: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> str | None:
        """The header that matches the first of these names, whatever its case, punctuation or unit."""
        for name in names:
            if name in self.names:
                if self.names[name]:
                    return self.names[name]
                continue
            if name in self.headers:
                return name
            key = key_of(name)
            found = [header for header in self.headers if key in (key_of(header), split_header(header)[0])]
            if len(found) > 1:
                raise InputError(f"Two columns could be “{name}”: {' and '.join(found)}. Rename or remove one.")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> str:
        if header := self.find(*names):
            return header
        listed = ", ".join(self.headers[:30])
        raise Undecided(
            f"The file has no “{names[0]}” column. Its columns are: {listed}.", "columns", f"{names[0]}=HEADER"
        )

    def unit_of(self, name: str) -> str:
        """What stands in brackets in the header."""
        return split_header(self.require(name))[1]

    def cells(self, name: str) -> Sequence[Cell]:
        return self.columns[self.headers.index(self.require(name))]

    def refuse(self, name: str, faults: Faults) -> None:
        self.used.add(self.require(name))
        if self.faults:
            raise InputError(f"Row {self.rows[min(self.faults)]}: {self.faults[min(self.faults)]}")
        if faults:
            raise InputError(f"Row {self.rows[min(faults)]}, {self.require(name)}: {faults[min(faults)]}")

    def texts(self, name: str, *, required: bool = False) -> list[str]:
        texts = self.parse_texts(name)
        blank = {texts.index(""): "A value is needed."} if required and "" in texts else {}
        self.refuse(name, blank | self.error_cells(name))
        return texts

    def numbers(self, name: str, *, required: bool = False, minimum: float | None = None) -> NDArray[np.float64]:
        """Blanks are NaN, unless `required`."""
        values, faults = self.parse_numbers(name)
        if required:
            faults = dict.fromkeys(np.flatnonzero(np.isnan(values))[:1].tolist(), "A number is needed.") | faults
        if minimum is not None:
            faults |= {i: f"{values[i]:g} is below {minimum:g}." for i in np.flatnonzero(values < minimum)[:1].tolist()}
        self.refuse(name, faults)
        return values

    def choices(self, name: str, meanings: Mapping[str, T]) -> list[T]:
        """Look each cell up in `meanings`, whose keys are in lower case with letters and digits only."""
        texts = self.texts(name)
        known = {text: meanings.get(word_of(text)) for text in set(texts)}
        for i, text in enumerate(texts):
            if known[text] is None:
                place = f"Row {self.rows[i]}, {self.require(name)}"
                fault = f"“{text[:40]}” is not one of: {', '.join(filter(None, meanings))}."
                raise Undecided(f"{place}: {fault}", "meanings", f"{name}:{text[:40]}=MEANING")
        return [meanings[word_of(text)] for text in texts]

    def error_cells(self, name: str) -> Faults:
        cells = self.cells(name)
        return located(cells, {cell: error_in(cell) for cell in set(cells) if isinstance(cell, ErrorCell)})

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def parse_texts(self, name: str) -> list[str]:
        cells = self.cells(name)
        texts = {cell: text_of(cell) for cell in set(cells)}
        return [texts[cell] for cell in cells]

    def parse_numbers(self, name: str) -> tuple[NDArray[np.float64], Faults]:
        values, faults = self._parse_as_written(name)
        hours, not_hours = in_decimal_hours(self.require(name), self.cells(name), values)
        return hours, faults | not_hours

    def _parse_as_written(self, name: str) -> tuple[NDArray[np.float64], Faults]:
        cells = self.cells(name)
        if (plain := self.plain_numbers(cells)) is not None:
            return plain, {}
        distinct = dict.fromkeys(cells)
        mark = self.decimal_mark(list(distinct))
        values: dict[Cell, float] = {}
        errors: dict[Cell, str] = {}
        for cell in distinct:
            try:
                values[cell] = numbers.parse_number(cell, mark, strict=bool(self.spelling.decimal))
            except numbers.TwoReadings as error:
                raise Undecided(
                    f"Row {self.rows[cells.index(cell)]}, {self.require(name)}: “{error}” could have a decimal mark or"
                    " a thousands separator, and nothing else in the file says which. Set decimal to point or comma.",
                    "decimal",
                ) from None
            except ValueError as error:
                values[cell] = np.nan
                errors[cell] = str(error)
        return np.array([values[cell] for cell in cells], dtype=float), located(cells, errors)

    def plain_numbers(self, cells: Sequence[Cell]) -> NDArray[np.float64] | None:
        """The quick way, for a column of digits and one known decimal mark."""
        with suppress(TypeError, ValueError):
            joined = " ".join(cells)
            if "," in joined and "." not in joined and self.decimal_mark(cells[:500]) == "comma":
                joined = joined.replace(",", ".")
                cells = [cell.replace(",", ".") for cell in cells]
            elif "." in joined and self.decimal_mark(cells[:500]) != "point":
                return None
            if not joined.encode("ascii").translate(None, PLAIN_NUMBER):
                filled = [cell or "nan" for cell in cells] if "" in cells else cells
                values = np.fromiter(map(float, filled), float, len(cells))
                return None if np.isinf(values).any() else values
        return None

    def decimal_mark(self, cells: Sequence[Cell]) -> str:
        if self.spelling.decimal:
            return self.spelling.decimal
        shown = numbers.marks_shown(cells)
        if not shown:
            if not self.proved.get("decimal"):
                samples = (column[:2000] for column in self.columns if _is_numeric(column))
                self.proved["decimal"] = set().union(*map(numbers.marks_shown, samples))
            # Where commas part the cells, they are not also the decimal mark.
            shown = self.proved["decimal"] or ({"point"} if self.delimiter == "," else set())
        return next(iter(shown)) if len(shown) == 1 else ""

    def parse_moments(self, name: str, *, alongside: Sequence[str] = ()) -> tuple[list[datetime | None], Faults]:
        """`alongside` names the file's other date columns, which may show whether day or month comes first."""
        cells = self.cells(name)
        readings = {cell: dates.readings_of(cell) for cell in dict.fromkeys(cells)}
        readings |= self._counted_days(name, list(readings))
        if self.spelling.date_order == "ymd":
            readings |= {cell: {"ymd": moment} for cell in readings if (moment := dates.year_first(cell))}
        orders = {self.spelling.date_order} if self.spelling.date_order else self.date_orders(name, readings, alongside)
        values: dict[Cell, datetime | None] = {}
        errors: dict[Cell, str] = {}
        for cell, found in readings.items():
            fit = {moment for order, moment in (found or {}).items() if not order or order in orders}
            if len(fit) > 1 or (found and not fit and not orders):
                raise Undecided(
                    f"Row {self.rows[cells.index(cell)]}, {self.require(name)}: the column does not show consistently"
                    f" whether day or month comes first in “{cell}”. Set date order to dmy or mdy.",
                    "date_order",
                )
            values[cell] = fit.pop() if fit else None
            if found is not None and values[cell] is None:
                errors[cell] = error_in(cell) or f"“{text_of(cell)[:40]}” is not a date."
        if not self.spelling.date_order:
            self._doubt_year_last(name, values)
        return [values[cell] for cell in cells], located(cells, errors)

    def _counted_days(self, name: str, cells: list[Cell]) -> dict[Cell, dates.Readings]:
        """The dates that count days as AMOS does. Excel would put them before 1970."""
        if self.spelling.day_zero == "excel":
            return {}
        counts = {cell: count for cell in cells if (count := dates.day_count(cell))}
        moments = {cell: dates.AMOS_EPOCH + timedelta(days=count) for cell, count in counts.items()}
        if self.spelling.day_zero == "amos":
            return {cell: {"": moment} for cell, moment in moments.items()}
        fitting = [cell for cell, count in counts.items() if count >= 10_000 and moments[cell].year < 2042]
        dated = [cell for cell in cells if text_of(cell) and not dates.is_placeholder(cell)] if fitting else []
        if 2 * len(fitting) > len(dated):
            cell = fitting[0]
            excel = dates.EXCEL_EPOCH + timedelta(days=counts[cell])
            raise Undecided(
                f"Row {self.rows[self.cells(name).index(cell)]}, {self.require(name)}: {text_of(cell)} is"
                f" {moments[cell]:%Y-%m-%d} if days count from 1971-12-31, as in AMOS, but {excel:%Y-%m-%d} as Excel"
                " counts them. Set day zero to amos or excel.",
                "day_zero",
            )
        return {}

    def _doubt_year_last(self, name: str, values: dict[Cell, datetime | None]) -> None:
        """Asks about dates such as 24/03/15 if they lie far closer together with the year first."""
        usual = {cell: moment for cell, moment in values.items() if moment}
        rivals = []
        for cell in usual:
            if not (rival := dates.year_first(cell)) or rival > datetime.now():
                return
            rivals.append(rival)
        if rivals == list(usual.values()):
            return
        cell = next(iter(usual))
        both = f"“{cell}” is {usual[cell]:%Y-%m-%d}, or {rivals[0]:%Y-%m-%d} if the year comes first."
        span = max(usual.values()) - min(usual.values())
        if len(rivals) > 2 and span > max(2 * (max(rivals) - min(rivals)), timedelta(days=5 * 365)):
            row = self.rows[self.cells(name).index(cell)]
            raise Undecided(f"Row {row}, {self.require(name)}: {both} Set date order to dmy, mdy or ymd.", "date_order")
        self.note(f"{self.require(name)} was read with the year last: {both} If it does, set date order to ymd.")

    def date_orders(self, name: str, readings: dict[Cell, dates.Readings | None], others: Sequence[str]) -> set[str]:
        orders = dates.orders_that_fit(readings.values())
        orders &= self.proved.get(f"order of {name}", orders)
        if len(orders) > 1 and any(found and "" not in found for found in readings.values()):
            for other in others:
                orders = orders & dates.orders_that_fit(map(dates.readings_of, set(self.cells(other)))) or orders
        self.proved[f"order of {name}"] = orders
        return orders


def word_of(text: str) -> str:
    """A cell as a word to look up. Unlike a header it keeps its sign, and "1.0" is 1."""
    text = _ZERO_DECIMALS.sub("", text)
    return text if text[:1] == "-" and text[1:2].isdigit() else key_of(text)


def _is_numeric(column: Sequence[Cell]) -> bool:
    sample = [cell.strip() for cell in column[:50] if isinstance(cell, str) and cell.strip()]
    return all(numbers.marks_that_fit(numbers.tidy(cell)) for cell in sample)


def located(cells: Sequence[Cell], errors: dict[Cell, str]) -> Faults:
    return {i: errors[cell] for i, cell in enumerate(cells) if cell in errors} if errors else {}
