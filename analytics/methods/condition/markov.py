"""The future of a unit's condition, as a Markov chain over bands of its risk score, and the policy that follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import exprel

from analytics.methods.condition.hazards import Hazards
from fleet.common.arrays import Floats, Rows

__all__ = ["MarkovChain", "Policy"]

MOST_STATES = 20
AGE_BANDS = 4
FEWEST_STATES = 3
READINGS_A_STATE = 40
# An age band's moves count as well as this many of the whole fleet's.
BORROWED = 4
LEAST_SAVING = 0.01
# A policy tries this many limits, and follows units to this many times the greatest age seen.
LIMITS_TRIED = 120
AGE_REACH = 4
# Cost rates within this factor of the least are as good.
SAME_RATE = 1.001


@dataclass(frozen=True)
class Policy:
    """Replace at the first check where the hazard is at a limit or above.

    Attributes:
        limit: In failures for each unit of age. None if no limit is worth having.
        cost_rate: For each unit of age, under the policy.
        run_to_failure_cost_rate: The same with no limit on the hazard.
        failure_share: The share of units that still fail.
        mean_life: Under the policy.
        limits: All that were tried.
        cost_rates: Under each of those.
    """

    limit: float | None
    cost_rate: float
    run_to_failure_cost_rate: float
    failure_share: float
    mean_life: float
    limits: Floats
    cost_rates: Floats


@dataclass(frozen=True)
class MarkovChain:
    """How a unit's risk score γ·z moves from one period to the next (Makis and Jardine, 1992). Build it with `learn`.

    Attributes:
        hazards: The proportional hazards model.
        period: The time between checks.
        scores: The risk score that stands for each state.
        initial: The share of new units in each state.
    """

    hazards: Hazards
    period: float
    # Between states, and between age bands.
    edges: Floats
    age_edges: Floats
    scores: Floats
    # Age bands × from × to, over one period, for a unit that survives it.
    moves: Floats
    initial: Floats

    @classmethod
    def learn(cls, hazards: Hazards, paths: Sequence[tuple[Floats, Floats]], period: float) -> Self:
        """Count the moves between states. Each path is one life's ages, a period apart, and its scores then."""
        ages = np.concatenate([path_ages for path_ages, _ in paths])
        scores = np.concatenate([path_scores for _, path_scores in paths])
        count = int(np.clip(len(scores) // READINGS_A_STATE, FEWEST_STATES, MOST_STATES))
        # Closer together toward the top, where the hazard changes fastest.
        edges = np.unique(np.quantile(scores, 1 - np.linspace(0, 1, count + 1)[1:-1] ** 1.4, method="lower"))
        edges = edges[edges > scores.min()]
        age_edges = np.quantile(ages, np.arange(1, AGE_BANDS) / AGE_BANDS)
        state = np.digitize(scores, edges)
        size = len(edges) + 1
        ends = np.cumsum([len(path[0]) for path in paths])
        origin = np.setdiff1d(np.arange(len(ages)), ends - 1)
        counts = np.zeros((AGE_BANDS, size, size))
        np.add.at(counts, (np.digitize(ages[origin], age_edges), state[origin], state[origin + 1]), 1)
        pooled = counts.sum(axis=0) + 1e-6 * np.eye(size)
        counts += BORROWED * pooled / pooled.sum(axis=1, keepdims=True)

        # A state's score is the one that gives its readings' mean chance of failing within a period.
        baseline = hazards.accumulated(ages, ages + period, 0)
        survives = np.bincount(state, np.exp(-hazards.accumulated(ages, ages + period, scores))) / np.bincount(state)
        mean_baseline = np.bincount(state, baseline) / np.bincount(state)
        state_scores = np.log(
            np.maximum(-np.log(np.maximum(survives, 1e-12)), 1e-15) / np.maximum(mean_baseline, 1e-300)
        )
        initial = np.bincount(state[np.r_[0, ends[:-1]]], minlength=size) / len(paths)
        return cls(hazards, period, edges, age_edges, state_scores, counts / counts.sum(axis=2, keepdims=True), initial)

    def moved(self, chances: Floats, ages: Floats) -> Floats:
        """The chances of each state one period on, with a row for each of the `ages`."""
        band: Rows = np.digitize(ages, self.age_edges)
        return (chances @ self.moves)[band, np.arange(len(ages))]

    def curves(self, ages: Floats, scores: Floats, periods: int) -> Floats:
        """The chance of lasting 1, 2, 3… more periods. The first takes the score itself, and not its band's."""
        first = np.exp(-self.hazards.accumulated(ages, ages + self.period, scores))
        chances = np.eye(len(self.scores))[np.digitize(scores, self.edges)] * first[:, None]
        found = [first]
        for step in range(1, periods):
            now = (ages + step * self.period)[:, None]
            chances = self.moved(chances, now[:, 0] - self.period)
            chances *= np.exp(-self.hazards.accumulated(now, now + self.period, self.scores))
            found.append(chances.sum(axis=1))
        return np.column_stack(found)

    def outcomes(self, log_limits: Floats, oldest: float) -> tuple[Floats, Floats]:
        """Under each limit, the share of new units that fail and their mean life. All come off at `oldest`."""
        chances = np.tile(self.initial, (len(log_limits), 1))
        failed, life = np.zeros((2, len(log_limits)))
        for age in np.arange(0, oldest, self.period):
            if age:
                chances *= self.hazards.log_hazard(age, self.scores) < log_limits[:, None]
            span = min(self.period, oldest - age)
            exposure = self.hazards.accumulated(age, age + span, self.scores)
            failed -= chances @ np.expm1(-exposure)
            life += chances @ exprel(-exposure) * span
            chances = chances * np.exp(-exposure) @ self.moves[np.digitize(age, self.age_edges)]
        return failed, life

    def policy(self, preventive: float, corrective: float, mandatory_limit: float | None = None) -> Policy:
        """The limit on the hazard with the least cost rate, (Cp + (Cf − Cp) × the share that fail) ÷ the mean life.

        Args:
            preventive: Cp, the cost of a planned replacement.
            corrective: Cf, the cost of a failure.
            mandatory_limit: The age at which every unit comes off, whatever its hazard.
        """
        oldest = min(mandatory_limit or np.inf, AGE_REACH * self.hazards.reference)
        # From one failure in ten thousand periods to ten in each.
        log_limits = np.r_[np.linspace(np.log(1e-4), np.log(10), LIMITS_TRIED) - np.log(self.period), np.inf]
        failed, life = self.outcomes(log_limits, oldest)
        rates = (preventive + (corrective - preventive) * failed) / life
        # Between two states' hazards every limit does the same, so take the middle of the best stretch.
        cheapest = np.flatnonzero(rates <= rates.min() * SAME_RATE)
        if rates.min() < (1 - LEAST_SAVING) * rates[-1]:
            best = int(cheapest[len(cheapest) // 2])
            limit = float(np.exp(log_limits[best]))
        else:
            best = -1
            limit = None
        return Policy(limit, rates[best], rates[-1], failed[best], life[best], np.exp(log_limits[:-1]), rates[:-1])
