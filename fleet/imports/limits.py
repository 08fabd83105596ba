"""Plans mandatory limits: the `limits` import, and the columns of a parts file that hold one."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

from fleet.common.errors import InputError
from fleet.common.wording import counted, quantity
from fleet.imports import fields
from fleet.imports.plan import CREATED, UPDATED, Draft, ImportPlan, ids
from fleet.imports.quantities import life_unit_of, stated_unit
from fleet.imports.questions import ask
from fleet.imports.record_copy import RecordCopy
from fleet.imports.register import Register
from fleet.imports.values import MappedTable, Values, parse
from fleet.imports.vocabulary import phrase_of
from fleet.models import Limit, Part
from fleet.records import rules
from fleet.records.limits import ORIGINS
from fleet.tabular import Table
from fleet.tabular.spelling import key_of, split_header
from fleet.tabular.table import Faults

Starts = Part.LifeStarts
KIND = ("unit", "counts_from", "action")
_NAMES_A_LIMIT = re.compile(r"limit|llp|ultimate|scrap|discard|retire|max\w*\W*life", re.I)
_NAMES_A_LIFE = re.compile(r"life|llp|ultimate|scrap|discard|retire", re.I)
# A header with any other idea, such as "remaining" or "cost", is about something else.
_IDEAS = {"limit", "scrap", "retired", "time", "hours", "cycles", "days", "period", "total", "run", "interval"}
_ORIGINS = {"overhaul": Starts.OVERHAUL, "new": Starts.NEW, "install": Starts.INSTALLATION}
# A limit whose header gave no origin names its column in its reference. A later file or answer finds it by that.
_NAMES_A_COLUMN = re.compile("Column “.*”")
_ASSUMED = ", origin not stated"
MOST_NAMED = 20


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


def answered_origins(source: MappedTable) -> dict[str, str]:
    """By the file's own headers."""
    answers = {key_of(header): origin for header, origin in source.options.origins.items()}
    if wrong := [origin for origin in answers.values() if origin not in ("", *Starts.values)]:
        raise InputError(f"A limit cannot count from “{wrong[0]}”. Use {', '.join(Starts.values)}.")
    return {header: answers[key_of(header)] for header in source.table.headers if key_of(header) in answers}


def names_the_field(source: MappedTable, header: str) -> bool:
    """Whether a column is `mandatory_limit` by name or by a program's own mapping, and so has that field's origin."""
    answer = answered_origins(source).get(header)
    is_mapped = bool(source.options.columns.get("mandatory_limit")) and answer is None
    return is_mapped or (split_header(header)[0] == "mandatorylimit" and not answer)


def _is_assumed(limit: Draft) -> bool:
    return bool(limit.get("reference", "").endswith(_ASSUMED) and limit["counts_from"] == Starts.NEW)


def _column_of(limit: Values) -> str:
    named = _NAMES_A_COLUMN.search(limit.get("reference", ""))
    return named.group() if named else ""


