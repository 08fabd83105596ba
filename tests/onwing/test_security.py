from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.db.models import F

from fleet.models import Change, User
from tests.processes import Site


def test_the_deployment_checks_are_clean_behind_https(tmp_path):
    done = Site(tmp_path, DATABASE_URL="", ONWING_HTTPS="1", ONWING_HOSTS="onwing.example").run(
        "check", "--deploy", "--fail-level", "WARNING"
    )
    assert "no issues" in done.stdout


@pytest.mark.long
def test_each_installation_makes_its_own_key_and_has_no_user(tmp_path):
    code = "from django.conf import settings; print(settings.SECRET_KEY)"
    first, second = (Site(tmp_path / name, DATABASE_URL="") for name in "ab")
    assert first.python(code) == first.python(code) != second.python(code)
    assert (first.folder / "data/secret_key").stat().st_mode & 0o077 == 0
    first.run("migrate")
    assert first.python("from fleet.models import User; print(User.objects.count())") == "0"


def test_web_processes_do_not_load_the_heavy_libraries(tmp_path):
    code = "import sys, onwing.urls; print({'numba', 'sklearn'} & set(sys.modules))"
    assert Site(tmp_path, DATABASE_URL="").python(code) == "set()"


def test_guessing_a_password_locks_that_name_out(client, db, settings):
    for name in ("one", "other"):
        User.objects.create_user(name, password="right-horse-battery")
    for _ in range(settings.AXES_FAILURE_LIMIT):
        client.post("/login/", {"username": "one", "password": "wrong"})
    assert client.post("/login/", {"username": "one", "password": "right-horse-battery"}).status_code == 429
    assert client.post("/login/", {"username": "other", "password": "right-horse-battery"}).status_code == 302


def test_pages_allow_only_their_own_scripts(client, db):
    assert "default-src 'self'" in client.get("/login/")["Content-Security-Policy"]


def test_an_oversized_body_is_refused(api_as, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 1000
    response = api_as("maintenance").post("/api/v1/parts/bulk/", [{"number": str(n)} for n in range(200)])
    assert (response.status_code, response.json()) == (400, {"non_field_errors": ["The request is too large."]})


@pytest.mark.parametrize("change", [{"role": "viewer"}, {"is_active": False}])
def test_an_admin_manages_access_but_not_away_from_the_last_admin(api_as, users, change):
    admin, mechanic = api_as("admin"), api_as("maintenance")
    assert admin.patch(f"/api/v1/users/{users['admin'].pk}/", change).status_code == 400
    admin.patch(f"/api/v1/users/{users['maintenance'].pk}/", change)
    assert mechanic.post("/api/v1/parts/", {"number": "A"}).status_code in (401, 403)
    assert change.items() <= Change.objects.latest("pk").after.items()


@pytest.mark.parametrize("password", ["wrong", "right-horse-battery"])
def test_a_try_during_a_lockout_does_not_renew_it(client, db, settings, password):
    def sign_in_after(minutes, password):
        AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=minutes))
        return client.post("/login/", {"username": "one", "password": password}).status_code

    User.objects.create_user("one", password="right-horse-battery")
    for _ in range(settings.AXES_FAILURE_LIMIT):
        sign_in_after(0, "wrong")
    assert [sign_in_after(10, password), sign_in_after(6, "right-horse-battery")] == [429, 302]
