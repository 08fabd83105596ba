from typing import Any

from django.core.management import CommandError, call_command
from django.core.management.color import no_style
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Model, QuerySet


def ensure_migrated() -> None:
    """Commands work on a new or upgraded installation with no separate step."""
    try:
        executor = MigrationExecutor(connection)
    except OperationalError as error:
        raise CommandError(f"Cannot open the database ({error}). Check ONWING_DATA_DIR or DATABASE_URL.") from error
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        call_command("migrate", verbosity=0, interactive=False)


def plain_rows(values: QuerySet[Any, Any]) -> list[Any]:
    """A `values_list` of texts, numbers and dates, without the call for each cell that Django adds on SQLite."""
    return [row for block in values.query.get_compiler(values.db).execute_sql() for row in block]


def insert_rows(database: Any, model: type[Model], rows: Any) -> None:
    """Rows of database-ready values, one for each of the model's columns, ids included."""
    quote, columns = database.ops.quote_name, [field.column for field in model._meta.concrete_fields]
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
