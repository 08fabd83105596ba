"""The failure-limit policy: repair or replace whenever the virtual age reaches a limit. Times are in months."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analytics.methods.repairable.renewal import after_repair
from fleet.common.arrays import Floats

REPAIR, REPLACE = "repair", "replace"
# Times closer than this are the same time.
INSTANT = 1e-9
MOST_IN_A_ROW = 3000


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
    """A moment of choice, after running `gap`. The counts are of the plan's own actions in a row."""

    time: float
    gap: float
    repairs: int
    replacements: int
    original: bool


@dataclass(frozen=True)
class Action:
    time: float
    action: str
    cost: float
    # The running until the next falls due.
    gap: float


@dataclass(frozen=True)
class RepairPlan:
    """`complete` if it reaches the horizon. `credit` is for the life that is then left."""

    actions: list[Action]
    credit: float
    complete: bool

    @property
    def total_cost(self) -> float:
        return sum(action.cost for action in self.actions)

    @property
    def net_cost(self) -> float:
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
        return RepairChain(self.gaps[:count], self.offsets[: count + 1], self.paid[: count + 1])


@dataclass(frozen=True)
class ScheduleProblem:
    horizon: float
    first_due: float
    q: float
    repair_cost: float
    replace_cost: float
    kijima: int = 1
    repair_time: float = 0.0
    replace_time: float = 0.0
    # A year.
    repair_inflation: float = 0.0
    replace_inflation: float = 0.0
    max_repairs: float = np.inf
    max_replacements: float = np.inf
    # No repair is made that would leave a unit running past this age.
    life_limit: float = np.inf
    credit_life_left: bool = False
    unit: UnitState = field(default_factory=UnitState)

    @property
    def end(self) -> float:
        """What falls due on the horizon itself is still done."""
        return self.horizon + INSTANT

    @property
    def cycle(self) -> float:
        return self.first_due + self.replace_time

    @property
    def layers(self) -> int:
        """How many counts of replacements in a row must be told apart."""
        return (
            1 if self.max_replacements == np.inf else int(np.clip(self.max_replacements, 1, self.end / self.cycle + 2))
        )

    def repair_growth(self, months: Any) -> Any:
        return (1 + self.repair_inflation) ** (months / 12)

    def replace_price(self, time: Any) -> Any:
        return self.replace_cost * (1 + self.replace_inflation) ** (time / 12)

    def credit(self, due: Any, gap: Any) -> Any:
        """For the running that is left at the horizon, as a share of a new unit's."""
        left = np.minimum(np.maximum(due - self.horizon, 0), gap) / self.first_due
        return self.credit_life_left * self.replace_price(self.horizon) * left

    def wait(self, unit: UnitState) -> float:
        left = min(self.first_due - unit.settled - unit.run, self.life_limit - unit.age)
        return 0.0 if unit.due_now else max(left, 0.0)

    def chain_of(self, unit: UnitState) -> RepairChain:
        wait, kept = self.wait(unit), 1 - self.q
        first = self.first_due - after_repair(unit.settled, unit.run + wait, self.q, self.kijima)
        most = min(self.max_repairs - unit.repairs, MOST_IN_A_ROW if kept >= 0 else 1)
        # A repair that leaves the unit above its limit is no choice.
        index = np.arange(max(int(most), 0) if first > -INSTANT else 0)
        first = max(first, 0.0)
        gaps = first * kept**index if self.kijima == 1 else np.where(index, self.first_due * kept, first)
        offsets = np.concatenate([[0], np.cumsum(gaps + self.repair_time)])
        useful = (offsets[:-1] <= self.end) & (unit.age + wait + np.cumsum(gaps) <= self.life_limit + INSTANT)
        # The gaps can shrink to nothing. Only the first such repair can matter, by parting two replacements.
        useful &= (gaps + self.repair_time > INSTANT) | (index == 0)
        count = len(gaps) if useful.all() else int(useful.argmin())
        paid = np.concatenate([[0], np.cumsum(self.repair_growth(offsets[:count]))])
        return RepairChain(gaps[:count], offsets[: count + 1], paid)

    @cached_property
    def chains(self) -> tuple[RepairChain, RepairChain]:
        """Of a new unit, and of the original one."""
        return self.chain_of(UnitState()), self.chain_of(self.unit)

    @property
    def start(self) -> DueEvent:
        return DueEvent(wait := self.wait(self.unit), wait, 0, 0, True)

    def after(self, due: DueEvent, action: str) -> DueEvent | None:
        """None if the action is not allowed."""
        if action == REPLACE:
            allowed = due.replacements < self.max_replacements
            in_a_row = due.replacements + 1 if self.max_replacements < np.inf else 1
            return DueEvent(due.time + self.cycle, self.first_due, 0, in_a_row, False) if allowed else None
        if due.repairs >= len(gaps := self.chains[due.original].gaps):
            return None
        gap = float(gaps[due.repairs])
        return DueEvent(due.time + self.repair_time + gap, gap, due.repairs + 1, 0, due.original)

    def steps(self, actions: Iterable[str]) -> Iterator[tuple[DueEvent, str, DueEvent]]:
        """Until the horizon, or until an action is not allowed."""
        due = self.start
        for action in actions:
            if due.time > self.end or (following := self.after(due, action)) is None:
                return
            yield due, action, following
            due = following

    def follow(self, actions: Iterable[str]) -> RepairPlan:
        done, last = [], self.start
        for due, action, last in self.steps(actions):
            price = (
                self.replace_price(due.time) if action == REPLACE else self.repair_cost * self.repair_growth(due.time)
            )
            done.append(Action(due.time, action, price, last.gap))
        return RepairPlan(done, float(self.credit(last.time, last.gap)), last.time > self.end)


class Grid:
    """The horizon in equal cells, and some beyond it, for working out the cost to come from the end backward."""

    def __init__(self, problem: ScheduleProblem, cells: float) -> None:
        self.cells = int(max(cells, 4 * problem.end / problem.cycle, 16))
        self.width = problem.end / self.cells
        # No cell depends on one less than a cycle ahead, so that many can be worked out at once.
        self.block = min(int(problem.cycle / self.width), self.cells)
        self.edges = self.width * np.arange(self.cells + self.block + 3)
        self.size = len(self.edges) - 1

    def blocks(self) -> Iterator[np.ndarray]:
        return (np.arange(max(stop - self.block, 0), stop) for stop in range(self.cells, 0, -self.block))

    def cell(self, time: Any) -> Any:
        return np.minimum(time / self.width, self.size - 1).astype(int)
