"""A part that is changed when worn, a what-if, a phase-in, and an approval that waits for the authority."""

from dataclasses import replace
from datetime import timedelta

from django.utils import timezone

from onwing.demo.fleet import Row, SimulatedFleet
from onwing.demo.rotables import Rotable, add_rotables, simulate_stays
from planning import review

COSTS = {"replacement_cost": 1500, "failure_extra_cost": 12_000, "turnaround_days": 20, "spares_held": 6}
WORN = Rotable("WB-3042", "Wiper motor, mostly changed when worn", "30", ("LH", "RH"), 3.0, 4000, extra=COSTS)
PHASED = replace(WORN, number="OX-3510", description="Oxygen regulator, with a phase-in", ata_chapter="35", scale=7000)
CRITICAL = replace(
    PHASED,
    number="FD-2611",
    description="Fire detector, safety-critical",
    ata_chapter="26",
    interval=7000,
    extra=COSTS | {"safety_critical": "yes"},
)
SEEN_IN_TIME = 0.75


def _seen_to_be_worn(stay: Row) -> Row:
    kept = {name: value for name, value in stay.items() if name not in ("finding", "found_on", "failure_mode")}
    return kept | {"removal_type": "scheduled", "reason": "Worn at inspection", "delay_minutes": None}


def add(fleet: SimulatedFleet) -> None:
    random = fleet.random("worn")
    stays = simulate_stays(fleet, WORN)
    fleet.load("parts", [WORN.row])
    fleet.load(
        "removals",
        [_seen_to_be_worn(stay) if "removed_on" in stay and random.random() < SEEN_IN_TIME else stay for stay in stays],
    )
    fleet.analyse("policy", WORN.number)
    fleet.analyse("policy", WORN.number, corrective_cost=40_000, what_if=True)

    add_rotables(fleet, (PHASED, CRITICAL))
    today = timezone.localdate()
    fleet.approve(fleet.analyse("policy", PHASED.number), effective_on=today + timedelta(days=14), phase_in=True)
    staged = fleet.approve(fleet.analyse("policy", CRITICAL.number), stages=["board", "authority"])
    review.record_stage(staged, fleet.engineer, body="board", outcome="agreed", decided_on=today, reference="SIM-RCB-1")
