"""A complete export with 1% of its rows changed, beside the first import of that file.

python -m benchmarks.weekly_export [ROWS]
"""

import sys
import time
from datetime import date, timedelta

import numpy as np

from benchmarks.scratch import open_site, table

HEADER = "Event No,P/N,S/N,Aircraft,Position,Installed on,Removed on,Removal type,TSI,Reason"
PARTS = 2000
STAYS_OF_A_UNIT = 4


def simulated_rows(count: int) -> list[list[str]]:
    random = np.random.default_rng(0)
    rows = []
    for i in range(count):
        unit, turn = divmod(i, STAYS_OF_A_UNIT)
        days = int(random.integers(100, 600))
        on = date(2014, 1, 1) + timedelta(unit % 300 + 700 * turn)
        ending = [str(on + timedelta(days)), "unscheduled"] if turn < STAYS_OF_A_UNIT - 1 else ["", ""]
        place = [f"G-{random.integers(500):03}", str(unit // PARTS)]
        rows.append(
            [f"E{i}", f"P{unit % PARTS}", f"S{unit}", *place, str(on), *ending, str(8 * days), ending[1] and "Leak"]
        )
    return rows


def edited(rows: list[list[str]]) -> tuple[list[list[str]], set[str]]:
    """A quarter each of the changed rows is deleted, has another date or S/N, or has its reason blanked."""
    rows = [list(row) for row in rows]
    ended = [row for row in rows if row[6]]
    chosen = [ended[i] for i in np.random.default_rng(1).choice(len(ended), len(rows) // 100, replace=False)]
    for i, row in enumerate(chosen):
        column, value = [(0, ""), (6, str(date.fromisoformat(row[6]) + timedelta(3))), (2, f"X{i}"), (9, "")][i % 4]
        row[column] = value
    return [row for row in rows if row[0]], {row[1] for row in chosen}


def main(count: int) -> None:
    from fleet.imports import stages
    from fleet.models import Part, Via
    from fleet.storage import ledger

    def timed(rows: list[list[str]]) -> list[object]:
        content = "\n".join([HEADER, *map(",".join, rows)]).encode()
        options = stages.Options(complete=True, all_dates=True, values={"as_of": "2024-12-31"})
        before = ledger.last_write()
        start = time.perf_counter()
        report = stages.import_now("removals", "week.csv", content, options, ledger.Actor(None, Via.COMMAND))
        seconds = time.perf_counter() - start
        assert report["import"], report["warnings"]
        outdated = Part.objects.filter(records_changed_at__gt=before).count()
        return [f"{seconds:.1f}", report["created"], report["updated"], report["voided"], outdated]

    rows = simulated_rows(count)
    changed, parts = edited(rows)
    results = [["First import", *timed(rows), PARTS], ["1% changed", *timed(changed), len(parts)]]
    results.append(["The same again", *timed(changed), 0])
    headers = ["Import", "Seconds", "Created", "Updated", "Voided", "Parts outdated", "Parts changed"]
    table(f"A complete export of {count:,} rows", headers, results)


if __name__ == "__main__":
    open_site()
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
