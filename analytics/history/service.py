"""The service history: what OnWing believes happened to a part's units, and why.

It changes no record, and is the only source of lives, exposure, usage and dates for every analysis and page.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from django.db.models import prefetch_related_objects

from analytics.history import lives
from analytics.history.ages import believed_ages
from analytics.history.coverage import Coverage, fleet_coverage
from analytics.history.lives import LeftOut, StayEnding, first_case
from analytics.history.notes import notes_on_judgements, notes_on_records
from analytics.history.observed import (
    lost_periods,
    observed_periods,
    with_estimated_ages,
    with_unrecorded,
)
from analytics.history.presumed import Presumptions, presume_removed
from analytics.history.tables import JudgedStays, ObservedPeriods
from analytics.history.unrecorded import unrecorded_units
from analytics.history.usage import YEAR, daily_usage
from analytics.methods.coverage import StayDates, find_coverage
from analytics.methods.programme import ratio
from fleet.common.arrays import Floats
from fleet.common.batching import Sharing
from fleet.models import Installation, Part
from fleet.records.flying import UNITS, Flying
from fleet.records.renewals import overhauls_of
from fleet.records.stay_tables import RecordedStays, Stays
from fleet.records.stays import first_known, read_stays
from fleet.records.supersession import chain_of


@dataclass(frozen=True)
class PartsRead(Sharing):
    """The parts whose histories were read together."""

    ids: list[int]


@dataclass(frozen=True)
class ServiceHistory(Sharing):
    part: Part
    columns: JudgedStays
    # The part's own rows as they are recorded, with every stated age. Mandatory limits go by these.
    recorded: RecordedStays
    # Fits and rates use this table.
    observed: ObservedPeriods
    # Stays whose removal was never logged, but can be dated by the unit that took their place. Which unit came off
    # then is a guess, so they count towards rates but give no lives.
    lost: ObservedPeriods
    unit: str
    # The last day that the records cover. Ages, usage and forecasts all count from it.
    as_of: date
    # Where it is known that earlier removals are missing, the first day that is covered.
    covered_from: date | None
    quantity: int | None
    quantity_inferred: bool
    # The counters that the ages came from.
    flying: Flying
    coverage: Coverage
    # What else is needed of the database can be read once for all of these.
    companions: PartsRead

    def in_unit(self, unit: str) -> "ServiceHistory":
        """Return the part's history in that unit. It is read again only if this one is in another."""
        return self if not unit or unit == self.unit else service_history(self.part, unit=unit)

    @cached_property
    def stays(self) -> pd.DataFrame:
        return self.columns.as_frame()

    @cached_property
    def lives(self) -> ObservedPeriods:
        """The observed stretches that a fit can use."""
        return self.observed.take(self.observed.left_out == "")

    @property
    def used(self) -> pd.DataFrame:
        return self.lives.as_frame()

    @cached_property
    def on_wing(self) -> np.ndarray:
        """The rows of `observed` that are the part's own flying units, without those of its family."""
        return self.observed.on_wing & (self.observed["part_id"] == self.part.pk)

    @property
    def is_pool(self) -> bool:
        """Whether most of its records name no aircraft."""
        return bool(2 * np.isnan(self.columns.aircraft_id).sum() > len(self.columns.aircraft_id))

    @property
    def yearly_usage(self) -> float:
        """Of all the part's flying units together; zero if it is unknown."""
        return float(YEAR * np.nansum(self.observed.daily_usage[self.on_wing]))

    @cached_property
    def warnings(self) -> list[str]:
        return [*notes_on_records(self.part, self.columns, self.unit, self.flying), *self.judgements]

    @cached_property
    def judgements(self) -> list[str]:
        """Where it departs from the records, in words."""
        return list(notes_on_judgements(self.columns, self.observed, self.covered_from))


