"""Why a record's ages or totals are doubted, in words. The rules are in fleet.records.plausibility."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from django.db.models import Q

from fleet.common.arrays import Floats
from fleet.common.wording import counted, quantity
from fleet.models import Aircraft, Installation, Part, Record, Removal, Utilisation
from fleet.models.stays import AGE_FIELDS
from fleet.records import plausibility
from fleet.records.flying import UNITS, Flying, day_numbers, unbelievable
from fleet.records.stay_tables import Stays
from fleet.records.stays import stay_columns

CONFIRMABLE = (Installation, Removal, Utilisation)
AGES_AT_INSTALL = tuple(f"{unit}_at_install" for unit in UNITS)
FIGURES = (*AGE_FIELDS, *AGES_AT_INSTALL, *UNITS)
# What a confirmation vouches for: these figures, on these dates, of this unit on this aircraft.
VOUCHED_FOR = (*FIGURES, "installed_on", "removed_on", "as_of", "date", "component_id", "aircraft_id")


class FigureDoubt(NamedTuple):
    field: str
    unit: str
    reason: str


class Query(NamedTuple):
    """Something that is more likely a slip than true, and the field to look at."""

    field: str
    reason: str
    # Hours or cycles, if it is about an age or a total. To answer it is then to confirm the record's figures.
    unit: str = ""


class AgeDoubt(NamedTuple):
    row: int
    unit: str
    reason: str


def unbelievable_ages(ages: Floats, days: Floats, aircraft: Floats, flown: Floats, unit: str) -> dict[int, str]:
    """Of one part's times on wing, by position. `flown` is what the aircraft flew meanwhile. NaN is unknown."""
    impossible = plausibility.beyond_the_day(ages, days, unit)
    dated = np.count_nonzero(~np.isnan(ages + days))
    if dated >= plausibility.FEWEST_FOR_USUAL and 2 * impossible.sum() > dated:
        # So many ages are not all wrong. It is the dates that mean nothing.
        days = np.full(len(days), np.nan)
        impossible[:] = False
    rules = (
        (plausibility.beyond_the_flying(ages, flown, days), "is far more than the aircraft flew"),
        (plausibility.faster_than_usual(ages, days, aircraft), "is far more than this part usually runs"),
        (impossible, "is more than an aircraft can fly"),
    )
    reasons = {
        row: f"{quantity(ages[row], unit)} {fault} in {counted(max(days[row], 1), 'day')}."
        for found, fault in rules
        for row in np.flatnonzero(found).tolist()
    }
    # Where there are dates, they vouch for a long life.
    undated = np.isnan(days)
    return reasons | (_outliers(ages, undated, unit) if undated.any() else {})


def _outliers(ages: Floats, among: plausibility.Flags, unit: str) -> dict[int, str]:
    outlying = plausibility.far_above_the_rest(ages)
    if not outlying.any():
        return {}
    greatest = quantity(np.nanmax(ages[~outlying]), unit)
    return {
        row: f"{quantity(ages[row], unit)} is far above this part's other ages, which reach {greatest}."
        for row in np.flatnonzero(outlying & among).tolist()
    }


def doubted_ages(stays: Stays, life_starts: str) -> Iterator[AgeDoubt]:
    """Among one part's stays, as fleet.records.stays gives them. An age that a person confirmed is believed."""
    return (AgeDoubt(row, doubt.unit, doubt.reason) for row, doubt in _age_doubts(stays, life_starts))


def _age_doubts(stays: Stays, life_starts: str) -> Iterator[tuple[int, FigureDoubt]]:
    confirmed = ~np.isnan(np.where(stays.ended, stays.off_confirmed_day, stays.on_confirmed_day))
    for unit in UNITS:
        # An age that was worked out from the aircraft's totals is as good as they are.
        stated = ~np.isnan(stays[unit]) & (stays[unit] != stays[f"{unit}_flown"])
        doubts = {}
        if life_starts != Part.LifeStarts.INSTALLATION:
            field = f"{unit}_since_{life_starts}"
            for row, reason in _outliers(stays[field], ~confirmed, unit).items():
                doubts[row] = FigureDoubt(field, unit, reason)
        if stated.any():
            found = unbelievable_ages(stays[unit], stays["days"], stays["aircraft_id"], stays[f"{unit}_flown"], unit)
            for row, reason in found.items():
                if stated[row] and not confirmed[row]:
                    doubts[row] = FigureDoubt(f"{unit}_since_install", unit, reason)
        yield from doubts.items()


