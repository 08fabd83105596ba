"""Life distributions. Parameters may be arrays, which broadcast against the ages.

Meeker and Escobar (1998) describe each of them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

__all__ = ["Competing", "Exponential", "Gamma", "LifeDistribution", "Lognormal", "Mixture", "Weibull", "Weibull3"]

BISECTIONS = 48
# A cumulative hazard below this leaves reliability at exactly one in floating point.
NEGLIGIBLE_HAZARD = 1e-16
# Above this share failed, the survivors are worked out directly, since one less that share loses its digits.
UPPER_TAIL = 0.99
# At this cumulative hazard, too few units are left to add to the mean life.
LAST_HAZARD = 30.0
# Of quadrature from zero to one.
NODES, NODE_WEIGHTS = special.roots_sh_legendre(96)


class LifeDistribution(ABC):
    """A life, defined by its cumulative hazard H(t). Every method takes a number or an array, and gives the same.

    A new distribution needs only the four abstract methods.
    """

    @abstractmethod
    def cumulative_hazard(self, age: Any) -> Any:
        """H(t) = −ln R(t)."""

    @abstractmethod
    def log_hazard(self, age: Any) -> Any:
        """ln h(t)."""

    @abstractmethod
    def age_at(self, cumulative_hazard: Any) -> Any:
        """The age t at which H(t) reaches this value."""

    @abstractmethod
    def mean_use(self, age: Any) -> Any:
        """∫₀ᵗ R(u) du: the expected life of a unit that is replaced at this age at the latest."""

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters by name."""
        return dict(vars(self))

    def hazard(self, age: Any) -> Any:
        """h(t) = H′(t): the rate of failure among the units that have reached this age."""
        return np.exp(self.log_hazard(age))

    def reliability(self, age: Any) -> Any:
        """R(t) = exp(−H(t)): the chance of surviving to this age."""
        return np.exp(-self.cumulative_hazard(age))

    def unreliability(self, age: Any) -> Any:
        """F(t) = 1 − R(t): the chance of failing by this age."""
        return -np.expm1(-self.cumulative_hazard(age))

    def conditional_reliability(self, age: Any, ahead: Any) -> Any:
        """The chance that a unit which works at `age` lasts `ahead` more."""
        return np.exp(self.cumulative_hazard(age) - self.cumulative_hazard(age + ahead))

    def quantile(self, share: Any) -> Any:
        """The age by which this share has failed. 0.1 gives the B10 life."""
        return self.age_at(-np.log1p(-share))

    def use_by_survivors(self, age: Any) -> Any:
        """t·R(t): the part of `mean_use` that comes from units which reach this age."""
        return np.where(np.isinf(age), 0, age) * self.reliability(age)


@dataclass(frozen=True)
class Weibull(LifeDistribution):
    """H(t) = (t/η)^β (Weibull, 1951).

    Attributes:
        shape: β. The hazard rises with age if it is above one, and falls if it is below.
        scale: η, the age by which 63.2% have failed.
    """

    shape: Any
    scale: Any

    def cumulative_hazard(self, age: Any) -> Any:
        with np.errstate(over="ignore", divide="ignore"):
            if np.size(self.shape) > 1:
                # Many distributions share the ages' logarithms, and an exponential takes a third of a power's time.
                return np.exp(self.shape * (np.log(age) - np.log(self.scale)))
            return np.power(age / self.scale, self.shape)

    def log_hazard(self, age: Any) -> Any:
        return np.log(self.shape / self.scale) + (self.shape - 1) * (np.log(age) - np.log(self.scale))

    def hazard(self, age: Any) -> Any:
        return self.shape / age * self.cumulative_hazard(age)

    def age_at(self, cumulative_hazard: Any) -> Any:
        return self.scale * np.power(cumulative_hazard, 1 / self.shape)

    def mean_use(self, age: Any) -> Any:
        hazard = self.cumulative_hazard(age)
        use = self.scale * special.gamma(1 + 1 / self.shape) * special.gammainc(1 / self.shape, hazard)
        # Far below a steep wear-out the hazard underflows, and every unit lasts.
        return np.where(hazard < NEGLIGIBLE_HAZARD, age, use)[()]


