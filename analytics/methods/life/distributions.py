"""Life distributions. Parameters may be arrays, which broadcast against the ages."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special


class LifeDistribution(ABC):
    @abstractmethod
    def cumulative_hazard(self, age: Any) -> Any: ...

    @abstractmethod
    def log_hazard(self, age: Any) -> Any: ...

    @abstractmethod
    def age_at(self, cumulative_hazard: Any) -> Any: ...

    @abstractmethod
    def mean_use(self, age: Any) -> Any:
        """The expected life of a unit that is replaced at this age at the latest."""

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(vars(self))

    def hazard(self, age: Any) -> Any:
        return np.exp(self.log_hazard(age))

    def reliability(self, age: Any) -> Any:
        return np.exp(-self.cumulative_hazard(age))

    def unreliability(self, age: Any) -> Any:
        return -np.expm1(-self.cumulative_hazard(age))

    def conditional_reliability(self, age: Any, ahead: Any) -> Any:
        """The chance that a unit which works at `age` lasts `ahead` more."""
        return np.exp(self.cumulative_hazard(age) - self.cumulative_hazard(age + ahead))

    def quantile(self, share: Any) -> Any:
        return self.age_at(-np.log1p(-share))

    def use_by_survivors(self, age: Any) -> Any:
        return np.where(np.isinf(age), 0, age) * self.reliability(age)


@dataclass(frozen=True)
class Weibull(LifeDistribution):
    shape: Any
    scale: Any

    def cumulative_hazard(self, age: Any) -> Any:
        with np.errstate(over="ignore"):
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
        return np.where(hazard < 1e-16, age, use)[()]


@dataclass(frozen=True)
class Exponential(Weibull):
    @property
    def parameters(self) -> dict[str, Any]:
        return {"scale": self.scale}


@dataclass(frozen=True)
class Weibull3(LifeDistribution):
    """No unit fails before the age `location`."""

    shape: Any
    scale: Any
    location: Any

    @property
    def beyond(self) -> Weibull:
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
    """`shape` is the standard deviation of log life, and `scale` the median life."""

    shape: Any
    scale: Any

    def score(self, age: Any) -> Any:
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
    shape: Any
    scale: Any

    def cumulative_hazard(self, age: Any) -> Any:
        shape, scaled = np.broadcast_arrays(self.shape, age / self.scale)
        failed = special.gammainc(shape, scaled)
        with np.errstate(divide="ignore"):
            hazard, tail = np.array(-np.log1p(-failed)), failed > 0.99
            hazard[tail] = -np.log(special.gammaincc(shape[tail], scaled[tail]))
        return hazard[()]

    def log_hazard(self, age: Any) -> Any:
        scaled = age / self.scale
        density = self.shape * np.log(scaled) - scaled - special.gammaln(self.shape) - np.log(age)
        return density + self.cumulative_hazard(age)

    def age_at(self, cumulative_hazard: Any) -> Any:
        early = special.gammaincinv(self.shape, -np.expm1(-cumulative_hazard))
        late = special.gammainccinv(self.shape, np.exp(-cumulative_hazard))
        return self.scale * np.where(cumulative_hazard < 1, early, late)[()]

    def mean_use(self, age: Any) -> Any:
        failed = self.shape * self.scale * special.gammainc(self.shape + 1, age / self.scale)
        return failed + self.use_by_survivors(age)


@dataclass(frozen=True)
class Mixture(LifeDistribution):
    """A `share` of the units follow one Weibull life, and the rest another."""

    shape: Any
    scale: Any
    shape_2: Any
    scale_2: Any
    share: Any

    @property
    def parts(self) -> tuple[tuple[Any, Weibull], ...]:
        return (self.share, Weibull(self.shape, self.scale)), (1 - self.share, Weibull(self.shape_2, self.scale_2))

    def cumulative_hazard(self, age: Any) -> Any:
        (first, one), (second, other) = ((share, life.cumulative_hazard(age)) for share, life in self.parts)
        least = np.minimum(one, other)
        with np.errstate(invalid="ignore", divide="ignore"):
            # Written from the smaller hazard, so that neither tail loses its digits.
            total = least - np.log1p(np.where(one < other, second, first) * np.expm1(-np.abs(one - other)))
        return np.where(np.isinf(least), np.inf, total)[()]

    def log_hazard(self, age: Any) -> Any:
        one, other = (np.log(share) + life.log_hazard(age) - life.cumulative_hazard(age) for share, life in self.parts)
        return np.logaddexp(one, other) + self.cumulative_hazard(age)

    def age_at(self, cumulative_hazard: Any) -> Any:
        one, other = (life.age_at(cumulative_hazard) for _, life in self.parts)
        return age_between(self, cumulative_hazard, np.minimum(one, other), np.maximum(one, other))

    def mean_use(self, age: Any) -> Any:
        return sum(share * life.mean_use(age) for share, life in self.parts)


@dataclass(frozen=True)
class Competing:
    """A unit fails by whichever of its independent modes comes first."""

    modes: tuple[LifeDistribution, ...]

    def cumulative_hazard(self, age: Any) -> Any:
        return sum(mode.cumulative_hazard(age) for mode in self.modes)

    def quantile(self, share: Any) -> Any:
        hazard = -np.log1p(-share)
        low, high = (np.min([mode.age_at(hazard / n) for mode in self.modes], axis=0) for n in (len(self.modes), 1))
        return age_between(self, hazard, low, high)


def age_between(life: LifeDistribution | Competing, cumulative_hazard: Any, low: Any, high: Any) -> Any:
    for _ in range(48):
        middle = np.sqrt(low) * np.sqrt(high)
        early = life.cumulative_hazard(middle) < cumulative_hazard
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return high[()]
