"""From a file's bytes to a Table: finds the sheet and the header row, and drops blank rows."""

import re
import sys
from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice, repeat

from fleet.common.errors import InputError
from fleet.tabular import limits, numbers
from fleet.tabular.spelling import Cell, Spelling, Undecided, key_of, split_header, text_of
from fleet.tabular.table import Table
from fleet.tabular.text import Block, Rows, Text
from fleet.tabular.workbook import Workbook, is_workbook

Row = tuple[int, list[Cell]]
# Scores a sheet, given its name and headers, as the one that is wanted.
SheetScore = Callable[[str, list[str]], float]
CMAPSS_HEADERS = ["unit", "time", *(f"setting_{n}" for n in (1, 2, 3)), *(f"sensor_{n}" for n in range(1, 22))]
HEAD_ROWS = 40
FOOTER = re.compile(r"((grand )?totals?|sum):?$|(printed|generated|exported|end of|page \d+)\b|```", re.I)
UNIT_ONLY = re.compile(r"[(\[][^\d]*[)\]]")


def sheet_names(content: bytes) -> list[str]:
    return Workbook(content).names if is_workbook(content) else []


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
    if len(content) > limits.MAX_FILE_BYTES:
        raise InputError(f"The file is larger than {limits.MAX_FILE_BYTES >> 20} MB. Split it.")
    too_long = InputError(f"The file has more than {max_rows:,} rows. Split it.")
    if is_workbook(content):
        sheet, headers, rows = _choose_sheet(Workbook(content), sheet, keys, score)
        text = None
        notes = list[str]()
    else:
        # Refuse at once what is plainly too long; blank rows and line breaks in cells get some allowance.
        if content.count(b"\n") > 2 * max_rows:
            raise too_long
        text = Text(content, spelling.encoding)
        sheet = ""
        notes = text.notes
        (headers, rows) = _find_header(text.rows(), keys)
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
            raise too_long
        following = next_block()
        row_numbers, columns, faults = block if following[0] else _without_footer(block, notes)
        yield Table(
            headers, columns, row_numbers, spelling, sheet, text.delimiter if text else "", notes, faults, proved
        )
        if not following[0]:
            return
        block = following


def _without_footer(block: Block, notes: list[str]) -> Block:
    rows, columns, faults = block
    end = len(rows)
    while end and FOOTER.match(first := next(iter(_filled([column[end - 1] for column in columns])), "")):
        end -= 1
        notes.append(f"Row {rows[end]} (“{first[:30]}”) was taken for a footer, and passed over.")
    return rows[:end], [column[:end] for column in columns], {i: fault for i, fault in faults.items() if i < end}


def _choose_sheet(book: Workbook, wanted: str, keys: set[str], score: SheetScore | None) -> tuple[str, list[str], Rows]:
    names = [name for name in book.names if not wanted or name.casefold().strip() == wanted.casefold().strip()]
    if not names:
        raise InputError(f"The workbook has no sheet “{wanted}”. Its sheets are: {', '.join(book.names)}.")
    sheets = [(name, *_find_header(book.rows(name), keys)) for name in names]
    scores = [
        (bool(headers), score(name, headers) if score else _known_count(headers, keys)) for name, headers, _ in sheets
    ]
    best = [sheet for sheet, points in zip(sheets, scores, strict=True) if points == max(scores)]
    if len(best) > 1 and best[0][1]:
        raise Undecided(f"Several sheets would do: {', '.join(name for name, *_ in best)}. Choose the sheet.", "sheet")
    return best[0]


def _known_count(cells: list[Cell], keys: set[str]) -> int:
    return sum(key_of(cell) in keys or split_header(cell)[0] in keys for cell in cells if isinstance(cell, str))


def _filled(cells: list[Cell]) -> list[str]:
    return [text for cell in cells if (text := text_of(cell))]


def is_number(text: str) -> bool:
    return bool(numbers.marks_that_fit(text))


def _has_content(row: Row) -> bool:
    return any(cell != "" and not (isinstance(cell, str) and cell.isspace()) for cell in row[1])


def _find_header(rows: Rows, keys: set[str]) -> tuple[list[str], Rows]:
    """The column names and the rows below them. No names if there is no such row."""
    rows = filter(_has_content, rows)
    head = list(islice(rows, HEAD_ROWS))
    texts = [_filled(cells) for _, cells in head]
    if not head:
        return [], rows
    if all(len(row) == len(CMAPSS_HEADERS) and all(map(is_number, row)) for row in texts):
        return CMAPSS_HEADERS, chain(head, rows)

    widest = max(map(len, texts))
    known = [
        _known_count(cells, keys) if len(row) > widest / 2 else 0 for (_, cells), row in zip(head, texts, strict=True)
    ]
    wide = [i for i, row in enumerate(texts) if len(row) > widest * 0.7 and not all(map(is_number, row))]
    if not wide and not max(known):
        return [], rows
    at = known.index(max(known)) if max(known) else wide[0]
    names = head[at][1]
    if len(names) > limits.MAX_COLUMNS and len(texts[at]) > limits.MAX_COLUMNS:
        raise InputError(f"The file has more than {limits.MAX_COLUMNS:,} columns.")
    headers = _distinct_names(names)
    below = head[at + 1 :]
    if below and texts[at + 1] and all(map(UNIT_ONLY.fullmatch, texts[at + 1])):
        units = map(text_of, chain(below.pop(0)[1], repeat("")))
        headers = [f"{name} {unit}".strip() for name, unit in zip(headers, units, strict=False)]
    # Reports repeat the header on each page.
    return headers, (row for row in chain(below, rows) if row[1] != names)


def _distinct_names(cells: list[Cell]) -> list[str]:
    names = [" ".join(text_of(cell).lstrip("\ufeff").split()) for cell in cells]
    while not names[-1]:
        names.pop()
    for i, name in enumerate(names):
        if not name:
            names[i] = f"Column {i + 1}"
        elif name in names[:i]:
            names[i] = f"{name} (column {i + 1})"
    return names


def _squared(block: list[Row], width: int) -> Block:
    faults = {}
    for i, (_, cells) in enumerate(block):
        if len(cells) != width:
            if _filled(cells[width:]):
                faults[i] = "It has more cells than the header. A value may hold an unquoted separator."
            cells[:] = cells[:width] + [""] * (width - len(cells))
    return [number for number, _ in block], [*zip(*(cells for _, cells in block), strict=True)] or [()] * width, faults
