"""What OnWing's commands share."""

import shlex
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO, cast

from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management.base import BaseCommand, CommandError, CommandParser, OutputWrapper
from django.db import DatabaseError, InterfaceError

from fleet.common.errors import InputError
from fleet.common.progress import watcher
from fleet.management.terminal import CommandOutput, ProgressLine
from fleet.models import User, Via
from fleet.storage.ledger import Actor
from fleet.storage.outages import outage_of
from fleet.tabular import Undecided, limits
from fleet.tabular.spelling import DATE_ORDERS, DECIMALS

# The flags whose names are not their options'.
FLAGS = {"columns": "--map", "meanings": "--mean"}


class UserCommand(BaseCommand):
    """Shows progress, and reports bad input or failing storage in one line, with a non-zero exit."""

    # The checks load every page and route, which a command has no use for.
    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> Any:
        progress = ProgressLine(options.get("stderr") or sys.stderr, log=options.get("verbosity", 1) > 1)
        if not options.get("stdout"):
            self.stdout = OutputWrapper(cast(TextIO, CommandOutput(self.stdout._out, progress)))
        earlier = watcher.set(progress)
        try:
            return self._explaining_faults(*args, **options)
        finally:
            watcher.reset(earlier)
            progress.clear()

    def _explaining_faults(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except Undecided as error:
            flag = FLAGS.get(error.option, f"--{error.option.replace('_', '-')}")
            answer = f" {shlex.quote(error.answer)}" if error.answer else ""
            raise CommandError(f"{error} The option is {flag}{answer}.") from error
        except InputError as error:
            raise CommandError(error) from error
        except ValidationError as error:
            faults = error.message_dict if hasattr(error, "error_dict") else {"__all__": error.messages}
            lines = (f"{name}: {' '.join(texts)}".removeprefix("__all__: ") for name, texts in faults.items())
            raise CommandError(" ".join(lines)) from error
        except UnicodeEncodeError as error:
            raise CommandError(f"{error.object[:60]!a} is not text in this terminal's encoding.") from error
        except (DatabaseError, InterfaceError, sqlite3.Error, OSError) as error:
            if outage := outage_of(error):
                raise CommandError(f"{outage.message} ({' '.join(str(error).split())})") from error
            raise


@contextmanager
def deciding_as(username: str) -> Iterator[Actor]:
    """A decision bears a person's name, even when it is made by command."""
    if not (user := User.objects.filter(username=username, is_active=True).first()):
        raise InputError("Give --user, the name of the active user who decides this.")
    try:
        yield Actor(user, Via.COMMAND)
    except PermissionDenied as error:
        raise InputError(str(error)) from error


def add_file_options(parser: CommandParser) -> None:
    parser.add_argument("--sheet", default="", help="The workbook's sheet, if the guess is wrong.")
    parser.add_argument("--date-order", default="", choices=DATE_ORDERS, help="Where 03/04/2024 could be either.")
    parser.add_argument("--decimal", default="", choices=DECIMALS, help="Where 1,234 could be either.")
    parser.add_argument("--encoding", default="", help="A code page, such as cp1250.")


def add_pairs(parser: CommandParser, flag: str, form: str, help_text: str) -> None:
    """An option that may be given many times."""
    parser.add_argument(flag, action="append", default=[], metavar=form, help=help_text)


def meaning_pairs(items: list[str]) -> dict[str, str]:
    """A word may itself hold an equals sign, which a meaning never does."""
    pairs(items)
    return {word.strip(): meaning.strip() for word, _, meaning in (item.rpartition("=") for item in items)}


def pairs(items: list[str]) -> dict[str, str]:
    if bad := [item for item in items if "=" not in item]:
        raise InputError(f"“{bad[0]}” should have the form NAME=VALUE.")
    return {name.strip(): value.strip() for name, _, value in (item.partition("=") for item in items)}


def read_file(name: str) -> bytes:
    try:
        with Path(name).open("rb") as file:
            # One byte more than the limit is enough for the reader to refuse it.
            return file.read(min(Path(name).stat().st_size or limits.MAX_FILE_BYTES, limits.MAX_FILE_BYTES) + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from error


def write_file(name: str, content: bytes) -> None:
    try:
        Path(name).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror}.") from error
