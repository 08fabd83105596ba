import json
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandParser

from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated
from planning.due.api import DueItemSerializer
from planning.due.items import DIGEST
from planning.due.visits import SOON_DAYS, DueQuery
from planning.models.due import DueItem
from planning.models.tasks import DueTask
from planning.tasks import due as due_tasks
from planning.tasks.api import DueTaskSerializer


class Command(UserCommand):
    help = "List what is overdue, falls due, or cannot be dated."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--aircraft", metavar="REGISTRATION")
        parser.add_argument("--part", metavar="P/N")
        parser.add_argument("--days", help=f"The period, from today. By default {SOON_DAYS}.")
        parser.add_argument("--tasks", action="store_true", help="Also list inspection tasks.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        if not (query := DueQuery(options)).is_valid():
            raise ValidationError(query.errors.as_data())
        ensure_migrated()
        DIGEST.refresh_all()
        items: list[DueItem | DueTask] = list(query.items())
        if options["tasks"]:
            due_tasks.DIGEST.refresh_all()
            items = sorted([*items, *due_tasks.asked_by(query)], key=lambda item: item.due_on or date.max)
        lines = [f"{item.due_on or 'No date'!s:<10}  {item}. {item.why}" for item in items]
        listed = json.dumps(_as_data(items)) if options["json"] else "\n".join(lines)
        warnings = query.warnings()
        for warning in warnings:
            self.stderr.write(f"Warning: {warning}")
        if listed or not warnings:
            self.stdout.write(listed or "Nothing falls due.")


def _as_data(items: list[DueItem | DueTask]) -> list[Any]:
    serializers: dict[type, Any] = {DueItem: DueItemSerializer(), DueTask: DueTaskSerializer()}
    return [serializers[type(item)].to_representation(item) for item in items]
