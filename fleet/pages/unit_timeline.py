"""A unit's life in order of date: its installations, shop visits and readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from math import isnan
from typing import Any

from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.text import Truncator

from fleet.common.wording import counted
from fleet.models import Component, Finding, Note, ReadingChunk, Removal, Repair
from fleet.records.sensors import Series, load_series
from fleet.templatetags.onwing import age, money, shown
from fleet.web.lanes import Lane, LaneMark, Lanes

Stay = dict[str, Any]
SHOP = "Shop"
READINGS = "Readings"
# A date that is unknown cannot be placed, so its event goes at the foot of the list.
UNDATED = date.min
# An installation's bar has room for a registration if it fills this share of the calendar.
LABELLED_SHARE = 0.1


@dataclass(frozen=True)
class UnitEvent:
    day: date | None
    icon: str
    title: str
    url: str = ""
    detail: str = ""
    style: str = ""
    # The lane that marks it, and the day from which it lasted.
    lane: str = ""
    since: date | None = None
    # The address of a photo.
    picture: str = ""


def _date(ordinal: float) -> date | None:
    return None if isnan(ordinal) else date.fromordinal(int(ordinal))


def _joined(*phrases: Any) -> str:
    return " · ".join(filter(None, phrases))


def _place(stay: Stay) -> str:
    aircraft = stay["registration"] or "an unnamed aircraft"
    place = f"{aircraft} ({stay['position']})" if stay["position"] else aircraft
    return f"{place}, in {stay['carrier']}" if stay["carrier"] else place


def _time_on_wing(stay: Stay) -> str:
    ages = [age(stay[unit], unit) for unit in ("hours", "cycles") if not isnan(stay[unit])]
    return f"{', '.join(ages)} on wing" if ages else ""


def _removal_events(stay: Stay, removal: Removal) -> Iterator[UnitEvent]:
    style = "bad" if removal.removal_type == Removal.Type.UNSCHEDULED else ""
    title = f"Removed from {_place(stay)}, {removal.removal_type}"
    detail = _joined(_time_on_wing(stay), removal.reason)
    yield UnitEvent(removal.removed_on, "arrow-up-from-line", title, removal.get_absolute_url(), detail, style)
    for finding in removal.findings.all():
        yield UnitEvent(
            finding.found_on or removal.removed_on,
            "microscope",
            f"Shop finding: {finding.get_outcome_display()}",
            finding.get_absolute_url(),
            _joined(
                finding.shop, finding.failure_mode, finding.note, "" if finding.found_on else "dated by its removal"
            ),
            "warn" if finding.outcome == Finding.Outcome.NFF else "",
            SHOP,
        )


def _reading_events(stay: Stay, every_series: list[Series], life_unit: str) -> Iterator[UnitEvent]:
    """One event for all that was read in an installation. A reading by age is dated as if the flying were even."""
    installed, end = stay["installed_day"], stay["end_day"]
    days = []
    lasts = []
    count = 0
    for series in every_series:
        if series.axis == ReadingChunk.Axis.TIME:
            read_on = series.at // 86_400 + datetime.fromtimestamp(0, UTC).toordinal()
        elif flown := stay.get(life_unit):
            read_on = end - (stay.get(f"{life_unit}_since_new", float("nan")) - series.at) / flown * (end - installed)
        else:
            continue
        # A reading on the day of a swap belongs to the installation that ended.
        inside = (read_on > installed) & (read_on <= end + 0.5 if stay["ended"] else True)
        if inside.any():
            count += inside.sum()
            days += [read_on[inside].min(), min(read_on[inside].max(), date.today().toordinal())]
            lasts.append(f"{series.channel} last {series.values[inside][-1]:.4g} {series.unit}".strip())
    if count:
        detail = ", ".join(lasts) if len(lasts) <= 3 else counted(len(lasts), "channel")
        yield UnitEvent(
            _date(max(days)), "activity", counted(count, "reading"), "", detail, "", READINGS, _date(min(days))
        )


def _photo_events(unit: Component, stays: list[Stay], repairs: list[Repair]) -> Iterator[UnitEvent]:
    """Those attached to the unit, or to any of the records that the timeline shows."""
    removal_ids = [stay["removal_id"] for stay in stays if stay["removal_id"]]
    subjects = {
        "component": [unit.pk],
        "installation": [stay["installation_id"] for stay in stays],
        "removal": removal_ids,
        "finding": Finding.objects.filter(removal__in=removal_ids).values("pk"),
        "repair": [repair.pk for repair in repairs],
    }
    about = Q(*(Q(about=name, about_id__in=ids) for name, ids in subjects.items()), _connector=Q.OR)
    for note in Note.objects.filter(about, withdrawn_at=None).exclude(picture_type="").order_by("pk"):
        yield UnitEvent(
            timezone.localdate(note.created_at),
            "camera",
            f"Photo: {note.file_name}",
            reverse(f"{note.about}-detail", args=[note.about_id]),
            Truncator(note.text).chars(200),
            picture=reverse("note-file", args=[note.pk]),
        )


def _events(unit: Component, stays: list[Stay], repairs: list[Repair]) -> Iterator[UnitEvent]:
    """What happened on one day comes in the order in which it must have."""
    if unit.manufactured_on:
        yield UnitEvent(unit.manufactured_on, "factory", "Manufactured")
    removals = (
        Removal.objects.filter(installation__in=[stay["installation_id"] for stay in stays])
        .prefetch_related("findings")
        .in_bulk()
    )
    every_series = load_series(unit.reading_chunks.all())
    for stay in reversed(stays):
        address = reverse("installation-detail", args=[stay["installation_id"]])
        if stay["with_parent"] and not stay["carrier"]:
            yield UnitEvent(_date(stay["installed_day"]), "arrow-down-to-line", "Built into its assembly", address)
            continue
        detail = "" if stay["ended"] else _joined("Still installed", _time_on_wing(stay))
        yield UnitEvent(
            _date(stay["installed_day"]), "arrow-down-to-line", f"Installed on {_place(stay)}", address, detail, "good"
        )
        yield from _reading_events(stay, every_series, unit.part.life_unit)
        if stay["removal_id"] in removals:
            yield from _removal_events(stay, removals[stay["removal_id"]])
        elif stay["with_parent"]:
            title = f"Came off {stay['registration'] or 'its aircraft'} with {stay['carrier']}"
            yield UnitEvent(_date(stay["removed_day"]), "arrow-up-from-line", title, address, _time_on_wing(stay))
    for repair in repairs:
        title = f"{repair.get_action_display()}, {repair.get_place_display().lower()}"
        detail = _joined(
            repair.shop, repair.damage_type, repair.cost is not None and money(repair.cost), repair.reference
        )
        yield UnitEvent(repair.repaired_on, "wrench", title, repair.get_absolute_url(), detail, lane=SHOP)
    for day, title in ((unit.overhauled_on, "Last overhauled"), (unit.inspected_on, "Last inspected")):
        if day:
            yield UnitEvent(day, "wrench", title, lane=SHOP)
    yield from _photo_events(unit, stays, repairs)


def _calendar(stays: list[Stay], events: list[UnitEvent]) -> Lanes | None:
    spans = [(stay, _date(stay["installed_day"]), _date(stay["end_day"])) for stay in stays]
    days = [day for _, *ends in spans for day in ends if day] + [one.day for one in events if one.day and one.lane]
    if len(set(days)) < 2:
        return None
    calendar = Lanes(min(days), max(days))
    lanes = {name: Lane(name) for name in ("On wing", SHOP, READINGS)}
    for stay, installed_on, until in spans:
        if installed_on and until:
            style = "bad" if stay["removal_type"] == Removal.Type.UNSCHEDULED else "" if stay["ended"] else "good"
            title = _joined(_place(stay), f"from {shown(installed_on)}", _time_on_wing(stay))
            address = reverse("installation-detail", args=[stay["installation_id"]])
            place = calendar.place(installed_on, until)
            has_room = until - installed_on > LABELLED_SHARE * (calendar.last - calendar.first)
            label = stay["registration"] if has_room else ""
            lanes["On wing"].marks.append(LaneMark(place, title, address, label, f"lasting {style}"))
    for event in events:
        if event.day and event.lane:
            place = calendar.place(event.since, event.day) if event.since else calendar.place(event.day)
            style = "lasting" if event.since else event.style
            title = f"{event.title}, {shown(event.day)}"
            lanes[event.lane].marks.append(LaneMark(place, title, event.url or "#events", style=style))
    calendar.lanes = [lane for lane in lanes.values() if lane.marks]
    return calendar if calendar.lanes else None


def unit_timeline(unit: Component, stays: list[Stay], repairs: list[Repair]) -> dict[str, Any]:
    """`stays` have their ages, and the latest is first. So is the latest of the events."""
    events = sorted(_events(unit, stays, repairs), key=lambda event: event.day or UNDATED)[::-1]
    return {"events": events, "calendar": _calendar(stays, events)}
