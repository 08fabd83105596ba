from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated
from onwing.backup import contents, restore


class Command(UserCommand):
    help = "Load a backup, or another installation's SQLite database, into an empty database."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        ensure_migrated()
        restore(file)
        self.stdout.write(f"Restored {file}: {contents()}.")
