"""Operating regimes: separate levels in one channel that move other channels too, whatever the unit's age."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fleet.common.arrays import Floats, Rows

MOST_REGIMES = 16
SAMPLE = 6000
FEWEST_IN_A_REGIME = 15
# Between the 10% and 90% points of a normal distribution, in standard deviations.
DECILE_RANGE = 2.563
QUANTILES = np.array([0.1, 0.5, 0.9])
# In standard deviations: beyond the first a reading is wild, and at the second it is clipped in a split.
WILD = 8
CLIPPED = 6
# A gap between regimes is at least this share of its channel's range.
LEAST_GAP = 0.08
# The least squared distance between two regimes, in their own variances.
LEAST_SEPARATION = 8


def _centre_and_scale(values: Floats) -> tuple[float, float]:
    """A mean and standard deviation that wild readings do not move. The scale is NaN for a constant channel."""
    values = np.sort(values[~np.isnan(values)])
    if len(values) < 3:
        return np.nan, np.nan
    low, middle, high = np.interp(QUANTILES * (len(values) - 1), np.arange(len(values)), values)
    scale = (high - low) / DECILE_RANGE
    # Quantiles of a coarsely rounded channel jump, so they only say which values to trust.
    usual = values[np.abs(values - middle) <= WILD * scale] if scale else values
    if usual[-1] - usual[0] <= 1e-12 * abs(middle):
        return middle, np.nan
    # A flicker of the last digit is no great departure, however rare.
    gaps = usual[1:] - usual[:-1]
    return usual.mean(), max(usual.std(), gaps[gaps > 0].min() / 2)


def _best_split(readings: Floats, stage: Floats, fewest: int) -> tuple[Rows, Rows] | None:
    """The rows below and above the gap that explains most of some other channel."""
    centre, scale = np.array([_centre_and_scale(column) for column in readings.T]).T
    standard = np.clip((readings - centre) / scale, -CLIPPED, CLIPPED)
    seen = ~np.isnan(standard)
    filled = np.nan_to_num(standard)
    # Counts, sums and sums of squares side by side, so that one product gives all three for any set of rows.
    moments = np.hstack([seen, filled, filled**2])
    best = None
    most_explained = 0.0
    for channel, column in enumerate(readings.T):
        inner = np.sort(column[seen[:, channel]])[fewest - 1 : 1 - fewest]
        if len(inner) < 2:
            continue
        for gap in np.flatnonzero(np.diff(inner) > LEAST_GAP * np.ptp(inner)):
            below = column <= inner[gap]
            above = column > inner[gap]
            if abs(stage[above].mean() - stage[below].mean()) > 0.1 + 0.6 / np.sqrt(min(above.sum(), below.sum())):
                continue  # a step that comes with age is wear
            counts, sums, squares = np.hsplit(np.array([below, above], dtype=float) @ moments, 3)
            counts = np.maximum(counts, 1)
            mean_below, mean_above = sums / counts
            total_squares = squares.sum(axis=0) + 1e-9
            between_squares = counts[0] * mean_below**2 + counts[1] * mean_above**2
            # Cutting one bell in two parts its halves by 2.7 of their own deviations. Regimes lie further apart.
            parted = (mean_above - mean_below) ** 2 > LEAST_SEPARATION * (total_squares - between_squares) / sum(counts)
            parted[channel] = False
            if parted.any() and (explained := np.sum(between_squares / total_squares)) > most_explained:
                best = (below, above)
                most_explained = explained
    return best


@dataclass(frozen=True)
class Regimes:
    """The centre and scale of every channel in every regime, as regimes by channels."""

    centres: Floats
    scales: Floats

    @classmethod
    def find(cls, readings: Floats, stage: Floats) -> Self:
        """Split the readings at every gap. `stage` is the share of its unit's record that had passed at each."""
        sample = np.random.default_rng(0).permutation(len(readings))[:SAMPLE]
        fewest = max(FEWEST_IN_A_REGIME, len(sample) // 100)
        waiting = [sample]
        groups = list[Rows]()
        while waiting:
            rows = waiting.pop(0)
            room = len(groups) + len(waiting) + 1 < MOST_REGIMES
            if room and (sides := _best_split(readings[rows], stage[rows], fewest)):
                waiting += [rows[side] for side in sides]
            else:
                groups.append(rows)
        regime = cls.describing(readings, groups).of(readings)
        return cls.describing(readings, [np.flatnonzero(regime == one) for one in np.unique(regime)])

    @classmethod
    def describing(cls, readings: Floats, groups: list[Rows]) -> Self:
        """The regimes that these groups of rows make."""
        figures = np.array([[_centre_and_scale(column) for column in readings[rows].T] for rows in groups])
        return cls(figures[..., 0], figures[..., 1])

    def of(self, readings: Floats) -> Rows:
        """The nearest regime, by whichever channels were read. No single wild value can decide it."""
        if len(self.centres) == 1:
            return np.zeros(len(readings), dtype=int)
        apart = np.fmax.reduce(self.centres) - np.fmin.reduce(self.centres)
        scale = np.fmax(np.fmax.reduce(self.scales), np.fmax(apart / 1000, 1e-300))
        distances = []
        for centre in self.centres:
            # A gap counts as no distance. Single precision is ample, and its logarithm is several times quicker.
            away = np.minimum(np.abs(readings - centre) / scale, 1e6).astype(np.float32)
            distances.append(np.log(np.fmax(1 + away**2, 1)).sum(axis=1))
        return np.argmin(distances, axis=0)

    def standardise(self, readings: Floats) -> Floats:
        """Each reading in standard deviations from the centre of its own regime."""
        regime = self.of(readings)
        return (readings - self.centres[regime]) / self.scales[regime]
