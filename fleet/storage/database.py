import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cache, partial
from itertools import chain
from operator import attrgetter
from typing import Any

from django.apps import apps
from django.core.management import CommandError, call_command
from django.core.management.color import no_style
from django.core.management.sql import emit_post_migrate_signal
from django.db import DEFAULT_DB_ALIAS, DatabaseError, connection, connections
from django.db.migrations.exceptions import MigrationSchemaMissing
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import FloatField, Func, JSONField, Model, QuerySet

from fleet.common.batching import batches
from fleet.storage.outages import DISK_FULL, outage_of

MIGRATION_LOCK = 0x4F6E57696E67
VALUES_A_STATEMENT = 8000


def prepare_connection(connection: Any, **_: Any) -> None:
    """Answers `connection_created`. A pooler such as pgbouncer refuses these settings as start-up parameters."""
    if connection.vendor != "postgresql":
        return
    # Compiling a query just in time takes longer than running any of ours.
    asked = connection.connection.execute("SELECT pg_backend_pid(), set_config('jit', 'off', false)")
    # A pooler greets its clients with a process id of its own making, and may move them away from their cursors.
    if asked.fetchone()[0] != connection.connection.info.backend_pid:
        connection.settings_dict["DISABLE_SERVER_SIDE_CURSORS"] = True


@contextmanager
def _migrating() -> Iterator[None]:
    """Processes that start together take turns."""
    if connection.vendor == "sqlite":
        with closing(sqlite3.connect(f"{connection.settings_dict['NAME']}-lock", timeout=600)) as lock:
            lock.execute("BEGIN EXCLUSIVE")
            yield
        return
    # A pooler keeps a lock only for a transaction, and migrations have transactions of their own. So a second
    # connection holds it. Those who wait let go between tries, or they could use up the pool.
    with closing(connection.copy()) as holder:
        holder.set_autocommit(False)
        with holder.cursor() as cursor:
            while not cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [MIGRATION_LOCK]).fetchone()[0]:
                holder.rollback()
                time.sleep(0.2)
        yield
        holder.rollback()


@contextmanager
def opening() -> Iterator[None]:
    try:
        yield
    except (DatabaseError, sqlite3.Error, MigrationSchemaMissing) as error:
        if outage_of(error) is DISK_FULL:
            raise CommandError(DISK_FULL.message) from error
        cause = " ".join(str(error).split())
        raise CommandError(f"Cannot use the database ({cause}). Check ONWING_DATA_DIR or DATABASE_URL.") from error


def create_tables(database: Any) -> None:
    """If the database has none, as the models stand now. Going through every migration takes far longer."""
    if database.introspection.table_names():
        return
    loader = MigrationLoader(database)
    recorder = MigrationRecorder(database)
    with database.schema_editor() as editor:
        editor.create_model(recorder.Migration)
        for model in apps.get_models():
            if model._meta.can_migrate(database):
                editor.create_model(model)
        recorder.migration_qs.bulk_create(
            recorder.Migration(app=app, name=name) for app, name in loader.disk_migrations
        )
    emit_post_migrate_signal(0, False, database.alias)


def ensure_migrated() -> None:
    """Commands work on a new or upgraded installation with no separate step."""
    with opening(), _migrating():
        create_tables(connection)
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False)


class DayNumber(Func):
    """A date as Python's day ordinal, without the cost of a date object for each row."""

    template = "(%(expressions)s - DATE '0001-01-01' + 1)"
    output_field = FloatField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(compiler, connection, template="(julianday(%(expressions)s) - 1721424.5)", **context)


def plain_rows(values: QuerySet[Any, Any]) -> list[Any]:
    """A `values_list` of texts, numbers and dates, without the call for each cell that Django adds on SQLite."""
    return [row for block in values.query.get_compiler(values.db).execute_sql() for row in block]


def insert_rows(database: Any, model: type[Model], rows: Any, shared: Mapping[str, Any] | None = None) -> None:
    """Rows of database-ready values, in the order of the model's columns, ids included.

    They leave out the columns in `shared`, which have one value for all.
    """
    shared = shared or {}
    own = [str(field.column) for field in model._meta.concrete_fields if field.column not in shared]
    _insert(database, model, own, rows, shared)
    with database.cursor() as cursor:
        for statement in database.ops.sequence_reset_sql(no_style(), [model]):
            cursor.execute(statement)


def insert_instances(model: type[Model], instances: Sequence[Model]) -> None:
    """As `bulk_create`, several times faster. It sets no id on the instances, and no field such as `auto_now`."""
    if not instances:
        return
    database = connections[DEFAULT_DB_ALIAS]
    fields: list[Any] = [field for field in model._meta.concrete_fields if field is not model._meta.auto_field]
    columns = [_prepared(field, map(attrgetter(field.attname), instances), database) for field in fields]
    _insert(database, model, [field.column for field in fields], zip(*columns, strict=True), {})


def _prepared(field: Any, values: Iterable[Any], database: Any) -> list[Any]:
    prepare: Callable[[Any], Any] = partial(field.get_db_prep_save, connection=database)
    # Most values repeat. Those of JSON cannot be looked up.
    return list(map(prepare if isinstance(field, JSONField) else cache(prepare), values))


def _insert(database: Any, model: type[Model], own: list[str], rows: Any, shared: Mapping[str, Any]) -> None:
    quote = database.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, [*shared, *own]))})"
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            with database.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row((*shared.values(), *row))
        else:
            with database.wrap_database_errors:
                _insert_into_sqlite(database.connection, target, list(shared.values()), len(own), rows)


def _insert_into_sqlite(database: sqlite3.Connection, target: str, shared: list[Any], width: int, rows: Any) -> None:
    """Many rows to a statement, with what they share given once, go in three times as fast as one by one."""
    room = min(VALUES_A_STATEMENT, database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) - len(shared))
    selected = ", ".join([*"?" * len(shared), "*"])
    blanks = f"({', '.join('?' * width)})"
    for batch in batches(rows, room // width):
        statement = f"INSERT INTO {target} SELECT {selected} FROM (VALUES {', '.join([blanks] * len(batch))})"
        database.execute(statement, [*shared, *chain.from_iterable(batch)])


@contextmanager
def indexing_afterwards(model: type[Model]) -> Iterator[None]:
    """For rows that outnumber a table's own. SQLite sorts an index afresh sooner than it adds to one row by row.

    Use it in a transaction, so that nobody sees the table without them. PostgreSQL would shut readers out meanwhile.
    """
    if connection.vendor != "sqlite":
        yield
        return
    assert connection.in_atomic_block
    with connection.cursor() as cursor:
        plain = "SELECT name, sql FROM sqlite_master WHERE tbl_name = %s AND sql LIKE 'CREATE INDEX%%'"
        indexes = cursor.execute(plain, [model._meta.db_table]).fetchall()
        for name, _ in indexes:
            cursor.execute(f"DROP INDEX {connection.ops.quote_name(name)}")
        yield
        for _, definition in indexes:
            cursor.execute(definition)


def update_statistics(database: Any) -> None:
    """After many new rows. A database that still takes a table for empty can spend minutes on one query."""
    with database.cursor() as cursor:
        if database.vendor == "sqlite":
            # PostgreSQL samples unasked. SQLite would read every stored reading again after each day's.
            cursor.execute("PRAGMA analysis_limit=200000")
        # Table by table: a bare ANALYZE on PostgreSQL also locks catalogues that other databases share.
        for table in database.introspection.django_table_names(only_existing=True):
            cursor.execute(f"ANALYZE {database.ops.quote_name(table)}")
