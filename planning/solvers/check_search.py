"""The plan for all items together, and a bound that no plan can beat. See planning.solvers.checks for the terms.

With a price on each check's man-hours and on each day of a spare, the items no longer compete, and each one's best
checks are a shortest path. Their cost, less the worth of all man-hours and spares, is a lower bound at any prices
(Lagrangian relaxation; Fisher, 1981). The same prices steer the items while they are placed one by one. A small problem
is then solved exactly, by HiGHS.

The kernels are imported where they are called, so that importing this module does not load numba.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from fleet.common.arrays import Flags, Floats, Integers
from fleet.common.progress import Progress, stretch, unwatched
from planning.solvers.checks import NO_POOL, CheckProblem, EarlierSlots

__all__ = ["CheckPlan", "plan_checks"]

PRICE_ROUNDS = 120
PLACING_ROUNDS = 40
# A price's step grows while its check stays over or under, and shrinks when that turns (Riedmiller and Braun, 1993).
GROWTH = 1.3
SHRINKAGE = 0.6
# The search of an aircraft ends when it is within this share of its bound.
NEAR_ENOUGH = 0.001
# HiGHS is given a problem with no more steps between slots than this. A tenth of that is the most for a plan that is
# already within this share of its bound.
MOST_STEPS = 30_000
NEAR_GAP = 0.01
MOST_NODES = 500
MOST_SECONDS = 10
# An item leaves the check that an earlier plan gave it only if that saves this share of its price.
WORTH_A_MOVE = 0.02


class CheckPlan(NamedTuple):
    """A plan that keeps within every check's man-hours and every pool's spares, unless pins overrun them.

    Attributes:
        chosen: A flag for each slot.
        cost: Of the life that is lost, the risk that is run and the visits.
        lower_bound: No plan that keeps the pins costs less.
    """

    chosen: Flags
    cost: float
    lower_bound: float


class _Prices(NamedTuple):
    hours: Floats
    # Pools by days: the sum of a spare's prices on all the days before each.
    spare_sums: Floats

    @classmethod
    def of(cls, hours: Floats, spares: Floats) -> "_Prices":
        return cls(hours, np.pad(spares.cumsum(1), ((0, 0), (1, 0))))


class _Relaxation(NamedTuple):
    bound: float
    prices: _Prices
    # Each item's least cost at those prices.
    costs: Floats


def _relaxed(problem: CheckProblem, progress: Progress) -> _Relaxation:
    """Return the highest bound that is found, by raising the price of whatever is overused."""
    from planning.solvers import kernels

    items, slots = problem.items, problem.openings
    room, shelf = problem.left_by_pins()
    supply = np.r_[room, shelf.ravel()]
    is_limited = np.isfinite(supply)
    prices = np.zeros(len(supply))
    # The first steps are a small share of what a man-hour, or a day of a spare, is used for.
    of_an_hour = items.price.sum() / max(items.man_hours.sum(), 1)
    of_a_day = (items.price / items.away)[items.pool != NO_POOL].mean() if (items.pool != NO_POOL).any() else 0
    steps = 0.005 * np.r_[np.full(len(room), of_an_hour), np.full(shelf.size, of_a_day)]
    last_signs = np.zeros(len(supply))
    plan = np.zeros(len(slots.day), dtype=bool)
    best = None
    for done in range(PRICE_ROUNDS):
        progress(done / PRICE_ROUNDS, "Pricing man-hours and spares")
        own = _Prices.of(prices[: len(room)], prices[len(room) :].reshape(shelf.shape))
        room_left, shelf_left = room.copy(), shelf.copy()
        costs = kernels.relax(items, slots, *own, plan, room_left, shelf_left)
        bound = costs.sum() - prices[is_limited] @ supply[is_limited]
        if not best or bound > best.bound:
            best = _Relaxation(bound, own, costs)
        signs = -np.sign(np.r_[room_left, shelf_left.ravel()].round(6))
        signs[(prices == 0) & (signs < 0)] = 0
        if not signs.any():
            break
        steps *= np.select([signs * last_signs > 0, signs * last_signs < 0], [GROWTH, SHRINKAGE], 1)
        prices = np.maximum(prices + signs * steps, 0)
        last_signs = signs
    assert best
    return best


class _Placing:
    """A plan in the making, with the man-hours and spares that it leaves. Every state of it fits."""

    def __init__(self, problem: CheckProblem, charges: Floats) -> None:
        self.items, self.slots = problem.items, problem.openings
        self.charges = charges
        self.room, self.shelf = problem.left_by_pins()
        self.plan = np.zeros(len(charges), dtype=bool)
        self.free = _Prices.of(np.zeros_like(self.room), np.zeros_like(self.shelf))

    def place(self, order: Integers, prices: _Prices, charges: Floats | None = None) -> Floats:
        from planning.solvers import kernels

        charges = self.charges if charges is None else charges
        return kernels.place(self.items, self.slots, order, *prices, charges, self.plan, self.room, self.shelf)

    def slots_of(self, own: Integers) -> Integers:
        starts = self.slots.start[own]
        counts = self.slots.start[own + 1] - starts
        return np.arange(counts.sum()) + np.repeat(starts - (counts.cumsum() - counts), counts)

    def cost(self, own: Integers) -> float:
        """Of these items, with their charges."""
        from planning.solvers import kernels

        slots = self.slots_of(own)
        charged = self.charges[slots] @ self.plan[slots]
        return float(kernels.costs_under(self.items, self.slots, own, self.plan).sum() + charged)

    def _replace(self, own: Integers, flags: Flags | bool) -> None:
        from planning.solvers import kernels

        kernels.take(self.items, self.slots, own, -1, self.plan, self.room, self.shelf)
        self.plan[self.slots_of(own)] = flags
        kernels.take(self.items, self.slots, own, 1, self.plan, self.room, self.shelf)

    def try_afresh(self, order: Integers, prices: _Prices) -> Floats:
        """Place these items anew, and keep that if it is cheaper. Return their costs at the prices."""
        before = self.plan[self.slots_of(order)]
        cost = self.cost(order)
        self._replace(order, False)
        priced = self.place(order, prices)
        # The prices leave some room unused.
        self.place(order, self.free)
        if not self.cost(order) < cost * (1 - 1e-12):
            self._replace(order, before)
        return priced

    def settle(self, order: Integers) -> None:
        """Move single items until none can do better by itself."""
        for _ in range(PLACING_ROUNDS):
            cost = self.cost(order)
            self.place(order, self.free)
            if not self.cost(order) < cost * (1 - 1e-12):
                return


def _rivals(problem: CheckProblem, relaxed: _Relaxation) -> Iterator[tuple[Integers, float]]:
    """Yield the items that compete for one scarce pool or one aircraft's checks, with a cost that is low enough."""
    items = problem.items
    for pool in np.flatnonzero(relaxed.prices.spare_sums[:, -1]):
        yield np.flatnonzero(items.pool == pool), 0
    worth = np.where(relaxed.prices.hours > 0, problem.left_by_pins()[0], 0) * relaxed.prices.hours
    for own in np.split(np.arange(len(items.due)), np.flatnonzero(np.diff(items.aircraft)) + 1):
        bound = relaxed.costs[own].sum() - worth[problem.check_aircraft == items.aircraft[own[0]]].sum()
        yield own, (1 + NEAR_ENOUGH) * bound


