"""A solved plan in the form that is stored, and the sentences that state it."""

from collections.abc import Iterable, Iterator

import numpy as np

from analytics.history.timeline import end_of_old_records
from fleet.common.wording import counted, number, percent
from fleet.records.rules import day
from fleet.templatetags.onwing import money
from planning.models.work import AircraftPlan, StoredCheck
from planning.solvers.checks import NO_CHECK, NO_POOL, SLACK, chance_of_lasting
from planning.work.calendar import ASSUMED, ASSUMED_HOURS, GroundTime
from planning.work.items import WorkItem, described
from planning.work.problem import ASSUMED_LABOUR_RATE, ASSUMED_VISIT_COST, FleetWork
from planning.work.solving import SolvedWork
from planning.work.stored import StoredItem, WorkSummary, iso
from planning.work.unplaced import Shortages, doubtful_entry

NAMES_SHOWN = 5


def some_of(names: Iterable[str]) -> str:
    """Return the first few in order, and how many more there are."""
    listed = sorted(set(names))
    more = f" and {len(listed) - NAMES_SHOWN:,} more" if len(listed) > NAMES_SHOWN else ""
    return ", ".join(listed[:NAMES_SHOWN]) + more


def _subject(item: WorkItem) -> str:
    return item.name.get("task") or item.name["part"]


def _empty_check(check: GroundTime) -> StoredCheck:
    return StoredCheck(
        reference=check.reference,
        starts_on=iso(check.day),
        source=check.source,
        check_id=check.check_id,
        man_hours=check.man_hours,
        load=0,
        count=0,
        without_man_hours=0,
    )


def _stored_item(solved: SolvedWork, index: int, first_check: int) -> StoredItem:
    work = solved.work
    item = work.items[index]
    first_day = work.outlook.first_day
    times = [
        (iso(first_day + due), NO_CHECK if check == NO_CHECK else check - first_check)
        for due, _, check in solved.times[index]
    ]
    # What is overdue is planned as if it were due today, but keeps its own date.
    times[0] = iso(int(item.due_day or first_day)), times[0][1]
    stored = StoredItem(
        name=item.name,
        why=item.why,
        mandatory=item.is_mandatory,
        man_hours=item.man_hours,
        last_done_on=item.last_done_iso,
        times=times,
        costs=work.problem.first_costs(index).round(2).tolist(),
        pinned=(item.aircraft_id, item.name["key"]) in work.pins,
    )
    if item.risk:
        stored["chance_of_failing"] = 1 - float(chance_of_lasting(item.risk.days_left, solved.times[index][0].day))
    return stored


def aircraft_plans(solved: SolvedWork, shortages: Shortages) -> list[AircraftPlan]:
    work = solved.work

    def new_row(pk: int, registration: str, checks: list[GroundTime]) -> AircraftPlan:
        lists = {"checks": list(map(_empty_check, checks)), "items": [], "unplaced": [], "moved": []}
        return AircraftPlan(aircraft_id=pk, registration=registration, **lists)

    rows = {pk: new_row(pk, work.outlook.aircraft[pk].registration, own.checks) for pk, own in work.calendars.items()}
    first_checks = np.searchsorted(work.problem.check_aircraft, work.problem.items.aircraft).tolist()
    for index, item in enumerate(work.items):
        row = rows[item.aircraft_id]
        stored = _stored_item(solved, index, first_checks[index])
        row.items.append(stored)
        for check in (row.checks[place] for _, place in stored["times"] if place != NO_CHECK):
            check["count"] += 1
            check["load"] = round(check["load"] + (item.man_hours or 0), 6)
            check["without_man_hours"] += item.man_hours is None
        if entry := shortages.entry(index):
            row.unplaced.append(entry)
        if solved.earlier and (moved := solved.earlier.moved(item, stored, row)):
            row.moved.append(moved)
    rows[0] = new_row(0, "", [])
    for item in work.doubtful:
        rows.get(item.aircraft_id, rows[0]).unplaced.append(doubtful_entry(item))
    return [row for row in rows.values() if row.checks or row.items or row.unplaced]


