"""What a removal policy would have cost on lives that really happened.

Each life is cut short where the policy would have removed the unit. One that was still running by then is censored,
so the mean length and the share of failures come from the Aalen-Johansen estimate, not from plain averages.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from analytics.methods.life import LifeDistribution
from fleet.common.arrays import Floats


@dataclass(frozen=True)
class Spans:
    """Stretches of age over which units were watched. `life` numbers the life that each belongs to, from 0."""

    life: NDArray[np.intp]
    entry: Floats
    end: Floats
    failed: NDArray[np.bool_]

    def take(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Cycle:
    """A mean life under a policy. Arrays, with an item for each weighting of the lives."""

    length: Floats
    failure: Floats
    # The share of lives that outlast the oldest seen, at `last_age`. Nothing is counted for them beyond it.
    unseen: Floats
    last_age: float

    def cost_rate(self, preventive: float, corrective: float) -> Floats:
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

    def like_the_rest(self) -> "Cycle":
        """With the unseen lives ending at once, and failing as often as the others."""
        return Cycle(self.length, self.failure / np.maximum(1 - self.unseen, 1e-9), self.unseen, self.last_age)


def cut(spans: Spans, planned: Any) -> tuple[Spans, NDArray[np.bool_]]:
    """The spans as the policy would have left them, and which of them it ended. A tie with a failure is a failure."""
    acted = np.where(spans.failed, planned < spans.end, planned <= spans.end)
    shortened = Spans(spans.life, spans.entry, np.where(acted, planned, spans.end), spans.failed & ~acted)
    watched = shortened.end > spans.entry
    return shortened.take(watched), acted[watched]


def replay(spans: Spans, planned: Any, weights: Floats | None = None) -> Cycle:
    """`planned` is each span's age of removal, or infinity. `weights` has a row for each weighting of the lives."""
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
    ended, failed = (np.diff(up_to(spans.end, rows, "right"), prepend=0) / at_risk for rows in (ending, spans.failed))
    after: Any = np.cumprod(np.clip(1 - ended, 0, 1), axis=1)
    before = np.c_[np.ones(len(weight)), after[:, :-1]]
    return Cycle(before @ np.diff(ages, prepend=0), (before * failed).sum(axis=1), after[:, -1], float(ages[-1]))


@dataclass(frozen=True)
class Alarms:
    """For each life, the ages of its readings and the most alarming score so far."""

    ages: list[Floats]
    worst: list[Floats]

    @classmethod
    def of(cls, ages: list[Floats], scores: list[Floats], notice: float) -> Self:
        """A removal comes `notice` after the reading that calls for it. A NaN score calls for nothing."""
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
    """Finds the cheapest level to act at, on any part of the lives. There is one span for each life."""

    def __init__(self, spans: Spans, alarms: Alarms, limit: float, costs: tuple[float, float], parts: Floats) -> None:
        """`parts` has a row of ones and zeros for each part of the lives on which a level is to be chosen."""
        chances = alarms.last_chances(spans.end)[spans.failed]
        chances = chances[np.isfinite(chances)]
        scores = np.concatenate([np.empty(0), *alarms.worst])
        self.usable = len(chances) > 1 and np.ptp(scores := scores[np.isfinite(scores)]) > 0
        if not self.usable:
            return
        # The cheapest level seen sits right at the edge of the failures, where a new unit may well slip through.
        # So the cost is blurred by an exponential tail, as wide as that of the hardest fifth of the failures.
        hardest = np.sort(chances)[: max(len(chances) // 5, 4)]
        self.blur = blur = max(float(np.median(hardest[-1] - hardest[:-1])), 1e-6 * float(np.ptp(scores)))
        low, high = np.quantile(chances, [0.02, 0.5]) + np.array([-9, 3]) * blur
        self.levels = np.unique(np.r_[np.quantile(scores, np.linspace(0.02, 1, 30)), np.linspace(low, high, 45)])
        self.planned = np.minimum(alarms.removals(self.levels), limit)
        weights = np.zeros((len(parts), spans.life.max() + 1))
        weights[:, spans.life] = parts
        cycles = (replay(spans, planned, weights).like_the_rest() for planned in self.planned.T)
        rates = np.log(np.array([cycle.cost_rate(*costs) for cycle in cycles]).clip(1e-300))
        kernel = np.exp(-np.abs(self.levels[:, None] - self.levels) / blur) * np.gradient(self.levels).clip(0, blur)
        smoothed = kernel @ np.exp(np.minimum(rates - rates.min(), 10)) / kernel.sum(axis=1, keepdims=True)
        self.best = smoothed.argmin(axis=0)
        self.costs = smoothed.min(axis=0) * np.exp(rates.min())
