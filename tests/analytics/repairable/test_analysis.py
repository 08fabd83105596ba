import numpy as np
import pytest
from django.core.management import CommandError
from scipy import optimize, stats

from analytics.methods.repairable import Event, Spells, fit
from analytics.methods.repairable.counts import laplace_trend, mean_cumulative
from analytics.repairable.analysis import analysis
from tests.support import analyse_file


def simulate(units, seed, kijima=1, q=0.4, shape=2.5, end=400, renewed=0.0):
    random, rows = np.random.default_rng(seed), []
    for unit in range(units):
        time = virtual = 0.0
        while True:
            run = 100 * ((virtual / 100) ** shape + random.exponential()) ** (1 / shape) - virtual
            if (time := time + run) > end:
                break
            new = random.random() < renewed
            virtual = 0 if new else virtual + q * run if kijima == 1 else q * (virtual + run)
            rows.append((unit, time, Event.REPLACEMENT if new else Event.REPAIR))
        rows.append((unit, end, Event.END))
    return rows


def spells(rows):
    return Spells.of(*zip(*rows, strict=True))


def by_definition(rows, kijima, shape, scale, q):
    total = time = virtual = 0.0
    for _, then, event in rows:
        age = virtual + then - time
        total += (virtual / scale) ** shape - (age / scale) ** shape
        total += 0 if event == Event.END else np.log(shape / scale * (age / scale) ** (shape - 1))
        virtual = 0 if event != Event.REPAIR else virtual + q * (then - time) if kijima == 1 else q * age
        time = 0 if event == Event.END else then
    return total


@pytest.fixture
def result_of(tmp_path):
    def run(text, **parameters):
        (file := tmp_path / "repairs.csv").write_text("unit,time,event\n" + text.replace(" ", "\n"))
        return analyse_file("repairable", file, **parameters)

    return run


@pytest.mark.parametrize(
    ("kijima", "expected"),
    [(1, (1.238298, 1030.035, 0.10581, -210.3065)), (2, (1.357981, 1165.977, 0.55165, -209.9571))],
)
def test_six_systems(shared, kijima, expected):
    result = analyse_file("repairable", shared / "repairable" / "six_systems.csv", kijima=kijima)
    assert (*result["parameters"].values(), result["log_likelihood"]) == pytest.approx(expected, rel=5e-5)
    assert "cannot tell what q is" in result["warnings"][0]
    assert len(result["models"]) == 4


def test_halfbeak_as_a_power_law(shared):
    result = analyse_file("repairable", shared / "repairable" / "halfbeak.csv", q=1)
    assert result["parameters"] == pytest.approx({"shape": 2.760310, "scale": 5.447256, "q": 1}, rel=1e-6)
    assert result["trend"]["direction"] == "Rising"
    # A power law's mean is its cumulative hazard, which the fit makes equal to the 71 events.
    assert result["fitted"]["mean"][-1] == pytest.approx(71, rel=0.01)


def test_valve_seats(shared):
    result = analyse_file("repairable", shared / "repairable" / "valve_seats.csv")
    seen = result["mean_cumulative"]
    at = np.searchsorted(seen["ages"], [400, 653], side="right") - 1
    assert np.array(seen["mean"])[at] == pytest.approx([0.658537, 1.542688], abs=1e-6)
    assert any("2 events came at the same age" in warning for warning in result["warnings"])
    assert [trace["name"] for trace in analysis.charts(result)[0].traces[-2:]] == ["Observed", "Fitted"]


@pytest.mark.parametrize("kijima", [1, 2])
def test_the_likelihood_its_peak_and_its_bounds(kijima):
    rows = simulate(8, 1, kijima, renewed=0.15)
    found = fit(spells([rows[i] for i in np.random.default_rng(0).permutation(len(rows))]), kijima)
    assert by_definition(rows, kijima, **found.parameters) == pytest.approx(found.log_likelihood)

    def best(**held):
        free = {name: value for name, value in found.parameters.items() if name not in held}
        return -optimize.minimize(
            lambda x: -by_definition(rows, kijima, **held, **dict(zip(free, np.exp(x), strict=True))),
            np.log(list(free.values())) + 0.1,
            method="Nelder-Mead",
        ).fun

    assert best() <= found.log_likelihood + 1e-8
    for name, ends in found.bounds(0.9).items():
        for end in ends:
            assert 2 * (found.log_likelihood - best(**{name: end})) == pytest.approx(2.7055, rel=0.03)


@pytest.mark.parametrize("kijima", [1, 2])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_truth_is_recovered_in_any_unit(kijima, factor):
    rows = [(unit, time * factor, event) for unit, time, event in simulate(600, 2, kijima)]
    assert fit(spells(rows), kijima).parameters == pytest.approx(
        {"shape": 2.5, "scale": 100 * factor, "q": 0.4}, rel=0.1
    )


def test_units_whose_early_repairs_were_not_logged_do_not_bias_the_fit():
    rows = [row for row in simulate(900, 3) if row[0] % 3 == 0 or row[1] > 200]
    late = Spells.of(*zip(*rows, strict=True), entry=[200 * bool(row[0] % 3) for row in rows])
    assert fit(late).parameters == pytest.approx({"shape": 2.5, "scale": 100, "q": 0.4}, rel=0.1)


def test_the_mean_and_its_error_when_all_units_are_watched_alike():
    rows = simulate(30, 4)
    counts = np.bincount([unit for unit, *_ in rows]) - 1
    _, mean, errors = mean_cumulative(spells(rows))
    assert (mean[-1], errors[-1]) == pytest.approx((counts.mean(), stats.sem(counts, ddof=0)))


def test_a_steady_rate_shows_a_trend_one_time_in_twenty():
    p_values = [laplace_trend(spells(simulate(6, seed, shape=1)))[1] for seed in range(400)]
    assert np.mean(np.array(p_values) < 0.05) == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize(
    "text", ["A,5,end", "A,5,F A,9,F A,12,end", "A,5,F B,6,F C,9,F", "A,0,F A,0,end", "A,5,F A,10,F A,15,F A,20,F"]
)
def test_too_little_gives_no_estimate(result_of, text):
    result = result_of(text)
    assert result["parameters"] is None
    assert result["warnings"]


def test_an_event_after_the_end_is_refused(result_of):
    with pytest.raises(CommandError, match=r"Row 4, time: This is after"):
        result_of("A,5,F A,9,end A,12,F")
