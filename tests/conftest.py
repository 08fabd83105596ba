import fcntl
import os
from pathlib import Path

import pytest
from django.test import Client
from knox.models import AuthToken
from rest_framework.test import APIClient

from fleet.models import Aircraft, Role, User, Utilisation, Via
from fleet.storage.ledger import Actor
from onwing.backup import restore
from tests.processes import Site
from tests.support import make

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
SLOW_FIXTURES = {"browser", "demo_folder", "postgres", "site", "unpacked"}
SLOWEST_FILES = {"test_faults.py", "test_routes.py"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"db", "transactional_db", "site"} & set(item.fixturenames) or item.get_closest_marker("django_db"):
            item.add_marker("database")
        if item.path.parent.name == "situations":
            item.add_marker("accuracy")
        if SLOW_FIXTURES & set(item.fixturenames) or item.get_closest_marker("accuracy"):
            item.add_marker("long")
    # The slowest files start first, so that neither process is left working alone at the end.
    items.sort(key=lambda item: item.path.name not in SLOWEST_FILES)


@pytest.fixture(scope="session")
def shared():
    """The folder of public data, which is not part of the project."""
    if not SHARED.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{SHARED} is absent")
    return SHARED


@pytest.fixture
def users(db):
    return {
        role: User.objects.get_or_create(username=role, role=role, defaults={"password": "!"})[0]
        for role in Role.values
    }


@pytest.fixture
def engineer(users):
    return Actor(users["reliability"], Via.PAGE)


@pytest.fixture
def mechanic(users):
    return Actor(users["maintenance"], Via.PAGE)


@pytest.fixture
def page_as(users):
    def signed_in(role):
        client = Client()
        client.force_login(users[role], "django.contrib.auth.backends.ModelBackend")
        return client

    return signed_in


@pytest.fixture
def api_as(users):
    def with_token(role):
        client = APIClient(headers={"Authorization": f"Token {AuthToken.objects.create(users[role])[1]}"})
        client.default_format = "json"
        return client

    return with_token


@pytest.fixture
def aircraft(db):
    """G-ABCD, which flies 10 hours and 4 cycles every day of 2020 to 2023, and G-EFGH, with no utilisation."""
    make(Aircraft, registration="G-EFGH")
    record = make(Aircraft, registration="G-ABCD", aircraft_type="A320")
    make(Utilisation, aircraft="G-ABCD", date="2020-01-01", hours=1000, cycles=400)
    make(Utilisation, aircraft="G-ABCD", date="2024-01-01", hours=1000 + 14_610, cycles=400 + 5844)
    return record


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory, worker_id):
    """A real `onwing demo`'s data folder, built once for all of pytest's processes, and in CI for both passes."""
    base = tmp_path_factory.getbasetemp()
    folder = Path(os.environ.get("TESTS_DEMO_FOLDER") or (base if worker_id == "master" else base.parent)) / "simulated"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "data/demo/built").exists():
            site = Site(folder, DATABASE_URL="")
            try:
                site.start("demo", "--no-worker")
                assert (folder / "data/demo/built").exists(), site.processes[0].log.read_text()
            finally:
                site.close()
    return folder / "data"


@pytest.fixture
def demo_records(demo_folder, db):
    """The simulated fleet and all its results, in the test's own database."""
    restore(demo_folder / "demo/onwing.sqlite3")


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    site.close()
