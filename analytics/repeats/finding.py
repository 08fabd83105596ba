"""Keeps each aircraft's repeat defects in step with its defects and the engineers' decisions."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from django.db.models import OuterRef, QuerySet, Subquery

from analytics.derived.dependencies import AIRCRAFT, SOFTWARE
from analytics.derived.digests import Digest
from analytics.derived.versions import Dependency, by_owner
from analytics.methods.repeats import DefectLog, RepeatRule, find_repeats
from analytics.models.programme import ProgrammeRules
from analytics.models.repeats import Repeat, RepeatDecision
from analytics.programme.levels import RULES
from fleet.models import Aircraft, Defect
from fleet.records.flying import Flying, day_numbers
from fleet.storage.database import plain_rows

Verdict = RepeatDecision.Verdict
# With more defects than this to read, a page leaves the work to the worker.
ON_THE_SPOT = 1000
LONGEST_TITLE = 300


class Reported(NamedTuple):
    id: int
    reported_on: date
    ata_chapter: str
    text: str
    reference: str = ""


def rule_in_force() -> RepeatRule:
    rules = ProgrammeRules.in_force()
    return RepeatRule(rules.repeat_count, rules.repeat_flights, rules.repeat_days)


def read_reports(defects: QuerySet[Defect]) -> list[Reported]:
    return [Reported(*row) for row in plain_rows(defects.order_by("reported_on", "id").values_list(*Reported._fields))]


def log_of(aircraft_id: int, reports: Sequence[Reported]) -> DefectLog:
    days = day_numbers(report.reported_on for report in reports)
    flights = Flying().total("cycles", np.full(len(days), float(aircraft_id)), days)
    return DefectLog(
        days.tolist(), flights.tolist(), [one.ata_chapter for one in reports], [one.text for one in reports]
    )


class Decisions:
    """Those that stand on one aircraft, in terms of places among `reports`. A later one overrules an earlier."""

    def __init__(self, aircraft_id: int, reports: Sequence[Reported]) -> None:
        place_of = {report.id: place for place, report in enumerate(reports)}
        self.apart: list[tuple[list[int], list[int]]] = []
        self.together: list[list[int]] = []
        self.dismissed: set[int] = set()
        for decision in RepeatDecision.objects.filter(aircraft=aircraft_id, withdrawn_at=None).order_by("pk"):
            named = [place_of[pk] for pk in decision.defect_ids if pk in place_of]
            taken_out = {place_of[pk] for pk in decision.apart_ids if pk in place_of}
            if decision.verdict == Verdict.SPLIT:
                self.apart.append((sorted(taken_out), [place for place in named if place not in taken_out]))
            self.together = [group for group in self.together if set(group).isdisjoint(named)]
            self.dismissed -= set(named)
            if decision.verdict == Verdict.CONFIRM:
                self.together.append(named)
            elif decision.verdict == Verdict.DISMISS:
                self.dismissed.update(named)

    def status_of(self, members: list[int]) -> str:
        """A further report brings a dismissed repeat back for review, but leaves a confirmed one confirmed."""
        if any(not set(group).isdisjoint(members) for group in self.together):
            return Repeat.Status.CONFIRMED
        return Repeat.Status.DISMISSED if self.dismissed.issuperset(members) else Repeat.Status.OPEN


def _repeats_of(aircraft: Aircraft) -> list[Repeat]:
    if not (reports := read_reports(Defect.objects.filter(aircraft=aircraft))):
        return []
    decisions = Decisions(aircraft.pk, reports)
    repeats = []
    for members in find_repeats(log_of(aircraft.pk, reports), rule_in_force(), decisions.together, decisions.apart):
        own = [reports[place] for place in members]
        chapters = Counter(report.ata_chapter for report in own if report.ata_chapter)
        repeats.append(
            Repeat(
                id=own[0].id,
                aircraft=aircraft,
                status=decisions.status_of(members),
                ata_chapter=max(chapters, key=chapters.__getitem__, default=""),
                text=own[0].text[:LONGEST_TITLE],
                count=len(own),
                first_on=own[0].reported_on,
                last_on=own[-1].reported_on,
                defect_ids=[report.id for report in own],
                references=[report.reference or f"#{report.id}" for report in own],
            )
        )
    return repeats


def _last_changes(rows: QuerySet[Any]) -> dict[int, str]:
    newest = rows.filter(aircraft=OuterRef("pk")).order_by("-updated_at").values("updated_at")[:1]
    return by_owner(Aircraft.objects.values_list("pk", Subquery(newest)))


def _has_few_defects(aircraft_ids: list[int]) -> bool:
    return not Defect.objects.filter(aircraft__in=aircraft_ids).order_by()[ON_THE_SPOT:].exists()


DEFECTS = Dependency("defects", "the aircraft's defects", lambda _: _last_changes(Defect.with_voided.all()))
DECISIONS = Dependency(
    "repeat decisions", "the decisions on them", lambda _: _last_changes(RepeatDecision.objects.all())
)


READS = (AIRCRAFT, DEFECTS, DECISIONS, RULES, SOFTWARE)
DIGEST = Digest("repeats", Aircraft, Repeat, _repeats_of, reads=READS, is_quick=_has_few_defects)
catch_up = DIGEST.catch_up


def repeat_with(defect_id: int) -> Repeat | None:
    if not (defect := Defect.objects.filter(pk=defect_id).first()):
        return None
    around = Repeat.objects.filter(
        aircraft=defect.aircraft_id, first_on__lte=defect.reported_on, last_on__gte=defect.reported_on
    )
    return next((repeat for repeat in around if defect_id in repeat.defect_ids), None)
