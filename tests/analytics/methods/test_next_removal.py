from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from django.core.management import CommandError
from sklearn.svm import SVR
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_generate_sample

from analytics.methods.next_removal import rolling, series
from analytics.methods.next_removal.pooled import Pooled, fit_pooled
from tests.support import analyse, analyse_file, install, remove


def simulated(seed, aircraft=12, removals=15, dated=False):
    random = np.random.default_rng(seed)
    usage = 500 * (random.exponential(size=(aircraft, removals)) / random.gamma(4, 1 / 4, (aircraft, 1))) ** (1 / 2)
    ended = usage.cumsum(1) if dated else np.ones(usage.shape).cumsum(1)
    began = np.c_[np.zeros(aircraft), ended[:, :-1]]
    return rolling.Intervals(
        np.arange(aircraft).repeat(removals), usage.ravel(), usage.ravel() > 0, began.ravel(), ended.ravel()
    )


def test_the_boeing_720_comparison(shared):
    result = analyse_file("next-removal", shared / "repairable/boeing720_air_conditioning.csv")
    errors = {name: scores["mae"] for name, scores in result["backtest"].items()}
    assert (result["predictions"], len(result["units"])) == (175, 13)
    assert (errors["life_usage"], errors["life_median"]) == pytest.approx((76.4, 66.0), abs=0.3)
    assert max(errors["svr"], errors["chosen"]) < 0.9 * errors["life_usage"]


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("adjusted", [False, True])
def test_changing_a_later_interval_changes_no_earlier_prediction(dated, adjusted):
    data, changed = simulated(1, dated=dated), 5 * 15 + 9
    usage = data.usage.copy()
    usage[changed] *= 7
    before, after = (rolling.predict(one, adjusted=adjusted).values for one in (data, replace(data, usage=usage)))
    earlier = data.began < data.ended[changed]
    for name in before:
        np.testing.assert_allclose(before[name][earlier], after[name][earlier], rtol=1e-12)
    assert all(np.any(before[name][~earlier] != after[name][~earlier]) for name in rolling.MODELS)


def test_the_pooled_model_finds_the_truth_and_its_ranges_hold():
    data = simulated(2, aircraft=300, removals=10)
    model = fit_pooled(data.series, np.minimum(data.usage, 700), data.usage < 700)
    assert (model.shape, model.scale, model.precision) == pytest.approx((2, 500, 4), rel=0.15)
    found = rolling.predict(data)
    held = (found.values["lower"] < data.usage) & (data.usage < found.values["upper"])
    assert 0.87 < held[found.scored].mean() < 0.93
    errors = {name: np.abs(found.values[name] - data.usage)[found.scored].mean() for name in rolling.MODELS}
    assert errors["pooled"] < 0.97 * errors["life_median"]


def test_usage_left_allows_for_having_survived():
    random = np.random.default_rng(3)
    lives = 500 * np.sqrt(random.exponential(size=400_000) / random.gamma(4, 1 / 4, 400_000))
    first, age = np.array([0]), np.array([400.0])
    left = rolling.remaining(Pooled(2, 500, 4), first, age, np.array([False]), first, age)
    assert left.ravel() == pytest.approx(np.quantile(lives[lives > 400] - 400, [0.05, 0.5, 0.95]), rel=0.02)


def test_the_svr_agrees_with_scikit_learn():
    random = np.random.default_rng(4)
    x = random.uniform(50, 150, 151)
    y = x * random.exponential(size=151)
    u, v = ((values - values.mean()) / values.std() for values in (x, y))
    theirs = SVR(kernel="linear", tol=1e-6).fit(u[:, None], v).predict(u[:, None])
    assert series.linear_svr(x, y).at(x) == pytest.approx(y.mean() + y.std() * theirs, rel=0.01)


