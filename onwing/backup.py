"""A backup is a SQLite database, whichever database it was taken from.

So it opens in any later release through the ordinary migrations, and restoring one into PostgreSQL is also the
way to move there.
"""

import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management import call_command
from django.db import DatabaseError, connection, connections, transaction
from django.db.backends.sqlite3.base import DatabaseWrapper
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model

from fleet.common.errors import InputError
from fleet.common.progress import watched
from fleet.common.wording import counted
from fleet.models import Aircraft, Part, Removal, User
from fleet.storage import ledger
from fleet.storage.database import create_tables, insert_rows, update_statistics
from fleet.storage.outages import DISK_FULL, out_of_room, outage_of
from onwing.scratch import working_folder

# Sessions are left behind, and so is the queue: the sweeper queues unfinished jobs again.
APPS = ("fleet", "analytics", "planning", "onwing", "knox")
# What a copy of the whole file keeps besides. It describes the tables, and says nothing of anybody.
FRAMEWORK_TABLES = ("django_migrations", "django_content_type", "auth_permission", "django_q_schedule")
ALIAS = "backup"
COUNTED = (User, Aircraft, Part, Removal)
ROWS_AT_ONCE = 500


def _stored_models() -> list[type[Model]]:
    return [model for app in APPS for model in apps.get_app_config(app).get_models()]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """A connection to the file, migrated to this release. A new file is given its tables."""
    options = {"ENGINE": "django.db.backends.sqlite3", "NAME": str(path)}
    connections[ALIAS] = database = DatabaseWrapper(
        connections.configure_settings({"default": options})["default"], ALIAS
    )
    try:
        create_tables(database)
        loader = MigrationLoader(database)
        if any(app in APPS and (app, name) not in loader.graph.nodes for app, name in loader.applied_migrations):
            raise InputError("This backup was written by a later release. Upgrade OnWing first.")
        call_command("migrate", database=ALIAS, verbosity=0, interactive=False, skip_checks=True)
        yield database
    finally:
        database.close()
        del connections[ALIAS]


def _for_reading(source: Path) -> sqlite3.Connection:
    address = source.resolve().as_uri()
    reading = sqlite3.connect(f"{address}?mode=ro", uri=True)
    try:
        reading.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError:
        reading.close()
        if not out_of_room():
            raise
        # There is no room for the index that connections share. One that has the file to itself keeps it in memory.
        reading = sqlite3.connect(f"{address}?mode=rw", uri=True)
        reading.execute("PRAGMA locking_mode=EXCLUSIVE")
    return reading


def _copy_file(source: Path, target: Path) -> None:
    """A consistent copy, even while others write to the source."""
    with closing(_for_reading(source)) as reading, closing(sqlite3.connect(target)) as writing:
        watched(0, "Copying the database")
        reading.backup(writing)
        writing.execute("PRAGMA journal_mode=DELETE")


def _leave_sessions_behind(path: Path) -> None:
    """And the queue, and the log of who signed in from where."""
    kept = (*(f"{app}_" for app in APPS), *FRAMEWORK_TABLES, "sqlite_")
    with closing(sqlite3.connect(path, isolation_level=None)) as copy:
        for (table,) in copy.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            if not table.startswith(kept):
                copy.execute(f'DELETE FROM "{table}"')
        # A deleted row stays readable in the file until the file is rebuilt.
        copy.execute("VACUUM")


def _rows_of(model: type[Model], source: Any, report: Callable[[int], None]) -> Iterator[Any]:
    """A few at a time, by key: behind a pooler, a query's whole answer is held in memory."""
    names = [field.attname for field in model._meta.concrete_fields]
    rows = model._base_manager.using(source.alias).order_by("pk").values_list("pk", *names)
    batch = list(rows[:ROWS_AT_ONCE])
    while batch:
        yield from (row[1:] for row in batch)
        report(len(batch))
        batch = list(rows.filter(pk__gt=batch[-1][0])[:ROWS_AT_ONCE])


def _copy_rows(source: Any, target: Any) -> None:
    total = sum(model._base_manager.using(source.alias).count() for model in _stored_models())
    copied = 0

    def report(rows: int) -> None:
        nonlocal copied
        copied += rows
        watched(copied / total, "Copying the records")

    for model in _stored_models():
        fields: list[Any] = list(model._meta.concrete_fields)
        with target.cursor() as cursor:
            cursor.execute(f"DELETE FROM {target.ops.quote_name(model._meta.db_table)}")
        prepared = (
            [field.get_db_prep_save(value, target) for field, value in zip(fields, row, strict=True)]
            for row in _rows_of(model, source, report)
        )
        insert_rows(target, model, prepared)
    update_statistics(target)


def _counts_in(cursor: Any) -> str:
    words = []
    for model in COUNTED:
        cursor.execute(f"SELECT COUNT(*) FROM {model._meta.db_table}")
        if count := cursor.fetchone()[0]:
            words.append(counted(count, str(model._meta.verbose_name), str(model._meta.verbose_name_plural)))
    return ", ".join(words)


def contents() -> str:
    """What the database holds, in words. Empty if it has no user and no record, or no tables yet."""
    if Part._meta.db_table not in connection.introspection.table_names():
        return ""
    with connection.cursor() as cursor:
        return _counts_in(cursor)


def _write_copy(draft: Path) -> None:
    if connection.vendor == "sqlite":
        _copy_file(Path(connection.settings_dict["NAME"]), draft)
        watched(1, "Leaving out the sessions")
        _leave_sessions_behind(draft)
        return
    with _opened(draft) as target, transaction.atomic(), transaction.atomic(ALIAS):
        connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        _copy_rows(connection, target)


def back_up(path: Path) -> str:
    """Returns what the file holds, in words. The database may have moved on by then."""
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name.")
    try:
        with working_folder(path.parent) as folder:
            draft = folder / "backup"
            draft.touch(mode=0o600)
            _write_copy(draft)
            with closing(sqlite3.connect(draft)) as copy:
                held = _counts_in(copy.cursor())
            draft.rename(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    except (sqlite3.Error, DatabaseError) as error:
        cause = "the disk is full" if outage_of(error) is DISK_FULL else " ".join(str(error).split())
        raise InputError(f"Cannot write {path}: {cause}.") from error
    return held


def restore(path: Path) -> None:
    """Into an empty installation, all or nothing. The file itself is left as it is."""
    with working_folder() as folder:
        draft = folder / "backup"
        try:
            _copy_file(path, draft)
            with closing(sqlite3.connect(draft)) as check:
                check.execute("SELECT 1 FROM fleet_part LIMIT 1")
                if (verdict := check.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                    raise sqlite3.DatabaseError(verdict)
        except sqlite3.DatabaseError as error:
            if outage_of(error) is DISK_FULL:
                raise InputError(f"There is no room for a working copy in {tempfile.gettempdir()}.") from error
            raise InputError(f"{path} is not a sound OnWing backup ({error}).") from error
        with _opened(draft) as source, ledger.writing():
            if contents():
                raise InputError("This database already has users or records. Restore into an empty one.")
            _copy_rows(source, connections["default"])
