"""What a column's cells look like."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

from fleet.tabular import Table, dates
from fleet.tabular.numbers import is_number, parse_number
from fleet.tabular.spelling import BLANKS, Cell, error_in, text_of

SAMPLED_ROWS = 300
SAMPLES_SHOWN = 3


def _number(cell: Cell, mark: str = "point") -> float:
    with suppress(ValueError):
        return parse_number(cell, mark)
    return math.nan


def _is_date(cell: Cell) -> bool:
    """A bare count of days might be any number."""
    is_month = dates.month_of(cell) and not is_number(text_of(cell))
    return bool(is_month or (dates.readings_of(cell) and not dates.day_count(cell) and math.isnan(_duration(cell))))


def _duration(cell: Cell) -> float:
    return math.nan if isinstance(cell, str | int | float) else _number(cell)


class Contents:
    def __init__(self, cells: Sequence[Cell], table: Table) -> None:
        self.table = table
        # From all through the file, since its first rows are often of one sort. Every column has the same rows.
        self.cells = cells[:: len(cells) // SAMPLED_ROWS + 1]
        self.filled = [cell for cell in self.cells if text_of(cell).casefold() not in BLANKS and not error_in(cell)]
        if not self.filled:
            self.filled = [cell for cell in dict.fromkeys(cells) if text_of(cell).casefold() not in BLANKS][:20]
        self.texts = [text_of(cell) for cell in self.filled]

    def share(self, test: Callable[[str], object]) -> float:
        passed = {text: bool(test(text)) for text in set(self.texts)}
        return sum(map(passed.__getitem__, self.texts)) / max(len(self.texts), 1)

    def _mostly(self, test: Callable[[Cell], object]) -> bool:
        cells = [cell for cell in self.filled[:60] if not dates.is_placeholder(cell)] or self.filled[:60]
        return sum(bool(test(cell)) for cell in cells) > 0.6 * len(cells)

    @cached_property
    def are_numbers(self) -> bool:
        return self._mostly(lambda cell: not math.isnan(_number(cell)))

    @cached_property
    def are_dates(self) -> bool:
        return self._mostly(_is_date)

    @cached_property
    def are_day_counts(self) -> bool:
        return self._mostly(lambda cell: (dates.day_count(cell) or 0) > 10_000 or dates.month_of(cell))

    @cached_property
    def numbers(self) -> list[float]:
        """Row by row, with NaN for whatever is no number."""
        mark = self.table.decimal_mark(self.cells) or "point"
        return [_number(cell, mark) for cell in self.cells]

    @cached_property
    def days(self) -> list[float]:
        """Row by row, as ordinals. NaN for whatever is not plainly one date."""
        readings = ({moment.toordinal() for moment in (dates.readings_of(cell) or {}).values()} for cell in self.cells)
        return [found.pop() if len(found) == 1 else math.nan for found in readings]

    @property
    def samples(self) -> list[str]:
        return [text[:40] for text in list(dict.fromkeys(self.texts))[:SAMPLES_SHOWN]]


def contents_of(table: Table) -> dict[str, Contents]:
    return {header: Contents(cells, table) for header, cells in zip(table.headers, table.columns, strict=True)}
