"""Engines that hold modules, which hold life-limited discs. One engine has been changed, and one disc is nearly due."""

from datetime import timedelta

from onwing.demo.fleet import Row, SimulatedFleet

ENGINE = "EN-7200"
MODULE = "HM-7240"
# Each disc's description, and its life in cycles.
DISCS = {"HD-7241": ("HP turbine disc, stage 1", 20_000), "HD-7242": ("HP turbine disc, stage 2", 25_000)}
AIRCRAFT = 3
NEARLY_DUE_CYCLES = 150


def _inside(fleet: SimulatedFleet, number: int, flown: float) -> list[Row]:
    built_on = fleet.today - timedelta(720)
    module = {"part": MODULE, "serial": f"HM{300 + number}"}
    rows: list[Row] = [
        module | {"parent_part": ENGINE, "parent_serial": f"ESN{700 + number}", "cycles_at_install": 9000}
    ]
    for part, (_, life) in DISCS.items():
        left = int(fleet.random(f"{part} {number}").integers(3000, 9000))
        left = NEARLY_DUE_CYCLES if number == 0 and len(rows) == 1 else left
        held = {
            "parent_part": MODULE,
            "parent_serial": module["serial"],
            "cycles_at_install": round(life - left - flown),
        }
        rows.append({"part": part, "serial": f"{part[-2:]}-{500 + number}", **held})
    return [row | {"installed_on": built_on} for row in rows]


def add(fleet: SimulatedFleet) -> None:
    names = {ENGINE: "Engine", MODULE: "HP turbine module"} | {part: name for part, (name, _) in DISCS.items()}
    counted = {"ata_chapter": "72", "life_unit": "cycles", "life_starts": "new"}
    fleet.load(
        "parts", [{"part": part, "description": f"{name} (simulated)", **counted} for part, name in names.items()]
    )
    scrap = {"unit": "cycles", "counts_from": "new", "action": "scrap"}
    fleet.load("limits", [{"part": part, "limit": life, **scrap} for part, (_, life) in DISCS.items()])
    fitted, changed = (fleet.today - timedelta(days) for days in (700, 60))
    places = [(aircraft, position) for aircraft in fleet.aircraft[:AIRCRAFT] for position in ("1", "2")]
    rows: list[Row] = []
    for number, (aircraft, position) in enumerate(places):
        place = {"part": ENGINE, "aircraft": aircraft.registration, "position": position}
        rows.append(place | {"serial": f"ESN{700 + number}", "installed_on": fitted, "cycles_at_install": 9000})
        rows += _inside(fleet, number, aircraft.total("cycles", fleet.today) - aircraft.total("cycles", fitted))
    # The last of them has come off for its shop visit, and the spare has taken its place.
    rows += _inside(fleet, len(places), 0)
    fleet.load("installed", rows)
    swap = {"serial": f"ESN{699 + len(places)}", "serial_on": f"ESN{700 + len(places)}", "removed_on": changed}
    fleet.load("removals", [place | swap | {"removal_type": "scheduled", "reason": "Shop visit"}])
