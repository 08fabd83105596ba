"""The one threshold with the least expected cost over all scenarios. Thresholds are wear less the failure level."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy

from analytics.methods.degradation import WearModel, WearState
from analytics.methods.life import LifeDistribution
from fleet.common.arrays import Floats
from planning.solvers.scenarios import GROUPS, Records, endings, generate

__all__ = ["Assessment", "ThresholdProblem", "ThresholdSetting", "assess", "best_threshold"]

PROBES = 48
CURVE_POINTS = 70
NEAR = 0.02
RESAMPLES = 400
# Per life, the chances of ending at each reading: in any way, and by failure.
Life = tuple[Floats, Floats]


def _with_competing_risk(ended: Floats, failed: Floats, escapes: Floats) -> Life:
    """Independent causes multiply their chances of survival (Meeker and Escobar, 1998, ch. 15)."""
    still_on = np.maximum(1 - (np.cumsum(ended, 1) - ended), 0)
    struck = still_on * -np.diff(escapes, prepend=1.0)
    return ended * escapes + struck, failed * escapes + struck


@dataclass(frozen=True)
class ThresholdProblem:
    """Choose the threshold with the least expected cost over a horizon (Qian and Tang, 2017, eq. 1–2).

    A unit is renewed at its first reading at or above the threshold, at the corrective cost if it has failed by
    then. `ThresholdSetting.problem` builds one of these.

    Attributes:
        new: The scenarios of a new unit.
        preventive_cost: Of a renewal before failure.
        corrective_cost: Of a renewal after it.
    """

    new: list[Records]
    preventive_cost: float
    corrective_cost: float
    # Each replacement repeats its predecessor's path, as Qian and Tang have it. Otherwise it follows a fresh one.
    replay: bool = False
    # The unit in service, where the first life is not a new one.
    present: list[Records] | None = None
    # The readings after which a new unit, and the present one, must come off.
    limits: tuple[float, float] = (np.inf, np.inf)
    # For each of those, the chance of escaping the failures that the signal does not show, until each reading.
    escapes: tuple[Floats, Floats] | None = None
    # Count as many readings as the horizon has, but in the long run, and not from a new unit.
    lasting: bool = False

    @property
    def steps(self) -> int:
        """The readings within the horizon."""
        return self.new[0].steps

    @cached_property
    def repeats(self) -> Floats:
        """How often a life of each length fits into each number of readings."""
        return (np.arange(self.steps + 1) // np.arange(1, self.steps + 1)[:, None]).astype(float)

    def lives(self, thresholds: Floats) -> list[Life]:
        """How a new unit's life ends under each of the rising thresholds; then the present unit's, if any."""
        found = []
        for unit, (pieces, limit) in enumerate(zip(filter(None, (self.new, self.present)), self.limits, strict=False)):
            chances = endings(pieces, thresholds)
            failed = chances[:, self.steps : -1].copy()
            ended = chances[:, : self.steps] + failed
            if limit <= self.steps:
                last = max(int(limit), 1)
                ended[:, last:] = failed[:, last:] = 0
                ended[:, last - 1] += 1 - ended.sum(1)
            found.append(_with_competing_risk(ended, failed, self.escapes[unit]) if self.escapes else (ended, failed))
        return found

    def actions(self, lives: list[Life]) -> tuple[Floats, Floats]:
        """The expected renewals of both kinds together, and failures, over the horizon."""
        ended, failed = lives[0]
        if self.lasting:
            # By the renewal-reward theorem, a rate is the amount in one life over the mean length of a life.
            horizons = np.sum(1 - np.cumsum(ended, 1) + ended, 1) / self.steps
            return ended.sum(1) / horizons, failed.sum(1) / horizons
        if self.replay:
            within = [chances @ self.repeats for chances in (ended, failed)]
        else:
            # The renewal equation is a recursive filter.
            first_life = np.pad(np.cumsum([ended, failed], 2), ((0, 0), (0, 0), (1, 0)))
            solved = [
                scipy.signal.lfilter([1], np.trim_zeros(np.r_[1, -row], "b"), first_life[:, k])
                for k, row in enumerate(ended)
            ]
            within = list(np.swapaxes(solved, 0, 1))
        if len(lives) == 1:
            return within[0][:, -1], within[1][:, -1]
        # The present unit's own ending, then new units for the readings that are left.
        present_ended, present_failed = lives[1]
        renewals = present_ended.sum(1) + (present_ended * within[0][:, -2::-1]).sum(1)
        failures = present_failed.sum(1) + (present_ended * within[1][:, -2::-1]).sum(1)
        return renewals, failures

    def price(self, lives: list[Life]) -> Floats:
        """The expected cost of these `lives` over the horizon: Cp × renewals + (Cf − Cp) × failures."""
        renewals, failures = self.actions(lives)
        return self.preventive_cost * renewals + (self.corrective_cost - self.preventive_cost) * failures

    def cost(self, thresholds: Floats) -> Floats:
        """The expected cost under each threshold, in any order. Zero stands for no preventive action."""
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
        candidates = self.candidates() if self.corrective_cost > self.preventive_cost else np.empty(0)
        while len(candidates):
            probes = np.unique(np.linspace(0, len(candidates) - 1, min(len(candidates), PROBES)).round().astype(int))
            lives = self.lives(candidates[probes])
            costs = self.price(lives)
            if costs.min() < best[1] * (1 - 1e-12):
                best = float(candidates[probes[costs.argmin()]]), float(costs.min())
            if len(probes) == len(candidates):
                break
            lower_bounds = self.price([(ended[1:], failed[:-1]) for ended, failed in lives])
            promising = np.r_[np.repeat(lower_bounds < best[1], np.diff(probes)), False]
            promising[probes] = False
            candidates = candidates[promising]
        return min(best, self._best_against_other_failures(), key=lambda one: one[1]) if self.escapes else best

    def _best_against_other_failures(self) -> tuple[float, float]:
        """A low threshold also forestalls failures that the signal does not show, so any level may be best."""
        levels = np.linspace(min(float(piece.level.min(initial=0)) for piece in self.new), 0, 2 * CURVE_POINTS)
        costs = self.cost(levels)
        return float(levels[costs.argmin()]), float(costs.min())


@dataclass(frozen=True)
class Assessment:
    """What `assess` gives.

    Attributes:
        thresholds: Rising, and closest together round the best.
        costs: The expected cost under each.
        near_best: The lowest and highest thresholds that cost within 2% of the best.
        cost_error: The standard error of the least cost.
    """

    thresholds: Floats
    costs: Floats
    near_best: tuple[float, float]
    cost_error: float
    # Where the best threshold would lie nine times in ten, were the scenarios drawn again.
    threshold_error: tuple[float, float]


def assess(problem: ThresholdProblem, best: float, lowest: float, seed: int = 0) -> Assessment:
    """The cost curve, and its Monte Carlo error, by a bootstrap over groups of the scenarios (Efron, 1979).

    Args:
        problem: The scenarios and costs.
        best: The threshold from `problem.best()`.
        lowest: The curve starts at this threshold, or lower.
        seed: Of the bootstrap.

    Returns:
        The curve and the errors.
    """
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
    group_costs = np.array([group.cost(fine) for group in groups])
    resampled = group_costs[np.random.default_rng(seed).integers(GROUPS, size=(RESAMPLES, GROUPS))].mean(1)
    low, high = np.quantile(fine[resampled.argmin(1)], [0.05, 0.95])
    error = group_costs[:, np.searchsorted(fine, best)].std(ddof=1) / GROUPS**0.5
    return Assessment(grid, costs, (near[0], near[-1]), float(error), (min(low, best), max(high, best)))


@dataclass(frozen=True)
class ThresholdSetting:
    """A threshold problem without its scenarios. Usage is in the unit of the model's ages.

    Attributes:
        model: Of the wear.
        step: The usage between readings.
        horizon: The usage over which costs are counted.
        preventive_cost: Of a renewal before failure.
        corrective_cost: Of a renewal after it.
        replay: Whether each replacement repeats its predecessor's path.
        present: The unit in service, if the first life is not a new one.
        mandatory_limit: The age at which every unit comes off.
        gaps: A sample of the usage between inspections, where they are irregular. `step` is then only a grid.
        unforeseen: The life until a failure that the signal does not show.
        lasting: Whether costs are those of the horizon's usage in the long run, and not from a new unit.
    """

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
    gaps: Floats | None = field(default=None, compare=False)
    unforeseen: LifeDistribution | None = None
    lasting: bool = False

    @property
    def steps(self) -> int:
        """The readings within the horizon."""
        return int(self.horizon / self.step + 1e-9)

    @property
    def ages(self) -> Floats:
        """A new unit's age at each reading."""
        return np.arange(1, self.steps + 1, dtype=float) * float(self.step)

    def from_new(self) -> tuple[WearState, Floats]:
        """A new unit's state, and the usage from there to each reading."""
        if self.start is None:
            return self.model.new(), self.ages
        return self.model.posterior(self.ages[:1], np.array([self.start])), self.ages - self.step

    def limits(self, age: float) -> tuple[float, float]:
        """The readings until a new unit, and the present one, reach this age."""
        return age / self.step, (age - (self.present.age if self.present else 0)) / self.step

    def escapes(self) -> tuple[Floats, Floats] | None:
        """The chance that a new unit, and the present one, has no unforeseen failure until each reading."""
        if self.unforeseen is None:
            return None
        hazard = self.unforeseen.cumulative_hazard
        age = self.present.age if self.present else 0.0
        return np.exp(-hazard(self.ages)), np.exp(hazard(np.array([age])) - hazard(age + self.ages))

    def problem(
        self, scenarios: int, seed: int = 0, progress: Callable[[float], None] = lambda share: None
    ) -> ThresholdProblem:
        """Simulate this many scenarios. Raises InputError if they would not fit in memory."""
        random = np.random.default_rng(seed)
        gaps = None if self.gaps is None else self.gaps / self.step
        new = generate(self.model, *self.from_new(), scenarios, random, progress, gaps)
        present = (
            generate(self.model, self.present, self.ages, scenarios, random, progress, gaps) if self.present else None
        )
        costs = self.preventive_cost, self.corrective_cost
        return ThresholdProblem(
            new, *costs, self.replay, present, self.limits(self.mandatory_limit), self.escapes(), self.lasting
        )

    def reading(self, threshold: float | Floats | tuple[float, ...]) -> Floats:
        """The signal's value at each threshold."""
        return self.model.reading(np.asarray(threshold) + self.model.failure)

    def threshold(self, reading: float | Floats) -> Floats:
        """The threshold at each value of the signal."""
        return self.model.wear(reading) - self.model.failure


def best_threshold(setting: ThresholdSetting, scenarios: int = 20_000, seed: int = 0) -> float | None:
    """The reading at which to replace, for the least expected cost (Qian and Tang, 2017, eq. 2).

    Args:
        setting: The model, the costs and the horizon.
        scenarios: The number of paths to simulate.
        seed: Of those paths.

    Returns:
        The reading, or None where no threshold beats running to failure.

    Raises:
        InputError: The scenarios would not fit in memory.
    """
    threshold, _ = setting.problem(scenarios, seed).best()
    return float(setting.reading(threshold)) if threshold < 0 else None
