"""A unit inside another flies where that flies."""

import csv
import io
import json
import random
from datetime import UTC, date, datetime, timedelta

import pytest
import time_machine
from django.core.exceptions import ValidationError

from analytics.history.service import service_history
from fleet import verbs
from fleet.models import Component, Installation, Part, Removal, Repair
from fleet.records.whereabouts import units_on
from planning.due.items import DIGEST
from planning.models.due import DueItem
from tests.support import SYSTEM, command, counts, install, load, make, remove

pytestmark = pytest.mark.django_db
TODAY = date(2026, 12, 25)
BUILD = """Aircraft,Position,P/N,S/N,Higher assembly P/N,Higher assembly S/N,Install date,CSN,As of
G-SLOW,ENG1,CFM56-5B,ESN100,,,2025-01-01,15000,2026-03-01
G-SLOW,ENG1,HPT-MOD,MOD1,CFM56-5B,ESN100,2025-01-01,15000,2026-03-01
G-SLOW,ENG1,HPT-DISC,DISC1,HPT-MOD,MOD1,2025-01-01,18000,2026-03-01
G-FAST,ENG2,CFM56-5B,ESN200,,,2025-01-01,9000,2026-03-01
"""
MOVE = """Aircraft,Position,P/N,S/N,Install date,Removal date,Removal type
G-SLOW,ENG1,CFM56-5B,ESN100,2025-01-01,2026-03-02,Other
G-FAST,ENG2,CFM56-5B,ESN200,2025-01-01,2026-03-02,Scheduled
G-FAST,ENG2,CFM56-5B,ESN100,2026-03-03,,
"""


@pytest.fixture(autouse=True)
def christmas():
    with time_machine.travel(datetime(2026, 12, 25, 12, tzinfo=UTC)):
        yield


def load_flying(rates, first):
    days = [first + timedelta(step) for step in range(0, (TODAY - first).days, 30)] + [TODAY]
    rows = (
        f"{name},{day},{(day - first).days * rate * 2},{(day - first).days * rate}"
        for name, rate in rates.items()
        for day in days
    )
    load("utilisation", "\n".join(["aircraft,date,hours,cycles", *rows]))


@pytest.fixture
def engines():
    load_flying({"G-SLOW": 2, "G-FAST": 8}, date(2025, 1, 1))
    load("installed", BUILD)
    load("limits", "P/N,Limit,Unit,Counts from,Action\nHPT-DISC,20000,cycles,new,scrap")


def due():
    return json.loads(command("due", "--days", 3650, "--json"))


def test_a_disc_moves_with_its_engine_and_is_overdue(engines, api_as):
    assert [(item["aircraft"], item["due_on"][:7]) for item in due()] == [("G-SLOW", "2028-11")]
    load("removals", MOVE)
    [item] = due()
    assert (item["aircraft"], item["serial"], item["due_on"], round(item["left"])) == (
        "G-FAST",
        "DISC1",
        "2026-11-07",
        -378,
    )
    assert "CFM56-5B S/N ESN100 must come off" in item["why"]
    listed = api_as("viewer").get("/api/v1/installations/", {"serial": "DISC1"}).json()["results"]
    assert [(one["aircraft"], one["parent_serial"]) for one in listed] == [("G-FAST", "MOD1")]
    assert counts(load("installed", BUILD)) == (0, 0, 4, 0)
    history = service_history(Part.objects.get(number="HPT-DISC"))
    assert (list(history.columns.outcome), history.columns.failed.sum()) == (
        ["Came off with its assembly", "Still installed"],
        0,
    )
    assert len(set(history.columns.life)) == 1


def test_it_rests_on_the_shelf_and_returns_when_the_removal_is_undone(engines):
    removal = remove("ESN100", "2026-06-01", part="CFM56-5B")
    disc = Component.objects.get(serial="DISC1")
    now = units_on([disc.pk], TODAY)[disc.pk]
    assert (due(), now.is_flying, now.ages["cycles_since_new"]) == ([], False, 18000 + 2 * 92)
    verbs.void(removal, "Wrong engine", SYSTEM)
    assert [item["aircraft"] for item in due()] == ["G-SLOW"]


