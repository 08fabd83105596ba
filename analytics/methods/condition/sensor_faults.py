"""Changes in one channel that wear does not explain: a step, as when a sensor is replaced, or a stuck reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from analytics.methods.condition.lives import LoggedChange
from fleet.common.arrays import Floats, Rows

# A step needs this many readings in all, and this many on each side of it.
FEWEST_READINGS = 10
FEWEST_BESIDE = 2
# The t statistic at which it is believed, by `in_proportion`: at least this,
# and this many times what most training units reach.
LEAST_T = {True: 4.0, False: 5.0}
T_MARGIN = 1.2
# A smaller share of a channel's whole wear hardly moves a prediction.
LEAST_SHARE = 0.12
# Nor does a smaller share of all the channels' wear together.
LEAST_SHARE_OF_ALL = 0.005
# Past this share of their wear, channels run away from each other, and a jump towards failure is no surprise.
WORN = 0.35
MOST_STEPS = 3
SMOOTHING = 7
# A channel is stuck once it has repeated one reading this often, and twice as often as most training units ever did.
FEWEST_REPEATS = 6
# Fewer will do for one so fine that it never repeated in training.
FEWEST_IF_FINE = 1
# A logged step is measured on this many readings each side, and may lie this many from where it was logged.
READINGS_BESIDE = 15
ROWS_ASTRAY = 2


class SensorStep(NamedTuple):
    # The first reading after it.
    row: int
    channel: int
    size: float
    t: float
    # A person said that the sensor was changed, so the step is not damage, whichever way it goes.
    logged: bool = False


def logged_step(ages: Floats, values: Floats, change: LoggedChange) -> SensorStep | None:
    """The step in one channel's `values` at a known change: a regression discontinuity, with one slope on both sides.

    None if no reading lies on one side of it. The size is shrunk by the factor 1 − 1/t² (Thompson, 1968), since many
    a change moves nothing.
    """
    rows = np.flatnonzero(~np.isnan(values))
    logged_at = int(np.searchsorted(ages[rows], change.age, side="right"))
    if not 0 < logged_at < len(rows):
        return None
    rows = rows[max(logged_at - READINGS_BESIDE, 0) : logged_at + READINGS_BESIDE]
    logged_at = min(logged_at, READINGS_BESIDE)
    y = values[rows]
    age = (ages[rows] - change.age) / np.ptp(ages[rows])
    # With hardly any readings there is no room for a slope, nor a measure of noise.
    line = np.c_[np.ones(len(y)), age][:, : 1 + (len(y) > 2)]
    steps = {}
    for first in range(max(logged_at - ROWS_ASTRAY, 1), min(logged_at + ROWS_ASTRAY + 1, len(y))):
        design = np.c_[line, np.arange(len(y)) >= first]
        inverse = np.linalg.pinv(design.T @ design)
        fitted = inverse @ design.T @ y
        noise = np.sum((y - design @ fitted) ** 2) / max(len(y) - design.shape[1], 1)
        t = float(abs(fitted[-1]) / np.sqrt(max(noise * inverse[-1, -1], 1e-24)))
        steps[first] = SensorStep(int(rows[first]), change.channel, float(fitted[-1]) * (1 - max(t, 1) ** -2), t, True)
    clearest = max(steps.values(), key=lambda step: step.t)
    return clearest if clearest.t > steps[logged_at].t + 1 else steps[logged_at]


def _sums_from(rows: Floats) -> Floats:
    """Each row's product with a step at each reading. A step is one from there on, so these are sums from the end."""
    return np.cumsum(rows[:, ::-1], axis=1)[:, ::-1]


def _largest_step(ages: Floats, values: Floats, wear: Floats, *, in_proportion: bool) -> SensorStep | None:
    """The likelihood-ratio search for one step in a regression (Quandt, 1960), over every channel and reading.

    `wear` is each channel's change over a whole life. `in_proportion` takes the channels to move in those proportions,
    which finds far smaller steps where it holds. Otherwise each is regressed on age and on the wear of the others.
    """
    count, channels = values.shape
    if count < FEWEST_READINGS or (in_proportion and channels == 1):
        return None
    others = ((values @ wear)[:, None] - values * wear).T
    if in_proportion:
        series = values.T - others * (wear / np.maximum(wear @ wear - wear**2, 1e-12))[:, None]
        shared = np.full((count, 1), count**-0.5)
    else:
        series = values.T
        age = (ages - ages.mean()) / max(float(np.ptp(ages)), 1e-12)
        shared = np.linalg.qr(np.vander(age, 3))[0]
    residuals = series - series @ shared @ shared.T
    spread = np.arange(count, 0, -1) - np.sum(_sums_from(shared.T) ** 2, axis=0)
    if not in_proportion:
        # Each channel has one regressor of its own, which is made orthonormal to those that all share.
        own = uniform_filter1d(others, SMOOTHING, mode="nearest") if channels > 1 else age[None] ** 3
        own = own - own @ shared @ shared.T
        own /= np.maximum(np.linalg.norm(own, axis=1, keepdims=True), 1e-9)
        residuals -= own * np.sum(own * residuals, axis=1, keepdims=True)
        spread = spread - _sums_from(own) ** 2
    regressors = 1 if in_proportion else 4
    overlap = _sums_from(residuals)
    sizes = overlap / np.maximum(spread, 1e-9)
    noise = (np.sum(residuals**2, axis=1)[:, None] - sizes * overlap) / (count - regressors - 1)
    t = np.abs(sizes) * np.sqrt(np.maximum(spread, 0) / np.maximum(noise, 1e-12))
    t[np.abs(sizes) < LEAST_SHARE * np.abs(wear)[:, None]] = 0
    t[np.abs(sizes * wear[:, None]) < LEAST_SHARE_OF_ALL * (wear @ wear)] = 0
    t[:, :FEWEST_BESIDE] = t[:, count - FEWEST_BESIDE + 1 :] = 0
    channel, row = np.unravel_index(t.argmax(), t.shape)
    return SensorStep(int(row), int(channel), float(sizes[channel, row]), float(t[channel, row]))


