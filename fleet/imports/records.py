"""Plans the imports in which a row is one record: aircraft, parts, findings, repairs and the like."""

from collections import Counter, defaultdict
from datetime import date
from functools import partial
from typing import Any

from fleet.imports.known_stays import is_older_news, pick
from fleet.imports.limits import (
    KIND,
    LimitColumn,
    LimitPlanner,
    figures_by_row,
    limit_headers,
    limits_in_row,
    names_the_field,
)
from fleet.imports.plan import UNCHANGED, UPDATED, Draft, ImportPlan
from fleet.imports.quantities import life_unit_of, stated_unit
from fleet.imports.record_copy import RecordCopy
from fleet.imports.register import Register
from fleet.imports.stays import with_outcome
from fleet.imports.values import MappedTable, Values
from fleet.models import (
    Aircraft,
    Component,
    Finding,
    LifeUnit,
    Limit,
    Part,
    Removal,
    Repair,
)
from fleet.records import rules
from fleet.records.limits import ORIGINS
from fleet.records.names import bare_registration

Key = tuple[Any, ...]


def keyed_rows(source: MappedTable, plan: ImportPlan, needed: Key, optional: Key = ()) -> dict[Key, tuple[int, Values]]:
    """The sound rows, by the fields that identify a record. Rows that disagree about one are all rejected."""
    rows, plan.rejected = source.rows()
    keyed: dict[Key, tuple[int, Values]] = {}
    disputed = set()
    for row, own in sorted(rows.items(), key=lambda item: item[0] in source.formerly_named):
        values = source.fixed | own
        if missing := [name for name in needed if name not in values]:
            plan.reject([row], source.explain(missing[0], "A value is needed."))
            continue
        key = tuple(values.get(name) for name in needed + optional)
        first, earlier = keyed.setdefault(key, (row, values))
        if row in source.formerly_named and first not in source.formerly_named:
            plan.record(row, UNCHANGED)
            plan.remark(
                "Passed over, since the file has the same record under the P/N that this one was merged into", [row]
            )
        elif earlier | {"source_id": None} != values | {"source_id": None}:
            reason = f"Rows {first} and {row} give the same record with different values."
            plan.reject([first, row], reason, "Two rows give the same record with different values.")
            disputed.add(key)
        elif first != row:
            plan.repeats[row] = first
    return {key: entry for key, entry in keyed.items() if key not in disputed}


