"""Plans mandatory limits: the `limits` import, and the columns of a parts file that hold one."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from fleet.imports import fields
from fleet.imports.plan import CREATED, Draft, ImportPlan, ids
from fleet.imports.quantities import life_unit_of, stated_unit
from fleet.imports.record_copy import RecordCopy
from fleet.imports.register import Register
from fleet.imports.values import MappedTable, Values, parse
from fleet.imports.vocabulary import phrase_of
from fleet.models import Limit, Part
from fleet.records import rules
from fleet.tabular import Table
from fleet.tabular.table import Faults

Starts = Part.LifeStarts
KIND = ("unit", "counts_from", "action")
_NAMES_A_LIMIT = re.compile(r"limit|llp|ultimate|scrap|discard|retire|max\w*\W*life", re.I)
_NAMES_A_LIFE = re.compile(r"life|llp|ultimate|scrap|discard|retire", re.I)
# A header with any other idea, such as "remaining" or "cost", is about something else.
_IDEAS = {"limit", "scrap", "retired", "time", "hours", "cycles", "days", "period", "total", "run", "interval"}
_ORIGINS = {"overhaul": Starts.OVERHAUL, "new": Starts.NEW, "install": Starts.INSTALLATION}


@dataclass(frozen=True)
class LimitColumn:
    """What a header says of its limit. Each is blank if it does not say."""

    header: str
    unit: str
    counts_from: str
    action: str

    @classmethod
    def headed(cls, header: str) -> Self:
        ideas = phrase_of(header).ideas
        unit = stated_unit(header).name
        origin = next((str(origin) for idea, origin in _ORIGINS.items() if idea in ideas), "")
        actions = {
            Limit.Action.SCRAP: re.search("scrap|discard", header, re.I),
            Limit.Action.INSPECT: re.search("inspect", header, re.I),
            Limit.Action.OVERHAUL: "overhaul" in ideas and "since" not in ideas,
        }
        return cls(
            header,
            unit=unit if unit in ("months", "years") else life_unit_of(header),
            counts_from=origin or (Starts.NEW.value if _NAMES_A_LIFE.search(header) else ""),
            action=next((str(action) for action, named in actions.items() if named), ""),
        )

    def figures(self, table: Table) -> tuple[list[float | None], Faults]:
        if self.unit in ("months", "years"):
            # A calendar month is no number of days, so these stay as they are.
            return parse(fields.LIMIT, table, self.header)
        return parse(replace(fields.LIMIT, name="mandatory_limit"), table, self.header)


def limit_headers(table: Table) -> list[str]:
    """The columns of a parts file that hold a limit."""
    return [
        header
        for header in table.headers
        if _NAMES_A_LIMIT.search(header) and phrase_of(header).ideas <= {*_IDEAS, *_ORIGINS, "since", "shop"}
        if LimitColumn.headed(header).unit in ("", *Limit.Unit.values)
    ]


class LimitPlanner:
    """Creates or corrects limits. One of the same unit, origin and action is the same limit."""

    def __init__(self, register: Register, copy: RecordCopy, added: str = CREATED) -> None:
        """`added` is what a row counts as when it adds a limit."""
        self.added = added
        self.register = register
        self.copy = copy
        self.plan = register.plan
        parts = ids(register.parts.values())
        self.plan.relies_on.append((Limit, "part", set(parts)))
        self.known = {
            (draft["part__number"], *(draft[name] for name in KIND)): draft
            for draft in self.plan.load(Limit.objects.all(), "part", parts, "part__number")
        }

    def put(self, row: int, number: str, values: Values) -> None:
        key = (number, *(values[name] for name in KIND))
        counted_as = self.plan.outcomes.get(row)
        if draft := self.copy.put(rules.limit, row, values, self.known.get(key), self.register.of_part(number)):
            self.known[key] = draft
            self.register.touch(number)
        if counted_as != CREATED and self.plan.outcomes.get(row) == CREATED:
            self.plan.outcomes[row] = self.added


def limits_in_row(columns: Iterable[tuple[LimitColumn, float]], part: Values | Draft) -> tuple[list[Values], str]:
    """The limits that a parts file's row gives, or else its fault. What a header does not say is the part's own."""
    found: dict[tuple[str, ...], Values] = {}
    for column, figure in columns:
        values: Values = {
            "limit": figure,
            "unit": column.unit or part.get("life_unit", Limit.Unit.HOURS.value),
            "counts_from": column.counts_from or part.get("life_starts", Starts.INSTALLATION.value),
            "action": column.action or Limit.Action.REPLACE.value,
        }
        if fault := next(rules.limit(values), None):
            return [], f"{column.header}: {fault[1]}"
        # Of two of a kind, only the lower can ever be reached.
        kind = tuple(values[name] for name in KIND)
        found[kind] = min(values, found.get(kind, values), key=lambda one: one["limit"])
    return list(found.values()), ""


def figures_by_row(
    source: MappedTable, plan: ImportPlan, headers: Iterable[str]
) -> dict[int, list[tuple[LimitColumn, float]]]:
    """Rejects the rows in which one cannot be read."""
    by_row: dict[int, list[tuple[LimitColumn, float]]] = {row: [] for row in source.table.rows}
    for header in headers:
        column = LimitColumn.headed(header)
        figures, faults = column.figures(source.table)
        for place, row in enumerate(source.table.rows):
            if place in faults:
                plan.reject([row], f"{header}: {faults[place]}")
            elif (figure := figures[place]) is not None:
                by_row[row].append((column, figure))
    return by_row
