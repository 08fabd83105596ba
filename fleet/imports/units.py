"""What a file of installations says of the units themselves, and which of them are not fit for service."""

from collections import defaultdict

from django.db.models import Q

from fleet.imports.plan import Draft, ImportPlan
from fleet.imports.register import Register
from fleet.imports.values import MappedTable, Values
from fleet.models import Component, Limit, Part, Repair
from fleet.records import rules
from fleet.records.airworthiness import unfit_for_service
from fleet.records.supersession import successors

DATES = ("manufactured_on", "overhauled_on", "inspected_on")


def faults_in_dates(source: MappedTable, rows: dict[int, Values]) -> dict[int, str]:
    if not any(map(source.has, DATES)):
        return {}
    faults = {row: next(rules.component(source.fixed | values), None) for row, values in rows.items()}
    return {row: source.explain(*fault) for row, fault in faults.items() if fault}


def put_dates(source: MappedTable, rows: dict[int, Values], register: Register) -> None:
    """A history has a row for each overhaul, so the latest counts. Of two dates of manufacture, the earlier does."""
    if not any(map(source.has, DATES)):
        return
    plan = register.plan
    given: dict[Draft, list[tuple[int, Values]]] = defaultdict(list)
    for row, own in rows.items():
        values = source.fixed | own
        unit = register.components.get((values.get("part", ""), values.get("serial", "")))
        if unit and row not in plan.rejected:
            given[unit].append((row, values))
    for unit, own_rows in given.items():
        dates = {}
        for name in DATES:
            stated = [values[name] for _, values in own_rows if name in values]
            # A source that sends all that it has may also correct a date to an earlier one.
            known = None if source.options.complete else unit.get(name)
            if stated:
                dates[name] = min(stated) if name == "manufactured_on" else max(filter(None, [*stated, known]))
        if changes := plan.differences(Component, unit, dates):
            row, values = own_rows[0]
            plan.record(row, plan.change(Component, unit, changes))
            register.touch(values["part"])


def unfit_rows(plan: ImportPlan) -> dict[int, list[str]]:
    """Once the plan is written: the rows that put on a unit which is past a limit, or was scrapped."""
    if not plan.fitted:
        return {}
    scrapped = Repair.objects.filter(action=Repair.Action.SCRAP).values("component__part")
    limited = Q(mandatory_limit__gt=0) | Q(pk__in=Limit.objects.values("part")) | Q(pk__in=scrapped)
    limited |= Q(pk__in=set(successors().values()))
    rows: dict[int, dict[int, int]] = defaultdict(dict)
    for row, (of_part, unit) in plan.fitted.items():
        rows[of_part["id"]][unit["id"]] = row
    found: dict[int, list[str]] = {}
    for part in Part.objects.filter(limited):
        if own := rows.get(part.pk):
            found |= {own[pk]: reasons for pk, reasons in unfit_for_service(part, own).items()}
    return found
