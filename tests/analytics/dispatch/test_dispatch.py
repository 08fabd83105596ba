import io
import json
from datetime import date, timedelta

import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

from analytics.models.programme import Alert
from analytics.programme import alerts, refresh
from fleet import verbs
from fleet.models import Aircraft, Defect, Interruption, Part, Removal, Utilisation
from tests.support import SYSTEM, command, counts, install, load, make, remove


@pytest.fixture
def march(db):
    """G-ONE makes 4 flights of 10 h in all each day. G-TWO joins, used, at the end of 15 March 2023 and makes 6 in 8 h.

    So March has 124 + 96 = 220 departures, and 310 + 128 = 438 hours.
    """
    make(Aircraft, registration="G-ONE", aircraft_type="A320", operator="North")
    make(Aircraft, registration="G-TWO", aircraft_type="A321", operator="South", in_service_on=date(2023, 3, 15))
    totals = "aircraft,date,hours,cycles\nG-ONE,2023-01-31,1000,400\nG-ONE,2023-03-31,1590,636\n"
    load("utilisation", totals + "G-TWO,2023-03-15,5000,3000\nG-TWO,2023-03-31,5128,3096")
    interruptions = """aircraft,occurred_on,kind,delay_minutes,ata_chapter
        G-ONE,2023-03-02,delay,15,21
        G-ONE,2023-03-03,delay,16,21
        G-ONE,2023-03-10,delay,45,
        G-ONE,2023-03-12,turnback,90,32
        G-TWO,2023-03-20,cancellation,,32
        G-TWO,2023-03-21,diversion,,21"""
    assert counts(load("interruptions", interruptions)) == (6, 0, 0, 0)
    make(Part, number="PUMP", ata_chapter="29-11")
    install("1", "2023-02-01", "G-ONE")
    remove("1", "2023-03-10", delay_minutes=45, serial_on="2")
    remove("2", "2023-03-25", delay_minutes=30, serial_on="3")
    defects = """aircraft,reported_on,text,ata_chapter,source,mel_category
        G-ONE,2023-03-02,Pack trip,21,pilot,
        G-ONE,2023-03-12,Gear unsafe,32-30,pilot,
        G-ONE,2023-03-14,Tyre worn,3245,maintenance,
        G-TWO,2023-03-21,Fumes,21,pilot,C
        G-TWO,2023-03-22,Oven cold,25,cabin,D
        G-TWO,2023-03-23,Placard missing,,,"""
    assert counts(load("defects", defects)) == (6, 0, 0, 0)


def dispatch(*options, month="2023-03"):
    return json.loads(command("dispatch", f"--month={month}", *options, "--json"))


def by_name(level, *names):
    return {row["name"]: [row[name] for name in names] for row in dispatch(f"--level={level}")["results"]}


def test_the_month_equals_the_worked_example(march):
    row = dispatch("--months=1")
    # Of 16, 45 and 30 minutes. That of 15 is too short, and that of 45 is on both a removal and an interruption.
    expected = {"departures": 220, "hours": 438, "delays": 3, "short_delays": 1, "delay_minutes": 91}
    expected |= {"cancellations": 1, "interruptions": 4, "turnbacks": 1, "diversions": 1}
    expected |= {"dispatch_reliability": 100 * (1 - 4 / 220), "interruptions_rate": 400 / 220}
    expected |= {"turnbacks_rate": 100 / 220, "defects_rate": 6000 / 438, "pilot_rate": 3000 / 438}
    expected |= {"maintenance_rate": 1000 / 438, "cabin_rate": 1000 / 438, "deferrals_rate": 2000 / 438, "unstated": 1}
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    exact = stats.binomtest(216, 220).proportion_ci(0.9)
    assert row["dispatch_reliability_bounds"] == pytest.approx([100 * exact.low, 100 * exact.high])
    assert row["pilot_rate_bounds"] == pytest.approx(stats.chi2.ppf([0.05, 0.95], [6, 8]) / 2 / 0.438)
    assert row["warnings"] == []
    assert dispatch("--unit=cycles")["pilot_rate"] == pytest.approx(300 / 220)
    assert dispatch(month="2023-02")["dispatch_reliability"] == 100
    assert dispatch("--months=3")["dispatch_reliability"] == pytest.approx(100 * (1 - 4 / 332))


