"""Real processes, killed at bad moments. No acknowledged record is lost, and every run ends exactly once."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleet.storage.outages import DATABASE_DOWN
from tests.processes import Site, wait_for

QUICK = {"DJANGO_SETTINGS_MODULE": "tests.onwing.gate.settings", "ONWING_JOB_SILENCE_SECONDS": "10"}
REMOVAL = {"part": "PUMP", "serial": "1", "removed_on": "2021-01-01", "removal_type": "unscheduled"}


class Installation:
    """A web process and a worker that share only the database and the secret key."""

    def __init__(self, site):
        self.site = site
        site.environment |= QUICK | {"ONWING_SECRET_KEY": "only-for-this-test"}
        self.token = site.token("engineer", "reliability")
        site.start("serve", "--no-worker")
        if site.server:
            site.environment["ONWING_DATA_DIR"] = str(site.folder / "another-host")
        self.worker = site.spawn("worker")
        assert self.api("removals/", REMOVAL)[0] == 201

    def api(self, path, body=None):
        return self.site.api(self.token, path, body)

    def noted(self, name):
        path = self.site.folder / name
        return [int(line) for line in path.read_text().split()] if path.exists() else []

    def queue(self):
        return self.api("runs/", {"method": "gate", "part": "PUMP"})[1]["id"]

    def held(self):
        """A run that a worker is in the middle of, and that worker's process id."""
        (self.site.folder / "closed").touch()
        before, run = len(self.noted("started")), self.queue()
        return run, wait_for(lambda: self.noted("started")[before:], 120)[0]

    def release(self):
        (self.site.folder / "closed").unlink(missing_ok=True)

    def ended(self, run):
        return wait_for(lambda: (found := self.api(f"runs/{run}/")[1]) and found["finished_at"] and found, 120)

    def finishes_once(self, run):
        self.release()
        assert self.ended(run)["status"] == "finished"
        assert self.noted("stored").count(run) == 1
        assert self.api("removals/")[1]["count"] >= 1


@pytest.fixture
def running(site):
    return Installation(site)


def living_members(group):
    listed = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True, check=True).stdout
    return [state for pgid, state in map(str.split, listed.splitlines()) if int(pgid) == group and state[0] != "Z"]


def test_killed_workers(running):
    run, worker = running.held()
    os.kill(worker, signal.SIGKILL)
    running.finishes_once(run)

    # Now idle: it dies holding the cluster's queue.
    os.kill(running.noted("started")[-1], signal.SIGKILL)
    running.finishes_once(running.queue())

    run, worker = running.held()
    cluster = os.getpgid(worker)
    running.worker.kill()
    wait_for(lambda: not living_members(cluster), 10)
    running.site.spawn("worker")
    running.finishes_once(run)


def test_a_message_delivered_twice_cancelling_and_a_run_that_keeps_dying(running):
    running.site.spawn("worker")
    run, _ = running.held()
    running.site.python(
        f"from analytics.models import Run; from fleet import jobs; jobs.enqueue(Run.objects.get(pk={run}))"
    )
    wait_for(lambda: running.api(f"runs/{run}/")[1]["step"] == "At the gate")
    running.finishes_once(run)

    run, _ = running.held()
    assert running.api(f"runs/{run}/cancel/", {})[1]["status"] == "cancelled"

    run, worker = running.held()
    assert len(running.noted("started")) == 3
    os.kill(worker, signal.SIGKILL)
    for attempt in (3, 4):
        os.kill(wait_for(lambda attempt=attempt: running.noted("started")[attempt:], 120)[0], signal.SIGKILL)
    assert "stopped 3 times" in running.ended(run)["error"]
    assert len(running.noted("stored")) == 1


def test_of_two_people_at_once_one_wins_and_the_other_is_told(running):
    tokens = [running.token, running.site.token("other", "reliability")]

    def race(*requests):
        with ThreadPoolExecutor(2) as pool:
            replies = pool.map(lambda token, request: running.site.api(token, *request), tokens, requests)
            return sorted(replies, key=lambda reply: reply[0])

    for serial in "23456":
        running.api("installations/", {"part": "PUMP", "serial": serial, "installed_on": "2020-01-01"})
        won, lost = race(*[("removals/", REMOVAL | {"serial": serial})] * 2)
        assert (won[0], lost[0]) == (201, 400)
        assert f"as logged by {won[1]['created_by']}" in lost[1]["installation"][0]

    # Large enough to go to the worker, which has a data folder of its own.
    rows = "".join(f"VALVE,{n},2020-01-01,U,{500 + n % 400},{'Simulated. ' * 20}\n" for n in range(1000))
    upload = running.site.upload(running.token, "removals", f"pn,sn,red,tty,tsi,reason\n{rows}")
    wait_for(lambda: running.api(f"imports/{upload['id']}/")[1]["state"] == "imported", 120)
    costs = {"preventive_cost": 1, "corrective_cost": 5}
    running.ended(running.api("runs/", {"method": "interval", "part": "VALVE", "parameters": costs})[1]["id"])
    address = f"recommendations/{running.api('recommendations/')[1]['results'][0]['id']}"
    won, lost = race((f"{address}/approve/", {}), (f"{address}/reject/", {"reason": "Not yet"}))
    assert (won[0], lost[0]) == (200, 400)
    assert f"already {won[1]['status']} by {won[1]['decided_by']}" in lost[1]["non_field_errors"][0]


def test_the_database_crashes_and_comes_back(postgres, tmp_path):
    address, control = postgres
    site = Site(tmp_path, DATABASE_URL=address)
    try:
        running = Installation(site)
        run, _ = running.held()
        assert running.api("removals/", REMOVAL | {"serial": "2"})[0] == 201
        control("stop", "-m", "immediate")
        assert site.health() == {"database": "unreachable", "work": "unknown"}
        for method in ("GET", "POST"):
            reply = site.request(running.token, method, "/api/v1/removals/")
            assert (reply.status_code, reply.json()) == (503, {"detail": DATABASE_DOWN.message})
        assert "Traceback" not in site.run("due", check=False).stderr
        control("start")
        running.finishes_once(run)
        assert running.api("removals/")[1]["count"] == 2
        assert site.health() == {"database": "ok", "work": "ok"}
    finally:
        site.close()
