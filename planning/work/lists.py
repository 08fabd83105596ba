"""A stored plan as people and programs read it. Work that has been logged since is no longer on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.db.models import QuerySet

from fleet.common.batching import batches
from fleet.models import Accomplishment, Aircraft, Installation, Limit, Repair
from fleet.records.names import present_registration
from fleet.tabular.writing import Sheet
from planning.models.work import AircraftPlan, WorkPlan
from planning.solvers.checks import NO_CHECK
from planning.work.stored import StoredItem, UnplacedItem, occurrence_name

Row = dict[str, Any]
HEADINGS = {
    "aircraft": "Aircraft",
    "reference": "Check",
    "starts_on": "Starts on",
    "task": "Task",
    "part": "P/N",
    "serial": "S/N",
    "position": "Position",
    "title": "Description",
    "action": "Action",
    "due_on": "Due by",
    "mandatory": "Mandatory",
    "man_hours": "Man-hours",
    "pinned": "Pinned",
    "why": "Why",
    "remedy": "Remedy",
}


class LoggedWork:
    """What has been logged on a plan's aircraft since it was made."""

    def __init__(
        self, plan: WorkPlan, rows: Iterable[AircraftPlan], lists: tuple[str, ...] = ("items", "unplaced")
    ) -> None:
        rows = list(rows)
        assert plan.started_at and plan.starts_on
        self.done_days = defaultdict(list)
        signed_off = Accomplishment.objects.filter(updated_at__gte=plan.started_at)
        if len(rows) == 1:
            signed_off = signed_off.filter(aircraft=rows[0].aircraft_id)
        for aircraft_id, task_id, done_on in signed_off.values_list("aircraft", "task", "done_on"):
            self.done_days[aircraft_id, task_id].append(done_on.isoformat())
        stays = {entry["name"].get("installation_id") for row in rows for name in lists for entry in getattr(row, name)}
        self.inspected: dict[int, date | None] = {}
        self.repaired: set[int] = set()
        for ids in batches(filter(None, stays)):
            flying = Installation.objects.filter(pk__in=ids, ended=False)
            self.inspected |= dict(flying.values_list("pk", "component__inspected_on"))
            repairs = Repair.objects.filter(repaired_on__gte=plan.starts_on, component__installations__in=ids)
            self.repaired.update(repairs.values_list("component__installations", flat=True))

    def times_done(self, row: AircraftPlan, entry: StoredItem | UnplacedItem) -> int:
        name = entry["name"]
        before = entry["last_done_on"] or ""
        if "task_id" in name:
            return sum(done_on > before for done_on in self.done_days.get((row.aircraft_id, name["task_id"]), ()))
        if (stay := name["installation_id"]) not in self.inspected:
            return 1
        if name["action"] == Limit.Action.INSPECT:
            return int(str(self.inspected[stay] or "") > before)
        return int(name["action"] == "repair" and stay in self.repaired)


def rows_of(plan: WorkPlan, registration: str = "") -> QuerySet[AircraftPlan]:
    """Return those of every aircraft, or of the one that has or had this registration."""
    rows = plan.fleet.order_by("registration")
    if not registration:
        return rows
    named = Aircraft.with_voided.filter(registration=present_registration(registration))
    return rows.filter(aircraft_id__in=named.values("pk"))


def work_lists(row: AircraftPlan, logged: LoggedWork) -> list[Row]:
    """Return each of the aircraft's checks with the work that is left in it, and the number of items that are done."""
    checks = [{"aircraft": row.registration, **check, "done": 0, "items": []} for check in row.checks]
    for item in row.items:
        done = logged.times_done(row, item)
        for occurrence, (due_on, place) in enumerate(item["times"]):
            if place != NO_CHECK and occurrence < done:
                checks[place]["done"] += 1
            elif place != NO_CHECK:
                checks[place]["items"].append(
                    {
                        **occurrence_name(item["name"], occurrence),
                        "occurrence": occurrence + 1,
                        "due_on": due_on,
                        "mandatory": item["mandatory"],
                        "man_hours": item["man_hours"],
                        "pinned": item["pinned"] and not occurrence,
                        "chance_of_failing": None if occurrence else item.get("chance_of_failing"),
                        "why": "It falls due again." if occurrence else item["why"],
                    }
                )
    for check in checks:
        check["items"].sort(key=lambda item: ("task" in item, item.get("task") or item["part"], item["key"]))
    return checks


def _left_unplaced(row: AircraftPlan, logged: LoggedWork) -> Iterator[Row]:
    for entry in row.unplaced:
        done = logged.times_done(row, entry)
        visits = [(occurrence, due_on) for occurrence, due_on in entry["visits"] if occurrence >= done]
        if visits or not (entry["visits"] or done):
            occurrence, due_on = visits[0] if visits else (0, None)
            is_first = len(visits) == len(entry["visits"])
            yield {
                "aircraft": row.registration or None,
                "aircraft_id": row.aircraft_id or None,
                **occurrence_name(entry["name"], occurrence),
                "due_on": due_on,
                "visits": [due_on for _, due_on in visits],
                "mandatory": entry["mandatory"],
                "overdue": entry["overdue"] and is_first,
                "reason": entry["reason"] if is_first else "It falls due again outside a check.",
                "remedy": entry["remedy"] if is_first else "Plan again.",
                "remedy_cost": entry["remedy_cost"] if is_first else None,
                "without_spare": entry["without_spare"],
            }


def unplaced_list(rows: Iterable[AircraftPlan], logged: LoggedWork) -> list[Row]:
    """Return what is overdue, then what has no sure date, and then the rest by date."""
    found = [entry for row in rows for entry in _left_unplaced(row, logged)]
    return sorted(found, key=lambda entry: (not entry["overdue"], entry["due_on"] or "", not entry["mandatory"]))


def moved_list(rows: Iterable[AircraftPlan]) -> list[Row]:
    return [
        {"aircraft": row.registration, **one["name"], "before": one["before"], "now": one["now"]}
        for row in rows
        for one in row.moved
    ]


def whole_plan(plan: WorkPlan, registration: str = "") -> Row:
    """Return it as the API and the command give it. Its figures are the whole fleet's, even for one aircraft."""
    rows = list(rows_of(plan, registration))
    logged = LoggedWork(plan, rows)
    return {
        "id": plan.pk,
        "starts_on": str(plan.starts_on),
        **plan.summary,
        "unplaced": unplaced_list(rows, logged),
        "checks": [check for row in rows for check in work_lists(row, logged)],
        "moved": moved_list(rows),
    }


def work_sheet(plan: WorkPlan, checks: list[Row], unplaced: list[Row]) -> Sheet:
    """What fits nowhere comes first, and has no check. A file has no banner, so each row says how its plan stands."""
    standing = ", superseded" if plan.is_superseded else ", out of date" if plan.out_of_date else ""
    source = f"{plan} of {plan.starts_on}{standing}"
    entries = [entry | {"why": entry["reason"]} for entry in unplaced]
    entries += [{**check, **item} for check in checks for item in check["items"]]

    def cell(name: str, value: Any) -> Any:
        return date.fromisoformat(value) if value and name.endswith("_on") else value

    rows = ([*(cell(name, entry.get(name)) for name in HEADINGS), source] for entry in entries)
    return [*HEADINGS.values(), "Plan"], rows
