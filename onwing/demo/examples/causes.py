"""Parts whose life is not one Weibull, a trial, a part with few failures, and a record that is left out."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

from analytics.methods.life import Weibull
from analytics.methods.repairable.renewal import after_repair
from analytics.models.narrowing import Narrowing
from analytics.narrowing.verbs import narrow
from fleet.models import Installation
from onwing.demo.fleet import ACTOR, Row, SimulatedFleet
from onwing.demo.rotables import Fitting, Rotable, add_rotables, simulate_stays

# After the others, so that the part with few failures has similar parts.
ORDER = 2
PAIR = ("LH", "RH")
COSTS = {"replacement_cost": 2500, "failure_extra_cost": 10_000}
BAD_BATCH_DAYS = 750
BIRD_STRIKE = "Simulated: struck by a bird, which says nothing of wear."


def _weak_or_sound(unit: Fitting) -> float:
    return 300 * unit.random.weibull(0.8) if unit.random.random() < 0.25 else 5000 * unit.random.weibull(6)


def _worse_lately(unit: Fitting) -> float:
    return (2500 if unit.days_ago < BAD_BATCH_DAYS else 7000) * unit.random.weibull(3)


def _worse_when_repaired(unit: Fitting) -> float:
    return (3000 if unit.repaired else 7000) * unit.random.weibull(2.5)


def _some_rogues(unit: Fitting) -> float:
    return (400 if unit.serial.endswith("7") else 7000) * unit.random.exponential()


def _worse_for_one_operator(unit: Fitting) -> float:
    return (2500 if unit.operator == "Sim Express" else 7000) * unit.random.weibull(3)


def _by_cycles(unit: Fitting) -> float:
    return 2000 * unit.random.weibull(3) * unit.flight_hours


def _part(number: str, description: str, life_of: Callable[[Fitting], float] | None = None) -> Rotable:
    return Rotable(number, description, number[3:5], PAIR, shape=3.0, scale=5000, extra=COSTS, life_of=life_of)


ANALYSED = (
    _part("IG-7410", "Ignition exciter, with early failures", _weak_or_sound),
    _part("HP-2910", "Hydraulic pump, with a bad batch", _worse_lately),
    _part("PV-2130", "Outflow valve, shorter-lived once repaired", _worse_when_repaired),
    _part("DU-3160", "Display unit, with rogue serials", _some_rogues),
    _part("PK-2151", "Pack valve, which differs by operator", _worse_for_one_operator),
    _part("ST-8010", "Air starter, worn by cycles", _by_cycles),
)
ON_TRIAL = replace(_part("FA-2750", "Flap actuator, with its hard time on trial"), shape=1, scale=60_000, interval=4000)
SPARSE = replace(_part("RA-3442", "Radio altimeter, with few failures"), positions=("1",), shape=1.5, scale=70_000)
WITH_AN_OUTLIER = _part("LL-3342", "Landing light, with one record left out")
BY_THE_CALENDAR = replace(_part("BT-2431", "Battery, aged by the calendar"), shape=5, scale=900)
DOORS = "GD-5280"


def add(fleet: SimulatedFleet) -> None:
    add_rotables(fleet, (*ANALYSED, ON_TRIAL, SPARSE, WITH_AN_OUTLIER))
    for part in ANALYSED:
        fleet.analyse("interval", part.number)
    fleet.analyse("life", "DU-3160")
    fleet.analyse("life", SPARSE.number)
    fleet.approve(fleet.analyse("interval", ON_TRIAL.number))
    _add_calendar_ageing(fleet)
    _leave_one_out(fleet)
    _add_doors_that_differ(fleet)


def _add_calendar_ageing(fleet: SimulatedFleet) -> None:
    """Its lives are drawn in days, but the part is kept in hours."""
    fleet.load("parts", [BY_THE_CALENDAR.row])
    fleet.load("removals", simulate_stays(fleet, replace(BY_THE_CALENDAR, unit="days")))
    fleet.analyse("interval", BY_THE_CALENDAR.number)


def _leave_one_out(fleet: SimulatedFleet) -> None:
    aircraft = fleet.aircraft[0]
    fitted = aircraft.delivered
    struck: Row = {"part": WITH_AN_OUTLIER.number, "serial": "LL0999", "aircraft": aircraft.registration}
    dates = {"installed_on": fitted, "removed_on": fitted + timedelta(days=2)}
    fleet.load("removals", [struck | dates | {"removal_type": "unscheduled", "reason": "Bird strike"}])
    stay = Installation.objects.get(component__serial=struck["serial"])
    narrow(
        Narrowing(part=stay.component.part, kind=Narrowing.Kind.RECORD, installation=stay, reason=BIRD_STRIKE), ACTOR
    )
    fleet.analyse("life", WITH_AN_OUTLIER.number)


def _add_doors_that_differ(fleet: SimulatedFleet) -> None:
    """Each door has a frailty of its own, and each repair leaves 30% of the wear."""
    random = fleet.random(DOORS)
    life = Weibull(2.5, 5000.0)
    installed = list[Row]()
    repairs = list[Row]()
    for aircraft in fleet.aircraft:
        unit = {"part": DOORS, "serial": f"GD{1001 + len(installed)}"}
        place = {"aircraft": aircraft.registration, "installed_on": aircraft.delivered}
        installed.append(unit | place | {"hours_at_install": 0, "cycles_at_install": 0})
        frailty = random.gamma(2, 0.5)
        hours = 0.0
        virtual = 0.0
        while True:
            run = max(life.age_at(life.cumulative_hazard(virtual) + random.exponential() / frailty) - virtual, 20)
            if (day := aircraft.day_at("hours", hours := hours + run)) is None:
                break
            repairs.append(unit | {"repaired_on": day, "damage_type": "Crack", "place": "on_wing", "action": "repair"})
            virtual = after_repair(virtual, run, 0.3, 1)
    part = {"part": DOORS, "description": "Nose gear door, whose units differ (simulated)", "ata_chapter": "52"}
    fleet.load("parts", [part | {"quantity_per_aircraft": 1}])
    fleet.load("installed", installed)
    fleet.load("repairs", repairs)
    fleet.analyse("repairable", DOORS)
