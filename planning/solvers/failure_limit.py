"""The failure-limit policy: repair or replace whenever the virtual age reaches a limit. Times are in months."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analytics.methods.repairable.renewal import after_repair
from fleet.common.arrays import Floats

__all__ = ["REPAIR", "REPLACE", "Action", "DueEvent", "RepairPlan", "ScheduleProblem", "UnitState"]

REPAIR = "repair"
REPLACE = "replace"
MONTHS_A_YEAR = 12
# Times closer than this are the same time.
INSTANT = 1e-9
MOST_IN_A_ROW = 3000
# Of a grid: in each cycle, and in all.
FEWEST_CELLS_A_CYCLE = 4
FEWEST_CELLS = 16


@dataclass(frozen=True)
class UnitState:
    """The unit that the plan starts with. By default a new one."""

    # Its virtual age just after its last repair, and its running since.
    settled: float = 0.0
    run: float = 0.0
    # What counts towards a life limit, and towards the limit on repairs in a row.
    age: float = 0.0
    repairs: int = 0
    # Damage has been found, so the first choice is made at once.
    due_now: bool = False


class DueEvent(NamedTuple):
    """A moment of choice between repair and replacement.

    Attributes:
        time: From the start of the plan.
        gap: The running that led up to it.
        repairs: The plan's own repairs in a row just before.
        replacements: Likewise its replacements.
        original: Whether the unit is still the one that the plan started with.
    """

    time: float
    gap: float
    repairs: int
    replacements: int
    original: bool


@dataclass(frozen=True)
class Action:
    """One step of a plan: at `time`, the `action` REPAIR or REPLACE, at that day's `cost`."""

    time: float
    action: str
    cost: float
    # The running until the next falls due.
    gap: float


@dataclass(frozen=True)
class RepairPlan:
    """A sequence of repairs and replacements.

    Attributes:
        actions: In order of time.
        credit: For the life that is left at the horizon.
        complete: Whether the plan reaches the horizon.
    """

    actions: list[Action]
    credit: float
    complete: bool

    @property
    def total_cost(self) -> float:
        """The sum of the actions' costs."""
        return sum(action.cost for action in self.actions)

    @property
    def net_cost(self) -> float:
        """The total less the credit. Infinite for a plan that is not complete."""
        return self.total_cost - self.credit if self.complete else np.inf


@dataclass(frozen=True)
class RepairChain:
    """Repairs in a row, from a moment of choice. `offsets` and `paid` have an item for 0, 1, 2… of them.

    `paid` is in repair prices of that moment.
    """

    gaps: Floats
    offsets: Floats
    paid: Floats

    def first(self, count: int) -> "RepairChain":
        """The chain cut short after `count` repairs."""
        return RepairChain(self.gaps[:count], self.offsets[: count + 1], self.paid[: count + 1])


