"""Plans the imports of defects and interruptions."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from fleet.common.chapters import chapter_of
from fleet.imports.plan import UNCHANGED, Draft, ImportPlan, ids
from fleet.imports.record_copy import RecordCopy, Rule
from fleet.imports.records import Key
from fleet.imports.register import Register
from fleet.imports.values import MappedTable, Values
from fleet.models import Aircraft, Defect, Interruption
from fleet.models.base import Sourced
from fleet.models.techlog import LONGEST_TEXT
from fleet.records import rules
from fleet.tabular.grid import MergedDown
from fleet.tabular.spelling import BLANKS

OF_THE_AIRCRAFT = ("aircraft_type", "operator")
# The US registry leaves out the N that every registration begins with.
_N_NUMBER = re.compile(r"[1-9]\d{0,4}[A-Z]{0,2}")


@dataclass(frozen=True)
class _Log:
    model: type[Sourced]
    rule: Rule
    date_field: str
    needed: tuple[str, ...]
    # With the aircraft, the date and the reference, these tell one entry from another.
    telling: tuple[str, ...]

    def place(self, values: Values) -> Key:
        return values["aircraft"], str(values[self.date_field]), values.get("reference") or ""

    def key(self, values: Values) -> Key:
        return *self.place(values), *(_comparable(values.get(name)) for name in self.telling)


DEFECTS = _Log(Defect, rules.defect, "reported_on", ("aircraft", "reported_on", "text"), ("text",))
INTERRUPTIONS = _Log(
    Interruption, rules.interruption, "occurred_on", ("aircraft", "occurred_on", "kind"), ("kind", "delay_minutes")
)


def _comparable(value: Any) -> Any:
    return " ".join(value.split()).casefold() if isinstance(value, str) else value


def plan_defects(source: MappedTable) -> ImportPlan:
    return _plan_log(source, DEFECTS)


def plan_interruptions(source: MappedTable) -> ImportPlan:
    return _plan_log(source, INTERRUPTIONS)


def _plan_log(source: MappedTable, log: _Log) -> ImportPlan:
    plan = ImportPlan()
    rows, plan.rejected = source.rows()
    continued = _join_continued(source, rows)
    rows = dict(_sound_rows(rows, source, plan, log))
    register = _register_for(plan, rows)
    rows = _distinct(rows, plan, log)
    copy = RecordCopy(source, plan, log.model, rows)
    stored = _stored_for({row: values for row, values in rows.items() if row not in copy.found}, copy, register, log)
    copy.match_the_rest(stored, ("aircraft", "reference"), ("aircraft", log.telling[0]), ("day", log.telling[0]))
    for row, values in rows.items():
        registration = values.pop("aircraft")
        copy.put(log.rule, row, values, stored.get(row), register.of_aircraft(registration))
    copy.void_vanished()
    for row, first in continued.items():
        plan.record(row, UNCHANGED)
        if first in plan.rejected:
            plan.reject([row], plan.rejected[first])
    plan.remark("Joined to the report above, whose text they continue, and counted as unchanged", continued)
    return plan


def _sound_rows(
    rows: dict[int, Values], source: MappedTable, plan: ImportPlan, log: _Log
) -> Iterator[tuple[int, Values]]:
    for row, own in rows.items():
        values = source.fixed | own
        if missing := [name for name in log.needed if name not in values]:
            plan.reject([row], source.explain(missing[0], "A value is needed."))
            continue
        if written := values.pop("ata_chapter", ""):
            if chapter := chapter_of(written):
                values["ata_chapter"] = chapter
            elif written.casefold() not in BLANKS:
                plan.remark("Left without an ATA chapter, because the file's is not one", [row])
        if values.get("mel_category"):
            values["deferred"] = True
        yield row, values


def _join_continued(source: MappedTable, rows: dict[int, Values]) -> dict[int, int]:
    """Joins a text that runs on over several rows, beside one merged reference. Gives each such row's first."""
    if not (header := source.columns.get("reference")):
        return {}
    firsts: dict[int, int] = {}
    for (above, row), cell in zip(pairwise(source.table.rows), source.table.cells(header)[1:], strict=True):
        first = firsts.get(above, above)
        if not (isinstance(cell, MergedDown) and "text" in rows.get(first, ()) and "text" in rows.get(row, ())):
            continue
        text = f"{rows[first]['text']}\n{rows[row]['text']}"
        if rows[row] | {"text": text} == rows[first] | {"text": text} and len(text) <= LONGEST_TEXT:
            rows[first]["text"] = text
            del rows[row]
            firsts[row] = first
    return firsts


