"""The interruptions as columns. A large fleet's are kept between refreshes, and only the days with news are read."""

from datetime import date, datetime

import numpy as np
from django.db.models import F, Q

from analytics.common.packing import pack, unpack
from analytics.history.observed import joined, take
from analytics.models.programme import TalliedInterruptions
from analytics.programme.dispatch.events import read_disruptions
from fleet.common.memory import collector_paused
from fleet.models import Component, Installation, Interruption, Part, Removal
from fleet.records.flying import day_numbers
from fleet.records.stays import Columns

# The column `kind` has places in this list.
KINDS = Interruption.Kind.values


def interruption_columns(since: date, over_minutes: float, kept_at: datetime | None) -> Columns:
    """`kept_at` says that the kept ones were read then, from the same day on and by the same rules."""
    kept = TalliedInterruptions.objects.first() if kept_at else None
    if not (kept and kept_at) or _any_corrected(kept_at):
        return _read(since, over_minutes)
    earlier = unpack(bytes(kept.packed))
    if (first_news := _first_day_with_news(kept_at)) is None:
        return earlier
    unchanged = take(earlier, earlier["day"] < first_news.toordinal())
    return joined(unchanged, _read(max(since, first_news), over_minutes))


def to_keep(columns: Columns) -> TalliedInterruptions:
    return TalliedInterruptions(pk=1, packed=pack(columns))


def _any_corrected(since: datetime) -> bool:
    """A correction may have moved an event away from a day, which is then unknown."""
    corrected = Q(updated_at__gt=since) & ~Q(updated_at=F("created_at"))
    return any(model.with_voided.filter(corrected).exists() for model in (Interruption, Removal, Component, Part))


def _first_day_with_news(since: datetime) -> date | None:
    # Every swap changes an installation, so those cannot count as corrections.
    of_changed_stays = Removal.objects.filter(installation__in=Installation.with_voided.filter(updated_at__gt=since))
    new = Interruption.objects.filter(updated_at__gt=since).order_by()
    days: list[date | None] = list(new.values_list("occurred_on", flat=True))
    for removals in (Removal.objects.filter(updated_at__gt=since), of_changed_stays):
        for own_and_linked in removals.order_by().values_list("removed_on", "interruption__occurred_on"):
            days += own_and_linked
    return min(filter(None, days), default=None)


@collector_paused()
def _read(since: date, over_minutes: float) -> Columns:
    events = read_disruptions(since, over_minutes)
    return {
        "aircraft_id": np.array([event.aircraft_id for event in events], dtype=float),
        "day": day_numbers(event.day for event in events),
        "kind": np.array([KINDS.index(event.kind) for event in events], dtype=np.int8),
        "minutes": np.array([event.minutes for event in events], dtype=float),
        "chapter": np.array([event.chapter for event in events], dtype=str),
        "is_long": np.array([event.is_long(over_minutes) for event in events], dtype=bool),
        "only_on_removal": np.array([event.only_on_removal for event in events], dtype=bool),
    }