def test_each_level_equals_the_worked_example(march):
    one, two = [124, pytest.approx(100 * (1 - 3 / 124)), 3], [96, pytest.approx(100 * (1 - 1 / 96)), 3]
    for level, names in {"aircraft": "G-ONE G-TWO", "aircraft_type": "A320 A321", "operator": "North South"}.items():
        found = by_name(level, "departures", "dispatch_reliability", "defects")
        assert found == dict(zip(names.split(), (one, two), strict=True))
    chapters = by_name("ata_chapter", "description", "interruptions", "pilot_rate")
    assert chapters["21"] == ["Air conditioning", 1, pytest.approx(2000 / 438)]
    assert chapters["29"] == ["Hydraulic power", 2, 0]


def test_an_aircraft_counts_from_its_first_total_until_it_retires(march):
    verbs.correct(Aircraft.objects.get(registration="G-TWO"), {"in_service_on": None}, "Not known", SYSTEM)
    verbs.correct(Aircraft.objects.get(registration="G-ONE"), {"retired_on": date(2023, 3, 26)}, "Sold", SYSTEM)
    assert dispatch()["departures"] == 26 * 4 + 96


@pytest.mark.parametrize(
    ("logged", "on_removals", "expected"),
    [
        ([("delay", 50)], [(40, False)], 1),
        ([("delay", 10)], [(40, False)], 1),
        ([("delay", 50)], [(40, False), (50, False)], 2),
        ([], [(40, False), (40, False)], 1),
        ([], [(40, True), (None, True)], 1),
        ([("cancellation", None)], [(None, True)], 1),
        ([("delay", 50)], [(None, True)], 2),
        ([("turnback", None)], [(40, False)], 0),
        ([("delay", None)], [(10, False)], 0),
    ],
)
def test_one_event_counts_once(aircraft, logged, on_removals, expected):
    for kind, minutes in logged:
        make(Interruption, aircraft="G-ABCD", occurred_on="2023-03-05", kind=kind, delay_minutes=minutes)
    for serial, (minutes, cancelled) in enumerate(on_removals):
        install(str(serial), "2023-01-01")
        remove(str(serial), "2023-03-05", delay_minutes=minutes, cancelled=cancelled)
    assert dispatch()["interruptions"] == expected


def test_a_link_joins_records_of_different_days_until_it_is_voided(march):
    event = Interruption.objects.get(delay_minutes=16)
    verbs.correct(Removal.objects.get(delay_minutes=30), {"interruption_id": event.pk}, "The same", SYSTEM)
    assert dispatch()["delay_minutes"] == 16 + 45
    verbs.void(event, "Weather", SYSTEM)
    assert dispatch()["delay_minutes"] == 30 + 45
    alerts.change_rules({"delay_over_minutes": 5}, None)
    assert dispatch()["delay_minutes"] == 15 + 30 + 45


def test_events_with_no_known_flying_are_counted_but_not_rated(march):
    make(Aircraft, registration="G-NEW")
    make(Interruption, aircraft="G-NEW", occurred_on="2023-03-05", kind="cancellation")
    row = dispatch()
    assert (row["interruptions"], row["dispatch_reliability"]) == (5, pytest.approx(100 * (1 - 4 / 220)))
    assert "leave out 1 interruption" in row["warnings"][0]


def daily(kind, first, days, aircraft="G-ABCD", each=1):
    header = {
        "defects": "reported_on,text,source,ata_chapter",
        "interruptions": "occurred_on,kind,delay_minutes,ata_chapter",
    }
    rest = {"defects": "Pack trip,pilot,21", "interruptions": "delay,30,21"}[kind]
    rows = [f"{aircraft},{first + timedelta(day)},{rest},{day}-{n}" for day in days for n in range(each)]
    assert not load(kind, "\n".join([f"aircraft,{header[kind]},reference", *rows]))["rejected"]


def test_flying_while_no_log_was_kept_does_not_flatter_the_figures(aircraft):
    make(Utilisation, aircraft="G-EFGH", date="2020-01-01", cycles=0)
    make(Utilisation, aircraft="G-EFGH", date="2024-01-01", cycles=5844)
    daily("interruptions", date(2023, 4, 1), range(0, 91, 2))
    year = dispatch("--months=12", month="2023-12")
    assert year["dispatch_reliability"] == pytest.approx(100 * (1 - 46 / 364))
    assert any("leave out 88% of the flying" in warning for warning in year["warnings"])
    assert dispatch(month="2023-02")["dispatch_reliability"] is None


