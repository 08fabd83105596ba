"""The refresh of a million stays, beside an earlier checkout's: `python -m benchmarks.refresh FOLDER`.

`git worktree add FOLDER fc491a0` makes one of release 0.1.0. The two take turns. Times are CPU time, on SQLite.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.scratch import table
from tests.processes import ROOT, Site

# These run in either checkout, so they use the names of release 0.1.0. The fleet's records end in mid-month.
BUILD = """
from datetime import date
from unittest.mock import patch
from benchmarks.large_fleet import build
with patch("django.utils.timezone.localdate", return_value=date(2026, 1, 14)):
    build(1)
"""
REFRESH = """
import time
from analytics import batches
from analytics.analysis import analysis_named
from analytics.digests import digests
from analytics.programme import nightly, refresh
from fleet.models import Part
digests(), analysis_named("interval")
began = time.process_time()
jobs = {work}
assert all(job.status == "finished" for job in jobs)
print(time.process_time() - began)
"""
NIGHTLY = "nightly.refresh_all(wait=True)[:1]"
PROGRAMME = "[refresh.start(None, wait=True)]"
FITS = 'batches.start(analysis_named("interval"), Part.objects.values_list("pk", flat=True), None, wait=True)'
# The simulated fleet has about this many a day.
SWAPS_A_DAY = 220


def site_of(checkout: Path, folder: Path) -> Site:
    return Site(folder, (sys.executable, str(checkout / "manage.py")), DATABASE_URL="", PYTHONPATH=str(checkout))


def a_days_flying(day: int) -> Iterator[str]:
    yield "aircraft,date,hours,cycles"
    for n in range(500):
        yield f"SIM-{n:03},2026-01-{14 + day},{3650 * 9 + day * (5 + n % 7)},{3650 * 4 + day * (2 + n % 4)}"


def a_days_swaps(day: int) -> Iterator[str]:
    """Each is of another part, which is the worst case."""
    yield "part,serial,aircraft,position,removed_on,removal_type,serial_on"
    for part in range(0, 9 * SWAPS_A_DAY, 9):
        yield f"P{part:05},S{part}-0A,SIM-{part % 5 * 100:03},1,2026-01-{14 + day},U,NEW-{part}"


def build(site: Site) -> None:
    site.run("migrate")
    site.python(BUILD)


def start_afresh(site: Site, built: Site) -> None:
    shutil.rmtree(site.folder / "data", ignore_errors=True)
    shutil.copytree(built.folder / "data", site.folder / "data")
    site.run("migrate")


def refreshes(site: Site, built: Site) -> Iterator[tuple[str, float]]:
    def load(kind: str, lines: Iterator[str]) -> None:
        (site.folder / "file.csv").write_text("\n".join(lines))
        site.run("import_file", kind, "file.csv")

    def seconds(work: str) -> float:
        return float(site.python(REFRESH.format(work=work)))

    start_afresh(site, built)
    yield "The programme alone, from nothing", seconds(PROGRAMME)
    start_afresh(site, built)
    yield "The nightly refresh, from nothing", seconds(NIGHTLY)
    load("utilisation", a_days_flying(1))
    load("removals", a_days_swaps(1))
    yield f"The programme after a day's flying and {SWAPS_A_DAY} swaps", seconds(PROGRAMME)
    load("utilisation", a_days_flying(2))
    yield "The programme after a day's flying alone", seconds(PROGRAMME)
    yield "The nightly refresh after both days", seconds(NIGHTLY)
    yield "Every fit and interval", seconds(FITS)


if __name__ == "__main__":
    earlier = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        build(built := site_of(earlier, Path(folder) / "built"))
        sites = site_of(earlier, Path(folder) / "then"), site_of(ROOT, Path(folder) / "now")
        turns = zip(*(refreshes(site, built) for site in sites), strict=True)
        rows = [(what, f"{then:.1f} s", f"{now:.1f} s", f"{then / now:.1f}×") for (what, then), (_, now) in turns]
    table(f"Beside {sys.argv[1]}", ["Refresh", "Then", "Now", "Faster"], rows)
