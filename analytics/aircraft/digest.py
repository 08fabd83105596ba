"""The unscheduled removals that each aircraft had, and those that the fleet's rates would have given it.

This is indirect standardisation (Breslow and Day, 1987, chapter 2). Each part is its own stratum, so an aircraft is
compared only on what it carries, and hours are never added to cycles.
"""

import numpy as np
from django.db.models import Q

from analytics.common.digests import LAG, Digest
from analytics.history.coverage import fleet_coverage
from analytics.history.service import reading_together, service_history
from analytics.history.summary import last_year_exposure
from analytics.models.aircraft import AircraftShare
from fleet.models import Part


def _shares_of(part: Part) -> list[AircraftShare]:
    history = service_history(part)
    if not len(history.observed["row"]):
        return []
    aircraft_ids, usage, unscheduled = last_year_exposure(history)
    known = ~np.isnan(aircraft_ids + usage)
    if not usage[known].sum():
        return []
    ids, place = np.unique(aircraft_ids[known], return_inverse=True)
    removals = np.bincount(place, unscheduled[known])
    expected = np.bincount(place, usage[known]) * removals.sum() / usage[known].sum()
    as_of = fleet_coverage().as_of
    return [
        AircraftShare(part_id=part.pk, aircraft_id=int(pk), as_of=as_of, unscheduled=int(count), expected=mean)
        for pk, count, mean in zip(ids.tolist(), removals.tolist(), expected.tolist(), strict=True)
    ]


def _year_has_moved() -> Q:
    """It moves on with other parts' records too."""
    as_of = fleet_coverage().as_of
    return Q(pk__in=AircraftShare.objects.filter(Q(as_of__lt=as_of - LAG) | Q(as_of__gt=as_of)).values("part"))


DIGEST = Digest(
    "aircraft",
    Part,
    AircraftShare,
    _shares_of,
    also_when=_year_has_moved,
    reading=reading_together,
    plain_rows=True,
    lags_flying=True,
)
