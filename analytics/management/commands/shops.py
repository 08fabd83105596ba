import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from analytics.shops import comparison
from fleet.common.wording import counted, number, percent, quantity
from fleet.management.base import UserCommand
from fleet.records.names import (
    part_named,
)
from fleet.storage.database import ensure_migrated


class Command(UserCommand):
    help = "Compare shops by turnaround, NFF rate and life after repair."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--part", metavar="P/N", default="", help="By default, all parts together.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        part = part_named(options["part"])
        if options["part"] and not part:
            raise CommandError(f"There is no P/N {options['part']}.")
        comparison.DIGEST.refresh_all()
        rows = comparison.compare_shops(part)
        if options["json"]:
            self.stdout.write(json.dumps({"headline": comparison.headline(rows), "results": rows}))
            return
        self.stdout.write(comparison.headline(rows))
        for row in rows:
            turnaround = quantity(row["turnaround_days"], "days")
            self.stdout.write(
                f"{row['shop']}: {counted(row['visits'], 'visit')}, in the shop for {turnaround},"
                f" NFF {percent(row['nff_rate'])}, failure rate against the others {number(row['failure_ratio'], 2)}."
            )
