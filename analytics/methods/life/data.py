"""Lives as arrays, checked once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleet.common.arrays import Floats
from fleet.common.batching import Sharing
from fleet.common.errors import InputError

__all__ = ["LifeData", "NoEstimate"]

# Fewer units than this at an age say little about it.
WITNESSES = 5


class NoEstimate(InputError):
    """The data are sound, but the likelihood has no finite maximum."""


def refuse_rows(wrong: Any, fault: str) -> None:
    """Raise InputError, naming the first row that is `wrong`, if any is."""
    if wrong.any():
        raise InputError(f"Row {wrong.argmax() + 1}: {fault}")


def float_column(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    """The values as one column of floats. Raises InputError unless they are `length` numbers."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers.") from None
    if array.ndim != 1 or length not in (None, len(array)):
        raise InputError(f"{name} must have one value for each row.")
    return array


@dataclass(frozen=True)
class LifeData(Sharing):
    """Censored and truncated lives, one to a row. Build it with `of`, which checks them.

    Attributes:
        time: The age at failure or suspension.
        failed: True for a failure, False for a suspension.
        count: The units that the row stands for.
        entry: The age from which the unit was watched (left truncation).
        lower: Where it is not NaN, the failure lies in (lower, time].
    """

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
        """Check the columns, and drop the rows that say nothing, such as a suspension at age zero.

        The arguments are those of `analytics.methods.life.fit`.

        Raises:
            InputError: A row is not a possible life. The message names the first, counting from 1.
        """
        time = float_column("time", time)
        failed = np.asarray(failed)
        rows = len(time)
        if failed.dtype != bool or failed.shape != time.shape:
            flags = float_column("failed", failed, rows)
            refuse_rows((flags != 0) & (flags != 1), "failed must be 1 or 0.")
            failed = flags == 1
        keep = np.ones(rows, dtype=bool)
        if rows and not (time.min() > 0 and time.max() < np.inf):
            refuse_rows(~np.isfinite(time) | (time < 0), "the time must be a number, and not negative.")
            refuse_rows(failed & (time == 0), "a failure at age zero cannot be fitted.")
            keep = time > 0
        if count is not None:
            count = float_column("count", count, rows)
            refuse_rows(~np.isfinite(count) | (count < 0), "the count must be a number, and not negative.")
            keep &= count > 0
        if entry is not None:
            entry = float_column("entry", entry, rows)
            entry = np.where(np.isnan(entry), 0, entry)
            refuse_rows(
                (entry < 0) | (entry > time) | (failed & (entry == time)), "the entry age must be below the time."
            )
            keep &= time > entry
        else:
            entry = np.zeros(rows)
        if lower is not None:
            lower = float_column("lower", lower, rows)
            refuse_rows(failed & ((lower < 0) | (lower > time)), "the lower age must lie between zero and the time.")
            # A unit that was seen working at its entry age failed after that.
            lower = np.where(failed & (lower < time), np.maximum(lower, entry), np.nan)
        else:
            lower = np.full(rows, np.nan)
        data = cls(time, failed, np.ones(rows) if count is None else count, entry, lower)
        return data if keep.all() else data.rows(keep)

    def rows(self, which: Any) -> "LifeData":
        """The rows that a mask, an array of positions or a slice picks."""
        return LifeData(self.time[which], self.failed[which], self.count[which], self.entry[which], self.lower[which])

    @cached_property
    def failure_rows(self) -> NDArray[np.intp]:
        """The positions of the failures."""
        return self.failed.nonzero()[0]

    @cached_property
    def failures(self) -> float:
        """The number of failed units."""
        return float(self.count[self.failure_rows].sum())

    @property
    def units(self) -> float:
        """The number of units, failed or not."""
        return float(self.count.sum())

    @cached_property
    def within(self) -> NDArray[np.bool_]:
        """The failures that are known only to lie in an interval."""
        return ~np.isnan(self.lower)

    @cached_property
    def has_intervals(self) -> bool:
        """Whether any failure is known only to lie in an interval."""
        return bool(self.within.any())

    @cached_property
    def survived(self) -> Floats:
        """The greatest age at which each unit is known to have worked."""
        return np.where(self.within, self.lower, self.time) if self.has_intervals else self.time

    @cached_property
    def first_failure(self) -> float:
        """The least age by which a unit is known to have failed."""
        return float(self.time[self.failure_rows].min())

    @cached_property
    def covered_age(self) -> float:
        """The age that several units have reached. One old unit does not vouch for its age."""
        order = np.argsort(-self.time)
        enough = np.searchsorted(np.cumsum(self.count[order]), min(WITNESSES, self.units / 4))
        return float(self.time[order[enough]])

    def at_midpoints(self) -> "LifeData":
        """The same lives, with each failure that lies within an interval put at its middle."""
        if not self.has_intervals:
            return self
        time = (self.survived + self.time) / 2
        return LifeData(time, self.failed, self.count, self.entry, np.full(len(time), np.nan))

    def aged(self, ages: Floats) -> "LifeData":
        """The same running, begun at these ages. Searches do this often, so what cannot change is carried over."""
        lower = self.lower + ages if self.has_intervals else self.lower
        older = LifeData(self.time + ages, self.failed, self.count, self.entry + ages, lower)
        vars(older).update(failure_rows=self.failure_rows, failures=self.failures, has_intervals=self.has_intervals)
        return older

    def shifted(self, age: float) -> "LifeData":
        """The lives beyond an age by which none has failed, counted from it."""
        later = self.rows(self.time > age)
        entry = np.maximum(later.entry - age, 0)
        lower = np.maximum(later.lower - age, 0)
        return LifeData(later.time - age, later.failed, later.count, entry, lower)