def service_history(
    part: Part,
    *,
    unit: str = "",
    family: bool = False,
    records_from: date | None = None,
    component_ids: Collection[int] | None = None,
) -> ServiceHistory:
    """In `unit`, or else the part's life unit if any age is known in that.

    `family` adds those of `family_of`. `records_from` starts the coverage no sooner than that day. `component_ids`
    reads only those units, for speed; what takes the whole fleet to judge, such as lost removals, is then not judged.
    """
    members = family_of(part) if family else []
    reader = _Reader([part, *members], component_ids)
    own = reader.history(part, unit, records_from)
    # Their lives are counted as the part's are, so that they can be fitted together.
    for member in members:
        member.life_starts = part.life_starts
    others = [reader.history(member, own.unit, records_from) for member in members]
    return _merged(own, others) if others else own


def family_of(part: Part) -> list[Part]:
    """The other P/Ns that are interchangeable with it, or in its chain of superseded ones."""
    named = Part.objects.filter(family=part.family) if part.family else ()
    return [other for other in dict.fromkeys([*named, *chain_of(part)]) if other != part]


def service_histories(parts: Sequence[Part]) -> Iterator[ServiceHistory]:
    """Of many parts, read together."""
    prefetch_related_objects(parts, "limits")
    reader = _Reader(parts, None)
    return (reader.history(part, "", None) for part in parts)


def _merged(own: ServiceHistory, others: list[ServiceHistory]) -> ServiceHistory:
    return replace(
        own,
        columns=own.columns.joined(*(other.columns for other in others)),
        observed=own.observed.joined(*(other.observed for other in others)),
        as_of=max(history.as_of for history in (own, *others)),
    )


class _Reader:
    def __init__(self, parts: Sequence[Part], component_ids: Collection[int] | None) -> None:
        self.coverage = fleet_coverage()
        self.flying = Flying()
        self.companions = PartsRead([part.pk for part in parts])
        self.is_whole = component_ids is None
        installations = Installation.objects.filter(component__part__in=parts)
        if component_ids is not None:
            installations = installations.filter(component__in=component_ids)
        self.recorded = read_stays(installations)
        self.overhauls = overhauls_of(parts)

    def history(self, part: Part, unit: str, records_from: date | None) -> ServiceHistory:
        coverage, flying = self.coverage, self.flying
        recorded = self.recorded.take(np.flatnonzero(self.recorded.part_id == part.pk))
        windows = coverage.windows_of(recorded.aircraft_id)
        covered_until = _last_days(windows, coverage)
        stated, stays = believed_ages(recorded, part.life_starts, covered_until, flying, coverage)
        unit = unit or lives.usable_unit(stays, part.life_unit)
        stays.daily_usage = daily_usage(stays, unit, flying, covered_until)
        stays.began_day = _began_days(stays, flying)
        self._add_lives(part, stays, stated, unit)

        start = records_from.toordinal() if records_from else self._late_start(stays)
        windows = _starting_no_sooner(windows, start)
        covered_from = np.fmin.reduce(windows[:, :, 0], axis=1)
        if self.is_whole:
            presumed = presume_removed(part, stays, unit, covered_from, covered_until)
        else:
            presumed = Presumptions(np.full(len(windows), "", dtype=object), np.full(len(windows), np.nan), None, False)
        stays.presumed = presumed.reason
        stays.gone_by = presumed.gone_by

        everything = stays
        if self.is_whole and len((units := unrecorded_units(part, stays, windows, coverage)).aircraft_id):
            everything = with_unrecorded(stays, units, coverage.types)
            windows = _starting_no_sooner(coverage.windows_of(everything.aircraft_id), start)
            covered_until = _last_days(windows, coverage)
            everything.daily_usage = daily_usage(everything, unit, flying, covered_until)
        everything = with_estimated_ages(everything, unit, flying, covered_until)
        everything.life = lives.life_numbers(everything)
        as_of = covered_until.max(initial=0) or coverage.last_day
        observed = observed_periods(everything, _to_stated_ages(windows, everything, coverage), unit, flying, as_of)
        has_lost_removals = (everything.gone_by > everything.installed_day).any()
        lost = lost_periods(everything, windows, unit, flying, as_of) if has_lost_removals else observed.take(slice(0))

        for name in ("life", "estimated", "outcome"):
            stays[name] = everything[name][: len(stays)]
        stays.outcome = np.where(stays.presumed != "", StayEnding.PRESUMED.value, stays.outcome)
        _add_last_stretches(stays, observed, covered_from)
        first_day = np.fmin.reduce(covered_from, initial=np.inf)
        return ServiceHistory(
            part=part,
            columns=stays,
            recorded=recorded.replace(as_of_day=stated.as_of_day, end_day=stated.end_day),
            observed=observed,
            lost=lost,
            unit=unit,
            as_of=date.fromordinal(int(as_of)),
            covered_from=date.fromordinal(int(first_day)) if np.isfinite(first_day) else None,
            quantity=presumed.quantity,
            quantity_inferred=presumed.quantity_inferred,
            flying=flying,
            coverage=coverage,
            companions=self.companions,
        )

    def _add_lives(self, part: Part, stays: JudgedStays, stated: Stays, unit: str) -> None:
        stays.start, stays.time, stays.renewed = lives.life_ages(stays, unit, part.life_starts, self.overhauls)
        stays.time_as_stated = stays.time
        if (stays.doubt != "").any():
            stays.time_as_stated = lives.life_ages(stated, unit, part.life_starts, self.overhauls)[1]
        stays.failed = lives.failures(stays)
        stays.outcome = lives.outcomes(stays, stays.failed)

    def _late_start(self, stays: JudgedStays) -> float:
        """One part's export may begin later than the fleet's. Its own ages also date stays that the fleet's cannot."""
        stated = self.coverage.stated_starts
        if (
            not self.is_whole
            or not self.coverage.fleet
            or None in stated
            or not stated.isdisjoint(stays.aircraft_id.tolist())
        ):
            return -np.inf
        removed = np.where(stays.ended, stays.removed_day, np.inf)
        dates = StayDates(np.zeros(len(removed)), stays.aircraft_id, stays.began_day, removed)
        return find_coverage(dates, self.coverage.fleet, start_only=True)[0].first


