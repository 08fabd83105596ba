from typing import Any

from django.core.management.base import CommandError, CommandParser

from fleet.imports.undo import undo
from fleet.management.base import UserCommand
from fleet.models import Import, Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor


class Command(UserCommand):
    help = "Undo a whole import."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("number", type=int, help="As import_file printed it.")

    def handle(self, *args: Any, number: int, **options: Any) -> None:
        ensure_migrated()
        if (job := Import.objects.filter(pk=number).first()) is None:
            raise CommandError(f"There is no import {number}.")
        undo(job, Actor(None, Via.COMMAND))
        self.stdout.write(f"The import of {job} is undone.")
