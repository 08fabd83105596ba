"""Records that are left out of results, or may distort them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from analytics.common.digests import Digest
from analytics.history.lives import UNKNOWN, ZERO, load_lives, overlapping, sharing_a_position
from analytics.models.digests import DigestRefresh, Flaw
from fleet.common.wording import quantity
from fleet.models import Aircraft, Finding, Installation, Part
from fleet.records.flying import UNITS
from fleet.records.rules import day
from fleet.records.stays import Columns, follows_own, records_until

PENDING_DAYS = 90
# A unit fitted this lately may not have flown yet.
FRESH_DAYS = 7
LEFT_OUT = "These are left out of life fits, intervals and forecasts."


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    effect: str


CHECKS = (
    Check("zero-age", "Zero ages", f"{LEFT_OUT} Their removals still count in MTBUR."),
    Check(
        "unknown-age",
        "Unknown ages",
        f"{LEFT_OUT} An installed one gets no due date. State the age, or add the installation date and utilisation.",
    ),
    Check(
        "overlap",
        "Overlapping stays",
        "A unit cannot be in two places. Its time counts twice in life fits and MTBUR, and a removal may be missing.",
    ),
    Check(
        "position",
        "Two units in one position",
        "A removal is probably missing, so life fits count a unit as surviving that has come off.",
    ),
    Check(
        "totals",
        "Aircraft totals that run backward",
        "Ages worked out from these totals are wrong or unknown, and so are unit hours in MTBUR.",
    ),
    Check("ages", "Unit ages that run backward", "These distort life fits for parts that count from new or overhaul."),
    Check(
        "pending",
        "Findings long pending",
        f"Pending for over {PENDING_DAYS} days. They count as failures meanwhile, so life, MTBF and the NFF rate may"
        " be off.",
    ),
)


def running_backward(stays: Columns) -> Any:
    follows = follows_own(stays)
    found = np.zeros(len(follows), dtype=bool)
    for unit in UNITS:
        # Ages are often rounded, and those from utilisation are interpolated.
        total = 1.01 * stays[f"{unit}_since_new"] + 1
        found |= (total < stays[unit]) | (follows & (total < np.roll(stays[f"{unit}_since_new"], 1)))
    return found


def flaws_of_part(part: Part) -> Iterator[Flaw]:
    lives = load_lives(part)
    stays = lives.columns
    unit = lives.unit
    fresh = ~stays["ended"] & (stays["installed_day"] > records_until().toordinal() - FRESH_DAYS)
    # What is found, whether the fault is the removal's where there is one, and what to say.
    found = {
        "zero-age": ((stays["left_out"] == ZERO) & ~fresh, True, f"It ran for 0 {unit}."),
        "unknown-age": (
            stays["left_out"] == UNKNOWN,
            True,
            f"Its age in {unit} is unknown, or that of a stay before it.",
        ),
        "overlap": (overlapping(stays), False, "It went on before an earlier stay of the same S/N had ended."),
        "position": (sharing_a_position(stays), False, "Another unit of this P/N is installed in the same position."),
        "ages": (running_backward(stays), True, "Its TSN or CSN is below an earlier one, or below its TSI or CSI."),
    }
    for name, (rows, of_removal, problem) in found.items():
        for row in np.flatnonzero(rows).tolist():
            off = of_removal and stays["ended"][row]
            record_type = "removal" if off else "installation"
            place = stays["registration"][row] or "an unnamed aircraft"
            yield Flaw(
                check_name=name,
                part=part,
                record_type=record_type,
                record_id=int(stays[f"{record_type}_id"][row]),
                record=f"S/N {stays['serial'][row]} {'off' if off else 'on'} {place} {stays['position'][row]}".strip(),
                problem=problem,
            )
    if (stays["finding"] == Finding.Outcome.PENDING).any():
        yield from pending_findings(part)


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
        )


def flaws_of_aircraft(aircraft: Aircraft) -> Iterator[Flaw]:
    previous = dict.fromkeys(UNITS, 0.0)
    for totals in aircraft.utilisation.order_by("date").values("pk", "date", *UNITS):
        stated = {unit: totals[unit] for unit in UNITS if totals[unit] is not None}
        falls = [
            f"{quantity(total, u)} after {quantity(previous[u], u)}"
            for u, total in stated.items()
            if total < previous[u]
        ]
        if falls:
            named = {
                "record_type": "utilisation",
                "record_id": totals["pk"],
                "record": f"{aircraft} on {day(totals['date'])}",
            }
            yield Flaw(check_name="totals", aircraft=aircraft, problem=f"{', and '.join(falls)}.", **named)
        previous |= stated


DIGESTS = (
    Digest("flaws of parts", Part, Flaw, lambda part: list(flaws_of_part(part))),
    Digest("flaws of aircraft", Aircraft, Flaw, lambda aircraft: list(flaws_of_aircraft(aircraft))),
)


def catch_up() -> DigestRefresh | None:
    waiting = [digest.catch_up() for digest in DIGESTS]
    return next(filter(None, waiting), None)


def flaws(number: str = "") -> QuerySet[Flaw]:
    """All of them, or those that bear on one P/N."""
    found = Flaw.objects.filter(counts_from__lte=timezone.localdate())
    carriers = Installation.objects.filter(component__part__number=number).values("aircraft")
    return found.filter(Q(part__in=Part.objects.filter(number=number)) | Q(aircraft__in=carriers)) if number else found


def counts(number: str = "") -> dict[Check, int]:
    found = dict(flaws(number).values_list("check_name").annotate(Count("pk")))
    return {check: found.get(check.name, 0) for check in CHECKS}
