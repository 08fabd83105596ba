"""The pass, beside an earlier checkout: `python -m benchmarks.refresh FOLDER [SHARE]`.

`git worktree add FOLDER 8486d69` makes one of release 0.2.0. The two take turns, on SQLite. SHARE is 1 for a million
installations.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from benchmarks.scale import signed_in
from benchmarks.scratch import table
from tests.processes import ROOT, Site, wait_for

AIRLINE = ROOT.parent / "shared/data/removals/airline_removals.csv"
AIRLINE_FLAGS = ("--set=removal_type=unscheduled", "--keep-faulty", "--skip-invalid")
# This runs in the earlier checkout. The fleet's records end in mid-month.
BUILD = """
from datetime import date
from unittest.mock import patch
from benchmarks.large_fleet import build
with patch("django.utils.timezone.localdate", return_value=date(2026, 1, 14)):
    build({share})
"""
SET_PASSWORD = "from fleet.models import User; u = User.objects.get(); u.set_password('benchmark'); u.save()"


def site_of(checkout: Path, folder: Path) -> Site:
    program = (sys.executable, str(checkout / "manage.py"))
    return Site(folder, program, DATABASE_URL="", PYTHONPATH=str(checkout), ONWING_WORKERS="2")


def cost_of(site: Site, *commands: tuple[str, ...]) -> tuple[float, float, Any]:
    """Return the commands' seconds of CPU, their greatest memory in GB, and the JSON that the last one printed."""
    seconds = memory = 0.0
    for command in commands:
        with (site.folder / "printed").open("w") as printed:
            process = subprocess.Popen([*site.program, *command], env=site.environment, stdout=printed)
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        seconds += usage.ru_utime + usage.ru_stime
        memory = max(memory, usage.ru_maxrss / 1e6)
    return seconds, memory, json.loads((site.folder / "printed").read_text())


def figures_of(verdicts: list[dict[str, Any]], names: Collection[str]) -> dict[tuple[str, str], Any]:
    """Return the verdicts' values to five figures. Ids are left out, since they depend on the order of the work."""
    values = {(row["part"], name): row[name] for row in verdicts for name in names if name != "recommendation"}
    return {key: f"{value:.5g}" if isinstance(value, float) else value for key, value in values.items()}


def rows_beside(title: str, then: tuple[float, float, Any], now: tuple[float, float, Any]) -> Iterator[tuple[str, ...]]:
    earlier, later = (figures_of(verdicts, then[2][0]) for verdicts in (then[2], now[2]))
    differing = sum(later.get(key) != value for key, value in earlier.items())
    yield title, f"{then[0]:.1f} s", f"{now[0]:.1f} s", f"{then[0] / now[0]:.1f}× faster; {differing} figures differ"
    yield "Its memory", f"{then[1]:.2f} GB", f"{now[1]:.2f} GB", ""


def airline_by_command(site: Site) -> tuple[float, float, Any]:
    site.run("migrate")
    return cost_of(site, ("import_file", "removals", str(AIRLINE), *AIRLINE_FLAGS), ("verdicts", "--json"))


def large_fleet(site: Site, built: Site) -> tuple[float, float, Any]:
    shutil.copytree(built.folder / "data", site.folder / "data")
    site.run("migrate")
    return cost_of(site, ("catch_up",), ("verdicts", "--json"))


def swap_to_pages(site: Site) -> float:
    """Return the longest of five waits, in seconds, until a swap shows on its part's page and on the due list."""
    token = site.token("engineer", "reliability")
    site.python(SET_PASSWORD)
    session = signed_in(site.start(), "engineer", "benchmark")
    waits = []
    # Every fourth part has a limit. The first swap only warms the server up.
    for number in (f"P{4 * place:05}" for place in range(6)):
        stay = site.api(token, f"installations/?part={number}&ended=false&limit=1")[1]["results"][0]
        part_id = site.api(token, f"parts/?number={number}")[1]["results"][0]["id"]
        swap = {"installation_id": stay["id"], "removed_on": "2026-01-14", "removal_type": "unscheduled"}
        began = time.perf_counter()
        assert site.api(token, "removals/", swap | {"serial_on": "SWAPPED"})[0] == 201
        assert stay["serial"] in session.get(f"{site.url}/parts/{part_id}/").text
        due_list = f"{site.url}/due/?part={number}&days=3650&aircraft={stay['aircraft']}"
        wait_for(lambda: "SWAPPED" in session.get(due_list).text)  # noqa: B023
        waits.append(time.perf_counter() - began)
    return max(waits[1:])


def measure(earlier: Path, share: float, folder: Path) -> Iterator[tuple[str, ...]]:
    checkouts = {"then": earlier, "now": ROOT}
    built = site_of(earlier, folder / "built")
    built.run("migrate")
    built.python(BUILD.format(share=share))
    sites = [site_of(checkout, folder / name) for name, checkout in checkouts.items()]
    yield from rows_beside("`catch_up` and `verdicts`, from nothing", *(large_fleet(site, built) for site in sites))
    try:
        yield "A swap reaches its part's page and the due list", "", f"{swap_to_pages(sites[1]):.1f} s", ""
    finally:
        sites[1].close()
    sites = [site_of(checkout, folder / f"airline {name}") for name, checkout in checkouts.items()]
    yield from rows_beside("The airline export, from import to every verdict", *map(airline_by_command, sites))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = list(measure(Path(sys.argv[1]).resolve(), float((sys.argv[2:] or [1])[0]), Path(scratch)))
    table(f"Beside {sys.argv[1]}", ["Work", "Then", "Now", ""], rows)
