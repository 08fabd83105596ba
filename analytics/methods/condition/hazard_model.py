"""The hazard of a unit, from its age and its wear."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analytics.methods.condition.hazards import Hazards, fit_hazards
from analytics.methods.condition.lives import MonitoredLife, in_order, require_failures
from analytics.methods.condition.markov import MarkovChain
from analytics.methods.condition.observations import Observed, period_for, period_of
from analytics.methods.condition.preparation import RECENT, Preparation
from analytics.methods.condition.wear import WearIndex
from analytics.methods.condition.windows import Windows
from fleet.common.arrays import Floats

__all__ = ["HazardModel", "train_hazards"]

# A channel joins the wear index in the hazard if it adds this much to the log-likelihood.
WORTH_ADDING = 5.0
MOST_COVARIATES = 3
FAILURES_A_COVARIATE = 10
RIDGE = 0.02


def _covariates(wear: WearIndex, observed: Observed) -> Floats:
    """The smoothed wear index, then each channel's departure from the unit's own baseline."""
    windows = Windows(observed.signals.ages, wear.index(observed.signals)[:, None], observed.rows)
    return np.c_[windows.recent(RECENT * wear.life)[0], observed.departures]


@dataclass(frozen=True)
class HazardModel:
    """Weibull proportional hazards on a unit's wear, with a Markov chain for that wear's future.

    Attributes:
        preparation: Turns readings into signals.
        wear: Gives the first covariate.
        chain: Holds the fitted `hazards`, and gives survival curves and the replacement `policy`.
    """

    preparation: Preparation
    wear: WearIndex
    # Which of the `covariates` are in the hazard.
    columns: list[int]
    chain: MarkovChain

    @classmethod
    def learn(
        cls, preparation: Preparation, observed: Sequence[Observed], period: float, columns: list[int] | None = None
    ) -> Self:
        """Fit to the `observed` lives. Without `columns`, channels join the wear index while they add enough."""
        wear = WearIndex.learn([one.signals for one in observed], preparation.life)
        stretches = []
        histories = []
        for one in observed:
            # A reading at the very end of a life comes too late to be a warning.
            used = one.regular & (one.left > 0)
            if used.any():
                ages = one.ages[used]
                z = _covariates(wear, one)[used]
                end = one.signals.end_age
                stretches.append(np.c_[ages, np.r_[ages[1:], end], (ages == ages[-1]) & one.signals.failed, z])
                histories.append((ages, z, end))
        table = np.vstack(stretches)
        start, stop, failures = table[:, :3].T
        candidates = table[:, 3:]

        def fit(columns: list[int]) -> Hazards:
            # Where condition explains everything, a free shape slides toward zero and a new unit looks the riskiest.
            return fit_hazards(start, stop, failures > 0, candidates[:, columns], penalty=RIDGE, least_shape=1)

        if columns:
            most = len(columns)
        else:
            columns = [0]
            most = min(MOST_COVARIATES, candidates.shape[1] - 1, failures.sum() // FAILURES_A_COVARIATE)
        hazards = fit(columns)
        while len(columns) < most:
            tried = {k: fit([*columns, k]) for k in range(candidates.shape[1]) if k not in columns}
            best = max(tried, key=lambda k: tried[k].log_likelihood)
            if tried[best].log_likelihood < hazards.log_likelihood + WORTH_ADDING:
                break
            columns = [*columns, best]
            hazards = tried[best]
        paths = []
        for ages, z, end in histories:
            grid = np.arange(ages[0], end, period)
            latest = np.searchsorted(period_of(ages, period), np.arange(len(grid)), side="right") - 1
            paths.append((grid, z[latest][:, columns] @ hazards.coefficients))
        return cls(preparation, wear, columns, MarkovChain.learn(hazards, paths, period))

    def scores(self, observed: Observed) -> Floats:
        """The risk score γ·z at each observation."""
        return _covariates(self.wear, observed)[:, self.columns] @ self.chain.hazards.coefficients

    def hazard_at(self, observed: Observed) -> Floats:
        """The hazard at each observation."""
        return np.exp(np.minimum(self.chain.hazards.log_hazard(observed.ages, self.scores(observed)), 300))

    def hazard(self, life: MonitoredLife) -> Floats:
        """The hazard at every reading of a life, in failures for each unit of age."""
        return self.hazard_at(Observed.of(self.preparation, life, self.chain.period, np.arange(len(life.ages))))


def train_hazards(lives: Sequence[MonitoredLife], period: float | None = None) -> HazardModel:
    """Train the proportional hazards model by itself: h(t) = (β/η)(t/η)^(β−1)·exp(γ·z(t)) (Cox, 1972).

    Args:
        lives: The training lives, failed or not.
        period: The time between checks. By default `period_for` chooses it.

    Returns:
        The model. Its `chain.policy` gives the cost-optimal limit on the hazard.

    Raises:
        NotEnoughData: Too few units failed, or no channel shows wear.
        InputError: The period does not suit these lives.
    """
    lives = in_order(lives)
    require_failures(lives)
    preparation = Preparation.learn(lives)
    period = period_for(lives, period)
    return HazardModel.learn(preparation, [Observed.of(preparation, life, period) for life in lives], period)
