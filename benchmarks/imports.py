"""`onwing import_file` on simulated files, start-up included: `python -m benchmarks.imports`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.scratch import table

MANAGE = [sys.executable, str(Path(__file__).resolve().parents[1] / "manage.py")]


def removals(rows: int) -> Iterator[str]:
    random, first = np.random.default_rng(0), date(2015, 1, 1)
    yield "A/C Reg,Pos,P/N,S/N,Install date,Removal date,Type,TSI,CSI,Delay,Reason"
    for n, days in enumerate(random.integers(20, 900, rows).tolist()):
        on = first + timedelta(days=1000 * (n % 3) + n % 90)
        dates = f"{on:%d/%m/%Y},{on + timedelta(days):%d/%m/%Y}"
        unit = f"SIM-{n % 200},{n % 4},P{n // 3 % 1000},S{n // 3}"
        yield f"{unit},{dates},U,{days * 9.3:.1f},{days * 4},{n % 7 * 10},Leak"


def long_readings(readings: int) -> Iterator[str]:
    yield "part,serial,age,channel,value"
    for n, value in enumerate(np.random.default_rng(0).normal(600, 20, readings).tolist()):
        yield f"ENGINE,E{n // 50_000},{n // 10 % 5000},channel {n % 10},{value:.2f}"


def wide_readings(readings: int) -> Iterator[str]:
    yield "part,serial,age," + ",".join(f"channel {n}" for n in range(20))
    for n, values in enumerate(np.random.default_rng(0).normal(600, 20, (readings // 20, 20))):
        yield f"ENGINE,E{n // 2500},{n % 2500}," + ",".join(f"{value:.2f}" for value in values.tolist())


def run_import(kind: str, path: Path, environment: dict[str, str]) -> tuple[Any, str, str, str]:
    """The report, the elapsed and CPU times, and the peak memory."""
    began = time.perf_counter()
    with subprocess.Popen(
        [*MANAGE, "import_file", kind, str(path), "--json"], env=environment, stdout=subprocess.PIPE
    ) as process:
        assert process.stdout
        report, usage = json.load(process.stdout), os.wait4(process.pid, 0)[2]
    elapsed = time.perf_counter() - began
    return report, f"{elapsed:.1f} s", f"{usage.ru_utime + usage.ru_stime:.1f} s", f"{usage.ru_maxrss / 1024:,.0f} MB"


def measure(kind: str, lines: Iterator[str]) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file.csv"
        with path.open("w") as file:
            rows = sum(file.write(f"{line}\n") > 0 for line in lines) - 1
        environment = os.environ | {"ONWING_DATA_DIR": folder, "DATABASE_URL": ""}
        subprocess.run([*MANAGE, "migrate", "-v0"], env=environment, check=True)
        report, *figures = run_import(kind, path, environment)
        assert report["created"] == rows, report
        return tuple(figures)


CASES: tuple[tuple[str, str, Callable[[int], Iterator[str]], int], ...] = (
    ("removal rows", "removals", removals, 100_000),
    ("readings, one a row", "readings", long_readings, 5_000_000),
    ("readings, twenty a row", "readings", wide_readings, 5_000_000),
)

if __name__ == "__main__":
    results = [
        (f"{size:,} {name}", *measure(kind, lines(size)))
        for name, kind, lines, most in CASES
        for size in (most // 10, most)
    ]
    table("Imports into SQLite", ["File", "Elapsed", "CPU", "Peak memory"], results)
