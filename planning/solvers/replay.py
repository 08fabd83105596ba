"""What a removal policy would have cost on lives that really happened.

Each life is cut short where the policy would have removed the unit. One that was still running by then is censored,
so the mean length and the share of failures come from the Aalen-Johansen estimate, not from plain averages.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from analytics.methods.kaplan_meier import product_limit
from analytics.methods.life import LifeDistribution
from analytics.methods.life.timing import AT_A_RULE
from fleet.common.arrays import Floats

__all__ = ["Alarms", "Cycle", "LevelSearch", "Spans", "covered_age", "cut", "replay"]

# The levels tried: some over all the scores, and more round the failures' last chances.
COARSE_LEVELS = 30
FINE_LEVELS = 45
# The records cover an age once this many units have reached it. A fault that strikes a quarter of them by then would
# have shown with a chance of 95%, by the success-run formula 1 − (1 − p)^n.
WITNESSES = 10
# A hard time hides nothing that matters from a rule which flies at most this share of units past the covered age.
MOST_UNCOVERED = 0.1


@dataclass(frozen=True)
class Spans:
    """Stretches of age over which units were watched, one to a row.

    Attributes:
        life: The life that each belongs to, numbered from 0.
        entry: The age at which it begins.
        end: The age at which it ends.
        failed: True where it ends in failure.
    """

    life: NDArray[np.intp]
    entry: Floats
    end: Floats
    failed: NDArray[np.bool_]

    def take(self, rows: Any) -> Self:
        """The rows that a mask or an array of positions picks."""
        return type(self)(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Cycle:
    """A mean life under a policy. Each array has an item for each weighting of the lives.

    Attributes:
        length: The mean usage until a unit comes off.
        failure: The share of lives that end in failure.
    """

    length: Floats
    failure: Floats
    # The share of lives that outlast the oldest seen, at `last_age`. Nothing is counted for them beyond it.
    unseen: Floats
    last_age: float

    def cost_rate(self, preventive: float, corrective: float) -> Floats:
        """The cost for each unit of usage, (Cp + (Cf − Cp) × failure) ÷ length, at these two costs."""
        return (preventive + (corrective - preventive) * self.failure) / self.length

    def continued(self, model: LifeDistribution, until: float) -> "Cycle":
        """With the unseen lives run on by a model, to failure or to that age."""
        if until <= self.last_age:
            return self
        with np.errstate(all="ignore"):
            alive = model.reliability(self.last_age)
            more = np.nan_to_num((model.mean_use(until) - model.mean_use(self.last_age)) / alive, posinf=0)
            fails = np.nan_to_num(1 - model.reliability(until) / alive, nan=1)
        return Cycle(
            self.length + self.unseen * np.maximum(more, 0),
            self.failure + self.unseen * fails,
            self.unseen,
            self.last_age,
        )

    def like_the_rest(self, limit: float = np.inf) -> "Cycle":
        """With the unseen lives ending at once, and failing as often as the others unless they have met `limit`."""
        if self.last_age >= AT_A_RULE * limit:
            return self
        return Cycle(self.length, self.failure / np.maximum(1 - self.unseen, 1e-9), self.unseen, self.last_age)


@dataclass(frozen=True)
class EstimateAndDraws(LifeDistribution):
    """For one age, each method gives the estimate's value and then those of the draws."""

    estimate: LifeDistribution
    drawn: LifeDistribution

    def cumulative_hazard(self, age: Any) -> Any:
        return np.r_[self.estimate.cumulative_hazard(age), self.drawn.cumulative_hazard(age)]

    def log_hazard(self, age: Any) -> Any:
        return np.r_[self.estimate.log_hazard(age), self.drawn.log_hazard(age)]

    def age_at(self, cumulative_hazard: Any) -> Any:
        return np.r_[self.estimate.age_at(cumulative_hazard), self.drawn.age_at(cumulative_hazard)]

    def mean_use(self, age: Any) -> Any:
        return np.r_[self.estimate.mean_use(age), self.drawn.mean_use(age)]


def covered_age(end_ages: Floats) -> float:
    """The greatest age that the records speak for, given the age at which each life ended or now stands."""
    return float(np.sort(end_ages)[-WITNESSES]) if len(end_ages) >= WITNESSES else 0.0


def cut(spans: Spans, planned: Any) -> tuple[Spans, NDArray[np.bool_]]:
    """Apply a policy to what happened. A tie between its removal and a failure is a failure.

    Args:
        spans: What happened.
        planned: Each span's age of removal under the policy, or infinity.

    Returns:
        The spans as the policy would have left them, and which of those it ended.
    """
    acted = np.where(spans.failed, planned < spans.end, planned <= spans.end)
    shortened = Spans(spans.life, spans.entry, np.where(acted, planned, spans.end), spans.failed & ~acted)
    watched = shortened.end > spans.entry
    return shortened.take(watched), acted[watched]


