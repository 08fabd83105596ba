"""Repair histories, cut into the spells between one visit and the next."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.methods.life.data import LifeData, column, refuse
from fleet.common.arrays import Floats


class Event(IntEnum):
    REPAIR = 0
    # Damage, for which the unit was replaced or overhauled.
    REPLACEMENT = 1
    # A replacement or overhaul with no damage.
    RENEWAL = 2
    END = 3


@dataclass(frozen=True)
class Spells:
    """In order of unit and age. A life runs from one renewal to the next, and each unit's last spell is still open.

    `start` is the age in that life. `events` is the damage found at the spell's end: all that is found at one age
    is put right in one visit. A spell that is not `observed` is in no estimate, but its repair still counts.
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
        """`time` is cumulative. `entry` is the age from which the row's unit has a complete log.

        What a unit went through before that is unknown, so it is observed only from its next repair.
        """
        unit, time = np.unique(np.asarray(unit), return_inverse=True)[1], column("time", time, np.size(unit))
        event = column("event", event, len(time))
        entry = np.zeros(len(time)) if entry is None else column("entry", entry, len(time))
        refuse(~np.isfinite(time) | (time < 0), "the time must be a number, and not negative.")
        refuse((event != event.round()) | (event < min(Event)) | (event > max(Event)), "the event is of no known kind.")
        refuse(after_the_end(unit, time, event), "it comes after the end of that unit's observation.")
        units = unit.max(initial=-1) + 1
        last, first_seen, happened = np.zeros(units), np.zeros(units), event != Event.END
        np.maximum.at(last, unit, time)
        np.maximum.at(first_seen, unit, entry)
        unended = units - np.count_nonzero(np.bincount(unit[~happened]))

        unit, time = np.r_[unit[happened], np.arange(units)], np.r_[time[happened], last]
        event = np.r_[event[happened], np.full(units, Event.END)]
        order = np.lexsort((event, time, unit))
        unit, time, event = unit[order], time[order], event[order]
        visits = np.flatnonzero(
            (np.diff(unit, prepend=-1) != 0) | (np.diff(time, prepend=-1) != 0) | (event == Event.END)
        )
        events = np.add.reduceat((event <= Event.REPLACEMENT).astype(float), visits)
        begins_life = np.roll(np.maximum.reduceat(event, visits) != Event.REPAIR, 1)
        unit, time = unit[visits], time[visits]
        began = np.where(np.diff(unit, prepend=-1) != 0, 0, np.roll(time, 1))
        life = np.cumsum(begins_life) - 1
        observed = (time > began) & (began >= first_seen[unit])
        return cls(unit, life, began - began[begins_life][life], time - began, events, observed, int(unended))

    @cached_property
    def repairs_before(self) -> NDArray[np.intp]:
        """In the same life."""
        return np.arange(len(self.life)) - np.searchsorted(self.life, self.life)

    def virtual_ages(self, q: float, kijima: int) -> Floats:
        """At the start of each spell."""
        if kijima == 1 or q in (0, 1):
            return q * self.start
        # Each age is q times the sum of the one before and its spell. Every pass doubles how far back that is summed.
        before, passes = self.summing
        ages = q * before
        for reach, within_life in passes:
            ages[reach:] += q**reach * ages[:-reach] * within_life
        return ages

    @cached_property
    def summing(self) -> tuple[Floats, list[tuple[int, Floats]]]:
        """The length of the spell before each, and for each pass the spells whose life goes back that far."""
        repairs = self.repairs_before
        reaches = (2**power for power in range(int(repairs.max()).bit_length()))
        return np.roll(self.length, 1) * (repairs > 0), [(n, (repairs[n:] > n).astype(float)) for n in reaches]

    @cached_property
    def from_new(self) -> tuple[NDArray[np.intp], LifeData]:
        """Each observed spell as a life, with its place. Further events at its end get a row with no running."""
        seen = np.flatnonzero(self.observed)
        again = seen[self.events[seen] > 1]
        rows = np.r_[seen, again]
        count, entry = np.r_[np.ones(len(seen)), self.events[again] - 1], np.r_[np.zeros(len(seen)), self.length[again]]
        return rows, LifeData(self.length[rows], self.events[rows] > 0, count, entry, np.full(len(rows), np.nan))

    def as_lives(self, q: float, kijima: int) -> LifeData:
        """Given q, each spell is a life that is entered late, at its virtual age."""
        rows, lives = self.from_new
        return lives.aged(self.virtual_ages(q, kijima)[rows])


def after_the_end(unit: NDArray[np.intp], time: Floats, event: Floats) -> NDArray[np.bool_]:
    ends = np.full(unit.max(initial=-1) + 1, np.inf)
    np.minimum.at(ends, unit[event == Event.END], time[event == Event.END])
    return time > ends[unit]
