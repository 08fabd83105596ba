"""The refresh of a million stays, beside an earlier checkout's: `python -m benchmarks.refresh FOLDER`.

`git worktree add FOLDER fc491a0` makes one of release 0.1.0. Times are CPU time in one process, on SQLite.
"""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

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
        "Programme, due list and data quality from nothing": whole,
        f"The programme after a day's flying and {SWAPS_A_DAY} swaps": day,
        "The programme after a day's flying alone": flying,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        then = refresh(site_of(Path(sys.argv[1]).resolve(), Path(folder) / "then"))
        now = refresh(site_of(ROOT, Path(folder) / "now"))
    rows = [(what, f"{then[what]:.1f} s", f"{now[what]:.1f} s", f"{then[what] / now[what]:.1f}×") for what in now]
    table(f"Beside {sys.argv[1]}", ["Refresh", "Then", "Now", "Faster"], rows)
