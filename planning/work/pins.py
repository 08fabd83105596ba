"""Pinning an item to a check, which is also how it is moved, for the page, the API and the command alike."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError

from fleet.common.wording import identifier
from fleet.models import Aircraft, HangarCheck, Role
from fleet.records.rules import day
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.by_name import submit
from fleet.verbs.records import require_role
from planning.models.work import AircraftPlan, Pin, StoredCheck, WorkPlan, finished_plans
from planning.work.calendar import ASSUMED
from planning.work.items import described
from planning.work.lists import LoggedWork, rows_of
from planning.work.service import WorkRequest, start_work_plan
from planning.work.stored import StoredItem


def item_named(names: Mapping[str, Any]) -> tuple[AircraftPlan, StoredItem]:
    """Find an item of the latest plan by its `aircraft`, and by its `key`, its `task`, or its `part` and `serial`."""
    if not (plan := finished_plans().first()):
        raise ValidationError("There is no plan yet. Make one first.")
    if not (row := names.get("aircraft") and rows_of(plan, names["aircraft"]).first()):
        raise ValidationError({"aircraft": "The latest plan has no such aircraft."})
    wanted = {name: identifier(names[name]) for name in ("key", "task", "part", "serial") if names.get(name)}
    found = [
        item
        for item in row.items
        if all(identifier(item["name"].get(name, "")) == text for name, text in wanted.items())
    ]
    if not (wanted and found):
        raise ValidationError(f"The latest plan has no such item on {row.registration}. Give a task, or a P/N and S/N.")
    if len(found) > 1:
        raise ValidationError({"key": f"Give one of these: {', '.join(item['name']['key'] for item in found)}."})
    return row, found[0]


def _check_for(row: AircraftPlan, item: StoredItem, reference: str) -> StoredCheck:
    references = [identifier(check["reference"]) for check in row.checks]
    if identifier(reference) not in references:
        raise ValidationError({"check": f"The plan has no check “{reference}” for {row.registration}."})
    place = references.index(identifier(reference))
    check = row.checks[place]
    if place >= len(item["costs"]):
        due = day(date.fromisoformat(item["times"][0][0]))
        raise ValidationError({"check": f"{check['reference']} is too late: the item is due by {due}."})
    if check["source"] == ASSUMED:
        raise ValidationError({"check": "That check is only assumed. Add the aircraft's checks, or set a pattern."})
    return check


def _record_of(row: AircraftPlan, check: StoredCheck, actor: Actor) -> HangarCheck:
    """A pattern's check drifts with the flying, so it becomes a stated one once work is pinned to it."""
    if not (aircraft := Aircraft.objects.filter(pk=row.aircraft_id).first()):
        raise ValidationError("That aircraft has been voided or merged since this plan. Plan again.")
    starts_on = date.fromisoformat(check["starts_on"])
    reference = identifier(check["reference"])[-60:]
    same = {"pk": check["check_id"]} if check["check_id"] else {"reference": reference}
    if not (record := aircraft.checks.filter(**same).first()) and not check["check_id"]:
        values = {"aircraft": aircraft.registration, "reference": reference, "starts_on": starts_on}
        record = submit(HangarCheck, values | {"man_hours": check["man_hours"]}, actor)[0]
    if not record or max(record.starts_on, row.plan.starts_on or starts_on) != starts_on:
        raise ValidationError({"check": "That check has been moved or voided since this plan. Plan again."})
    return record


def pin(row: AircraftPlan, item: StoredItem, reference: str | None, actor: Actor, *, wait: bool = False) -> WorkPlan:
    """Pin the item's next occurrence to that check, or with None let it go. Return the plan that follows from that."""
    require_role(actor, Role.PLANNER, "Pinning work")
    key = item["name"]["key"]
    since = date.fromisoformat(item["last_done_on"]) if item["last_done_on"] else None
    with ledger.writing() as now:
        pins = Pin.objects.filter(item=key, hangar_check__aircraft=row.aircraft_id)
        if reference is None:
            pins.delete()
        elif LoggedWork(row.plan, [row]).times_done(row, item):
            raise ValidationError(f"{described(item['name'])} has been logged since this plan. Plan again.")
        else:
            record = _record_of(row, _check_for(row, item, reference), actor)
            if not pins.filter(hangar_check=record, since=since).exists():
                pins.delete()
                Pin.objects.create(hangar_check=record, item=key, since=since, created_by=actor.user, created_at=now)
    months = (finished_plans().first() or row.plan).months
    return start_work_plan(WorkRequest({"months": months}), actor.user, wait=wait)
