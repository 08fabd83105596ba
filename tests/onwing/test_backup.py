import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from django.db import connection

from analytics import runs
from analytics.models import Run
from analytics.models.programme import Report
from fleet.common.errors import InputError
from fleet.models import Part, ReadingChunk, User
from fleet.records.sensors import load_series
from fleet.web import catalogue
from onwing.backup import APPS, restore
from planning.models import Recommendation
from tests.onwing.schema import described
from tests.support import make

TESTS = Path(__file__).parents[1]
RELEASES = sorted([*TESTS.glob("onwing/releases/*.xz"), *TESTS.glob("releases/*/*.xz")])
# One user is added just before the copy is taken, and another just after.
BACK_UP_WHILE_BUSY = """
from django.core.management import call_command
from django.test import Client
from fleet.models import User
from fleet.storage.database import ensure_migrated
from onwing import backup
ensure_migrated()
user = User.objects.create(username="ann")
for signs_out in (False, True):
    client = Client()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    print(client.session.session_key)
    if signs_out:
        client.logout()
write_copy = backup._write_copy
def busy(draft):
    User.objects.create(username="before")
    write_copy(draft)
    User.objects.create(username="after")
backup._write_copy = busy
call_command("backup", "copy")
"""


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


@pytest.mark.long
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_what_each_release_stored_opens_whole(db, tmp_path, client, release):
    """Each file is a backup of a small simulated fleet with every kind of result."""
    (path := tmp_path / "release.sqlite3").write_bytes(lzma.decompress(release.read_bytes()))
    restore(path)
    with connection.cursor() as cursor:
        for table, rows in contents(path).items():
            cursor.execute(f"SELECT COUNT(*) FROM {table}")
            assert cursor.fetchone()[0] == len(rows), table

    client.force_login(User.objects.get(username="engineer"), "django.contrib.auth.backends.ModelBackend")
    tables = contents(path)
    records = [kind.model.objects.first() for kind in catalogue.KINDS if kind.model._meta.db_table in tables]
    for stored in (*records, *Run.objects.all(), *Recommendation.objects.all(), *Report.objects.all()):
        assert client.get(stored.get_absolute_url()).status_code == 200, stored
    earlier = Run.objects.filter(method="life").first()
    again = runs.compute(earlier.analysis, runs.inputs_of(earlier), earlier.analysis.clean(earlier.parameters))
    assert again["parameters"] == pytest.approx(earlier.result["parameters"])
    assert runs.start(earlier.analysis, {}, None, earlier.part, wait=True).result["parameters"] == pytest.approx(
        again["parameters"]
    )
    assert all(series.values.size for series in load_series(ReadingChunk.objects.all()))


def test_new_records_follow_the_restored_ones(demo_records):
    assert make(Part, number="NEW") == Part.objects.latest("id")


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_what_is_no_backup_is_refused(db, tmp_path, content):
    (path := tmp_path / "backup").write_bytes(content)
    with pytest.raises(InputError, match="not a sound OnWing backup"):
        restore(path)


def test_a_backup_holds_no_trace_of_a_session_and_reports_what_it_holds(site):
    printed = site.python(BACK_UP_WHILE_BUSY).splitlines()
    copy = site.folder / "copy"
    assert not [secret for secret in printed[:2] if secret.encode() in copy.read_bytes()]
    assert (printed[2], len(contents(copy)["fleet_user"])) == ("Backed up to copy: 2 users.", 2)


def test_a_new_installations_tables_are_those_that_the_migrations_make(site, db):
    site.token("ann", "viewer")
    made = site.python("from tests.onwing.schema import described; print(described())")
    assert made.splitlines() == described().splitlines()