class LimitPlanner:
    """Creates or corrects limits. One of the same unit, origin and action is the same limit."""

    def __init__(self, register: Register, copy: RecordCopy, added: str = CREATED) -> None:
        """`added` is what a row counts as when it adds a limit."""
        self.added = added
        self.register = register
        self.copy = copy
        self.plan = register.plan
        self.answers = answered_origins(copy.source)
        # The headers of the limits that count from new only because nobody has said.
        self.unanswered: dict[str, None] = {}
        parts = ids(register.parts.values())
        self.plan.relies_on.append((Limit, "part", set(parts)))
        self.known = {
            (draft["part__number"], *(draft[name] for name in KIND)): draft
            for draft in self.plan.load(Limit.objects.all(), "part", parts, "part__number")
        }

    def _of_any_origin(self, number: str, values: Values) -> list[Draft]:
        found = (self.known.get((number, values["unit"], origin, values["action"])) for origin in Starts.values)
        return list(filter(None, found))

    def with_origin(self, number: str, header: str, values: Values) -> Values:
        """For a limit that comes with none. Until somebody answers it counts from new, which falls due first."""
        column = f"Column “{header[:60]}”"
        stored = self._of_any_origin(number, values)
        own = [limit for limit in stored if _column_of(limit) == column]
        # Earlier releases guessed an origin, so only one that has a reference is taken for an answer.
        restated = [
            limit
            for limit in stored
            if limit["limit"] == values["limit"] and (limit.get("reference") or limit["counts_from"] == Starts.NEW)
        ]
        said = [limit["counts_from"] for limit in own or restated if not _is_assumed(limit)]
        origin = self.answers.get(header) or max(said, key=ORIGINS.index, default="")
        values = values | {"counts_from": origin or Starts.NEW.value}
        if not origin:
            self.unanswered[header] = None
        other = next((limit for limit in stored if limit["counts_from"] == values["counts_from"]), None)
        if other is None or other in own:
            given = values.get("reference", "")[:100]
            values["reference"] = f"{given}{'; ' if given else ''}{column}{'' if origin else _ASSUMED}"
        elif not origin:
            # A guess at the origin must not raise a limit whose origin is known.
            values["limit"] = min(values["limit"], other["limit"])
        return values | {"column": column}

    def _with_another_origin(self, number: str, values: Values, column: str) -> Draft | None:
        """Return the stored limit whose origin this one answers."""
        for limit in self._of_any_origin(number, values):
            # One that this very file gives as well is a limit of its own.
            is_open = _is_assumed(limit) and "id" in limit and limit not in self.copy.claimed
            is_stated_now = is_open and limit["limit"] == values["limit"]
            if limit["counts_from"] != values["counts_from"] and (is_stated_now or _column_of(limit) == column != ""):
                return limit
        return None

    def put(self, row: int, number: str, values: Values) -> None:
        key = (number, *(values[name] for name in KIND))
        counted_as = self.plan.outcomes.get(row)
        column = values.pop("column", "")
        alike = self.known.get(key)
        if answered := self._with_another_origin(number, values, column):
            del self.known[(number, *(answered[name] for name in KIND))]
            if alike:
                self.plan.void(Limit, answered, "Its origin has been stated.")
                self.plan.record(row, UPDATED)
                self.register.touch(number)
            alike = alike or answered
        if alike and _is_assumed(alike) and not column:
            values.setdefault("reference", alike["reference"].removesuffix(_ASSUMED))
        if draft := self.copy.put(rules.limit, row, values, alike, self.register.of_part(number)):
            self.known[key] = draft
            self.register.touch(number)
        if counted_as != CREATED and self.plan.outcomes.get(row) == CREATED:
            self.plan.outcomes[row] = self.added

    def ask_questions(self) -> None:
        """Call this once every row has been put."""
        for header in self.unanswered:
            text = (
                f"Does the limit under “{header}” count from new, from overhaul or from installation?"
                " Until somebody says, it counts from new, which falls due first."
            )
            self.plan.questions.append(ask("origin", text, header=header, field="counts_from", guess=Starts.NEW.value))
        if not (raised := list(_raised_limits(self.plan))):
            return
        more = f"; and {len(raised) - MOST_NAMED:,} more" if len(raised) > MOST_NAMED else ""
        text = f"The file raises {counted(len(raised), 'mandatory limit')}: {'; '.join(raised[:MOST_NAMED])}{more}."
        # Agreeing to these figures does not agree to those that another reading of the file would give.
        seen = hashlib.sha256(str(raised).encode()).hexdigest()[:16]
        if seen in self.copy.source.options.may_raise:
            self.plan.notes.append(text)
        else:
            self.plan.questions.append(ask("raising", f"{text} Is that right?", word=seen))


def _raised_limits(plan: ImportPlan) -> Iterator[str]:
    """A later origin raises a limit too, unless the earlier one was only assumed."""
    named = set()
    for limit, before in plan.edited(Limit).items():
        old = Draft(limit | before)
        has_later_origin = ORIGINS.index(limit["counts_from"]) < ORIGINS.index(old["counts_from"])
        has_other_unit = limit["unit"] != old["unit"]
        if limit["limit"] > old["limit"] or has_other_unit or (has_later_origin and not _is_assumed(old)):
            named.add((limit["part_id"], old["limit"], limit["limit"]))
            was, now = (f"{quantity(one['limit'], one['unit'], 9)} since {one['counts_from']}" for one in (old, limit))
            yield f"P/N {limit.get('part__number') or Part.with_voided.get(pk=old['part_id'])}, from {was} to {now}"
    for part, before in plan.edited(Part).items():
        old_figure, figure = before.get("mandatory_limit"), part["mandatory_limit"]
        if old_figure and not (figure and figure <= old_figure) and (part["id"], old_figure, figure) not in named:
            was = quantity(old_figure, before.get("life_unit", part["life_unit"]), 9)
            yield f"P/N {part['number']}, from {was} to {quantity(figure, part['life_unit'], 9) if figure else 'none'}"


def limits_in_row(
    columns: Iterable[tuple[LimitColumn, float]], part: Values | Draft, planner: LimitPlanner
) -> tuple[list[Values], str]:
    """The limits that a parts file's row gives, or else its fault. A header with no unit has the part's."""
    source = planner.copy.source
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
        is_the_field = column.header == source.columns.get("mandatory_limit") and names_the_field(source, column.header)
        if not (column.counts_from or is_the_field):
            values = planner.with_origin(part["number"], column.header, values)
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
