"""Recurring work into checks: bin packing in time (Witteman, Deng and Santos, 2021).

Days are whole, and count from the plan's first. Work that is done early throws away that share of its cost, and its
next interval counts from the day on which it was done. Work that is in no check is done on its due day, on a visit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fleet.common.arrays import Flags, Floats, Integers

__all__ = [
    "NO_CHECK",
    "NO_POOL",
    "ONCE",
    "CheckProblem",
    "Demands",
    "EarlierSlots",
    "Occurrence",
    "Openings",
    "chance_of_lasting",
    "cost_of_waiting",
    "life_lost",
]

# The interval of work that does not recur.
ONCE = 10**7
NO_CHECK = -1
NO_POOL = -1
# Man-hours are sums of decimal fractions, so a check that is exactly full may seem over by this much.
SLACK = 1e-7


class Demands(NamedTuple):
    """The items of work, in order of aircraft. Each array has one value for each.

    Attributes:
        aircraft: Its number, from zero.
        due: The day on which it next falls due.
        latest: The last day on which a check may do that. It is later than `due` only for an item that has a curve.
        interval: The days from doing it until it is due again, or ONCE.
        until: Whatever falls due after this day is not planned.
        daily_loss: The cost of doing it one day early.
        price: The cost of doing it once. No more than that can be thrown away.
        visit_charge: The charge for doing it outside a check.
        man_hours: What it takes of a check's.
        pool: The row of spares that it draws on, or NO_POOL.
        away: The days until the spare that it takes is made good.
        pinned: The check that must do it next, or NO_CHECK.
    """

    aircraft: Integers
    due: Integers
    latest: Integers
    interval: Integers
    until: Integers
    daily_loss: Floats
    price: Floats
    visit_charge: Floats
    man_hours: Floats
    pool: Integers
    away: Integers
    pinned: Integers


class Openings(NamedTuple):
    """A slot is one item in one check of its aircraft. Each item's slots lie together, in order of day.

    Attributes:
        start: Each item's first slot, and then the number of slots.
        check: For each slot, its check.
        day: For each slot, that check's day.
        as_first: For each slot, the cost up to then if it is the item's first check. Infinite if it cannot be.
        without: For each item, the cost if it goes into no check at all.
    """

    start: Integers
    check: Integers
    day: Integers
    as_first: Floats
    without: Floats


class EarlierSlots(NamedTuple):
    """What an earlier plan says of each slot. It says nothing of new work, or of checks past its end.

    Attributes:
        used: It had the item in that check.
        avoided: It had the item, and that check, but not the one in the other.
    """

    used: Flags
    avoided: Flags


class Occurrence(NamedTuple):
    """One time that an item is done: in a check or, with NO_CHECK, on a visit of its own."""

    due: int
    day: int
    check: int


@dataclass(frozen=True)
class CheckProblem:
    """What is to be planned. A plan is a flag for each slot of `openings`.

    Attributes:
        items: The work.
        check_aircraft: For each check, its aircraft. Checks are in order of aircraft, and then of day.
        check_day: For each check, its day.
        check_man_hours: For each check, the man-hours that it has, or infinity.
        spares: Pools by days: the spares that may be away for this work at once.
        curves: By item, the cost of doing its first occurrence on each day, in place of the life that it loses.
    """

    items: Demands
    check_aircraft: Integers
    check_day: Integers
    check_man_hours: Floats
    spares: Floats
    curves: dict[int, Floats] = field(default_factory=dict)

    @cached_property
    def openings(self) -> Openings:
        """Every item's slots, and what it costs to begin in each."""
        items = self.items
        first, end = (np.searchsorted(self.check_aircraft, items.aircraft, side) for side in ("left", "right"))
        start = np.r_[0, np.cumsum(end - first)]
        item = np.repeat(np.arange(len(first)), end - first)
        check = np.arange(start[-1]) + (first - start[:-1])[item]
        day = self.check_day[check]

        visits = np.where(day <= items.latest[item], 0, (day - items.due[item] - 1) // items.interval[item] + 1)
        due = items.due[item] + visits * items.interval[item]
        as_first = visits * items.visit_charge[item] + life_lost(items.price[item], items.daily_loss[item], due - day)
        as_first[due > items.until[item]] = np.inf
        without = items.visit_charge * ((items.until - items.due) // items.interval + 1)
        for index, curve in self.curves.items():
            own = slice(start[index], start[index + 1])
            on_a_visit = curve[items.due[index]]
            as_first[own] = np.where(visits[own] == 0, curve[day[own]], as_first[own] + on_a_visit)
            without[index] += on_a_visit
        is_pinned = items.pinned != NO_CHECK
        as_first[is_pinned[item] & (check != items.pinned[item])] = np.inf
        return Openings(start, check, day, as_first, np.where(is_pinned, np.inf, without))

    def first_costs(self, index: int) -> Floats:
        """Return the cost of one item's first occurrence in each check that comes in time for it, pinned or not."""
        items = self.items
        days = self.openings.day[self.openings.start[index] : self.openings.start[index + 1]]
        days = days[days <= items.latest[index]]
        if index in self.curves:
            return self.curves[index][days]
        return life_lost(items.price[index], items.daily_loss[index], items.due[index] - days)

    def left_by_pins(self) -> tuple[Floats, Floats]:
        """Return each check's man-hours and each pool's spares for other work. A pin stands even where it overruns."""
        items = self.items
        room = self.check_man_hours.astype(float)
        shelf = self.spares.astype(float)
        for index in np.flatnonzero(items.pinned != NO_CHECK):
            check = items.pinned[index]
            room[check] -= items.man_hours[index]
            if items.pool[index] != NO_POOL:
                shelf[items.pool[index], self.check_day[check] : self.check_day[check] + items.away[index]] -= 1
        return np.maximum(room, 0), np.maximum(shelf, 0)

    def occurrences(self, index: int, plan: Flags) -> Iterator[Occurrence]:
        """Yield each time that one item is done under a plan, in order."""
        items, openings = self.items, self.openings
        own = slice(openings.start[index], openings.start[index + 1])
        due, latest = int(items.due[index]), int(items.latest[index])
        interval, until = int(items.interval[index]), int(items.until[index])
        for check in openings.check[own][plan[own]].tolist():
            day = int(self.check_day[check])
            while latest < day:
                yield Occurrence(due, due, NO_CHECK)
                due = latest = due + interval
            yield Occurrence(due, day, check)
            due = latest = day + interval
        for day in range(due, until + 1, interval):
            yield Occurrence(day, day, NO_CHECK)


def life_lost(price: Floats | float, daily_loss: Floats | float, days_early: Integers | int) -> Floats:
    """Return the cost of doing work so many days before it is due."""
    return np.minimum(daily_loss * days_early, price)


def chance_of_lasting(days_left: tuple[float, float, float], days: Integers | int) -> Floats:
    """Return P(T > days | T > 0), where T is the day on which a monitored unit fails.

    `days_left` has the 5%, 50% and 95% points of T. It is taken as normal on each side of its median, with the spread
    that each bound gives.
    """
    lower, median, upper = days_left
    below, above = (max(width / special.ndtri(0.95), 0.5) for width in (median - lower, upper - median))

    def log_survival(day: Integers | int) -> Floats:
        return special.log_ndtr((median - day) / np.where(day < median, below, above))

    return np.exp(log_survival(days) - log_survival(0))


def cost_of_waiting(days_left: tuple[float, float, float], daily_loss: float, premium: float, days: int) -> Floats:
    """Return, for each day t, the expected cost of leaving a monitored unit on until then.

    That is premium·P(T ≤ t) + daily_loss·E[max(T − t, 0)], with T as in `chance_of_lasting`.

    Args:
        days_left: The 5%, 50% and 95% points of T.
        daily_loss: The cost of throwing away one day of its life.
        premium: What a failure costs beyond a planned replacement.
        days: The length of the result.
    """
    _, median, upper = days_left
    survival = chance_of_lasting(days_left, np.arange(max(days, int(min(upper + 2 * (upper - median), 36_500)) + 4)))
    life_left = np.cumsum(((survival[1:] + survival[:-1]) / 2)[::-1])[::-1]
    return (premium * (1 - survival) + daily_loss * np.r_[life_left, 0])[:days]
