"""The best choice once the damage has been seen: repair if that costs less than a break-even price.

The cost to come is worked out backward on a grid of time, with every rounding against the rule, and exactly along the
best fixed plan. So `expected_cost` is never above that plan's, and the rule's true cost is never above `expected_cost`.
"""

from typing import Any

import numpy as np

from fleet.common.arrays import Floats
from planning.solvers.failure_limit import REPAIR, REPLACE, DueEvent, Grid, RepairPlan, ScheduleProblem

# How many more repairs in a row than the fixed plan makes are considered, for runs of cheap damage.
FURTHER_REPAIRS = 12
CELLS_A_CYCLE, MOST_VALUES = 5000, 1_000_000
FORBIDDEN = -1


class DamageRule:
    """Each kind of damage has a share and a repair cost. `plan` is the best fixed plan at their mean cost.

    A row is a state of wear. The first rows have a value for each cell of time; the rest are single moments.
    """

    def __init__(self, problem: ScheduleProblem, plan: RepairPlan, shares: Floats, costs: Floats) -> None:
        self.problem, self.shares, self.costs = problem, shares, costs
        self.path = [due for due, _, _ in problem.steps(action.action for action in plan.actions)]
        depth = max(due.repairs for due in self.path) + FURTHER_REPAIRS
        # Every row comes after the rows that it leads to, or a whole cycle before them.
        gaps = problem.chains[False].gaps[:depth].tolist()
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
        by_wear = {due[2:]: row for row, due in enumerate(states)}
        self.rows = {due: row for row, due in enumerate(moments, len(states))}
        shape = 2, len(states) + len(moments)
        self.leads_to, self.takes, self.runs = np.full(shape, FORBIDDEN), np.full(shape, np.nan), np.zeros(shape)
        self.exact = np.full(shape[1], np.nan)
        for row, due in enumerate(states + moments):
            for choice, action in enumerate((REPAIR, REPLACE)):
                if following := self.problem.after(due, action):
                    exact = self.rows.get(following) if row >= len(states) else None
                    self.leads_to[choice, row] = by_wear.get(following[2:], FORBIDDEN) if exact is None else exact
                    self.takes[choice, row], self.runs[choice, row] = following.time - due.time, following.gap

    def fill(self, count: int) -> None:
        problem, grid, values = self.problem, self.grid, self.values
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
            repairs, replacement = self.costs[:, None] * growth[cells], price[cells]
            for row in range(count):
                cheaper = np.minimum(repairs + worst(0, row, cells), replacement + worst(1, row, cells))
                values[row, cells] = self.shares @ cheaper

    def choices(self, row: np.ndarray, time: Any) -> tuple[Any, Any]:
        """The cost to come after a repair, without its price, and that of a replacement, with its price."""
        following, then = self.leads_to[:, row], time + self.takes[:, row]
        on_grid = self.values[following.clip(0, len(self.values) - 1), self.grid.cell(np.nan_to_num(then))]
        onward = np.where(np.isnan(self.exact[following]), on_grid, self.exact[following])
        onward = np.where(following == FORBIDDEN, np.inf, onward)
        onward = np.where(then > self.problem.end, -self.problem.credit(then, self.runs[:, row]), onward)
        return onward[0], onward[1] + self.problem.replace_price(time)

    def break_even(self, due: DueEvent) -> float:
        """At a moment of the fixed plan, in today's prices. Infinite where only one action is allowed."""
        after_repair, replacing = self.choices(np.array(self.rows[due]), due.time)
        return float((replacing - after_repair) / self.problem.repair_growth(due.time))

    def simulate(self, scenarios: int, seed: int) -> Floats:
        """The total cost of following the rule, less any credit, in each scenario."""
        problem, random = self.problem, np.random.default_rng(seed)
        totals, live = np.zeros(scenarios), np.arange(scenarios)
        row, time = np.full(scenarios, self.rows[problem.start]), np.full(scenarios, problem.start.time)
        while len(live):
            price = random.choice(self.costs, len(live), p=self.shares) * problem.repair_growth(time)
            after_repair, replacing = self.choices(row, time)
            choice = (price + after_repair > replacing).astype(int)
            totals[live] += np.where(choice, problem.replace_price(time), price)
            time, gap, row = time + self.takes[choice, row], self.runs[choice, row], self.leads_to[choice, row]
            going_on = time <= problem.end
            totals[live] -= np.where(going_on, 0, problem.credit(time, gap))
            live, time, row = live[going_on], time[going_on], row[going_on]
        return totals


def simulate_plan(
    problem: ScheduleProblem, plan: RepairPlan, shares: Floats, costs: Floats, scenarios: int, seed: int
) -> Floats:
    """The total cost of keeping to a fixed plan whatever the damage."""
    random, totals = np.random.default_rng(seed), np.full(scenarios, -plan.credit)
    for action in plan.actions:
        found = random.choice(costs, scenarios, p=shares) * problem.repair_growth(action.time)
        totals += found if action.action == REPAIR else action.cost
    return totals
