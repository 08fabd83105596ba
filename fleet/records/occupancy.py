"""Which unit the records put in a position at each moment.

An installation holds its position from the start of its first day to the end of its last, in UTC. Swaps have no time
of day, so two units hold the position on the day of a swap, and a reading of that day belongs to neither.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from math import inf
from typing import NamedTuple

from django.db.models import FilteredRelation, Q

from fleet.common.batching import batches
from fleet.models import Installation
from fleet.records.supersession import latest_part, successors

SECONDS_A_DAY = 86_400
EPOCH = date(1970, 1, 1)
# Why a reading has no unit.
VACANT = "no unit is known to have been there"
SWAP_DAY = "the unit was changed that day, at an unknown time"
CONTESTED = "the records put two units there, or the unit in two places"


class Place(NamedTuple):
    """Many parts have a position “1” on one aircraft, so the part is needed to tell them apart."""

    aircraft_id: int | None
    part_id: int | None
    position: str


class Occupant(NamedTuple):
    component_id: int | None
    # Why there is none.
    doubt: str = ""


class _Tenure(NamedTuple):
    """The days on which a unit is known to have been in a place, as seconds from `start` up to but not at `stop`."""

    component_id: int
    place: Place
    start: float
    stop: float

    def contradicts(self, other: "_Tenure") -> bool:
        """Whether the two put one unit in two places. It may well leave one on the day that it goes on the other."""
        here, there = self.place, other.place
        elsewhere = there.aircraft_id != here.aircraft_id or there.position not in ("", here.position)
        return bool(there.aircraft_id) and elsewhere and not self.adjoins(other)

    def adjoins(self, other: "_Tenure") -> bool:
        return self.stop - SECONDS_A_DAY <= other.start or other.stop - SECONDS_A_DAY <= self.start


class Occupancy:
    """One place's history, as periods that each have one occupant."""

    def __init__(self, tenures: Collection[_Tenure] = (), contradictions: Collection[_Tenure] = ()) -> None:
        self.starts = [-inf]
        self.occupants = [Occupant(None, VACANT)]
        for moment in sorted({edge for one in (*tenures, *contradictions) for edge in (one.start, one.stop)} - {inf}):
            present = [one for one in tenures if one.start <= moment < one.stop]
            away = {one.component_id for one in contradictions if one.start <= moment < one.stop}
            if (occupant := _occupant(present, away)) != self.occupants[-1]:
                self.starts.append(moment)
                self.occupants.append(occupant)

    def periods(self, first: float, last: float) -> Iterator[tuple[float, float, Occupant]]:
        """The start, stop and occupant of each period that has a moment from `first` to `last`."""
        edges = [*self.starts, inf]
        for i in range(bisect_right(self.starts, first) - 1, bisect_right(self.starts, last)):
            yield edges[i], edges[i + 1], self.occupants[i]


def _occupant(present: list[_Tenure], away: set[int]) -> Occupant:
    units = {one.component_id for one in present}
    if not units:
        return Occupant(None, VACANT)
    if len(units) == 1 and units.isdisjoint(away):
        return Occupant(units.pop())
    swapped = len(units) > 1 and all(one is other or one.adjoins(other) for one in present for other in present)
    return Occupant(None, SWAP_DAY if swapped else CONTESTED)


def occupancies(places: Collection[Place]) -> dict[Place, Occupancy]:
    found = {}
    links = successors()
    # In order, so that each batch reads the installations of few aircraft.
    for batch in batches(sorted(places)):
        by_place = defaultdict(list)
        by_unit = defaultdict(list)
        for tenure in _tenures(batch, links):
            by_place[tenure.place].append(tenure)
            by_unit[tenure.component_id].append(tenure)
        for place in batch:
            here = by_place[place._replace(part_id=latest_part(place.part_id or 0, links))]
            elsewhere = [other for one in here for other in by_unit[one.component_id] if one.contradicts(other)]
            found[place] = Occupancy(here, elsewhere)
    return found


def _tenures(places: list[Place], links: dict[int, int]) -> Iterator[_Tenure]:
    """Every installation of the units that have been in these places, and perhaps of some others.

    A chain of superseded parts shares its places. A unit in an assembly has no place of its own on the aircraft.
    """
    aircraft, named, _ = map(set, zip(*places, strict=True))
    parts = {latest_part(pk, links) for pk in named}
    parts.update([pk for pk in links if latest_part(pk, links) in parts])
    units = Installation.objects.filter(aircraft__in=aircraft, component__part__in=parts).values("component")
    stays = Installation.objects.filter(component__in=units, parent=None).annotate(
        ending=FilteredRelation("removals", condition=Q(removals__voided_at=None))
    )
    place = ("aircraft", "component__part", "position")
    dates = ("installed_on", "ending__removed_on", "as_of", "ending__last_good_on")
    for unit, ended, created_at, *rest in stays.values_list("component", "ended", "created_at", *place, *dates):
        installed_on, removed_on, *_ = days = rest[len(place) :]
        # Where a date is missing, the unit is known to have been there only as far as its other dates show.
        if known := list(filter(None, days)) or ([] if ended else [created_at.date()]):
            stop = _midnight(removed_on or max(known)) + SECONDS_A_DAY if ended else inf
            held = Place(rest[0], latest_part(rest[1], links), rest[2])
            yield _Tenure(unit, held, _midnight(installed_on or min(known)), stop)


def _midnight(day: date) -> float:
    return (day - EPOCH).days * SECONDS_A_DAY
