"""From a life and its costs to the interval that is advised, within the limits that apply."""

import math
from dataclasses import dataclass
from typing import Literal, TypedDict

import numpy as np

from analytics.life.fitting import REACH
from analytics.methods.life import LifeDistribution, LifeFit
from planning.solvers.interval import AgeReplacement

# Once this share of units has failed, the data cover the whole of life, and no age counts as extrapolated.
WHOLE_LIFE = 0.9
# A relative difference this small is rounding error.
TOLERANCE = 1e-9

# What keeps an interval from the cheapest age: the cap on risk, or the end of the data.
HeldBy = Literal["risk", "data"]


class IntervalChoice(TypedDict):
    # None if no interval helps.
    interval: float | None
    # What the fit favours, even where the data do not reach so far.
    model_interval: float | None
    held_by: HeldBy | None
    # It lies too far beyond the data to be advised.
    extrapolated: bool


@dataclass(frozen=True)
class Limits:
    """Ages, each infinite where it does not apply."""

    mandatory: float
    # At which the chance of having failed reaches the cap on risk.
    risk: float
    # Beyond which the fit is extrapolation.
    reach: float

    @classmethod
    def of(cls, life: LifeDistribution, fit: LifeFit | None, mandatory: float, max_risk: float | None) -> "Limits":
        risk = float(life.quantile(max_risk)) if max_risk else np.inf
        reach = np.inf
        if fit:
            trusted_age = REACH * fit.data.covered_age
            if life.unreliability(trusted_age) < WHOLE_LIFE:
                reach = rounded_down(trusted_age)
        return cls(mandatory, risk, reach)

    @property
    def firm(self) -> float:
        """The age that no interval may pass, however much data there is."""
        return min(self.mandatory, self.risk)


def choose(policy: AgeReplacement, limits: Limits, today: float, *, exact: bool = True) -> IntervalChoice:
    """`today` is the age at which units now come off, or infinity. Unless `exact`, it is to about three figures."""
    held_by: HeldBy | None = None
    optimum = policy.best(limits.firm, exact=exact)
    if optimum is None and limits.risk < limits.mandatory:
        optimum = limits.risk
        held_by = "risk"

    extrapolated = (optimum or limits.mandatory) > limits.reach
    if extrapolated and today <= limits.reach:
        # A hard time hides what happens after it, so it is extended only as far as the data can be trusted.
        step = policy.best(limits.reach) or limits.reach
        return {"interval": step, "model_interval": optimum, "held_by": "data", "extrapolated": False}
    return {"interval": optimum, "model_interval": optimum, "held_by": held_by, "extrapolated": extrapolated}


def wears_out(life: LifeDistribution) -> bool:
    """Whether the hazard rises at any age, from early life until nearly all units have failed."""
    ages = life.quantile(np.geomspace(1e-3, 0.999, 30))
    hazards = life.hazard(np.r_[ages[0] / 2, ages])
    return bool((hazards[1:] > hazards[:-1] * (1 + TOLERANCE)).any())


def rounded_down(age: float) -> float:
    """To three figures, for an age that must not be passed."""
    step = 10.0 ** (math.floor(math.log10(age)) - 2)
    # The small factor keeps an age that is already round from losing a step to rounding error.
    steps = math.floor(age / step * (1 + 1e-12))
    return float(f"{steps * step:.3g}")
