"""The rule that makes a repeat of several reports on one aircraft."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from analytics.methods.repeats.text import are_elsewhere, likeness, trouble_of

__all__ = ["DefectLog", "RepeatRule", "find_repeats"]

# An aircraft that is parked makes no flights, but its troubles do not wait for ever.
LONGEST_DAYS = 90
# On a day with more reports than this, such as a heavy check's last, each is compared with only so many.
MOST_COMPARED = 200
# Two reports of one day that begin alike for this many characters were not written independently.
COPIED_LENGTH = 50


@dataclass(frozen=True)
class DefectLog:
    """One aircraft's reports, in order of date.

    Attributes:
        days: The day number of each.
        flights: The aircraft's total flights on that day. NaN where it is unknown.
        chapters: The ATA chapter that each was given, or "".
        texts: What each says.
    """

    days: Sequence[float]
    flights: Sequence[float]
    chapters: Sequence[str]
    texts: Sequence[str]


@dataclass(frozen=True)
class RepeatRule:
    """The same trouble `count` times within so many `flights`, or `days` where the flights are unknown."""

    count: int = 3
    flights: float = 15
    days: float = 10

    def spans(self, log: DefectLog, first: int, last: int) -> bool:
        """Whether the reports at two places in the log are close enough."""
        days = log.days[last] - log.days[first]
        flights = log.flights[last] - log.flights[first]
        if math.isnan(flights) or flights < 0:
            return days <= self.days
        return round(flights) <= self.flights and days <= LONGEST_DAYS


@dataclass(eq=False)
class _Cluster:
    members: list[int]
    places: dict[str, set[str]]
    # The reports that a person has said are another trouble.
    apart: set[int] = field(default_factory=set)

    def admits(self, other: "_Cluster") -> bool:
        """A report that names no side must not join the left pack's troubles to the right's."""
        return not are_elsewhere(self.places, other.places) and self.apart.isdisjoint(other.members)


def _alike_pairs(log: DefectLog, rule: RepeatRule) -> Iterator[tuple[float, int, int]]:
    troubles = [trouble_of(text) for text in log.texts]
    for last, trouble in enumerate(troubles):
        for first in range(last - 1, max(last - MOST_COMPARED, 0) - 1, -1):
            if not rule.spans(log, first, last):
                break
            if (score := likeness(troubles[first], log.chapters[first], trouble, log.chapters[last])) >= 1:
                yield score, first, last


def same_troubles(
    log: DefectLog,
    rule: RepeatRule,
    together: Collection[Sequence[int]] = (),
    apart: Collection[tuple[Sequence[int], Sequence[int]]] = (),
) -> list[list[int]]:
    """Sets of two reports or more that tell of one trouble, by single linkage with the most alike joined first.

    The arguments are those of `find_repeats`.
    """
    clusters: dict[int, _Cluster] = {}

    def cluster_of(place: int) -> _Cluster:
        if place not in clusters:
            clusters[place] = _Cluster([place], trouble_of(log.texts[place]).places)
        return clusters[place]

    def join(one: _Cluster, other: _Cluster) -> None:
        one, other = sorted((one, other), key=lambda cluster: -len(cluster.members))
        shared = {name: places & other.places[name] for name, places in one.places.items() if name in other.places}
        one.places = one.places | other.places | {name: places for name, places in shared.items() if places}
        one.members += other.members
        one.apart |= other.apart
        clusters.update(dict.fromkeys(other.members, one))

    for sides in apart:
        for own, others in (sides, sides[::-1]):
            for place in own:
                cluster_of(place).apart.update(others)
    for group in together:
        for first, last in pairwise(group):
            if cluster_of(first) is not cluster_of(last):
                join(cluster_of(first), cluster_of(last))
    for _, first, last in sorted(_alike_pairs(log, rule), reverse=True):
        one, other = cluster_of(first), cluster_of(last)
        if one is not other and one.admits(other):
            join(one, other)
    found = defaultdict(list)
    for place in sorted(clusters):
        found[clusters[place]].append(place)
    return [members for members in found.values() if len(members) > 1]


def occasions(log: DefectLog, members: Sequence[int]) -> list[int]:
    """Those reports that are not copies of another. One event is often filed once for each part that was changed."""
    firsts: dict[object, int] = {}
    for place in members:
        opening = log.texts[place][:COPIED_LENGTH].casefold()
        firsts.setdefault((log.days[place], opening) if len(opening) == COPIED_LENGTH else place, place)
    return list(firsts.values())


def meets_rule(log: DefectLog, members: Sequence[int], rule: RepeatRule) -> bool:
    """Whether enough of these reports, which are in order, fall within one span."""
    members = occasions(log, members)
    return any(rule.spans(log, first, last) for first, last in zip(members, members[rule.count - 1 :], strict=False))


def find_repeats(
    log: DefectLog,
    rule: RepeatRule,
    together: Collection[Sequence[int]] = (),
    apart: Collection[tuple[Sequence[int], Sequence[int]]] = (),
) -> list[list[int]]:
    """Find one aircraft's repeat defects. A repeat goes on for as long as the trouble keeps coming back.

    Args:
        log: The aircraft's reports.
        rule: How many, and how close together.
        together: Groups that a person has confirmed, which stand whatever the rule says.
        apart: Pairs of sets of reports that a person has said are different troubles.

    Returns:
        The places in the log of each repeat's reports, in order.
    """
    confirmed = {place for group in together for place in group}
    found = same_troubles(log, rule, together, apart)
    return [members for members in found if meets_rule(log, members, rule) or not confirmed.isdisjoint(members)]
