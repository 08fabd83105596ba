"""Repair histories, cut into the spells between one visit and the next."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.methods.life.data import LifeData, float_column, refuse_rows
from fleet.common.arrays import Floats

__all__ = ["Event", "Spells"]


class Event(IntEnum):
    """What a row of a repair log records. END is the end of the unit's observation."""

    REPAIR = 0
    # Damage, for which the unit was replaced or overhauled.
    REPLACEMENT = 1
    # A replacement or overhaul with no damage.
    RENEWAL = 2
    END = 3


@dataclass(frozen=True)
class Spells:
    """Repair histories as the spells between visits, in order of unit and age. Build it with `of`.

    A life runs from one renewal to the next, and each unit's last spell is still open.

    Attributes:
        unit: The spell's unit, numbered from 0.
        life: The spell's life, numbered from 0.
        start: The age in that life at which the spell starts.
        length: The running within the spell.
        events: The damage found at its end. All that is found at one age is put right in one visit.
        observed: False for a spell that is in no estimate, though its repair still counts.
    """

    unit: NDArray[np.intp]
    life: NDArray[np.intp]
    start: Floats
    length: Floats
    events: Floats
    observed: NDArray[np.bool_]
    # Units with no end of observation, which is then taken to be their last event.
    unended: int

    @classmethod
    def of(cls, unit: ArrayLike, time: ArrayLike, event: ArrayLike, entry: ArrayLike | None = None) -> "Spells":
        """Cut a log, whose rows may be in any order, into spells.

        Args:
            unit: Each row's unit, by name or number.
            time: The unit's total running at that row.
            event: An `Event` for each row.
            entry: The age from which the row's unit has a complete log. What it went through before is unknown,
                so it is observed only from its next repair.

        Raises:
            InputError: A time or an event is impossible, or a row comes after its unit's END.
        """
        time = float_column("time", time, np.size(unit))
        unit = np.unique(np.asarray(unit), return_inverse=True)[1]
        event = float_column("event", event, len(time))
        entry = np.zeros(len(time)) if entry is None else float_column("entry", entry, len(time))
        refuse_rows(~np.isfinite(time) | (time < 0), "the time must be a number, and not negative.")
        refuse_rows(
            (event != event.round()) | (event < min(Event)) | (event > max(Event)), "the event is of no known kind."
        )
        refuse_rows(after_the_end(unit, time, event), "it comes after the end of that unit's observation.")
        units = unit.max(initial=-1) + 1
        last = np.zeros(units)
        first_seen = np.zeros(units)
        happened = event != Event.END
        np.maximum.at(last, unit, time)
        np.maximum.at(first_seen, unit, entry)
        unended = units - np.count_nonzero(np.bincount(unit[~happened]))

        unit = np.r_[unit[happened], np.arange(units)]
        time = np.r_[time[happened], last]
        event = np.r_[event[happened], np.full(units, Event.END)]
        order = np.lexsort((event, time, unit))
        unit = unit[order]
        time = time[order]
        event = event[order]
        another_unit = np.diff(unit, prepend=-1) != 0
        another_time = np.diff(time, prepend=-1) != 0
        visits = np.flatnonzero(another_unit | another_time | (event == Event.END))
        events = np.add.reduceat((event <= Event.REPLACEMENT).astype(float), visits)
        begins_life = np.roll(np.maximum.reduceat(event, visits) != Event.REPAIR, 1)
        unit = unit[visits]
        time = time[visits]
        began = np.where(np.diff(unit, prepend=-1) != 0, 0, np.roll(time, 1))
        life = np.cumsum(begins_life) - 1
        observed = (time > began) & (began >= first_seen[unit])
        return cls(unit, life, began - began[begins_life][life], time - began, events, observed, int(unended))

    @cached_property
    def repairs_before(self) -> NDArray[np.intp]:
        """For each spell, the repairs that came before it in the same life."""
        return np.arange(len(self.life)) - np.searchsorted(self.life, self.life)

    def virtual_ages(self, q: float, kijima: int) -> Floats:
        """The virtual age at the start of each spell, under Kijima's model 1 or 2."""
        if kijima == 1 or q in (0, 1):
            return q * self.start
        # Each age is q times the sum of the one before and its spell. Every pass doubles how far back that is summed.
        previous_length, passes = self.summing
        ages = q * previous_length
        for lag, within_life in passes:
            ages[lag:] += q**lag * ages[:-lag] * within_life
        return ages

    @cached_property
    def summing(self) -> tuple[Floats, list[tuple[int, Floats]]]:
        """The length of the spell before each, and for each pass the spells whose life goes back that far."""
        repairs = self.repairs_before
        lags = (2**power for power in range(int(repairs.max()).bit_length()))
        return np.roll(self.length, 1) * (repairs > 0), [(lag, (repairs[lag:] > lag).astype(float)) for lag in lags]

    @cached_property
    def from_new(self) -> tuple[NDArray[np.intp], LifeData]:
        """Each observed spell as a life, with its place. Further events at its end get a row with no running."""
        seen = np.flatnonzero(self.observed)
        again = seen[self.events[seen] > 1]
        rows = np.r_[seen, again]
        count = np.r_[np.ones(len(seen)), self.events[again] - 1]
        entry = np.r_[np.zeros(len(seen)), self.length[again]]
        return rows, LifeData(self.length[rows], self.events[rows] > 0, count, entry, np.full(len(rows), np.nan))

    def as_lives(self, q: float, kijima: int) -> LifeData:
        """Given q, each spell is a life that is entered late, at its virtual age."""
        rows, lives = self.from_new
        return lives.aged(self.virtual_ages(q, kijima)[rows])


def after_the_end(unit: NDArray[np.intp], time: Floats, event: Floats) -> NDArray[np.bool_]:
    """Whether each row comes later than an END of its unit."""
    ends = np.full(unit.max(initial=-1) + 1, np.inf)
    np.minimum.at(ends, unit[event == Event.END], time[event == Event.END])
    return time > ends[unit]
