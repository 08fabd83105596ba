from typing import Any

from django.core.management.base import CommandParser

from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.management.base import UserCommand
from fleet.models import User, Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from fleet.verbs.credentials import credentials_of, end_credentials


class Command(UserCommand):
    help = "List a user's sessions, API tokens and calendar address, or end them"

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--end", metavar="KEY", help="A credential's key, or all.")

    def handle(self, *args: Any, name: str, end: str | None, **options: Any) -> None:
        ensure_migrated()
        if not (user := User.objects.filter(username=name).first()):
            raise InputError(f"There is no user called {name}.")
        if end:
            count = end_credentials(user, Actor(None, Via.COMMAND), "" if end == "all" else end)
            if not count and end != "all":
                raise InputError(f"{name} has no credential with the key {end}.")
            self.stdout.write(f"{counted(count, 'credential')} ended.")
        lines = [f"{credential.key}  {credential.description}" for credential in credentials_of(user)]
        self.stdout.write("\n".join(lines) or f"{name} has no credentials.")
