"""Hours and minutes that are written as one number, where the header says so: 0130 or 1.30 for an hour and a half."""

import re
from collections.abc import Sequence

import numpy as np

from fleet.common.arrays import Floats
from fleet.tabular.numbers import is_duration
from fleet.tabular.spelling import Cell, text_of

_FORM = re.compile(r"(?:\bh|hh)([.,:]?)mm(?:\1(ss))?\b")
_LEADING_ZERO = re.compile(r"0\d{2,}")


def in_decimal_hours(header: str, cells: Sequence[Cell], values: Floats) -> tuple[Floats, dict[int, str]]:
    """`values` are the cells as plain numbers. Returns the faults too, by their place."""
    if not (form := _FORM.search(header.lower().replace("_", " "))):
        return values, {}
    mark, has_seconds = form.groups()
    is_one_number = ~np.isnan(values) & ~np.array([is_duration(cell) for cell in cells], dtype=bool)
    if mark == ":":
        # A plain 12 is twelve hours, but 0130 has lost its colon.
        is_one_number &= np.array([bool(_LEADING_ZERO.fullmatch(text_of(cell))) for cell in cells], dtype=bool)
    digits = values * (1 if mark in ("", ":") else 10_000 if has_seconds else 100)
    whole = np.round(digits)
    rest, seconds = np.divmod(whole, 100) if has_seconds else (whole, np.zeros(len(whole)))
    hours, minutes = np.divmod(rest, 100)
    wrong = is_one_number & ((np.abs(digits - whole) > 1e-4) | (whole < 0) | (minutes > 59) | (seconds > 59))
    faults = {
        i: f"“{text_of(cells[i])}” is not hours and minutes, as the header says."
        for i in np.flatnonzero(wrong).tolist()
    }
    return np.where(wrong, np.nan, np.where(is_one_number, hours + minutes / 60 + seconds / 3600, values)), faults
