from datetime import timedelta

import pytest
from django.utils import timezone
from django_q.models import Schedule

from analytics.programme import nightly
from tests.processes import Site


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "host/secret"),
        ("ONWING_TIME_ZONE", "Europe/Londn"),
        ("ONWING_WORKERS", "0"),
        ("ONWING_HTTPS", "y?"),
    ],
)
def test_a_bad_setting_is_named_in_one_line(tmp_path, name, value):
    site = Site(tmp_path, DATABASE_URL="")
    site.environment[name] = value
    done = site.run("check", check=False)
    assert (done.returncode, done.stderr.count("\n"), done.stderr.split()[0]) == (1, 1, name)
    assert "secret" not in done.stderr


def test_empty_settings_are_unset_and_hosts_may_have_spaces(tmp_path):
    site = Site(tmp_path, DATABASE_URL="", ONWING_WORKERS="", ONWING_TIME_ZONE="", ONWING_HOSTS="a.example, b.example")
    code = "from django.conf import settings as s; print(s.ALLOWED_HOSTS, s.TIME_ZONE, s.Q_CLUSTER['workers'])"
    assert site.python(code) == "['a.example', 'b.example'] UTC 2"


def test_processes_that_start_together_migrate_once(site):
    started = [site.spawn("add_user", name, "--role", "viewer", "--token") for name in "abc"]
    assert [process.wait(200) for process in started] == [0, 0, 0], [process.log.read_text() for process in started]
    assert "3 users" in site.run("backup", "copy").stdout


def test_an_empty_installation_is_not_backed_up(site):
    assert "nothing to back up" in site.run("backup", "copy", check=False).stderr
    assert not (site.folder / "copy").exists()


def test_health_alone_answers_to_any_host_name(client, db):
    assert [client.get(path, headers={"Host": "balancer"}).status_code for path in ("/healthz", "/login/")] == [
        200,
        400,
    ]


def test_a_post_without_its_last_slash_stays_a_post(api_as):
    response = api_as("maintenance").post("/api/v1/parts", {"number": "A"})
    assert (response.status_code, response["Location"]) == (308, "/api/v1/parts/")


def test_a_body_nested_without_end_is_refused(api_as):
    assert api_as("maintenance").post("/api/v1/parts/", "[" * 5000, content_type="application/json").status_code == 400


def test_the_night_follows_the_sites_time_zone(db, settings):
    nightly.ensure_scheduled("default")
    settings.TIME_ZONE = "Asia/Tokyo"
    nightly.ensure_scheduled("default")
    next_run = Schedule.objects.get().next_run
    assert timezone.localtime(next_run).hour == 2
    assert next_run < timezone.now() + timedelta(hours=27)


def test_a_reading_with_no_zone_is_in_utc(api_as, settings):
    settings.TIME_ZONE, api, unit = "Asia/Tokyo", api_as("maintenance"), {"part": "PUMP", "serial": "A"}
    api.post("/api/v1/readings/", unit | {"channel": "oil", "times": ["2025-07-01T12:00:00"], "values": [1]})
    assert "2025-07-01T12:00:00Z" in api.get("/api/v1/readings/", unit).text
