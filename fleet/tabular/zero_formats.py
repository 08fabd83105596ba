"""A number that a workbook shows with leading zeros, such as the S/N 00123, is read as it is shown."""

import re
from collections.abc import Mapping

from fleet.tabular.grid import Grid, Place
from fleet.tabular.spelling import Cell

_ZEROS = re.compile(r"0+(?:[-:]0+)+|00+")


def zero_format(code: str) -> str:
    """The format without its escapes, if it is one such as 00000, 000-0000 or 00:00. Otherwise blank."""
    plain = re.sub(r'[\\"]', "", code.partition(";")[0])
    return plain if _ZEROS.fullmatch(plain) else ""


def _shown(whole: int, form: str) -> str:
    digits = str(whole).zfill(form.count("0"))
    spare = len(digits) - form.count("0")
    rest = iter(digits[spare:])
    return digits[:spare] + "".join(next(rest) if mark == "0" else mark for mark in form)


def pad_with_zeros(grid: Grid, formats: Mapping[Place, str]) -> None:
    for (row, column), form in formats.items():
        cell: Cell = grid[row][column] if row < len(grid) and column < len(grid[row]) else ""
        if type(cell) in (int, float) and 0 <= cell < 1e15 and cell % 1 == 0:
            grid[row][column] = _shown(int(cell), form)
