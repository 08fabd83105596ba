"""The cheapest sequence of repairs and replacements, with proof.

A best-first search over the moments at which a newly fitted unit falls due. Under inflation a plan that is both later
and cheaper need not be better, so plans are merged only when they reach the same moment. All else is pruned by a lower
bound on the cost to come, worked out backward on a grid of time with every rounding in the plan's favour.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from fleet.common.arrays import Floats
from planning.solvers.failure_limit import (
    MOST_IN_A_ROW,
    REPAIR,
    REPLACE,
    Grid,
    RepairChain,
    RepairPlan,
    ScheduleProblem,
)

CELLS_A_CYCLE, MOST_CELLS, MOST_WORK = 200, 200_000, 2e7
SAME_COST = 1e-11


@dataclass(frozen=True)
class Solution:
    """`plan` is None if the limits allow none. No plan is cheaper by more than `gap`, which is infinite if unknown."""

    plan: RepairPlan | None
    gap: float

    @property
    def proven(self) -> bool:
        return self.gap == 0


class Label(NamedTuple):
    """A plan so far. It ends with `repairs` repairs after those of `before`, and a replacement."""

    time: float
    cost: float
    replacements: int
    repairs: int
    before: Any


def worth_trying(problem: ScheduleProblem) -> RepairChain:
    """A new unit's repairs in a row, without those so many that a plain cycle, repeated, is sure to beat them.

    The plain cycles overshoot by less than one of them, and the inflation of all that follows is allowed for.
    """
    chain, repairs = problem.chains[False], int(problem.max_replacements < np.inf)
    if problem.max_replacements < 1 or len(chain.gaps) <= repairs:
        return chain
    ends = np.array([0, problem.end])
    repair, replace = problem.repair_cost * problem.repair_growth(ends), problem.replace_price(ends)
    length = chain.offsets[repairs] + problem.cycle
    # Past the horizon nothing is paid for, so no delay counts for longer than that.
    rise = (1 + max(problem.repair_inflation, problem.replace_inflation, 0)) ** (min(length, problem.end) / 12)
    cycles = np.ceil((chain.offsets + problem.cycle) / length).clip(0, np.ceil(problem.end / length) + 1).astype(int)
    prices = np.cumsum(rise ** np.arange(cycles.max()))[cycles - 1]
    excess = (repair / replace)[:, None] * (chain.paid - repairs * prices) - prices * rise**repairs
    credit = most_credit(problem)
    whole_plan = (repairs * repair.max() + replace.max()) * (problem.end / length + 2) + credit
    beaten = replace.min() * excess.min(axis=0) > (rise - 1) * whole_plan + credit
    return chain.first(max(int(np.flatnonzero(~beaten).max()), repairs))


def most_credit(problem: ScheduleProblem) -> float:
    return float(problem.credit(np.inf, problem.first_due))


def lower_bounds(problem: ScheduleProblem, chain: RepairChain, grid: Grid) -> Floats:
    """By replacements in a row, less one, and by the cell in which a new unit falls due."""
    early, late = grid.edges[: grid.cells], grid.edges[1 : grid.cells + 1]
    repair = problem.repair_cost * problem.repair_growth(early if problem.repair_inflation >= 0 else late)
    replace = problem.replace_price(early if problem.replace_inflation >= 0 else late)
    # Repairs alone may reach the horizon.
    fewest, most = (np.searchsorted(chain.offsets, problem.end - t, side="right").clip(1) for t in (late, early))
    possible, fewest = fewest <= len(chain.gaps), fewest.clip(0, len(chain.gaps))
    credit = problem.credit(late + chain.offsets.take(most, mode="clip"), np.r_[0, chain.gaps][fewest])
    by_repairs = np.where(possible, repair * chain.paid[fewest] - credit, np.inf)

    bounds = np.empty((problem.layers, grid.size))
    bounds[:, grid.cells :] = -problem.credit(grid.edges[grid.cells + 1 :], problem.first_due)
    bounds[:, -1] = -most_credit(problem)
    shifts = grid.cell(chain.offsets + problem.cycle)[:, None]
    rises = problem.replace_price(chain.offsets.clip(0, problem.end))[:, None] / problem.replace_cost
    for cells in grid.blocks():
        # A cell, moved on by any time, overlaps two.
        reached = cells + shifts
        onward = np.minimum(bounds[0].take(reached[1:], mode="clip"), bounds[0].take(reached[1:] + 1, mode="clip"))
        onward += repair[cells] * chain.paid[1:, None] + replace[cells] * rises[1:]
        onward[early[cells] + chain.offsets[1:, None] > problem.end] = np.inf
        repairing = np.minimum(by_repairs[cells], onward.min(axis=0, initial=np.inf))
        again = np.minimum(*(bounds.take(reached[0] + step, axis=1, mode="clip") for step in (0, 1)))
        if problem.max_replacements < np.inf:
            again = np.vstack([again[1:], np.full(len(cells), np.inf)])
        bounds[:, cells] = np.minimum(repairing, replace[cells] + again)
    return bounds


class LabelSearch:
    def __init__(self, problem: ScheduleProblem) -> None:
        self.problem, self.chain = problem, worth_trying(problem)
        cells = CELLS_A_CYCLE * problem.end / problem.cycle
        self.grid = Grid(problem, min(cells, MOST_CELLS, MOST_WORK / (len(self.chain.offsets) + 5 * problem.layers)))
        self.bounds = lower_bounds(problem, self.chain, self.grid)
        self.least = np.inf
        self.best: tuple[Label, int] | None = None

    def offer(self, cost: float, label: Label, last_repairs: int) -> None:
        if cost < self.least:
            self.least, self.best = cost, (label, last_repairs)

    def promising(self, bound: Any) -> Any:
        return bound < self.least - SAME_COST * self.problem.replace_cost

    def expand(self, label: Label) -> list[tuple[float, Label]]:
        """Offers the plans that end from here, and returns the others that may still win, with their bounds."""
        problem = self.problem
        chain = self.chain if label.before else problem.chains[True]
        times = label.time + chain.offsets
        costs = label.cost + problem.repair_cost * problem.repair_growth(label.time) * chain.paid
        if (due := int(np.searchsorted(times, problem.end, side="right"))) < len(times):
            self.offer(costs[due] - problem.credit(times[due], chain.gaps[due - 1]), label, due)
        if problem.max_replacements < 1:
            return []
        costs, times = costs[:due] + problem.replace_price(times[:due]), times[:due] + problem.cycle
        bounds, cells = -problem.credit(times, problem.first_due), self.grid.cell(times)
        going_on, in_a_row = times <= problem.end, label.replacements + 1 if problem.max_replacements < np.inf else 1
        bounds[going_on] = self.bounds[0, cells[going_on]]
        if in_a_row > problem.max_replacements:
            bounds[0] = np.inf
        elif going_on[0]:
            bounds[0] = self.bounds[in_a_row - 1, cells[0]]
        bounds += costs
        found = []
        for repairs in np.flatnonzero(self.promising(bounds)).tolist():
            child = Label(float(times[repairs]), float(costs[repairs]), 1 if repairs else in_a_row, repairs, label)
            if going_on[repairs]:
                found.append((float(bounds[repairs]), child))
            else:
                self.offer(bounds[repairs], child, 0)
        return found

    def run(self, deadline: float, progress: Callable[[], None]) -> float:
        """Returns how much cheaper than the best found a plan could still be."""
        root = Label(self.problem.start.time, 0.0, 0, 0, None)
        # Following the bound greedily gives a plan at once, and usually the best.
        children = self.expand(root)
        while children:
            children = self.expand(min(children, key=lambda child: child[0])[1])
        order, cheapest = count(), dict[tuple[float, int], float]()
        queue, label = list[tuple[float, int, Label]](), root
        for step in count(1):
            for bound, child in self.expand(label):
                key = round(child.time, 10), child.replacements
                if child.cost < cheapest.get(key, np.inf) * (1 - SAME_COST):
                    cheapest[key] = child.cost
                    heapq.heappush(queue, (bound, next(order), child))
            while queue and (label := queue[0][2]).cost > cheapest[round(label.time, 10), label.replacements]:
                heapq.heappop(queue)
            if not queue or not self.promising(queue[0][0]):
                break
            if monotonic() > deadline:
                return self.least - queue[0][0]
            if step % 2000 == 0:
                progress()
            heapq.heappop(queue)
        return 0.0

    def actions(self) -> list[str]:
        assert self.best
        label, repairs = self.best
        backward = [REPAIR] * repairs
        while label.before:
            backward += [REPLACE, *[REPAIR] * label.repairs]
            label = label.before
        return backward[::-1]


def solve(problem: ScheduleProblem, time_limit: float = 20.0, progress: Callable[[], None] = lambda: None) -> Solution:
    """`time_limit` is in seconds."""
    if problem.start.time > problem.end:
        return Solution(problem.follow([]), 0.0)
    deadline, search = monotonic() + time_limit, LabelSearch(problem)
    gap = search.run(deadline, progress)
    if len(search.chain.gaps) == MOST_IN_A_ROW < problem.max_repairs:
        gap = np.inf  # longer runs of repairs were not tried
    return Solution(problem.follow(search.actions()) if search.best else None, gap)
