"""Changes in one channel that wear does not explain: a step, as when a sensor is replaced, or a stuck reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from fleet.common.arrays import Floats, Rows

# A step needs this many readings in all, and this many on each side of it.
FEWEST_READINGS = 10
FEWEST_BESIDE = 2
# The t statistic at which it is believed: at least this, and this many times what most training units reach.
LEAST_T = 5.0
T_MARGIN = 1.3
# A smaller share of a channel's whole wear hardly moves a prediction.
LEAST_SHARE = 0.12
MOST_STEPS = 3
SMOOTHING = 7
# A channel is stuck once it has repeated one reading this often, and twice as often as most training units ever did.
FEWEST_REPEATS = 6


class SensorStep(NamedTuple):
    # The first reading after it.
    row: int
    channel: int
    size: float
    t: float


def _largest_step(ages: Floats, values: Floats, wear: Floats) -> SensorStep | None:
    """Each channel is regressed on age, on the wear that the others show, and on a step at each reading in turn.

    That is the likelihood-ratio search for one change in a regression (Quandt, 1960). `wear` is each channel's change
    over a whole life.
    """
    count, channels = values.shape
    if count < FEWEST_READINGS:
        return None
    age = (ages - ages.mean()) / max(float(np.ptp(ages)), 1e-12)
    others = uniform_filter1d((values @ wear)[:, None] - values * wear, SMOOTHING, axis=0, mode="nearest").T
    shared = np.broadcast_to(np.c_[np.ones(count), age, age**2], (channels, count, 3))
    last = others[:, :, None] if channels > 1 else (age**3)[None, :, None]
    basis = np.linalg.qr(np.concatenate([shared, last], axis=2))[0]
    residuals = values.T - (basis @ (values.T[:, None, :] @ basis).transpose(0, 2, 1))[:, :, 0]
    # A step is one from its row on, so its products are sums from the end.
    overlap = np.cumsum(residuals[:, ::-1], axis=1)[:, ::-1]
    spread = np.arange(count, 0, -1) - np.sum(np.cumsum(basis[:, ::-1], axis=1)[:, ::-1] ** 2, axis=2)
    sizes = overlap / np.maximum(spread, 1e-9)
    noise = (np.sum(residuals**2, axis=1)[:, None] - sizes * overlap) / (count - 5)
    t = np.abs(sizes) * np.sqrt(np.maximum(spread, 0) / np.maximum(noise, 1e-12))
    t[np.abs(sizes) < LEAST_SHARE * np.abs(wear)[:, None]] = 0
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
    return np.maximum(2 * np.quantile(longest, 0.9, axis=0), FEWEST_REPEATS)


def without_stuck(readings: Floats, most_repeats: Floats) -> Floats:
    """With gaps for the readings of a stuck sensor, from when that can be told."""
    stuck = _repeats(readings) > most_repeats
    return np.where(stuck, np.nan, readings) if stuck.any() else readings


@dataclass(frozen=True)
class StepFinder:
    # Each channel's mean change over a life that ends in failure.
    wear: Floats
    least_t: float

    @classmethod
    def learn(cls, ages: Sequence[Floats], series: Sequence[Floats], failed: Sequence[bool]) -> Self:
        worn = [values for values, ended in zip(series, failed, strict=True) if ended]
        wear = np.mean([values[-3:].mean(axis=0) - values[:3].mean(axis=0) for values in worn], axis=0)
        steps = (_largest_step(own, values, wear) for own, values in zip(ages, series, strict=True))
        usual = [step.t for step in steps if step] or [0.0]
        # Some training units may have had a sensor replaced too, so the very highest are passed over.
        return cls(wear, max(LEAST_T, T_MARGIN * min(np.quantile(usual, 0.9), 2 * max(np.median(usual), LEAST_T))))

    def corrected(self, ages: Floats, values: Floats) -> tuple[Floats, list[SensorStep]]:
        """The values without their steps towards health, and all steps found.

        A unit does not heal, so such a step is the sensor's. One towards failure may be real damage, and stays.
        """
        steps: list[SensorStep] = []
        while len(steps) < MOST_STEPS and (step := _largest_step(ages, values, self.wear)) and step.t > self.least_t:
            steps.append(step)
            if self.is_towards_failure(step):
                break
            values = values.copy()
            values[step.row :, step.channel] -= step.size
        return values, steps

    def is_towards_failure(self, step: SensorStep) -> bool:
        return bool(step.size * self.wear[step.channel] > 0)
