"""Demand and shops that break the plan's assumptions, judged by simulated truth and by real removals."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from analytics.history.service import service_history
from fleet.models import Part
from planning.forecast.groups import supply_of
from planning.forecast.service import current_forecast
from tests.situations import spares
from tests.situations.fleets import END, Fleet, imported, weibull
from tests.situations.raf import Demand
from tests.situations.spares import SITUATIONS, YEAR, load_pool, stock
from tests.support import analyse, command, load

pytestmark = pytest.mark.django_db


def forecast():
    result = json.loads(command("forecast", "--json"))
    return result, {part["part"]: part for part in result["parts"]}


@pytest.mark.accuracy
@pytest.mark.parametrize("name", [name for name in SITUATIONS if any(word in name for word in ("year", "quarter"))])
def test_the_true_fill_rate_is_the_stated_one_where_a_poisson_plan_misses_it(name):
    found = spares.outcomes(name, 8, [200, 201])
    assert found["true"] == pytest.approx(found["stated"], abs=0.03)
    assert found["investment"] <= 1.15
    assert found["naive"] < 0.92


@pytest.mark.long
@pytest.mark.accuracy
def test_a_plan_fills_real_lumpy_demand(shared):
    demand = Demand(shared, 1, items=200)
    with demand.stored_before(2002):
        result, parts = stock("--fill-rate=0.95")
        months = dict(current_forecast().parts.values_list("part__number", "result__months"))
    assert demand.outcome(np.array([parts[number]["spares"] for number in demand.numbers]), 2002)[1] >= 0.92
    assert (result["margin"] > 0, len(result["check"]["periods"])) == (True, 6)
    expected = np.array([[month["expected"] for month in months[number]] for number in demand.numbers])
    for simple in demand.simple_forecasts(2002):
        assert demand.errors(expected, 2002)[0] <= demand.errors(simple[:, None], 2002)[0]


def test_every_page_has_one_turnaround_and_spares_is_the_plans_row(page_as):
    days, returns = SITUATIONS["The shop slowed from 30 days to 100 a year ago"].removals(
        40, -4 * YEAR, 0, np.random.default_rng(0)
    )
    load_pool("SLOW", days, returns, price=1000, stated=30, held=5)
    result, parts = stock("--fill-rate=0.95")
    row = parts["SLOW"]
    run = analyse("spares", "SLOW")
    shared_keys = ("spares", "buy", "turnaround_days", "most_away", "away_now")
    assert [run.result[key] for key in shared_keys] == pytest.approx([row[key] for key in shared_keys])
    assert run.result["check"]["removals"] == result["check"]["removals"] == (days > days.max() - 1096).sum()
    assert supply_of(service_history(Part.objects.get()))[0]["days"] == row["turnaround_days"]
    assert row["turnaround_days"] == pytest.approx(100, rel=0.15)
    assert row["away_now"] == pytest.approx((returns > 0).sum(), abs=1)
    most = max(((days <= day) & (returns > day)).sum() for day in days)
    assert row["most_away"] == pytest.approx(most, abs=1)
    assert "states a turnaround of 30 days" in " ".join(row["warnings"])
    page = page_as("viewer")
    for address in (run.get_absolute_url(), f"/stock/{result['id']}/"):
        assert all(text in page.get(address).text for text in ("Most ever away", "Earlier plans filled"))


def test_a_collapse_in_demand_is_said_and_the_top_of_its_range_is_not_bought():
    random = np.random.default_rng(0)
    # Months differ by a fifth, and the last year dwindles to a tenth.
    levels = random.gamma(25, 1 / 25, 60) * np.r_[np.ones(48), np.geomspace(0.8, 0.1, 12)]
    situation = replace(SITUATIONS["Steady"], level=lambda days: levels[(days + 1800 - 1) // 30])
    days, _ = situation.removals(350, -1800, 0, random)
    load_pool("POOLED", days, held=30)
    result, parts = stock("--fill-rate=0.95", "--turnaround-days=30", "--from-scratch")
    row = parts["POOLED"]
    recently = max(((days <= day) & (days > day - 30)).sum() for day in days[days > -120])
    assert recently <= row["spares"] < row["most_away"] / 2
    assert row["surplus"] == 0
    assert all(text in " ".join(result["warnings"]) for text in ("broken with its past", "POOLED", "flying plan"))


def test_a_long_turnaround_is_used_and_an_absurd_one_is_named():
    load_pool("LONG", range(-1500, 1, 30), price=10, stated=760)
    load_pool("ABSURD", range(-1500, 1, 30), price=10, stated=7600)
    parts = stock("--fill-rate=0.95")[1]
    assert (parts["LONG"]["turnaround_days"], parts["LONG"]["most_away"]) == (760, 26)
    assert analyse("spares", "LONG").result["spares"] > 26
    assert parts["ABSURD"]["spares"] is None
    assert "7,600 days is not believed" in parts["ABSURD"]["warnings"][0]


def test_a_superseded_part_is_forecast_and_stocked_as_its_successor():
    fleet = Fleet(size=21, years=6)
    stays = fleet.stays("OLD", weibull(1, 9700), np.random.default_rng(3))
    fleet.load([replace(stay, part="NEW") if stay.installed_on > END - timedelta(270) else stay for stay in stays])
    load("parts", "part,unit_price,spares_held,turnaround_days\nOLD,500,2,90\nNEW,2000,0,")
    apart = forecast()[1]
    load("parts", "part,superseded_by\nOLD,NEW")
    result, together = forecast()
    assert apart["NEW"]["expected"] < 6
    assert (together["NEW"]["expected"], together["OLD"]["expected"]) == (pytest.approx(12.6, rel=0.25), 0)
    assert result["last_year"] == apart["OLD"]["last_year"] + apart["NEW"]["last_year"]
    result, parts = stock("--fill-rate=0.95")
    assert (parts["OLD"]["buy"], parts["OLD"]["spares"], parts["OLD"]["stocked_with"]) == (0, 2, "NEW")
    assert result["investment"] == 2000 * parts["NEW"]["buy"] > 0
    run = analyse("spares", "NEW", months=12).result
    assert (run["spares"], run["expected"]) == (parts["NEW"]["buy"] + 2, pytest.approx(together["NEW"]["expected"]))
    assert analyse("spares", "OLD").result["spares"] is None

    # A successor that has not flown yet is still the one to buy, and one that is unknown leaves nothing to buy.
    load("parts", "part,superseded_by\nNEW,NEWER")
    assert {row["buy"] for row in stock("--fill-rate=0.95")[1].values()} == {0}
    load("parts", "part,unit_price\nNEWER,3000")
    assert stock("--fill-rate=0.95")[1]["NEWER"]["buy"] == parts["NEW"]["buy"]
    assert analyse("spares", "NEWER").result["spares"] == run["spares"]


def test_interchangeable_parts_share_one_stock_of_the_cheaper():
    random = np.random.default_rng(0)
    for number, yearly, price in (("DEAR", 30, 900), ("CHEAP", 10, 600)):
        load_pool(number, SITUATIONS["Steady"].removals(yearly, -4 * YEAR, 0, random)[0], price=price, stated=60)
    apart, before = stock("--fill-rate=0.95")[1], forecast()[1]
    load("parts", "part,family\nDEAR,V\nCHEAP,V")
    together, after = stock("--fill-rate=0.95")[1], forecast()[1]
    assert together["DEAR"]["buy"] == 0
    assert apart["DEAR"]["buy"] < together["CHEAP"]["buy"] < apart["DEAR"]["buy"] + apart["CHEAP"]["buy"]
    assert [after[one]["expected"] for one in before] == pytest.approx(
        [one["expected"] for one in before.values()], 0.2
    )


@pytest.mark.parametrize("factor", [0, 0.5, 2])
def test_removals_for_a_calendar_limit_do_not_follow_the_flying(factor):
    # One aircraft's unit was fitted in each month, so ten reach their 36 months in the next year.
    fleet = Fleet(size=30, quantity=1, years=4)
    fleet.load_flying()
    fitted = [END - timedelta(round(30.44 * months) + 15) for months in (*range(25, 35), *range(20))]
    rows = (
        f"RAFT,S{n},{aircraft},{day}" for n, (aircraft, day) in enumerate(zip(fleet.deliveries, fitted, strict=True))
    )
    imported("installed", "part,serial,aircraft,installed_on", rows)
    imported("limits", "part,limit,unit,counts_from", ["RAFT,36,months,installation"])
    command("flying_plan", "--month=2025-07", "--until=2026-06", f"--hours={factor * 30 * 8 * 30.44}")
    months = [month["expected"] for month in forecast()[1]["RAFT"]["months"]]
    assert months == pytest.approx([0, *[1] * 10, 0], abs=0.1)


def test_a_part_under_alert_is_forecast_from_its_recent_rate_or_says_why_not():
    fleet = Fleet(size=24, years=4)
    random = np.random.default_rng(0)
    stays = fleet.stays("CALM", weibull(1, 2000), random)
    stays += fleet.stays("BAD", weibull(1, 2000), random)
    fleet.load(stays)
    ends = [END - timedelta(round(30.44 * months)) for months in range(4, -1, -1)]
    extra = []
    for first, last, total in zip(ends, ends[1:], (20, 24, 15, 13), strict=False):
        had = sum(stay.part == "BAD" and first < (stay.removed_on or first) <= last for stay in stays)
        extra += [("BAD", first + timedelta(int(day))) for day in random.integers(1, 30, total - had)]
    extra += [("CALM", END - timedelta(40 + day % 6)) for day in range(30)]
    rows = (f"{part},X{n},G-{n % 24:04},{day},U,50" for n, (part, day) in enumerate(extra))
    imported("removals", "part,serial,aircraft,removed_on,removal_type,hours_since_install", rows)
    command("programme")
    parts = forecast()[1]
    assert parts["BAD"]["months"][0]["expected"] == pytest.approx(18, rel=0.15)
    assert "under a rate alert, and is forecast as if" in " ".join(parts["BAD"]["warnings"])
    assert parts["CALM"]["months"][0]["expected"] < 11
    assert "under a rate alert, but" in " ".join(parts["CALM"]["warnings"])
