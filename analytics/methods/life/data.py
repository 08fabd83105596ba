"""Lives as arrays, checked once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleet.common.arrays import Floats
from fleet.common.errors import InputError

# Fewer units than this at an age say little about it.
WITNESSES = 5


class NoEstimate(InputError):
    """The data are sound, but the likelihood has no finite maximum."""


def refuse(wrong: Any, fault: str) -> None:
    if wrong.any():
        raise InputError(f"Row {wrong.argmax() + 1}: {fault}")


def column(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers.") from None
    if array.ndim != 1 or length not in (None, len(array)):
        raise InputError(f"{name} must have one value for each row.")
    return array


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
        """Rows that say nothing, such as a suspension at age zero, are dropped."""
        time, failed = column("time", time), np.asarray(failed)
        rows = len(time)
        if failed.dtype != bool or failed.shape != time.shape:
            flags = column("failed", failed, rows)
            refuse((flags != 0) & (flags != 1), "failed must be 1 or 0.")
            failed = flags == 1
        keep = np.ones(rows, dtype=bool)
        if rows and not (time.min() > 0 and time.max() < np.inf):
            refuse(~np.isfinite(time) | (time < 0), "the time must be a number, and not negative.")
            refuse(failed & (time == 0), "a failure at age zero cannot be fitted.")
            keep = time > 0
        if count is not None:
            count = column("count", count, rows)
            refuse(~np.isfinite(count) | (count < 0), "the count must be a number, and not negative.")
            keep &= count > 0
        if entry is not None:
            entry = column("entry", entry, rows)
            entry = np.where(np.isnan(entry), 0, entry)
            refuse((entry < 0) | (entry > time) | (failed & (entry == time)), "the entry age must be below the time.")
            keep &= time > entry
        else:
            entry = np.zeros(rows)
        if lower is not None:
            lower = column("lower", lower, rows)
            refuse(failed & ((lower < 0) | (lower > time)), "the lower age must lie between zero and the time.")
            # A unit that was seen working at its entry age failed after that.
            lower = np.where(failed & (lower < time), np.maximum(lower, entry), np.nan)
        else:
            lower = np.full(rows, np.nan)
        data = cls(time, failed, np.ones(rows) if count is None else count, entry, lower)
        return data if keep.all() else data.rows(keep)

    def rows(self, which: Any) -> "LifeData":
        return LifeData(self.time[which], self.failed[which], self.count[which], self.entry[which], self.lower[which])

    @cached_property
    def failure_rows(self) -> NDArray[np.intp]:
        return self.failed.nonzero()[0]

    @cached_property
    def failures(self) -> float:
        return float(self.count[self.failure_rows].sum())

    @property
    def units(self) -> float:
        return float(self.count.sum())

    @cached_property
    def within(self) -> NDArray[np.bool_]:
        """The failures that are known only to lie in an interval."""
        return ~np.isnan(self.lower)

    @cached_property
    def has_intervals(self) -> bool:
        return bool(self.within.any())

    @cached_property
    def survived(self) -> Floats:
        """The greatest age at which each unit is known to have worked."""
        return np.where(self.within, self.lower, self.time) if self.has_intervals else self.time

    @cached_property
    def first_failure(self) -> float:
        return float(self.time[self.failure_rows].min())

    @cached_property
    def covered_age(self) -> float:
        """The age that several units have reached. One old unit does not vouch for its age."""
        order = np.argsort(-self.time)
        enough = np.searchsorted(np.cumsum(self.count[order]), min(WITNESSES, self.units / 4))
        return float(self.time[order[enough]])

    def aged(self, ages: Floats) -> "LifeData":
        """The same running, begun at these ages. Searches do this often, so what cannot change is carried over."""
        lower = self.lower + ages if self.has_intervals else self.lower
        older = LifeData(self.time + ages, self.failed, self.count, self.entry + ages, lower)
        vars(older).update(failure_rows=self.failure_rows, failures=self.failures, has_intervals=self.has_intervals)
        return older

    def shifted(self, age: float) -> "LifeData":
        """The lives beyond an age by which none has failed, counted from it."""
        later = self.rows(self.time > age)
        entry, lower = np.maximum(later.entry - age, 0), np.maximum(later.lower - age, 0)
        return LifeData(later.time - age, later.failed, later.count, entry, lower)
