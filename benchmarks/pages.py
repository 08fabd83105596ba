"""The main pages on a large simulated fleet: `python -m benchmarks.pages`.

It uses the database that ONWING_DATA_DIR or DATABASE_URL names, and simulates a million installations if that is empty.
A page's panels are requests of their own, and each is timed.
"""

import gc
import io
import os
import re
import time

import django
import numpy as np

from benchmarks.scratch import table

# These are timed besides every page of the menu and its tabs.
PAGES = """
    / /parts/?sort=-mtbur /parts/?wear=wears-out /parts/7/ /aircraft/7/ /components/7/ /removals/7/
    /removals/add/?aircraft=SIM-007 /recommendations/1/?interval=3000 /runs/compare/?ticked=1&ticked=2 /alerts/1/
    /reports/draft/ /search/?q=s199999b /search/?q=unheard
"""
REPEATS = 20


def measure() -> None:
    from django.core.management import call_command
    from django.test import Client

    from benchmarks.large_fleet import build
    from fleet.models import Installation, Role, User
    from fleet.storage.database import ensure_migrated
    from fleet.web import site

    ensure_migrated()
    if not Installation.objects.exists():
        build(1)
    for command in ("verdicts", "catch_up"):
        call_command(command, stdout=io.StringIO())
    # As `onwing serve` has them.
    gc.set_threshold(20_000)
    gc.freeze()
    client = Client(headers={"host": "localhost"})

    def sign_in(role: str) -> User:
        user, _ = User.objects.get_or_create(username=f"benchmark-{role}", role=role)
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        return user

    def milliseconds(address: str) -> float:
        began = time.process_time()
        assert client.get(address, follow=True).status_code == 200, address
        return 1000 * (time.process_time() - began)

    def percentile_95(address: str) -> float:
        client.get(address)
        return float(np.quantile([milliseconds(address) for _ in range(REPEATS)], 0.95))

    def panels_of(address: str) -> list[str]:
        """A panel may load further panels."""
        own = re.findall(r'hx-get="([^"]+)" hx-trigger="load"', client.get(address, follow=True).text)
        return [*own, *(inner for panel in own for inner in panels_of(panel))]

    def row_of(address: str, remark: str = "") -> tuple[str, ...]:
        panels = panels_of(address)
        slowest = max(((percentile_95(panel), panel) for panel in panels), default=None)
        size = sum(len(client.get(one, follow=True).content) for one in (address, *panels))
        panel_time = "{:.0f} ms, `{}`".format(*slowest) if slowest else ""
        return f"`{address}`{remark}", f"{percentile_95(address):.0f} ms", panel_time, f"{size / 1000:.0f} kB"

    sign_in(Role.MAINTENANCE)
    rows = [row_of("/", ", a mechanic's")]
    engineer = sign_in(Role.RELIABILITY)
    rows += [row_of(address) for address in (*PAGES.split(), *(tab.address for tab, _ in site.pages_for(engineer)))]
    title = f"CPU time, 95th percentile, with {Installation.objects.count():,} installations"
    table(title, ["Page", "The page", "Its slowest panel", "HTML, with its panels"], rows)


if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "onwing.settings")
    django.setup()
    measure()