def _overruns(solved: SolvedWork, shortages: Shortages, rows: list[AircraftPlan]) -> Iterator[str]:
    work = solved.work
    for item, pin in work.broken_pins:
        yield (
            f"A pin is not kept: {described(item.name)} was pinned to {pin.hangar_check}, which is now void, past,"
            " beyond this plan or after the item is due."
        )
    for row in rows:
        for check in row.checks:
            if check["man_hours"] is not None and (over := check["load"] - check["man_hours"]) > SLACK:
                yield f"Pins put check {check['reference']} of {row.registration} {number(over)} man-hours over."
    if shortages.overdrawn:
        numbers = (pool.group.lead.number for pool in shortages.overdrawn)
        yield f"Pins need more spares than will be on hand: {some_of(numbers)}."
    firsts = [(item, own[0]) for item, own in zip(work.items, solved.times, strict=True)]
    in_checks = [(item, first) for item, first in firsts if first.check != NO_CHECK]
    today = work.outlook.first_day
    if late := [item for item, first in in_checks if item.risk and today + first.day > (item.due_day or 0)]:
        yield (
            "These wait for a check beyond the date of their sensor policy, since the chance of failing first costs"
            f" less than the other choices: {some_of(described(item.name) for item in late)}."
        )
    if overdue := [item for item, _ in in_checks if not item.risk and (item.due_day or 0) < today]:
        yield f"Overdue, and in a check that is under way: {some_of(described(item.name) for item in overdue)}."


def notes_on_checks(work: FleetWork) -> Iterator[str]:
    busy = {item.aircraft_id for item in work.items}
    sources = {work.outlook.aircraft[pk].registration: {one.source for one in work.calendars[pk].checks} for pk in busy}
    if assumed := [name for name, own in sources.items() if ASSUMED in own]:
        yield f"A check every {ASSUMED_HOURS} h is assumed, for want of any check or pattern: {some_of(assumed)}."
    if without := [name for name, own in sources.items() if not own]:
        yield f"No check falls in this period. Add checks, or a pattern and utilisation: {some_of(without)}."


def _assumptions(solved: SolvedWork) -> Iterator[str]:
    work = solved.work
    settings = work.outlook.settings
    if records_end := end_of_old_records():
        yield f"The records end on {day(records_end)}, so work that is shown as due may have been done since."
    yield from notes_on_checks(work)
    if unknown := [_subject(item) for item in work.items if item.man_hours is None]:
        yield f"These have no man-hours, so their checks are fuller than is shown: {some_of(unknown)}."
    pools = zip(work.items, work.problem.items.pool, strict=True)
    if unknown := [_subject(item) for item, pool in pools if item.spare_part_id and pool == NO_POOL]:
        yield f"The spares held are unknown, and are taken to be enough: {some_of(unknown)}."
    if unknown := [_subject(item) for item in work.items if item.price is None]:
        rate = f" at an assumed {money(ASSUMED_LABOUR_RATE)}" if settings.labour_rate is None else ""
        yield f"These have no cost, and are weighed by their man-hours{rate}: {some_of(unknown)}."
    if settings.visit_cost is None and (solved.extra_visits or work.problem.curves):
        yield f"An extra visit is assumed to cost {money(ASSUMED_VISIT_COST)}. Give its cost in the plan's settings."


def _headline(summary: WorkSummary, months: int) -> str:
    if not (summary["placed"] or summary["unplaced"]):
        return f"Nothing falls due in the next {counted(months, 'month')}."
    placed = f"{counted(summary['placed'], 'item')} in {counted(summary['checks'], 'check')}"
    headline = f"The next {counted(months, 'month')} {'has' if months == 1 else 'have'} {placed}"
    if unplaced := summary["unplaced"]:
        headline += f", and {unplaced:,} {'fits' if unplaced == 1 else 'fit'} nowhere"
    if not (gap := summary["cost"] - summary["lower_bound"]):
        return f"{headline}. No plan is cheaper."
    return f"{headline}. No plan is more than {percent(np.ceil(1000 * gap / summary['cost']) / 1000, 1)} cheaper."


def work_summary(solved: SolvedWork, shortages: Shortages, rows: list[AircraftPlan]) -> WorkSummary:
    work = solved.work
    earlier = solved.earlier
    checks = [check for row in rows for check in row.checks if check["count"]]
    visits = np.array([sum(one.check == NO_CHECK for one in own) for own in solved.times], dtype=float)
    summary = WorkSummary(
        headline="",
        warnings=[*_overruns(solved, shortages, rows), *_assumptions(solved)],
        ends_on=iso(work.outlook.last_day),
        cost=solved.cost,
        lower_bound=solved.lower_bound,
        visit_charges=float(visits @ work.problem.items.visit_charge),
        placed=sum(check["count"] for check in checks),
        checks=len(checks),
        unplaced=sum(len(row.unplaced) for row in rows),
        extra_visits=len(solved.extra_visits),
        pinned=len(work.pins),
        earlier_plan=earlier.plan.pk if earlier else None,
        moved=sum(len(row.moved) for row in rows),
        cost_change=solved.cost - earlier.plan.summary["cost"] if earlier and earlier.has_the_same_work() else None,
    )
    return {**summary, "headline": _headline(summary, work.outlook.months)}
