"""The degradation model of Qian and Tang (2017), a unit's posterior, and its forecasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.degradation.seasons import PERIOD_SPREAD, READINGS_FOR_PHASE, swing_covariance
from analytics.methods.degradation.signal import Steps, dropouts, onset, thinned
from fleet.common.arrays import Floats

__all__ = ["SignalScale", "WearModel", "WearState"]

DRAWS = 4000
BAND = (0.05, 0.5, 0.95)
# The last readings, whose median is the level of a unit that is still healthy.
HEALTHY_READINGS = 5
# The swing's amplitude is an estimate, and one year is not like the next, so it varies by this share.
SWING_SPREAD = 0.05
# A phase with this standard deviation, in radians, is as good as uniform.
ANY_PHASE = 10.0
# The usages at which a swinging reading is looked at, to find when it first reaches a level.
PASSAGE_POINTS = 120


def lognormal_parameters(mean: float, variance: float) -> tuple[float, float]:
    """The mean and standard deviation of the logarithm of a lognormal value with this mean and variance."""
    square = np.log1p(variance / mean**2)
    return np.log(mean) - square / 2, np.sqrt(square)


@dataclass(frozen=True)
class SignalScale:
    """Turns readings into wear, which rises toward failure and on which the model is linear.

    Attributes:
        kind: "linear" or "exponential".
        failure_level: The reading at which a unit has failed.
        rising: Whether the signal rises toward that.
    """

    kind: str
    failure_level: float
    rising: bool = True
    # The exponential model's φ.
    offset: float = 0.0
    # The rate of wear grows as e^(bend × wear), as a crack's does. This is the transformation of Manly (1976) in the
    # linear model, and in the exponential that of Box and Cox (1964), under which Paris' law is a straight line.
    bend: float = 0.0
    # The rate of wear grows as (1 + age ÷ shift)^(power − 1), so it is steady by a clock that runs at that rate
    # (Whitmore and Schenkelberg, 1997).
    clock_power: float = 1.0
    clock_shift: float = 1.0

    @property
    def sign(self) -> int:
        """1 for a rising signal, and −1 for a falling one."""
        return 1 if self.rising else -1

    @property
    def side(self) -> int:
        """1 if the readings lie above the offset, and −1 if below."""
        return 1 if self.kind == "linear" or self.failure_level > self.offset else -1

    @property
    def turn(self) -> int:
        """Wear is this times the signal, or its logarithm."""
        return self.sign * self.side

    @property
    def failure(self) -> float:
        """The failure level, as wear."""
        return float(self._unbent(self.failure_level))

    def _unbent(self, values: Any) -> Any:
        values = np.asarray(values, dtype=float)
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.turn * (values if self.kind == "linear" else np.log(self.side * (values - self.offset)))

    def wear(self, values: Any) -> Any:
        """The wear at each reading. It is not finite for a reading on the wrong side of the offset."""
        wear = self._unbent(values)
        return self.failure - np.expm1(self.bend * (self.failure - wear)) / self.bend if self.bend else wear

    def log_slope(self, values: Floats) -> Floats:
        """The logarithm of how fast wear moves with the reading, at each reading."""
        plain = 0 if self.kind == "linear" else -np.log(np.abs(values - self.offset))
        return plain + self.bend * (self.failure - self._unbent(values))

    def clock(self, ages: Any) -> Any:
        """The time by which wear is steady, at each age."""
        if self.clock_power == 1:
            return ages
        return self.clock_shift * ((1 + ages / self.clock_shift) ** self.clock_power - 1) / self.clock_power

    def elapsed(self, age: float, usage: Any) -> Any:
        """The clock's time in each usage from this age."""
        return usage if self.clock_power == 1 else self.clock(age + usage) - self.clock(float(age))

    def usage_in(self, age: float, elapsed: Floats) -> Floats:
        """The usage from this age in which the clock runs for each time."""
        if self.clock_power == 1:
            return elapsed
        grown = 1 + self.clock_power * (self.clock(age) + elapsed) / self.clock_shift
        return self.clock_shift * (grown ** (1 / self.clock_power) - 1) - age

    def reading(self, wear: Any) -> Any:
        """The reading at each wear."""
        if self.bend:
            # Such wear runs away in a finite time, after which the reading is only given as very far gone.
            left = np.maximum(self.bend * (self.failure - np.asarray(wear, dtype=float)), 1e-9 - 1)
            wear = self.failure - np.log1p(left) / self.bend
        plain = self.turn * np.asarray(wear, dtype=float)
        return plain if self.kind == "linear" else self.offset + self.side * np.exp(np.minimum(plain, 200))


