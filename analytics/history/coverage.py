"""Coverage: when each aircraft's removals were being recorded. Outside it, nothing is known to have survived.

It is inferred from the records, and then overruled by what people have stated: an aircraft's "removals recorded from"
date, and engineers' rulings.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from django.core.exceptions import ValidationError

from analytics.derived.versions import Provisional, Versions, last_change, stamp
from analytics.history.inference import Inference, inferred, stored_inference
from analytics.methods.coverage import Window, intersection, union, without
from analytics.models.history import CoverageRuling
from fleet.common.arrays import Floats
from fleet.models import Aircraft
from fleet.records import rules
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import refuse, require_engineer, require_reason


@dataclass(frozen=True)
class Coverage:
    """Days are ordinals. Stays that name no aircraft have the fleet's windows."""

    inference: Inference
    fleet: list[Window]
    aircraft: dict[int, list[Window]]
    types: dict[int, str]
    retired_days: dict[int, float]
    # The aircraft whose start a person has stated. None stands for all.
    stated_starts: frozenset[int | None]

    @cached_property
    def last_day(self) -> float:
        """The fleet's as-of date."""
        ends = [windows[-1].last for windows in (self.fleet, *self.aircraft.values()) if windows]
        return max(ends, default=self.inference.last_record_day)

    @property
    def as_of(self) -> date:
        return date.fromordinal(int(self.last_day))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        ids = sorted(self.aircraft)
        rows = [*(self.aircraft[pk] for pk in ids), self.fleet]
        table = np.full((len(rows), max(*map(len, rows), 1), 2), np.nan)
        for row, windows in enumerate(rows):
            table[row, : len(windows)] = np.reshape(windows, (-1, 2))
        return np.array([*ids, np.inf]), table

    def windows_of(self, aircraft_ids: Floats) -> Floats:
        """Aircraft by windows by (first, last). Those with fewer windows than others are padded with NaN."""
        ids, table = self._table
        rows = np.minimum(np.searchsorted(ids, aircraft_ids), len(ids) - 1)
        return table[np.where(ids[rows] == aircraft_ids, rows, len(ids) - 1)]


def coverage_version(versions: Versions) -> str:
    stored, is_current = stored_inference(versions)
    version = stamp(stored and stored.records_at, last_change(CoverageRuling.objects.all()))
    return version if is_current else Provisional(version)


def fleet_coverage() -> Coverage:
    """Return the coverage as it was last inferred, with what people have stated since."""
    inference = inferred()
    rulings = list(CoverageRuling.objects.filter(withdrawn_at=None).order_by("pk"))
    fleet = list(Aircraft.objects.values_list("pk", "aircraft_type", "records_from", "retired_on"))

    def overruled(windows: list[Window], aircraft_id: int | None) -> list[Window]:
        for ruling in rulings:
            if ruling.aircraft_id in (None, aircraft_id):
                windows = _apply(ruling, windows, inference.last_record_day)
        return windows

    aircraft = {}
    for pk, _, records_from, _ in fleet:
        windows = inference.windows_of(pk)
        if records_from:
            windows = starting_on(windows or inference.fleet, records_from.toordinal())
        aircraft[pk] = overruled(windows, pk)
    stated = [pk for pk, _, records_from, _ in fleet if records_from]
    return Coverage(
        inference,
        overruled(inference.fleet, None),
        aircraft,
        types={pk: aircraft_type for pk, aircraft_type, _, _ in fleet},
        retired_days={pk: retired_on.toordinal() for pk, _, _, retired_on in fleet if retired_on},
        stated_starts=frozenset([*stated, *(ruling.aircraft_id for ruling in rulings if ruling.recorded)]),
    )


def starting_on(windows: list[Window], day: float) -> list[Window]:
    """With a stated start in place of the inferred one."""
    return intersection([Window(-np.inf, windows[0].last), *windows[1:]], [Window(day, np.inf)])


def _apply(ruling: CoverageRuling, windows: list[Window], last_record_day: float) -> list[Window]:
    first = ruling.first_day.toordinal() if ruling.first_day else -np.inf
    if ruling.recorded:
        last = ruling.last_day.toordinal() if ruling.last_day else last_record_day
        return union(windows, Window(first, last)) if first <= last else windows
    return without(windows, Window(first, ruling.last_day.toordinal() if ruling.last_day else np.inf))


def rule_on_coverage(ruling: CoverageRuling, actor: Actor) -> CoverageRuling:
    """Store an engineer's ruling. The same again returns the first."""
    require_engineer(actor, "Overruling the coverage")
    require_reason(ruling.reason)
    refuse(rules.period({"first_day": ruling.first_day, "last_day": ruling.last_day}))
    if not (ruling.recorded or ruling.aircraft or ruling.first_day or ruling.last_day):
        raise ValidationError("That would leave no records at all. Give a period, or an aircraft.")
    with ledger.writing() as now:
        said = ("aircraft_id", "first_day", "last_day", "recorded", "reason")
        latest = CoverageRuling.objects.filter(withdrawn_at=None).order_by("pk").last()
        if latest and all(getattr(latest, name) == getattr(ruling, name) for name in said):
            return latest
        ruling.created_by = actor.user
        ruling.created_at = ruling.updated_at = now
        ruling.save()
        return ruling


def withdraw_ruling(ruling: CoverageRuling, actor: Actor) -> CoverageRuling:
    require_engineer(actor, "Overruling the coverage")
    with ledger.writing() as now:
        standing = CoverageRuling.objects.filter(pk=ruling.pk, withdrawn_at=None)
        standing.update(withdrawn_by=actor.user, withdrawn_at=now, updated_at=now)
    ruling.refresh_from_db()
    return ruling
