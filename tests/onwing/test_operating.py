import re
from datetime import UTC, datetime, timedelta

import pytest
import requests
import yaml
from django.core.management import get_commands
from django.utils import timezone
from django_q.models import Schedule

from analytics.derived import nightly
from onwing.urls import APPS
from tests.processes import ROOT, Site, wait_for


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "host/secret"),
        ("ONWING_TIME_ZONE", "Europe/Londn"),
        ("ONWING_WORKERS", "0"),
        ("ONWING_HTTPS", "y?"),
        ("ONWING_SMTP_SECURITY", "ssl3"),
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


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/New_York", "Australia/Sydney"])
def test_the_night_keeps_its_hour_through_a_year_of_clock_changes(db, settings, monkeypatch, zone):
    settings.TIME_ZONE = zone
    now = datetime(2031, 1, 1, tzinfo=UTC)
    monkeypatch.setattr(timezone, "now", lambda: now)
    Schedule.objects.all().delete()
    nightly.ensure_scheduled("default")
    nights = []
    for _ in range(365):
        # As the scheduler does, before it starts the refresh.
        schedule = Schedule.objects.get()
        now = schedule.next_run + timedelta(seconds=20)
        Schedule.objects.update(next_run=schedule.calculate_next_run())
        nightly.ensure_scheduled("default")
        nights.append(timezone.localtime(now))
    assert len({night.date() for night in nights}) == 365
    # Some clocks skip 02:00 once a year.
    assert [night.hour for night in nights if night.hour != 2] in ([], [3])


def test_help_lists_our_commands_first_each_with_a_line(tmp_path):
    ours, _, others = Site(tmp_path, DATABASE_URL="").run("--help").stdout.partition("From Django")
    for name, app in get_commands().items():
        assert re.search(rf"^  {name} +[A-Z]\w+ ", ours, re.MULTILINE) if app in APPS else name in others, name


def test_compose_passes_every_setting_on_and_keeps_the_password_out_of_the_address():
    for name, service in yaml.safe_load((ROOT / "compose.yaml").read_text())["services"].items():
        if name != "database":
            assert service["env_file"] == ".env"
            assert "$" not in service["environment"]["DATABASE_URL"]
            assert service["environment"]["PGPASSWORD"] == "${POSTGRES_PASSWORD:?}"


def test_the_manual_lists_every_setting():
    source = "".join(path.read_text() for path in (ROOT / "onwing").rglob("*.py"))
    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    assert {name for name in re.findall(r'"(ONWING_\w+)"', source) if f"`{name}`" not in manual} == {"ONWING_DEMO"}


@pytest.mark.long
def test_the_demo_can_be_used_while_it_fills_and_starts_afresh_if_it_is_killed(tmp_path):
    site = Site(tmp_path, DATABASE_URL="")
    try:
        site.start("demo", until="You can sign in")
        with requests.Session() as session:
            session.trust_env = False
            assert "is being simulated" in session.get(f"{site.url}/login/").text
            form = {"username": "engineer", "password": site.passwords["engineer"]}
            session.post(f"{site.url}/login/", form | {"csrfmiddlewaretoken": session.cookies["csrftoken"]})
            wait_for(lambda: "SIM-101" in session.get(f"{site.url}/aircraft/").text)
        assert site.health() == {"database": "ok", "work": "ok"}
        assert "Another demo is filling" in site.run("demo", "--port", "0", check=False).stderr
        wait_for(lambda: "% Simulating" in site.processes[0].log.read_text())
        site.processes[0].kill()
        site.start("demo", until="You can sign in")
        assert "0% Simulating: aircraft" in wait_for(
            lambda: site.processes[1].log.read_text().partition("afresh")[2].partition("\n")[2]
        )
    finally:
        site.close()
