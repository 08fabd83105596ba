"""The one threshold with the least expected cost over all scenarios. Thresholds are wear less the failure level."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import signal

from analytics.methods.degradation import WearModel, WearState
from fleet.common.arrays import Floats
from planning.solvers.scenarios import GROUPS, Records, endings, generate

PROBES = 48
CURVE_POINTS = 70
NEAR = 0.02
# Per life, the chances of ending at each reading: in any way, and by failure.
Life = tuple[Floats, Floats]


@dataclass(frozen=True)
class ThresholdProblem:
    new: list[Records]
    preventive_cost: float
    corrective_cost: float
    # Each replacement repeats its predecessor's path, as in the paper.
    replay: bool = False
    # The unit in service, where the first life is not a new one.
    present: list[Records] | None = None
    # The readings after which a new unit, and the present one, must come off.
    limits: tuple[float, float] = (np.inf, np.inf)

    @property
    def steps(self) -> int:
        return self.new[0].steps

    @cached_property
    def repeats(self) -> Floats:
        """How often a life of each length fits into each number of readings."""
        return (np.arange(self.steps + 1) // np.arange(1, self.steps + 1)[:, None]).astype(float)

    def lives(self, thresholds: Floats) -> list[Life]:
        found = []
        for pieces, limit in zip(filter(None, (self.new, self.present)), self.limits, strict=False):
            chances = endings(pieces, thresholds)
            failed = chances[:, self.steps : -1].copy()
            ended = chances[:, : self.steps] + failed
            if limit <= self.steps:
                last = max(int(limit), 1)
                ended[:, last:] = failed[:, last:] = 0
                ended[:, last - 1] += 1 - ended.sum(1)
            found.append((ended, failed))
        return found

    def actions(self, lives: list[Life]) -> tuple[Floats, Floats]:
        """The expected renewals of both kinds together, and failures, over the horizon."""
        ended, failed = lives[0]
        if self.replay:
            within = [chances @ self.repeats for chances in (ended, failed)]
        else:
            # The renewal equation is a recursive filter.
            once = np.pad(np.cumsum([ended, failed], 2), ((0, 0), (0, 0), (1, 0)))
            solved = [
                signal.lfilter([1], np.trim_zeros(np.r_[1, -row], "b"), once[:, k]) for k, row in enumerate(ended)
            ]
            within = list(np.swapaxes(solved, 0, 1))
        if len(lives) == 1:
            return within[0][:, -1], within[1][:, -1]
        renewals, failures = (
            own.sum(1) + (lives[1][0] * later[:, -2::-1]).sum(1) for own, later in zip(lives[1], within, strict=True)
        )
        return renewals, failures

    def price(self, lives: list[Life]) -> Floats:
        renewals, failures = self.actions(lives)
        return self.preventive_cost * renewals + (self.corrective_cost - self.preventive_cost) * failures

    def cost(self, thresholds: Floats) -> Floats:
        """In any order. Zero, the failure level, stands for no preventive action."""
        distinct, place = np.unique(thresholds, return_inverse=True)
        return self.price(self.lives(distinct))[place]

    def candidates(self) -> Floats:
        """Raising the threshold only saves until it lets a scenario fail, so the best is one of these."""
        chances = np.concatenate([piece.last_chances() for piece in self.new + (self.present or [])])
        return np.unique(np.r_[chances, 0.0])

    def best(self) -> tuple[float, float]:
        """The threshold and its cost, exactly, by branch and bound.

        Between two thresholds nothing costs less than the lower one's failures with the higher one's lives.
        """
        best = 0.0, float(self.cost(np.zeros(1))[0])
        left = self.candidates() if self.corrective_cost > self.preventive_cost else np.empty(0)
        while len(left):
            probes = np.unique(np.linspace(0, len(left) - 1, min(len(left), PROBES)).round().astype(int))
            lives = self.lives(left[probes])
            costs = self.price(lives)
            if costs.min() < best[1] * (1 - 1e-12):
                best = float(left[probes[costs.argmin()]]), float(costs.min())
            if len(probes) == len(left):
                break
            floors = self.price([(ended[1:], failed[:-1]) for ended, failed in lives])
            hopeful = np.r_[np.repeat(floors < best[1], np.diff(probes)), False]
            hopeful[probes] = False
            left = left[hopeful]
        return best


@dataclass(frozen=True)
class Assessment:
    thresholds: Floats
    costs: Floats
    near_best: tuple[float, float]
    cost_error: float
    # Where the best threshold would lie nine times in ten, were the scenarios drawn again.
    threshold_error: tuple[float, float]


def assess(problem: ThresholdProblem, best: float, lowest: float, seed: int = 0) -> Assessment:
    """The cost curve, and the Monte Carlo error that independent groups of the scenarios show."""
    coarse = np.union1d(np.linspace(min(lowest, 1.5 * best), 0, CURVE_POINTS), [best])
    costs = problem.cost(coarse)
    good = np.flatnonzero(costs <= costs.min() * (1 + 3 * NEAR))
    around = coarse[max(good[0] - 1, 0)], coarse[min(good[-1] + 1, len(coarse) - 1)]
    fine = np.union1d(np.linspace(*around, CURVE_POINTS), [best])
    grid = np.union1d(coarse, fine)
    costs = problem.cost(grid)
    near = grid[costs <= costs.min() * (1 + NEAR)]
    groups = (
        replace(problem, new=problem.new[k::GROUPS], present=problem.present and problem.present[k::GROUPS])
        for k in range(GROUPS)
    )
    apart = np.array([group.cost(fine) for group in groups])
    redrawn = apart[np.random.default_rng(seed).integers(GROUPS, size=(400, GROUPS))].mean(1)
    low, high = np.quantile(fine[redrawn.argmin(1)], [0.05, 0.95])
    error = apart[:, np.searchsorted(fine, best)].std(ddof=1) / GROUPS**0.5
    return Assessment(grid, costs, (near[0], near[-1]), float(error), (min(low, best), max(high, best)))


@dataclass(frozen=True)
class ThresholdSetting:
    """Everything but the scenarios. Usage is in the unit of the model's ages."""

    model: WearModel
    step: float
    horizon: float
    preventive_cost: float
    corrective_cost: float
    replay: bool = False
    # Every new unit's first reading, if it is fixed.
    start: float | None = None
    present: WearState | None = None
    mandatory_limit: float = np.inf

    @property
    def steps(self) -> int:
        return int(self.horizon / self.step + 1e-9)

    @property
    def ages(self) -> Floats:
        return np.arange(1, self.steps + 1, dtype=float) * float(self.step)

    def from_new(self) -> tuple[WearState, Floats]:
        """A new unit's state, and the usage from there to each reading."""
        if self.start is None:
            return self.model.new(), self.ages
        return self.model.posterior(self.ages[:1], np.array([self.start])), self.ages - self.step

    def limits(self, age: float) -> tuple[float, float]:
        return age / self.step, (age - (self.present.age if self.present else 0)) / self.step

    def problem(
        self, scenarios: int, seed: int = 0, progress: Callable[[float], None] = lambda share: None
    ) -> ThresholdProblem:
        random = np.random.default_rng(seed)
        new = generate(self.model, *self.from_new(), scenarios, random, progress)
        present = generate(self.model, self.present, self.ages, scenarios, random, progress) if self.present else None
        costs = self.preventive_cost, self.corrective_cost
        return ThresholdProblem(new, *costs, self.replay, present, self.limits(self.mandatory_limit))

    def reading(self, threshold: float | Floats | tuple[float, ...]) -> Floats:
        return self.model.reading(np.asarray(threshold) + self.model.failure)

    def threshold(self, reading: float | Floats) -> Floats:
        return self.model.wear(reading) - self.model.failure


def best_threshold(setting: ThresholdSetting, scenarios: int = 20_000, seed: int = 0) -> float | None:
    """As a reading. None where no threshold beats running to failure."""
    threshold, _ = setting.problem(scenarios, seed).best()
    return float(setting.reading(threshold)) if threshold < 0 else None