def _searched(
    problem: CheckProblem, relaxed: _Relaxation, earlier: EarlierSlots | None, charges: Floats, progress: Progress
) -> _Placing:
    """Items that came off worst in one round go first in the next (Joslin and Clements, 1999)."""
    items = problem.items
    placing = _Placing(problem, charges)
    # Those with the least choice go first.
    by_choice = np.lexsort((-items.man_hours, np.minimum(items.interval, items.latest), items.pool == NO_POOL))
    if earlier:
        # This gives back the earlier plan wherever it still fits. All other work then takes what is left.
        placing.place(by_choice, placing.free, np.where(earlier.used, 0, np.inf))
    else:
        placing.place(by_choice, relaxed.prices)
    placing.place(by_choice, placing.free)

    rank = np.argsort(by_choice)
    regret = np.zeros(len(rank))
    rivals = list(_rivals(problem, relaxed))
    for done, (own, low_enough) in enumerate(rivals):
        progress(done / len(rivals), "Placing the work")
        slots = placing.slots_of(own)
        # Searching again where nothing has changed would move work for no reason that a planner could see.
        if earlier and (placing.plan[slots] == earlier.used[slots]).all():
            continue
        for _ in range(PLACING_ROUNDS):
            if placing.cost(own) <= low_enough:
                break
            order = own[np.lexsort((rank[own], -regret[own]))]
            excess = placing.try_afresh(order, relaxed.prices) - relaxed.costs[order]
            regret[order] += excess.round(6) / (items.man_hours[order] + 0.1)
    placing.settle(by_choice)
    return placing