def test_a_module_is_swapped_in_the_shop_and_no_unit_holds_itself(engines):
    remove("ESN100", "2026-06-01", part="CFM56-5B")
    install(
        "DISC2",
        "2026-05-01",
        aircraft=None,
        part="HPT-DISC",
        parent_part="HPT-MOD",
        parent_serial="MOD2",
        cycles_at_install=0,
    )
    remove("MOD1", "2026-06-20", part="HPT-MOD", removal_type="scheduled", serial_on="MOD2")
    install("ESN100", "2026-07-01", aircraft="G-SLOW", part="CFM56-5B")
    DIGEST.catch_up()
    assert (DueItem.objects.get().installation.component.serial, DueItem.objects.get().left) == (
        "DISC2",
        20000 - 2 * 177,
    )
    for day, serials in (("2026-06-10", ["MOD1", "DISC1"]), ("2026-06-20", ["MOD2", "DISC2"])):
        sheet = json.loads(command("status_sheet", "--part", "CFM56-5B", "--serial", "ESN100", "--day", day, "--json"))
        assert [row["serial"] for row in sheet["rows"]] == serials
    remove("ESN100", "2026-12-01", part="CFM56-5B")
    with pytest.raises(ValidationError, match="cannot be installed in itself"):
        install("ESN100", "2026-12-02", aircraft=None, part="CFM56-5B", parent_serial="DISC2")
    report = load("installed", "part,serial,parent_serial\nCFM56-5B,ESN100,DISC2", skip_invalid=True)
    assert "cannot be installed in itself" in report["rejected"][0]["reason"]


def test_a_removal_that_is_logged_for_every_part_of_an_engine_is_no_failure(engines):
    rows = ["CFM56-5B,ESN100,,2025-01-01,2026-06-01,U", "HPT-MOD,MOD1,ESN100,2025-01-01,2026-06-01,U"]
    rows += ["HPT-MOD,MOD1,ESN100,2026-07-01,,"]
    load("removals", "\n".join(["part,serial,parent_serial,installed_on,removed_on,removal_type", *rows]))
    failures = [
        service_history(Part.objects.get(number=number)).columns.failed.sum() for number in ("CFM56-5B", "HPT-MOD")
    ]
    assert failures == [1, 0]


def test_a_unit_whose_assembly_is_unknown_stays_on_the_list():
    load_flying({"G-SLOW": 2}, date(2025, 1, 1))
    load("limits", "part,limit,unit,counts_from\nDISC,20000,cycles,new")
    load(
        "installed",
        "aircraft,part,serial,parent_part,parent_serial,CSN,as_of\nG-SLOW,DISC,1,ENGINE,E1,19990,2026-12-01",
    )
    assert [(item["aircraft"], item["overdue"]) for item in due()] == [("G-SLOW", True)]


def test_the_sheet_names_the_first_limiter_and_imports_again(engines, page_as, api_as):
    load("removals", MOVE)
    engine = Component.objects.get(serial="ESN100")
    page = page_as("viewer")
    for address in (
        f"/components/{engine.pk}/build/",
        f"/aircraft/{engine.installations.get(ended=False).aircraft_id}/status-sheet/",
    ):
        assert "First limiter: HPT-DISC S/N DISC1" in page.get(address).text
    assert (
        "Came off G-SLOW with CFM56-5B S/N ESN100"
        in page.get(Component.objects.get(serial="DISC1").get_absolute_url()).text
    )
    text = api_as("viewer").get("/api/v1/status-sheet/export/", {"aircraft": "G-FAST"}).getvalue().decode("utf-8-sig")
    assert [row["serial"] for row in csv.DictReader(io.StringIO(text))] == ["ESN100", "MOD1", "DISC1"]
    report = load("installed", text.replace("ESN100", "E9").replace("MOD1", "M9").replace("DISC1", "D9"))
    assert (counts(report), report["questions"]) == ((3, 0, 0, 0), [])
    assert sorted((item["serial"], round(item["left"])) for item in due()) == [("D9", -378), ("DISC1", -378)]


