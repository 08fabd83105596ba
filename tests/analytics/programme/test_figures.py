from datetime import date
from urllib.parse import urlencode

import pytest
from scipy import stats

from analytics.models.digests import DigestRefresh
from analytics.programme import refresh
from analytics.programme.figures import Figures
from analytics.programme.periods import Period
from fleet import verbs
from fleet.models import Aircraft, Installation, Part, Removal, Repair, Utilisation
from fleet.storage import jobs
from tests.support import SYSTEM, command, load, make


@pytest.fixture
def worked(db):
    """G-ONE flies 10 h a day throughout. G-TWO joins, used, at the end of 15 February 2023 and flies 8 h a day.

    Unit hours: January 310, February 280 + 104, March 310 + 248. Nothing is removed in February.
    """
    make(Aircraft, registration="G-ONE", aircraft_type="A320")
    make(Aircraft, registration="G-TWO", aircraft_type="A321", operator="South", in_service_on=date(2023, 2, 15))
    for registration, day, hours in [
        ("G-ONE", "2022-12-01", 700),
        ("G-ONE", "2023-03-31", 1900),
        ("G-TWO", "2023-02-15", 5000),
        ("G-TWO", "2023-03-31", 5352),
    ]:
        make(Utilisation, aircraft=registration, date=day, hours=hours)
    costs = {"replacement_cost": 1000, "delay_cost_per_hour": 600}
    make(Part, number="PUMP", ata_chapter="29", family="Pumps", quantity_per_aircraft=1, guaranteed_mtbur=5000, **costs)
    rows = [
        "part,serial,aircraft,installed_on,removed_on,removal_type,finding,delay_minutes",
        "PUMP,1,G-ONE,2022-12-01,2023-01-10,unscheduled,confirmed,30",
        "PUMP,2,G-ONE,2023-01-10,2023-03-01,unscheduled,nff,0",
        "PUMP,3,G-ONE,2023-03-01,2023-03-31,scheduled,,",
        "PUMP,4,G-ONE,2023-03-31,,,,",
        "PUMP,5,G-TWO,2023-02-15,2023-03-20,unscheduled,confirmed,90",
        "PUMP,6,G-TWO,2023-03-20,,,,",
    ]
    assert not load("removals", "\n".join(rows))["rejected"]


def figures(month, months, level="part", **options):
    job = refresh.start(None, wait=True)
    assert job.status == "finished", job.error
    found = Figures(level, Period.ending(job, date(2023, month, 1), months), **options)
    return {row["name"]: row for row in found.rows(found.ranked())}


def test_the_quarter_equals_the_worked_example(worked):
    row = figures(3, 3)["PUMP"]
    expected = {"exposure": 1252, "mtbr": 1252 / 4, "mtbur": 1252 / 3, "mtbf": 1252 / 2, "rate": 3000 / 1252}
    expected |= {"nff_rate": 1 / 3, "delay_minutes": 120, "cost": 4 * 1000 + 2 * 600}
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert row["mtbur_bounds"] == pytest.approx([2504 / stats.chi2.ppf(0.95, 8), 2504 / stats.chi2.ppf(0.05, 6)])
    assert row["nff_rate_bounds"] == pytest.approx(list(stats.binomtest(1, 3).proportion_ci(0.9)))
    assert (row["guarantee"], row["warnings"]) == ("missed", [])
    for level, name in (("family", "Pumps"), ("ata_chapter", "29"), ("fleet", "")):
        assert figures(3, 3, level)[name]["mtbur"] == pytest.approx(1252 / 3)
    by_type = {name: (row["exposure"], row["unscheduled"]) for name, row in figures(3, 3, "aircraft_type").items()}
    assert by_type == {"A320": (pytest.approx(900), 2), "A321": (pytest.approx(352), 1)}
    by_aircraft = {name: (row["exposure"], row["unscheduled"]) for name, row in figures(3, 3, "aircraft").items()}
    assert by_aircraft == {"G-ONE": (900, 2), "G-TWO": (352, 1)}
    assert figures(3, 1, "operator")["South"]["mtbur"] == 248
    assert figures(3, 3, "ata_chapter")["29"]["description"] == "Hydraulic power"


def test_a_month_without_removals_gives_only_a_lower_bound(worked):
    row = figures(2, 1)["PUMP"]
    assert (row["exposure"], row["mtbur"], row["rate"], row["cost"]) == (pytest.approx(384), None, 0, 0)
    assert row["mtbur_bounds"] == [pytest.approx(384 / 2.303, rel=1e-3), None]


def test_flying_before_the_first_recorded_removal_is_not_counted(worked):
    assert figures(3, 12)["PUMP"]["exposure"] == pytest.approx(1252)


def test_untracked_units_are_counted_by_the_quantity_per_aircraft(worked):
    verbs.correct(Part.objects.get(), {"quantity_per_aircraft": 3}, "Three are fitted", SYSTEM)
    row = figures(3, 3)["PUMP"]
    assert row["exposure"] == pytest.approx(3 * 1252)
    assert figures(3, 3, "aircraft")["G-TWO"]["exposure"] == 3 * 352
    assert "times 3 per aircraft" in row["warnings"][0]