@dataclass(frozen=True)
class ScheduleProblem:
    """Repair or replace each time that maintenance falls due, up to a horizon (Laks and Verhagen, 2018).

    A new unit falls due after running t₁. After the n-th repair in a row it runs t₁(1 − q)ⁿ under Kijima I (their
    eq. 2), or t₁(1 − q) under Kijima II. An action costs its price × (1 + inflation)^(months / 12) (eq. 5 and 7).

    Attributes:
        horizon: The length of the plan.
        first_due: t₁.
        q: The share of the wear that a repair leaves, which is one over the improvement factor.
        repair_cost: At today's prices.
        replace_cost: At today's prices.
        kijima: The model of repair, 1 or 2.
        repair_time: The time that a repair takes, in which the unit does not age.
        replace_time: Likewise for a replacement.
        repair_inflation: A share a year.
        replace_inflation: A share a year.
        max_repairs: In a row.
        max_replacements: In a row.
        life_limit: No repair is made that would leave a unit running past this age.
        credit_life_left: Whether the running that is left at the horizon counts in a plan's favour.
        unit: The unit that the plan starts with.
    """

    horizon: float
    first_due: float
    q: float
    repair_cost: float
    replace_cost: float
    kijima: int = 1
    repair_time: float = 0.0
    replace_time: float = 0.0
    repair_inflation: float = 0.0
    replace_inflation: float = 0.0
    max_repairs: float = np.inf
    max_replacements: float = np.inf
    life_limit: float = np.inf
    credit_life_left: bool = False
    unit: UnitState = field(default_factory=UnitState)

    @property
    def end(self) -> float:
        """Just past the horizon, since what falls due on the horizon itself is still done."""
        return self.horizon + INSTANT

    @property
    def cycle(self) -> float:
        """From the start of a replacement until the new unit falls due."""
        return self.first_due + self.replace_time

    @property
    def layers(self) -> int:
        """How many counts of replacements in a row must be told apart."""
        if self.max_replacements == np.inf:
            return 1
        return int(np.clip(self.max_replacements, 1, self.end / self.cycle + 2))

    def repair_growth(self, months: Any) -> Any:
        """The factor by which repairs have become dearer after this long."""
        return (1 + self.repair_inflation) ** (months / MONTHS_A_YEAR)

    def replace_price(self, time: Any) -> Any:
        """The cost of a replacement at this time."""
        return self.replace_cost * (1 + self.replace_inflation) ** (time / MONTHS_A_YEAR)

    def credit(self, due: Any, gap: Any) -> Any:
        """The worth of the running left at the horizon, for a unit that falls `due` after running `gap`."""
        left = np.minimum(np.maximum(due - self.horizon, 0), gap) / self.first_due
        price = self.replace_price(self.horizon) if self.credit_life_left else 0.0
        return price * left

    def wait(self, unit: UnitState) -> float:
        """The running until this unit first falls due."""
        left = min(self.first_due - unit.settled - unit.run, self.life_limit - unit.age)
        return 0.0 if unit.due_now else max(left, 0.0)

    def chain_of(self, unit: UnitState) -> RepairChain:
        """All the repairs in a row that the limits allow this unit, from when it first falls due."""
        wait = self.wait(unit)
        restored_share = 1 - self.q
        first_gap = self.first_due - after_repair(unit.settled, unit.run + wait, self.q, self.kijima)
        most = min(self.max_repairs - unit.repairs, MOST_IN_A_ROW if restored_share >= 0 else 1)
        # A repair that leaves the unit above its limit is no choice.
        allowed = max(int(most), 0) if first_gap > -INSTANT else 0
        index = np.arange(allowed)
        first_gap = max(first_gap, 0.0)
        gaps = (
            first_gap * restored_share**index
            if self.kijima == 1
            else np.where(index, self.first_due * restored_share, first_gap)
        )
        offsets = np.concatenate([[0], np.cumsum(gaps + self.repair_time)])
        useful = (offsets[:-1] <= self.end) & (unit.age + wait + np.cumsum(gaps) <= self.life_limit + INSTANT)
        # The gaps can shrink to nothing. Only the first such repair can matter, by parting two replacements.
        useful &= (gaps + self.repair_time > INSTANT) | (index == 0)
        count = len(gaps) if useful.all() else int(useful.argmin())
        paid = np.concatenate([[0], np.cumsum(self.repair_growth(offsets[:count]))])
        return RepairChain(gaps[:count], offsets[: count + 1], paid)

    @cached_property
    def chains(self) -> tuple[RepairChain, RepairChain]:
        """The chains of repairs of a new unit, and of the original one."""
        return self.chain_of(UnitState()), self.chain_of(self.unit)

    @property
    def start(self) -> DueEvent:
        """The first moment of choice."""
        wait = self.wait(self.unit)
        return DueEvent(time=wait, gap=wait, repairs=0, replacements=0, original=True)

    def after(self, due: DueEvent, action: str) -> DueEvent | None:
        """The next moment of choice after this action, or None if the action is not allowed."""
        if action == REPLACE:
            allowed = due.replacements < self.max_replacements
            in_a_row = due.replacements + 1 if self.max_replacements < np.inf else 1
            return DueEvent(due.time + self.cycle, self.first_due, 0, in_a_row, False) if allowed else None
        gaps = self.chains[due.original].gaps
        if due.repairs >= len(gaps):
            return None
        gap = float(gaps[due.repairs])
        return DueEvent(due.time + self.repair_time + gap, gap, due.repairs + 1, 0, due.original)

    def steps(self, actions: Iterable[str]) -> Iterator[tuple[DueEvent, str, DueEvent]]:
        """Each action with the moments before and after it, until the horizon or one that is not allowed."""
        due = self.start
        for action in actions:
            if due.time > self.end or (following := self.after(due, action)) is None:
                return
            yield due, action, following
            due = following

    def follow(self, actions: Iterable[str]) -> RepairPlan:
        """The plan that takes these actions in turn, with its times and costs."""
        done = []
        last = self.start
        for due, action, last in self.steps(actions):
            if action == REPLACE:
                price = self.replace_price(due.time)
            else:
                price = self.repair_cost * self.repair_growth(due.time)
            done.append(Action(due.time, action, price, last.gap))
        return RepairPlan(done, float(self.credit(last.time, last.gap)), last.time > self.end)


class Grid:
    """The horizon in equal cells, and some beyond it, for working out the cost to come from the end backward."""

    def __init__(self, problem: ScheduleProblem, cells: float) -> None:
        self.cells = int(max(cells, FEWEST_CELLS_A_CYCLE * problem.end / problem.cycle, FEWEST_CELLS))
        self.width = problem.end / self.cells
        # No cell depends on one less than a cycle ahead, so that many can be worked out at once.
        self.block = min(int(problem.cycle / self.width), self.cells)
        self.edges = self.width * np.arange(self.cells + self.block + 3)
        self.size = len(self.edges) - 1

    def blocks(self) -> Iterator[np.ndarray]:
        """The runs of cells that can be worked out at once, the latest first."""
        return (np.arange(max(stop - self.block, 0), stop) for stop in range(self.cells, 0, -self.block))

    def cell(self, time: Any) -> Any:
        """The cell in which each time lies, or the last."""
        return np.minimum(time / self.width, self.size - 1).astype(int)
