import json
from typing import Any

from django.db import models


class OrderedJSON(models.JSONField):
    """JSON kept as text, so that it reads back as it was written.

    PostgreSQL's own type sorts keys by length, which would put a scale before its shape and shuffle a table's columns.
    It cannot be searched by key.
    """

    def db_type(self, connection: Any) -> str:
        return "text"

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        return value if hasattr(value, "as_sql") else json.dumps(value, cls=self.encoder)
