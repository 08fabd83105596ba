"""Gathers the work, the checks, the spares and the pins into the solver's problem."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from math import floor

import numpy as np

from fleet.common.progress import Progress
from fleet.models import Limit
from planning.models.work import Pin
from planning.solvers.checks import NO_CHECK, NO_POOL, ONCE, CheckProblem, Demands, cost_of_waiting
from planning.stock.parameters import USUAL_LEAD_DAYS
from planning.work.calendar import AircraftCalendar, GroundTime, calendars
from planning.work.items import WorkItem
from planning.work.outlook import PlanOutlook
from planning.work.parts import part_items
from planning.work.spares import SparePool, spare_pools
from planning.work.tasks import task_items

# These only weigh one item against another until the settings give the real ones. No budget uses them.
ASSUMED_LABOUR_RATE = 100
ASSUMED_VISIT_COST = 5000


@dataclass
class FleetWork:
    """All that a plan is made from. The problem's days count from the outlook's first."""

    outlook: PlanOutlook
    calendars: dict[int, AircraftCalendar]
    # In the order of the problem's items, which is that of `calendars`.
    items: list[WorkItem]
    # Those that may be due at any time, or have no aircraft. One that has a date as well is also among `items`.
    doubtful: list[WorkItem]
    # By aircraft and key: the id of the check.
    pins: dict[tuple[int, str], int]
    # Those whose check is gone, past or too late.
    broken_pins: list[tuple[WorkItem, Pin]]

    @cached_property
    def checks(self) -> list[GroundTime]:
        return [check for calendar in self.calendars.values() for check in calendar.checks]

    @cached_property
    def days(self) -> int:
        """How many the problem spans."""
        last_days = [self._until(item) for item in self.items] + [check.day for check in self.checks]
        return max(last_days, default=self.outlook.first_day) - self.outlook.first_day + 1

    @cached_property
    def pools(self) -> list[SparePool]:
        part_ids = {item.spare_part_id for item in self.items if item.spare_part_id}
        return spare_pools(part_ids, self.outlook.first_day + np.arange(self.days, dtype=float))

    @property
    def labour_rate(self) -> float:
        return ASSUMED_LABOUR_RATE if (own := self.outlook.settings.labour_rate) is None else own

    @property
    def visit_cost(self) -> float:
        return ASSUMED_VISIT_COST if (own := self.outlook.settings.visit_cost) is None else own

    def _until(self, item: WorkItem) -> int:
        """A pinned item is planned even if it falls due after the plan ends."""
        return max(self.calendars[item.aircraft_id].until, floor(item.due_day or 0), self.outlook.first_day)

    @cached_property
    def problem(self) -> CheckProblem:
        first_day = self.outlook.first_day
        aircraft = {pk: number for number, pk in enumerate(self.calendars)}
        checks = {check.check_id: number for number, check in enumerate(self.checks) if check.check_id}
        pools = {pk: number for number, pool in enumerate(self.pools) for pk in pool.group.latest}
        rows = []
        curves = {}
        for index, item in enumerate(self.items):
            # An item with no cost still must not be done sooner than it need be.
            price = item.price or max((item.man_hours or 1) * self.labour_rate, 1)
            daily_loss = price / max(item.life_days, 1)
            pool = pools.get(item.spare_part_id or 0, NO_POOL)
            away = self.pools[pool].turnaround if pool != NO_POOL else 1
            if item.risk:
                curves[index] = cost_of_waiting(item.risk.days_left, daily_loss, item.risk.premium, self.days)
            rows.append(
                (
                    aircraft[item.aircraft_id],
                    max(floor(item.due_day or 0) - first_day, 0),
                    min(latest_day(item, first_day), self._until(item)) - first_day,
                    max(floor(min(item.interval_days, ONCE) + 1e-6), 1),
                    self._until(item) - first_day,
                    daily_loss,
                    price,
                    # No work leaves a check only to save life. A risk must be weighed against a visit's true cost.
                    self.visit_cost if item.risk else max(self.visit_cost, price),
                    item.man_hours or 0,
                    pool,
                    max(away, USUAL_LEAD_DAYS) if item.name["action"] == Limit.Action.SCRAP else away,
                    checks.get(self.pins.get((item.aircraft_id, item.name["key"]), 0), NO_CHECK),
                )
            )
        columns = np.array(rows, dtype=float).reshape(-1, len(Demands._fields)).T
        amounts = ("daily_loss", "price", "visit_charge", "man_hours")
        typed = [
            own.astype(float if name in amounts else int) for name, own in zip(Demands._fields, columns, strict=True)
        ]
        return CheckProblem(
            items=Demands(*typed),
            check_aircraft=np.repeat(np.arange(len(aircraft)), [len(one.checks) for one in self.calendars.values()]),
            check_day=np.array([check.day - first_day for check in self.checks], dtype=int),
            check_man_hours=np.array([np.inf if one.man_hours is None else one.man_hours for one in self.checks]),
            spares=np.array([pool.free for pool in self.pools]).reshape(-1, self.days),
            curves=curves,
        )


def latest_day(item: WorkItem, first_day: int) -> int:
    """Return the last day on which a check may do it. What is overdue can be done no sooner than today."""
    assert item.due_day is not None
    return max(floor(min(item.latest_day, first_day + ONCE) if item.risk else item.due_day), first_day)


def gather_work(outlook: PlanOutlook, progress: Progress) -> FleetWork:
    by_aircraft = calendars(outlook)
    pins = Pin.objects.select_related("hangar_check").order_by("pk")
    wishes = {(pin.hangar_check.aircraft_id, pin.item): pin for pin in pins}
    work = FleetWork(outlook, by_aircraft, [], [], {}, [])
    planned = defaultdict(list)
    for item in (*part_items(outlook, progress), *task_items(outlook, {key for _, key in wishes})):
        calendar = by_aircraft.get(item.aircraft_id)
        is_due = item.due_day is not None and item.due_day <= (calendar.until if calendar else outlook.last_day)
        if item.is_unsettled or item.due_day is None or (is_due and not calendar):
            work.doubtful.append(item)
        if not calendar or item.due_day is None:
            continue
        place = item.aircraft_id, item.name["key"]
        if (pin := wishes.get(place)) and pin.since == item.last_done_on:
            check = next((one for one in calendar.checks if one.check_id == pin.hangar_check_id), None)
            if check and check.day <= latest_day(item, outlook.first_day):
                work.pins[place] = pin.hangar_check_id
            elif is_due:
                work.broken_pins.append((item, pin))
        if is_due or place in work.pins:
            planned[item.aircraft_id].append(item)
    work.items = [item for pk in by_aircraft for item in planned[pk]]
    return work