def plan_aircraft(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = dict(keyed_rows(source, plan, ("registration",)).values())
    copy = RecordCopy(source, plan, Aircraft, rows)
    present = {row: source.names.registration(values["registration"]) for row, values in rows.items()}
    register = Register(plan, set(present.values()))
    copy.found = _by_msn(plan, rows, set(present.values())) | copy.found
    first_rows: dict[str, int] = {}
    for row, values in rows.items():
        name = values["registration"]
        alike = register.all_aircraft.get(present[row])
        is_former = bare_registration(name) != bare_registration(present[row])
        is_another = alike and (copy.found.get(row, alike) is not alike or _msns_differ(values, alike))
        if is_former and is_another:
            alike = None  # The registration has been given to another aircraft.
        elif (first := first_rows.setdefault(present[row], row)) != row:
            plan.reject([row], f"Row {first} gives the same aircraft.", "Another row gives the same aircraft.")
            continue
        else:
            values["registration"] = present[row]
            if alike and _msns_differ(values, alike):
                plan.remark(
                    "The MSN is changed. If this is another airframe, undo, and rename the old one first", [row]
                )
        if draft := copy.put(rules.aircraft, row, values, alike):
            plan.aircraft.add(draft)
    copy.void_vanished()
    return plan


def _msns_differ(values: Values, stored: Draft) -> bool:
    return bool(values.get("msn") and stored["msn"] and values["msn"] != stored["msn"])


def _by_msn(plan: ImportPlan, rows: dict[int, Values], listed: set[str]) -> dict[int, Draft]:
    """The aircraft that have been registered anew. Two makers may use one MSN, so the types must not differ."""
    times = Counter(values.get("msn") for values in rows.values())
    stored = defaultdict(list)
    for draft in plan.load(Aircraft.objects.all(), "msn", (msn for msn, count in times.items() if msn and count == 1)):
        stored[draft["msn"]].append(draft)
    found = {}
    for row, values in rows.items():
        kind = values.get("aircraft_type")
        fitting = [draft for draft in stored[values.get("msn")] if not kind or draft["aircraft_type"] in ("", kind)]
        if len(fitting) == 1 and fitting[0]["registration"] not in listed:
            found[row] = fitting[0]
    return found


def plan_components(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = keyed_rows(source, plan, ("part", "serial"))
    copy = RecordCopy(source, plan, Component, dict(rows.values()))
    register = Register(plan, units=set(rows))
    for (number, serial), (row, values) in rows.items():
        own = {name: value for name, value in values.items() if name != "part"}
        if copy.put(rules.component, row, own, register.components.get((number, serial)), register.of_part(number)):
            register.touch(number)
    copy.void_vanished()
    return plan


def plan_parts(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    own_header = source.columns.get("mandatory_limit")
    taken = {*source.columns.values(), *source.ignored}
    plan.columns_used = [header for header in limit_headers(source.table) if header not in taken]
    rows = keyed_rows(source, plan, ("part",))
    figures = figures_by_row(source, plan, [*filter(None, [own_header]), *plan.columns_used])
    register = Register(plan, units={(number, "") for (number,) in rows})
    copy = RecordCopy(source, plan, Part, dict(rows.values()))
    limits = LimitPlanner(register, RecordCopy(source, plan, Limit, {}), added=UPDATED)
    field_header = own_header if own_header and names_the_field(source, own_header) else None
    for row, first in plan.repeats.items():
        if figures[row] != figures[first]:
            plan.reject([first, row], f"Rows {first} and {row} give the same part different limits.")
    for (number,), (row, values) in rows.items():
        values["number"] = values.pop("part")
        for name in values.keys() & {"quantity_per_aircraft", "spares_held"}:
            values[name] = int(values[name])
        alike = register.parts.get(number)
        stored = copy.record_for(row, values, alike)
        if fault := _settle_life_unit(source, values, stored):
            plan.reject([row], source.explain(*fault))
        part = {**(stored or {}), **values}
        own_limits, reason = limits_in_row(_beyond_its_own(figures[row], field_header, values), part, limits)
        if own_header and not field_header:
            _drop_field_if_stricter(values, stored, own_limits)
        if reason:
            plan.reject([row], reason)
        if row in plan.rejected:
            continue
        if draft := copy.put(rules.part, row, values, alike):
            register.parts[number] = draft
            plan.parts.add(draft)
        for limit in own_limits if row not in plan.rejected else ():
            limits.put(row, number, limit)
    if own_header or plan.columns_used:
        limits.copy.void_vanished()
    copy.void_vanished()
    limits.ask_questions()
    return plan


def _drop_field_if_stricter(values: Values, stored: Draft | None, limits: list[Values]) -> None:
    """`mandatory_limit` counts from the start of the part's life, so it cannot hold a limit with a later origin."""
    figure = values.get("mandatory_limit")
    life_starts = {**(stored or {}), **values}.get("life_starts", Part.LifeStarts.INSTALLATION)
    origins = [limit["counts_from"] for limit in limits if limit["limit"] == figure]
    if origins and max(map(ORIGINS.index, origins)) < ORIGINS.index(life_starts):
        del values["mandatory_limit"]
        if stored and stored.get("mandatory_limit") == figure:
            values["mandatory_limit"] = None


def _beyond_its_own(
    figures: list[tuple[LimitColumn, float]], own_header: str | None, values: Values
) -> list[tuple[LimitColumn, float]]:
    """The limits that the part's `mandatory_limit` cannot stand for, since it has no unit or origin of its own."""
    return [
        (column, figure)
        for column, figure in figures
        if column.header != own_header or column.counts_from or column.action or "mandatory_limit" not in values
    ]


def _settle_life_unit(source: MappedTable, values: Values, stored: Draft | None) -> tuple[str, str] | None:
    """A header that states a unit gives a new part that unit. Returns the fault if the part has another.

    A limit in another unit, or by the calendar, is no fault. It is taken out, to get a record of its own.
    """
    for name in rules.IN_LIFE_UNIT:
        unit = life_unit_of(source.columns[name]) if name in source.columns and name in values else ""
        is_limit = name == "mandatory_limit"
        if unit and not stored and not (is_limit and unit == LifeUnit.DAYS):
            values.setdefault("life_unit", unit)
        counted_in = values.get("life_unit") or (stored["life_unit"] if stored else LifeUnit.HOURS)
        if unit and unit != counted_in:
            if not is_limit:
                return name, f"This is in {unit}, but the part counts its life in {counted_in}."
            del values[name]
    header = source.columns.get("mandatory_limit")
    if header and LimitColumn.headed(header).counts_from not in ("", Part.LifeStarts.NEW):
        values.pop("mandatory_limit", None)
    return None


def plan_limits(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    heading = LimitColumn.headed(source.columns.get("limit", ""))
    for name in KIND:
        if said := getattr(heading, name):
            source.fixed.setdefault(name, said)
    source.fixed.setdefault("action", Limit.Action.REPLACE.value)
    lacks_origin = not source.has("counts_from")
    rows = keyed_rows(source, plan, ("part", "unit", "action") if lacks_origin else ("part", *KIND))
    register = Register(plan, units={(number, "") for number, *_ in rows})
    limits = LimitPlanner(register, RecordCopy(source, plan, Limit, dict(rows.values())))
    for (number, *_), (row, values) in rows.items():
        del values["part"]
        if lacks_origin and "limit" in values:
            values = limits.with_origin(number, heading.header or "limit", values)
        if heading.unit and stated_unit(heading.header).name != values["unit"]:
            plan.reject([row], source.explain("limit", f"Its header's unit is not {values['unit']}."))
        elif fault := next(rules.limit(values), None):
            plan.reject([row], source.explain(*fault))
        else:
            if number not in register.parts:
                plan.remark("Limits of P/Ns that OnWing has not seen, and adds. Check their spelling", [row])
            limits.put(row, number, values)
    limits.copy.void_vanished()
    limits.ask_questions()
    return plan


def plan_repairs(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    distinguishing = ("action", "damage_type", "reference")
    source.fixed.setdefault("action", Repair.Action.REPAIR.value)
    rows = keyed_rows(source, plan, ("part", "serial", "repaired_on"), (*distinguishing, "source_id"))
    copy = RecordCopy(source, plan, Repair, dict(rows.values()))
    register = Register(plan, units={key[:2] for key in rows})
    plan.relies_on.append((Repair, "component", set(register.component_ids())))
    unit = ("component__part__number", "component__serial")
    stored = defaultdict(list)
    for draft in copy.load(Repair.objects.all(), "component", register.component_ids()):
        stored[tuple(draft[name] or None for name in (*unit, "repaired_on", *distinguishing))].append(draft)
    alike = {}
    for key, (row, _) in rows.items():
        if row not in copy.found and (free := [draft for draft in stored[key[:-1]] if copy.is_free(draft, key[-1])]):
            alike[row] = free[-1]
            stored[key[:-1]].remove(free[-1])
    copy.match_the_rest(alike, ("part", "serial", "day"), ("part", "reference"))
    for key, (row, values) in rows.items():
        values = {name: value for name, value in values.items() if name not in ("part", "serial")}
        _drop_faulty_receipt(plan, row, values)
        if copy.put(rules.repair, row, values, alike.get(row), register.of_unit(*key[:2])):
            register.touch(key[0])
    copy.void_vanished()
    return plan


def _drop_faulty_receipt(plan: ImportPlan, row: int, values: Values, removed_on: date | None = None) -> None:
    """Only the turnaround rests on it, which is no reason to lose the shop's finding or its bill."""
    if next(rules.shop_visit(values | {"removed_on": removed_on}, plan.today), None):
        del values["received_on"]
        plan.remark("Left without the day on which the shop received the unit, which was out of order", [row])


def plan_findings(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = keyed_rows(
        source, plan, ("part", "serial"), ("removed_on",) if source.has("removed_on") else ("found_on", "received_on")
    )
    register = Register(plan, units={key[:2] for key in rows})
    components = register.component_ids()
    owner = "installation__component"
    plan.relies_on += [(Removal, owner, set(components)), (Finding, f"removal__{owner}", set(components))]
    removals = defaultdict(list)
    for draft in plan.load(Removal.objects.all(), owner, components, owner):
        removals[draft[owner]].append(draft)
    findings = {
        draft["removal_id"]: draft for draft in plan.load(Finding.objects.all(), f"removal__{owner}", components)
    }
    claimed: dict[Draft, int] = {}
    sound = {}
    for key, (row, given) in rows.items():
        values = with_outcome(given, "outcome")
        candidates = _removals_meant(removals[register.components.get(key[:2], Draft()).get("id")], values)
        if "outcome" not in values:
            plan.reject([row], source.explain("outcome", "A value is needed."))
        elif len(candidates) != 1:
            how_many = "Several removals" if candidates else "No stored removal"
            reason = f"{how_many} of P/N {key[0]} S/N {key[1]} could be meant. Check the removal date."
            plan.reject([row], reason, f"{how_many} could be meant.")
        elif fault := next(rules.stay(pick(candidates[0], "removed_on") | pick(values, "found_on"), plan.today), None):
            plan.reject([row], source.explain(*fault))
        elif claimed.setdefault(removal := candidates[0], row) != row:
            reason = f"Row {claimed[removal]} gives a finding for the same removal."
            plan.reject([row], reason, "Another row gives a finding for the same removal.")
        else:
            sound[row] = values | {"day": removal["removed_on"]}
    copy = RecordCopy(source, plan, Finding, sound)
    for removal, row in claimed.items():
        values = pick(sound[row], "outcome", "shop", "received_on", "found_on", "failure_mode", "note", "source_id")
        _drop_faulty_receipt(plan, row, values, removal["removed_on"])
        alike = findings.get(removal["id"])
        stored = copy.record_for(row, values, alike)
        if stored and is_older_news(copy, values, stored):
            copy.claimed.add(stored)
            plan.record(row, UNCHANGED)
        elif copy.put(lambda *_: iter(()), row, values, alike, partial(dict, removal_id=removal)):
            register.touch(sound[row]["part"])
    copy.void_vanished()
    return plan


def _removals_meant(removals: list[Draft], finding: Values) -> list[Draft]:
    """By the removal's date; failing that, the last removal before the unit reached the shop."""
    if "removed_on" in finding:
        return [removal for removal in removals if removal["removed_on"] == finding["removed_on"]]
    in_shop = finding.get("received_on", finding.get("found_on"))
    if in_shop is None or not all(removal["removed_on"] for removal in removals):
        return removals
    last = max((r["removed_on"] for r in removals if r["removed_on"] <= in_shop), default=None)
    return [removal for removal in removals if removal["removed_on"] == last]
