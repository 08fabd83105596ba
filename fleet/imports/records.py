"""Plans the imports in which a row is one record: aircraft, parts, findings, repairs and the like."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from typing import Any

from fleet.imports.limits import KIND, LimitColumn, LimitPlanner, figures_by_row, limit_headers, limits_in_row
from fleet.imports.plan import CREATED, UNCHANGED, UPDATED, Draft, ImportPlan, ids, load
from fleet.imports.quantities import life_unit_of, stated_unit
from fleet.imports.register import Register
from fleet.imports.stays import pick, put_finding, with_outcome
from fleet.imports.values import MappedTable, Values
from fleet.models import (
    Aircraft,
    Finding,
    LifeUnit,
    Limit,
    Modification,
    Part,
    Record,
    Removal,
    Repair,
    Warranty,
)
from fleet.records import rules

Key = tuple[Any, ...]
Rule = Callable[[Values, date], rules.Faults]


def _keyed_rows(
    source: MappedTable, plan: ImportPlan, needed: Key, optional: Key = ()
) -> dict[Key, tuple[int, Values]]:
    """The sound rows, by the fields that identify a record. Rows that disagree about one are all rejected."""
    rows, plan.rejected = source.rows()
    keyed: dict[Key, tuple[int, Values]] = {}
    disputed = set()
    for row, own in rows.items():
        values = source.fixed | own
        if missing := [name for name in needed if name not in values]:
            plan.reject([row], source.explain(missing[0], "A value is needed."))
            continue
        key = tuple(values.get(name) for name in needed + optional)
        first, earlier = keyed.setdefault(key, (row, values))
        if earlier != values:
            reason = f"Rows {first} and {row} give the same record with different values."
            plan.reject([first, row], reason, "Two rows give the same record with different values.")
            disputed.add(key)
        elif first != row:
            plan.repeats[row] = first
    return {key: entry for key, entry in keyed.items() if key not in disputed}


def put_record(
    source: MappedTable,
    plan: ImportPlan,
    model: type[Record],
    rule: Rule,
    row: int,
    values: Values,
    stored: Draft | None,
) -> Draft | None:
    """Create or change a record. Returns it if the row made a difference."""
    changes = plan.differences(model, stored, values) if stored else values
    faults = rule({**(stored or {}), **changes}, plan.today)
    if fault := next(faults, None) or next(rules.change_of_unit(stored or {}, changes), None):
        plan.reject([row], source.explain(*fault))
        return None
    plan.record(row, plan.change(model, stored, changes) if stored else CREATED)
    return (stored or plan.create(model, values)) if changes else None


def plan_aircraft(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = _keyed_rows(source, plan, ("registration",))
    register = Register(plan, {registration for (registration,) in rows})
    for (registration,), (row, values) in rows.items():
        if draft := put_record(
            source, plan, Aircraft, rules.aircraft, row, values, register.all_aircraft.get(registration)
        ):
            plan.aircraft.add(draft)
    return plan


def plan_parts(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    own_header = source.columns.get("mandatory_limit")
    taken = {*source.columns.values(), *source.ignored}
    plan.columns_used = [header for header in limit_headers(source.table) if header not in taken]
    rows = _keyed_rows(source, plan, ("part",))
    figures = figures_by_row(source, plan, [*filter(None, [own_header]), *plan.columns_used])
    register = Register(plan, units={(number, "") for (number,) in rows})
    limits = LimitPlanner(register, added=UPDATED)
    for row, first in plan.repeats.items():
        if figures[row] != figures[first]:
            plan.reject([first, row], f"Rows {first} and {row} give the same part different limits.")
    for (number,), (row, values) in rows.items():
        values["number"] = values.pop("part")
        for name in values.keys() & {"quantity_per_aircraft", "spares_held"}:
            values[name] = int(values[name])
        stored = register.parts.get(number)
        if fault := _settle_life_unit(source, values, stored):
            plan.reject([row], source.explain(*fault))
        own_limits, reason = limits_in_row(
            _beyond_its_own(figures[row], own_header, values), {**(stored or {}), **values}
        )
        if reason:
            plan.reject([row], reason)
        if row in plan.rejected:
            continue
        if draft := put_record(source, plan, Part, rules.part, row, values, stored):
            register.parts[number] = draft
            plan.parts.add(draft)
        for limit in own_limits if row not in plan.rejected else ():
            limits.put(row, number, limit)
    return plan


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
    rows = _keyed_rows(source, plan, ("part", *KIND))
    register = Register(plan, units={(number, "") for number, *_ in rows})
    limits = LimitPlanner(register)
    for (number, *_), (row, values) in rows.items():
        del values["part"]
        if heading.unit and stated_unit(heading.header).name != values["unit"]:
            plan.reject([row], source.explain("limit", f"Its header's unit is not {values['unit']}."))
        elif fault := next(rules.limit(values), None):
            plan.reject([row], source.explain(*fault))
        else:
            if number not in register.parts:
                plan.remark("Limits of P/Ns that OnWing has not seen, and adds. Check their spelling", [row])
            limits.put(row, number, values)
    return plan


def plan_repairs(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    distinguishing = ("action", "damage_type", "reference")
    source.fixed.setdefault("action", Repair.Action.REPAIR.value)
    rows = _keyed_rows(source, plan, ("part", "serial", "repaired_on"), distinguishing)
    register = Register(plan, units={key[:2] for key in rows})
    plan.relies_on.append((Repair, "component", set(register.component_ids())))
    unit = ("component__part__number", "component__serial")
    stored = {
        tuple(draft[name] or None for name in (*unit, "repaired_on", *distinguishing)): draft
        for draft in load(Repair.objects.all(), "component", register.component_ids(), *unit)
    }
    for key, (row, values) in rows.items():
        values = {name: value for name, value in values.items() if name not in ("part", "serial")}
        _drop_faulty_receipt(plan, row, values)
        if draft := put_record(source, plan, Repair, rules.repair, row, values, stored.get(key)):
            draft["component_id"] = register.component(*key[:2])
            register.touch(key[0])
    return plan


def _drop_faulty_receipt(plan: ImportPlan, row: int, values: Values, removed_on: date | None = None) -> None:
    """Only the turnaround rests on it, which is no reason to lose the shop's finding or its bill."""
    if next(rules.shop_visit(values | {"removed_on": removed_on}, plan.today), None):
        del values["received_on"]
        plan.remark("Left without the day on which the shop received the unit, which was out of order", [row])


