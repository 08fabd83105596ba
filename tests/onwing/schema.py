from django.db import connection


def described():
    """A line for each column, index and constraint. Their names are left out: Django finds them by their columns."""
    lines = set()
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            if table == "auth_group_permissions":
                continue  # unused, and Django's own migration gives it a wider id than its model does
            for column in connection.introspection.get_table_description(cursor, table):
                lines.add(f"{table} {column.name} {column.type_code} {column.null_ok}")
            for one in connection.introspection.get_constraints(cursor, table).values():
                kind = [one[key] for key in ("primary_key", "unique", "foreign_key", "check", "index")]
                lines.add(f"{table} {one['columns']} {kind}")
    return "\n".join(sorted(lines))
