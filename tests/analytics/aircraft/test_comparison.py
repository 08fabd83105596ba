from datetime import date, timedelta

import pytest

from analytics.aircraft.comparison import by_chapter
from analytics.aircraft.digest import DIGEST
from fleet.models import Aircraft
from tests.support import command, load

LAST = date(2022, 12, 31)


def swaps(part, aircraft, every, daily_hours):
    """One position, from which a unit comes off every so many days up to the last."""
    days = [LAST - timedelta(n) for n in range(0, 1100, every)]
    return "".join(
        f"{part},{aircraft}{off},{aircraft},1,{off - timedelta(every)},{off},U,{every * daily_hours}\n" for off in days
    )


def test_an_aircraft_stands_out_for_its_rate_and_not_for_flying_more(db, page_as, api_as):
    load("parts", "pn,ata chapter\nVALVE,21-50\nWHEEL,32")
    # G-BUSY flies five times as much as the rest, and G-SICK goes through valves five times as fast.
    plans = {"G-A": (73, 73, 2), "G-B": (73, 73, 2), "G-BUSY": (15, 15, 10), "G-SICK": (15, 73, 2)}
    rows = [
        swaps("VALVE", name, valve, hours) + swaps("WHEEL", name, wheel, hours)
        for name, (valve, wheel, hours) in plans.items()
    ]
    load("removals", "pn,sn,ac,position,installed on,removed on,removal type,tsi\n" + "".join(rows))
    DIGEST.refresh_all()
    found = {one.registration: {row.chapter: row for row in by_chapter(one)} for one in Aircraft.objects.all()}

    assert [(name, ata) for name in found for ata, row in found[name].items() if row.stands_out] == [("G-SICK", "21")]
    # Sixty valves came off in the year, and it flew an eighth of the fleet's hours.
    assert found["G-SICK"]["21"].unscheduled == 25
    assert found["G-SICK"]["21"].expected == pytest.approx(60 / 8, rel=0.02)

    sick = Aircraft.objects.get(registration="G-SICK")
    client = page_as("viewer")
    panel = client.get(f"/aircraft/{sick.pk}/against-the-fleet/")
    assert "ATA 21 stands out" in panel.text
    (address,) = panel.context["charts"][0].traces[1]["customdata"]
    assert client.get(f"{address}&export=csv").getvalue().count(b"VALVE") == 25
    assert api_as("viewer").get(f"/api/v1/aircraft-comparisons/{sick.pk}/").json()["chapters"][0]["stands_out"]
    assert "ATA 21 stands out" in command("compare_aircraft", "g-sick")
