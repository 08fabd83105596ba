"""A real server and workers on a large simulated fleet: `python -m benchmarks.scale [SHARE]`.

SHARE is 1 for a million stays, or 0.1. With DATABASE_URL it makes a database of its own on that PostgreSQL server.
"""

import os
import secrets
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import requests

from benchmarks.scratch import table
from tests.processes import Site

PAGES = """
    / /search/?q=S7-3 /removals/add/?aircraft=SIM-007 /quality/ /due/ /due/?aircraft=SIM-007
    /removals/ /installations/ /findings/ /components/ /parts/ /aircraft/ /utilisation/ /removals/?page=20
    /removals/?part=P00007 /removals/?aircraft=SIM-007 /removals/?ata_chapter=29 /removals/?finding=nff
    /removals/?removal_type=scheduled /removals/?q=S7-3A /removals/?q=P0000 /removals/?q=unheard
    /removals/?sort=installation__component__part__number /installations/?ended=false
    /aircraft/7/ /parts/7/ /parts/7/verdict/ /parts/7/analyses/ /parts/7/programme/ /components/7/ /removals/7/
    /recommendations/ /recommendations/1/ /runs/ /runs/7/
    /programme/ /programme/trend/?level=part&name=P00007 /alerts/ /reports/draft/
"""
LISTS = """
    aircraft/ parts/ components/ installations/ removals/ removals/?aircraft=SIM-007 findings/ utilisation/
    runs/ recommendations/ alerts/ due/ programme/figures/
"""
# Sorts that no index serves, of every removal with no filter.
SORTS = "/removals/?sort=delay_minutes /removals/?sort=installation__aircraft__registration"
CATCH_UP = """
import time
from analytics.digests import digests
from analytics.programme import refresh
from fleet import jobs
refresh.start(None), [digest.queue() for digest in digests().values()]
while any(each.filter(status__in=("queued", "running")).exists() for each in jobs.all_jobs()):
    time.sleep(1)
"""
PEOPLE, REPEATS = 20, 20


def signed_in(site: Site, name: str, password: str) -> requests.Session:
    session = requests.Session()
    session.trust_env = False
    session.get(f"{site.url}/login/")
    form = {"username": name, "password": password, "csrfmiddlewaretoken": session.cookies["csrftoken"]}
    assert session.post(f"{site.url}/login/", form, allow_redirects=False).status_code == 302
    return session


def refresh(site: Site, token: str) -> float:
    """Seconds until every part has a new fit and interval."""
    began = time.perf_counter()
    started = site.api(token, "batches/", {"method": "interval"})[1]
    for batch in started:
        while (status := site.api(token, f"batches/{batch['id']}/")[1]["status"]) in ("queued", "running"):
            time.sleep(0.5)
        assert status == "finished", status
    assert site.api(token, "runs/?status=failed")[1]["count"] == 0
    return time.perf_counter() - began


def log_removals(site: Site, token: str, person: int, stop: threading.Event) -> list[float]:
    """A swap every five seconds, which is ten times a mechanic's pace. Returns how long each save took."""
    waits = []
    stays = site.api(token, f"installations/?aircraft=SIM-{person:03}&ended=false&limit=60")[1]["results"]
    stop.wait(person / 4)
    for stay in stays:
        swap = {"installation_id": stay["id"], "removed_on": date.today().isoformat(), "removal_type": "unscheduled"}
        began = time.perf_counter()
        status, reply = site.api(token, "removals/", swap | {"serial_on": f"NEW-{stay['id']}"})
        assert status == 201, reply
        waits.append(time.perf_counter() - began)
        if stop.wait(5):
            break
    return waits


def add_worker(site: Site) -> None:
    site.spawn("worker")
    time.sleep(6)


def percentile_95(session: requests.Session, url: str) -> float:
    """In milliseconds, after one request to warm up."""
    assert session.get(url, allow_redirects=False).status_code == 200, url
    return 1000 * np.quantile([session.get(url).elapsed.total_seconds() for _ in range(REPEATS)], 0.95)


def machine_speed() -> float:
    """Seconds for a fixed piece of plain Python. On a shared host it shows how busy the neighbours were."""
    began = time.perf_counter()
    sum(n * n for n in range(10**7))
    return time.perf_counter() - began


def measure(site: Site, share: float) -> None:
    password, token = secrets.token_hex(8), site.token("engineer", "reliability")
    site.python(f"from benchmarks.large_fleet import build; build({share})")
    site.python(f"from fleet.models import User; u = User.objects.get(); u.set_password('{password}'); u.save()")
    if site.server:  # or wait a minute for it to do so by itself
        site.python("from django.db import connection; connection.cursor().execute('VACUUM ANALYZE')")
    site.start("serve", "--no-worker")
    stays = site.api(token, "installations/?limit=1")[1]["count"]

    add_worker(site)
    refresh(site, token)  # so that each timed refresh has warm caches, and earlier advice to supersede
    loops = [machine_speed()]
    one = refresh(site, token)
    add_worker(site)
    two = refresh(site, token)
    loops.append(machine_speed())
    stop = threading.Event()
    with ThreadPoolExecutor(PEOPLE) as pool:
        people = [pool.submit(log_removals, site, token, person, stop) for person in range(PEOPLE)]
        busy = refresh(site, token)
        stop.set()
        saves = [wait for person in people for wait in person.result()]

    began = time.perf_counter()
    site.python(CATCH_UP)
    digested = time.perf_counter() - began
    session = signed_in(site, "engineer", password)
    addresses = (*PAGES.split(), *(f"/api/v1/{name}" for name in LISTS.split()))
    p95 = {address: percentile_95(session, site.url + address) for address in addresses}
    loops.append(machine_speed())
    slowest = sorted(p95, key=lambda address: -p95[address])
    table(
        f"{stays:,} stays on {'PostgreSQL' if site.server else 'SQLite'}",
        ["Measure", "Result"],
        [
            ("A fixed Python loop, before, between and after", ", ".join(f"{loop:.2f} s" for loop in loops)),
            ("Every fit and interval, one worker", f"{one:.1f} s"),
            ("Two workers", f"{two:.1f} s ({one / two:.1f}×)"),
            (f"Two workers, with {PEOPLE} people logging", f"{busy:.1f} s"),
            ("Their saves", f"{len(saves)}, no error, 95% within {1000 * np.quantile(saves, 0.95):.0f} ms"),
            ("Programme, due list and data quality, from nothing", f"{digested:.0f} s"),
            (f"95th percentile, median of {len(p95)} pages and lists", f"{np.median(list(p95.values())):.0f} ms"),
            *((f"`{address}`", f"{p95[address]:.0f} ms") for address in slowest[:5]),
            *((f"`{address}`", f"{percentile_95(session, site.url + address):.0f} ms") for address in SORTS.split()),
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        installation = Site(Path(folder), PYTHONPATH=os.pathsep.join(sys.path))
        try:
            measure(installation, float(sys.argv[1]) if sys.argv[1:] else 1)
        finally:
            installation.close()
