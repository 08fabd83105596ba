import json
import sqlite3
from contextlib import closing

import pytest

from fleet.errors import InputError
from fleet.models import Part
from onwing.backup import APPS, restore
from tests.support import make


def contents(path):
    with closing(sqlite3.connect(path)) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        database.row_factory = sqlite3.Row
        rows = {name: database.execute(f"SELECT * FROM {name} ORDER BY 1") for name in tables if name.startswith(APPS)}
        return {name: [{key: meaning(row[key]) for key in row.keys()} for row in found] for name, found in rows.items()}  # noqa: SIM118


def meaning(value):
    """PostgreSQL stores JSON in a form of its own."""
    return json.loads(value) if isinstance(value, str) and value[:1] in ("{", "[") else value


def test_a_backup_holds_all_that_was_restored(site, demo_folder):
    """On PostgreSQL, this is also the move from SQLite."""
    original = demo_folder / "demo/onwing.sqlite3"
    site.run("restore", original)
    site.run("backup", "copy.sqlite3")
    assert contents(site.folder / "copy.sqlite3") == contents(original)
    assert "already exists" in site.run("backup", "copy.sqlite3", check=False).stderr
    assert "Restore into an empty one" in site.run("restore", original, check=False).stderr


def test_new_records_follow_the_restored_ones(demo_records):
    assert make(Part, number="NEW") == Part.objects.latest("id")


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_what_is_no_backup_is_refused(db, tmp_path, content):
    (path := tmp_path / "backup").write_bytes(content)
    with pytest.raises(InputError, match="not a sound OnWing backup"):
        restore(path)
