from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from fleet.database import ensure_migrated
from fleet.management.base import UserCommand
from onwing.backup import back_up


class Command(UserCommand):
    help = "Write everything stored to one file. It is safe while OnWing is running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        ensure_migrated()
        back_up(file)
        self.stdout.write(f"Backed up to {file}.")
