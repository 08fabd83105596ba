from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.db import connection

from fleet.common.errors import InputError
from fleet.management.base import UserCommand
from fleet.storage.database import ensure_migrated, opening
from fleet.storage.outages import out_of_room
from onwing.backup import back_up, contents


class Command(UserCommand):
    help = "Write everything stored to one file. It is safe while OnWing is running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        # On a full disk the database can only be copied as it is. Restoring the copy migrates it.
        if not out_of_room():
            self._prepare()
        self.stdout.write(f"Backed up to {file}: {back_up(file)}.")

    def _prepare(self) -> None:
        with opening():
            # A scheduled job that lacks the service's settings must not report a backup every night.
            if not contents():
                name = connection.settings_dict["NAME"]
                raise InputError(f"{name} holds nothing to back up. Check ONWING_DATA_DIR or DATABASE_URL.")
        ensure_migrated()
