"""The small simulated airline on which every sequence begins."""

from datetime import timedelta

import numpy as np

from analytics.derived.passes import catch_up_now
from analytics.derived.starting import Scope
from fleet.models import Aircraft, Limit, Part
from fleet.storage import jobs
from fleet.verbs.by_name import amend
from planning import review
from planning.models import Recommendation
from tests.situations.fleets import END, Fleet, imported, weibull
from tests.support import SYSTEM, analyse, command, load, make
from tests.wearing import as_csv, until, wearing_units

FLEET = Fleet(size=4, quantity=1, years=3)
REGISTRATIONS = list(FLEET.deliveries)
# Each part's scale in hours, and its other fields. SEAL fails so seldom that it borrows from similar parts.
PARTS = {
    "PUMP-1": (900, {"family": "PUMP"}),
    "PUMP-2": (1500, {"family": "PUMP"}),
    "FILTER": (1200, {"life_unit": "days", "interval": 180}),
    "SEAL": (7000, {}),
}
# Each task is done every 12 days, and finds its function failed once in this many times.
TASKS = {"CLEAN": 10_000, "FAILING": 8}
MONITORED = wearing_units(3, 2)


def build(engineer):
    random = np.random.default_rng(0)
    FLEET.load([stay for part, (scale, _) in PARTS.items() for stay in FLEET.stays(part, weibull(3, scale), random)])
    for number, (_, values) in PARTS.items():
        amend(Part.objects.get(number=number), values | {"ata_chapter": "29", "spares_held": 2}, "Set-up", SYSTEM)
    for aircraft in Aircraft.objects.all():
        amend(aircraft, {"aircraft_type": "A320"}, "Set-up", SYSTEM)
    make(Limit, part="SEAL", limit=9000, unit="hours", counts_from="installation")
    _add_similar_parts(random)
    _add_tasks()
    load("readings", as_csv(wearing_units(8, 1, every=80)), values={"part": "FAN", "outcome": "failed"})
    load("readings", as_csv([until(MONITORED[0], 400)]), values={"part": "FAN", "outcome": "installed"})
    _approve_a_sensor_policy(engineer)
    analyse("life", "PUMP-2", family=True)
    analyse("life", "SEAL")
    analyse("spares", "PUMP-1")
    _send_advice_to_the_board(engineer)
    catch_up_now(Scope.NIGHT)
    command("plan", "--months", 3)


def _approve_a_sensor_policy(engineer):
    run = analyse("life", "FAN")
    policy = {"kind": "critical-zone", "unit": "hours", "proposed_value": 150, "detail": {"cap": 600}}
    review.approve(review.propose(Recommendation(part=run.part, run=run, headline="Watch it", **policy)), engineer)
    jobs.run_waiting()


def _send_advice_to_the_board(engineer):
    advice = Recommendation.objects.get(run=analyse("interval", "PUMP-2"))
    review.approve(advice, engineer, effective_on=END + timedelta(5), phase_in=True, stages=["board"])


def _add_similar_parts(random):
    """Add just enough parts for a pool. Each has too few failures to be analysed unasked."""
    rows = [
        f"VALVE-{part},V{unit},{END - timedelta(40 + 200 * unit + 30 * part)},U,{random.weibull(2) * 3000 + 1:.0f}"
        for part in range(5)
        for unit in range(3)
    ]
    rows += [f"VALVE-{part},FLYING,,,1500" for part in range(5)]
    imported("removals", "part,serial,removed_on,removal_type,hours_since_install", rows)


def _add_tasks():
    load(
        "tasks", "\n".join(["task,interval_hours,category", *(f"{task},{12 * FLEET.daily_hours},9" for task in TASKS)])
    )
    rows = [
        f"{task},{aircraft},{END - timedelta(12 * turn)},{'none' if turn % every else 'failed'}"
        for task, every in TASKS.items()
        for aircraft in REGISTRATIONS
        for turn in range(1, 75)
    ]
    imported("accomplishments", "task,aircraft,done_on,result", rows)
