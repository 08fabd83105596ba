"""From a life and its costs to the interval that is advised, within the limits that apply."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict

import numpy as np

from analytics.life.fitting import REACH
from analytics.methods.life import LifeData, LifeDistribution, LifeFit
from analytics.methods.life.selection import LifeModel
from planning.solvers.interval import AgeReplacement
from planning.solvers.trial import Experience, break_even, units_without_failure

# Once this share of units has failed, the data cover the whole of life, and no age counts as extrapolated.
WHOLE_LIFE = 0.9
# A relative difference this small is rounding error.
TOLERANCE = 1e-9
# An extension that the records vouch for is a step of its own only if it is at least this multiple of today's interval.
LEAST_STEP = 1.05
# A round figure is within this share of the interval, and costs at most this share more.
ROUNDING_REACH = 0.05
ROUNDING_COST = 0.0025
# From this age on, a fraction of an hour, cycle or day is never advised.
WHOLE_NUMBERS_FROM = 10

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
class Practice:
    """The ages at which units come off today, or infinity, and the share of the flying that is done under each.

    There are several where a hard time in hours is judged in cycles.
    """

    ages: tuple[float, ...]
    shares: tuple[float, ...] = (1.0,)

    @property
    def age(self) -> float:
        return max(self.ages)

    def mean(self, rate: Callable[[float], Any]) -> Any:
        """Of a rate for each unit of running."""
        return sum(share * rate(age) for age, share in zip(self.ages, self.shares, strict=True))


@dataclass(frozen=True)
class Limits:
    """Ages, each infinite where it does not apply."""

    mandatory: float
    # At which the chance of having failed reaches the cap on risk.
    risk: float
    # Beyond which the fit is extrapolation.
    reach: float
    # Beyond which too few units have flown for today's interval to be extended without a trial.
    proven: float = np.inf

    @classmethod
    def of(
        cls, life: LifeDistribution, fit: LifeFit | LifeModel | None, mandatory: float, max_risk: float | None
    ) -> "Limits":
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

    def for_extending(self, policy: AgeReplacement, data: LifeData, today: float) -> "Limits":
        """With `proven` worked out. No model has a say in it, since a hard time may hide a mode that comes later."""
        if today == np.inf or self.reach == np.inf:
            return self
        ages = np.unique(np.minimum(data.time, self.firm))
        ages = ages[ages > today]
        if not len(ages):
            return replace(self, proven=today)
        seen = Experience.of(data, today, ages)
        limit = break_even(policy, today, ages)
        # Well inside the data a model only interpolates, so less is asked there.
        inside = (REACH * ages <= data.covered_age) & (seen.units >= units_without_failure(limit))
        return replace(self, proven=float(ages[inside | (seen.greatest_share < limit)].max(initial=today)))


def choose(policy: AgeReplacement, limits: Limits, today: float, *, exact: bool = True) -> IntervalChoice:
    """`today` is the age at which units now come off, or infinity. Unless `exact`, it is to about three figures."""
    held_by: HeldBy | None = None
    optimum = policy.best(limits.firm, exact=exact)
    if optimum is None and limits.risk < limits.mandatory:
        optimum = limits.risk
        held_by = "risk"

    if LEAST_STEP * today <= limits.proven < (optimum or limits.mandatory):
        step = policy.best(limits.proven) or limits.proven
        return {"interval": step, "model_interval": optimum, "held_by": "data", "extrapolated": False}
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


def rounded_down(age: float, figures: int = 3) -> float:
    """For an age that must not be passed."""
    step = 10.0 ** (math.floor(math.log10(age)) - figures + 1)
    # The small factor keeps an age that is already round from losing a step to rounding error.
    steps = math.floor(age / step * (1 + 1e-12))
    return float(f"{steps * step:.{figures}g}")


def to_three_figures(interval: float, longest: float) -> float:
    """Or to a whole number, if that is coarser. It never passes the `longest` that is allowed."""
    figures = 2 if WHOLE_NUMBERS_FROM <= interval < 100 else 3
    nearest = float(f"{interval:.{figures}g}")
    return nearest if nearest <= longest else rounded_down(interval, figures)


def round_figure(policy: AgeReplacement, interval: float, longest: float) -> float:
    """The roundest figure in the flat part of the cost curve, such as 75 for 74.8, or 2,500 for 2,463."""
    decade = 10.0 ** math.floor(math.log10(interval))
    # For each step, the coarsest first: its nearest multiple, and then the one on either side.
    steps = (decade, decade / 2, decade / 10, decade / 20)
    multiples = [step * whole(interval / step) for step in steps for whole in (np.round, np.floor, np.ceil)]
    figures = np.array([float(f"{age:.3g}") for age in multiples])
    allowed = (figures <= longest) & (np.abs(figures / interval - 1) <= ROUNDING_REACH)
    allowed &= (figures < WHOLE_NUMBERS_FROM) | (figures % 1 == 0)
    flat = allowed & (policy.cost_rate(figures) <= (1 + ROUNDING_COST) * policy.cost_rate(interval))
    if flat.any():
        return float(figures[flat.argmax()])
    # At a limit the curve is still falling, and every figure below it costs more.
    return to_three_figures(interval, longest)
