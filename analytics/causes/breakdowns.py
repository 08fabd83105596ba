"""Records counted by one of their traits, beside what each group's share of the flying would bring."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from fleet.models import Record

NOT_STATED = "Not stated"
BARS_SHOWN = 3


@dataclass(frozen=True)
class Bar:
    name: str
    ids: list[int]
    # The group's hours, cycles or days, and the count that the whole fleet's rate gives for those.
    exposure: float | None = None
    expected: float | None = None


@dataclass(frozen=True)
class Breakdown:
    title: str
    model: type[Record]
    # The longest comes first.
    bars: list[Bar]
    shown: list[Bar]

    @property
    def in_others(self) -> int:
        return sum(len(bar.ids) for bar in self.bars[len(self.shown) :])

    @property
    def scale(self) -> float:
        return max(max(len(bar.ids), bar.expected or 0) for bar in self.shown)


@dataclass(frozen=True)
class GroupExposure:
    """What each group ran, and the whole fleet's rate. `unrated` are the records that came after an unknown time."""

    by_name: Mapping[str, float] = field(default_factory=dict)
    rate: float = 0
    unrated: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Explanation:
    # Such as "12 unscheduled removals in March 2025".
    counted: str
    breakdowns: list[Breakdown]
    # That of the exposure. It is blank if no bar has one.
    unit: str = ""


def breakdown(
    title: str, model: type[Record], ids: Iterable[int], names: Iterable[str], exposure: GroupExposure | None = None
) -> list[Breakdown]:
    """Return nothing if no record has the trait, or if there is nothing to tell from it."""
    exposure = exposure or GroupExposure()
    groups = defaultdict(list)
    for pk, name in zip(ids, names, strict=True):
        groups[str(name)].append(pk)
    if not any(groups):
        return []
    bars = []
    for name, own in groups.items():
        ran = exposure.by_name.get(name) if name and exposure.unrated.isdisjoint(own) else None
        bars.append(Bar(name or NOT_STATED, own, ran, ran * exposure.rate) if ran else Bar(name or NOT_STATED, own))
    bars.sort(key=lambda bar: (-len(bar.ids), bar.expected or 0, bar.name))
    # Among many groups, one that has a single record is no more of a lead than the rest that have.
    shown = [bar for bar in bars[:BARS_SHOWN] if len(bar.ids) > 1 or len(bars) <= BARS_SHOWN]
    return [Breakdown(title, model, bars, shown)] if shown else []
