import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from django.core.management import CommandError

from analytics.derived.nightly import refresh_all
from fleet import verbs
from fleet.models import Aircraft, Part
from fleet.storage import jobs
from planning.models.forecasts import FleetForecast, PlannedFlying
from tests.situations import airline, demand
from tests.situations.fleets import END, Fleet, imported, only_removed, weibull
from tests.support import SYSTEM, analyse, command

pytestmark = pytest.mark.django_db
STEADY = Fleet(years=5)


def forecast(*options):
    return json.loads(command("forecast", *options, "--json"))


def only_part(*options):
    (part,) = forecast(*options)["parts"]
    return part


def load_steady(fleet=STEADY, shape=1, scale=2000, **values):
    stays = fleet.stays("P", weibull(shape, scale), np.random.default_rng(0))
    fleet.load(stays, **values)
    return stays


def load_pool(days):
    rows = (f"POOLED,S{serial},{day},U,{500 + 37 * serial % 900}" for serial, day in enumerate(days))
    imported("removals", "part,serial,removed_on,removal_type,hours_since_install", rows)


def test_a_wave_of_ageing_units_is_foreseen():
    found = demand.outcomes("A wave of ageing units", 20, [10])
    assert found["error"] < 0.75 * found["last_year_error"]


def test_monthly_ranges_hold_on_a_seasonal_fleet():
    assert 0.85 <= demand.outcomes("Seasonal", 20, [10, 11])["months_held"] <= 0.95


@pytest.mark.accuracy
def test_the_airlines_year_is_forecast_better_than_by_last_years_count(shared):
    found = airline.outcomes(airline.Export(shared), pd.Timestamp("2017-11-15"))
    for parts in (found.head(20), found):
        assert (parts["expected"] - parts["actual"]).abs().mean() < (parts["last_year"] - parts["actual"]).abs().mean()


def test_spares_gives_the_same_forecast_whichever_is_asked_first():
    with demand.stored("Settled, with wear-out", 3, 0):
        before = analyse("spares", "P1", months=12).result
        (own,) = [part for part in forecast()["parts"] if part["part"] == "P1"]
        longer = analyse("spares", "P1").result["months"][11]
        assert (before["expected"], before["bounds"]) == (pytest.approx(own["expected"]), own["bounds"])
        assert longer["cumulative"] == pytest.approx(own["expected"], rel=1e-3)


def test_a_new_interval_is_followed_at_once():
    load_steady(shape=3, scale=5000)
    before = only_part()["expected"]
    tried = analyse("spares", "P", months=12, interval=1500).result["expected"]
    verbs.correct(Part.objects.get(), {"interval": 1500}, "By hand", SYSTEM)
    after = only_part()
    assert (after["expected"], after["age_weight"]) == (pytest.approx(tried), pytest.approx(1))
    assert after["expected"] > 60 * 8 * 365 / 1500 > 2 * before


@pytest.mark.parametrize("stated", [True, False])
def test_a_hard_time_is_counted_once(stated):
    stays = STEADY.stays("P", weibull(3, 2500), np.random.default_rng(0), interval=1200)
    STEADY.load(stays, **({"interval": 1200} if stated else {}))
    part = only_part()
    assert part["expected"] == pytest.approx(part["last_year"], rel=0.08)


@pytest.mark.parametrize(
    "fleet", [STEADY, replace(STEADY, utilisation=False), replace(STEADY, utilisation=False, installation_dates=False)]
)
@pytest.mark.parametrize("export", [list, only_removed])
def test_thin_records_give_the_same_rate(fleet, export):
    stays = fleet.stays("P", weibull(1, 2000), np.random.default_rng(0))
    fleet.load(export(stays))
    yearly = len(only_removed(stays)) / sum(stay.hours for stay in stays) * 60 * 8 * 365
    assert only_part()["expected"] == pytest.approx(yearly, rel=0.15)


def test_one_campaign_is_not_expected_again():
    stays = load_steady()
    before = only_part()["expected"]
    refit = (f"P,R{serial},{stays[0].aircraft},{END - timedelta(100)},U" for serial in range(80))
    imported("removals", "part,serial,aircraft,removed_on,removal_type", refit)
    assert only_part()["expected"] < before + 20


