"""CSV and xlsx in which users' text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime

import xlsxwriter

from fleet.common.errors import InputError
from fleet.tabular.spelling import FORMULA_STARTS, Cell

Sheet = tuple[Sequence[str], Iterable[Sequence[Cell]]]


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        # The apostrophe stops a spreadsheet from running it, and text_of takes it off again.
        return f"'{cell}" if cell.lstrip("'").startswith(FORMULA_STARTS) else cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        return int(cell) if cell.is_integer() else cell
    return cell.isoformat() if isinstance(cell, date) else cell


def csv_pieces(headers: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    # The byte-order mark tells Excel that this is UTF-8.
    buffer = io.StringIO()
    buffer.write("\ufeff")
    writer = csv.writer(buffer)
    writer.writerow(map(_csv_cell, headers))
    for row in rows:
        writer.writerow(map(_csv_cell, row))
        if buffer.tell() > 2**16:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode()


def xlsx_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        day, moment = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
        for name, (headers, rows) in sheets.items():
            sheet = book.add_worksheet(name[:31])
            sheet.freeze_panes(1, 0)
            for column, header in enumerate(headers):
                sheet.set_column(column, column, max(14, len(header) + 2))
                sheet.write_string(0, column, header, bold)
            for row, cells in enumerate(rows, 1):
                if row >= sheet.xls_rowmax:
                    raise InputError("There are more rows than a workbook holds. Export CSV, or narrow the list.")
                for column, cell in enumerate(cells):
                    if isinstance(cell, datetime):
                        sheet.write_datetime(row, column, cell.astimezone(UTC).replace(tzinfo=None), moment)
                    elif isinstance(cell, date):
                        sheet.write_datetime(row, column, cell, day)
                    elif isinstance(cell, bool):
                        sheet.write_string(row, column, _csv_cell(cell))
                    elif isinstance(cell, int | float):
                        if math.isfinite(cell):
                            sheet.write_number(row, column, cell)
                    elif cell is not None:
                        sheet.write_string(row, column, str(cell))
    return output.getvalue()