@dataclass(frozen=True)
class Exponential(Weibull):
    """H(t) = t / `scale`: a constant hazard. It is the Weibull whose `shape` is given as one."""

    @property
    def parameters(self) -> dict[str, Any]:
        return {"scale": self.scale}


@dataclass(frozen=True)
class Weibull3(LifeDistribution):
    """H(t) = ((t − γ)/η)^β beyond the age γ (Weibull, 1951).

    Attributes:
        shape: β.
        scale: η, counted from the location.
        location: γ, before which no unit fails.
    """

    shape: Any
    scale: Any
    location: Any

    @property
    def beyond(self) -> Weibull:
        """The life counted from the location."""
        return Weibull(self.shape, self.scale)

    def cumulative_hazard(self, age: Any) -> Any:
        return self.beyond.cumulative_hazard(np.maximum(age - self.location, 0))

    def log_hazard(self, age: Any) -> Any:
        started = age > self.location
        return np.where(started, self.beyond.log_hazard(np.where(started, age - self.location, 1)), -np.inf)

    def age_at(self, cumulative_hazard: Any) -> Any:
        return self.location + self.beyond.age_at(cumulative_hazard)

    def mean_use(self, age: Any) -> Any:
        return np.minimum(age, self.location) + self.beyond.mean_use(np.maximum(age - self.location, 0))


@dataclass(frozen=True)
class Lognormal(LifeDistribution):
    """F(t) = Φ((ln t − μ)/σ).

    Attributes:
        shape: σ, the standard deviation of log life.
        scale: exp(μ), the median life.
    """

    shape: Any
    scale: Any

    def score(self, age: Any) -> Any:
        """The standard normal score (ln t − μ)/σ."""
        with np.errstate(divide="ignore"):
            return (np.log(age) - np.log(self.scale)) / self.shape

    def cumulative_hazard(self, age: Any) -> Any:
        return -special.log_ndtr(-self.score(age))

    def log_hazard(self, age: Any) -> Any:
        return self.cumulative_hazard(age) - self.score(age) ** 2 / 2 - np.log(np.sqrt(2 * np.pi) * self.shape * age)

    def age_at(self, cumulative_hazard: Any) -> Any:
        return self.scale * np.exp(-self.shape * special.ndtri_exp(-cumulative_hazard))

    def mean_use(self, age: Any) -> Any:
        failed = self.scale * np.exp(self.shape**2 / 2 + special.log_ndtr(self.score(age) - self.shape))
        return failed + self.use_by_survivors(age)


@dataclass(frozen=True)
class Gamma(LifeDistribution):
    """The density is t^(k − 1)·exp(−t/θ) / (Γ(k)·θ^k).

    Attributes:
        shape: k.
        scale: θ. The mean life is kθ.
    """

    shape: Any
    scale: Any

    def cumulative_hazard(self, age: Any) -> Any:
        shape, scaled = np.broadcast_arrays(self.shape, age / self.scale)
        failed = special.gammainc(shape, scaled)
        with np.errstate(divide="ignore"):
            hazard = np.array(-np.log1p(-failed))
            tail = failed > UPPER_TAIL
            hazard[tail] = -np.log(special.gammaincc(shape[tail], scaled[tail]))
        return hazard[()]

    def log_hazard(self, age: Any) -> Any:
        scaled = age / self.scale
        log_density = self.shape * np.log(scaled) - scaled - special.gammaln(self.shape) - np.log(age)
        return log_density + self.cumulative_hazard(age)

    def age_at(self, cumulative_hazard: Any) -> Any:
        early = special.gammaincinv(self.shape, -np.expm1(-cumulative_hazard))
        late = special.gammainccinv(self.shape, np.exp(-cumulative_hazard))
        return self.scale * np.where(cumulative_hazard < 1, early, late)[()]

    def mean_use(self, age: Any) -> Any:
        failed = self.shape * self.scale * special.gammainc(self.shape + 1, age / self.scale)
        return failed + self.use_by_survivors(age)


