from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from analytics.methods.life import Weibull
from benchmarks.forecasts import on_records
from benchmarks.steady_fleet import add_steady_parts
from fleet.common.errors import InputError
from planning.solvers import spares
from tests.support import analyse, install, load, remove


def known(shape, scale, futures=2000):
    return Weibull(np.full(futures, float(shape)), np.full(futures, float(scale)))


def test_constant_rates_give_poisson_removals_and_palms_fill_rates():
    demand = spares.simulate(np.full(20, 700.0), np.full(20, 10.0), known(1, 2000), 400, other_rate=1 / 4000)
    assert (demand.failures.sum(1).mean(), demand.other.sum(1).mean()) == pytest.approx((40, 20), rel=0.02)
    # Half of a day's removals come before any one of them.
    assert spares.fill_rates(demand.total, 30)[:12] == pytest.approx(
        stats.poisson.cdf(np.arange(12) - 1, 0.15 * 30.5), abs=0.01
    )


def test_the_first_removal_follows_from_the_present_age():
    demand = spares.simulate(np.array([900.0]), np.array([10.0]), known(4, 1000, 20_000), 20)
    assert (demand.total.sum(1) > 0).mean() == pytest.approx(1 - np.exp(0.9**4 - 1.1**4), abs=0.01)


def test_limits_and_other_policies():
    def days(**policy):
        demand = spares.simulate(np.array([300.0]), np.array([10.0]), known(9, 1e6, 1), 100, limit=405, **policy)
        return [np.flatnonzero(counts).tolist() for counts in (demand.planned, demand.failures)]

    assert days() == days(planned_remaining=np.array([np.nan])) == [[10, 51, 91], []]
    assert days(planned_remaining=np.array([50.0]), renewal_lives=np.array([300.0])) == [[5, 35, 65, 95], []]
    assert days(renewal_lives=np.array([350.0]), renewal_failed=np.array([True])) == [[10], [45, 80]]
    with pytest.raises(InputError, match="too short"):
        days(renewal_lives=np.array([0.0]))


def test_bands_widen_only_after_a_real_miss():
    totals = np.random.default_rng(0).poisson(100, 2000)
    assert spares.estimate_drift([(totals, 110), (totals, 88)]) == 0
    assert spares.estimate_drift([(totals, 150), (totals, 66)]) == pytest.approx(0.4, abs=0.02)
    demand = spares.simulate(np.zeros(50), np.full(50, 10.0), known(1, 500), 200, drift=0.4).total.sum(1)
    assert (demand.mean(), np.log(demand).std()) == pytest.approx((200, 0.41), rel=0.05)


def test_bands_hold_nine_outcomes_in_ten_on_simulated_fleets(db):
    pasts = [
        on_records("spares", part.number, months=1, futures=400)["backtest"] for part in add_steady_parts(30, seed=1)
    ]
    months = [month for past in pasts for month in past["months"]]
    assert 0.85 <= np.mean([month["lower"] <= month["actual"] <= month["upper"] for month in months]) <= 0.95
    assert sum(past["expected"] for past in pasts) == pytest.approx(sum(past["actual"] for past in pasts), rel=0.04)


def test_later_records_do_not_reach_the_forecast_of_a_year_ago(aircraft, page_as):
    days = np.datetime64("2020-01-01") + np.cumsum([0, *[60, 100, 140] * 3, 110])
    for serial, (on, off) in enumerate(pairwise(days)):
        install(str(serial), str(on))
        remove(str(serial), str(off))
    assert analyse("spares", "PUMP").result["expected"] is not None
    install("LAST", str(days[-1]))
    before = analyse("spares", "PUMP").result
    remove("LAST", "2023-02-01")
    install("NEXT", "2023-02-01")
    run = analyse("spares", "PUMP", turnaround_days=30)
    assert (before["spares"], before["backtest"]["actual"], run.result["backtest"]["actual"]) == (None, 0, 1)
    assert run.result["backtest"]["expected"] == pytest.approx(before["backtest"]["expected"])
    assert len(run.result["months"]) == 24
    assert "for a fill rate of 95%" in page_as("viewer").get(run.get_absolute_url()).text


def test_records_with_only_ages_get_an_answer(db):
    load(
        "removals",
        "part,serial,removal_type,hours_since_install\n" + "".join(f"PUMP,{n},U,{100 + n * 7}\n" for n in range(30)),
    )
    load("installed", "part,serial,hours_since_install\nPUMP,ON,150")
    assert "Nothing shows that these aircraft fly" in analyse("spares", "PUMP").headline
    (unit,) = analyse("next-removal", "PUMP").result["units"]
    assert (unit["expected_on"], unit["remaining"]) == (None, pytest.approx(65, rel=0.3))
