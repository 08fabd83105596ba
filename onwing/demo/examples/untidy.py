"""A part whose records are as real ones are: they start late, lack some removals, and hold one mistyped age."""

from datetime import timedelta

from onwing.demo.fleet import Row, SimulatedFleet
from onwing.demo.rotables import Rotable, simulate_stays

ORDER = 1
PART = Rotable(
    "AC-2520",
    "Cabin air fan, with untidy records",
    "25",
    ("FWD", "AFT"),
    shape=3.0,
    scale=3000,
    extra={"replacement_cost": 1800, "failure_extra_cost": 7000},
)
RECORDED_DAYS = 3 * 365
LOST_SHARE = 0.08


def _as_exported(fleet: SimulatedFleet) -> list[Row]:
    random = fleet.random("untidy")
    start = fleet.today - timedelta(RECORDED_DAYS)
    kept = ("part", "aircraft", "installed_on")
    rows = []
    for number, stay in enumerate(simulate_stays(fleet, PART)):
        row = {name: stay[name] for name in kept} | {"serial": f"AC{1001 + number}"}
        removed_on = stay.get("removed_on")
        if removed_on and removed_on < start:
            continue
        if removed_on and random.random() > LOST_SHARE:
            row |= {"removed_on": removed_on, "removal_type": stay["removal_type"]}
        rows.append(row)
    return rows


def add(fleet: SimulatedFleet) -> None:
    rows = _as_exported(fleet)
    mistyped = next(row for row in reversed(rows) if "removed_on" in row)
    mistyped["hours_since_install"] = 100 * PART.scale
    fleet.load("parts", [PART.row])
    fleet.load("removals", rows)
    fleet.analyse("life", PART.number)
    fleet.analyse("interval", PART.number)
