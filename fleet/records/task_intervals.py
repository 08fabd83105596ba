"""A task's intervals as programmes write them, such as "Threshold: Before 5507 C. Interval: 4800 H, 365 D"."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError

from fleet.models.tasks import INTERVAL_FIELDS, THRESHOLD_FIELDS
from fleet.records.plain import Row
from fleet.tabular import dates

# "M" is left out, since it may be months or a thousand.
UNIT_WORDS = {
    "hours": "h fh hr hrs hour flighthours flighthour",
    "cycles": "c fc cy cyc cycle flightcycles flightcycle landings ldg",
    "days": "d dy day",
    "weeks": "w wk wks week",
    "months": "mo mos mt mth mths month",
    "years": "y ye yr yrs year",
}
_UNIT_OF = {word: unit for unit, words in UNIT_WORDS.items() for word in (unit, *words.split())}
_STORED_IN = {"weeks": ("days", 7), "years": ("months", 12)}
# A point before three digits may part thousands, so only one or two decimals are read.
_TERM = re.compile(
    r"(?P<date>\d{1,4}[./-]\d{1,2}[./-]\d{2,4})"
    r"|(?P<whole>\d{1,3}(?:[, ]\d{3})+|\d+)(?P<decimals>\.\d{1,2})?\s*(?P<unit>(?:flight )?[a-z]+)?"
)
_HEADING = re.compile(r"\b(threshold|interval|t|i)\s*:")
_FILLERS = re.compile(r"\b(?:before|within|every|or|and|at|by|whichever|comes|occurs|first|earlier)\b|[\s,;/().]")
_NOT_UNDERSTOOD = "“{}” is not understood. Write it as, for example, 4800 FH or 365 D."


def _stored(prefix: str, unit: str, figure: float) -> tuple[str, float]:
    stored_unit, multiple = _STORED_IN.get(unit, (unit, 1))
    return f"{prefix}_{stored_unit}", figure * multiple


def _day_of(text: str) -> date | None:
    """With points a date is day first. Of two readings of any other, the earlier is the safe one."""
    readings = dates.readings_of(text) or {}
    if "." in text and "dmy" in readings:
        return readings["dmy"].date()
    return min((moment.date() for moment in readings.values()), default=None)


def _terms(text: str, prefix: str, bare_unit: str, column: str) -> Iterator[tuple[str, Any]]:
    refusal = ValidationError({column: _NOT_UNDERSTOOD.format(" ".join(text.split())[:60])})
    if _FILLERS.sub("", _TERM.sub("", text)):
        raise refusal
    for term in _TERM.finditer(text):
        if term["date"]:
            if prefix != "threshold" or not (day := _day_of(term["date"])):
                raise refusal
            yield "first_due_on", day
        elif unit := _UNIT_OF.get((term["unit"] or bare_unit).replace(" ", "")):
            yield _stored(prefix, unit, float(re.sub("[, ]", "", term["whole"]) + (term["decimals"] or "")))
        else:
            raise refusal


def _in_words(row: Row) -> Iterator[tuple[str, Any]]:
    for own in ("interval", "threshold"):
        column = f"{own}_words"
        first, *headed = _HEADING.split(row.pop(column, "").casefold())
        for heading, text in [(own, first), *zip(headed[::2], headed[1::2], strict=True)]:
            prefix = "threshold" if heading.startswith("t") else "interval"
            yield from _terms(text, prefix, row.get("interval_unit", ""), column)


def _in_columns(row: Row) -> Iterator[tuple[str, Any]]:
    """Programmes write zero where a unit does not apply."""
    for name in (*INTERVAL_FIELDS, *THRESHOLD_FIELDS, "first_due_on"):
        if figure := row.pop(name, None):
            yield name, figure
    if years := row.pop("interval_years", None):
        yield _stored("interval", "years", years)
    if figure := row.pop("interval_calendar", None):
        if "interval_unit" not in row:
            raise ValidationError({"interval_calendar": "Its unit is not given. Set interval_unit, such as months."})
        yield _stored("interval", row["interval_unit"], figure)


def take_intervals(row: Row, headers: Mapping[str, str]) -> list[str]:
    """All that the row states is kept, since whichever comes first counts. Of two figures in one unit, the lower is."""
    in_columns = list(_in_columns(row))
    in_words = list(_in_words(row))
    row.pop("interval_unit", None)
    for name, figure in (*in_columns, *in_words):
        if figure:
            row[name] = min(figure, row.get(name, figure))
    remarks = []
    if in_words and not set(in_columns) <= set(in_words):
        remarks.append("The columns state an interval that the words do not. Whichever comes first counts")
    if row.keys().isdisjoint((*INTERVAL_FIELDS, *THRESHOLD_FIELDS, "first_due_on")):
        remarks.append("No interval is given, so a new task never falls due")
    return remarks
