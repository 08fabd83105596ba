"""Why a record's ages or totals are doubted, in words. The rules are in fleet.records.plausibility."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fleet.common.arrays import Floats
from fleet.common.wording import counted, quantity
from fleet.models import Aircraft, Installation, Part, Record, Removal, Utilisation
from fleet.records import plausibility
from fleet.records.flying import UNITS, Flying, day_numbers, unbelievable
from fleet.records.stays import Columns, stay_columns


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


def doubted_ages(stays: Columns, life_starts: str) -> Iterator[AgeDoubt]:
    """Among one part's stays, as fleet.records.stays gives them. An age that a person confirmed is believed."""
    confirmed = ~np.isnan(np.where(stays["ended"], stays["off_confirmed_day"], stays["on_confirmed_day"]))
    for unit in UNITS:
        # An age that was worked out from the aircraft's totals is as good as they are.
        stated = ~np.isnan(stays[unit]) & (stays[unit] != stays[f"{unit}_flown"])
        reasons = {}
        if life_starts != Part.LifeStarts.INSTALLATION:
            reasons = _outliers(stays[f"{unit}_since_{life_starts}"], ~confirmed, unit)
        if stated.any():
            found = unbelievable_ages(stays[unit], stays["days"], stays["aircraft_id"], stays[f"{unit}_flown"], unit)
            reasons |= {row: reason for row, reason in found.items() if stated[row] and not confirmed[row]}
        yield from (AgeDoubt(row, unit, reason) for row, reason in reasons.items())


def doubted_totals(aircraft: Aircraft) -> dict[int, str]:
    """By the id of the utilisation record."""
    rows = list(aircraft.utilisation.order_by("date").values("pk", "date", "confirmed_on", *UNITS))
    days = day_numbers(row["date"] for row in rows)
    confirmed = np.array([row["confirmed_on"] is not None for row in rows], dtype=bool)
    reasons: dict[int, list[str]] = {}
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
            reasons.setdefault(rows[place]["pk"], []).append(reason)
    return {pk: " ".join(found) for pk, found in reasons.items()}


def doubts_about(record: Record) -> list[str]:
    """Why a stored record's figures stay out of results until somebody confirms them. Mostly there is no reason."""
    if isinstance(record, Utilisation):
        reason = doubted_totals(record.aircraft).get(record.pk)
        return [reason] if reason else []
    if not isinstance(record, Installation | Removal):
        return []
    stay = record.installation if isinstance(record, Removal) else record
    part = stay.component.part
    stays = stay_columns(Installation.objects.filter(component__part=part), None, Flying())
    return [
        doubt.reason
        for doubt in doubted_ages(stays, part.life_starts)
        if stays["installation_id"][doubt.row] == stay.pk
    ]
