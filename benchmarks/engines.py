"""The due list of 500 simulated aircraft, whose 1,000 engines each hold 30 life-limited parts in five modules.

python -m benchmarks.engines
"""

import time
from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from benchmarks.scratch import open_site, table

AIRCRAFT = 500
MODULES = 5
PARTS_OF_A_MODULE = 6
YEARS = 6


def build() -> None:
    """Each engine has been on three aircraft."""
    from tests.support import load

    random = np.random.default_rng(0)
    first = date.today() - timedelta(365 * YEARS)
    days = [first + timedelta(30 * month) for month in range(12 * YEARS + 1)]
    totals = (
        f"A{i},{day},{(day - first).days * 9},{(day - first).days * (3 + i % 4)}"
        for i in range(AIRCRAFT)
        for day in days
    )
    load("utilisation", "\n".join(["aircraft,date,hours,cycles", *totals]))
    discs = [(module, f"DISC-{module}{i}") for module in range(MODULES) for i in range(PARTS_OF_A_MODULE)]
    load("limits", "\n".join(["part,limit,unit,counts_from", *(f"{part},20000,cycles,new" for _, part in discs)]))
    rows = [
        "part,serial,aircraft,position,parent_part,parent_serial,installed_on,removed_on,removal_type,cycles_at_install"
    ]
    for engine in range(2 * AIRCRAFT):
        for turn in range(3):
            place = f"A{(engine // 2 + turn) % AIRCRAFT},{engine % 2}"
            ending = f"{first + timedelta(700 * (turn + 1))},S" if turn < 2 else ","
            rows.append(f"ENGINE,E{engine},{place},,,{first + timedelta(700 * turn)},{ending},")
        rows += [f"MODULE-{module},M{engine},,,ENGINE,E{engine},{first},,," for module in range(MODULES)]
        rows += [
            f"{part},D{engine},,,MODULE-{module},M{engine},{first},,,{random.integers(8000)}" for module, part in discs
        ]
    assert not load("removals", "\n".join(rows))["rejected"]


def main() -> None:
    from planning.models.due import DueItem
    from tests.support import command, remove

    def timed(name: str, work: Callable[[], object]) -> list[object]:
        start, cpu = time.perf_counter(), time.process_time()
        work()
        return [
            name,
            f"{time.perf_counter() - start:.1f} s",
            f"{time.process_time() - cpu:.1f} s",
            DueItem.objects.count(),
        ]

    rows = [timed("Importing it all", build), timed("The due list from nothing", lambda: command("due", "--days", 0))]
    rows.append(timed("Logging an engine change", lambda: remove("E0", date.today(), part="ENGINE")))
    rows.append(timed("The due list after it", lambda: command("due", "--days", 0)))
    table("1,000 engines of 30 limited parts", ["Step", "Elapsed", "CPU", "Items"], rows)


if __name__ == "__main__":
    open_site()
    main()