def plan_modifications(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = _keyed_rows(source, plan, ("part", "serial", "reference"))
    register = Register(plan, units={key[:2] for key in rows})
    plan.relies_on.append((Modification, "component", set(register.component_ids())))
    unit = ("component__part__number", "component__serial")
    stored = {
        tuple(draft[name] for name in (*unit, "reference")): draft
        for draft in load(Modification.objects.all(), "component", register.component_ids(), *unit)
    }
    for key, (row, values) in rows.items():
        values = pick(values, "reference", "embodied_on", "note")
        if draft := put_record(source, plan, Modification, rules.modification, row, values, stored.get(key)):
            draft["component_id"] = register.component(*key[:2])
            register.touch(key[0])
    return plan


def plan_warranties(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = _keyed_rows(source, plan, ("part", "covers"), ("supplier",))
    register = Register(plan, units={(number, "") for number, *_ in rows})
    parts = ids(register.parts.values())
    plan.relies_on.append((Warranty, "part", set(parts)))
    stored = {
        (draft["part__number"], draft["covers"], draft["supplier"] or None): draft
        for draft in load(Warranty.objects.all(), "part", parts, "part__number")
    }
    for key, (row, values) in rows.items():
        number = values.pop("part")
        if draft := put_record(source, plan, Warranty, rules.warranty, row, values, stored.get(key)):
            draft["part_id"] = register.part(number)
            register.touch(number)
    return plan


def plan_findings(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = _keyed_rows(
        source, plan, ("part", "serial"), ("removed_on",) if source.has("removed_on") else ("found_on", "received_on")
    )
    register = Register(plan, units={key[:2] for key in rows})
    components = register.component_ids()
    owner = "installation__component"
    plan.relies_on += [(Removal, owner, set(components)), (Finding, f"removal__{owner}", set(components))]
    removals = defaultdict(list)
    for draft in load(Removal.objects.all(), owner, components, owner):
        removals[draft[owner]].append(draft)
    findings = {draft["removal_id"]: draft for draft in load(Finding.objects.all(), f"removal__{owner}", components)}
    claimed: dict[Draft, int] = {}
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
            values = pick(values, "outcome", "shop", "received_on", "found_on", "failure_mode", "note")
            _drop_faulty_receipt(plan, row, values, removal["removed_on"])
            plan.record(row, outcome := put_finding(plan, removal, findings.get(removal["id"]), values))
            if outcome != UNCHANGED:
                register.touch(key[0])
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