def _last_days(windows: Floats, coverage: Coverage) -> Floats:
    """For an aircraft that has no coverage, the fleet's last day stands in."""
    return np.nan_to_num(np.fmax.reduce(windows[:, :, 1], axis=1), nan=coverage.last_day)


def _starting_no_sooner(windows: Floats, day: float) -> Floats:
    windows[:, :, 0] = np.maximum(windows[:, :, 0], day)
    windows[windows[:, :, 0] > windows[:, :, 1]] = np.nan
    return windows


def _to_stated_ages(windows: Floats, stays: JudgedStays, coverage: Coverage) -> Floats:
    """A list of installed units that is newer than all other records shows that each survived until its own date."""
    newer = (stays.as_of_day > coverage.last_day) & (coverage.last_day >= coverage.inference.last_record_day)
    if not newer.any():
        return windows
    windows = windows.copy()
    last = windows[:, :, 1]
    windows[:, :, 1] = np.where(newer[:, None] & (last == coverage.last_day), stays.as_of_day[:, None], last)
    return windows


def _began_days(stays: JudgedStays, flying: Flying) -> Floats:
    """Where the installation has no date, go back from the stay's end by its age, at its aircraft's rate."""
    began = stays.installed_day
    for unit in UNITS:
        if (np.isnan(began) & (stays[unit] > 0)).any():
            days = ratio(np.where(stays[unit] > 0, stays[unit], np.nan), daily_usage(stays, unit, flying))
            began = first_known(began, stays.end_day - days)
    return began


def _add_last_stretches(stays: JudgedStays, observed: ObservedPeriods, covered_from: Floats) -> None:
    """Give each stay its `left_out`, `entry` and `lower`. One that has several stretches goes by its last."""
    cases = {LeftOut.PRESUMED: stays.presumed != "", LeftOut.EARLY: stays.removed_day < covered_from}
    stays.left_out = first_case(cases, LeftOut.UNCOVERED.value)
    stays.entry = stays.start.copy()
    stays.lower = np.full(len(stays), np.nan)
    recorded = observed.row < len(stays)
    for name in ("left_out", "entry", "lower"):
        stays[name][observed.row[recorded]] = observed[name][recorded]
