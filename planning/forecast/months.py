"""A forecast's months. They count from the as-of date, so they are calendar months only if that is a month's end."""

from calendar import monthrange
from datetime import date
from functools import lru_cache

import numpy as np

from analytics.methods.demand.panel import PAST_MONTHS
from fleet.common.arrays import Floats


def months_after(day: date, months: int) -> date:
    """A month's last day gives another month's last day."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = monthrange(year, month + 1)[1]
    at_end = day.day == monthrange(day.year, day.month)[1]
    return date(year, month + 1, last if at_end else min(day.day, last))


@lru_cache(maxsize=64)
def month_edges(as_of: date, horizon: int) -> Floats:
    """As day ordinals, from the start of the past to the horizon. A month includes its last edge and not its first."""
    return np.array([months_after(as_of, step).toordinal() for step in range(-PAST_MONTHS, horizon + 1)], dtype=float)


def days_within(first: Floats, last: Floats, edges: Floats) -> Floats:
    """Spans by months: the days of each span that lie in each month. A span with an unknown end has none."""
    return np.fmax(np.minimum(last[..., None], edges[1:]) - np.maximum(first[..., None], edges[:-1]), 0)


def counted_by_month(days: Floats, edges: Floats, weights: Floats | None = None) -> Floats:
    return np.bincount(np.searchsorted(edges, days), weights, len(edges) + 1)[1:-1].astype(float)
