"""Numbers with either decimal mark, thousands separators, or as hours and minutes."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from fleet.tabular.spelling import BLANKS, Cell, error_in, text_of

# A workbook shows a long duration in the format h:mm as a date in the first years of its calendar.
LAST_DURATION_YEAR = 1930
_GAPS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_CURRENCY = re.compile(r"^[$€£]\s*|\s*[$€£]$")
_CLOCK = re.compile(r"(\d+|\d{1,3}(?:[,.]\d{3})+):([0-5]\d)(?::([0-5]\d))?")
# 1h30, 1 hr 5 min, and the 1+30 of flight plans.
_IN_WORDS = re.compile(r"(\d+) ?(?:h|hrs?) ?(?:([0-5]\d)|([0-5]?\d) ?(?:m|mins?))|(\d+)\+([0-5]\d)", re.I)
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{2}})*(?:\{group}\d{{3}})+)(?:\{dot}\d*)?|\{dot}\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, dot, group in (("point", ".", ","), ("comma", ",", "."))
}


def tidy(text: str) -> str:
    if spelt := _IN_WORDS.fullmatch(text):
        hours, minutes = filter(None, spelt.groups())
        return f"{hours}:{minutes:0>2}"
    return _GAPS.sub("", _CURRENCY.sub("", text)).replace("−", "-")


def marks_that_fit(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    if clock := _CLOCK.fullmatch(text):
        text = clock[1]
        if "," in text:
            return ["point"]
        return ["comma"] if "." in text else list(_FORMS)
    return [mark for mark, form in _FORMS.items() if form.fullmatch(text)]


def is_number(text: str) -> bool:
    return bool(marks_that_fit(tidy(text)))


def is_duration(cell: Cell) -> bool:
    """Whether the cell is hours and minutes, whatever unit its header states."""
    return isinstance(cell, timedelta | time | date) or (isinstance(cell, str) and ":" in tidy(cell.strip()))


def _hours_shown_as(day: date) -> float:
    moment = day if isinstance(day, datetime) else datetime(day.year, day.month, day.day)
    zero = datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)
    return round((moment - zero).total_seconds()) / 3600


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell proves. "1,234" proves neither."""
    shown: set[str] = set()
    for cell in cells:
        if (
            isinstance(cell, str)
            and ("," in cell or "." in cell)
            and len(fit := marks_that_fit(tidy(cell.strip()))) == 1
        ):
            shown.add(fit[0])
    return shown


class TwoReadings(ValueError):
    pass


def parse_number(cell: Cell, mark: str, *, strict: bool = False) -> float:
    """NaN for a blank. `mark` settles a cell that fits both; with `strict`, a cell must fit that mark."""
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, time):
        return cell.hour + cell.minute / 60 + cell.second / 3600
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, date) and cell.year <= LAST_DURATION_YEAR:
        return _hours_shown_as(cell)
    if error := error_in(cell):
        raise ValueError(error)
    written = text_of(cell)
    if written.casefold() in BLANKS:
        return math.nan
    text = tidy(written)
    if clock := _CLOCK.fullmatch(text):
        return int(re.sub("[,.]", "", clock[1])) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
    fit = marks_that_fit(text)
    if not fit or (strict and mark not in fit):
        raise ValueError(f"“{written[:40]}” is not a number.")
    if len(fit) == 2 and not mark and ("," in text or "." in text):
        raise TwoReadings(written)
    comma = (fit[0] if len(fit) == 1 else mark) == "comma"
    value = float(text.replace(".", "").replace(",", ".") if comma else text.replace(",", ""))
    if math.isinf(value):
        raise ValueError(f"“{written[:40]}” is too large.")
    return value