def doubted_totals(aircraft: Aircraft) -> dict[int, str]:
    """By the id of the utilisation record."""
    return {pk: " ".join(doubt.reason for doubt in found) for pk, found in _doubts_of_aircraft(aircraft).items()}


def _doubts_of_aircraft(aircraft: Aircraft) -> dict[int, list[FigureDoubt]]:
    rows = list(aircraft.utilisation.order_by("date").values("pk", "date", "confirmed_on", *UNITS))
    days = day_numbers(row["date"] for row in rows)
    confirmed = np.array([row["confirmed_on"] is not None for row in rows], dtype=bool)
    doubts: dict[int, list[FigureDoubt]] = {}
    for unit in UNITS:
        totals = np.array([row[unit] for row in rows], dtype=float)
        doubted = unbelievable(days, totals, confirmed, unit)
        believed = np.flatnonzero(~doubted & ~np.isnan(totals))
        for place in np.flatnonzero(doubted).tolist():
            # The nearest total that is believed, from before it if there is one.
            other = believed[max(int(np.searchsorted(believed, place)) - 1, 0)]
            apart = counted(abs(days[place] - days[other]), "day")
            side = "earlier" if other < place else "later"
            reason = (
                f"{quantity(totals[place], unit)} does not fit the {quantity(totals[other], unit)} of {apart} {side}."
            )
            doubts.setdefault(rows[place]["pk"], []).append(FigureDoubt(unit, unit, reason))
    return doubts


def _doubts_of_part(part: Part) -> dict[int, list[FigureDoubt]]:
    """By the id of the installation."""
    stays = stay_columns(Installation.objects.filter(component__part=part), None, Flying())
    doubts: dict[int, list[FigureDoubt]] = {}
    for row, doubt in _age_doubts(stays, part.life_starts):
        doubts.setdefault(int(stays.installation_id[row]), []).append(doubt)
    return doubts


def states_figures(record: Record) -> bool:
    return isinstance(record, CONFIRMABLE) and any(getattr(record, name, None) is not None for name in FIGURES)


def _rests_on_stated_age(stay: Installation) -> bool:
    """If not there is nothing to doubt, and the part, which may have thousands of stays, need not be read."""
    stated = [(f"{name}__isnull", False) for name in AGE_FIELDS]
    stated += [(f"removals__{name}__isnull", False) for name in AGE_FIELDS]
    stays = stay.component.installations.all()
    if stay.component.part.life_starts == Part.LifeStarts.INSTALLATION:
        stays = stays.filter(pk=stay.pk)
    else:
        # Such an age is carried from one of the unit's stays to the next.
        stated += [(f"{name}__isnull", False) for name in AGES_AT_INSTALL]
    return stays.filter(Q(*stated, _connector=Q.OR)).exists()


def doubts_about_each(records: Iterable[Record]) -> Iterator[list[FigureDoubt]]:
    """The doubts about each stored record in turn. No part or aircraft is read twice."""
    of_aircraft = cache(_doubts_of_aircraft)
    of_part = cache(_doubts_of_part)
    for record in records:
        if record.voided_at or not isinstance(record, CONFIRMABLE):
            yield []
        elif isinstance(record, Utilisation):
            yield of_aircraft(record.aircraft).get(record.pk, [])
        else:
            stay = record.installation if isinstance(record, Removal) else record
            yield of_part(stay.component.part).get(stay.pk, []) if _rests_on_stated_age(stay) else []


def doubts_about(record: Record) -> list[str]:
    """Why a stored record's figures stay out of results until somebody confirms them. Mostly there is no reason."""
    (doubts,) = doubts_about_each([record])
    return [doubt.reason for doubt in doubts]
