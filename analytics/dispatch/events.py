"""Every interruption once, whether it is recorded as such, on a removal, or both."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from fleet.common.chapters import chapter_of
from fleet.models import Interruption, Removal
from fleet.models.stays import DISRUPTED
from fleet.storage.database import plain_rows

Kind = Interruption.Kind


@dataclass(slots=True)
class Disruption:
    aircraft_id: int | None
    day: date
    kind: str
    minutes: float | None
    chapter: str
    # It has no interruption record.
    only_on_removal: bool = False
    # What its removals say, where it has any: their kind and minutes.
    as_removed: tuple[str, float | None] | None = None

    @property
    def account(self) -> tuple[str, float | None]:
        """What two records of one event would agree on."""
        return self.kind, None if self.kind == Kind.CANCELLATION else self.minutes

    def is_long(self, over_minutes: float) -> bool:
        """A delay of unknown length was thought worth recording."""
        return self.minutes is None or self.minutes > over_minutes

    def absorb(self, removal: "Disruption") -> None:
        self.as_removed = removal.account
        self.chapter = self.chapter or removal.chapter
        if self.minutes is None:
            self.minutes = removal.minutes


class _KnownEvents:
    """A large fleet has too many events in a day to go through them all for each removal."""

    def __init__(self) -> None:
        self.by_day: dict[date, list[Disruption]] = defaultdict(list)
        self.by_aircraft: dict[tuple[date, int | None], list[Disruption]] = defaultdict(list)

    def add(self, event: Disruption) -> None:
        self.by_day[event.day].append(event)
        self.by_aircraft[event.day, event.aircraft_id].append(event)

    def beside(self, removal: Disruption) -> list[Disruption]:
        """Those of its day, and of its aircraft if it names one."""
        if removal.aircraft_id is None:
            return self.by_day[removal.day]
        return self.by_aircraft.get((removal.day, removal.aircraft_id), [])


def read_disruptions(since: date, over_minutes: float) -> list[Disruption]:
    """Those of that day or later. A removal that is linked to an interruption goes by the interruption's day."""
    fields = ("pk", "aircraft", "occurred_on", "kind", "delay_minutes", "ata_chapter")
    recorded = {pk: Disruption(*values) for pk, *values in Interruption.objects.order_by("pk").values_list(*fields)}
    known = _KnownEvents()
    for event in recorded.values():
        known.add(event)

    unlinked = []
    for link, removal in _on_removals(since):
        if link in recorded:
            recorded[link].absorb(removal)
        else:
            unlinked.append(removal)
    # Those that agree exactly go first, so that a looser match cannot take their place.
    unlinked = [removal for removal in unlinked if not _joins(removal, known.beside(removal), None)]
    added = []
    for removal in unlinked:
        if not _joins(removal, known.beside(removal), over_minutes):
            known.add(removal)
            added.append(removal)
    return [event for event in (*recorded.values(), *added) if event.day >= since]


def _on_removals(since: date) -> list[tuple[int | None, Disruption]]:
    """Each with the id of the interruption that it is linked to."""
    fields = ("pk", "interruption", "installation__aircraft", "removed_on", "cancelled", "delay_minutes")
    removals = Removal.objects.filter(DISRUPTED).order_by()
    removals = removals.values_list(*fields, "installation__component__part__ata_chapter")
    # Two queries, since each then has an index.
    linked = removals.filter(interruption__in=Interruption.objects.filter(occurred_on__gte=since))
    found = {row[0]: row for some in (removals.filter(removed_on__gte=since), linked) for row in plain_rows(some)}
    rows = [found[pk] for pk in sorted(found)]
    chapters = {text: chapter_of(text) for text in {row[-1] for row in rows}}
    kinds = (Kind.DELAY.value, Kind.CANCELLATION.value)
    return [
        (link, Disruption(aircraft, day, kinds[cancelled], minutes, chapters[text], only_on_removal=True))
        for _, link, aircraft, day, cancelled, minutes, text in rows
    ]


def _joins(removal: Disruption, own: list[Disruption], over_minutes: float | None) -> bool:
    """Whether one of the day's events is the removal's too. With `over_minutes`, their minutes need not agree."""
    if not own:
        return False
    match = next((event for event in own if removal.account in (event.account, event.as_removed)), None)
    if match is None and over_minutes is not None and removal.kind == Kind.DELAY and removal.aircraft_id:
        match = next((event for event in own if _could_be(event, removal, over_minutes)), None)
    if match:
        match.absorb(removal)
    return match is not None


def _could_be(event: Disruption, delay: Disruption, over_minutes: float) -> bool:
    """The mechanic and the operations desk seldom write down the same minutes."""
    if event.only_on_removal or event.as_removed:
        return False
    if event.kind != Kind.DELAY or event.minutes is None:
        return True
    return event.is_long(over_minutes) == delay.is_long(over_minutes)
