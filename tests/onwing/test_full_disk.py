"""A limit on a SQLite file's pages gives the very error that a full disk does."""

import shutil
import sqlite3
import subprocess
import sys
from collections import namedtuple
from contextlib import closing

import pytest
from django.db import OperationalError
from django.utils import timezone
from psycopg.errors import DiskFull

from analytics import runs
from analytics.common.description import analyses
from analytics.models import Run
from fleet.storage import jobs, ledger, outages
from fleet.storage.outages import DISK_FULL
from onwing import health
from tests.processes import ROOT

pytestmark = pytest.mark.django_db
FULL = {"database": "full", "work": "unknown"}
# For a process of its own: no file that it opens besides the database has room for a table.
NO_ROOM_FOR_THE_COPY = """
import sqlite3
connect = sqlite3.connect
def cramped(database, *arguments, **options):
    opened = connect(database, *arguments, **options)
    if str(database).endswith("backup"):
        opened.execute("PRAGMA max_page_count = 2")
    return opened
sqlite3.connect = sqlite3.dbapi2.connect = cramped
from onwing.cli import main
main()
"""


def overfill_sqlite():
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("PRAGMA max_page_count = 2; CREATE TABLE t AS SELECT zeroblob(100000)")


def overfill_postgresql():
    raise DiskFull("could not extend file")


@pytest.fixture(autouse=True)
def nothing_seen_yet(monkeypatch):
    monkeypatch.setattr(health, "_request_found_disk_full_at", None)
    monkeypatch.setattr(health, "_seen_out_of_room_at", None)


@pytest.fixture(params=[overfill_sqlite, overfill_postgresql])
def write_to_full_disk(request):
    def write(*arguments):
        try:
            request.param()
        except Exception as error:
            raise OperationalError(str(error)) from error  # as Django wraps it

    return write


def test_a_request_is_told_and_health_turns_red(write_to_full_disk, api_as, page_as, monkeypatch):
    api, pages = api_as("maintenance"), page_as("maintenance")
    api.raise_request_exception = pages.raise_request_exception = False
    assert api.get("/healthz").status_code == 200
    monkeypatch.setattr(ledger, "insert", write_to_full_disk)
    reply = api.post("/api/v1/parts/", {"number": "A"})
    assert (reply.status_code, reply.json()) == (507, {"detail": DISK_FULL.message})
    assert DISK_FULL.message in pages.post("/aircraft/add/", {"registration": "G-ABCD"}).text
    assert (api.get("/healthz").status_code, api.get("/healthz").json()) == (503, FULL)


def test_a_job_blames_the_disk_and_not_its_worker(write_to_full_disk, client, monkeypatch):
    case = {"shape": 3, "scale": 100, "preventive_cost": 1, "corrective_cost": 5}
    run = runs.start_on_table(analyses()["interval"], case, None, None)
    monkeypatch.setattr(Run, "work", lambda run, progress: write_to_full_disk)
    jobs.run_now(run)
    assert (run.status, run.error, run.attempts) == ("failed", DISK_FULL.message, 1)
    assert client.get("/healthz").json() == FULL


def test_health_turns_red_before_anything_fails_and_green_once_there_is_room(client, monkeypatch):
    monkeypatch.setattr(outages, "connection", namedtuple("SQLite", "vendor settings_dict")("sqlite", {"NAME": "a"}))
    monkeypatch.setattr(health, "_request_found_disk_full_at", timezone.now())
    for free, status in ((2**20, 503), (2**30, 200)):
        monkeypatch.setattr(outages.shutil, "disk_usage", lambda path, free=free: namedtuple("Usage", "free")(free))
        assert client.get("/healthz").status_code == status


def test_a_fault_of_our_own_is_json_too(api_as, monkeypatch):
    api = api_as("maintenance")
    api.raise_request_exception = False
    monkeypatch.setattr(ledger, "insert", None)
    reply = api.post("/api/v1/parts/", {"number": "A"})
    assert (reply.status_code, reply.json()) == (500, {"detail": health.OWN_FAULT})


def test_backup_says_so_in_one_line_and_leaves_no_file(site):
    site.token("admin", "admin")
    site.program = (site.program[0], "-c", NO_ROOM_FOR_THE_COPY)
    site.environment["PYTHONPATH"] = str(ROOT)
    done = site.run("backup", "copy", check=False)
    assert (done.returncode, done.stderr) == (1, "CommandError: Cannot write copy: the disk is full.\n")
    assert [path.name for path in site.folder.iterdir()] == ["data"]


@pytest.mark.long
def test_a_full_data_disk_is_backed_up_to_another(tmp_path):
    """The small disk is mounted in a namespace of its own, and so goes when the script ends."""
    (tmp_path / "disk").mkdir()

    def on_a_small_disk(script):
        mounted = f"mount -t tmpfs -o size=20m tmpfs disk && {script}"
        return subprocess.run(["unshare", "-rm", "sh", "-c", mounted], cwd=tmp_path, capture_output=True, text=True)

    if not shutil.which("unshare") or on_a_small_disk("true").returncode:
        pytest.skip("No disk can be mounted here.")
    settings = "DJANGO_SETTINGS_MODULE=onwing.settings DATABASE_URL= ONWING_DATA_DIR=disk/data"
    onwing = f"{settings} PYTHONPATH={ROOT} {sys.executable} -m onwing"
    done = on_a_small_disk(
        f"{onwing} add_user ann --role admin --token; cat /dev/zero > disk/filling; {onwing} backup copy"
    )
    assert "No space left" in done.stderr
    assert done.stdout.endswith("Backed up to copy: 1 user.\n"), done.stderr
