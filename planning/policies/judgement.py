"""Puts the candidates on one scale, with bounds, and chooses."""

from dataclasses import dataclass

import numpy as np

from fleet.common.arrays import Floats
from planning.policies.candidates import BY_SENSOR, INTERVAL, TO_FAILURE, Candidate, PartHistory, Unsupported
from planning.solvers.replay import Cycle, cut, replay

DRAWS, MOST_CELLS = 600, 6_000_000
# A change must save this much, with this chance. Several candidates are tried, so the chance is set high.
WORTH_A_CHANGE, SURE = 0.02, 0.975
# Sensors bring work of their own, so they must clearly beat the best policy that goes by age.
SURE_OF_SENSORS = 0.9
MOST_UNSEEN = 0.25


@dataclass(frozen=True)
class Judged:
    """Arrays hold the estimate first, and then the draws. Every candidate sees the same draws, so they pair."""

    candidate: Candidate
    length: Floats
    failure: Floats
    cost_rate: Floats
    model_based: bool
    lives: int

    @property
    def failure_rate(self) -> Floats:
        """A replay with no failure is no promise of none, so then the estimate is the mean of the draws."""
        rate = self.failure / self.length
        return rate if rate[0] else np.r_[rate[1:].mean(), rate[1:]]

    def chance_of_beating(self, other: "Judged") -> float:
        return float(np.mean(self.cost_rate[1:] < other.cost_rate[1:] * (1 - 1e-9)))


class Judge:
    def __init__(self, history: PartHistory) -> None:
        self.history, self.random = history, np.random.default_rng(history.seed)
        self.count = int(np.clip(MOST_CELLS // len(history.spans.end), 200, DRAWS))
        self.weights = np.r_[np.ones((1, history.size)), self.random.standard_exponential((self.count, history.size))]
        fit, drawn = history.weibull, history.weibull.draws(self.count, history.seed)
        self.model = type(drawn)(*(np.r_[value, getattr(drawn, name)] for name, value in fit.parameters.items()))

    def completed(self, candidate: Candidate, seen: Cycle) -> Cycle:
        if candidate.kind == TO_FAILURE:
            return seen.continued(self.model, self.history.limit)
        if candidate.kind == INTERVAL:
            return seen.continued(self.model, min(candidate.value or np.inf, self.history.limit))
        if seen.unseen[0] > MOST_UNSEEN:
            raise Unsupported(
                "Most units came off, or still fly, before it would have acted, so it cannot be replayed."
            )
        return seen.like_the_rest()

    def judge(self, candidate: Candidate) -> Judged:
        seen = replay(candidate.spans, candidate.planned, self.weights)
        cycle, (spans, acted) = self.completed(candidate, seen), cut(candidate.spans, candidate.planned)
        # No failure in a hundred lives is no proof of none, so the draws carry half a failure more (Jeffreys).
        ended = max(len(np.unique(spans.life[acted | spans.failed])), 1)
        slip = np.r_[0, np.random.default_rng(self.history.seed).gamma(0.5, size=self.count)] / ended
        failure = cycle.failure + np.minimum(slip, 1) * (1 - cycle.failure)
        preventive, corrective = self.history.costs
        rate = (preventive + (corrective - preventive) * failure) / cycle.length
        modelled = seen.length[0] < 0.95 * cycle.length[0] or cycle.failure[0] - seen.failure[0] > 0.2
        return Judged(candidate, cycle.length, failure, rate, bool(modelled), len(np.unique(spans.life)))


def beats(one: Judged, today: Judged) -> bool:
    saving = 1 - one.cost_rate[0] / today.cost_rate[0]
    return not one.candidate.objection and saving >= WORTH_A_CHANGE and one.chance_of_beating(today) >= SURE


def choice(today: Judged, others: list[Judged]) -> Judged:
    """Today's policy, unless another beats it beyond the noise."""
    winners = sorted((one for one in others if beats(one, today)), key=lambda one: one.cost_rate[1:].mean())
    by_age = next((one for one in winners if one.candidate.kind not in BY_SENSOR), None)
    if by_age and winners[0].chance_of_beating(by_age) < SURE_OF_SENSORS:
        return by_age
    return winners[0] if winners else today
