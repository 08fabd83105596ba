"""A life-limited part with three limits, whose units came used. One of them is past its life."""

from datetime import timedelta

from onwing.demo.fleet import Row, SimulatedFleet

PART = "TD-7250"
SCRAP_CYCLES = 20_000
LIMITS = (
    (SCRAP_CYCLES, "cycles", "new", "scrap"),
    (6000, "cycles", "overhaul", "overhaul"),
    (12, "years", "new", "scrap"),
)


def _discs(fleet: SimulatedFleet) -> list[Row]:
    random = fleet.random(PART)
    rows: list[Row] = []
    for aircraft in fleet.aircraft:
        fitted = fleet.today - timedelta(int(random.integers(100, 800)))
        flown = round(aircraft.total("cycles", fleet.today) - aircraft.total("cycles", fitted))
        since_new = int(random.integers(8000, SCRAP_CYCLES)) if rows else SCRAP_CYCLES + 40
        rows.append(
            {
                "part": PART,
                "serial": f"TD{1001 + len(rows)}",
                "aircraft": aircraft.registration,
                "installed_on": fitted,
                "cycles_at_install": since_new - flown,
                "manufactured_on": fleet.today - timedelta(int(random.integers(7 * 365, 12 * 365))),
                "overhauled_on": fitted - timedelta(30),
            }
        )
    return rows


def add(fleet: SimulatedFleet) -> None:
    described = {"part": PART, "description": "Turbine disc (simulated)", "ata_chapter": "72", "life_unit": "cycles"}
    fleet.load("parts", [described])
    names = ("limit", "unit", "counts_from", "action")
    fleet.load("limits", [{"part": PART, **dict(zip(names, limit, strict=True))} for limit in LIMITS])
    fleet.load("installed", _discs(fleet))
