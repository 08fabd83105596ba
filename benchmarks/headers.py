"""How many model-labelled headers are mapped rightly: `python -m benchmarks.headers [SET]...`."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.scratch import open_site, table

SETS = Path(__file__).parent / "header_sets"
ROWS = 24
OUTCOMES = ("right", "asked", "missed", "wrong")


@dataclass
class LabelledFile:
    kind: str
    # By header: the field meant, or "" for none.
    labels: dict[str, str]
    cells: dict[str, list[str]]


def history() -> dict[str, list[str]]:
    """Columns that hang together as a real file's do."""
    random = np.random.default_rng(0)
    days = random.integers(40, 700, ROWS)
    on = [date(2019, 1, 1) + timedelta(int(n)) for n in random.integers(0, 900, ROWS)]
    off = [day + timedelta(int(n)) for day, n in zip(on, days, strict=True)]
    tsi = (days * 8.3).round(1)
    tso = tsi + random.integers(0, 3000, ROWS)
    tsn = tso + random.integers(0, 9000, ROWS)
    flown = random.integers(180, 320, ROWS)
    airframe = random.integers(20_000, 40_000, ROWS)

    def turns(*words: str) -> list[str]:
        return [words[n % len(words)] for n in range(ROWS)]

    columns = {
        "row": range(1, ROWS + 1),
        "order": [f"W{70_100 + 7 * n}" for n in range(ROWS)],
        "registration": turns("G-ABCD", "G-EFGH", "EI-XYZ"),
        "one_registration": turns("G-ABCD"),
        "distinct_registration": [f"G-AB{chr(65 + n)}A" for n in range(ROWS)],
        "type": turns("A320-214", "B737-800"),
        "operator": turns("Northair", "Skyway"),
        "position": turns("LH", "RH", "1", "2"),
        "part": turns("3214-55", "887A-02", "VLV-20"),
        "distinct_part": [f"32{n:02}-55" for n in range(ROWS)],
        "serial": [f"K{1000 + 13 * n}" for n in range(ROWS)],
        "other_serial": [f"K{5000 + 17 * n}" for n in range(ROWS)],
        "description": turns("Fuel pump", "Starter", "Bleed valve"),
        "ata": turns("28", "80", "36"),
        "reason": turns("Low pressure in cruise", "Leaking at the seal", "Will not start", "Noisy"),
        "installed": on,
        "removed": off,
        "earlier": [day - timedelta(1500) for day in on],
        "later": [day + timedelta(20) for day in off],
        "future": [day + timedelta(4000) for day in off],
        "snapshot": turns("2024-06-30"),
        "months": [date(2022 + (n + 1) // 12, (n + 1) % 12 + 1, 1) - timedelta(1) for n in range(ROWS)],
        "days": days,
        "tsi": tsi,
        "tso": tso,
        "tsn": tsn,
        "tsn_on": (tsn - tsi).round(1),
        "csi": (tsi // 2).astype(int),
        "cso": (tso // 2).astype(int),
        "csn": (tsn // 2).astype(int),
        "csn_on": ((tsn - tsi) // 2).astype(int),
        "remaining": (25_000 - tsn).round(1),
        "airframe_on": airframe,
        "airframe_off": airframe + tsi,
        "flown_hours": flown,
        "flown_cycles": flown // 2,
        "block_hours": flown + 30,
        "total_hours": 20_000 + flown.cumsum(),
        "total_cycles": 9000 + (flown // 2).cumsum(),
        "money": random.integers(900, 9000, ROWS),
    }
    return {name: [str(value) for value in values] for name, values in columns.items()}


def labelled_files(name: str) -> list[LabelledFile]:
    simulated = history()
    files = []
    for line in (SETS / f"{name}.txt").read_text().splitlines():
        if line.startswith("["):
            files.append(LabelledFile(line[1:].partition("]")[0], {}, {}))
        elif line and not line.startswith("#"):
            header, field, cells = line.split(" | ")
            words = simulated[cells[1:]] if cells.startswith("@") else cells.split(";")
            files[-1].labels[header] = "" if field == "-" else field
            files[-1].cells[header] = [words[n % len(words)] for n in range(ROWS)]
    return files


def outcomes(name: str) -> Iterator[tuple[str, str, str, str]]:
    """Each header's outcome, the header, the field meant and the field read.

    Right is as labelled, with no help. Otherwise a header is asked about, missed (left unused with no question),
    or wrong (read as another field with no question).
    """
    from fleet.imports.layout import layout_of
    from fleet.imports.options import Options
    from fleet.tabular import Table

    for file in labelled_files(name):
        cells = Table(list(file.cells), list(file.cells.values()), range(2, ROWS + 2), delimiter=",")
        layout = layout_of(file.kind, cells, Options())
        read_as = {header: field for field, header in layout.columns.items()}
        asked = {question["header"] for question in layout.questions if question["about"] == "column"}
        for header, meant in file.labels.items():
            read = read_as.get(header, "")
            outcome = "right" if read == meant else "asked" if header in asked else "wrong" if read else "missed"
            yield outcome, header, meant, read


if __name__ == "__main__":
    open_site()
    results = []
    for name in sys.argv[1:] or sorted(path.stem for path in SETS.glob("*.txt")):
        found = list(outcomes(name))
        counts = Counter(outcome for outcome, *_ in found)
        results.append((name, len(found), *(f"{counts[o]} ({counts[o] / len(found):.1%})" for o in OUTCOMES)))
        for line in found:
            if line[0] != "right":
                print(name, *line, sep=" | ", file=sys.stderr)
    table("Headers", ["Set", "Headers", "Right", "Asked about", "Missed", "Wrong"], results)
