"""A pool's workbook, from upload to a spares decision. The pool is simulated."""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from fleet.common.errors import InputError
from fleet.imports.undo import undo
from fleet.models import Import, OperatorContract
from fleet.tabular.writing import xlsx_bytes
from planning.models.stock import StockPlan
from tests.situations.fleets import END
from tests.situations.spares import stock
from tests.support import SYSTEM, command, counts, load

pytestmark = pytest.mark.django_db
MTBUR = 5000
TURNAROUND = 60
# Each operator's aircraft, with four units each, the hours that each flies in a year, and the end of its contract.
OPERATORS = [["North", 30, 3000, date(2030, 1, 31)], ["South", 30, 3000, date(2025, 12, 31)]]
YEARLY = 4 * 60 * 3000 / MTBUR


def workbook(headers=("Airline", "Number of aircraft", "FH per aircraft per year", "End of contract")):
    random = np.random.default_rng(0)
    days = np.sort(random.integers(-4 * 365, 1, round(4 * YEARLY))).tolist()
    # Its records state the ages of a young fleet, which are far below the MTBUR.
    removals = [["V-1", f"R{n}", END + timedelta(day), "Unscheduled", 1000] for n, day in enumerate(days)]
    away = [row[1] for row in removals if row[2] > END - timedelta(TURNAROUND)]
    listed = {f"F{n}": "On aircraft" for n in range(240)} | dict.fromkeys(away, "In repair")
    listed |= {"A": "Stored", "B": "Stored", "C": "Serviceable", "D": "Scrapped"}
    sheets = {
        "Removals": (["P/N", "S/N", "Removal date", "Removal type", "TSI"], removals),
        "SN list": (["P/N", "S/N", "Status", "TSI"], [["V-1", *unit, 700] for unit in listed.items()]),
        "Airlines": (list(headers), OPERATORS),
    }
    return xlsx_bytes(sheets), len(away)


def test_a_workbook_gives_the_spares_held_the_turnaround_the_flying_and_the_mtbur(page_as):
    content, away = workbook()
    report = load("workbook", content)
    assert [sheet["kind"] for sheet in report["sheets"]] == ["removals", "installed", "contracts"]
    assert counts(load("workbook", content))[:2] == (0, 0)
    row = stock("--fill-rate=0.995")[1]["V-1"]
    assert (row["held"], row["away_now"], row["turnaround_source"]) == (away + 3, away, "units away")
    assert row["turnaround_days"] == pytest.approx(TURNAROUND, abs=5)
    # Half of the flying ends after half of the year.
    assert row["removals"] == pytest.approx(0.75 * YEARLY, rel=0.12)
    assert row["buy"] == row["spares"] - row["held"] > 0
    assert stock("--fill-rate=0.95", "--turnaround-days=30")[1]["V-1"]["turnaround_days"] == 30
    assert "South" in " ".join(json.loads(command("forecast", "--json"))["warnings"])

    (figures,) = json.loads(command("programme", "--json"))["results"]
    assert figures["mtbur"] == pytest.approx(MTBUR, rel=0.15)
    page = page_as("viewer")
    assert "too low" not in page.get("/parts/1/", follow=True).text
    assert "North" in page.get("/contracts/").text


def test_a_contract_is_edited_like_any_record_and_puts_the_plan_out_of_date(api_as):
    load("workbook", workbook()[0])
    before = stock("--fill-rate=0.95")[1]["V-1"]["removals"]
    address = f"/api/v1/contracts/{OperatorContract.objects.get(operator='South').pk}/"
    renewed = {"ends_on": "2031-01-01", "change_reason": "Renewed"}
    assert api_as("maintenance").patch(address, renewed).status_code == 403
    assert api_as("reliability").patch(address, renewed).status_code == 200
    assert StockPlan.objects.get().why_out_of_date()
    assert stock("--fill-rate=0.95")[1]["V-1"]["removals"] == pytest.approx(before / 0.75, rel=0.03)
    # The flying plan takes over from a contract, in any spelling of the operator.
    command("flying_plan", "--pool", "--fleet=south", "--month=2025-07", "--hours=0")
    assert stock("--fill-rate=0.95")[1]["V-1"]["removals"] == pytest.approx(before / 1.5, rel=0.03)


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Annual flight hours", 3000),
        ("Total FH / year", 3000),
        ("Hours per month", 36_000),
        ("Yearly hours per aircraft", 30_000),
        ("Average FH/AC/year", 30_000),
    ],
)
def test_hours_are_read_by_their_period_and_for_whom_they_are(header, hours):
    load("contracts", f"Company,Fleet size,{header},Contract start,Contract expiry\nA,10,3000,2020-01-01,2030-01-31")
    contract = OperatorContract.objects.get()
    assert (contract.yearly_hours, contract.starts_on.year, contract.ends_on.year) == (hours, 2020, 2030)
    undo(Import.objects.get(), SYSTEM)
    assert not OperatorContract.objects.exists()


def test_contracts_that_cannot_be_right_are_refused_or_queried():
    header = "operator,aircraft_count,yearly_hours,starts_on,ends_on"
    report = load(
        "contracts", f"{header}\nA,1,9000,,\nB,2,,,\nC,2,5000,2024-01-01,2023-01-01\nD,20,3000,,", skip_invalid=True
    )
    assert (counts(report), "for each" in " ".join(report["notes"])) == ((1, 0, 0, 3), True)
    with pytest.raises(InputError, match="month or the year"):
        load("contracts", "Operator,Weekly hours\nA,500")