@dataclass(frozen=True)
class Mixture(LifeDistribution):
    """Two Weibull populations: R(t) = p·R₁(t) + (1 − p)·R₂(t).

    Attributes:
        shape: Of the first population.
        scale: Of the first population.
        shape_2: Of the second.
        scale_2: Of the second.
        share: p, the share of the units that belong to the first.
    """

    shape: Any
    scale: Any
    shape_2: Any
    scale_2: Any
    share: Any

    @property
    def parts(self) -> tuple[tuple[Any, Weibull], ...]:
        """Each population's share and life."""
        return (self.share, Weibull(self.shape, self.scale)), (1 - self.share, Weibull(self.shape_2, self.scale_2))

    def cumulative_hazard(self, age: Any) -> Any:
        (share_1, life_1), (share_2, life_2) = self.parts
        hazard_1 = life_1.cumulative_hazard(age)
        hazard_2 = life_2.cumulative_hazard(age)
        least = np.minimum(hazard_1, hazard_2)
        weaker_share = np.where(hazard_1 < hazard_2, share_2, share_1)
        with np.errstate(invalid="ignore", divide="ignore"):
            # Written from the smaller hazard, so that neither tail loses its digits.
            total = least - np.log1p(weaker_share * np.expm1(-np.abs(hazard_1 - hazard_2)))
        return np.where(np.isinf(least), np.inf, total)[()]

    def log_hazard(self, age: Any) -> Any:
        one, other = (np.log(share) + life.log_hazard(age) - life.cumulative_hazard(age) for share, life in self.parts)
        return np.logaddexp(one, other) + self.cumulative_hazard(age)

    def age_at(self, cumulative_hazard: Any) -> Any:
        one, other = (life.age_at(cumulative_hazard) for _, life in self.parts)
        return _bisect_age(self, cumulative_hazard, np.minimum(one, other), np.maximum(one, other))

    def mean_use(self, age: Any) -> Any:
        return sum(share * life.mean_use(age) for share, life in self.parts)


@dataclass(frozen=True)
class Competing(LifeDistribution):
    """A unit fails by whichever of its independent modes comes first, so H(t) = Σ Hₘ(t) (Nelson, 1982).

    Attributes:
        modes: The life under each mode alone.
    """

    modes: tuple[LifeDistribution, ...]

    def cumulative_hazard(self, age: Any) -> Any:
        """The sum of the modes' cumulative hazards at this age."""
        return sum(mode.cumulative_hazard(age) for mode in self.modes)

    def log_hazard(self, age: Any) -> Any:
        return reduce(np.logaddexp, (mode.log_hazard(age) for mode in self.modes))

    def age_at(self, cumulative_hazard: Any) -> Any:
        low = self._first_to_reach(cumulative_hazard / len(self.modes))
        return _bisect_age(self, cumulative_hazard, low, self._first_to_reach(cumulative_hazard))

    def mean_use(self, age: Any) -> Any:
        # Gauss–Legendre quadrature in x, with t = end·x², which smooths the cusp that early failures make at zero.
        end = np.minimum(age, self._first_to_reach(LAST_HAZARD))
        x = NODES.reshape(-1, *[1] * np.ndim(end))
        return (end * np.tensordot(2 * NODES * NODE_WEIGHTS, self.reliability(end * x**2), axes=1))[()]

    def _first_to_reach(self, cumulative_hazard: Any) -> Any:
        """The least age at which one mode alone has this cumulative hazard."""
        with np.errstate(over="ignore"):
            return reduce(np.minimum, (mode.age_at(cumulative_hazard) for mode in self.modes))


def _bisect_age(life: LifeDistribution, cumulative_hazard: Any, low: Any, high: Any) -> Any:
    """The age at which the cumulative hazard is reached, by bisection in log age."""
    for _ in range(BISECTIONS):
        middle = np.sqrt(low) * np.sqrt(high)
        early = life.cumulative_hazard(middle) < cumulative_hazard
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return high[()]
