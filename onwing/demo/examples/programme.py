"""A part with three planted troubles for the programme to find, and forecasts."""

from datetime import timedelta

from onwing.demo.fleet import Row, SimulatedFleet

# After the examples that add parts.
ORDER = 9
PART = "PC-2150"
MTBUR = 2500
# A bad batch of sensors, one aircraft's chafed wiring, and a unit whose fault the shop cannot reproduce.
RISE_DAYS = 125
RISE = 3
CHAFED = 5
ROGUE_HOURS = 120


def pack_controllers(fleet: SimulatedFleet) -> list[Row]:
    random = fleet.random(PART)
    rows: list[Row] = []
    rise = fleet.today - timedelta(days=RISE_DAYS)
    # The rogue goes on at the first chance after each of these days.
    rogue_days = [fleet.today - timedelta(days=days) for days in (330, 270, 210, 150)]
    rogue_free = rogue_days[0]
    on = {(index, side): aircraft.delivered for index, aircraft in enumerate(fleet.aircraft) for side in ("LH", "RH")}
    while on:
        index, side = place = min(on, key=lambda place: on[place])
        aircraft = fleet.aircraft[index]
        day = on.pop(place)
        rogue = bool(rogue_days) and day >= max(rogue_days[0], rogue_free)
        life = random.exponential(MTBUR / (CHAFED if place == (1, "LH") else 1))
        calm = max(aircraft.total("hours", rise) - aircraft.total("hours", day), 0)
        life = ROGUE_HOURS if rogue else min(life, calm) + max(life - calm, 0) / RISE
        serial = "PC666" if rogue else f"PC{1001 + len(rows)}"
        row: Row = {"part": PART, "serial": serial, "aircraft": aircraft.registration, "position": side}
        rows.append(row)
        row["installed_on"] = day
        off = aircraft.day_at("hours", aircraft.total("hours", day) + max(life, 15))
        if rogue:
            rogue_days = rogue_days[1:]
            rogue_free = (off or fleet.today) + timedelta(days=20)
        if off:
            on[place] = off
            row |= {"removed_on": off, "removal_type": "unscheduled", "reason": "Pack fault message"}
            row["delay_minutes"] = round(random.gamma(2, 25)) if random.random() < 0.15 else 0
            found = {
                "finding": "nff" if rogue or random.random() < 0.2 else "confirmed",
                "found_on": off + timedelta(days=18),
            }
            row |= found if (fleet.today - off).days >= 18 else {"finding": "pending"}
    return rows


def add(fleet: SimulatedFleet) -> None:
    described = {"part": PART, "description": "Pack controller (simulated)", "ata_chapter": "21"}
    costs = {
        "replacement_cost": 3200,
        "delay_cost_per_hour": 43_000,
        "turnaround_days": 18,
        "unit_price": 14_000,
        "spares_held": 6,
    }
    fleet.load("parts", [described | costs | {"quantity_per_aircraft": 2, "guaranteed_mtbur": 2400}])
    fleet.load("removals", pack_controllers(fleet))
    for number in ("FP-2810", "AS-3246"):
        fleet.analyse("next-removal", number)
    for number in ("FP-2810", "SG-2420", "AS-3246"):
        fleet.analyse("spares", number)
