import json
from collections.abc import Iterator
from typing import Any

from django.core.management.base import CommandError, CommandParser

from fleet.common.wording import counted, number
from fleet.management.base import UserCommand, write_file
from fleet.models import Via
from fleet.records.names import notes_on_unknown_names
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from fleet.tabular.writing import xlsx_bytes
from planning.work.items import described
from planning.work.lists import whole_plan, work_sheet
from planning.work.pins import item_named, pin
from planning.work.service import WorkRequest, start_work_plan


class Command(UserCommand):
    help = "Put every due part and task into checks, and store the plan."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--months", help="The period, from today. By default 12.")
        parser.add_argument("--afresh", action="store_true", help="Keep the pins, but not the last plan.")
        parser.add_argument("--aircraft", metavar="REGISTRATION", default="", help="List only this one's work.")
        pinning = parser.add_mutually_exclusive_group()
        pinning.add_argument(
            "--pin", metavar="CHECK", help="Pin an item of the latest plan to this check of --aircraft."
        )
        pinning.add_argument("--unpin", action="store_true", help="Take that item's pin out.")
        parser.add_argument("--task", help="The item to pin.")
        parser.add_argument("--part", metavar="P/N", help="The item to pin, with --serial.")
        parser.add_argument("--serial", metavar="S/N")
        parser.add_argument("--key", help="The item to pin, where a unit has several.")
        parser.add_argument("--xlsx", metavar="FILE", help="Also write the work lists as a workbook.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        if unknown := notes_on_unknown_names(aircraft=options["aircraft"]):
            raise CommandError(" ".join(unknown))
        if options["pin"] or options["unpin"]:
            if options["months"] or options["afresh"]:
                raise CommandError("A pin keeps the latest plan's period. Leave out --months and --afresh.")
            plan = pin(*item_named(options), options["pin"], Actor(None, Via.COMMAND), wait=True)
        elif any(options[name] for name in ("task", "part", "serial", "key")):
            raise CommandError("--task, --part, --serial and --key name an item for --pin or --unpin.")
        else:
            plan = start_work_plan(WorkRequest(options), None, wait=True)
        if not plan.summary:
            raise CommandError(plan.error or f"The plan is {plan.status}.")
        whole = whole_plan(plan, options["aircraft"])
        if options["xlsx"]:
            write_file(options["xlsx"], xlsx_bytes({"Work": work_sheet(plan, whole["checks"], whole["unplaced"])}))
        self.stdout.write(json.dumps(whole) if options["json"] else "\n".join(_lines(whole)))


def _lines(whole: dict[str, Any]) -> Iterator[str]:
    yield from (whole["headline"], *whole["warnings"])
    if whole["cost_change"] is not None:
        yield f"Against the plan before, its cost changes by {whole['cost_change']:+,.0f}."
    for one in whole["unplaced"]:
        yield f"Fits nowhere: {one['aircraft'] or 'no aircraft'}, {described(one)}. {one['reason']} {one['remedy']}"
    for one in whole["moved"]:
        yield f"Moved: {one['aircraft']}, {described(one)}, from {one['before']} to {one['now']}."
    for check in (check for check in whole["checks"] if check["items"]):
        load = f"{counted(len(check['items']), 'item')}, {number(check['load'])} man-hours"
        yield f"{check['aircraft']} {check['reference']} on {check['starts_on']}: {load}"
        yield from (f"  {described(item)}, due by {item['due_on']}" for item in check["items"])
