"""A simulated fleet's daily snapshots, by aircraft and position: `python -m benchmarks.readings [SHAPE]`."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.imports import run_import
from benchmarks.scratch import open_site, table

AIRCRAFT = 500
CHANNELS = [f"channel {n}" for n in range(30)]
DAYS = 30
FIRST_DAY = date(2024, 3, 1)
# Each aircraft's parts, the positions of each part, and the snapshots of each position in a day.
SHAPES = {"engines": (1, 2, 6), "positions": (6, 2, 1)}


def places(shape: str) -> list[tuple[str, str, str]]:
    parts, positions, _ = SHAPES[shape]
    return [(f"SIM-{a}", f"P{p}", str(n + 1)) for a in range(AIRCRAFT) for p in range(parts) for n in range(positions)]


def snapshots(shape: str, day: int) -> Iterator[dict[str, Any]]:
    random = np.random.default_rng(day)
    for flight in range(SHAPES[shape][2]):
        moment = f"{FIRST_DAY + timedelta(day - 1)}T{6 + 3 * flight:02}"
        for aircraft, part, position in places(shape):
            values = dict(zip(CHANNELS, random.normal(600, 20, len(CHANNELS)).round(2).tolist(), strict=True))
            taken = f"{moment}:{random.integers(60):02}:00Z"
            yield {"aircraft": aircraft, "part": part, "position": position, "time": taken, "values": values}


def by_file(shape: str, day: int, outcome: str = "created") -> tuple[str, ...]:
    path = Path(os.environ["ONWING_DATA_DIR"]) / "day.csv"
    lines = [",".join(["aircraft", "part", "position", "timestamp", *(f"{name} (K)" for name in CHANNELS)])]
    for snapshot in snapshots(shape, day):
        values = snapshot.pop("values")
        lines.append(",".join([*snapshot.values(), *map(str, values.values())]))
    path.write_text("\n".join(lines))
    report, *figures = run_import("readings", path, dict(os.environ))
    assert (report[outcome], report["warnings"]) == (len(lines) - 1, []), report
    return tuple(figures[:2])


def timed(work: Callable[[], object]) -> tuple[str, ...]:
    began = time.perf_counter(), time.process_time()
    work()
    return f"{time.perf_counter() - began[0]:.2f} s", f"{time.process_time() - began[1]:.2f} s"


def copy_first_day(chunks: int, day: int) -> None:
    """Stores what importing that day would, far sooner."""
    from django.db import connection, transaction

    from fleet.models import ReadingChunk
    from fleet.records.sensors import unpack
    from fleet.storage.database import insert_rows

    shift = (day - 1) * 86_400
    names = [field.column for field in ReadingChunk._meta.concrete_fields]
    first, last, packed = map(names.index, ("first", "last", "packed"))
    with transaction.atomic(), connection.cursor() as cursor:
        listed = ", ".join(f'CAST("{name}" AS TEXT)' if name.endswith("_at") else f'"{name}"' for name in names)
        cursor.execute(f"SELECT {listed} FROM {ReadingChunk._meta.db_table} WHERE id <= %s", [chunks])
        rows = list(map(list, cursor.fetchall()))
        for pk, row in enumerate(rows, ReadingChunk.objects.latest("pk").pk + 1):
            readings = unpack(row[packed]).copy()
            readings[0] += shift
            row[0], row[first], row[last], row[packed] = pk, row[first] + shift, row[last] + shift, readings.tobytes()
        insert_rows(connection, ReadingChunk, rows)


def measure(shape: str) -> Iterator[tuple[str, ...]]:
    from rest_framework.test import APIClient

    from fleet.imports import stages
    from fleet.models import ReadingChunk, Removal, User, Via
    from fleet.storage.ledger import Actor
    from fleet.verbs.by_name import submit

    actor = Actor(None, Via.COMMAND)
    units = [f"{','.join(place)},S{n},2024-01-01,9" for n, place in enumerate(places(shape))]
    installed = "\n".join(["aircraft,part,position,serial,installed_on,tsi", *units])
    stages.import_now("installed", "installed.csv", installed.encode(), stages.Options(), actor)
    yield "Day 1, by file", *by_file(shape, 1)
    chunks = ReadingChunk.objects.count()
    for day in range(2, DAYS):
        copy_first_day(chunks, day)
    yield f"Day {DAYS}, by file", *by_file(shape, DAYS)
    yield f"Day {DAYS} again", *by_file(shape, DAYS, "unchanged")

    client = APIClient(headers={"host": "localhost"})
    client.force_authenticate(User.objects.create(username="feed", role="maintenance"))
    body = json.dumps({"snapshots": list(snapshots(shape, DAYS + 1)), "units": dict.fromkeys(CHANNELS, "K")})

    def send() -> None:
        reply = client.post("/api/v1/readings/snapshots/", body, content_type="application/json")
        assert reply.json() == {"created": 180_000, "updated": 0}, reply.content[:500]

    yield f"Day {DAYS + 1}, as JSON", *timed(send)
    swap = {"part": "P0", "serial": "S0", "removed_on": FIRST_DAY, "removal_type": "scheduled", "serial_on": "SPARE"}
    yield f"A swap logged {DAYS} days late", *timed(lambda: submit(Removal, swap, actor))
    assert ReadingChunk.objects.filter(component__serial="SPARE").count() == DAYS * len(CHANNELS)
    size = sum(path.stat().st_size for path in Path(os.environ["ONWING_DATA_DIR"]).glob("*.sqlite3"))
    yield "The database then", f"{size / 1e6:,.0f} MB", ""


if __name__ == "__main__":
    chosen = sys.argv[1] if sys.argv[1:] else "engines"
    open_site()
    table(f"6,000 rows of 30 channels a day: {chosen}", ["Step", "Elapsed", "CPU"], measure(chosen))