@pytest.mark.parametrize(
    ("options", "factor"),
    [
        (["--until=2026-06", f"--hours={30 * 8 * 30.44 * 1.5}"], 1.5),
        (["--deliveries=15"], 1 + 0.5 * 11.5 / 12),
        (["--retirements=15"], 1 - 0.5 * 11.5 / 12),
        (["--retirements=15", "--until=2026-06", f"--hours={30 * 8 * 30.44}"], 1),
    ],
)
def test_the_flying_plan_is_followed(options, factor):
    load_steady()
    before = only_part()["expected"]
    command("flying_plan", "--month=2025-07", *options)
    assert only_part()["expected"] == pytest.approx(factor * before, rel=0.03)
    command("flying_plan", "--month=2025-07", "--until=2026-06", "--remove")
    assert only_part()["expected"] == pytest.approx(before)


def test_an_aircraft_that_is_due_to_retire_stops_flying():
    load_steady()
    before = only_part()["expected"]
    for aircraft in Aircraft.objects.all()[:15]:
        verbs.correct(aircraft, {"retired_on": date(2025, 12, 31)}, "Lease ends", SYSTEM)
    assert only_part()["expected"] == pytest.approx(0.75 * before, rel=0.05)


def test_hours_that_cannot_be_used_are_reported():
    load_steady(replace(STEADY, utilisation=False))
    command("flying_plan", "--month=2025-07", "--until=2026-06", "--hours=14000")
    before = forecast()
    assert "hours that are not used" in " ".join(before["warnings"])
    command("flying_plan", "--month=2024-07", "--until=2025-06", "--hours=7000")
    assert only_part()["expected"] == pytest.approx(2 * before["expected"], rel=0.03)


def test_seasons_in_the_flying_carry_into_the_forecast():
    days = pd.date_range("2021-06-30", END, freq="ME")
    hours = np.cumsum(np.where(days.month.isin([6, 7, 8]), 400, 200))
    imported(
        "utilisation",
        "aircraft,date,hours",
        (f"G-A,{day.date()},{total}" for day, total in zip(days, hours, strict=True)),
    )
    off = [
        date.fromordinal(round(day))
        for day in np.interp(np.arange(400, hours[-1], 150), hours, days.map(date.toordinal))
    ]
    rows = (
        f"P,S{n},G-A,{on},{end},{'U' if end else ''}"
        for n, (on, end) in enumerate(zip(off, [*off[1:], ""], strict=True))
    )
    imported("removals", "part,serial,aircraft,installed_on,removed_on,removal_type", rows)
    months = [month["expected"] for month in only_part()["months"]]
    assert np.mean(months[:2]) == pytest.approx(2 * np.mean(months[3:10]), rel=0.2)


def test_a_pool_is_forecast_and_follows_its_operators_flying():
    load_pool(END - timedelta(days) for days in range(0, 1100, 5))
    assert only_part()["expected"] == pytest.approx(73, rel=0.05)
    assert analyse("spares", "POOLED", turnaround_days=30).result["spares"] > 6
    command("flying_plan", "--pool", "--fleet=Old", "--month=2025-01", "--hours=10000")
    command("flying_plan", "--pool", "--fleet=New", "--month=2025-07", "--hours=5000")
    assert only_part()["expected"] == pytest.approx(1.5 * 73, rel=0.05)


def test_each_months_forecast_is_kept_and_scored(page_as):
    days = [END - timedelta(days) for days in range(1100, -93, -5)]
    load_pool(day for day in days if day <= END)
    first = forecast()
    assert forecast()["id"] == first["id"]
    load_pool(day for day in days if day <= END + timedelta(40))
    forecast()
    load_pool(day for day in days if day <= END + timedelta(50))
    refresh_all(wait=True)
    kept = list(FleetForecast.objects.order_by("id"))
    assert [one.as_of for one in kept] == [END, END + timedelta(50)]
    score = kept[0].score
    assert (score["months"], score["actual"], kept[1].score) == (1, 6, None)
    assert score["error"] == pytest.approx(abs(first["parts"][0]["months"][0]["expected"] - 6))
    assert kept[0].get_absolute_url() in page_as("viewer").get("/forecast/").text


