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
    MONTHS_A_YEAR,
    MOST_IN_A_ROW,
    REPAIR,
    REPLACE,
    Grid,
    RepairChain,
    RepairPlan,
    ScheduleProblem,
)

__all__ = ["Solution", "solve"]

CELLS_A_CYCLE = 200
MOST_CELLS = 200_000
MOST_WORK = 2e7
SAME_COST = 1e-11
STEPS_A_REPORT = 2000
# Plans reach the same moment if their times agree to this many decimals.
TIME_DECIMALS = 10


@dataclass(frozen=True)
class Solution:
    """What `solve` gives.

    Attributes:
        plan: The cheapest found, or None if the limits allow none.
        gap: No plan is cheaper by more than this. Infinite if that is unknown.
    """

    plan: RepairPlan | None
    gap: float

    @property
    def proven(self) -> bool:
        """Whether no plan can be cheaper."""
        return self.gap == 0


class _Label(NamedTuple):
    """A plan so far. It ends with `repairs` repairs after those of `before`, and a replacement."""

    time: float
    cost: float
    replacements: int
    repairs: int
    before: Any


def _undominated_repairs(problem: ScheduleProblem) -> RepairChain:
    """A new unit's repairs in a row, without those so many that a plain cycle, repeated, is sure to beat them.

    The plain cycles overshoot by less than one of them, and the inflation of all that follows is allowed for.
    """
    chain, _ = problem.chains
    # Under a limit on replacements in a row, a plain cycle needs one repair.
    repairs = 1 if problem.max_replacements < np.inf else 0
    if problem.max_replacements < 1 or len(chain.gaps) <= repairs:
        return chain
    ends = np.array([0, problem.end])
    repair_prices = problem.repair_cost * problem.repair_growth(ends)
    replace_prices = problem.replace_price(ends)
    cycle_length = chain.offsets[repairs] + problem.cycle
    # Past the horizon nothing is paid for, so no delay counts for longer than that.
    inflation = max(problem.repair_inflation, problem.replace_inflation, 0)
    rise = (1 + inflation) ** (min(cycle_length, problem.end) / MONTHS_A_YEAR)
    cycles = (
        np.ceil((chain.offsets + problem.cycle) / cycle_length)
        .clip(0, np.ceil(problem.end / cycle_length) + 1)
        .astype(int)
    )
    prices = np.cumsum(rise ** np.arange(cycles.max()))[cycles - 1]
    excess = (repair_prices / replace_prices)[:, None] * (chain.paid - repairs * prices) - prices * rise**repairs
    credit = _most_credit(problem)
    whole_plan = (repairs * repair_prices.max() + replace_prices.max()) * (problem.end / cycle_length + 2) + credit
    beaten = replace_prices.min() * excess.min(axis=0) > (rise - 1) * whole_plan + credit
    return chain.first(max(int(np.flatnonzero(~beaten).max()), repairs))


def _most_credit(problem: ScheduleProblem) -> float:
    """The credit for a unit that is new at the horizon."""
    return float(problem.credit(np.inf, problem.first_due))


def _lower_bounds(problem: ScheduleProblem, chain: RepairChain, grid: Grid) -> Floats:
    """The least cost to come: by replacements in a row, less one, and by the cell in which a new unit falls due."""
    early, late = grid.edges[: grid.cells], grid.edges[1 : grid.cells + 1]
    repair_price = problem.repair_cost * problem.repair_growth(early if problem.repair_inflation >= 0 else late)
    replace_price = problem.replace_price(early if problem.replace_inflation >= 0 else late)
    # Repairs alone may reach the horizon.
    fewest, most = (np.searchsorted(chain.offsets, problem.end - edge, side="right").clip(1) for edge in (late, early))
    possible = fewest <= len(chain.gaps)
    fewest = fewest.clip(0, len(chain.gaps))
    credit = problem.credit(late + chain.offsets.take(most, mode="clip"), np.r_[0, chain.gaps][fewest])
    by_repairs = np.where(possible, repair_price * chain.paid[fewest] - credit, np.inf)

    bounds = np.empty((problem.layers, grid.size))
    bounds[:, grid.cells :] = -problem.credit(grid.edges[grid.cells + 1 :], problem.first_due)
    bounds[:, -1] = -_most_credit(problem)
    shifts = grid.cell(chain.offsets + problem.cycle)[:, None]
    rises = problem.replace_price(chain.offsets.clip(0, problem.end))[:, None] / problem.replace_cost
    for cells in grid.blocks():
        # A cell, moved on by any time, overlaps two.
        reached = cells + shifts
        onward = np.minimum(bounds[0].take(reached[1:], mode="clip"), bounds[0].take(reached[1:] + 1, mode="clip"))
        onward += repair_price[cells] * chain.paid[1:, None] + replace_price[cells] * rises[1:]
        onward[early[cells] + chain.offsets[1:, None] > problem.end] = np.inf
        repairing = np.minimum(by_repairs[cells], onward.min(axis=0, initial=np.inf))
        again = np.minimum(*(bounds.take(reached[0] + step, axis=1, mode="clip") for step in (0, 1)))
        if problem.max_replacements < np.inf:
            again = np.vstack([again[1:], np.full(len(cells), np.inf)])
        bounds[:, cells] = np.minimum(repairing, replace_price[cells] + again)
    return bounds


