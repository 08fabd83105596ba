"""Each item's cheapest checks, as a shortest path through its slots. See planning.solvers.checks for the terms.

A plan, a check's room and a pool's shelf are changed in place.
"""

import numpy as np
from numba import njit

from fleet.common.arrays import Flags, Floats, Integers
from planning.solvers.checks import NO_POOL, SLACK, Demands, Openings

__all__: list[str] = []

END = -1


@njit(cache=True, nogil=True)
def step_cost(last_day: int, day: int, interval: int, until: int, daily_loss: float, visit_charge: float) -> float:
    """The cost from one check to the next that does the item, with any visits that it needs between them."""
    visits = (day - last_day - 1) // interval
    due = last_day + (visits + 1) * interval
    if day <= last_day or due > until:
        return np.inf
    return visits * visit_charge + daily_loss * (due - day)


@njit(cache=True, nogil=True)
def end_cost(last_day: int, interval: int, until: int, visit_charge: float) -> float:
    """The cost of the visits that the item needs after its last check."""
    return visit_charge * max((until - last_day) // interval, 0)


@njit(cache=True, nogil=True)
def _cheapest(items: Demands, slots: Openings, item: int, tolls: Floats, following: Integers, plan: Flags) -> float:
    """Flag the item's cheapest slots, each of which costs its toll too, and return their cost. It spoils `tolls`."""
    start = slots.start[item]
    count = slots.start[item + 1] - start
    interval, until = items.interval[item], items.until[item]
    daily_loss, visit_charge = items.daily_loss[item], items.visit_charge[item]
    best, first = slots.without[item], END
    for here in range(count - 1, -1, -1):
        plan[start + here] = False
        day = slots.day[start + here]
        onward = end_cost(day, interval, until, visit_charge)
        following[here] = END
        for there in range(here + 1, count):
            next_day = slots.day[start + there]
            # Later checks need still more visits before them.
            if onward == 0 or (next_day - day > interval and (next_day - day - 1) // interval * visit_charge >= onward):
                break
            cost = step_cost(day, next_day, interval, until, daily_loss, visit_charge) + tolls[there]
            if cost <= onward:
                onward, following[here] = cost, there
        # From now on it holds the whole cost from this slot to the end.
        tolls[here] += onward
        cost = slots.as_first[start + here] + tolls[here]
        if cost < best or (cost == best and first == END and cost < np.inf):
            best, first = cost, here
    while first != END:
        plan[start + first] = True
        first = following[first]
    return best


@njit(cache=True, nogil=True)
def _take(items: Demands, slots: Openings, item: int, slot: int, times: int, room: Floats, shelf: Floats) -> None:
    """What a pin takes has been set aside beforehand."""
    if slots.check[slot] != items.pinned[item]:
        room[slots.check[slot]] -= times * items.man_hours[item]
        if items.pool[item] != NO_POOL:
            for day in range(slots.day[slot], min(slots.day[slot] + items.away[item], shelf.shape[1])):
                shelf[items.pool[item], day] -= times


@njit(cache=True, nogil=True)
def _fits(items: Demands, slots: Openings, item: int, slot: int, room: Floats, shelf: Floats) -> bool:
    fits = items.man_hours[item] <= room[slots.check[slot]] + SLACK
    if items.pool[item] != NO_POOL:
        for day in range(slots.day[slot], min(slots.day[slot] + items.away[item], shelf.shape[1])):
            fits &= shelf[items.pool[item], day] >= 1
    return fits or slots.check[slot] == items.pinned[item]


@njit(cache=True, nogil=True)
def _fill_tolls(
    items: Demands, slots: Openings, item: int, hour_prices: Floats, spare_sums: Floats, tolls: Floats
) -> None:
    """`spare_sums` is pools by days: the sum of a spare's prices on all the days before each.

    It takes all of an item's slots at once, since a call that passes so many arrays costs more than a toll does.
    """
    start, pool = slots.start[item], items.pool[item]
    for slot in range(start, slots.start[item + 1]):
        toll = items.man_hours[item] * hour_prices[slots.check[slot]]
        if pool != NO_POOL:
            back = min(slots.day[slot] + items.away[item], spare_sums.shape[1] - 1)
            toll += spare_sums[pool, back] - spare_sums[pool, slots.day[slot]]
        tolls[slot - start] = 0.0 if slots.check[slot] == items.pinned[item] else toll


@njit(cache=True, nogil=True)
def relax(
    items: Demands, slots: Openings, hour_prices: Floats, spare_sums: Floats, plan: Flags, room: Floats, shelf: Floats
) -> Floats:
    """Give each item its cheapest checks at these prices, whether or not it fits. Return each one's cost."""
    tolls = np.empty(len(room))
    following = np.empty(len(room), np.int64)
    costs = np.empty(len(items.due))
    for item in range(len(costs)):
        start, end = slots.start[item], slots.start[item + 1]
        _fill_tolls(items, slots, item, hour_prices, spare_sums, tolls)
        costs[item] = _cheapest(items, slots, item, tolls, following, plan)
        for slot in range(start, end):
            if plan[slot]:
                _take(items, slots, item, slot, 1, room, shelf)
    return costs


@njit(cache=True, nogil=True)
def take(
    items: Demands, slots: Openings, order: Integers, times: int, plan: Flags, room: Floats, shelf: Floats
) -> None:
    """Take what these items need under the plan or, with `times` of −1, give it back."""
    for item in order:
        for slot in range(slots.start[item], slots.start[item + 1]):
            if plan[slot]:
                _take(items, slots, item, slot, times, room, shelf)


@njit(cache=True, nogil=True)
def place(
    items: Demands,
    slots: Openings,
    order: Integers,
    hour_prices: Floats,
    spare_sums: Floats,
    charges: Floats,
    plan: Flags,
    room: Floats,
    shelf: Floats,
) -> Floats:
    """Move each item in turn to its cheapest checks among those that have room and a spare. Return each one's cost."""
    tolls = np.empty(len(room))
    following = np.empty(len(room), np.int64)
    is_open = np.empty(len(room), np.bool_)
    costs = np.empty(len(order))
    for turn, item in enumerate(order):
        start, end = slots.start[item], slots.start[item + 1]
        taken_until = end
        is_open[: end - start] = True
        while True:
            for slot in range(start, taken_until):
                if plan[slot]:
                    _take(items, slots, item, slot, -1, room, shelf)
            _fill_tolls(items, slots, item, hour_prices, spare_sums, tolls)
            for slot in range(start, end):
                fits = is_open[slot - start] and _fits(items, slots, item, slot, room, shelf)
                tolls[slot - start] = tolls[slot - start] + charges[slot] if fits else np.inf
            costs[turn] = _cheapest(items, slots, item, tolls, following, plan)
            taken_until = start
            while taken_until < end and (not plan[taken_until] or _fits(items, slots, item, taken_until, room, shelf)):
                if plan[taken_until]:
                    _take(items, slots, item, taken_until, 1, room, shelf)
                taken_until += 1
            if taken_until == end:
                break
            # Its own earlier occurrence has the spare that this one was counting on.
            is_open[taken_until - start] = False
    return costs


@njit(cache=True, nogil=True)
def costs_under(items: Demands, slots: Openings, order: Integers, plan: Flags) -> Floats:
    """Return what each of these items costs under the plan."""
    costs = np.empty(len(order))
    for turn, item in enumerate(order):
        interval, until, visit_charge = items.interval[item], items.until[item], items.visit_charge[item]
        cost, last_day = slots.without[item], END
        for slot in range(slots.start[item], slots.start[item + 1]):
            if plan[slot] and last_day == END:
                cost, last_day = slots.as_first[slot], slots.day[slot]
            elif plan[slot]:
                cost += step_cost(last_day, slots.day[slot], interval, until, items.daily_loss[item], visit_charge)
                last_day = slots.day[slot]
        costs[turn] = cost if last_day == END else cost + end_cost(last_day, interval, until, visit_charge)
    return costs
