"""What the detail pages tell beyond a record's own fields."""

from collections import defaultdict
from heapq import nlargest
from typing import Any

from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from fleet.models import Aircraft, Component, Installation, Part, Record, Removal, Repair
from fleet.pages.unit_timeline import unit_timeline
from fleet.records import swaps
from fleet.records.stays import load_stays
from fleet.records.supersession import chain_of, earlier_selves, namesakes
from fleet.records.whereabouts import units_on

ROWS = 7
# A placeholder S/N can have thousands of installations.
LATEST_OF_A_UNIT = 50
Story = dict[str, Any]


def _stay_rows(installations: QuerySet[Installation], *, every_leg: bool = False) -> list[dict[str, Any]]:
    """These stays with their ages, in the order given. Ages since new need each unit's earlier stays too.

    With `every_leg`, a unit in an assembly has a row for each aircraft that it flew on, and otherwise only its latest.
    """
    wanted = dict(installations.values_list("pk", "component"))
    stays = load_stays(Installation.objects.filter(component__in=set(wanted.values())))
    found = stays[stays["installation_id"].isin(wanted)].to_dict("records")
    descriptions = dict(
        Part.with_voided.filter(pk__in={row["part_id"] for row in found}).values_list("pk", "description")
    )
    rows = defaultdict(list)
    for row in reversed(found):
        rows[row["installation_id"]].append(row)
        row["description"] = descriptions[row["part_id"]]
        for name in ("aircraft_id", "removal_id"):
            row[name] = int(row[name]) if row[name] == row[name] else None
    return [row for pk in wanted for row in rows[pk][: None if every_leg else 1]]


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


def _installation_context(stay: Installation) -> Story:
    return {
        "stays": _stay_rows(Installation.objects.filter(pk=stay.pk), every_leg=True),
        "went_on": swaps.replacements(stay.removal) if stay.removal else None,
    }


def detail_context(record: Record) -> Story:
    match record:
        case Aircraft():
            return _installations_context(record.installations.all()) | {
                "totals": record.utilisation.order_by("date").last()
            }
        case Part():
            chain = chain_of(record)
            of_part = Installation.objects.filter(component__part=record)
            return _installations_context(of_part) | {"chain": chain if len(chain) > 1 else []}
        case Component():
            selves = [record.pk, *earlier_selves([record.pk]).get(record.pk, ())]
            own = Installation.objects.filter(component__in=selves).order_by("-installed_on", "-id")
            stays = _stay_rows(own[:LATEST_OF_A_UNIT], every_leg=True)
            present = record.installations.filter(ended=False).first()
            repairs = Repair.objects.filter(component__in=selves).order_by("-repaired_on")
            is_cut_short = own[LATEST_OF_A_UNIT:].exists() or repairs[LATEST_OF_A_UNIT:].exists()
            story = {"stays": stays, "present": present, "is_cut_short": is_cut_short, "namesakes": namesakes(record)}
            today = units_on([record.pk], timezone.localdate())[record.pk]
            return story | {"today": today, **unit_timeline(record, stays, list(repairs[:LATEST_OF_A_UNIT]))}
        case Installation() if not record.voided_at:
            return _installation_context(record) | {"came_off": swaps.removal_before(record)}
        case Removal() if not record.voided_at:
            return _installation_context(record.installation) | {"finding": record.findings.first()}
    return {}
