import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from django.core.management import CommandError, call_command
from django.core.management.color import no_style
from django.db import DatabaseError, connection
from django.db.migrations.exceptions import MigrationSchemaMissing
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Model, QuerySet

MIGRATION_LOCK = 0x4F6E57696E67


@contextmanager
def _migrating() -> Iterator[None]:
    """Processes that start together take turns."""
    if connection.vendor == "sqlite":
        with closing(sqlite3.connect(f"{connection.settings_dict['NAME']}-lock", timeout=600)) as lock:
            lock.execute("BEGIN EXCLUSIVE")
            yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])


@contextmanager
def opening() -> Iterator[None]:
    try:
        yield
    except (DatabaseError, sqlite3.Error, MigrationSchemaMissing) as error:
        cause = " ".join(str(error).split())
        raise CommandError(f"Cannot use the database ({cause}). Check ONWING_DATA_DIR or DATABASE_URL.") from error


def ensure_migrated() -> None:
    """Commands work on a new or upgraded installation with no separate step."""
    with opening(), _migrating():
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False)


def plain_rows(values: QuerySet[Any, Any]) -> list[Any]:
    """A `values_list` of texts, numbers and dates, without the call for each cell that Django adds on SQLite."""
    return [row for block in values.query.get_compiler(values.db).execute_sql() for row in block]


def insert_rows(database: Any, model: type[Model], rows: Any) -> None:
    """Rows of database-ready values, one for each of the model's columns, ids included."""
    quote = database.ops.quote_name
    columns = [field.column for field in model._meta.concrete_fields]
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            with database.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows)
        for statement in database.ops.sequence_reset_sql(no_style(), [model]):
            cursor.execute(statement)


def update_statistics(database: Any) -> None:
    """After many new rows. A database that still takes a table for empty can spend minutes on one query."""
    with database.cursor() as cursor:
        # Table by table: a bare ANALYZE on PostgreSQL also locks catalogues that other databases share.
        for table in database.introspection.django_table_names(only_existing=True):
            cursor.execute(f"ANALYZE {database.ops.quote_name(table)}")
