from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone
from django_q.models import OrmQ

from analytics import runs
from analytics.common.description import analyses
from analytics.models import Run
from fleet.common.errors import InputError
from fleet.storage import jobs

CASE = {"shape": 3, "scale": 100, "preventive_cost": 1, "corrective_cost": 5}


@pytest.fixture
def run(db):
    return runs.start_on_table(analyses()["interval"], CASE, None, None)


@pytest.fixture
def computing(monkeypatch):
    return lambda compute: monkeypatch.setitem(analyses(), "interval", replace(analyses()["interval"], compute=compute))


def age(run, **fields):
    long_ago = timezone.now() - timedelta(hours=1)
    Run.objects.filter(pk=run.pk).update(queued_at=long_ago, heartbeat_at=long_ago, **fields)


def test_a_message_delivered_twice_is_worked_once(run):
    jobs.run_now(run)
    finished_at = run.finished_at
    jobs.run_now(run)
    assert (run.status, run.attempts, run.finished_at) == ("finished", 1, finished_at)


def test_a_run_cancelled_midway_stores_no_result(run, computing):
    computing(lambda *_: jobs.cancel(run) and {"headline": "Late", "warnings": []})
    jobs.run_now(run)
    assert (run.status, run.result) == ("cancelled", None)


@pytest.mark.parametrize(
    ("error", "shown"), [(InputError("Row 3 is odd."), "Row 3 is odd."), (KeyError("secret"), "fault of its own")]
)
def test_a_failure_is_readable(run, computing, error, shown):
    def fail(*_):
        raise error

    computing(fail)
    jobs.run_now(run)
    assert run.status == "failed"
    assert shown in run.error
    assert "secret" not in run.error


def test_the_sweeper_retries_a_silent_run_then_gives_up(run):
    age(run, status="running", attempts=1)
    jobs.sweep()
    assert (Run.objects.get().status, OrmQ.objects.count()) == ("queued", 2)
    age(run, status="running", attempts=jobs.MAX_ATTEMPTS)
    jobs.sweep()
    assert "worker stopped 3 times" in Run.objects.get(status="failed").error


def test_health_is_judged_by_work_done(run, client):
    assert client.get("/healthz").status_code == 200
    age(run)
    jobs.sweep()
    assert client.get("/healthz").json() == {"database": "ok", "work": "stalled"}
    jobs.run_now(run)
    assert client.get("/healthz").status_code == 200
