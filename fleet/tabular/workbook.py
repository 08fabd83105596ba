"""Rows from xlsx and xls workbooks, and from web pages that pose as them."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from itertools import count
from typing import IO
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fleet.common.errors import InputError
from fleet.common.memory import collector_paused
from fleet.tabular import limits
from fleet.tabular.confined import Confined
from fleet.tabular.error_cells import BLOCK, XlsErrors, XlsxErrors, column_number
from fleet.tabular.far_rows import closed_up
from fleet.tabular.grid import Grid, Place, put, too_many_cells, unmerge
from fleet.tabular.markup import is_markup, markup_sheets
from fleet.tabular.numbers import LAST_DURATION_YEAR
from fleet.tabular.spelling import Cell
from fleet.tabular.text import Rows
from fleet.tabular.zero_formats import pad_with_zeros

ZIP = b"PK\x03\x04"
OLE = b"\xd0\xcf\x11\xe0"
# A cell's place, unless the cell has nothing but a format. Those take no memory.
_REFERENCE = re.compile(rb"""\sr=["']([A-Za-z]{1,3})(\d{1,8})["'](?!(?: [st]="\w{1,9}"){0,2} ?(?:/>|></c>))""")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, ParseError, ExpatError)
EPOCH_1904 = datetime(1904, 1, 1)
# Excel's calendar has a 29 February 1900, which arrives as the 28th. As durations the two differ by 24 hours.
TWOFOLD_DAY = date(1900, 2, 28).toordinal()


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLE)) or is_markup(content)


def _check_size(content: bytes) -> None:
    """The reader holds a sheet's whole rectangle in memory, so one far-off cell costs as much as a full sheet."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(f"The workbook unpacks to more than {limits.MAX_UNPACKED_BYTES >> 20} MB. Save it as CSV.")
        for member in archive.infolist():
            if "worksheets/" in member.filename:
                with archive.open(member) as stream:
                    _check_span(stream)


def _check_span(sheet: IO[bytes]) -> None:
    height = 0
    width = 1
    tail = b""
    while block := sheet.read(BLOCK):
        text = tail + block
        # The last cell may be cut short, so it waits for the next block.
        cut = text.rfind(b"<c ", -100) if len(block) == BLOCK else -1
        tail = text[cut:] if cut >= 0 else text[-20:]
        if found := _REFERENCE.findall(text[:cut] if cut >= 0 else text):
            width = max(width, *map(column_number, {column for column, _ in found}))
            height = max(height, max(int(row) for _, row in found))
        if height * width > limits.MAX_WORKBOOK_CELLS:
            raise too_many_cells()
    if any(int(row) * column_number(column) > limits.MAX_WORKBOOK_CELLS for column, row in _REFERENCE.findall(tail)):
        raise too_many_cells()


def _duration_from_1904(cell: Cell) -> Cell:
    if not isinstance(cell, date) or not EPOCH_1904.year <= cell.year <= LAST_DURATION_YEAR:
        return cell
    return (cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)) - EPOCH_1904


def _twofold_places(grid: Grid) -> list[Place]:
    return [
        (row, column)
        for row, cells in enumerate(grid)
        for column, cell in enumerate(cells)
        if isinstance(cell, date) and cell.toordinal() == TWOFOLD_DAY
    ]


class Workbook:
    """The file is parsed in a process of its own, so that none can end the server."""

    def __init__(self, content: bytes, encoding: str = "") -> None:
        if content.startswith(ZIP):
            with _opening():
                _check_size(content)
        memory = min(limits.LEAST_WORKBOOK_MEMORY + limits.MEMORY_FOR_A_BYTE * len(content), limits.MAX_WORKBOOK_MEMORY)
        self._reader = Confined(memory, limits.MAX_WORKBOOK_SECONDS)
        self._reader.make(_SheetReader, content, encoding)
        hiding: dict[str, bool] = self._reader.call(_SheetReader.sheets)
        self.names = list(hiding)
        self.hidden = [name for name, is_hidden in hiding.items() if is_hidden]
        self.notes: list[str] = []

    @property
    def visible(self) -> list[str]:
        return [name for name in self.names if name not in self.hidden]

    def rows(self, name: str) -> Rows:
        """Blank rows are left out."""
        with collector_paused():
            rows, notes = self._reader.call(_SheetReader.rows, name)
        self.notes += notes
        return iter(rows)


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, ValueError, EOFError, OSError) as error:
        raise InputError("The workbook cannot be opened. It may be damaged, or locked with a password.") from error


class _SheetReader:
    def __init__(self, content: bytes, encoding: str) -> None:
        self.notes: list[str] = []
        self._markup = {sheet.name: sheet for sheet in markup_sheets(content, encoding)} if is_markup(content) else {}
        if not self._markup:
            with _opening():
                content, self._former_rows = closed_up(content) if content.startswith(ZIP) else (content, {})
                self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
                self._errors = XlsxErrors(content) if content.startswith(ZIP) else XlsErrors(content)

    def sheets(self) -> dict[str, bool]:
        """Whether each is hidden."""
        if self._markup:
            return {name: sheet.hidden for name, sheet in self._markup.items()}
        sheets = [sheet for sheet in self.book.sheets_metadata if sheet.typ != SheetTypeEnum.ChartSheet]
        return {sheet.name: sheet.visible != SheetVisibleEnum.Visible for sheet in sheets}

    @collector_paused()
    def rows(self, name: str) -> tuple[list[tuple[int, list[Cell]]], list[str]]:
        """With the notes on that sheet."""
        self.notes = []
        former = None
        if sheet := self._markup.get(name):
            grid = [list(row) for row in sheet.grid]
            unmerge(grid, sheet.merges)
        else:
            try:
                grid = self._grid(name)
            except InputError:
                raise
            except (*_DAMAGE, ValueError) as error:
                raise InputError(f"The sheet “{name}” cannot be read. The workbook may be damaged.") from error
            if isinstance(self._errors, XlsxErrors):
                former = self._former_rows.get(self._errors.member_of(name))
        numbered = zip(former or count(1), grid, strict=False)
        return [(number, row) for number, row in numbered if row.count("") < len(row)], self.notes

    def _grid(self, name: str) -> Grid:
        sheet = self.book.get_sheet_by_name(name)
        grid: Grid = sheet.to_python(skip_empty_area=False)
        if self._errors.counts_from_1904:
            grid = [list(map(_duration_from_1904, row)) for row in grid]
        errors = self._errors.of_sheet(name)
        if errors is None:
            self.notes.append(f"Any error cells of the sheet “{name}” were read as blanks. Save it as xlsx to be sure.")
        elif twofold := _twofold_places(grid):
            for place, days in self._errors.numbers_at(name, twofold).items():
                put(grid, place, timedelta(seconds=round(days * 86_400)))
        for place, error in (errors or {}).items():
            if (place[0] + 1) * (place[1] + 1) > limits.MAX_WORKBOOK_CELLS:
                raise too_many_cells()
            put(grid, place, error)
        if errors is not None:
            pad_with_zeros(grid, self._errors.zero_formats(name))
        unmerge(grid, sheet.merged_cell_ranges or ())
        return grid
