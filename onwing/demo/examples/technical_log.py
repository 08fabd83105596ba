"""Two years of defects and interruptions, with a rise in one chapter and some repeat defects."""

from datetime import date, timedelta

import numpy as np

from fleet.models import Defect, Installation, Removal
from fleet.verbs import correct
from onwing.demo.examples.programme import PART, RISE_DAYS
from onwing.demo.fleet import ACTOR, Row, SimulatedFleet
from onwing.demo.technical_log import SimulatedTrouble, read_troubles

# After the programme's pack controllers, whose removals it reports.
ORDER = 10
DAYS = 730
DEFECTS_A_DAY = 0.2
REPEATS_AN_AIRCRAFT = 2
INTERRUPTED_SHARE = 0.07
KINDS = {"delay": 0.85, "cancellation": 0.09, "turnback": 0.04, "diversion": 0.02}
ACTIONS = ("Tested, no fault found.", "Reset and tested.", "Connector cleaned.", "Adjusted.", "Unit replaced.")


def _defect(random: np.random.Generator, trouble: SimulatedTrouble, aircraft: str, day: date, today: date) -> Row:
    text, chapter = trouble.written(random)
    source = "cabin" if trouble.chapter in ("25", "38") else str(random.choice(["pilot", "pilot", "maintenance"]))
    row: Row = {"aircraft": aircraft, "reported_on": day, "text": text, "ata_chapter": chapter, "source": source}
    if random.random() < 0.15:
        closed = day + timedelta(days=int(random.integers(1, 10)))
        return row | {"mel_category": "C", "closed_on": closed if closed <= today else None}
    return row | {"action": str(random.choice(ACTIONS))}


def _defects(fleet: SimulatedFleet) -> list[Row]:
    random = fleet.random("defects")
    troubles = read_troubles()
    packs = troubles[:2]
    rows = []
    for aircraft in fleet.aircraft:
        days = min(DAYS, (fleet.today - aircraft.delivered).days)
        reports = [(ago, troubles) for ago in random.integers(days, size=random.poisson(DEFECTS_A_DAY * days))]
        reports += [(ago, packs) for ago in random.integers(RISE_DAYS, size=random.poisson(4))]
        for ago in random.integers(3, days // 3, size=REPEATS_AN_AIRCRAFT):
            same = [troubles[random.integers(len(troubles))]]
            reports += [(ago - later, same) for later in (0, 1, 2)]
        for ago, among in reports:
            day = fleet.today - timedelta(days=int(ago))
            rows.append(_defect(random, among[random.integers(len(among))], aircraft.registration, day, fleet.today))
    rows.sort(key=lambda row: row["reported_on"])
    return [row | {"reference": f"TL{number}"} for number, row in enumerate(rows, 10_001)]


def _interruptions(fleet: SimulatedFleet, defects: list[Row]) -> list[Row]:
    random = fleet.random("interruptions")
    rows = []
    for defect in (row for row in defects if random.random() < INTERRUPTED_SHARE):
        kind = str(random.choice(list(KINDS), p=list(KINDS.values())))
        row = {name: defect[name] for name in ("aircraft", "ata_chapter", "reference")}
        row |= {"occurred_on": defect["reported_on"], "kind": kind, "cause": defect["text"]}
        rows.append(row | {"delay_minutes": 5 + round(random.gamma(1.5, 35)) if kind == "delay" else None})
    return rows


def _report_a_removed_controller(fleet: SimulatedFleet) -> None:
    """The trouble comes back twice after the controller is changed, and the shop finds nothing wrong with it."""
    removals = Removal.objects.filter(installation__component__part__number=PART, findings__outcome="nff")
    if removal := removals.order_by("-removed_on").first():
        stay: Installation = removal.installation
        assert removal.removed_on
        texts = (f"{stay.position} pack fault", f"{stay.position} A/C PACK TRIPPED IN CLIMB", "Pack tripped off again")
        place = {"aircraft": str(stay.aircraft), "source": "pilot", "ata_chapter": "21"}
        rows = [
            place
            | {"reported_on": removal.removed_on + timedelta(days=later), "text": text, "reference": f"PK{later + 1}"}
            for later, text in enumerate(texts)
        ]
        fleet.load("defects", rows)
        correct(removal, {"defect_id": Defect.objects.get(reference="PK1").pk}, "Simulated link", ACTOR)


def add(fleet: SimulatedFleet) -> None:
    defects = _defects(fleet)
    fleet.load("defects", defects)
    fleet.load("interruptions", _interruptions(fleet, defects))
    _report_a_removed_controller(fleet)
