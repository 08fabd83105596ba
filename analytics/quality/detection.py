"""Finds the flaws of a part's or an aircraft's records, and weighs each by its effect on results.

A weight is in removals: a removal that is left out weighs 1, and flying that is wrongly counted, or left out, weighs
as many removals as the part has in that much flying.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from analytics.history.limits import installed_standings
from analytics.history.lives import LeftOut, overlapping, sharing_a_position
from analytics.history.presumed import merely_closed
from analytics.history.service import PartsRead, ServiceHistory
from analytics.history.tables import JudgedStays
from analytics.methods.programme import ratio
from analytics.models.digests import Flaw
from fleet.common.arrays import Floats
from fleet.common.wording import quantity
from fleet.models import Aircraft, Finding, Installation, Part
from fleet.records.doubts import doubted_totals
from fleet.records.flying import UNITS
from fleet.records.rules import day
from fleet.records.stays import follows_own
from fleet.records.unit_ages import FRESH_DAYS

PENDING_DAYS = 90
# About this share of unscheduled removals turn out to have no fault.
PENDING_WEIGHT = 0.25
# A limit that may be passed matters more than any estimate.
LIMIT_WEIGHT = 100


class _Found(NamedTuple):
    rows: Any
    # For all of the stays, or for each.
    problem: Any
    weight: Floats | float
    # Whether the fault is the removal's, where there is one.
    of_removal: bool = True


def running_backward(stays: JudgedStays) -> Any:
    follows = follows_own(stays)
    found = np.zeros(len(follows), dtype=bool)
    for unit in UNITS:
        # Ages are often rounded, and those from utilisation are interpolated.
        total = 1.01 * stays[f"{unit}_since_new"] + 1
        found |= (total < stays[unit]) | (follows & (total < np.roll(stays[f"{unit}_since_new"], 1)))
    return found


def flaws_of_part(history: ServiceHistory) -> Iterator[Flaw]:
    part = history.part
    stays = history.columns
    for name, found in _found_in(history).items():
        problems = np.broadcast_to(np.asarray(found.problem, dtype=object), len(found.rows))
        weights = np.broadcast_to(found.weight, len(found.rows))
        for row in np.flatnonzero(found.rows).tolist():
            off = found.of_removal and not np.isnan(stays.removal_id[row])
            record_type = "removal" if off else "installation"
            place = stays.registration[row] or "an unnamed aircraft"
            yield Flaw(
                check_name=name,
                part=part,
                record_type=record_type,
                record_id=int(stays[f"{record_type}_id"][row]),
                record=f"S/N {stays['serial'][row]} {'off' if off else 'on'} {place} {stays['position'][row]}".strip(),
                problem=problems[row],
                weight=float(weights[row]),
                mendable=_mendable(name, history, row),
            )
    if (stays.finding == Finding.Outcome.PENDING.value).any():
        yield from pending_findings(part)


def _found_in(history: ServiceHistory) -> dict[str, _Found]:
    stays, unit = history.columns, history.unit
    ended = stays.ended
    presumed = stays.presumed != ""
    doubted = stays.doubt != ""
    fresh = ~ended & (stays.installed_day > history.as_of.toordinal() - FRESH_DAYS)
    faults = _import_faults(history)
    questions = _questions_on_limits(history)
    # Each record is listed once for its age, under the cause.
    explained = doubted | presumed | merely_closed(stays) | (faults != "")
    estimated = stays.estimated & ~explained
    zero = ((stays.left_out == LeftOut.ZERO.value) & ~fresh & ~explained) | (estimated & (stays[unit] == 0))
    unknown = ((stays.left_out == LeftOut.UNKNOWN.value) & ~explained) | (estimated & ~zero)
    shares_position = sharing_a_position(stays)

    flying = _in_removals(history, stays.days * stays.daily_usage)
    whole = np.where(ended, 1, flying)
    overlap = _in_removals(history, (np.roll(stays.end_day, 1) - stays.installed_day) * stays.daily_usage)
    return {
        "doubted-age": _Found(doubted, stays.doubt, np.fmax(_in_removals(history, stays.time_as_stated), whole)),
        "presumed": _Found(presumed & ~shares_position, stays.presumed, np.fmax(flying, 1), False),
        "limit": _Found(questions != "", questions, LIMIT_WEIGHT, False),
        "import-fault": _Found(faults != "", faults, whole, False),
        "zero-age": _Found(zero, f"It ran for 0 {unit}.", whole),
        "unknown-age": _Found(unknown, f"Its age in {unit} is unknown, or that of an earlier installation.", whole),
        "overlap": _Found(
            overlapping(stays) & ~np.roll(presumed, 1),
            "It went on before an earlier installation of the same S/N had ended.",
            overlap,
            False,
        ),
        "position": _Found(
            shares_position,
            "Another unit of this P/N is installed in the same position.",
            np.where(presumed, np.fmax(flying, 1), 0),
            False,
        ),
        "ages": _Found(
            running_backward(stays),
            "Its TSN or CSN is below an earlier one, or below its TSI or CSI.",
            float(history.part.life_starts != Part.LifeStarts.INSTALLATION),
        ),
    }


def _in_removals(history: ServiceHistory, usage: Floats) -> Floats:
    """No record can weigh more than all of the part's removals."""
    observed = history.observed
    removals = observed.ended.sum()
    mean_life = ratio(np.nansum(observed[history.unit]), removals)
    return np.clip(np.nan_to_num(ratio(usage, mean_life)), 0, removals)


