"""What decisions have saved, from each part's latest follow-up."""

import numpy as np
from django.db.models import Max, Q, QuerySet

from analytics.models import Run
from planning.follow_up.ledger import Savings
from planning.follow_up.results import savings_in

# Each part has its own luck and its own records, so those errors partly cancel. One method priced them all, so this
# share of each margin is taken to be common to all, and does not.
SHARED = 0.5


def latest_follow_ups(which: Q | None = None) -> QuerySet[Run]:
    finished = Run.in_earnest().filter(
        which or Q(), method="follow-up", status=Run.Status.FINISHED, part__voided_at=None
    )
    return Run.objects.filter(pk__in=finished.values("part").annotate(last=Max("pk")).values("last"))


def fleet_savings() -> Savings | None:
    results = [result for result in latest_follow_ups().values_list("result", flat=True) if result]
    by_part = list(filter(None, map(savings_in, results)))
    if not by_part:
        return None
    saved = sum(one.saved for one in by_part)
    margins = np.abs([np.subtract(one.bounds, one.saved) for one in by_part])
    below, above = np.sqrt(SHARED**2 * margins.sum(axis=0) ** 2 + (1 - SHARED**2) * (margins**2).sum(axis=0)).tolist()
    return Savings(saved, [saved - below, saved + above], sum(result.get("unpriced", 0) for result in results))
