"""The due list as planners use it: filtered, gathered into visits, and as a spreadsheet or a calendar."""

import hashlib
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import reduce
from itertools import islice
from operator import or_
from typing import NamedTuple, TypeVar

from django import forms
from django.db.models import F, Q, QuerySet
from django.http import HttpResponseBase
from django.utils import timezone

from fleet.common.wording import counted, printable
from fleet.models import Aircraft, Part, User
from fleet.pages.forms import Form
from fleet.records.names import (
    notes_on_unknown_names,
    present_number,
    present_registration,
)
from fleet.records.rules import day
from fleet.web import exports
from planning.models.due import CalendarKey, DueItem

SOON_DAYS = 90
VISIT_DAYS = 14
# These may be due at any time, until a person supplies what is missing.
UNSETTLED = Q(due_on=None, watched=False) | Q(unsettled=True)
Reply = TypeVar("Reply", bound=HttpResponseBase)


class DueQuery(Form):
    aircraft = forms.CharField(required=False, max_length=40)
    part = forms.CharField(label="P/N", required=False, max_length=60)
    days = forms.IntegerField(label="Due within (days)", required=False, min_value=0, max_value=3650, initial=SOON_DAYS)
    together = forms.IntegerField(
        label="One visit if within (days)", required=False, min_value=0, max_value=365, initial=VISIT_DAYS
    )

    def value(self, name: str) -> int:
        return self.fields[name].initial if self.cleaned_data[name] is None else self.cleaned_data[name]

    def warnings(self) -> list[str]:
        return notes_on_unknown_names(aircraft=self.cleaned_data["aircraft"], part=self.cleaned_data["part"])

    def listed_on(self, today: date) -> Q:
        last_day = today + timedelta(self.value("days"))
        return Q(due_on__lte=last_day) | Q(earliest_on__lte=last_day) | Q(due_on=None, earliest_on=None) | UNSETTLED

    def items(self) -> QuerySet[DueItem]:
        """With all that is overdue, cannot be dated or needs an answer, whatever the period."""
        found = still_due().filter(self.listed_on(timezone.localdate()))
        if registration := present_registration(self.cleaned_data["aircraft"]):
            found = found.filter(aircraft__in=Aircraft.objects.filter(registration=registration))
        if number := present_number(self.cleaned_data["part"]):
            found = found.filter(part__in=Part.objects.filter(number=number))
        return found


def still_due() -> QuerySet[DueItem]:
    """Logging the removal clears an item at once, before the list is worked out again."""
    found = DueItem.objects.filter(installation__ended=False, installation__voided_at=None)
    return found.select_related("part", "aircraft", "installation__component").order_by(
        F("due_on").asc(nulls_last=True), "pk"
    )


@dataclass
class Visit:
    """What falls due on one aircraft from `first` to `last`. Doing it all by `first` overruns nothing."""

    aircraft_id: int | None
    first: date
    last: date
    items: list[DueItem] = field(default_factory=list)

    @property
    def aircraft(self) -> Aircraft | None:
        return self.items[0].aircraft

    @property
    def overdue(self) -> bool:
        return any(item.overdue for item in self.items)

    @property
    def passed(self) -> bool:
        """Overdue, or perhaps so: the records may have stopped before its date."""
        return self.items[0].passed


def _visit_spans(items: QuerySet[DueItem], together: int) -> Iterator[Visit]:
    """In order of date, so overdue first. Work that is overdue can be done no sooner than today."""
    today = timezone.localdate()
    covered = dict[int | None, date]()
    for aircraft_id, due_on in (
        items.exclude(due_on=None).order_by("due_on", "pk").values_list("aircraft", "due_on").iterator(500)
    ):
        assert due_on
        if due_on > covered.get(aircraft_id, date.min):
            covered[aircraft_id] = max(due_on, today) + timedelta(together)
            yield Visit(aircraft_id, due_on, covered[aircraft_id])


def visits(items: QuerySet[DueItem], together: int, start: int = 0, count: int | None = None) -> list[Visit]:
    found = list(islice(_visit_spans(items, together), start, count and start + count))
    if count and found:
        items = items.filter(reduce(or_, (Q(aircraft=v.aircraft_id, due_on__range=(v.first, v.last)) for v in found)))
    by_aircraft: dict[int | None, list[Visit]] = {}
    for visit in found:
        by_aircraft.setdefault(visit.aircraft_id, []).append(visit)
    for item in items.exclude(due_on=None) if found else ():
        for visit in by_aircraft.get(item.aircraft_id, ()):
            if item.due_on and visit.first <= item.due_on <= visit.last:
                visit.items.append(item)
    return [visit for visit in found if visit.items]