def test_a_total_that_only_the_shop_gave_is_shown_wherever_the_age_is(page_as):
    load_flying({"G-SLOW": 3}, date(2025, 1, 1))
    make(Repair, part="PUMP", serial="A", repaired_on="2026-12-01", hours_since_new=5000)
    unit = Component.objects.get()
    assert units_on([unit.pk], TODAY)[unit.pk].ages["hours_since_new"] == 5000
    stay = install("A", "2026-12-15", aircraft="G-SLOW")
    assert service_history(unit.part).columns.hours_since_new.tolist() == [5060]
    for record in (unit, stay):
        assert "5,060" in page_as("viewer").get(record.get_absolute_url()).text


class SimulatedShop:
    """Engines hold modules, which hold discs. It counts every disc's cycles a day at a time."""

    LIMIT = 3000
    RATES = {"G-A": 2, "G-B": 5, "G-C": 8}

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.first = TODAY - timedelta(500)
        self.holder = {}
        self.rows = []
        self.cycles = {}
        for i in range(4):
            self.put(("ENGINE", f"E{i}"), [*self.RATES, None][i], self.first)
        for i in range(5):
            self.put(("MODULE", f"M{i}"), ("ENGINE", f"E{i}") if i < 4 else None, self.first)
        for i in range(7):
            self.cycles["DISC", f"D{i}"] = self.random.randrange(0, 2500)
            self.put(("DISC", f"D{i}"), ("MODULE", f"M{i}") if i < 5 else None, self.first)
        for step in range(1, 501):
            day = self.first + timedelta(step)
            for disc in self.cycles:
                self.cycles[disc] += self.RATES.get(self.outermost(disc), 0)
            if self.random.random() < 0.06:
                self.exchange(self.random.choice(["ENGINE", "ENGINE", "MODULE", "DISC"]), day)

    def outermost(self, unit):
        while self.holder.get(unit):
            unit = self.holder[unit]
        return unit

    def put(self, unit, holder, day):
        self.holder[unit] = holder
        if holder:
            is_first = unit in self.cycles and all(row["unit"] != unit for row in self.rows)
            self.rows.append(
                {"unit": unit, "holder": holder, "on": day, "off": "", "csn": self.cycles[unit] if is_first else ""}
            )

    def exchange(self, part, day):
        one, other = self.random.sample([unit for unit in self.holder if unit[0] == part], 2)
        places = self.holder[other], self.holder[one]
        for row in self.rows:
            if row["unit"] in (one, other) and not row["off"]:
                row["off"] = day
        for unit, holder in zip((one, other), places, strict=True):
            self.put(unit, holder, day)

    def export(self, part):
        lines = [
            "part,serial,aircraft,parent_part,parent_serial,installed_on,removed_on,removal_type,cycles_at_install"
        ]
        for row in (row for row in self.rows if row["unit"][0] == part):
            place = [row["holder"], "", ""] if row["holder"] in self.RATES else ["", *row["holder"]]
            lines.append(
                ",".join(map(str, [*row["unit"], *place, row["on"], row["off"], row["off"] and "S", row["csn"]]))
            )
        return "\n".join(lines)


@pytest.mark.parametrize("seed", range(12))
def test_limits_equal_a_day_by_day_simulation_in_whatever_order_the_records_come(seed):
    shop = SimulatedShop(seed)
    load("limits", f"part,limit,unit,counts_from\nDISC,{shop.LIMIT},cycles,new")
    steps = [lambda: load_flying(shop.RATES, shop.first)]
    steps += [lambda part=part: load("removals", shop.export(part)) for part in ("ENGINE", "MODULE", "DISC")]
    shop.random.shuffle(steps)
    for step in steps:
        step()
        DIGEST.catch_up()
    assert Removal.objects.count() == sum(bool(row["off"]) for row in shop.rows)
    truth = {
        disc[1]: (shop.outermost(disc), cycles)
        for disc, cycles in shop.cycles.items()
        if shop.outermost(disc) in shop.RATES
    }
    items = {
        item.installation.component.serial: (str(item.aircraft), round(shop.LIMIT - item.left))
        for item in DueItem.objects.exclude(left=None)
    }
    assert items == truth
    discs = Component.objects.filter(pk__in=Installation.objects.values("component"), part__number="DISC").in_bulk()
    ages = {discs[pk].serial: unit.ages["cycles_since_new"] for pk, unit in units_on(discs, TODAY).items()}
    assert ages == {serial: shop.cycles["DISC", serial] for serial in ages}
