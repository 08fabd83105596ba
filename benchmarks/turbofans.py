"""NASA's C-MAPSS files, which are not part of the project."""

from pathlib import Path
from typing import Any

import numpy as np

from analytics.methods.condition.lives import MonitoredUnit

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data" / "cmapss"


def turbofans(name: str) -> list[MonitoredUnit]:
    rows = np.loadtxt(DATA / f"{name}.txt")
    units = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
    return [MonitoredUnit(own[:, 1], own[:, 2:], own[-1, 1], name.startswith("train")) for own in units]


def show(title: str, rows: list[dict[str, Any]]) -> None:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(f"### {title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), "", sep="\n", flush=True)
