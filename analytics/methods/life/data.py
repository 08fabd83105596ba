from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleet.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class LifeData:
    """A failure whose `lower` is not NaN lies in (lower, time]."""

    time: Floats
    failed: NDArray[np.bool_]
    count: Floats
    entry: Floats
    lower: Floats

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        failed: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        lower: ArrayLike | None = None,
    ) -> "LifeData":
        time, failed = np.asarray(time, dtype=float), np.asarray(failed, dtype=bool)
        count, entry, lower = (
            np.full(len(time), default) if given is None else np.asarray(given, dtype=float)
            for given, default in ((count, 1.0), (entry, 0.0), (lower, np.nan))
        )
        wrong = (
            ~np.isfinite(time) | (time < entry) | (entry < 0) | (count < 0) | (failed & (time == 0)) | (lower > time)
        )
        if wrong.any():
            raise InputError(f"Row {wrong.argmax() + 1} is not a possible life.")
        keep = (time > entry) & (count > 0)
        lower = np.where(failed & (lower < time), np.maximum(lower, entry), np.nan)
        return cls(time[keep], failed[keep], count[keep], entry[keep], lower[keep])

    @property
    def failures(self) -> float:
        return float(self.count[self.failed].sum())
