"""What every result that rests on a service history says about it."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from analytics.history.lives import LeftOut, StayEnding, overlapping, sharing_a_position
from analytics.history.tables import JudgedStays, ObservedPeriods
from fleet.common.wording import counted
from fleet.models import Part
from fleet.records.flying import UNITS, Flying
from fleet.records.rules import day


def notes_on_records(part: Part, stays: JudgedStays, unit: str, flying: Flying) -> list[str]:
    return [*_on_ages(part, stays, unit), *_on_doubtful_records(stays, unit, flying)]


def _on_ages(part: Part, stays: JudgedStays, unit: str) -> Iterator[str]:
    own_unit = (stays[name] for name in (part.life_unit, f"{part.life_unit}_since_new") if name in stays)
    if unit != part.life_unit and not any(np.isfinite(ages).any() for ages in own_unit):
        yield f"No age is known in {part.life_unit}, the part's life unit, so this is in {unit}."
    left_out = stays.left_out
    unknown = left_out == LeftOut.UNKNOWN.value
    if count := int((unknown | (left_out == LeftOut.ZERO.value)).sum()):
        yield f"{counted(count, 'stay')} of {len(left_out):,} had a zero or unknown age and could not be used."
    totals_only = unit in UNITS and np.isfinite(np.fmax(stays[f"{unit}_since_new"], stays[f"{unit}_since_overhaul"]))
    if 2 * (unknown & totals_only).sum() > len(left_out):
        yield "Most records state only an age since new or overhaul. To use it, set what the part's life counts from."


def _on_doubtful_records(stays: JudgedStays, unit: str, flying: Flying) -> Iterator[str]:
    used = stays.left_out == ""
    if count := int((used & (stays.outcome == StayEnding.UNCONFIRMED)).sum()):
        yield f"{count:,} of {counted((used & stays['failed']).sum(), 'failure')} had no confirming shop finding."
    if count := int((used & overlapping(stays) & (np.roll(stays.presumed, 1) == "")).sum()):
        yield f"{counted(count, 'installation')} overlapped an earlier one of the same S/N. Check the dates."
    if count := int(sharing_a_position(stays).sum()):
        yield f"{count:,} installed units share a position, so a removal is probably missing."
    if count := len(set(stays.registration[used & flying.runs_backward(unit, stays.aircraft_id)])):
        yield f"The totals of {count:,} aircraft run backward, so ages worked out from them may be wrong."


def notes_on_judgements(stays: JudgedStays, observed: ObservedPeriods, covered_from: date | None) -> Iterator[str]:
    if covered_from and (stays.began_day < covered_from.toordinal()).any():
        yield (
            f"Removals before {day(covered_from)} are taken to be missing from the records. Units that were already on"
            " wing count only from that day."
        )
    if count := int((stays.left_out == LeftOut.UNCOVERED.value).sum()):
        yield f"Left out: {counted(count, 'installation')} from periods in which removals were not being recorded."
    if count := int((stays.presumed != "").sum()):
        yield f"Presumed removed at an unknown time: {counted(count, 'open installation')} that cannot be flying."
    if len(doubted := np.flatnonzero(stays.doubt != "")):
        yield (
            f"Not used until somebody confirms them: the stated ages of {counted(len(doubted), 'installation')}."
            f" For S/N {stays['serial'][doubted[0]]}, {stays['doubt'][doubted[0]]}"
        )
    if count := int(stays.estimated.sum()):
        yield f"The age of {counted(count, 'installed unit')} is estimated from the days on wing."
    if count := len(np.unique(observed.row[observed.installation_id == 0])):
        yield (
            f"The records lack about {counted(count, 'unit')} that must have been on wing. They are inferred from"
            " the last removal at each position. Import the installed units to be sure of them."
        )
    used = observed.left_out == ""
    if used.any() and not (used & ~observed.ended).any():
        yield (
            "No installed unit is counted. If some are flying, add them: without them life looks far shorter than it"
            " is."
        )