class _LabelSearch:
    """The best-first search. `least` is the cost of the `best` whole plan so far."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self.problem = problem
        self.chain = _undominated_repairs(problem)
        cells = CELLS_A_CYCLE * problem.end / problem.cycle
        self.grid = Grid(problem, min(cells, MOST_CELLS, MOST_WORK / (len(self.chain.offsets) + 5 * problem.layers)))
        self.bounds = _lower_bounds(problem, self.chain, self.grid)
        self.least = np.inf
        self.best: tuple[_Label, int] | None = None

    def offer(self, cost: float, label: _Label, last_repairs: int) -> None:
        """Keep this whole plan, which ends with `last_repairs` repairs, if it is the cheapest so far."""
        if cost < self.least:
            self.least = cost
            self.best = (label, last_repairs)

    def promising(self, bound: Any) -> Any:
        """Whether a plan with this lower bound could still be the cheapest."""
        return bound < self.least - SAME_COST * self.problem.replace_cost

    def expand(self, label: _Label) -> list[tuple[float, _Label]]:
        """Offers the plans that end from here, and returns the others that may still win, with their bounds."""
        problem = self.problem
        _, original_chain = problem.chains
        chain = self.chain if label.before else original_chain
        times = label.time + chain.offsets
        costs = label.cost + problem.repair_cost * problem.repair_growth(label.time) * chain.paid
        due = int(np.searchsorted(times, problem.end, side="right"))
        if due < len(times):
            self.offer(costs[due] - problem.credit(times[due], chain.gaps[due - 1]), label, due)
        if problem.max_replacements < 1:
            return []
        costs = costs[:due] + problem.replace_price(times[:due])
        times = times[:due] + problem.cycle
        bounds = -problem.credit(times, problem.first_due)
        cells = self.grid.cell(times)
        going_on = times <= problem.end
        in_a_row = label.replacements + 1 if problem.max_replacements < np.inf else 1
        bounds[going_on] = self.bounds[0, cells[going_on]]
        if in_a_row > problem.max_replacements:
            bounds[0] = np.inf
        elif going_on[0]:
            bounds[0] = self.bounds[in_a_row - 1, cells[0]]
        bounds += costs
        found = []
        for repairs in np.flatnonzero(self.promising(bounds)).tolist():
            child = _Label(float(times[repairs]), float(costs[repairs]), 1 if repairs else in_a_row, repairs, label)
            if going_on[repairs]:
                found.append((float(bounds[repairs]), child))
            else:
                self.offer(bounds[repairs], child, 0)
        return found

    def run(self, deadline: float, progress: Callable[[], None]) -> float:
        """Search until done or the deadline. Returns how much cheaper than the best found a plan could still be."""
        root = _Label(self.problem.start.time, 0.0, 0, 0, None)
        # Following the bound greedily gives a plan at once, and usually the best.
        children = self.expand(root)
        while children:
            children = self.expand(min(children, key=lambda child: child[0])[1])
        order = count()
        cheapest = dict[tuple[float, int], float]()
        queue = list[tuple[float, int, _Label]]()
        label = root
        for step in count(1):
            for bound, child in self.expand(label):
                key = round(child.time, TIME_DECIMALS), child.replacements
                if child.cost < cheapest.get(key, np.inf) * (1 - SAME_COST):
                    cheapest[key] = child.cost
                    heapq.heappush(queue, (bound, next(order), child))
            while (
                queue and (label := queue[0][2]).cost > cheapest[round(label.time, TIME_DECIMALS), label.replacements]
            ):
                heapq.heappop(queue)
            if not queue or not self.promising(queue[0][0]):
                break
            if monotonic() > deadline:
                return self.least - queue[0][0]
            if step % STEPS_A_REPORT == 0:
                progress()
            heapq.heappop(queue)
        return 0.0

    def actions(self) -> list[str]:
        """The best plan's actions, in order."""
        assert self.best
        label, repairs = self.best
        backward = [REPAIR] * repairs
        while label.before:
            backward += [REPLACE, *[REPAIR] * label.repairs]
            label = label.before
        return backward[::-1]


def solve(problem: ScheduleProblem, time_limit: float = 20.0, progress: Callable[[], None] = lambda: None) -> Solution:
    """Find the plan with the least net cost.

    Laks and Verhagen (2018) enumerate the binary tree of choices. This label search finds the same optimum, and
    reaches far longer horizons.

    Args:
        problem: The costs, times and limits.
        time_limit: In seconds. When it runs out, the best plan so far is returned with its gap.
        progress: Is called now and then.

    Returns:
        The plan, and whether it is proven the cheapest.
    """
    if problem.start.time > problem.end:
        return Solution(problem.follow([]), 0.0)
    deadline = monotonic() + time_limit
    search = _LabelSearch(problem)
    gap = search.run(deadline, progress)
    if len(search.chain.gaps) == MOST_IN_A_ROW < problem.max_repairs:
        gap = np.inf  # longer runs of repairs were not tried
    return Solution(problem.follow(search.actions()) if search.best else None, gap)
