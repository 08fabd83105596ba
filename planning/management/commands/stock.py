import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from fleet.management.base import UserCommand, write_file
from fleet.storage.database import ensure_migrated
from fleet.tabular.writing import xlsx_bytes
from planning.stock.parameters import StockRequest
from planning.stock.results import stock_lines, stock_sheets
from planning.stock.service import start_plan


class Command(UserCommand):
    help = "Plan the spares of all parts together, for a budget or a fill rate, and store the plan."

    def add_arguments(self, parser: CommandParser) -> None:
        fields = StockRequest.base_fields
        for name in ("budget", "fill_rate", "turnaround_days", "lead_days"):
            parser.add_argument(f"--{name.replace('_', '-')}", help=str(fields[name].help_text))
        parser.add_argument("--from-scratch", action="store_true", help=f"{fields['from_scratch'].label}.")
        parser.add_argument("--xlsx", metavar="FILE", help="Also write the plan as a workbook.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        plan = start_plan(StockRequest(options), None, wait=True)
        if plan.error:
            raise CommandError(plan.error)
        if options["xlsx"]:
            write_file(options["xlsx"], xlsx_bytes(stock_sheets(plan.result)))
        result = {"id": plan.pk, **plan.result}
        self.stdout.write(json.dumps(result) if options["json"] else "\n".join(stock_lines(result)))