def _repeats(readings: Floats) -> Rows:
    """For each reading and channel, how many in a row before it were the same."""
    rows = np.arange(len(readings))[:, None]
    changed = np.diff(readings, axis=0, prepend=np.nan) != 0
    return rows - np.maximum.accumulate(np.where(changed, rows, 0), axis=0)


def usual_repeats(readings: Sequence[Floats]) -> Floats:
    """For each channel, the most repeats that do not make it stuck. Coarse channels repeat often."""
    longest = [_repeats(own).max(axis=0) for own in readings]
    usual = np.quantile(longest, 0.9, axis=0)
    return np.where(np.max(longest, axis=0) == 0, FEWEST_IF_FINE, np.maximum(2 * usual, FEWEST_REPEATS))


def stuck_readings(readings: Floats, most_repeats: Floats) -> Rows:
    """Which readings only repeat that of a stuck sensor."""
    before = _repeats(readings)
    if (before <= most_repeats).all():
        return np.zeros(readings.shape, dtype=bool)
    return (before > 0) & (before + _repeats(readings[::-1])[::-1] > most_repeats)


@dataclass(frozen=True)
class StepFinder:
    # Each channel's mean change over a life that ends in failure.
    wear: Floats
    least_t: dict[bool, float]

    @classmethod
    def learn(cls, ages: Sequence[Floats], series: Sequence[Floats], failed: Sequence[bool]) -> Self:
        worn = [values for values, ended in zip(series, failed, strict=True) if ended]
        wear = np.mean([values[-3:].mean(axis=0) - values[:3].mean(axis=0) for values in worn], axis=0)
        least_t = {}
        for in_proportion, least in LEAST_T.items():
            lives = zip(ages, series, strict=True)
            steps = (_largest_step(own, values, wear, in_proportion=in_proportion) for own, values in lives)
            usual = [step.t for step in steps if step] or [np.inf]
            # Some training units may have had a sensor replaced too, so the very highest are passed over.
            reached = min(np.quantile(usual, 0.9, method="higher"), 2 * max(np.median(usual), least))
            least_t[in_proportion] = max(least, T_MARGIN * float(reached))
        return cls(wear, least_t)

    def _next_step(self, ages: Floats, values: Floats) -> SensorStep | None:
        for in_proportion, least in self.least_t.items():
            step = _largest_step(ages, values, self.wear, in_proportion=in_proportion)
            if step and step.t > least:
                return step
        return None

    def corrected(self, ages: Floats, values: Floats) -> tuple[Floats, list[SensorStep]]:
        """The values without their steps towards health, and all steps found.

        A unit does not heal, so such a step is the sensor's. One towards failure may be real damage, and stays.
        Late in a life that is only wear, and is not reported.
        """
        steps: list[SensorStep] = []
        while len(steps) < MOST_STEPS and (step := self._next_step(ages, values)):
            if self.is_towards_failure(step):
                if self._wear_of_others(values, step) < WORN:
                    steps.append(step)
                break
            steps.append(step)
            values = values.copy()
            values[step.row :, step.channel] -= step.size
        return values, steps

    def is_towards_failure(self, step: SensorStep) -> bool:
        """Whether the step may be real damage."""
        return bool(not step.logged and step.size * self.wear[step.channel] > 0)

    def _wear_of_others(self, values: Floats, step: SensorStep) -> float:
        """The share of a life's wear that the other channels show at the step."""
        wear = np.where(np.arange(len(self.wear)) == step.channel, 0, self.wear)
        change = values[step.row : step.row + 3].mean(axis=0) - values[:3].mean(axis=0)
        return float(change @ wear / max(wear @ wear, 1e-12))
