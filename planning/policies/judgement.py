"""Replays each candidate to find its cost, with bounds, and chooses among them."""

from dataclasses import dataclass, replace

import numpy as np

from analytics.methods.life.timing import AT_A_RULE
from fleet.common.arrays import Floats
from planning.intervals.choice import TOLERANCE
from planning.policies.candidates import BY_SENSOR, INTERVAL, TO_FAILURE, Candidate, Unsupported
from planning.policies.history import PartHistory
from planning.solvers.interval import AgeReplacement
from planning.solvers.replay import Cycle, EstimateAndDraws, cut, replay

# Bootstrap draws. A large history gets fewer, to keep draws × spans near MOST_CELLS.
DRAWS = 600
FEWEST_DRAWS = 200
MOST_CELLS = 6_000_000
# A change must save this share, with this chance. Several candidates are tried, so the chance is set high.
WORTH_A_CHANGE = 0.02
CHANCE_NEEDED = 0.975
# An interval that is judged by its model is the one candidate, and needs what the interval's own analysis asks.
CHANCE_NEEDED_BY_A_MODEL = 0.95
# Sensors bring work of their own, so they must beat the best policy that goes by age with this chance.
CHANCE_NEEDED_BY_SENSORS = 0.9
# Only a policy by age can be continued by a model. Any other is dropped if more of its lives outlast the records.
MOST_UNSEEN = 0.25
# A cost is called model-based if the replay saw less than this share of the mean life,
LEAST_LIFE_SEEN = 0.95
# or if more than this share of lives fail only in the model.
MOST_FAILURES_UNSEEN = 0.2


@dataclass(frozen=True)
class EvaluatedPolicy:
    """Arrays hold the estimate first, and then the draws. Every candidate sees the same draws, so they pair."""

    candidate: Candidate
    # The mean length of a life, and the share of lives that end in failure.
    length: Floats
    failure: Floats
    cost_rate: Floats
    model_based: bool
    lives: int
    chance_needed: float = CHANCE_NEEDED

    @property
    def failure_rate(self) -> Floats:
        """A replay with no failure is no promise of none, so then the estimate is the mean of the draws."""
        rate = self.failure / self.length
        return rate if rate[0] else np.r_[rate[1:].mean(), rate[1:]]

    def chance_of_beating(self, other: "EvaluatedPolicy") -> float:
        return float(np.mean(self.cost_rate[1:] < other.cost_rate[1:] * (1 - TOLERANCE)))


class PolicyEvaluator:
    """Holds the draws that all candidates share. In each array the estimate comes first."""

    def __init__(self, history: PartHistory) -> None:
        self.history = history
        self.draws = int(np.clip(MOST_CELLS // len(history.spans.end), FEWEST_DRAWS, DRAWS))
        # The Bayesian bootstrap: each draw gives each life an exponential weight.
        drawn_weights = np.random.default_rng(history.seed).standard_exponential((self.draws, history.size))
        self.weights = np.r_[np.ones((1, history.size)), drawn_weights]
        self.model = EstimateAndDraws(history.model.distribution, history.model.draws(self.draws, history.seed))

    def evaluate(self, candidate: Candidate) -> EvaluatedPolicy:
        if self.history.is_judged_by_model and candidate.kind in (TO_FAILURE, INTERVAL):
            return self._by_the_model(candidate)
        if candidate.kind in BY_SENSOR:
            # A unit that came off worn would not have flown on like the rest, so that removal stands under any rule.
            anyway = np.where(np.isin(candidate.spans.life, self.history.soft_lives), candidate.spans.end, np.inf)
            candidate = replace(candidate, planned=np.minimum(candidate.planned, anyway))
        seen = replay(candidate.spans, candidate.planned, self.weights)
        cycle = self._completed(candidate, seen)
        spans, removed = cut(candidate.spans, candidate.planned)

        # No failure in a hundred lives is no proof of none, so the draws carry half a failure more (Jeffreys' prior).
        ended_lives = max(len(np.unique(spans.life[removed | spans.failed])), 1)
        prior_failures = np.r_[0, np.random.default_rng(self.history.seed).gamma(0.5, size=self.draws)]
        failure = cycle.failure + np.minimum(prior_failures / ended_lives, 1) * (1 - cycle.failure)

        # The renewal-reward theorem: the long-run cost rate is the mean cost of a life over its mean length.
        preventive, corrective = self.history.costs
        cost_rate = (preventive + (corrective - preventive) * failure) / cycle.length
        model_based = (
            seen.length[0] < LEAST_LIFE_SEEN * cycle.length[0]
            or cycle.failure[0] - seen.failure[0] > MOST_FAILURES_UNSEEN
        )
        lives = len(np.unique(spans.life))
        return EvaluatedPolicy(candidate, cycle.length, failure, cost_rate, bool(model_based), lives)

    def _by_the_model(self, candidate: Candidate) -> EvaluatedPolicy:
        age = min(candidate.value or np.inf, self.history.limit)
        policy = AgeReplacement(self.model, *self.history.costs)
        lives = len(np.unique(candidate.spans.life))
        length = self.model.mean_use(age)
        failure = self.model.unreliability(age)
        return EvaluatedPolicy(candidate, length, failure, policy.cost_rate(age), True, lives, CHANCE_NEEDED_BY_A_MODEL)

    def _completed(self, candidate: Candidate, seen: Cycle) -> Cycle:
        """With an end for the lives that would outlast the oldest in the records."""
        if candidate.kind == TO_FAILURE:
            return seen.continued(self.model, self.history.limit)
        if candidate.kind == INTERVAL:
            return seen.continued(self.model, min(candidate.value or np.inf, self.history.limit))
        if (kept := candidate.detail.get("kept_interval")) and seen.last_age >= AT_A_RULE * kept:
            return seen.continued(self.model, min(kept, self.history.limit))
        if seen.unseen[0] > MOST_UNSEEN:
            raise Unsupported(
                "Most units came off, or still fly, before it would have acted, so it cannot be replayed."
            )
        return seen.like_the_rest()


def choose_policy(today: EvaluatedPolicy, others: list[EvaluatedPolicy]) -> EvaluatedPolicy:
    """Today's policy, unless another beats it beyond the noise."""
    better = [policy for policy in others if _beats(policy, today)]
    if not better:
        return today
    better.sort(key=lambda policy: policy.cost_rate[1:].mean())
    cheapest = better[0]
    by_age = next((policy for policy in better if policy.candidate.kind not in BY_SENSOR), None)
    if by_age and cheapest.chance_of_beating(by_age) < CHANCE_NEEDED_BY_SENSORS:
        return by_age
    return cheapest


def _beats(policy: EvaluatedPolicy, today: EvaluatedPolicy) -> bool:
    if policy.candidate.objection:
        return False
    saving = 1 - policy.cost_rate[0] / today.cost_rate[0]
    return saving >= WORTH_A_CHANGE and policy.chance_of_beating(today) >= policy.chance_needed
