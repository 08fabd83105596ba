"""Whether a hard time is worth exploring beyond, and whether the units that flew on have shown that it pays.

It is a Bayesian sequential test: each look weighs all the running so far, by whichever unit and in whichever round.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from analytics.methods.life.selection import LifeModel
from analytics.methods.life.timing import AT_A_RULE
from fleet.common.arrays import Floats
from planning.solvers.interval import AgeReplacement

__all__ = ["Exploration"]

DRAWS = 500
# The chances of a saving at which a sample flies on, at which the whole fleet may, and under which a trial is stopped.
# A trial risks one life of some units, so it needs less. benchmarks/years.py measures the outcome of these together.
CHANCE_TO_TRY = 0.7
CHANCE_TO_EXTEND = 0.8
CHANCE_TO_STOP = 0.5
# A step must promise this share of today's cost. The fleet takes it only if a loss as great is so unlikely.
WORTH_A_STEP = 0.03
CHANCE_OF_A_LOSS = 0.1
# No model rules out a new failure mode, so the running in the step must amount to that of this many units,
LEAST_UNITS_FLOWN = 12
# and several units must have flown this share of it.
SHARE_OF_STEP_FLOWN = 0.75
FAILURES_TO_STOP = 2
# Failures contradict the model if it gives so many this chance.
CONTRADICTS = 0.05


@dataclass(frozen=True)
class Exploration:
    """What is known of flying past today's interval.

    Attributes:
        model: A life that allows for wear which no unit has reached.
        policy: That life, with the costs.
        today: The present interval.
        seed: For the model's draws.
        tried: The interval of a trial that has lately been flown to its end, by enough units to judge it.
    """

    model: LifeModel
    policy: AgeReplacement
    today: float
    seed: int
    tried: float | None = None
    _savings: dict[float, Floats] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _drawn(self) -> AgeReplacement:
        return replace(self.policy, life=self.model.draws(DRAWS, self.seed))

    @cached_property
    def _share_flown(self) -> float:
        """Of an interval. Where work is done only at checks, units come off well short of any."""
        return float(np.clip(self.model.data.covered_age / (self.tried or self.today), AT_A_RULE, 1))

    @cached_property
    def _rates_today(self) -> Floats:
        return self._drawn.cost_rate(self._share_flown * self.today)

    def savings(self, interval: float) -> Floats:
        """The share of today's cost that this interval saves, for each draw of the life."""
        if interval not in self._savings:
            self._savings[interval] = 1 - self._drawn.cost_rate(self._share_flown * interval) / self._rates_today
        return self._savings[interval]

    def chance_of_saving(self, interval: float) -> float:
        """By the model, unless far more have failed past today's interval than it allows, as from a new mode."""
        chance = float(np.mean(self.savings(interval) > 0))
        data = self.model.data
        reached, entered = (np.clip(ages, self.today, interval) for ages in (data.time, data.entry))
        past = reached > entered
        hazard = self.policy.life.cumulative_hazard
        expected = data.count[past] @ (hazard(reached[past]) - hazard(entered[past]))
        failures = self.failures(interval)
        if failures >= FAILURES_TO_STOP and special.gammainc(failures, expected) < CONTRADICTS:
            # With no model, their rate has a gamma posterior under Jeffreys' prior.
            return min(chance, float(special.gammainc(failures + 0.5, self._failures_affordable(interval))))
        return chance

    def units_flown(self, interval: float) -> float:
        """The running between today's interval and this one, in units that flew all of it."""
        data = self.model.data
        reached, entered = (np.clip(ages, self.today, interval) for ages in (data.time, data.entry))
        return float(data.count @ (reached - entered)) / (interval - self.today)

    def failures(self, interval: float) -> float:
        """The number between today's interval and this one."""
        data = self.model.data
        return float(data.count @ (data.failed & (data.time > self.today) & (data.time <= interval)))

    def _failures_affordable(self, interval: float) -> float:
        """The number that would cost just what the extra running so far is worth."""
        worth = self.policy.cost_rate(self.today) * self.units_flown(interval) * (interval - self.today)
        premium = self.policy.corrective_cost - self.policy.preventive_cost
        return float(worth / premium) if premium > 0 else np.inf

    def _has_paid(self, interval: float) -> bool:
        return self.failures(interval) < self._failures_affordable(interval)

    def _has_been_flown(self, interval: float) -> bool:
        data = self.model.data
        # Where work is done only at checks, a sample comes off well short of its interval, and so will the fleet.
        if interval == self.tried and data.covered_age >= AT_A_RULE * interval:
            return bool(data.count @ (data.time > self.today) >= LEAST_UNITS_FLOWN)
        is_reached = data.covered_age >= self.today + SHARE_OF_STEP_FLOWN * (interval - self.today)
        return is_reached and self.units_flown(interval) >= LEAST_UNITS_FLOWN

    def is_worth_trying(self, interval: float) -> bool:
        """Whether a sample should fly on to it."""
        savings = self.savings(interval)
        is_worthwhile = np.median(savings) >= WORTH_A_STEP and savings.mean() > 0
        return bool(is_worthwhile and self.chance_of_saving(interval) >= CHANCE_TO_TRY)

    def odds(self, interval: float) -> float:
        """What it can be expected to gain, over what it can be expected to lose."""
        savings = self.savings(interval)
        loss = np.maximum(-savings, 0).mean()
        return float(np.maximum(savings, 0).mean() / loss) if loss else np.inf

    def is_shown(self, interval: float) -> bool:
        """Whether the whole fleet may fly on to it."""
        if not (self._has_been_flown(interval) and self._has_paid(interval)):
            return False
        savings = self.savings(interval)
        is_safe = savings.mean() >= WORTH_A_STEP and np.mean(savings < -WORTH_A_STEP) <= CHANCE_OF_A_LOSS
        return bool(is_safe and self.chance_of_saving(interval) >= CHANCE_TO_EXTEND)

    def is_refuted(self, interval: float) -> bool:
        """Whether a trial of it should stop."""
        has_lost = self.failures(interval) >= FAILURES_TO_STOP and not self._has_paid(interval)
        return has_lost and self.chance_of_saving(interval) < CHANCE_TO_STOP
