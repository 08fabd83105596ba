import json
from datetime import date
from typing import Any

from django.core.management.base import CommandParser
from django.core.serializers.json import DjangoJSONEncoder

from fleet.common.wording import printable, quantity
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated
from planning.assemblies.api import sheet_asked_for
from planning.assemblies.sheets import SheetRow


class Command(UserCommand):
    help = "What an aircraft or an assembly holds, and how its life-limited parts stand."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--aircraft", default="")
        parser.add_argument("--part", default="", metavar="P/N", help="With --serial, for an engine or other assembly.")
        parser.add_argument("--serial", default="", metavar="S/N")
        parser.add_argument("--day", type=date.fromisoformat, metavar="YYYY-MM-DD", help="By default, today.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, aircraft: str, part: str, serial: str, day: date | None, **options: Any) -> None:
        ensure_migrated()
        sheet = sheet_asked_for(aircraft, part, serial, day)
        lines = [
            f"{sheet['of']}, as of {sheet['as_of']}",
            *("  " * (row["depth"] + 1) + _line(row) for row in sheet["rows"]),
        ]
        if first := sheet["first_limiter"]:
            lines.append(f"First limiter: {_line(first)}")
        self.stdout.write(json.dumps(sheet, cls=DjangoJSONEncoder) if options["json"] else printable("\n".join(lines)))


def _line(row: SheetRow) -> str:
    name = f"{row['part']} S/N {row['serial']}"
    if not (limit := row["limit"]):
        return name
    if row["left"] is None:
        return f"{name}: its age is not fully known"
    left = f"{quantity(abs(row['left']), limit['used_unit'])} {'over' if row['left'] < 0 else 'left'}"
    return f"{name}: {left}" + (f", due on {limit['due_on']}" if limit["due_on"] else "")
