"""From a file's bytes to a Table: finds the sheet and the header row, and drops blank rows."""

import re
import sys
from collections.abc import Callable, Collection, Iterator
from itertools import islice

from fleet.common.errors import InputError
from fleet.common.memory import collector_paused
from fleet.tabular import limits
from fleet.tabular.headers import CMAPSS_HEADERS, HEAD_ROWS, Row, filled, find_header, known_count
from fleet.tabular.numbers import is_number
from fleet.tabular.spelling import Spelling, Undecided, key_of
from fleet.tabular.table import Table
from fleet.tabular.text import Block, Rows, Text
from fleet.tabular.workbook import Workbook, is_workbook

__all__ = ["CMAPSS_HEADERS", "check_length", "is_number", "read_blocks", "read_table", "sheet_names", "sheet_table"]

# Scores a sheet, given its name and headers, as the one that is wanted.
SheetScore = Callable[[str, list[str]], float]
FOOTER = re.compile(r"((grand )?totals?|sum):?$|(printed|generated|exported|end of|page \d+)\b|```", re.I)
# With other cells beside it, a footer must be plainer than that: a record may begin "Printed circuit board".
PLAIN_FOOTER = re.compile(
    r"((grand )?totals?|sum):?$|page \d|end of (report|list|file|data|table)"
    r"|(printed|generated|exported)( ?:|$| \d| (on|by|at|from|with|date)\b)",
    re.I,
)


def sheet_names(content: bytes) -> list[str]:
    return Workbook(content).names if is_workbook(content) else []


@collector_paused()
def read_table(
    content: bytes, *, expected: Collection[str] = (), sheet: str = "", spelling: Spelling | None = None
) -> Table:
    """`expected` lists headers that the caller knows, which help to tell the header row from titles above it."""
    return next(read_blocks(content, expected=expected, sheet=sheet, spelling=spelling))


def read_blocks(
    content: bytes,
    *,
    expected: Collection[str] = (),
    sheet: str = "",
    spelling: Spelling | None = None,
    score: SheetScore | None = None,
    block_cells: int = sys.maxsize,
    max_rows: int = limits.MAX_ROWS,
) -> Iterator[Table]:
    """The table in pieces of about `block_cells`, so that a long file is never held whole."""
    spelling = spelling or Spelling()
    keys = {key_of(name) for name in expected}
    check_length(content)
    if is_workbook(content):
        book = Workbook(content, spelling.encoding)
        sheet, headers, rows = _choose_sheet(book, sheet, keys, score)
        text = None
        notes = book.notes
        rows = _without_side_comments(rows, len(headers), notes)
    else:
        # Refuse at once what is plainly too long; blank rows and line breaks in cells get some allowance.
        if content.count(b"\n") > 2 * max_rows:
            raise _too_long(max_rows)
        text = Text(content, spelling.encoding)
        sheet = ""
        notes = text.notes
        (headers, rows) = find_header(text.rows(), keys)
    if not headers:
        raise InputError("The file has no table with a row of column names.")

    size = min(max(block_cells // len(headers), 1), max_rows + 1)
    count = 0
    proved = dict[str, set[str]]()

    def next_block() -> Block:
        # The first rows have already been read, in the search for the header.
        plain = text.plain_block(size, headers) if text and count >= HEAD_ROWS else None
        return plain or _squared(list(islice(rows, size)), len(headers))

    block = next_block()
    while True:
        if (count := count + len(block[0])) > max_rows:
            raise _too_long(max_rows)
        following = next_block()
        row_numbers, columns, faults = block if following[0] else _without_footer(block, notes)
        yield Table(
            headers, columns, row_numbers, spelling, sheet, text.delimiter if text else "", notes, faults, proved
        )
        if not following[0]:
            return
        block = following


def sheet_table(book: Workbook, name: str, expected: Collection[str], spelling: Spelling) -> Table | None:
    """One sheet of a workbook that is already open. None if it has no table."""
    headers, rows = find_header(book.rows(name), {key_of(name) for name in expected})
    if not headers:
        return None
    notes: list[str] = []
    rows = _without_side_comments(rows, len(headers), notes)
    row_numbers, columns, faults = _without_footer(_squared(list(rows), len(headers)), notes)
    return Table(headers, columns, row_numbers, spelling, name, notes=notes, faults=faults)


def check_length(content: bytes) -> None:
    if len(content) > limits.MAX_FILE_BYTES:
        raise InputError(f"The file is larger than {limits.MAX_FILE_BYTES >> 20} MB. Split it.")


def _too_long(max_rows: int) -> InputError:
    return InputError(f"The file has more than {max_rows:,} rows. Split it.")


def _without_footer(block: Block, notes: list[str]) -> Block:
    rows, columns, faults = block
    end = len(rows)
    while end and (texts := filled([column[end - 1] for column in columns])):
        if not (FOOTER if len(texts) == 1 else PLAIN_FOOTER).match(texts[0]):
            break
        end -= 1
        notes.append(f"Row {rows[end]} (“{texts[0][:30]}”) was taken for a footer, and passed over.")
    return rows[:end], [column[:end] for column in columns], {i: fault for i, fault in faults.items() if i < end}


def _choose_sheet(book: Workbook, wanted: str, keys: set[str], score: SheetScore | None) -> tuple[str, list[str], Rows]:
    """A hidden sheet is read only if it is asked for."""
    names = book.visible or book.names
    if wanted:
        names = [name for name in book.names if name.casefold().strip() == wanted.casefold().strip()]
    if not names:
        raise InputError(f"The workbook has no sheet “{wanted}”. Its sheets are: {', '.join(book.names)}.")
    sheets = [(name, *find_header(book.rows(name), keys)) for name in names]
    scores = [
        (bool(headers), score(name, headers) if score else known_count(headers, keys)) for name, headers, _ in sheets
    ]
    best = [sheet for sheet, points in zip(sheets, scores, strict=True) if points == max(scores)]
    if len(best) > 1 and best[0][1]:
        raise Undecided(f"Several sheets would do: {', '.join(name for name, *_ in best)}. Choose the sheet.", "sheet")
    if others := [name for name, headers, _ in sheets if headers and name != best[0][0]]:
        book.notes.append(f"The sheet “{best[0][0]}” was read, and not: {', '.join(others)}.")
    if not wanted and (hidden := [name for name in book.hidden if name not in names]):
        book.notes.append(f"The sheet “{best[0][0]}” was read. Hidden, and passed over: {', '.join(hidden)}.")
    return best[0]


def _without_side_comments(rows: Rows, width: int, notes: list[str]) -> Rows:
    """A workbook's cells cannot have slipped sideways, as those of a text file do after an unquoted separator."""
    is_noted = False
    for number, cells in rows:
        aside = filled(cells[width:]) if len(cells) > width else None
        if aside and not is_noted:
            notes.append(
                f"Cells to the right of the table were passed over, such as “{aside[0][:30]}” in row {number}."
            )
            is_noted = True
        if not aside or filled(cells[:width]):
            yield number, cells[:width] if aside else cells


def _squared(block: list[Row], width: int) -> Block:
    faults = {}
    for i, (_, cells) in enumerate(block):
        if len(cells) != width:
            if filled(cells[width:]):
                faults[i] = "It has more cells than the header. A value may hold an unquoted separator."
            cells[:] = cells[:width] + [""] * (width - len(cells))
    return [number for number, _ in block], [*zip(*(cells for _, cells in block), strict=True)] or [()] * width, faults
