"""What the detail pages tell beyond a record's own fields."""

from heapq import nlargest
from typing import Any

from django.db.models import Count, Q, QuerySet

from fleet.models import Aircraft, Component, Installation, Part, Record, Removal
from fleet.pages.unit_timeline import unit_timeline
from fleet.records.stays import load_stays

ROWS = 7
Story = dict[str, Any]


def _stay_rows(installations: QuerySet[Installation]) -> list[dict[str, Any]]:
    """These stays with their ages, in the order given. Ages since new need each unit's earlier stays too."""
    wanted = dict(installations.values_list("pk", "component"))
    stays = load_stays(Installation.objects.filter(component__in=set(wanted.values())))
    rows = {row["installation_id"]: row for row in stays[stays["installation_id"].isin(wanted)].to_dict("records")}
    parts = Part.with_voided.filter(pk__in={row["part_id"] for row in rows.values()})
    descriptions = dict(parts.values_list("pk", "description"))
    for row in rows.values():
        row["description"] = descriptions[row["part_id"]]
        for name in ("aircraft_id", "removal_id"):
            row[name] = int(row[name]) if row[name] == row[name] else None
    return [rows[pk] for pk in wanted if pk in rows]


def _installations_context(stays: QuerySet[Installation]) -> Story:
    removals = Removal.objects.filter(installation__in=stays)
    # Sorted here: given a limit, PostgreSQL would walk the whole fleet's removals by date to find these few.
    dated = removals.exclude(removed_on=None).values_list("removed_on", "id", "installation")
    latest = [stay for *_, stay in nlargest(ROWS, dated)]
    installed = stays.filter(ended=False)
    return {
        "installed": _stay_rows(installed.order_by("-installed_on", "-id")[:ROWS]),
        "installed_count": installed.count(),
        "removed": sorted(_stay_rows(stays.filter(pk__in=latest)), key=lambda row: -row["removed_day"]),
        **removals.aggregate(
            removal_count=Count("pk"), unscheduled_count=Count("pk", filter=Q(removal_type=Removal.Type.UNSCHEDULED))
        ),
    }


def detail_context(record: Record) -> Story:
    match record:
        case Aircraft():
            return _installations_context(record.installations.all()) | {
                "totals": record.utilisation.order_by("date").last()
            }
        case Part():
            return _installations_context(Installation.objects.filter(component__part=record))
        case Component():
            stays = _stay_rows(record.installations.order_by("-installed_on", "-id"))
            present = record.installations.filter(ended=False).first()
            repairs = record.repairs.order_by("-repaired_on")
            return {"stays": stays, "present": present, "repairs": repairs, **unit_timeline(record, stays, repairs)}
        case Installation():
            return {"stays": _stay_rows(Installation.objects.filter(pk=record.pk))}
        case Removal() if not record.voided_at:
            return detail_context(record.installation) | {"finding": record.findings.first()}
    return {}