def spreadsheet(query: DueQuery, form: str) -> HttpResponseBase:
    items = query.items()
    grouped: list[tuple[date | None, DueItem]] = [
        (visit.first, item) for visit in visits(items, query.value("together")) for item in visit.items
    ]
    headers = [
        "Visit by",
        "Aircraft",
        "Position",
        "P/N",
        "Description",
        "S/N",
        "Action",
        "Due on",
        "Overdue",
        "Left",
        "Unit",
        "As of",
        "Why",
        "Earliest date",
    ]
    rows = (
        [
            *(by, str(item.aircraft or ""), item.installation.position, item.part.number, item.part.description),
            *(item.installation.component.serial, item.action, item.due_on, item.overdue),
            *(item.left and round(item.left, 1), item.unit, item.as_of, item.why, item.earliest_on),
        ]
        for by, item in [*grouped, *((None, item) for item in items.filter(due_on=None))]
    )
    return with_warnings(exports.download("due-list", form, headers, rows), query.warnings())


def with_warnings(response: Reply, warnings: list[str]) -> Reply:
    """For a reply whose body has no place for them."""
    if warnings:
        response["OnWing-Warning"] = printable(" ".join(warnings)).encode("ascii", "backslashreplace").decode()
    return response


class _Event(NamedTuple):
    key: str
    day: date
    summary: str
    lines: list[str]


def _line(item: DueItem) -> str:
    line = (
        f"{item.due_on or 'No date'}: {item.action} P/N {item.part} S/N {item.installation.component.serial}"
        f" {item.installation.position}. {item.why}"
    )
    if item.earliest_on and item.earliest_on != item.due_on:
        return f"{line} It may be due as early as {day(item.earliest_on)}."
    return line


def _event(key: str, on: date, items: list[DueItem], state: str) -> _Event:
    summary = f"{items[0].aircraft or 'Unnamed aircraft'}: {counted(len(items), 'item')} {state}"
    return _Event(key, on, summary, list(map(_line, items)))


def _events(query: DueQuery) -> Iterator[_Event]:
    """What is overdue or may be due already stands on today, where it will be seen."""
    today = timezone.localdate()
    items = query.items()
    together = query.value("together")
    if warnings := query.warnings():
        yield _Event("warning", today, " ".join(warnings), ["Check the address of this calendar."])
    shown_on: dict[int, date] = {}
    for visit in visits(items, together):
        state = "overdue" if visit.overdue else "may have fallen due" if visit.passed else "due"
        yield _event(f"stay-{visit.items[0].pk}", max(visit.first, today), visit.items, state)
        shown_on |= {item.pk: max(visit.first, today) for item in visit.items}
    # An item comes a second time if it may be due before its visit. Those too are gathered, aircraft by aircraft.
    early = [(today, item) for item in items.filter(UNSETTLED)]
    dated = items.exclude(UNSETTLED).filter(Q(earliest_on__lt=F("due_on")) | Q(due_on=None))
    early += ((max(item.earliest_on, today), item) for item in dated.order_by("earliest_on", "pk") if item.earliest_on)
    gathered: dict[tuple[int | None, date], list[DueItem]] = {}
    first_days: dict[int | None, date] = {}
    for earliest, item in early:
        if earliest < shown_on.get(item.pk, date.max):
            if (earliest - first_days.get(item.aircraft_id, date.min)).days > together:
                first_days[item.aircraft_id] = earliest
            gathered.setdefault((item.aircraft_id, first_days[item.aircraft_id]), []).append(item)
    for (_, first_day), own in gathered.items():
        yield _event(f"earliest-{own[0].pk}", first_day, own, "may be due")


def calendar(query: DueQuery) -> bytes:
    """One all-day event for each visit, and one wherever units may be due sooner."""
    import icalendar

    class Literal(icalendar.vText):
        def to_ical(self) -> bytes:
            # The library takes a backslash and an N for a line break, so each piece is escaped by itself.
            return b"\\\\".join(icalendar.vText(piece).to_ical() for piece in self.split("\\"))

    feed = icalendar.Calendar(prodid="-//OnWing//Due list//EN", version="2.0")
    feed.add("x-wr-calname", "OnWing due list")
    for key, on, summary, lines in _events(query):
        event = icalendar.Event(uid=f"{key}@onwing")
        event.add("dtstamp", timezone.now())
        event.add("dtstart", on)
        event.add("summary", Literal(printable(summary)))
        event.add("description", Literal(printable("\n".join(lines))))
        feed.add_component(event)
    if not feed.subcomponents:
        # RFC 5545, section 3.6, asks for at least one component, and a time zone shows nothing.
        offsets = dict.fromkeys(("tzoffsetfrom", "tzoffsetto"), icalendar.vUTCOffset(timedelta()))
        zone = icalendar.Timezone(tzid="UTC")
        zone.add_component(icalendar.TimezoneStandard(dtstart=icalendar.vDatetime(datetime(1970, 1, 1)), **offsets))
        feed.add_component(zone)
    return feed.to_ical()


def _digest_of(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def new_calendar_key(user: User) -> str:
    """The user's earlier address stops working."""
    key = secrets.token_hex(20)
    CalendarKey.objects.update_or_create(user=user, defaults={"digest": _digest_of(key)})
    return key


def is_calendar_key(key: str) -> bool:
    return CalendarKey.objects.filter(digest=_digest_of(key), user__is_active=True).exists()
