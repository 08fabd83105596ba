"""Wheels wear out, yet an interval would only throw tread away: one that is changed at its limit has not failed."""

from dataclasses import replace

from onwing.demo.examples.intervals import PAIR
from onwing.demo.fleet import Row, SimulatedFleet
from onwing.demo.rotables import Rotable, simulate_stays

COSTS = {"replacement_cost": 2400, "failure_extra_cost": 12_000}
MAIN = Rotable("WH-3240", "Main wheel, changed at its wear limit", "32", PAIR, 4.0, 1100, unit="cycles", extra=COSTS)
NOSE = replace(MAIN, number="WH-3241", description="Nose wheel, from a file with no removal type", scale=1400)
# The share of removals that are a burst or a cut, and so a true failure.
DAMAGED = 0.05
PLACE_AND_DATES = ("part", "serial", "aircraft", "position", "installed_on", "removed_on")


def _bare(stay: Row) -> Row:
    return {name: stay[name] for name in PLACE_AND_DATES if name in stay}


def add(fleet: SimulatedFleet) -> None:
    random = fleet.random("wheels")
    fleet.load("parts", [MAIN.row, NOSE.row])
    stays = [_bare(stay) for stay in simulate_stays(fleet, MAIN)]
    for stay in (stay for stay in stays if "removed_on" in stay):
        # Nobody plans the day on which a tyre reaches its limit, so the hangar logs that as unscheduled too.
        stay["removal_type"] = "unscheduled"
        stay["reason"] = "Tyre cut on landing" if random.random() < DAMAGED else "Tread worn to limit"
    fleet.load("removals", stays)
    fleet.load("removals", [_bare(stay) for stay in simulate_stays(fleet, NOSE)], removal_type="unscheduled")
    for part in (MAIN, NOSE):
        fleet.analyse("interval", part.number)
