import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from analytics.aircraft.api import AircraftComparison
from analytics.aircraft.comparison import by_chapter, headline
from analytics.aircraft.digest import DIGEST
from fleet.common.wording import number
from fleet.management.base import UserCommand
from fleet.records.names import (
    aircraft_named,
)
from fleet.storage.database import ensure_migrated


class Command(UserCommand):
    help = "Set an aircraft's unscheduled removals of the last year against the fleet's, by ATA chapter."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("registration")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        if not (aircraft := aircraft_named(options["registration"])):
            raise CommandError(f"There is no aircraft {options['registration']}.")
        DIGEST.refresh_all()
        rows = by_chapter(aircraft)
        found = AircraftComparison({"behind": False, "headline": headline(rows), "chapters": rows}).data
        lines = [
            f"{row['chapter']}: {row['unscheduled']}, against {number(row['expected'], 2)} expected"
            for row in found["chapters"]
        ]
        self.stdout.write(json.dumps(found) if options["json"] else "\n".join([found["headline"], *lines]))
