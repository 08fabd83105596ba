"""Why work is in no check, and the cheapest way to get it done."""

from datetime import date
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from fleet.common.wording import counted, number
from fleet.records.rules import day
from planning.due.visits import VISIT_DAYS
from planning.solvers.checks import NO_CHECK, NO_POOL, ONCE, SLACK, Occurrence
from planning.work.items import WorkItem
from planning.work.problem import FleetWork
from planning.work.stored import UnplacedItem, iso


class _Remedy(NamedTuple):
    cost: float
    text: str
    reason: str = ""


def _entry(item: WorkItem, reason: str, remedy: str) -> UnplacedItem:
    return UnplacedItem(
        name=item.name,
        mandatory=item.is_mandatory,
        last_done_on=item.last_done_iso,
        visits=[],
        overdue=False,
        reason=reason,
        remedy=remedy,
        remedy_cost=None,
        without_spare=[],
    )


def doubtful_entry(item: WorkItem) -> UnplacedItem:
    if item.is_unsettled or item.due_day is None:
        return _entry(
            item, f"It has no sure date, and may be due. {item.why}", "Supply what is missing, and plan again."
        )
    reason = f"It is due by {day(date.fromordinal(int(item.due_day)))}, but its record names no aircraft."
    return _entry(item, reason, "Give its installation an aircraft, and plan again.")


class Shortages:
    """What a plan leaves of the man-hours and spares. Its visits take their spares after its checks, by date."""

    def __init__(self, work: FleetWork, times: list[list[Occurrence]]) -> None:
        self.work = work
        self.times = times
        self.items = items = work.problem.items
        self.room = work.problem.check_man_hours.astype(float)
        self.shelf = work.problem.spares.astype(float)
        visits = []
        for index, own in enumerate(times):
            for _, done, check in own:
                if check != NO_CHECK:
                    self.room[check] -= items.man_hours[index]
                if items.pool[index] != NO_POOL and check != NO_CHECK:
                    self._spares(index, done)[:] -= 1
                elif items.pool[index] != NO_POOL:
                    visits.append((done, index))
        # Only pins can do this.
        self.overdrawn = [work.pools[pool] for pool in np.flatnonzero((self.shelf < 0).any(1))]
        self.left_by_checks = self.shelf.copy()
        self.without_spare = set()
        for done, index in sorted(visits):
            if self._spares(index, done).min() >= 1:
                self._spares(index, done)[:] -= 1
            else:
                self.without_spare.add((index, done))

    def _spares(self, index: int, done: int, shelf: np.ndarray | None = None) -> np.ndarray:
        """Return the stretch of its pool's shelf from which a removal on that day takes a spare."""
        return (self.shelf if shelf is None else shelf)[self.items.pool[index], done : done + self.items.away[index]]

    def _date(self, offset: int) -> str:
        return day(date.fromordinal(self.work.outlook.first_day + offset))

    def _spare(self, index: int) -> _Remedy:
        lead = self.work.pools[self.items.pool[index]].group.lead
        return _Remedy(lead.unit_price or inf, f"buy or borrow one more {lead.number}")

    def _in_check(self, index: int, check: int) -> _Remedy | None:
        """Return what that check lacks for the item, if anything."""
        ground_time = self.work.checks[check]
        lacks = []
        if (hours := self.items.man_hours[index] - self.room[check]) > SLACK:
            hours = ceil(10 * hours - SLACK) / 10
            text = f"give check {ground_time.reference} {number(hours)} more man-hours"
            lacks.append(_Remedy(hours * self.work.labour_rate, text, "too few man-hours left"))
        done = ground_time.day - self.work.outlook.first_day
        if self.items.pool[index] != NO_POOL and self._spares(index, done, self.left_by_checks).min() < 1:
            spare = self._spare(index)
            text = f"{spare.text} for check {ground_time.reference}"
            lacks.append(_Remedy(spare.cost, text, "no spare on hand"))
        if not lacks:
            return None
        costs, texts, reasons = zip(*lacks, strict=True)
        return _Remedy(sum(costs), ", and ".join(texts), f"Check {ground_time.reference} has {' and '.join(reasons)}.")

    def _remedy(self, index: int, occurrence: int) -> _Remedy:
        """Return the cheapest for that occurrence, with the reason why it is in no check."""
        problem = self.work.problem
        due = self.times[index][occurrence].due
        when = f"by {self._date(due)}" if due else "at once"
        visit = _Remedy(self.work.visit_cost, f"make a visit of its own {when}")
        if (index, due) in self.without_spare:
            spare = self._spare(index)
            visit = _Remedy(visit.cost + spare.cost, f"{visit.text}, and {spare.text}")
        after = self.times[index][occurrence - 1].day if occurrence else -1
        slots = slice(*problem.openings.start[index : index + 2])
        checks, days = problem.openings.check[slots], problem.openings.day[slots]
        window = checks[(days > after) & (days <= due)][::-1].tolist()
        lacking = [self._in_check(index, check) for check in window]
        if lacking and all(lacking):
            best = min(filter(None, lacking), key=lambda remedy: remedy.cost)
            return best if best.cost <= visit.cost else visit._replace(reason=best.reason)
        if window and not occurrence and index in problem.curves:
            return visit._replace(reason="A visit costs less than the life or the risk that any check would take.")
        interval = int(self.items.interval[index])
        if len(checks) and (occurrence or window) and interval < ONCE:
            return visit._replace(reason=f"Its interval of {counted(interval, 'day')} does not reach the next check.")
        if due and len(later := checks[days > due]) and (late := problem.check_day[later[0]] - due) <= VISIT_DAYS:
            sooner = f"bring check {self.work.checks[later[0]].reference} forward by {counted(late, 'day')}"
            visit = visit._replace(text=f"{sooner}, or else {visit.text}")
        return visit._replace(reason="No check comes before it is due.")

    def entry(self, index: int) -> UnplacedItem | None:
        """None if every occurrence of the item is in a check."""
        visits = [(place, one.day) for place, one in enumerate(self.times[index]) if one.check == NO_CHECK]
        if not visits:
            return None
        item = self.work.items[index]
        first_day = self.work.outlook.first_day
        remedy = self._remedy(index, visits[0][0])
        assert item.due_day is not None
        is_overdue = not visits[0][0] and item.due_day < first_day
        passed = f"It was due by {day(date.fromordinal(int(item.due_day)))}."
        return {
            **_entry(item, passed if is_overdue else remedy.reason, f"{remedy.text[0].upper()}{remedy.text[1:]}."),
            "visits": [(place, iso(first_day + done)) for place, done in visits],
            "overdue": is_overdue,
            "remedy_cost": float(remedy.cost) if remedy.cost < inf else None,
            "without_spare": [iso(first_day + done) for _, done in visits if (index, done) in self.without_spare],
        }
