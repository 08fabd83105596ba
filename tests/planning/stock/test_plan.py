from datetime import timedelta

import numpy as np
import pytest
from django.core.management import CommandError
from python_calamine import CalamineWorkbook

from fleet.storage import jobs
from planning.models.stock import StockPlan
from planning.solvers.stock import Resupply
from tests.situations.fleets import END, Fleet, imported, weibull
from tests.situations.spares import stock
from tests.situations.stockroom import simulate_shelf
from tests.support import load

LIVES = {"CHEAP": 2000, "DEAR": 4000, "AMPLE": 9000, "UNPRICED": 3000, "UNTIMED": 5000}
PARTS = """part,unit_price,spares_held,turnaround_days
CHEAP,500,2,30
DEAR,20000,0,45
AMPLE,1000,40,30
UNPRICED,,1,30
UNTIMED,700,1,
UNUSED,100,1,30"""


@pytest.fixture
def stays(db):
    fleet = Fleet(years=5)
    random = np.random.default_rng(0)
    found = [stay for part, life in LIVES.items() for stay in fleet.stays(part, weibull(1, life), random)]
    fleet.load(found)
    assert not load("parts", PARTS)["rejected"]
    return found


def test_a_plan_for_a_fill_rate_reaches_it_at_the_true_rates(stays):
    result, parts = stock("--fill-rate=0.95")
    random = np.random.default_rng(0)
    shelves = [
        simulate_shelf(
            parts[name]["spares"],
            np.full(12, 60 * 8 * 30.44 / LIVES[name]),
            Resupply(parts[name]["turnaround_days"]),
            random,
        )
        for name in ("CHEAP", "DEAR", "AMPLE") * 300
    ]
    filled, removed = np.sum(shelves, 0)
    assert result["fill_rate"] >= 0.95
    assert filled / removed == pytest.approx(result["fill_rate"], abs=0.03)
    assert result["investment"] == 500 * (parts["CHEAP"]["spares"] - 2) + 20_000 * parts["DEAR"]["spares"]
    assert result["investment"] < result["same_fill_rate"]["investment"]


def test_a_budget_is_kept_and_every_part_is_listed(stays):
    result, parts = stock("--budget=50000")
    assert 40_000 < result["investment"] <= 50_000
    assert list(parts)[:2] == ["CHEAP", "DEAR"]
    assert {name: part["note"] for name, part in parts.items() if part["note"]} == {
        "UNPRICED": "No price.",
        "UNTIMED": "No turnaround.",
        "UNUSED": "No forecast.",
    }
    assert (parts["UNPRICED"]["spares"] > 1, parts["UNTIMED"]["spares"]) == (True, None)
    assert (parts["AMPLE"]["surplus"] > 30, parts["CHEAP"]["surplus"]) == (True, 0)
    assert (parts["CHEAP"]["chance_of_running_out"], parts["AMPLE"]["chance_of_running_out"]) == (1, 0)
    assert np.all(np.diff([point["backorders"] for point in result["curve"]]) < 0)

    result, parts = stock("--budget=50000", "--from-scratch", "--turnaround-days=20")
    assert result["investment"] == sum(part["spares"] * part["price"] for part in parts.values() if not part["note"])
    assert parts["UNTIMED"]["turnaround_source"] == "usual"


def test_measured_turnarounds_and_scrap_are_used(stays):
    before = stock("--fill-rate=0.95")[1]["CHEAP"]
    removed = [
        stay for stay in stays if stay.part == "CHEAP" and stay.removed_on and stay.removed_on < END - timedelta(60)
    ]
    rows = (
        f"CHEAP,{stay.serial},{stay.removed_on + timedelta(60)},{'repair' if n % 5 else 'scrap'}"
        for n, stay in enumerate(removed[:100])
    )
    imported("repairs", "part,serial,repaired_on,action", rows)
    result, parts = stock("--fill-rate=0.95")
    after = parts["CHEAP"]
    assert (after["turnaround_days"], after["turnaround_source"]) == (60, "measured")
    assert result["scrap_cost"] == pytest.approx(0.2 * after["removals"] * 500)
    assert stock("--fill-rate=0.95", "--lead-days=300")[1]["CHEAP"]["spares"] > after["spares"] > before["spares"]


def test_the_page_the_api_and_the_command_agree(stays, page_as, api_as, tmp_path):
    api = api_as("reliability")
    assert "budget" in api.post("/api/v1/stock-plans/", {"budget": 1, "fill_rate": 0.9}).text
    address = f"/api/v1/stock-plans/{api.post('/api/v1/stock-plans/', {'budget': 50_000}).json()['id']}/"
    page = page_as("reliability")
    assert "Waiting for a worker" in page.post("/stock/start/", {"budget": 50_000}, follow=True).text
    jobs.run_now(plan := StockPlan.objects.get())
    printed, _ = stock("--budget=50000", f"--xlsx={tmp_path / 'plan.xlsx'}")
    assert api.get(address).json()["result"] | {"id": printed["id"]} == printed
    assert all(text in page.get(plan.get_absolute_url()).text for text in (plan.headline, "Likely to run out", "AMPLE"))
    (tmp_path / "api.xlsx").write_bytes(api.get(f"{address}export/").content)
    for name in ("plan.xlsx", "api.xlsx"):
        rows = CalamineWorkbook.from_path(tmp_path / name).get_sheet_by_name("Parts").to_python()
        assert [row[0] for row in rows[1:]] == [part["part"] for part in printed["parts"]]


def test_no_records_and_bad_input(db):
    assert stock("--budget=10")[0]["investment"] is None
    for field, options in {
        "budget": [],
        "fill_rate": ["--fill-rate=95"],
        "lead_days": ["--budget=1", "--lead-days=nan"],
    }.items():
        with pytest.raises(CommandError, match=f"^{field}"):
            stock(*options)
    assert len(load("parts", "part,spares_held\nA,1.5\nB,-1")["rejected"]) == 2
