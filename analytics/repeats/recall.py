"""Tells a mechanic at once that a trouble has been reported before, and what has been tried."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from django.db.models import Q

from analytics.methods.repeats import find_repeats, likeness, trouble_of
from analytics.methods.repeats.groups import LONGEST_DAYS, occasions, same_troubles
from analytics.repeats.finding import Decisions, Reported, log_of, read_reports, rule_in_force
from fleet.common.chapters import chapter_of
from fleet.models import Aircraft, Defect, Finding, Part, Removal

# A mechanic wants to hear of last week's report even if the aircraft has flown too much since for a repeat.
RECALLED_DAYS = 14
UNSAVED = 0
NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
ORDINALS = ("First", "Second", "Third", "Fourth", "Fifth", "Sixth", "Seventh", "Eighth", "Ninth", "Tenth")
TIMES = {1: "once", 2: "twice"}


@dataclass(frozen=True)
class Recall:
    sentence: str
    # Whether the reports meet the office's rule for a repeat defect.
    is_repeat: bool
    earlier: list[Defect]
    removals: list[Removal]


def recall(
    aircraft: Aircraft, text: str, chapter: str, day: date, defect_id: int = UNSAVED, until: date | None = None
) -> Recall | None:
    """What came before a report, which need not be saved yet. None if the trouble is new.

    Removals that are not linked to a report count up to the report's day, or to `until`.
    """
    recent = Defect.objects.filter(aircraft=aircraft, reported_on__range=(_days_before(day, LONGEST_DAYS), day))
    if defect_id:
        recent = recent.exclude(reported_on=day, pk__gte=defect_id)
    reports = [*read_reports(recent), Reported(defect_id, day, chapter, text)]
    newest = len(reports) - 1
    log = log_of(aircraft.pk, reports)
    decisions = Decisions(aircraft.pk, reports)
    rule = rule_in_force()

    def own_group(groups: list[list[int]]) -> list[int]:
        return next((group for group in groups if newest in group), [])

    repeat = own_group(find_repeats(log, rule, decisions.together, decisions.apart))
    by_days = replace(log, flights=[float("nan")] * len(reports))
    lately = replace(rule, days=max(rule.days, RECALLED_DAYS))
    members = sorted({*repeat, *own_group(same_troubles(by_days, lately, decisions.together, decisions.apart))})
    if (times := len(occasions(log, members))) < 2:
        return None
    ids = [reports[place].id for place in members]
    earlier = list(Defect.objects.filter(pk__in=ids[:-1]).order_by("reported_on", "id"))
    removals = _removals_for(aircraft, [reports[place] for place in members], until or day)
    sentence = "; ".join([_how_often(times, (day - reports[members[0]].reported_on).days + 1), *_tried(removals)])
    return Recall(f"{sentence}.", bool(repeat) and not decisions.dismissed.issuperset(repeat), earlier, removals)


def recall_of(defect: Defect, until: date | None = None) -> Recall | None:
    return recall(defect.aircraft, defect.text, defect.ata_chapter, defect.reported_on, defect.pk, until)


def _days_before(day: date, days: int) -> date:
    return day - min(timedelta(days), day - date.min)


def _removals_for(aircraft: Aircraft, reports: list[Reported], until: date) -> list[Removal]:
    """Those linked to the reports, and unlinked ones of those days whose reason or part tells of the same trouble."""
    unlinked = Q(
        defect=None,
        installation__aircraft=aircraft,
        removal_type=Removal.Type.UNSCHEDULED,
        removed_on__range=(reports[0].reported_on, until),
    )
    removals = Removal.objects.select_related("installation__component__part").prefetch_related("findings")
    linked = list(removals.filter(defect__in=[report.id for report in reports]))
    found = linked + [removal for removal in removals.filter(unlinked) if _is_for(removal, reports)]
    return sorted(found, key=lambda removal: (removal.removed_on or date.min, removal.pk))


def _is_for(removal: Removal, reports: list[Reported]) -> bool:
    return is_for(removal.installation.component.part, removal.installation.position, removal.reason, reports)


def is_for(part: Part, position: str, reason: str, reports: list[Reported]) -> bool:
    """Whether a removal's reason, or its part's name, tells of the same trouble as any of the reports."""
    texts = (f"{position} {text}" for text in (reason, part.description))
    return any(
        trouble.total
        and likeness(trouble, chapter_of(part.ata_chapter), trouble_of(report.text), report.ata_chapter) >= 1
        for trouble in map(trouble_of, texts)
        for report in reports
    )


def _in_words(count: int) -> str:
    return NUMBERS[count - 1] if count <= len(NUMBERS) else str(count)


def _how_often(count: int, days: int) -> str:
    """`days` include the first and the last."""
    times = f"{ORDINALS[count - 1]} time" if count <= len(ORDINALS) else f"{count} times"
    return f"{times} in {_in_words(days)} day{'s' if days > 1 else ''}"


def _name_of(part: Part) -> str:
    name = part.description.partition(",")[0].partition("(")[0].strip()
    if not name:
        return f"P/N {part.number}"
    # "Pack valve" is lowered, but not "APU starter".
    return f"the {name[0].lower() + name[1:] if name[1:2].islower() else name}"


def _tried(removals: list[Removal]) -> Iterator[str]:
    by_part = defaultdict(list)
    for removal in removals:
        by_part[removal.installation.component.part].append(removal)
    for part, own in by_part.items():
        nff = sum(finding.outcome == Finding.Outcome.NFF for removal in own for finding in removal.findings.all())
        text = f"{_name_of(part)} was changed {TIMES.get(len(own)) or f'{_in_words(len(own))} times'}"
        if nff:
            text += ", with no fault found" if nff == len(own) else f", with no fault found in {_in_words(nff)}"
        yield text
