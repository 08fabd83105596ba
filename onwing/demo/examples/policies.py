"""Policies compared, an approved interval that has not kept its promise, and the due list that follows."""

from dataclasses import replace
from datetime import timedelta

from django.utils import timezone

from onwing.demo.examples.intervals import PAIR, costs
from onwing.demo.fleet import SimulatedFleet
from onwing.demo.rotables import Rotable, simulate_stays
from planning.models import Recommendation

ORDER = 8
FAN = Rotable("RF-2125", "Recirculation fan", "21", PAIR, 3.0, 4500, extra=costs(4000))
# The interval is set from a supplier's claim, which is twice the true life.
CLAIMED = {"shape": 3, "scale": 9000, "preventive_cost": 4000, "corrective_cost": 30_000}


def add(fleet: SimulatedFleet) -> None:
    fleet.load("parts", [FAN.row])
    approved = fleet.approve(fleet.analyse("interval", FAN.number, **CLAIMED))
    Recommendation.objects.filter(pk=approved.pk).update(decided_at=timezone.now() - timedelta(days=540))
    fleet.load("removals", simulate_stays(fleet, replace(FAN, interval=approved.approved_value)))
    fleet.analyse("life", FAN.number)
    fleet.analyse("follow-up", FAN.number)
    for number in ("FP-2810", "WX-3440", "FL-5750", "AC-2150"):
        fleet.analyse("policy", number)