def _steps(problem: CheckProblem) -> Iterator[tuple[int, int, int, float]]:
    """Yield each step of each item's paths: the item, the slots that it leaves and reaches, and its cost."""
    from planning.solvers import kernels

    items, slots = problem.items, problem.openings
    for item in range(len(items.due)):
        interval, until, charge = items.interval[item], items.until[item], items.visit_charge[item]
        end = slots.start[item + 1]
        yield item, kernels.END, kernels.END, slots.without[item]
        for here in range(slots.start[item], end):
            day = slots.day[here]
            yield item, kernels.END, here, slots.as_first[here]
            yield item, here, kernels.END, kernels.end_cost(day, interval, until, charge)
            for there in range(here + 1, end):
                cost = kernels.step_cost(day, slots.day[there], interval, until, items.daily_loss[item], charge)
                yield item, here, there, cost


def _exact(problem: CheckProblem, charges: Floats) -> tuple[Flags | None, float]:
    """Return the plan that HiGHS finds, if any, and its bound. Each item is a flow of one along its steps."""
    from planning.solvers import kernels

    items, slots = problem.items, problem.openings
    steps = [step for step in _steps(problem) if step[3] < np.inf]
    room, shelf = problem.left_by_pins()
    flow = sparse.lil_array((len(items.due) + len(charges), len(steps)))
    hours = sparse.lil_array((len(room), len(steps)))
    spares = sparse.lil_array((shelf.size, len(steps)))
    for column, (item, here, there, _) in enumerate(steps):
        flow[item if here == kernels.END else len(items.due) + here, column] = 1
        if there == kernels.END:
            continue
        flow[len(items.due) + there, column] = -1
        if slots.check[there] != items.pinned[item]:
            hours[slots.check[there], column] = items.man_hours[item]
            if items.pool[item] != NO_POOL:
                days = np.arange(slots.day[there], min(slots.day[there] + items.away[item], shelf.shape[1]))
                spares[items.pool[item] * shelf.shape[1] + days, column] = 1
    reached = np.array([there for _, _, there, _ in steps])
    sources = np.r_[np.ones(len(items.due)), np.zeros(len(charges))]
    found = optimize.milp(
        np.array([cost for *_, cost in steps]) + np.r_[charges, 0][reached],
        integrality=np.ones(len(steps)),
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(flow, sources, sources),
            optimize.LinearConstraint(sparse.vstack([hours, spares]), ub=np.r_[room, shelf.ravel()]),
        ],
        options={"mip_rel_gap": 0, "node_limit": MOST_NODES, "time_limit": MOST_SECONDS},
    )
    if found.x is None:
        return None, 0.0
    return np.isin(np.arange(len(charges)), reached[found.x > 0.5]), found.mip_dual_bound


def plan_checks(
    problem: CheckProblem, earlier: EarlierSlots | None = None, progress: Progress = unwatched
) -> CheckPlan:
    """Find the cheapest plan, or one that is near it.

    Args:
        problem: The work, the checks and the spares.
        earlier: A plan to keep to, except where a change pays.
        progress: Is told how far the search has come.
    """
    from planning.solvers import kernels

    items, slots = problem.items, problem.openings
    everything = np.arange(len(items.due))
    if not len(everything):
        return CheckPlan(np.zeros(0, dtype=bool), 0, 0)
    counts = np.diff(slots.start)
    charges = np.where(earlier.avoided if earlier else False, np.repeat(WORTH_A_MOVE * items.price, counts), 0.0)
    relaxed = _relaxed(problem, stretch(progress, 0, 0.6))
    placing = _searched(problem, relaxed, earlier, charges, stretch(progress, 0.6, 1))
    plan, bound = placing.plan, relaxed.bound

    def cost_of(flags: Flags) -> float:
        return float(kernels.costs_under(items, slots, everything, flags).sum())

    most_steps = MOST_STEPS if cost_of(plan) > (1 + NEAR_GAP) * bound else MOST_STEPS // 10
    if placing.cost(everything) > bound * (1 + 1e-9) and (counts * (counts + 3) // 2 + 1).sum() <= most_steps:
        exact, proven = _exact(problem, charges)
        if exact is not None and cost_of(exact) + charges @ exact < placing.cost(everything) * (1 - 1e-9):
            plan = exact
        bound = max(bound, _exact(problem, np.zeros_like(charges))[1] if charges.any() else proven)
    # Rounding error alone can put the bound above the cost.
    cost = cost_of(plan)
    return CheckPlan(plan, cost, cost if np.isclose(bound, cost, rtol=1e-9, atol=1e-6) else float(bound))