@pytest.mark.filterwarnings("ignore:Non-invertible starting MA")
@pytest.mark.parametrize(("ar", "ma"), [(0.7, 0), (-0.5, 0), (0, 0.6), (0.6, 0.4)])
def test_the_arma_forecast_agrees_with_statsmodels(ar, ma):
    random = np.random.default_rng(5)
    past = 100 + arma_generate_sample([1, -ar], [1, ma], (5, 400), 10, random.standard_normal, axis=1)
    theirs = []
    for row in past:
        fits = [ARIMA(row, order=(p, 0, q)).fit() for p in (0, 1) for q in (0, 1)]
        theirs.append(min(fits, key=lambda fit: fit.aicc).forecast()[0])
    # Our coefficients lie on a grid, so allow a tenth of the noise. The plain mean is far outside that.
    assert series.arma(past) == pytest.approx(theirs, abs=1)
    assert np.abs(past.mean(axis=1) - theirs).max() > 3


def test_fences_and_arma():
    past = np.array([[np.nan, 10, 12, 11, 13, 200], [np.nan, 1, 2, 4, 8, 16]])
    assert [values[0] for values in series.fenced(past)] == [11.5, 10, 13]
    # Of the nine kernel values, -1, -1, 0, 1/7, 1/3, 3/5, 5/7, 1 and 1.
    assert series.medcouple(past)[1] == pytest.approx(1 / 3)
    assert series.arma(past)[1] == 6.2
    assert series.arma(np.array([[10, 30.0] * 10]))[0] == pytest.approx(11, abs=1.5)


def test_untidy_files(tmp_path):
    file = tmp_path / "intervals.csv"
    file.write_text("unit,interval\nA,10\nA,0\nB,20")
    result = analyse_file("next-removal", file)
    assert (result["backtest"]["chosen"]["mae"], result["units"], len(result["warnings"])) == (None, [], 2)
    file.write_text("unit,interval\n" + "A,10\n" * 12)
    assert analyse_file("next-removal", file)["units"][0]["next_interval"] == pytest.approx(10, rel=0.05)
    file.write_text("unit,interval\nA,10\nA,-5")
    with pytest.raises(CommandError, match="Row 3, interval"):
        analyse_file("next-removal", file)


def test_installed_units_get_dates_from_their_age_and_flying(aircraft, page_as):
    days = np.datetime64("2020-01-01") + np.cumsum([0, *[95, 100, 105] * 4])
    for serial, (on, off) in enumerate(pairwise(days)):
        install(str(serial), str(on), position="LH")
        remove(str(serial), str(off))
    install("OLD", "2023-10-13", position="LH")
    install("NEW", "2023-12-22", position="RH")
    install("PARKED", None, aircraft="G-EFGH")
    run = analyse("next-removal", "PUMP")
    old, new, parked = run.result["units"]
    # Lives are about 100 days, and the records end on 1 January 2024.
    assert old["earliest"] < "2024-01-21" < old["latest"] < new["earliest"] < "2024-03-31" < new["latest"]
    assert (old["serial"], parked["expected_on"]) == ("OLD", None)
    client = page_as("viewer")
    assert "S/N OLD on G-ABCD LH is likely to come off first" in client.get(run.get_absolute_url()).text
    assert b"".join(client.get(f"/runs/{run.pk}/lists/units/")).count(b"\n") == 4


def test_a_series_unlike_the_rest_keeps_its_forecast_within_its_range(tmp_path):
    random = np.random.default_rng(0)
    means = {"ODD": 30} | {f"U{n}": 700 * 1.12**n for n in range(20)}
    rows = [f"{unit},{mean * random.lognormal(0, 0.2):.0f}" for unit, mean in means.items() for _ in range(12)]
    (path := tmp_path / "intervals.csv").write_text("\n".join(["unit,interval", *rows[7:]]))
    result = analyse_file("next-removal", path)
    assert all(row["lower"] <= row["next_interval"] <= row["upper"] for row in result["units"])
    assert "disagree widely on ODD" in str(result["warnings"])