def test_pages_and_the_api_show_the_same(march, page_as, api_as):
    refresh.start(None, wait=True)
    client, api = page_as("viewer"), api_as("viewer")
    sentence = "Dispatch reliability was 98.18% in March 2023: 4 delays and cancellations in 220 departures."
    assert sentence in client.get("/dispatch/").text
    assert "ATA chapter 32 Landing gear" in client.get("/dispatch/trend/?level=ata_chapter&name=32").text
    assert "98.96" in client.get(f"/aircraft/{Aircraft.objects.get(registration='G-TWO').pk}/dispatch/").text
    assert client.get("/dispatch/?export=xlsx").content.startswith(b"PK")
    trend = api.get("/api/v1/dispatch/trend/").json()
    assert (trend["headline"], trend["trend"]["departures"]) == (sentence, [0, 112, 220])
    for row in api.get("/api/v1/dispatch/figures/?level=operator").json()["results"]:
        assert api.get("/api/v1/defects/", row["records"]).json()["count"] == row["defects"] == 3
    assert api.get("/api/v1/dispatch/figures/?level=part").status_code == 400
    make(Defect, aircraft="G-ONE", reported_on="2023-03-30", text="Wiper streaks")
    assert api.get("/api/v1/dispatch/figures/").json()["behind"]


def test_an_empty_site_has_no_figure(page_as):
    assert json.loads(command("dispatch", "--json"))["dispatch_reliability"] is None
    for address in (
        "dispatch",
        "dispatch/trend",
        "repeats",
        "shops",
        "claims",
        "claims/guarantees",
        "programme/levels",
    ):
        assert page_as("viewer").get(f"/{address}/").status_code == 200


@pytest.fixture
def rise(db):
    """A pilot report every five days since 2022, and one more each day in the last quarter of 2023."""
    make(Aircraft, registration="G-ABCD")
    load("utilisation", "aircraft,date,hours,cycles\nG-ABCD,2021-12-31,0,0\nG-ABCD,2023-12-31,7300,2920")
    daily("defects", date(2022, 1, 1), range(0, 638, 5))
    daily("defects", date(2023, 10, 1), range(92))
    refresh.start(None, wait=True)
    return Alert.objects.get(key="pilot:ata_chapter:21")


def test_a_rise_alerts_with_its_chart_its_records_and_an_owner(rise, page_as, api_as, users):
    assert Alert.objects.count() == 2  # and the fleet's, but not its only aircraft's
    assert "92 pilot reports in Oct 2023 to Dec 2023: 100 per 1,000 flight hours" in rise.headline
    api = api_as("reliability")
    assert api.get("/api/v1/defects/", rise.entries).json()["count"] == 92
    assert api.post(f"/api/v1/alerts/{rise.pk}/assign/", {"owner": "nobody"}).status_code == 400
    page_as("reliability").post(f"/alerts/{rise.pk}/assign/", {"owner": users["maintenance"].pk})
    reply = api.post(f"/api/v1/alerts/{rise.pk}/assign/", {"due_on": "2024-02-01"}).json()
    assert (reply["owner"], reply["due_on"]) == ("maintenance", "2024-02-01")
    assert api.get("/api/v1/alerts/?overdue=true&owner=maintenance").json()["count"] == 1
    page = page_as("viewer").get(rise.get_absolute_url()).text
    assert all(words in page for words in ("Alert level", "G-ABCD: Pack trip", "overdue"))


@pytest.mark.parametrize(
    ("days", "verdict", "after"),
    [(range(0, 60, 5), "fell", 20), (range(54), "not shown", 90), (range(60), "did not fall", 100)],
)
def test_it_says_whether_the_rate_fell_after_the_action(rise, api_as, days, verdict, after):
    api, address = api_as("reliability"), f"/api/v1/alerts/{rise.pk}/"
    acted = api.post(f"{address}act/", {"note": "New sensors", "action_on": "2024-01-20"}).json()
    assert acted["outcome"]["verdict"] == "too early"
    make(Utilisation, aircraft="G-ABCD", date="2024-03-31", hours=8210, cycles=3284)
    daily("defects", date(2024, 1, 1), range(31))
    daily("defects", date(2024, 2, 1), days)
    refresh.start(None, wait=True)
    outcome = api.get(address).json()["outcome"]
    assert (outcome["verdict"], outcome["rate_before"], outcome["rate_after"]) == (
        verdict,
        pytest.approx(100),
        pytest.approx(after),
    )


