"""The unit that a header states, and its conversion."""

import re
from typing import NamedTuple

from fleet.tabular.spelling import key_of, split_header, words_of

_SPELLINGS = {
    "hours": "h hr hrs hour hours fh fhs fhr fhrs flighthours flyinghours hhmm hmm hhhmm hhhhmm hhmmss decimalhours"
    " hoursminutes hrsmins hrsmin hrmin hmin std stunden heures horas",
    "minutes": "min mins minute minutes mn",
    "seconds": "s sec secs second seconds",
    "days": "d day days dy calendardays",
    "weeks": "wk wks week weeks",
    "months": "mo mos mth mths month months",
    "years": "y yr yrs year years",
    "cycles": "c cy cyc cycs cycle cycles fc fcs flightcycles landings ldg ldgs lndgs flights sectors",
    "km": "km kms kilometres kilometers",
    "miles": "mi miles nm",
    "starts": "starts",
    "revolutions": "revs revolutions",
    "per cent": "pct percent percentage",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# Outside brackets these are seldom units: "day of removal", "hours this month", "S/N".
_ONLY_IN_BRACKETS = {"s", "d", "y", "c", "mo", "mi", "mn", "std", "second", "day", "week", "month", "year"}
HOURS_IN = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0}
DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_SCALES = (
    (re.compile(r"thousands?|[x×*] ?1[,.]?000\b|\b1[,.]?000s?\b|['’(]000s?\b"), 1000.0),
    (re.compile(r"\bk(?:h|hrs?|hours|fh|fc|cycles|usd|eur)\b|\bk[$€£]|[$€£]k\b|[(\[]k[)\]]"), 1000.0),
    (re.compile(r"\btenths?\b|\b1/10\b"), 0.1),
    (re.compile(r"\bhundredths?\b|\b1/100\b"), 0.01),
    (re.compile(r"\bhundreds\b|[x×*] ?100\b"), 100.0),
    (re.compile(r"\bmillions?\b"), 1e6),
)


class StatedUnit(NamedTuple):
    # Blank if the header states none.
    name: str
    scale: float = 1.0

    def __str__(self) -> str:
        return self.name if self.scale == 1 else f"{self.name or 'units'} × {self.scale:,.10g}"


def is_unit(text: str) -> bool:
    return key_of(text) in UNITS


def unit_stated(header: str) -> StatedUnit:
    """What stands in brackets comes first, then the last word, then the only unit among the words."""
    scale = next((factor for pattern, factor in _SCALES if pattern.search(header.lower().replace("_", " "))), 1.0)
    if "%" in header:
        return StatedUnit("per cent")
    name, bracketed = split_header(header)
    # "Hours (month)" are a month's hours.
    is_period = bracketed in ("day", "week", "month") and any(word in name for word in ("hours", "fh", "cycles", "fc"))
    if bracketed in UNITS and not is_period:
        return StatedUnit(UNITS[bracketed], scale)
    words = [
        word[1:] if word[0] == "k" and word[1:] in UNITS and scale == 1000 else word
        for word in words_of(header)
        if word.isalpha()
    ]
    named = [UNITS[word] for word in words if word in UNITS and word not in _ONLY_IN_BRACKETS]
    if words[-2:] in (["hh", "mm"], ["hrs", "mins"], ["hours", "minutes"]):
        return StatedUnit("hours")
    if named and words[-1] in UNITS and words[-1] not in _ONLY_IN_BRACKETS:
        return StatedUnit(named[-1], scale)
    # Before other words, "min" is the minimum.
    named = [UNITS[word] for word in words if word in UNITS and word not in {*_ONLY_IN_BRACKETS, "min"}]
    return StatedUnit(named[0] if len(set(named)) == 1 else "", scale)


def factor(stated: StatedUnit, wanted: str, *, elapsed: bool = False) -> float | None:
    """What turns the stated unit into the wanted one, or None if nothing does.

    Hours are hours flown, and no number of them makes a day, unless they are `elapsed`.
    """
    if stated.name in ("", wanted):
        return stated.scale
    scales = [HOURS_IN | {name: 24 * days for name, days in DAYS_IN.items()}] if elapsed else [HOURS_IN, DAYS_IN]
    for sizes in scales:
        if stated.name in sizes and wanted in sizes:
            return stated.scale * sizes[stated.name] / sizes[wanted]
    return 0.01 if (stated.name, wanted) == ("per cent", "share") else None
