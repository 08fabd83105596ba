"""A backup is a SQLite database, whichever database it was taken from.

So it opens in any later release through the ordinary migrations, and restoring one into PostgreSQL is also the
way to move there.
"""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management import call_command
from django.db import connection, connections, transaction
from django.db.backends.sqlite3.base import DatabaseWrapper
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model

from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.models import Aircraft, Part, Removal, User
from fleet.storage import ledger
from fleet.storage.database import insert_rows, update_statistics

# Sessions are left behind, and so is the queue: the sweeper queues unfinished jobs again.
APPS = ("fleet", "analytics", "planning", "knox")
ALIAS = "backup"


def _stored_models() -> list[type[Model]]:
    return [model for app in APPS for model in apps.get_app_config(app).get_models()]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """A connection to the file, migrated to this release."""
    options = {"ENGINE": "django.db.backends.sqlite3", "NAME": str(path)}
    connections[ALIAS] = database = DatabaseWrapper(
        connections.configure_settings({"default": options})["default"], ALIAS
    )
    try:
        loader = MigrationLoader(database)
        if any(app in APPS and (app, name) not in loader.graph.nodes for app, name in loader.applied_migrations):
            raise InputError("This backup was written by a later release. Upgrade OnWing first.")
        call_command("migrate", database=ALIAS, verbosity=0, interactive=False, skip_checks=True)
        yield database
    finally:
        database.close()
        del connections[ALIAS]


def _copy_file(source: Path, target: Path) -> None:
    """A consistent copy, even while others write to the source."""
    with (
        closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as reading,
        closing(sqlite3.connect(target)) as writing,
    ):
        reading.backup(writing)
        writing.execute("PRAGMA journal_mode=DELETE")


def _copy_rows(source: Any, target: Any) -> None:
    for model in _stored_models():
        fields: list[Any] = list(model._meta.concrete_fields)
        with target.cursor() as cursor:
            cursor.execute(f"DELETE FROM {target.ops.quote_name(model._meta.db_table)}")
        rows = model._base_manager.using(source.alias).values_list(*(field.attname for field in fields)).iterator(200)
        prepared = (
            [field.get_db_prep_save(value, target) for field, value in zip(fields, row, strict=True)] for row in rows
        )
        insert_rows(target, model, prepared)
    update_statistics(target)


def contents() -> str:
    """What the database holds, in words. Empty if it has no user and no record, or no tables yet."""
    if Part._meta.db_table not in connection.introspection.table_names():
        return ""
    counts = {model._meta: model._base_manager.count() for model in (User, Aircraft, Part, Removal)}
    return ", ".join(counted(n, str(of.verbose_name), str(of.verbose_name_plural)) for of, n in counts.items() if n)


def back_up(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name.")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / "backup"
            draft.touch(mode=0o600)
            if connection.vendor == "sqlite":
                _copy_file(Path(connection.settings_dict["NAME"]), draft)
            else:
                with _opened(draft) as target, transaction.atomic(), transaction.atomic(ALIAS):
                    connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                    _copy_rows(connection, target)
            draft.rename(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def restore(path: Path) -> None:
    """Into an empty installation, all or nothing. The file itself is left as it is."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "backup"
        try:
            _copy_file(path, draft)
            with closing(sqlite3.connect(draft)) as check:
                check.execute("SELECT 1 FROM fleet_part LIMIT 1")
                if (verdict := check.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                    raise sqlite3.DatabaseError(verdict)
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path} is not a sound OnWing backup ({error}).") from error
        with _opened(draft) as source, ledger.writing():
            if contents():
                raise InputError("This database already has users or records. Restore into an empty one.")
            _copy_rows(source, connections["default"])
