"""Dates and times as maintenance systems and spreadsheets write them."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from fleet.tabular.spelling import BLANKS, DATE_ORDERS, Cell, ErrorCell, text_of

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
EXCEL_EPOCH = datetime(1899, 12, 30)
# 1950 to 2100. A smaller number is more likely a year or an age than a date.
EXCEL_SERIALS = (18_264, 73_051)
AMOS_EPOCH = datetime(1971, 12, 31)
# What systems write where they have no date: their calendar's first day or its last.
PLACEHOLDER_DAYS = frozenset(
    map(
        date.fromisoformat,
        "0001-01-01 1753-01-01 1800-01-01 1899-12-30 1899-12-31 1900-01-01 1901-01-01 1904-01-01 1970-01-01"  # noqa: SIM905
        " 1971-12-31 2099-12-31 2999-12-31 4712-12-31".split(),
    )
)

_TIME = re.compile(r"[ T,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(?:z|utc|gmt)?$", re.I)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+", re.I)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_DAY_MONTH = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?[-/., ]*([a-z]{3,9})[-/., ]*(\d{1,4})", re.I)
_MONTH_DAY = re.compile(r"([a-z]{3,9})[-/., ]*(\d{1,2})(?:st|nd|rd|th)?[-/., ]+(\d{2,4})", re.I)
_DOTTED = re.compile(r"\d{4}(?:\.\d\d){5}")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_SHORT = re.compile(r"(\d\d)([/. ]?)(\d\d)\2(\d\d)")
# Zeros or nines throughout, and Excel's own day zero and last day.
_NO_DATE = re.compile(r"0[-/.0: T]*|9{2,4}[-/.]?99[-/.]?9{2,4}|0?[01][-/.]0?[01][-/.]1900|2958465")
_MONTH = re.compile(r"(\d{4})[-/. m]?(\d\d?)|(\d\d?|[a-z]{3,9})[-/. ,']{0,2}(\d{4})|([a-z]{3,9})[-/. ']?(\d\d)", re.I)

# A cell's reading under each order of day, month and year that fits it. The key "" fits every order.
Readings = dict[str, datetime]


def _full_year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError(text)
    year = int(text)
    return year if len(text) == 4 else year + (2000 if year <= date.today().year % 100 + 15 else 1900)


def _month_named(name: str) -> int:
    return [month.startswith(name.lower()) for month in MONTHS].index(True) + 1


def _from_serial(serial: float) -> datetime:
    if not EXCEL_SERIALS[0] <= serial <= EXCEL_SERIALS[1]:
        raise ValueError(serial)
    return EXCEL_EPOCH + timedelta(seconds=round(serial * 86_400))


def _split_time(text: str) -> tuple[str, timedelta]:
    if not (clock := _TIME.search(text)):
        return text, timedelta()
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if hour > 23 or minute > 59 or second > 59:
        raise ValueError(text)
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "pm")
    return text[: clock.start()], timedelta(hours=hour, minutes=minute, seconds=second)


def _calendar_readings(text: str) -> Readings:
    if found := _DAY_MONTH.fullmatch(text):
        day, year = (found[3], found[1]) if len(found[1]) == 4 else (found[1], found[3])
        return {"": datetime(_full_year(year), _month_named(found[2]), int(day))}
    if found := _MONTH_DAY.fullmatch(text):
        return {"": datetime(_full_year(found[3]), _month_named(found[1]), int(found[2]))}
    if not (found := _NUMERIC.fullmatch(text)):
        raise ValueError(text)
    first, separator, second, third = found.groups()
    if len(first) == 4:
        return {"": datetime(int(first), int(second), int(third))}
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if separator == "-" and len(third) == 2:
        orders["ymd"] = (first, second, third)
    readings = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError):
            readings[order] = datetime(_full_year(year), int(month), int(day))
    return readings


def readings_of(cell: Cell) -> Readings | None:
    """None for a blank, and nothing for what is no date."""
    if isinstance(cell, date):
        return {"": cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)}
    if isinstance(cell, ErrorCell):
        return {}
    text = text_of(cell)
    if text.casefold() in BLANKS:
        return None
    with suppress(ValueError):
        if _SERIAL.fullmatch(text):
            return {"": _from_serial(float(text.replace(",", ".")))}
        if _DOTTED.fullmatch(text):
            return {"": datetime.strptime(text, "%Y.%m.%d.%H.%M.%S")}
        if text[:2] in ("19", "20"):
            with suppress(ValueError):
                return {"": datetime.fromisoformat(text)}
        day, clock = _split_time(_WEEKDAY.sub("", text))
        return {order: moment + clock for order, moment in _calendar_readings(day).items()}
    return {}


def year_first(cell: Cell) -> datetime | None:
    """24/03/15 as 15 March 2024. Few systems write that, so it is not among a cell's usual readings."""
    with suppress(ValueError):
        day, clock = _split_time(text_of(cell))
        if found := _SHORT.fullmatch(day):
            return datetime(_full_year(found[1]), int(found[3]), int(found[4])) + clock
    return None


def day_count(cell: Cell) -> float | None:
    text = text_of(cell)
    return float(text.replace(",", ".")) if re.fullmatch(r"\d{4,5}(?:[.,]\d+)?", text) else None


def is_placeholder(cell: Cell) -> bool:
    if isinstance(cell, time | timedelta):
        return cell in (time(), timedelta(), timedelta(days=1))
    if _NO_DATE.fullmatch(text_of(cell)):
        return True
    days = [moment.date() for moment in (readings_of(cell) or {}).values()]
    return any(day in PLACEHOLDER_DAYS or day.year >= 9000 for day in days)


def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def month_of(cell: Cell) -> date | None:
    """The first day of a month that is named with no day, such as 2024-03 or Mar 24."""
    if not (found := _MONTH.fullmatch(text_of(cell))):
        return None
    year = found[1] or found[4] or found[6]
    month = found[2] or found[3] or found[5]
    with suppress(ValueError):
        first = date(_full_year(year), int(month) if month.isdigit() else _month_named(month), 1)
        # Five digits are a count of days.
        return first if 1940 <= first.year <= 2100 and not _SERIAL.fullmatch(found[0]) else None
    return None


def orders_that_fit(column: Iterable[Readings | None]) -> set[str]:
    orders = set(DATE_ORDERS)
    for readings in column:
        if readings and "" not in readings:
            orders &= readings.keys()
    return orders