def test_a_shop_bill_takes_the_place_of_the_usual_cost(worked):
    make(Repair, part="PUMP", serial="1", repaired_on="2023-02-20", cost=4000)
    assert [figures(month, 1)["PUMP"]["cost"] for month in (1, 2)] == [4300, 0]


def test_without_utilisation_the_stays_own_ages_are_spread_and_unknown_ones_left_out(db):
    rows = [
        "part,serial,aircraft,installed_on,removed_on,removal_type,cycles_since_install",
        "VALVE,1,G-X,2022-12-31,2023-01-31,unscheduled,100",
        "VALVE,2,G-X,2023-01-31,2023-03-31,unscheduled,590",
        "VALVE,3,G-Y,2023-01-01,2023-03-30,unscheduled,0",
    ]
    load("removals", "\n".join(rows))
    row = figures(3, 1)["VALVE"]
    assert (row["unit"], row["unscheduled"], row["mtbur"], row["cost"]) == ("cycles", 2, pytest.approx(310), None)
    assert row["mtbf"] is None
    assert row["mtbf_bounds"][0] == pytest.approx(row["mtbur_bounds"][0])
    assert all(any(words in note for note in row["warnings"]) for words in ("own ages", "leave out 1", "No installed"))


def test_only_changed_parts_are_read_again_and_voided_records_drop_out(worked):
    make(Installation, part="FAN", serial="1", aircraft="G-ONE", installed_on="2023-01-31")
    assert figures(3, 3, "fleet")[""]["exposure"] == pytest.approx(1252 + 590)
    assert not refresh.standing().behind
    nff = Removal.objects.get(installation__component__serial="2")
    verbs.correct(nff, {"removal_type": "scheduled"}, "It was planned", SYSTEM)
    assert refresh.standing().behind
    row = figures(3, 3, "fleet")[""]
    assert (refresh.stored_refresh().parts_read, row["mtbur"]) == (1, pytest.approx((1252 + 590) / 2))
    assert figures(3, 3, "aircraft")["G-ONE"]["mtbur"] == 900 + 590
    verbs.void(Installation.objects.get(component__part__number="FAN"), "Never fitted", SYSTEM)
    assert list(figures(3, 3)) == ["PUMP"]


def test_looking_at_the_page_starts_one_refresh(worked, page_as):
    client = page_as("viewer")
    assert all("being worked out" in client.get("/programme/").text for _ in range(2))
    jobs.run_now(DigestRefresh.objects.get())
    assert client.get("/programme/standing/").headers["HX-Refresh"]
    assert "3 unscheduled removals in Jan 2023 to Mar 2023: an MTBUR of 417 h" in client.get("/programme/").text
    assert "417 h" in client.get("/programme/trend/?name=pump").text
    assert "417 h" in client.get(f"/parts/{Part.objects.get().pk}/programme/").text
    assert "The figures cover" in client.get("/programme/?month=2020-01").text
    assert (
        b"".join(client.get("/programme/?export=csv")).decode().splitlines()[1].startswith("PUMP,,hours,1252,4,3,2,1")
    )


def test_the_api_and_the_command_agree_and_lead_to_the_records(worked, api_as):
    assert "PUMP: 2 unscheduled removals in March 2023: an MTBUR of 279 h" in command("programme", "--months=1")
    api = api_as("viewer")
    reply = api.get("/api/v1/programme/figures/?months=1&level=aircraft_type&rank=removals").json()
    assert (reply["behind"], [row["removals"] for row in reply["results"]]) == (False, [2, 1])
    for row in reply["results"]:
        assert api.get(f"/api/v1/removals/?{urlencode(row['records'])}").json()["count"] == row["removals"]
    assert api.get("/api/v1/programme/trend/?name=PUMP").json()["trend"]["exposure"] == pytest.approx([310, 384, 558])
    assert api.get("/api/v1/programme/export/?type=xlsx").content.startswith(b"PK")
    assert [api.get(f"/api/v1/programme/figures/?{bad}").status_code for bad in ("months=5", "month=1999-01")] == [
        400
    ] * 2


def test_an_issued_report_is_frozen(worked, api_as, page_as):
    api, asked = api_as("reliability"), {"month": "2023-03", "remarks": "<b>Pumps</b>"}
    figures(3, 3)
    first = api.post("/api/v1/reports/", asked).json()
    address = f"/reports/{first['id']}/"
    verbs.correct(Removal.objects.get(removed_on="2023-03-01"), {"removal_type": "scheduled"}, "Planned", SYSTEM)
    assert "behind" in api.post("/api/v1/reports/", asked | {"revision": 2}).text
    figures(3, 3)
    assert api.post("/api/v1/reports/", asked).json() == first
    page = page_as("viewer").get(address).text
    assert "an MTBUR of 279 h" in page
    assert "&lt;b&gt;Pumps" in page
    assert page_as("viewer").get(f"{address}?export=xlsx").content.startswith(b"PK")
    revised = page_as("reliability").post("/reports/issue/", {"month": "2023-03-01", "revision": 2}, follow=True)
    assert "an MTBUR of 558 h" in revised.text
    assert "has replaced this report" in page_as("viewer").get(address).text


def test_an_empty_site_has_pages(page_as):
    for _ in range(2):
        for address in ("/programme/", "/programme/trend/", "/alerts/", "/reports/", "/reports/draft/"):
            assert page_as("viewer").get(address).status_code == 200
        assert "0 of 0 shown" in command("programme")