def replay(spans: Spans, planned: Any, weights: Floats | None = None) -> Cycle:
    """The mean life and the share of failures under a policy (Aalen and Johansen, 1978).

    With S the Kaplan–Meier chance of still being installed, the length is ∫ S(t) dt, and the share of failures is
    Σ S(t−) × failures / at risk.

    Args:
        spans: What happened.
        planned: Each span's age of removal under the policy, or infinity.
        weights: Weightings by lives, as for a bootstrap. By default there is one, in which all count alike.

    Returns:
        The mean life under each weighting.
    """
    spans, acted = cut(spans, planned)
    if not len(acted):
        nothing = np.zeros(1 if weights is None else len(weights))
        return Cycle(nothing + np.finfo(float).tiny ** 0.5, nothing, np.ones_like(nothing), 0.0)
    weight = np.ones((1, len(acted))) if weights is None else weights[:, spans.life]
    ending = spans.failed | acted
    ages = np.unique(np.r_[spans.end[ending], spans.end.max()])

    def up_to(values: Floats, rows: Any, side: Any) -> Floats:
        order = np.flatnonzero(rows)[np.argsort(values[rows])]
        sums = np.c_[np.zeros(len(weight)), np.cumsum(weight[:, order], axis=1)]
        return sums[:, np.searchsorted(values[order], ages, side)]

    everyone = np.ones(len(acted), dtype=bool)
    at_risk = np.maximum(up_to(spans.entry, everyone, "left") - up_to(spans.end, everyone, "left"), 1e-300)
    removal_hazard = np.diff(up_to(spans.end, ending, "right"), prepend=0) / at_risk
    failure_hazard = np.diff(up_to(spans.end, spans.failed, "right"), prepend=0) / at_risk
    survival = product_limit(np.clip(removal_hazard, 0, 1))
    survival_before = np.c_[np.ones(len(weight)), survival[:, :-1]]
    length = survival_before @ np.diff(ages, prepend=0)
    return Cycle(length, (survival_before * failure_hazard).sum(axis=1), survival[:, -1], float(ages[-1]))


@dataclass(frozen=True)
class Alarms:
    """For each life, the `ages` at which its readings could remove it, and the `worst` score so far. See `of`."""

    ages: list[Floats]
    worst: list[Floats]

    @classmethod
    def of(cls, ages: list[Floats], scores: list[Floats], notice: float) -> Self:
        """Gather the lives' scores.

        Args:
            ages: For each life, the ages of its readings.
            scores: For each life, how alarming each reading is. NaN calls for nothing.
            notice: The usage from a reading to the removal that it calls for.
        """
        worst = [np.maximum.accumulate(np.where(np.isnan(one), -np.inf, one)) for one in scores]
        return cls([one + notice for one in ages], worst)

    def removals(self, levels: Floats) -> Floats:
        """Lives by levels: the age of removal under "act at this score or above"."""
        pairs = zip(self.ages, self.worst, strict=True)
        return np.array([np.r_[ages, np.inf][np.searchsorted(worst, levels)] for ages, worst in pairs])

    def last_chances(self, ends: Floats) -> Floats:
        """The highest level at which each life would still have been removed before its end."""
        rows = zip(self.ages, self.worst, ends, strict=True)
        return np.array([np.r_[-np.inf, worst][np.searchsorted(ages, end)] for ages, worst, end in rows])


class LevelSearch:
    """Finds the cheapest level to act at, on any part of the lives.

    Args:
        spans: One for each life.
        alarms: The same lives' scores.
        limit: The age at which every unit comes off.
        costs: Of a planned removal, and of a failure.
        parts: A row of ones and zeros for each part of the lives on which a level is to be chosen.

    Attributes:
        usable: False if the scores cannot tell levels apart. The other attributes are then missing.
        levels: Those that were tried.
        planned: Lives by levels: the age of removal.
        blur: The bandwidth over which the cost is smoothed.
        best: For each part, the position of its cheapest level.
        costs: For each part, the smoothed cost rate there.
    """

    def __init__(self, spans: Spans, alarms: Alarms, limit: float, costs: tuple[float, float], parts: Floats) -> None:
        last_chances = alarms.last_chances(spans.end)[spans.failed]
        last_chances = last_chances[np.isfinite(last_chances)]
        scores = np.concatenate([np.empty(0), *alarms.worst])
        scores = scores[np.isfinite(scores)]
        self.usable = len(last_chances) > 1 and np.ptp(scores) > 0
        if not self.usable:
            return
        # The cheapest level seen sits right at the edge of the failures, where a new unit may well slip through.
        # So the cost is blurred by an exponential tail, as wide as that of the hardest fifth of the failures.
        hardest = np.sort(last_chances)[: max(len(last_chances) // 5, 4)]
        self.blur = bandwidth = max(float(np.median(hardest[-1] - hardest[:-1])), 1e-6 * float(np.ptp(scores)))
        low, high = np.quantile(last_chances, [0.02, 0.5]) + np.array([-9, 3]) * bandwidth
        self.levels = np.unique(
            np.r_[np.quantile(scores, np.linspace(0.02, 1, COARSE_LEVELS)), np.linspace(low, high, FINE_LEVELS)]
        )
        self.planned = np.minimum(alarms.removals(self.levels), limit)
        weights = np.zeros((len(parts), spans.life.max() + 1))
        weights[:, spans.life] = parts
        cycles = (replay(spans, planned, weights).like_the_rest(limit) for planned in self.planned.T)
        log_rates = np.log(np.array([cycle.cost_rate(*costs) for cycle in cycles]).clip(1e-300))
        kernel = np.exp(-np.abs(self.levels[:, None] - self.levels) / bandwidth) * np.gradient(self.levels).clip(
            0, bandwidth
        )
        smoothed = kernel @ np.exp(np.minimum(log_rates - log_rates.min(), 10)) / kernel.sum(axis=1, keepdims=True)
        self.best = smoothed.argmin(axis=0)
        self.costs = smoothed.min(axis=0) * np.exp(log_rates.min())
