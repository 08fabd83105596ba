import json
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandParser

from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated
from planning.due.api import DueItemSerializer
from planning.due.items import DIGEST
from planning.due.visits import SOON_DAYS, DueQuery


class Command(UserCommand):
    help = "List what is overdue, falls due, or cannot be dated."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--aircraft", metavar="REGISTRATION")
        parser.add_argument("--part", metavar="P/N")
        parser.add_argument("--days", help=f"The period, from today. By default {SOON_DAYS}.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        if not (query := DueQuery(options)).is_valid():
            raise ValidationError(query.errors.as_data())
        ensure_migrated()
        DIGEST.refresh_all()
        lines = [f"{item.due_on or 'No date'!s:<10}  {item}. {item.why}" for item in query.items()]
        listed = json.dumps(DueItemSerializer(query.items(), many=True).data) if options["json"] else "\n".join(lines)
        warnings = query.warnings()
        for warning in warnings:
            self.stderr.write(f"Warning: {warning}")
        if listed or not warnings:
            self.stdout.write(listed or "Nothing falls due.")