def _register_for(plan: ImportPlan, rows: dict[int, Values]) -> Register:
    """Also takes what describes the aircraft out of each row."""
    written = {values["aircraft"] for values in rows.values()}
    in_full = {name: f"N{name}" for name in written if _N_NUMBER.fullmatch(name)}
    register = Register(plan, written | set(in_full.values()))
    for values in rows.values():
        name = values["aircraft"]
        if name not in register.all_aircraft and in_full.get(name) in register.all_aircraft:
            values["aircraft"] = name = in_full[name]
        details = {field: values.pop(field) for field in OF_THE_AIRCRAFT if field in values}
        register.details.setdefault((Aircraft, name), details)
    return register


def _distinct(rows: dict[int, Values], plan: ImportPlan, log: _Log) -> dict[int, Values]:
    """Without the rows that repeat an earlier one. Two that differ in anything are two entries."""
    first_rows: dict[Key, int] = {}
    for row, values in rows.items():
        if (first := first_rows.setdefault(tuple(sorted(values.items())), row)) != row:
            plan.repeats[row] = first
    return {row: values for row, values in rows.items() if row not in plan.repeats}


def _stored_for(rows: dict[int, Values], copy: RecordCopy, register: Register, log: _Log) -> dict[int, Draft]:
    """The stored record that each row gives again, or revises."""
    if not rows:
        return {}
    candidates = _candidates([values[log.date_field] for values in rows.values()], copy.plan, register, log)
    by_key = defaultdict(list)
    for draft, as_first_stored in candidates.items():
        for key in {log.key(draft), log.key(as_first_stored)}:
            by_key[key].append(draft)
    found: dict[int, Draft] = {}
    new_key = next(iter(copy.keys), None)
    free = {draft for draft in candidates if copy.is_free(draft, new_key)}
    # Where several fit, those that need no change go first.
    for exactly in (True, False):
        for row, values in rows.items():
            for draft in by_key.get(log.key(values), ()) if row not in found else ():
                if draft in free and (
                    not exactly or (values | {"source_id": draft["source_id"]}).items() <= draft.items()
                ):
                    found[row] = draft
                    free.remove(draft)
                    break

    # A reference that only one row and one record are left with names the same entry, reworded.
    rows_at = defaultdict(list)
    records_at = defaultdict(list)
    for row in rows.keys() - found.keys():
        rows_at[log.place(rows[row])].append(row)
    for draft in free:
        if draft["reference"]:
            records_at[log.place(draft)].append(draft)
    return found | {
        rows_at[place][0]: own[0] for place, own in records_at.items() if len(own) == len(rows_at[place]) == 1
    }


def _candidates(days: list[date], plan: ImportPlan, register: Register, log: _Log) -> dict[Draft, Values]:
    """The records of the file's aircraft and days, each with its values before any person corrected it."""
    aircraft = ids(register.all_aircraft.values())
    plan.relies_on.append((log.model, "aircraft__registration", set(register.all_aircraft) | _named(register)))
    earliest: dict[int, Values] = defaultdict(dict)
    for (pk, name), earlier in plan.corrected_away(log.model).items():
        earliest[pk][name] = earlier[0]
    in_period = log.model.objects.filter(**{f"{log.date_field}__range": (min(days), max(days))})
    drafts = {draft["id"]: draft for draft in plan.load(in_period, "aircraft", aircraft)}
    drafts |= {
        draft["id"]: draft for draft in plan.load(log.model.objects.all(), "pk", earliest.keys() - drafts.keys())
    }
    registrations = dict(Aircraft.with_voided.values_list("pk", "registration"))
    candidates = {}
    for pk, draft in drafts.items():
        draft["aircraft"] = registrations[draft["aircraft_id"]]
        first = {**draft, **earliest.get(pk, {})}
        candidates[draft] = first | {"aircraft": registrations[first["aircraft_id"]]}
    return candidates


def _named(register: Register) -> set[str]:
    return {name for _, name in register.details}
