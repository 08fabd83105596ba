"""The best choice once the damage has been seen: repair if that costs less than a break-even price.

The cost to come is worked out backward on a grid of time, with every rounding against the rule, and exactly along the
best fixed plan. So `expected_cost` is never above that plan's, and the rule's true cost is never above `expected_cost`.
"""

from typing import Any

import numpy as np

from fleet.common.arrays import Floats
from planning.solvers.failure_limit import REPAIR, REPLACE, DueEvent, Grid, RepairPlan, ScheduleProblem

__all__ = ["DamageRule", "simulate_plan"]

# How many more repairs in a row than the fixed plan makes are considered, for runs of cheap damage.
FURTHER_REPAIRS = 12
CELLS_A_CYCLE = 5000
MOST_VALUES = 1_000_000
FORBIDDEN = -1


class DamageRule:
    """The rule for each kind of damage, by backward dynamic programming (Bellman, 1957).

    The cost to come is V = Σ share × min(repair cost + V after a repair, price + V after a replacement), over the
    kinds of damage. Inside, a row is a state of wear. The first rows have a value for each cell of time, and the
    rest are single moments.

    Args:
        problem: The costs, times and limits.
        plan: The best fixed plan at the mean cost of a repair, with at least one action.
        shares: The probability of each kind of damage. They add to one.
        costs: The cost of repairing each kind, at today's prices.

    Attributes:
        path: The fixed plan's moments of choice.
        expected_cost: Of following the rule, at most.
    """

    def __init__(self, problem: ScheduleProblem, plan: RepairPlan, shares: Floats, costs: Floats) -> None:
        self.problem = problem
        self.shares = shares
        self.costs = costs
        self.path = [due for due, _, _ in problem.steps(action.action for action in plan.actions)]
        depth = max(due.repairs for due in self.path) + FURTHER_REPAIRS
        # Every row comes after the rows that it leads to, or a whole cycle before them.
        new_chain, _ = problem.chains
        gaps = new_chain.gaps[:depth].tolist()
        states = [DueEvent(0.0, gap, count, 0, False) for count, gap in enumerate(gaps, 1)][::-1]
        states += [DueEvent(0.0, problem.first_due, 0, count, False) for count in range(1, problem.layers + 1)]
        original = [due for _, _, due in problem.steps([REPAIR] * depth) if due.time <= problem.end]
        moments = sorted({*self.path, *original}, key=lambda due: (due.original, -due.time, -due.repairs))
        self.link(states, moments)

        cells = min(CELLS_A_CYCLE * problem.end / problem.cycle, MOST_VALUES / len(states))
        self.grid = Grid(problem, cells)
        self.values = np.zeros((len(states), self.grid.size))
        self.fill(len(states))
        for due, row in self.rows.items():
            after_repair, replacing = self.choices(np.array(row), due.time)
            self.exact[row] = shares @ np.minimum(costs * problem.repair_growth(due.time) + after_repair, replacing)
        self.expected_cost = float(self.exact[self.rows[problem.start]])

    def link(self, states: list[DueEvent], moments: list[DueEvent]) -> None:
        """For each action and row: the row that follows, how much later, and after how much running."""
        by_wear = {_wear_of(due): row for row, due in enumerate(states)}
        self.rows = {due: row for row, due in enumerate(moments, len(states))}
        shape = 2, len(states) + len(moments)
        self.leads_to = np.full(shape, FORBIDDEN)
        self.takes = np.full(shape, np.nan)
        self.runs = np.zeros(shape)
        self.exact = np.full(shape[1], np.nan)
        for row, due in enumerate(states + moments):
            for choice, action in enumerate((REPAIR, REPLACE)):
                if following := self.problem.after(due, action):
                    exact = self.rows.get(following) if row >= len(states) else None
                    self.leads_to[choice, row] = by_wear.get(_wear_of(following), FORBIDDEN) if exact is None else exact
                    self.takes[choice, row] = following.time - due.time
                    self.runs[choice, row] = following.gap

    def fill(self, count: int) -> None:
        """Work out the cost to come in each cell of the first `count` rows, from the horizon backward."""
        problem = self.problem
        grid = self.grid
        values = self.values
        early, late = grid.edges[: grid.cells], grid.edges[1 : grid.cells + 1]
        growth = problem.repair_growth(late if problem.repair_inflation >= 0 else early)
        price = problem.replace_price(late if problem.replace_inflation >= 0 else early)
        for row, gap in zip(self.leads_to[:, :count].flat, self.runs[:, :count].flat, strict=True):
            if row != FORBIDDEN:
                values[row, grid.cells :] = -problem.credit(grid.edges[grid.cells : -1], gap)
        shifts = grid.cell(np.nan_to_num(self.takes))

        def worst(choice: int, row: int, cells: np.ndarray) -> Any:
            if (following := self.leads_to[choice, row]) == FORBIDDEN:
                return np.inf
            both = values[following].take(np.append(cells, cells[-1] + 1) + shifts[choice, row], mode="clip")
            return np.maximum(both[:-1], both[1:])

        for cells in grid.blocks():
            repairs = self.costs[:, None] * growth[cells]
            replacement = price[cells]
            for row in range(count):
                cheaper = np.minimum(repairs + worst(0, row, cells), replacement + worst(1, row, cells))
                values[row, cells] = self.shares @ cheaper

    def choices(self, row: np.ndarray, time: Any) -> tuple[Any, Any]:
        """The cost to come after a repair, without its price, and that of a replacement, with its price."""
        following = self.leads_to[:, row]
        then = time + self.takes[:, row]
        on_grid = self.values[following.clip(0, len(self.values) - 1), self.grid.cell(np.nan_to_num(then))]
        onward = np.where(np.isnan(self.exact[following]), on_grid, self.exact[following])
        onward = np.where(following == FORBIDDEN, np.inf, onward)
        onward = np.where(then > self.problem.end, -self.problem.credit(then, self.runs[:, row]), onward)
        return onward[0], onward[1] + self.problem.replace_price(time)

    def break_even(self, due: DueEvent) -> float:
        """The repair cost above which to replace, at a moment of `path`, in today's prices.

        It is infinite where only one action is allowed.
        """
        after_repair, replacing = self.choices(np.array(self.rows[due]), due.time)
        return float((replacing - after_repair) / self.problem.repair_growth(due.time))

    def simulate(self, scenarios: int, seed: int) -> Floats:
        """The total cost of following the rule, less any credit, in each scenario."""
        problem = self.problem
        random = np.random.default_rng(seed)
        totals = np.zeros(scenarios)
        live = np.arange(scenarios)
        row = np.full(scenarios, self.rows[problem.start])
        time = np.full(scenarios, problem.start.time)
        while len(live):
            price = random.choice(self.costs, len(live), p=self.shares) * problem.repair_growth(time)
            after_repair, replacing = self.choices(row, time)
            choice = (price + after_repair > replacing).astype(int)
            totals[live] += np.where(choice, problem.replace_price(time), price)
            time = time + self.takes[choice, row]
            gap = self.runs[choice, row]
            row = self.leads_to[choice, row]
            going_on = time <= problem.end
            totals[live] -= np.where(going_on, 0, problem.credit(time, gap))
            live = live[going_on]
            time = time[going_on]
            row = row[going_on]
        return totals


def _wear_of(due: DueEvent) -> tuple[int, int, bool]:
    """What tells one state of wear from another, whatever the time."""
    return due.repairs, due.replacements, due.original


def simulate_plan(
    problem: ScheduleProblem, plan: RepairPlan, shares: Floats, costs: Floats, scenarios: int, seed: int
) -> Floats:
    """Simulate keeping to a fixed plan whatever the damage.

    Args:
        problem: Gives the inflation.
        plan: The actions.
        shares: The probability of each kind of damage.
        costs: The cost of repairing each kind, at today's prices.
        scenarios: How many to simulate.
        seed: Of the damage.

    Returns:
        The total cost, less any credit, in each scenario.
    """
    random = np.random.default_rng(seed)
    totals = np.full(scenarios, -plan.credit)
    for action in plan.actions:
        repair_costs = random.choice(costs, scenarios, p=shares) * problem.repair_growth(action.time)
        totals += repair_costs if action.action == REPAIR else action.cost
    return totals
