"""Files that would give a wrong figure if they were taken at their word."""

import pytest

from analytics.history.service import service_history
from fleet.common.errors import InputError
from fleet.models import Component, Installation, Part, Removal
from tests.support import counts, install, load, remove

pytestmark = pytest.mark.usefixtures("aircraft")


def lives():
    return service_history(Part.objects.get())


def spans():
    return [(round(row.entry), round(row.time), row.failed) for row in lives().used.itertuples()]


def test_monthly_flying_is_not_taken_for_totals():
    rows = "".join(f"G-EFGH,2024-0{month}-28,{hours}\n" for month, hours in enumerate((250, 262, 240, 270, 280), 1))
    with pytest.raises(InputError, match="each period's flying"):
        load("utilisation", f"Reg,Date,FH\n{rows}")


def test_a_fit_warns_of_totals_that_fall_and_of_a_shared_position():
    load("utilisation", "Reg,Date,FH\nG-ABCD,2022-01-01,50")
    load("installed", "ac,pos,pn,sn,tsi\nG-ABCD,LH,P,1,100\nG-ABCD,LH,P,2,200")
    warnings = " ".join(lives().warnings)
    assert "2 installed units share a position" in warnings
    assert "1 aircraft run backward" in warnings


def test_pool_lists_say_what_they_assume_and_what_they_leave_open():
    assert "taken to be today's" in load("installed", "pn,sn,status,tsi\nP,1,Installed,500")["warnings"][0]
    assert counts(load("installed", "pn,sn,status,tsi,as of\nP,1,Installed,900,2024-06-15")) == (0, 1, 0, 0)
    assert "installed until a removal" in load("installed", "pn,sn,status\nP,1,In repair")["warnings"][0]


def test_a_greater_tsn_shows_that_a_removal_ends_the_listed_stay():
    load("installed", "pn,sn,tsi,tsn\nP,1,500,3000")
    load("removals", "pn,sn,red,tty,tsi,tsn\nP,1,2022-01-01,U,2500,2500\nP,1,2023-01-01,U,800,3300")
    assert spans() == [(0, 2500, True), (0, 800, True)]


def test_times_order_a_days_events():
    moves = [("5", "INSTALL", "18"), ("6", "REMOVE", "17"), ("6", "INSTALL", "09"), ("5", "REMOVE", "08")]
    rows = "".join(f"G-ABCD,RH,P,{serial},{move},2023-07-01 {hour}:00,U\n" for serial, move, hour in moves)
    for _ in range(2):
        load("removals", f"ac,pos,pn,sn,transaction type,transaction date,type\n{rows}")
    assert [stay.component.serial for stay in Installation.objects.filter(ended=False)] == ["5"]
    assert Removal.objects.count() == 2


def test_placeholders_and_footers_are_no_units():
    rows = "P,1,N/A,N/A,2023-07-01,U\nP,2,P,NIL,2023-07-01,U\nTotal,2\nPrinted 5 March by the planner"
    report = load("removals", f"pn off,sn off,pn on,sn on,date,type\n{rows}")
    assert counts(report) == (2, 0, 0, 0)
    assert [warning[:9] for warning in report["warnings"]] == ["Row 5 (“P", "Row 4 (“T", "Every age"]
    assert [str(unit) for unit in Component.objects.order_by("serial")] == ["P S/N 1", "P S/N 2"]


def test_a_row_of_units_belongs_to_the_header():
    load("removals", "pn,sn,red,tty,tsi\n,,,,[cycles]\nP,1,2023-07-01,U,40")
    assert Removal.objects.get().cycles_since_install == 40


def test_a_pool_that_states_only_tsn_and_tso():
    load(
        "removals",
        "pn,sn,red,tty,tsn,tso\nP,1,2021-02-01,U,21000,1000\nP,1,2022-02-01,U,23000,2000\nP,1,2023-02-01,U,23500,2500",
    )
    # The second stay is all of its TSO, so it follows an overhaul. The third does not.
    assert spans() == [(0, 1000, True), (0, 2000, True), (2000, 2500, True)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("pn,sn,tty,tsi\nP,1,U,1000", "pn,sn,tty,tsi,tsn\nP,1,U,1000,5000"),
        (
            "ac,pn,sn,tty,doi,red\nG-ABCD,P,1,U,2021-01-01,2022-01-01",
            "ac,pn,sn,tty,doi,red\nG-ABCD,P,1,U,2021-01-02,2022-01-01",
        ),
    ],
)
def test_a_removal_exported_again_is_not_doubled(first, second):
    load("removals", first)
    assert counts(load("removals", second)) == (0, 1, 0, 0)


def test_history_pushed_one_removal_at_a_time():
    for hours in (500, 900, 900):
        remove("A", None, hours_since_install=hours)
    install("A", None, None, hours_since_install=400, as_of="2024-01-01")
    remove("A", "2023-01-15", hours_since_install=700)
    assert spans() == [(0, 500, True), (0, 900, True), (0, 700, True), (0, 400, False)]
