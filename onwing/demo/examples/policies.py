"""Policies compared, and approved intervals that have broken their promise or far exceeded it."""

from dataclasses import replace
from datetime import timedelta

from django.utils import timezone

from onwing.demo.examples.intervals import PAIR, costs
from onwing.demo.fleet import SimulatedFleet
from onwing.demo.rotables import Fitting, Rotable, simulate_stays
from planning.models import Recommendation

ORDER = 8
FAN = Rotable("RF-2125", "Recirculation fan", "21", PAIR, 3.0, 4500, extra=costs(4000))
# The interval is set from a supplier's claim, which is twice the true life.
CLAIMED = {"shape": 3, "scale": 9000, "preventive_cost": 4000, "corrective_cost": 30_000}
VALVE_COSTS = {"replacement_cost": 3000, "failure_extra_cost": 15_000}
VALVE = Rotable("OV-2131", "Outflow valve, whose life has grown", "21", PAIR, 3.0, 3000, extra=VALVE_COSTS)
IMPROVED_DAYS_AGO = 750
YEAR = timedelta(days=365)


def _improved(fitting: Fitting) -> float:
    return (3 if fitting.days_ago < IMPROVED_DAYS_AGO else 1) * VALVE.scale * fitting.random.weibull(VALVE.shape)


def _approved_long_ago(fleet: SimulatedFleet, part: Rotable, days_ago: int, **life_and_costs: float) -> None:
    fleet.load("parts", [part.row])
    approved = fleet.approve(fleet.analyse("interval", part.number, **life_and_costs))
    then = timezone.now() - timedelta(days=days_ago)
    Recommendation.objects.filter(pk=approved.pk).update(decided_at=then)
    approved.rules.update(decided_at=then, began_at=then)
    fleet.load("removals", simulate_stays(fleet, replace(part, interval=approved.approved_value)))
    fleet.analyse("follow-up", part.number)


def add(fleet: SimulatedFleet) -> None:
    usage = 2 * sum(one.total("hours", fleet.today) - one.total("hours", fleet.today - YEAR) for one in fleet.aircraft)
    _approved_long_ago(fleet, FAN, 540, **CLAIMED)
    fleet.analyse("life", FAN.number)
    improving = replace(VALVE, life_of=_improved)
    _approved_long_ago(fleet, improving, 1400, shape=VALVE.shape, scale=VALVE.scale, yearly_usage=round(usage))
    for number in ("FP-2810", "WX-3440", "FL-5750", "AC-2150"):
        fleet.analyse("policy", number)
