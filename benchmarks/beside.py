"""This checkout beside an earlier one, taking turns: `python -m benchmarks.beside FOLDER [demo|import|refresh]...`.

FOLDER is made by `git worktree add FOLDER COMMIT`. On SQLite.
"""

import json
import os
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from statistics import median

from benchmarks.imports import removals
from benchmarks.scratch import table
from tests.processes import ROOT, Site

Seconds = dict[str, float]
# These run in either checkout, so they use the names of release 0.1.0. The fleet's records end in mid-month.
BUILD = """
from datetime import date
from unittest.mock import patch
from benchmarks.large_fleet import build
with patch("django.utils.timezone.localdate", return_value=date(2026, 1, 14)):
    build(1)
"""
REFRESH = """
import json, time
from analytics.digests import digests
from analytics.programme import refresh
every = digests().values()
began = time.process_time()
assert refresh.start(None, wait=True).status == "finished"
programme = time.process_time() - began
if {digests}:
    for digest in every:
        digest.refresh_all()
print(json.dumps([programme, time.process_time() - began]))
"""
# The simulated fleet has about this many a day.
SWAPS_A_DAY = 220


def site_of(checkout: Path, folder: Path) -> Site:
    return Site(folder, (sys.executable, str(checkout / "manage.py")), DATABASE_URL="", PYTHONPATH=str(checkout))


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def demo(site: Site) -> Seconds:
    began = time.perf_counter()
    with closing(site.start("demo", "--no-worker", until="Sign in as")):
        assert site.request("", "GET", "/login/").status_code == 200
        return {"`onwing demo` to its login page, elapsed": time.perf_counter() - began}


def import_removals(site: Site) -> Seconds:
    (site.folder / "file.csv").write_text("\n".join(removals(100_000)))
    site.run("migrate")
    began = cpu_of_children()
    assert json.loads(site.run("import_file", "removals", "file.csv", "--json").stdout)["created"] == 100_000
    return {"Importing 100,000 removal rows, CPU": cpu_of_children() - began}


def a_days_flying(day: int) -> Iterator[str]:
    yield "aircraft,date,hours,cycles"
    for n in range(500):
        yield f"SIM-{n:03},2026-01-{14 + day},{3650 * 9 + day * (5 + n % 7)},{3650 * 4 + day * (2 + n % 4)}"


def a_days_swaps(day: int) -> Iterator[str]:
    """Each is of another part, which is the worst case."""
    yield "part,serial,aircraft,position,removed_on,removal_type,serial_on"
    for part in range(0, 9 * SWAPS_A_DAY, 9):
        yield f"P{part:05},S{part}-0A,SIM-{part % 5 * 100:03},1,2026-01-{14 + day},U,NEW-{part}"


def refresh(site: Site) -> Seconds:
    def load(kind: str, lines: Iterator[str]) -> None:
        (site.folder / "file.csv").write_text("\n".join(lines))
        site.run("import_file", kind, "file.csv")

    site.run("migrate")
    if not (built := site.folder.parent / "built").exists():
        site.python(BUILD)
        shutil.copytree(site.folder / "data", built)
    shutil.copytree(built, site.folder / "data", dirs_exist_ok=True)
    site.run("migrate")
    whole = json.loads(site.python(REFRESH.format(digests=True)))[1]
    load("utilisation", a_days_flying(1))
    load("removals", a_days_swaps(1))
    day = json.loads(site.python(REFRESH.format(digests=False)))[0]
    load("utilisation", a_days_flying(2))
    flying = json.loads(site.python(REFRESH.format(digests=False)))[0]
    return {
        "A million stays: programme, due list and data quality from nothing, CPU": whole,
        f"The programme after a day's flying and {SWAPS_A_DAY} swaps, CPU": day,
        "The programme after a day's flying alone, CPU": flying,
    }


# With the number of turns that each checkout gets.
MEASURES: dict[str, tuple[Callable[[Site], Seconds], int]] = {
    "demo": (demo, 1),
    "import": (import_removals, 3),
    "refresh": (refresh, 1),
}


def compared(earlier: Path, name: str) -> Iterator[tuple[str, ...]]:
    measure, turns = MEASURES[name]
    found: dict[Path, list[Seconds]] = {earlier: [], ROOT: []}
    with tempfile.TemporaryDirectory() as folder:
        for turn in range(turns):
            for place, checkout in enumerate(found):
                found[checkout].append(measure(site_of(checkout, Path(folder) / f"{turn}-{place}")))
    for what in found[ROOT][0]:
        then, now = (median(seconds[what] for seconds in own) for own in found.values())
        yield what, f"{then:.1f} s", f"{now:.1f} s", f"{then / now:.1f}×"


if __name__ == "__main__":
    rows = [row for name in sys.argv[2:] or MEASURES for row in compared(Path(sys.argv[1]).resolve(), name)]
    table(f"Beside {sys.argv[1]}, at a load of {os.getloadavg()[2]:.0f}", ["Measure", "Then", "Now", "Faster"], rows)
