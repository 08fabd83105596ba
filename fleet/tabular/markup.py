"""Tables in HTML, or in Excel 2003's XML. Many systems save these under the name .xls."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from html.parser import HTMLParser

from fleet.common.errors import InputError
from fleet.tabular import limits
from fleet.tabular.grid import Grid, Merge, put, too_many_cells
from fleet.tabular.spelling import Cell, ErrorCell
from fleet.tabular.text import decoded

_OPENING = re.compile(rb"\s*<(?:!doctype|!--|\?xml|html|head|body|table|meta|style|div|workbook)", re.I)
_CHARSET = re.compile(rb"""(?:charset|encoding)=["']?([\w-]+)""", re.I)
_ROW = re.compile(r"<(?:tr|row)\b", re.I)
ROWS = ("tr", "row")
CELLS = ("td", "th", "cell")
UNSEEN = ("script", "style", "comment")


def is_markup(content: bytes) -> bool:
    # Byte-order marks, and the zeros of UTF-16.
    return bool(_OPENING.match(content[:2000].translate(None, b"\0\xef\xbb\xbf\xff\xfe")))


@dataclass
class MarkupSheet:
    name: str
    grid: Grid = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden: bool = False
    # Where the parser is: the next column, the text of the open cell, and the last row that each column is spanned to.
    column: int = 0
    pieces: list[str] | None = None
    spanned: dict[int, int] = field(default_factory=dict)
    place: int = 0
    type: str = ""


def _count(attributes: dict[str, str | None], name: str, default: int) -> int:
    text = attributes.get(name) or ""
    return int(text) if text.isdecimal() and len(text) < 9 else default


def _value(text: str, stated_type: str) -> Cell:
    if stated_type == "Number":
        with suppress(ValueError):
            return float(text)
    if stated_type == "Error" or (stated_type == "Formula" and not text):
        return ErrorCell(text)
    return text


class _TableParser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[MarkupSheet] = []
        # Pages are often laid out with tables inside tables.
        self.open: list[MarkupSheet] = []
        self.name = ""
        self.tag = ""
        self.unseen = False
        self.cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name.rpartition(":")[2]: value for name, value in attrs}
        self.tag = tag = tag.rpartition(":")[2]
        if tag == "worksheet":
            self.name = attributes.get("name") or ""
        elif tag == "table":
            self.sheets.append(MarkupSheet(self.name or f"Table {len(self.sheets) + 1}"))
            self.open.append(self.sheets[-1])
        elif tag in UNSEEN:
            self.unseen = True
        elif self.open and tag in ROWS:
            self.start_row(self.open[-1], attributes)
        elif self.open and tag in CELLS:
            self.start_cell(self.open[-1], attributes)
        elif self.open and tag == "data" and not self.unseen:
            self.open[-1].type = attributes.get("type") or ""
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self.tag = ""
        if tag in UNSEEN:
            self.unseen = False
        elif self.open and tag in (*CELLS, *ROWS, "table"):
            self.end_cell(self.open[-1])
            if tag == "table":
                self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.tag == "visible" and self.sheets:
            self.sheets[-1].hidden = "Hidden" in data
        elif self.open and not self.unseen and (pieces := self.open[-1].pieces) is not None:
            pieces.append(data)

    def start_row(self, sheet: MarkupSheet, attributes: dict[str, str | None]) -> None:
        self.end_cell(sheet)
        added = max(_count(attributes, "index", 0) - len(sheet.grid), 1)
        # An empty row costs as much memory as several cells.
        self.spend(8 * added)
        sheet.grid.extend([] for _ in range(added))
        sheet.column = 0

    def start_cell(self, sheet: MarkupSheet, attributes: dict[str, str | None]) -> None:
        self.end_cell(sheet)
        if not sheet.grid:
            sheet.grid.append([])
        row = len(sheet.grid) - 1
        column = max(_count(attributes, "index", 0) - 1, sheet.column)
        while sheet.spanned.get(column, -1) >= row:
            column += 1
        if column >= limits.MAX_COLUMNS:
            raise InputError(f"The file has more than {limits.MAX_COLUMNS:,} columns.")
        width = _count(attributes, "colspan", 1 + _count(attributes, "mergeacross", 0))
        height = _count(attributes, "rowspan", 1 + _count(attributes, "mergedown", 0))
        end = min(column + max(width, 1), limits.MAX_COLUMNS)
        self.spend(end - sheet.column)
        if width > 1 or height > 1:
            sheet.merges.append(((row, column), (row + max(height, 1) - 1, end - 1)))
            sheet.spanned |= dict.fromkeys(range(column, end), row + height - 1)
        put(sheet.grid, (row, end - 1), "")
        sheet.place = column
        sheet.column = end
        sheet.pieces = []
        sheet.type = "Formula" if "formula" in attributes else ""

    def end_cell(self, sheet: MarkupSheet) -> None:
        if sheet.pieces is not None:
            sheet.grid[-1][sheet.place] = _value(" ".join("".join(sheet.pieces).split()), sheet.type)
            sheet.pieces = None

    def spend(self, cells: int) -> None:
        self.cells += cells
        if self.cells > limits.MAX_WORKBOOK_CELLS:
            raise too_many_cells()


def markup_sheets(content: bytes, encoding: str = "") -> list[MarkupSheet]:
    declared = _CHARSET.search(content[:2000])
    text = decoded(content, encoding, declared[1].decode() if declared else "")
    if sum(1 for _ in _ROW.finditer(text)) > limits.MAX_ROWS + 100:
        raise InputError(f"The file has more than {limits.MAX_ROWS:,} rows. Split it.")
    parser = _TableParser()
    parser.feed(text)
    parser.close()
    if parser.open:
        raise InputError("The file ends in the middle of its table. It may have been cut short.")
    if not parser.sheets:
        raise InputError("The file is a web page or XML with no table in it. Save it as xlsx or CSV.")
    return parser.sheets
