"""The unscheduled removals that each aircraft had, and those that the fleet's rates would have given it.

This is indirect standardisation (Breslow and Day, 1987, chapter 2). Each part is its own stratum, so an aircraft is
compared only on what it carries, and hours are never added to cycles.
"""

import numpy as np

from analytics.derived.dependencies import HISTORY
from analytics.history.digests import HistoryDigest
from analytics.history.service import ServiceHistory
from analytics.history.summary import last_year_exposure
from analytics.models.aircraft import AircraftShare
from fleet.models import Part


def _shares_of(history: ServiceHistory) -> list[AircraftShare]:
    if not len(history.observed.row):
        return []
    aircraft_ids, usage, unscheduled = last_year_exposure(history)
    known = ~np.isnan(aircraft_ids + usage)
    if not usage[known].sum():
        return []
    ids, place = np.unique(aircraft_ids[known], return_inverse=True)
    removals = np.bincount(place, unscheduled[known])
    expected = np.bincount(place, usage[known]) * removals.sum() / usage[known].sum()
    own = {"part_id": history.part.pk, "as_of": history.coverage.as_of}
    return [
        AircraftShare(**own, aircraft_id=int(pk), unscheduled=int(count), expected=mean)
        for pk, count, mean in zip(ids.tolist(), removals.tolist(), expected.tolist(), strict=True)
    ]


DIGEST = HistoryDigest("aircraft", Part, AircraftShare, _shares_of, plain_rows=True, reads=HISTORY)
