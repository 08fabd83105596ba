"""Faulty dates and ages that a row can do without, the flag that they leave on its record, and totals by cause."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypedDict

from fleet.records import rules

# The values that may become unknown, as a flag names them.
DISPENSABLE = {
    "installed_on": "The installation date",
    "removed_on": "The removal date",
    "as_of": "The date of the ages",
    "last_good_on": "The last date known good",
    "found_on": "The date of the finding",
    "hours_since_install": "TSI",
    "cycles_since_install": "CSI",
    "hours_since_new": "TSN",
    "cycles_since_new": "CSN",
    "hours_since_overhaul": "TSO",
    "cycles_since_overhaul": "CSO",
    "hours_at_install": "TSN when installed",
    "cycles_at_install": "CSN when installed",
}
_DAY = r"\d{1,2} [A-Z][a-z]{2} \d{1,4}"
# "HEADER: <value> is <fault> [on <day>]."
_OF_A_VALUE = re.compile(rf"(.+?): (?:“.*”|{_DAY}|[-+.\de]+) (is .+?)(?: on {_DAY})?\.(?: .*)?", re.S)


@dataclass(frozen=True)
class ValueFault:
    field: str
    # What the file said, and what is wrong with it.
    reason: str
    # A date that could be read, though not believed.
    stated: date | None = None

    @property
    def flag(self) -> str:
        return f"{DISPENSABLE[self.field]} is unknown, because the file's was faulty: {' '.join(self.reason.split())}"


class CauseTotal(TypedDict):
    cause: str
    rows: int
    first_row: int


def faulty_dates(values: rules.Values, today: date) -> list[ValueFault]:
    """The dates that must go for the rest to keep the rules. The removal date is the last to be doubted."""
    dates = {name: value for name, value in values.items() if isinstance(value, date) and name in DISPENSABLE}
    faults = []
    for name, value in list(dates.items()):
        if alone := next(rules.stay({name: value}, today), None):
            faults.append(ValueFault(name, alone[1], dates.pop(name)))
    while fault := next(rules.stay(dates, today), None):
        name, reason = fault
        if name == "removed_on":
            name = "installed_on"
            reason = f"{rules.day(dates[name])} is after its removal on {rules.day(dates['removed_on'])}."
        faults.append(ValueFault(name, reason, dates.pop(name)))
    return faults


def flag_for(faults: Iterable[ValueFault], stored_flag: str, known: Collection[str]) -> str:
    """A sentence for each value that a file had wrong, until some file or person makes it `known`."""
    sentences = {
        name: sentence
        for sentence in stored_flag.splitlines()
        for name, label in DISPENSABLE.items()
        if sentence.startswith(f"{label} is unknown")
    }
    sentences |= {fault.field: fault.flag for fault in faults}
    return "\n".join(sentences[name] for name in DISPENSABLE if name in sentences and name not in known)


def cause_of(reason: str) -> str:
    """The reason without the row's own values."""
    found = _OF_A_VALUE.fullmatch(reason)
    return f"{found[1]} {found[2]}." if found else reason


def totals_by_cause(causes: Mapping[int, Iterable[str]]) -> list[CauseTotal]:
    """From each row's causes. The commonest comes first."""
    rows = defaultdict(list)
    for row, own in sorted(causes.items()):
        for cause in dict.fromkeys(own):
            rows[cause].append(row)
    totals = [CauseTotal(cause=cause, rows=len(found), first_row=found[0]) for cause, found in rows.items()]
    return sorted(totals, key=lambda total: -total["rows"])
