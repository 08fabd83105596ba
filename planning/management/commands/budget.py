import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from fleet.management.base import UserCommand, write_file
from fleet.storage.database import ensure_migrated
from fleet.tabular.writing import xlsx_bytes
from planning.budget.results import budget_lines, budget_sheets
from planning.budget.scenarios import scenario_named
from planning.budget.service import start_budget
from planning.work.service import PeriodRequest


class Command(UserCommand):
    help = "Work out what maintenance will cost, beside what it did a year before, and store the budget."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--months", help="The period, from today. By default 12.")
        parser.add_argument("--scenario", metavar="NAME", help="As it would be under this scenario.")
        parser.add_argument("--xlsx", metavar="FILE", help="Also write the budget as a workbook.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        scenario = scenario_named(options["scenario"]) if options["scenario"] else None
        budget = start_budget(PeriodRequest(options), None, scenario, wait=True)
        if not budget.result:
            raise CommandError(budget.error or f"The budget is {budget.status}.")
        if options["xlsx"]:
            write_file(options["xlsx"], xlsx_bytes(budget_sheets(budget.result)))
        result = {"id": budget.pk, **budget.result}
        self.stdout.write(json.dumps(result) if options["json"] else "\n".join(budget_lines(result)))