def test_the_office_chooses_how_levels_are_set(rise, api_as, page_as):
    api = api_as("reliability")

    def level():
        refresh.start(None, wait=True)
        trend = api.get("/api/v1/dispatch/trend/?level=ata_chapter&name=21").json()["trend"]
        return trend["rates"]["pilot"]["alert_level"][-1], Alert.objects.get(pk=rise.pk).holds

    api.patch("/api/v1/programme/settings/", {"alert_method": "factor"})
    assert level() == (pytest.approx(1.3 * 20, rel=0.01), True)
    api.patch("/api/v1/programme/settings/", {"alert_method": "typed"})
    assert level() == (None, False)
    typed = {"measure": "pilot", "level": "ata_chapter", "name": "21", "value": 24, "unit": "cycles"}
    assert api.post("/api/v1/programme-levels/", typed | {"level": "aircraft"}).status_code == 400
    assert api.post("/api/v1/programme-levels/", typed | {"review_on": "2024-01-01"}).status_code == 201
    assert refresh.standing().behind
    assert level() == (24, True)  # the rate is 25 per 100 departures
    assert "review overdue" in " ".join(page_as("viewer").get("/programme/levels/").text.split())
    page_as("reliability").post("/programme/levels/set/", typed | {"value": 26})
    assert level() == (26, False)
    api.post("/api/v1/programme-levels/", typed | {"value": None})
    assert api.get("/api/v1/programme-levels/").json()["count"] == 0


def test_the_report_has_the_log_and_says_what_changed(march, api_as, page_as):
    api = api_as("reliability")
    refresh.start(None, wait=True)
    api.post("/api/v1/reports/", {"month": "2023-03"})
    verbs.void(Interruption.objects.get(kind="cancellation"), "It was the weather", SYSTEM)
    refresh.start(None, wait=True)
    report = api.post("/api/v1/reports/", {"month": "2023-03", "revision": 2}).json()
    assert report["content"]["changes"]["sentences"] == [
        "March 2023 is restated: dispatch reliability (%) from 98.18 to 98.64; delays and cancellations from 4 to 3."
        " Since it was issued, 1 interruption was voided (“It was the weather”).",
        "Figures differ in: the summary; the trend of dispatch and defects; the tables of dispatch;"
        " defects by chapter.",
    ]
    statistics = {"name": "All", "aircraft": 2, "hours": 438, "departures": 220}
    assert report["content"]["statistics"][-1] == statistics | {"daily_hours": 438 / 47, "flight_hours": 438 / 220}
    page = page_as("viewer").get(f"/reports/{report['id']}/").text
    shown = [
        f">{title}</h2>" in page
        for title in ("Summary", "Dispatch reliability", "Defects", "Components", "Repeat defects")
    ]
    assert shown == [True, True, True, True, False]
    book = CalamineWorkbook.from_filelike(io.BytesIO(api.get(f"/api/v1/reports/{report['id']}/workbook/").content))
    assert ["Departures", 220, 112] in book.get_sheet_by_name("Summary").to_python()
    assert {"Changes", "Defects by chapter", "Fleet"} <= set(book.sheet_names) and "Repeats" not in book.sheet_names


def test_a_report_needs_no_removals_and_explains_a_rise(rise, api_as, page_as):
    api = api_as("reliability")
    api.post("/api/v1/reports/", {"month": "2023-09"})
    report = api.post("/api/v1/reports/", {"month": "2023-10"}).json()
    rose = "Defects rose from 6 in September to 31. The largest rises: ATA chapter 21 Air conditioning (+25)."
    assert rose in report["content"]["changes"]["sentences"]
    page = page_as("viewer").get(f"/reports/{report['id']}/").text
    shown = [
        f">{title}</h2>" in page
        for title in ("Dispatch reliability", "Components", "Repeat defects", "Alerts and actions")
    ]
    assert shown == [False, False, True, True]
    assert api.get(f"/api/v1/reports/{report['id']}/workbook/").content.startswith(b"PK")
