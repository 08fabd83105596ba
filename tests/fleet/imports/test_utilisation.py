"""Flying by flight, by day or by month, as totals or as amounts flown."""

from datetime import date

import pytest

from fleet.common.errors import InputError
from fleet.imports.undo import undo
from fleet.models import Import, Utilisation
from tests.support import SYSTEM, counts, load

pytestmark = pytest.mark.django_db
OPENING = "ac,date,total hours\nG-A,2023-12-31,20000"


def totals():
    return {str(day): hours for day, hours in Utilisation.objects.order_by("date").values_list("date", "hours")}


@pytest.mark.parametrize(
    "months",
    [
        ("2024-01", "2024-02"),
        ("Jan-24", "Feb-24"),
        ("01/2024", "02/2024"),
        ("202401", "202402"),
        ("2024-01-01", "2024-02-01"),
    ],
)
def test_months_flown_add_to_the_stored_total(months):
    load("utilisation", OPENING)
    content = "Aircraft,Month,Hours flown\nG-A,{},250\nG-A,{},240.5".format(*months)
    assert counts(load("utilisation", content)) == (2, 0, 0, 0)
    assert totals() == {"2023-12-31": 20_000, "2024-01-31": 20_250, "2024-02-29": 20_490.5}
    assert counts(load("utilisation", content)) == (0, 0, 2, 0)


def test_flights_add_up_even_when_two_are_alike():
    load("utilisation", OPENING)
    load("utilisation", "ac,date,Hours flown\nG-A,2024-01-01,1:30\nG-A,2024-01-01,1:30\nG-A,2024-01-02,2:00")
    assert totals() == {"2023-12-31": 20_000, "2024-01-01": 20_003, "2024-01-02": 20_005}


def test_with_no_stored_total_the_count_starts_from_zero_and_true_totals_cannot_follow():
    content = "ac,date,Hours flown\nG-A,2024-01-31,250\nG-A,2024-02-29,240"
    first = load("utilisation", content)
    assert "counted from zero" in first["warnings"][0]
    assert totals() == {"2023-12-31": 0, "2024-01-31": 250, "2024-02-29": 490}
    assert counts(load("utilisation", content)) == (0, 0, 2, 0)
    assert "do not follow on" in load("utilisation", "ac,date,hours\nG-A,2024-03-31,20700")["rejected"][0]["reason"]
    undo(Import.objects.get(pk=first["import"]), SYSTEM)
    assert totals() == {}


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["2024-02,250"], "the flying since then is missing"),
        (["2023-10,250"], "begin after these rows"),
        (["2024-01,20250", "2024-02,20500"], "more than its days hold"),
        (["2024-01,250", "2024-02,lots", "2024-03,250"], "cannot be added up"),
    ],
)
def test_amounts_that_would_give_false_totals_are_rejected(rows, said):
    load("utilisation", OPENING)
    report = load("utilisation", "ac,month,Hours flown" + "".join(f"\nG-A,{row}" for row in rows), skip_invalid=True)
    assert said in report["rejected"][0]["reason"]
    assert totals() == {"2023-12-31": 20_000}


def test_the_refusal_of_falling_totals_names_the_flag_that_reads_them():
    content = "Reg,Date,FH" + "".join(f"\nG-A,2024-01-0{day},{hours}" for day, hours in enumerate((9, 4, 11, 2), 1))
    with pytest.raises(InputError, match="--map 'hours_flown=FH'"):
        load("utilisation", content)
    load("utilisation", content, columns={"hours_flown": "FH"})
    assert totals()["2024-01-04"] == 26


def test_a_total_wins_over_the_days_flying():
    load("utilisation", "Reg,Date,FH,Airframe total time\nG-A,2024-01-01,9,20009")
    assert totals() == {"2024-01-01": 20_009}


def test_two_totals_for_a_day_that_no_flight_joins_are_rejected():
    assert counts(load("utilisation", "ac,date,hours\nG-A,2024-01-01,1000\nG-A,2024-01-01,1100")) == (0, 0, 0, 2)


def test_a_first_of_the_month_under_date_is_that_day():
    load("utilisation", "ac,date,hours\nG-A,2024-01-01,1000\nG-A,2024-02-01,1250")
    assert Utilisation.objects.earliest("date").date == date(2024, 1, 1)
