import json
from typing import Any

from django.core.management.base import CommandParser

from analytics.models.monitoring import Monitor
from analytics.monitoring.api import MonitorSerializer
from analytics.monitoring.scores import summary_of
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated


class Command(UserCommand):
    help = "List the sensor models in service, and how well their bounds have held."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        monitors = Monitor.objects.filter(retired_at=None).order_by("part__number", "method")
        if options["json"]:
            self.stdout.write(json.dumps(MonitorSerializer(monitors, many=True).data))
            return
        lines = [f"{one.part}, {one.method} (run {one.run_id}): {summary_of(one)['headline']}" for one in monitors]
        self.stdout.write("\n".join(lines) or "No model is in service.")