def test_a_visit_queues_the_forecast_and_the_api_gives_the_same(page_as, api_as):
    load_steady()
    page = page_as("viewer")
    assert "Waiting for a worker" in page.get("/forecast/").text
    api = api_as("reliability")
    address = f"/api/v1/forecasts/{api.post('/api/v1/forecasts/', {}).json()['id']}/"
    assert api.get(f"{address}parts/").status_code == 400
    jobs.run_now(FleetForecast.objects.get())
    printed = forecast()
    assert api.get(f"{address}parts/").json() == printed["parts"]
    assert api.get(address).json()["summary"]["backtest"] == printed["backtest"] != []
    assert printed["headline"] in page.get("/forecast/").text
    assert "Removals of P" in page.get("/forecast/?part=P").text
    assert len(b"".join(page.get("/forecast/?export=csv")).splitlines()) == 13

    period = {"fleet": "", "month": "2025-08", "until": "2025-09", "hours": 9000}
    months = api.post("/api/v1/flying-plan/", period).json()
    assert [month["month"] for month in months] == ["2025-08-01", "2025-09-01"]
    assert "Out of date" in page.get("/forecast/").text
    assert api.delete(f"/api/v1/flying-plan/{months[0]['id']}/").status_code == 204
    engineer = page_as("reliability")
    assert "No aircraft has the type" in engineer.post("/forecast/flying/add/", period | {"fleet": "A380"}).text
    assert "Aug 2025" in engineer.post("/forecast/flying/add/", period, follow=True).text


def test_no_records_and_bad_input(aircraft):
    assert (forecast()["parts"], forecast()["headline"][:15]) == ([], "Not enough data")
    with pytest.raises(CommandError, match="months"):
        forecast("--months=0")
    for field, options in {
        "month": ["--month=July", "--hours=1"],
        "until": ["--month=2025-07", "--until=2025-01", "--hours=1"],
        "hours": ["--month=2025-07", "--hours=90000"],
        "retirements": ["--month=2025-07", "--retirements=5"],
    }.items():
        with pytest.raises(CommandError, match=f"^{field}"):
            command("flying_plan", "--fleet=A320", *options)


def test_the_flying_plan_takes_any_case_retires_each_aircraft_once_and_goes_by_periods(page_as, api_as):
    imported("aircraft", "registration,aircraft_type", (f"G-{n:04},B737" for n in range(8)))
    fleet = Fleet(size=8, years=3)
    fleet.load(fleet.stays("P", weibull(1, 1000), np.random.default_rng(0)))
    whole = only_part()["expected"]
    for _ in range(2):
        command("flying_plan", "--fleet=b737", "--month=2025-07", "--retirements=4")
    with pytest.raises(CommandError, match="1 more than the fleet has by Sep 2025"):
        command("flying_plan", "--fleet=B737", "--month=2025-09", "--retirements=5")
    halved = only_part()["expected"]
    assert halved == pytest.approx(0.52 * whole, rel=0.03)
    imported("aircraft", "registration,retired_on", (f"G-{n:04},2025-07-15" for n in range(4)))
    assert only_part()["expected"] == pytest.approx(halved, rel=0.1)

    page = page_as("reliability")
    for first, last in (("2025-08", "2025-12"), ("2026-03", "2026-05")):
        command("flying_plan", "--fleet=b737", f"--month={first}", f"--until={last}", "--hours=500")
    assert "Aug 2025 to Dec 2025" in " ".join(page.get("/forecast/flying/").text.split())
    page.post(f"/forecast/flying/{PlannedFlying.objects.get(month='2025-08-01').pk}/remove/")
    assert PlannedFlying.objects.count() == 4
    api_as("reliability").post("/api/v1/flying-plan/remove/", {"fleet": "b737", "month": "2026-01", "until": "2026-12"})
    assert PlannedFlying.objects.get().fleet == "B737"


def test_the_total_has_a_range_and_the_download_follows_the_filter(page_as):
    fleet = Fleet(size=8, years=3)
    random = np.random.default_rng(0)
    fleet.load([stay for part in ("PUMP", "VALVE") for stay in fleet.stays(part, weibull(1, 1000), random)])
    result = forecast()
    low, high = result["bounds"]
    assert low < 2 * 16 * 8 * 365 / 1000 < high
    assert high - low < sum(part["bounds"][1] - part["bounds"][0] for part in result["parts"])
    heading, *rows = b"".join(page_as("viewer").get("/forecast/?part=pum&export=csv")).decode().splitlines()
    assert ("Month ending" in heading, "_" in heading, {row[:4] for row in rows}) == (True, False, {"PUMP"})
