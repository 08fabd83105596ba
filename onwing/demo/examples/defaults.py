"""A part that takes its chapter's default costs, and notes on the advice that follows."""

from fleet.models import Removal
from fleet.verbs.notes import add_note
from onwing.demo.fleet import ACTOR, SimulatedFleet
from onwing.demo.rotables import Rotable, add_rotables
from planning.models import Recommendation
from planning.pricing.verbs import set_default_costs

PUMP = Rotable("WP-3810", "Potable water pump", "38", ("1",), 2.6, 5200)
SHOP_REPORT = (
    b"Simulated shop report\n\nImpeller worn beyond limits. Shaft seal replaced, and the unit passed its test.\n"
)


def add(fleet: SimulatedFleet) -> None:
    set_default_costs(PUMP.ata_chapter, {"replacement_cost": 1500, "failure_extra_cost": 6000}, ACTOR)
    add_rotables(fleet, (PUMP,))
    run = fleet.analyse("interval", PUMP.number)
    for advice in Recommendation.objects.filter(run=run):
        add_note("recommendation", advice.pk, "Simulated note: ask the shop for this pump's own price first.", ACTOR)
    removal = Removal.objects.filter(installation__component__part=run.part).latest("removed_on")
    add_note("removal", removal.pk, "Simulated note: the strip report.", ACTOR, ("shop-report.txt", SHOP_REPORT))
