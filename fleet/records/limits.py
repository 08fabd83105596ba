"""A part's mandatory limits: those with records of their own, and the one that is a field of the part."""

from dataclasses import dataclass
from math import inf

from fleet.common.wording import quantity
from fleet.models import Limit, Part
from fleet.records.rules import DAYS_IN
from fleet.records.supersession import predecessors

Starts = Part.LifeStarts
# From the origin that comes round most often.
ORIGINS = (Starts.INSTALLATION, Starts.OVERHAUL, Starts.NEW)


@dataclass(frozen=True)
class PartLimit:
    figure: float
    unit: str
    counts_from: str
    action: str
    # None for the part's `mandatory_limit`.
    record: Limit | None

    def __str__(self) -> str:
        return f"{quantity(self.figure, self.unit)} since {self.counts_from}"

    @property
    def is_calendar(self) -> bool:
        """The part's `mandatory_limit` counts in its life, and so counts only the days on wing."""
        return self.record is not None and self.unit in DAYS_IN

    def in_unit(self, unit: str) -> float:
        """Infinite unless it is plainly a figure in that unit."""
        if unit == "days" and self.unit in DAYS_IN:
            return self.figure * DAYS_IN[self.unit]
        return self.figure if unit == self.unit else inf

    def caps_the_life_of(self, part: Part) -> bool:
        """An overhaul every 6,000 cycles does not end a life that counts from new, and no inspection ends one."""
        outlasts = ORIGINS.index(Starts(self.counts_from)) >= ORIGINS.index(Starts(part.life_starts))
        return self.action == Limit.Action.SCRAP or (outlasts and self.action != Limit.Action.INSPECT)


def limits_of(part: Part) -> list[PartLimit]:
    """Until a part has a limit of its own, its units keep those of the P/N that it supersedes."""
    return _own_limits(part) or next(filter(None, map(_own_limits, predecessors(part))), [])


def _own_limits(part: Part) -> list[PartLimit]:
    # Sorted here, so that limits which were fetched with the part need no query.
    records = sorted(part.limits.all(), key=lambda one: one.pk)
    found = [PartLimit(one.limit, one.unit, one.counts_from, one.action, one) for one in records]
    if part.mandatory_limit:
        found.append(
            PartLimit(part.mandatory_limit, part.life_unit, part.life_starts, Limit.Action.REPLACE.value, None)
        )
    return found


def origin_is_unconfirmed(limit: PartLimit, limits: list[PartLimit]) -> bool:
    """The part's `mandatory_limit` takes its origin from the part, until a record with the same figure states one."""
    restated = any(other.record and (other.figure, other.unit) == (limit.figure, limit.unit) for other in limits)
    return limit.record is None and limit.counts_from != Starts.NEW and not restated