def _questions_on_limits(history: ServiceHistory) -> Any:
    stays = history.columns
    questions = np.full(len(stays), "", dtype=object)
    standings = installed_standings(history)
    for row in np.flatnonzero(~stays.ended).tolist() if standings else ():
        own = standings.get(stays.component_id[row], [])
        questions[row] = " ".join(f"{one.limit}: {one.question}" for one in own if one.is_unsettled)
    return questions


def _faults_by_installation(parts: PartsRead) -> dict[int, str]:
    kept = Installation.objects.filter(component__part__in=parts.ids).exclude(import_fault="")
    return dict(kept.values_list("pk", "import_fault"))


def _import_faults(history: ServiceHistory) -> Any:
    """For each stay, what its file got wrong, as long as a date or its age is still unknown."""
    stays = history.columns
    lacking = np.isnan(stays.installed_day + stays.end_day + stays[history.unit])
    if not lacking.any():
        return np.full(len(lacking), "", dtype=object)
    faults = history.companions.shared(_faults_by_installation)
    texts = np.array([faults.get(pk, "") for pk in stays.installation_id.tolist()], dtype=object)
    return np.where(lacking, texts, "")


def _mendable(check_name: str, history: ServiceHistory, row: int) -> list[str]:
    stays = history.columns
    if check_name in ("presumed", "position"):
        return [history.unit] if stays.presumed[row] else []
    # An age since new or overhaul may be all that holds a unit to its mandatory limit.
    if history.part.life_starts != Part.LifeStarts.INSTALLATION:
        return []
    if check_name == "doubted-age":
        return [unit for unit in UNITS if stays[f"{unit}_doubted"][row]]
    if check_name == "zero-age" and stays.days[row] != 0:
        return [unit for unit in UNITS if stays[unit][row] == 0]
    return []


def pending_findings(part: Part) -> Iterator[Flaw]:
    pending = Finding.objects.filter(removal__installation__component__part=part, outcome=Finding.Outcome.PENDING)
    columns = ("pk", "removal__installation__component__serial", "removal__removed_on", "created_at__date")
    for pk, serial, removed_on, logged_on in pending.values_list(*columns):
        since: date = removed_on or logged_on
        yield Flaw(
            check_name="pending",
            part=part,
            record_type="finding",
            record_id=pk,
            record=f"Finding on S/N {serial}",
            problem=f"No word from the shop since {day(since)}.",
            counts_from=since + timedelta(PENDING_DAYS + 1),
            weight=PENDING_WEIGHT,
        )


def flaws_of_aircraft(aircraft: Aircraft) -> Iterator[Flaw]:
    doubted = doubted_totals(aircraft)
    previous = dict.fromkeys(UNITS, 0.0)
    for totals in aircraft.utilisation.order_by("date").values("pk", "date", *UNITS):
        stated = {unit: totals[unit] for unit in UNITS if totals[unit] is not None}
        falls = [
            f"{quantity(total, unit)} after {quantity(previous[unit], unit)}"
            for unit, total in stated.items()
            if total < previous[unit]
        ]
        doubt = doubted.get(totals["pk"])
        if falls or doubt:
            yield Flaw(
                check_name="totals" if falls else "doubted-total",
                aircraft=aircraft,
                record_type="utilisation",
                record_id=totals["pk"],
                record=f"{aircraft} on {day(totals['date'])}",
                problem=f"{', and '.join(falls)}." if falls else doubt or "",
                weight=1,
                mendable=list(stated) if doubt else [],
            )
        if not doubt:
            previous |= stated
