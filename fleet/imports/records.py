"""Plans the imports in which a row is one record: aircraft, parts, utilisation, findings and repairs."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import Any

from fleet.common.errors import InputError
from fleet.imports.doubts import doubt_totals
from fleet.imports.plan import CREATED, UNCHANGED, Draft, ImportPlan, ids, load
from fleet.imports.register import Register
from fleet.imports.stays import pick, put_finding
from fleet.imports.values import MappedTable, Values
from fleet.models import Aircraft, Finding, Part, Record, Removal, Repair, Utilisation
from fleet.records import rules
from fleet.records.flying import UNITS

Key = tuple[Any, ...]
Rule = Callable[[Values, date], rules.Faults]


def _keyed_rows(
    source: MappedTable, plan: ImportPlan, needed: Key, optional: Key = ()
) -> dict[Key, tuple[int, Values]]:
    """The sound rows, by the fields that identify a record. Rows that disagree about one are all rejected."""
    source.require(*needed)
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


def _put(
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
        if draft := _put(source, plan, Aircraft, rules.aircraft, row, values, register.all_aircraft.get(registration)):
            plan.aircraft.add(draft)
    return plan


def plan_parts(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = _keyed_rows(source, plan, ("part",))
    register = Register(plan, units={(number, "") for (number,) in rows})
    for (number,), (row, values) in rows.items():
        values["number"] = values.pop("part")
        for name in values.keys() & {"quantity_per_aircraft", "spares_held"}:
            values[name] = int(values[name])
        if draft := _put(source, plan, Part, rules.part, row, values, register.parts.get(number)):
            plan.parts.add(draft)
    return plan


def _require_totals(rows: dict[Key, tuple[int, Values]]) -> None:
    """One total that falls is a slip, for the data-quality page. Many mean that these are not totals at all."""
    for unit in UNITS:
        series = [(key[0], row, values[unit]) for key, (row, values) in sorted(rows.items()) if unit in values]
        steps = [(after[1], after[2] < before[2]) for before, after in pairwise(series) if before[0] == after[0]]
        if len(falls := [row for row, fell in steps if fell]) and 4 * len(falls) >= len(steps) > 2:
            raise InputError(
                f"The {unit} fall {len(falls):,} times, first at row {min(falls)}, so they look like each period's"
                " flying."
                " OnWing needs each airframe's running total."
            )


def plan_utilisation(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows = _keyed_rows(source, plan, ("aircraft", "date"))
    _require_totals(rows)
    register = Register(plan, {registration for registration, _ in rows})
    aircraft = ids(register.all_aircraft.values())
    plan.relies_on.append((Utilisation, "aircraft", set(aircraft)))
    totals: dict[str, dict[date, Draft]] = defaultdict(dict)
    for stored in load(Utilisation.objects.all(), "aircraft", aircraft, "aircraft__registration"):
        totals[stored["aircraft__registration"]][stored["date"]] = stored
    row_of = {}
    for (registration, day), (row, values) in rows.items():
        own = totals[registration]
        figures = pick(values, "date", *UNITS)
        if draft := _put(source, plan, Utilisation, rules.utilisation, row, figures, own.get(day)):
            draft["aircraft_id"] = register.aircraft(registration)
            plan.aircraft.add(draft["aircraft_id"])
            own[day] = draft
        if row not in plan.rejected:
            row_of[own[day]] = row
    for own in totals.values():
        doubt_totals(plan, list(own.values()), row_of)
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
        if draft := _put(source, plan, Repair, rules.repair, row, values, stored.get(key)):
            draft["component_id"] = register.component(*key[:2])
            register.touch(key[0])
    return plan


def plan_findings(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    source.require("outcome")
    rows = _keyed_rows(source, plan, ("part", "serial"), ("removed_on",) if source.has("removed_on") else ("found_on",))
    register = Register(plan, units={key[:2] for key in rows})
    components = register.component_ids()
    owner = "installation__component"
    plan.relies_on += [(Removal, owner, set(components)), (Finding, f"removal__{owner}", set(components))]
    removals = defaultdict(list)
    for draft in load(Removal.objects.all(), owner, components, owner):
        removals[draft[owner]].append(draft)
    findings = {draft["removal_id"]: draft for draft in load(Finding.objects.all(), f"removal__{owner}", components)}
    claimed: dict[Draft, int] = {}
    for key, (row, values) in rows.items():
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
            values = pick(values, "outcome", "found_on", "failure_mode", "note")
            plan.record(row, outcome := put_finding(plan, removal, findings.get(removal["id"]), values))
            if outcome != UNCHANGED:
                register.touch(key[0])
    return plan


def _removals_meant(removals: list[Draft], finding: Values) -> list[Draft]:
    """By the removal's date; failing that, the last removal before the finding."""
    if "removed_on" in finding:
        return [removal for removal in removals if removal["removed_on"] == finding["removed_on"]]
    if "found_on" not in finding or not all(removal["removed_on"] for removal in removals):
        return removals
    last = max((r["removed_on"] for r in removals if r["removed_on"] <= finding["found_on"]), default=None)
    return [removal for removal in removals if removal["removed_on"] == last]
