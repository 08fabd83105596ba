"""The degradation model of Qian and Tang, a unit's posterior, and its forecasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.degradation.signal import Steps, dropouts, onset
from fleet.common.arrays import Floats

DRAWS = 4000
BAND = (0.05, 0.5, 0.95)


def lognormal(mean: float, variance: float) -> tuple[float, float]:
    """The mean and standard deviation of the logarithm."""
    square = np.log1p(variance / mean**2)
    return np.log(mean) - square / 2, np.sqrt(square)


@dataclass(frozen=True)
class SignalScale:
    """Turns readings into wear, which rises toward failure and on which the model is linear."""

    kind: str
    failure_level: float
    rising: bool = True
    # The exponential model's φ.
    offset: float = 0.0

    @property
    def sign(self) -> int:
        return 1 if self.rising else -1

    @property
    def side(self) -> int:
        """Of the offset, on which the readings lie."""
        return 1 if self.kind == "linear" or self.failure_level > self.offset else -1

    @property
    def turn(self) -> int:
        """Wear is this times the signal, or its logarithm."""
        return self.sign * self.side

    @property
    def failure(self) -> float:
        return float(self.wear(self.failure_level))

    def wear(self, values: Any) -> Any:
        """Not finite for a reading on the wrong side of the offset."""
        values = np.asarray(values, dtype=float)
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.turn * (values if self.kind == "linear" else np.log(self.side * (values - self.offset)))

    def reading(self, wear: Any) -> Any:
        plain = self.turn * np.asarray(wear, dtype=float)
        return plain if self.kind == "linear" else self.offset + self.side * np.exp(np.minimum(plain, 200))


@dataclass(frozen=True)
class WearState:
    """What is known of a unit at an age, in wear. Its level and its drift are jointly normal."""

    age: float
    level: float
    level_variance: float
    drift: float
    drift_variance: float
    # How far the level moves with the drift; `level_variance` is what remains.
    coupling: float = 0.0
    healthy: bool = False


@dataclass(frozen=True, kw_only=True)
class WearModel(SignalScale):
    """The priors are of the signal (linear) or of ln |signal − offset| (exponential). All fields are JSON values."""

    intercept_mean: float
    intercept_variance: float
    drift_mean: float
    drift_variance: float
    noise_variance: float
    error_variance: float = 0.0
    # The Weibull age at which wear begins, where units start with a healthy stretch.
    onset_shape: float | None = None
    onset_scale: float | None = None
    # The drift is lognormal, with the same mean and variance, so that every unit wears.
    skewed: bool = False

    def new(self) -> WearState:
        level, drift = self.turn * self.intercept_mean, self.turn * self.drift_mean
        return WearState(
            0.0, level, self.intercept_variance, drift, self.drift_variance, healthy=bool(self.onset_scale)
        )

    def posterior(self, ages: Floats, values: Floats) -> WearState:
        """With no reading error, this is the paper's equations 7 and 8, at any ages."""
        wear, prior = self.wear(values), self.new()
        keep = np.isfinite(wear)
        keep[keep] = ~dropouts(self.sign * values[keep])
        if not keep.any():
            return prior
        ages, wear, error = ages[keep], wear[keep], self.error_variance
        if self.onset_scale:
            first = onset(wear, self.failure, prior.level + 3 * prior.level_variance**0.5)
            if first == len(wear) - 1 and wear[-1] <= prior.level + max(
                4 * (prior.level_variance + error) ** 0.5, 0.1 * (self.failure - prior.level)
            ):
                return WearState(
                    ages[-1], float(np.median(wear[-5:])), 0.0, prior.drift, prior.drift_variance, healthy=True
                )
            ages, wear, weight, evidence = ages[first:], wear[first:], 0.0, 0.0
        else:
            spread = prior.level_variance + self.noise_variance * ages[0] + error or np.inf
            weight, evidence = ages[0] ** 2 / spread, ages[0] * (wear[0] - prior.level) / spread
        if len(ages) > 1:
            gap, change, scale = Steps.of([(ages, wear)]).whitened(self.noise_variance, error)
            weight, evidence = weight + float(gap @ gap), evidence + float(gap @ change)
        shrink = 1 / (1 + prior.drift_variance * weight)
        drift, variance = shrink * (prior.drift + prior.drift_variance * evidence), shrink * prior.drift_variance
        if len(ages) == 1:
            return WearState(ages[-1], wear[-1], error, drift, variance)
        gain = error / scale[-1]
        level = wear[-1] - gain * (change[-1] - drift * gap[-1])
        return WearState(ages[-1], level, max(error - gain**2, 0), drift, variance, gain * gap[-1])

    @property
    def never_wearing(self) -> float:
        """The share of new units whose drift does not lead to failure."""
        new = self.new()
        return 0.0 if self.skewed else float(special.ndtr(-new.drift / (new.drift_variance**0.5 or 1e-300)))

    def drifts(self, state: WearState, scores: Floats) -> Floats:
        """The unit's drift at each standard normal score."""
        spread, prior = state.drift_variance**0.5, self.new()
        if not self.skewed:
            return state.drift + spread * scores
        centre, width = lognormal(prior.drift, prior.drift_variance)
        steps = np.linspace(-6, 6, 300)
        grid = np.union1d(np.exp(centre + width * steps), state.drift + spread * steps)
        grid = grid[grid > 0]
        # The state is a posterior under the normal prior, so that prior is divided out and this one multiplied in.
        surprise = ((grid - state.drift) / spread) ** 2 - (grid - prior.drift) ** 2 / prior.drift_variance
        surprise += ((np.log(grid) - centre) / width) ** 2 + 2 * np.log(grid)
        density = np.exp((surprise.min() - surprise) / 2)
        below = np.r_[0, np.cumsum((density[1:] + density[:-1]) * np.diff(grid))]
        return np.interp(special.ndtr(scores) * below[-1], below, grid)

    def draw(self, state: WearState, count: int, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Possible levels, drifts, and usage until wear begins."""
        apart = self.drifts(state, random.standard_normal(count)) - state.drift
        level = state.level + state.coupling * apart + state.level_variance**0.5 * random.standard_normal(count)
        wait = np.zeros(count)
        if state.healthy and self.onset_shape and self.onset_scale:
            hazard = (state.age / self.onset_scale) ** self.onset_shape + random.standard_exponential(count)
            wait = np.maximum(self.onset_scale * hazard ** (1 / self.onset_shape) - state.age, 0)
        return level, state.drift + apart, wait

    def usage_to(self, state: WearState, reading: float, seed: int = 0) -> Floats:
        """Draws of the usage until the signal first reaches that value; infinite where it never does."""
        random = np.random.default_rng(seed)
        level, drift, wait = self.draw(state, DRAWS, random)
        way = self.wear(reading) - level
        ahead, noise = np.where(way > 0, way, 1.0), self.noise_variance
        passage = random.wald(ahead / np.maximum(np.abs(drift), 1e-6 * noise / ahead), ahead**2 / noise)
        # Against the drift it may still get there, and then takes as long as it would with the drift.
        arrives = np.log(random.random(DRAWS)) < 2 * drift * ahead / noise
        return np.where(way > 0, np.where(arrives, wait + passage, np.inf), 0.0)

    def usage_band(self, state: WearState, reading: float, seed: int = 0) -> Floats:
        """Its 5%, 50% and 95% points."""
        return np.quantile(self.usage_to(state, reading, seed), BAND, method="inverted_cdf")

    def fan(self, state: WearState, ahead: Floats, seed: int = 0) -> Floats:
        """The low end, median and high end of the 90% band of the reading, after each usage."""
        random = np.random.default_rng(seed)
        level, drift, wait = self.draw(state, DRAWS, random)
        worn = np.maximum(np.asarray(ahead)[:, None] - wait, 0)
        spread = np.sqrt(self.noise_variance * worn + self.error_variance)
        return np.sort(
            self.reading(np.quantile(level + drift * worn + spread * random.standard_normal(DRAWS), BAND, 1)), 0
        )
