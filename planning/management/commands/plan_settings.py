import json
from typing import Any

from django.core.management.base import CommandParser

from fleet.management.base import UserCommand
from fleet.models import Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from planning.checks.api import PlanSettingsSerializer
from planning.checks.settings import SETTING_FIELDS, change_settings
from planning.models.work import PlanSettings


class Command(UserCommand):
    help = "List or change the pattern of checks, and the costs that plans and budgets use. An empty value clears one."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--aircraft-type", default="", help="For a pattern of its own. By default the whole fleet.")
        for name in SETTING_FIELDS:
            field: Any = PlanSettings._meta.get_field(name)
            words = f"{field.verbose_name.capitalize()}. {field.help_text}".replace("%", "%%")
            parser.add_argument(f"--{name.replace('_', '-')}", help=words)
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        if values := {name: options[name] or None for name in SETTING_FIELDS if options[name] is not None}:
            change_settings(options["aircraft_type"], values, Actor(None, Via.COMMAND))
        rows = PlanSettings.objects.order_by("aircraft_type")
        lines = [
            f"{row}: "
            + ", ".join(f"{name} {own}" for name in SETTING_FIELDS if (own := getattr(row, name)) is not None)
            for row in rows
        ]
        listed = json.dumps(PlanSettingsSerializer(rows, many=True).data) if options["json"] else "\n".join(lines)
        self.stdout.write(listed or "Nothing is set.")
