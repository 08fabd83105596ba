"""The monthly report's sections on flying, dispatch, defects and repeats. One with no records is empty."""

from collections import defaultdict
from datetime import date
from typing import Any

from django.db.models import Count, Max

from analytics.dispatch.figures import DispatchFigures
from analytics.dispatch.trends import dispatch_summary
from analytics.models.programme import Level, ProgrammeRefresh
from analytics.models.repeats import Repeat
from analytics.programme.periods import LogPeriod, Period, Row
from analytics.repeats.finding import rule_in_force
from fleet.common.chapters import chapter_title
from fleet.models import Aircraft, Defect

STATISTICS_COLUMNS = {
    "name": "Aircraft type",
    "aircraft": "Aircraft that flew",
    "hours": "Flight hours",
    "departures": "Departures",
    "daily_hours": "Hours a day, per aircraft",
    "flight_hours": "Hours a flight",
}
REPEAT_COLUMNS = {
    "aircraft": "Aircraft",
    "chapter": "ATA chapter",
    "text": "Defect",
    "count": "Reports",
    "first_on": "First",
    "last_on": "Last",
    "status": "Status",
    "references": "References",
}


def ranked_rows(level: str, period: Period, by: str) -> list[Row]:
    figures = DispatchFigures(level, period)
    return figures.rows(figures.ranked(by))


def log_sections(stored: ProgrammeRefresh, month: date) -> dict[str, Any]:
    single, quarter = (LogPeriod.ending(stored, month, months) for months in (1, 3))
    fleet = dispatch_summary(Level.FLEET, "", single)
    assert fleet
    year = fleet["periods"][-1]
    sections: dict[str, Any] = {"log": fleet, "statistics": _statistics(single), "repeats": _repeats(single)}
    if year["dispatch_reliability"] is not None or _is_disrupted(year):
        tables = {
            f"By {level.label.lower()}, {single}": rows
            for level in (Level.TYPE, Level.OPERATOR)
            if len(rows := ranked_rows(level, single, "interruptions")) > 1
        }
        chapters = ranked_rows(Level.ATA, quarter, "interruptions")
        tables[f"Interruptions by ATA chapter, {quarter}"] = list(filter(_is_disrupted, chapters))
        sections["dispatch_tables"] = _titled(tables)
    if year["defects"]:
        by_chapter = {period: ranked_rows(Level.ATA, period, "defects") for period in (single, quarter)}
        sections["defect_tables"] = _titled(
            {
                f"By ATA chapter, {period}": [row for row in rows if row["defects"]]
                for period, rows in by_chapter.items()
            }
        )
    return sections


def _is_disrupted(row: Row) -> bool:
    return bool(row["interruptions"] or row["turnbacks"] or row["diversions"])


def _titled(tables: dict[str, list[Row]]) -> list[dict[str, Any]]:
    return [{"title": title, "rows": rows} for title, rows in tables.items() if rows]


def _statistics(period: Period) -> list[Row]:
    figures = DispatchFigures(Level.AIRCRAFT, period)
    fleet = {aircraft.registration: aircraft for aircraft in Aircraft.objects.all()}
    first, last = period.days
    by_type: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for name, hours, cycles in zip(figures.names, figures.sums["hours"], figures.sums["cycles"], strict=True):
        if (hours or cycles) and (aircraft := fleet.get(name)):
            # Its totals start at the end of the day on which it joins.
            before = max(first.toordinal() - 1, (aircraft.in_service_on or date.min).toordinal())
            in_service = min(last, aircraft.retired_on or last).toordinal() - before
            by_type[aircraft.aircraft_type or "Not stated"].append((hours, cycles, max(in_service, 1)))
    groups = sorted(by_type.items())
    if len(groups) > 1:
        groups.append(("All", [one for _, own in groups for one in own]))
    rows = []
    for name, own in groups:
        hours, cycles, days = (round(float(sum(column)), 6) for column in zip(*own, strict=True))
        row = {"name": name, "aircraft": len(own), "hours": hours or None, "departures": cycles or None}
        rows.append(
            row | {"daily_hours": hours / days or None, "flight_hours": hours / cycles if hours and cycles else None}
        )
    return rows


def repeats_in(period: Period) -> Any:
    first, last = period.days
    return Repeat.objects.filter(last_on__gte=first, first_on__lte=last).exclude(status=Repeat.Status.DISMISSED)


def _repeats(period: Period) -> list[Row]:
    """As they stood at the period's end. One that became a repeat only with later reports is left out."""
    first, last = period.days
    fewest = rule_in_force().count
    rows = []
    for repeat in repeats_in(period).select_related("aircraft"):
        count, last_on = repeat.count, repeat.last_on
        if last_on > last:
            by_then = Defect.objects.filter(pk__in=repeat.defect_ids, reported_on__lte=last)
            count, last_on = by_then.aggregate(Count("pk"), Max("reported_on")).values()
            if count < fewest or last_on < first:
                continue
        rows.append(
            {"text": repeat.text, "count": count, "first_on": repeat.first_on, "last_on": last_on}
            | {"aircraft": repeat.aircraft.registration, "chapter": chapter_title(repeat.ata_chapter)}
            | {"status": repeat.get_status_display(), "references": ", ".join(repeat.references[:count])}
        )
    return sorted(rows, key=lambda row: (-row["count"], row["aircraft"], row["first_on"], row["text"]))
