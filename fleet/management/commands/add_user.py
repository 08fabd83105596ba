from getpass import getpass
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.management.base import CommandError, CommandParser
from knox.models import AuthToken

from fleet.management.base import UserCommand
from fleet.models import Role, User, Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from fleet.verbs.users import save_user


class Command(UserCommand):
    help = "Add a user. Asks for a password, or with --token prints an API token instead."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", required=True, choices=Role.values)
        parser.add_argument("--email", default="", help="For the digest and password resets.")
        parser.add_argument("--token", action="store_true", help="For another system: no password, and an API token.")

    def handle(self, *args: Any, name: str, role: str, token: bool, **options: Any) -> None:
        ensure_migrated()
        user = User.objects.filter(username=name).first()
        if user and not (token and user.role == role):
            raise CommandError(f"{name} already exists, with the {user.role} role.")
        if user is None:
            password = "" if token else _ask_password(User(username=name))
            values = {"username": name, "role": role, "password": password, "email": options["email"]}
            user = save_user(User(), values, Actor(None, Via.COMMAND))
            self.stdout.write(f"Added {name} with the {role} role.")
        if token:
            self.stdout.write(AuthToken.objects.create(user)[1])


def _ask_password(user: User) -> str:
    try:
        password = getpass("Password: ")
        if password != getpass("Password again: "):
            raise CommandError("The passwords differ.")
    except EOFError as error:
        raise CommandError("No password was given. For an account without one, use --token.") from error
    validate_password(password, user)
    return password