@dataclass(frozen=True)
class WearState:
    """What is known of a unit at an age, in wear. Its level and its drift are jointly normal.

    Attributes:
        age: At its last reading.
        level: Its mean wear then.
        drift: Its mean wear for each unit of usage.
        drift_variance: Of that drift.
        healthy: True if wear has not yet begun.
    """

    age: float
    level: float
    level_variance: float
    drift: float
    drift_variance: float
    # How far the level moves with the drift; `level_variance` is what remains.
    coupling: float = 0.0
    healthy: bool = False
    # Where its readings stand in their yearly swing, in radians, and the standard deviation of that.
    phase: float = 0.0
    phase_deviation: float = ANY_PHASE


@dataclass(frozen=True, kw_only=True)
class WearModel(SignalScale):
    """Wear is θ + βt + σW(t), for a Brownian motion W (Qian and Tang, 2017, eq. 4). All fields are JSON values.

    The priors are of the signal itself in the linear model, and of ln |signal − offset| in the exponential.

    Attributes:
        intercept_mean: Of θ over the fleet.
        intercept_variance: Of θ.
        drift_mean: Of β over the fleet.
        drift_variance: Of β.
        noise_variance: σ², for each unit of usage.
        error_variance: Of one reading about the true wear.
    """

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
    # How far the readings swing with the seasons, to either side of the wear, and the usage in a year.
    swing: float = 0.0
    swing_period: float = 1.0
    # Of the logarithm of a unit's future rate of wear, beyond what its readings leave open.
    pace_variance: float = 0.0

    def new(self) -> WearState:
        """The state of a new unit, which is the prior."""
        level = self.turn * self.intercept_mean
        drift = self.turn * self.drift_mean
        return WearState(
            0.0, level, self.intercept_variance, drift, self.drift_variance, healthy=bool(self.onset_scale)
        )

    def posterior(self, ages: Floats, values: Floats) -> WearState:
        """The state of a unit at its last reading, given the `values` read at rising `ages`.

        Readings that give the drift a precision w and a precision-weighted mean e turn its prior mean μ and variance
        v into (μ + ve) / (1 + vw) and v / (1 + vw). With no reading error this is Qian and Tang (2017, eq. 7–8), at
        any spacing.
        """
        wear = self.wear(values)
        prior = self.new()
        keep = np.isfinite(wear)
        keep[keep] = ~dropouts(self.sign * values[keep])
        if not keep.any():
            return prior
        if self.swing:
            return self._seasonal_posterior(*thinned(ages[keep], values[keep], READINGS_FOR_PHASE))
        age = ages[keep][-1]
        ages = self.clock(ages[keep])
        wear = wear[keep]
        error = self.error_variance
        if self.onset_scale:
            first = onset(wear, self.failure, prior.level + 3 * prior.level_variance**0.5)
            healthy_margin = max(4 * (prior.level_variance + error) ** 0.5, 0.1 * (self.failure - prior.level))
            if first == len(wear) - 1 and wear[-1] <= prior.level + healthy_margin:
                level = float(np.median(wear[-HEALTHY_READINGS:]))
                return WearState(age, level, 0.0, prior.drift, prior.drift_variance, healthy=True)
            ages = ages[first:]
            wear = wear[first:]
            precision = 0.0
            evidence = 0.0
        else:
            first_variance = prior.level_variance + self.noise_variance * ages[0] + error or np.inf
            precision = ages[0] ** 2 / first_variance
            evidence = ages[0] * (wear[0] - prior.level) / first_variance
        if len(ages) > 1:
            gap, change, scale = Steps.of([(ages, wear)]).whitened(self.noise_variance, error)
            precision = precision + float(gap @ gap)
            evidence = evidence + float(gap @ change)
        shrinkage = 1 / (1 + prior.drift_variance * precision)
        drift = shrinkage * (prior.drift + prior.drift_variance * evidence)
        variance = shrinkage * prior.drift_variance
        if len(ages) == 1:
            return WearState(age, wear[-1], error, drift, variance)
        gain = error / scale[-1]
        level = wear[-1] - gain * (change[-1] - drift * gap[-1])
        return WearState(age, level, max(error - gain**2, 0), drift, variance, gain * gap[-1])

    def _seasonal_posterior(self, ages: Floats, values: Floats) -> WearState:
        """The level, the drift, and the swing's sine and cosine are jointly normal with the readings."""
        prior = self.new()
        time = self.clock(ages)
        slope = self.sign * np.exp(self.log_slope(values))
        of_wear = prior.level_variance + prior.drift_variance * np.outer(time, time)
        of_wear += self.noise_variance * np.minimum.outer(time, time)
        of_swing = swing_covariance(ages[:, None] - ages, self.swing, self.swing_period)
        of_cosine = swing_covariance(ages[-1] - ages, self.swing, self.swing_period, np.pi / 2)
        covariance = of_wear + np.outer(slope, slope) * of_swing + self.error_variance * np.eye(len(ages))
        cross = np.array([of_wear[-1], prior.drift_variance * time, slope * of_swing[-1], slope * of_cosine])
        gain = np.linalg.lstsq(covariance, cross.T)[0].T
        level, drift, sine, cosine = gain @ (self.wear(values) - prior.level - prior.drift * time)
        explained = gain @ cross.T
        variance = max(prior.drift_variance - explained[1, 1], 1e-12 * prior.drift_variance)
        coupling = (cross[1, -1] - explained[0, 1]) / (variance or np.inf)
        unexplained = max(self.swing**2 - explained[2, 2] - explained[3, 3], 0)
        return WearState(
            ages[-1],
            prior.level + prior.drift * time[-1] + level,
            max(of_wear[-1, -1] - explained[0, 0] - coupling**2 * variance, 0),
            prior.drift + drift,
            variance,
            coupling,
            phase=np.arctan2(sine, cosine),
            phase_deviation=min((unexplained / 2 / (sine**2 + cosine**2 + 1e-300)) ** 0.5, ANY_PHASE),
        )

    def swings(self, state: WearState, ahead: Floats, count: int, random: np.random.Generator) -> Floats:
        """`count` draws by usages: what the season adds to the reading after each usage."""
        size, pace, phase = random.standard_normal((3, count, 1))
        angle = 2 * np.pi * (1 + PERIOD_SPREAD * pace) * ahead / self.swing_period
        return self.swing * (1 + SWING_SPREAD * size) * np.sin(angle + state.phase + state.phase_deviation * phase)

    @property
    def never_wearing(self) -> float:
        """The share of new units whose drift does not lead to failure."""
        new = self.new()
        return 0.0 if self.skewed else float(special.ndtr(-new.drift / (new.drift_variance**0.5 or 1e-300)))

    def drifts(self, state: WearState, scores: Floats) -> Floats:
        """The unit's drift at each standard normal score."""
        deviation = state.drift_variance**0.5
        prior = self.new()
        if not self.skewed:
            return state.drift + deviation * scores
        log_mean, log_deviation = lognormal_parameters(prior.drift, prior.drift_variance)
        steps = np.linspace(-6, 6, 300)
        grid = np.union1d(np.exp(log_mean + log_deviation * steps), state.drift + deviation * steps)
        grid = grid[grid > 0]
        # The state is a posterior under the normal prior, so that prior is divided out and this one multiplied in.
        deviance = ((grid - state.drift) / deviation) ** 2 - (grid - prior.drift) ** 2 / prior.drift_variance
        deviance += ((np.log(grid) - log_mean) / log_deviation) ** 2 + 2 * np.log(grid)
        density = np.exp((deviance.min() - deviance) / 2)
        cumulative = np.r_[0, np.cumsum((density[1:] + density[:-1]) * np.diff(grid))]
        return np.interp(special.ndtr(scores) * cumulative[-1], cumulative, grid)

    def draw(self, state: WearState, count: int, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """`count` possible levels, drifts, and usages until wear begins."""
        drift_offset = self.drifts(state, random.standard_normal(count)) - state.drift
        level = state.level + state.coupling * drift_offset + state.level_variance**0.5 * random.standard_normal(count)
        wait = np.zeros(count)
        if state.healthy and self.onset_shape and self.onset_scale:
            hazard = (state.age / self.onset_scale) ** self.onset_shape + random.standard_exponential(count)
            wait = np.maximum(self.onset_scale * hazard ** (1 / self.onset_shape) - state.age, 0)
        # A new unit's prior already spans whole lives.
        pace = random.lognormal(0, self.pace_variance**0.5, count) if self.pace_variance and state.age else 1
        return level, (state.drift + drift_offset) * pace, wait

    def usage_to(self, state: WearState, reading: float, seed: int = 0) -> Floats:
        """Draws of the usage until the signal first reaches that `reading`; infinite where it never does.

        Given the level and the drift, the first passage of a Brownian motion has the inverse Gaussian distribution.
        """
        if self.swing and reading != self.failure_level:
            return self._usage_to_swinging(state, reading, seed)
        random = np.random.default_rng(seed)
        level, drift, wait = self.draw(state, DRAWS, random)
        distance = self.wear(reading) - level
        positive_distance = np.where(distance > 0, distance, 1.0)
        noise = self.noise_variance
        passage = random.wald(
            positive_distance / np.maximum(np.abs(drift), 1e-6 * noise / positive_distance),
            positive_distance**2 / noise,
        )
        # Against the drift it may still get there, and then takes as long as it would with the drift.
        arrives = np.log(random.random(DRAWS)) < 2 * drift * positive_distance / noise
        usage = np.where(arrives, wait + self.usage_in(state.age, passage), np.inf)
        return np.where(distance > 0, usage, 0.0)

    def _usage_to_swinging(self, state: WearState, reading: float, seed: int) -> Floats:
        """A unit fails by its wear, but any other level is reached by what is read, which the season moves."""
        to_failure = self.usage_to(state, self.failure_level, seed)
        reach = np.quantile(np.r_[0, to_failure[np.isfinite(to_failure)]], 0.99) + self.swing_period / 2
        ahead = reach * np.linspace(0, 1, PASSAGE_POINTS) ** 2
        reached = self.sign * (self._readings(state, ahead, seed) - reading) >= 0
        return np.where(reached.any(0), ahead[reached.argmax(0)], np.inf)

    def usage_band(self, state: WearState, reading: float, seed: int = 0) -> Floats:
        """The 5%, 50% and 95% points of `usage_to`."""
        return np.quantile(self.usage_to(state, reading, seed), BAND, method="inverted_cdf")

    def fan(self, state: WearState, ahead: Floats, seed: int = 0) -> Floats:
        """The low end, median and high end of the 90% band of the reading, after each usage."""
        return np.quantile(self._readings(state, np.asarray(ahead), seed), BAND, 1)

    def _readings(self, state: WearState, ahead: Floats, seed: int) -> Floats:
        """Usages by draws: the reading after each usage."""
        random = np.random.default_rng(seed)
        level, drift, wait = self.draw(state, DRAWS, random)
        worn = self.elapsed(state.age, np.maximum(ahead[:, None] - wait, 0))
        spread = np.sqrt(self.noise_variance * worn + self.error_variance)
        readings = self.reading(level + drift * worn + spread * random.standard_normal(DRAWS))
        return readings + self.swings(state, ahead, DRAWS, random).T if self.swing else readings
