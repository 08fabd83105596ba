"""Seeded properties, on simulated lives whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from analytics.methods.life import LifeData, Weibull, fit, fit_data
from analytics.methods.life.comparison import compare_groups, lack_of_fit, rank
from analytics.methods.life.distributions import Gamma, Lognormal, Mixture, Weibull3
from analytics.methods.life.fitting import bias_corrected
from analytics.methods.life.likelihood import Likelihood

TRUTHS = {
    "weibull": Weibull(2.0, 100.0),
    "exponential": Weibull(1.0, 100.0),
    "lognormal": Lognormal(0.9, 80.0),
    "gamma": Gamma(3.0, 30.0),
    "weibull3": Weibull3(1.8, 60.0, 50.0),
    "mixture": Mixture(3.0, 20.0, 5.0, 120.0, 0.3),
}


def simulate(life, size, seed, *, untidy=False, watched=250):
    """With `untidy`, some units enter late, some are found failed at inspections, and rows are grouped."""
    random = np.random.default_rng(seed)
    entry = random.uniform(0, 40, size) * (random.random(size) < 0.3 * untidy)
    ages = life.age_at(life.cumulative_hazard(entry) + random.exponential(size=size))
    end = entry + random.uniform(0, watched, size)
    failed, inspected = ages < end, random.random(size) < 0.3 * untidy
    time = np.where(failed, np.where(inspected, np.ceil(ages / 15) * 15, ages), end)
    count = random.integers(1, 4, size) if untidy else None
    return LifeData.of(time, failed, count, entry, np.where(inspected, time - 15, np.nan).clip(0))


@pytest.mark.parametrize("untidy", [False, True])
@pytest.mark.parametrize("name", TRUTHS)
def test_unit_grouping_and_neighbours(name, untidy):
    data = simulate(TRUTHS[name], 150, 1, untidy=untidy)
    found = fit_data(data, name)
    for factor in (1e-9, 1e9):
        scaled = fit_data(replace(data, **{n: getattr(data, n) * factor for n in ("time", "entry", "lower")}), name)
        for key, value in found.parameters.items():
            change = factor if key.startswith(("scale", "location")) else 1
            assert scaled.parameters[key] / change == pytest.approx(value, rel=1e-5)
            assert scaled.standard_errors[key] / change == pytest.approx(found.standard_errors[key], rel=1e-3)

    repeated = data.rows(np.repeat(np.arange(len(data.time)), data.count.astype(int)))
    repeated = fit_data(replace(repeated, count=np.ones(len(repeated.time))), name)
    assert repeated.parameters == pytest.approx(found.parameters, rel=1e-5)

    likelihood, random = Likelihood(data), np.random.default_rng(0)
    assert likelihood.of(found.distribution) == pytest.approx(found.log_likelihood)
    for size in (1e-4, 1e-2):
        nudged = {key: value * np.exp(random.normal(0, size, (200, 1))) for key, value in found.parameters.items()}
        assert likelihood.of(replace(found.distribution, **nudged)).max() <= found.log_likelihood + 1e-9


@pytest.mark.parametrize("name", TRUTHS)
def test_the_truth_is_recovered(name):
    found = fit_data(replace(simulate(TRUTHS[name], 6000, 2, untidy=True), count=np.ones(6000)), name)
    for key, value in found.parameters.items():
        assert abs(value - getattr(TRUTHS[name], key)) < 3 * found.standard_errors[key] < 0.15 * value


def test_the_fast_path_agrees_with_itself_on_long_data():
    data = simulate(TRUTHS["weibull"], 3000, 3)
    long = fit(np.tile(data.time, 50), np.tile(data.failed, 50))
    assert long.parameters == pytest.approx(fit_data(data).parameters, rel=1e-9)
    assert long.standard_errors["scale"] == pytest.approx(fit_data(data).standard_errors["scale"] / 50**0.5, rel=1e-5)


@pytest.mark.parametrize("untidy", [False, True])
def test_standard_errors_match_the_curvature(untidy):
    data = simulate(TRUTHS["weibull"], 100, 4, untidy=untidy)
    found, likelihood = fit_data(data), Likelihood(data)
    peak = np.array(list(found.parameters.values()))
    steps = np.diag(peak * 1e-4)
    signs = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    bend = [
        [
            sum(i * j * likelihood.of(Weibull(*peak + i * a + j * b)) for i, j in signs) / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    assert list(found.standard_errors.values()) == pytest.approx(np.diag(np.linalg.inv(bend) * -1) ** 0.5, rel=1e-4)


@pytest.mark.parametrize("name", ["lognormal", "weibull3", "mixture"])
def test_a_likelihood_bound_is_where_the_profile_has_dropped(name):
    data = simulate(TRUTHS[name], 150, 5)
    found, likelihood = fit_data(data, name), Likelihood(data)
    others = {key: value for key, value in found.parameters.items() if key != "shape"}
    for end in found.bounds(0.9, "likelihood")["shape"]:

        def cost(logs, end=end):
            values = {key: value * np.exp(x) for (key, value), x in zip(others.items(), logs, strict=True)}
            return -likelihood.of(replace(found.distribution, shape=end, **values))

        profile = optimize.minimize(cost, np.zeros(len(others)) - 0.01, method="Nelder-Mead").fun
        assert 2 * (profile + found.log_likelihood) == pytest.approx(2.7055, rel=0.02)


@pytest.mark.parametrize(("method", "size"), [("fisher", 120), ("likelihood", 40)])
def test_90_per_cent_bounds_cover_the_truth(method, size):
    truth, hits = TRUTHS["weibull"], []
    wanted = np.array([2, 100, truth.quantile(0.1), truth.reliability(60)])
    for seed in range(250):
        found = fit_data(simulate(truth, size, seed, watched=170))
        ends = np.r_[
            list(found.bounds(0.9, method).values()),
            found.quantile_bounds(0.1, 0.9, method),
            found.reliability_bounds(60, 0.9, method, refine=False),
        ]
        hits.append((ends[:, 0] < wanted) & (wanted < ends[:, 1]))
    assert np.mean(hits, axis=0) == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize(("size", "end"), [(6, np.inf), (200, 18)])
def test_the_bias_correction_removes_most_of_the_bias(size, end):
    random, shapes = np.random.default_rng(6), []
    while len(shapes) < 800:
        ages = 100 * random.weibull(2, size)
        if (ages < end).sum() >= 3:
            found = fit(np.minimum(ages, end), ages < end)
            shapes.append([found.parameters["shape"], bias_corrected(found).parameters["shape"]])
    plain, corrected = np.mean(shapes, axis=0)
    assert plain > 2.3
    assert corrected == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("name", ["weibull", "exponential", "lognormal", "mixture"])
def test_the_weibull_is_kept_unless_the_evidence_is_clear(name):
    assert rank(simulate(TRUTHS[name], 1000, 7)).choice == ("weibull" if name == "exponential" else name)


@pytest.mark.parametrize("untidy", [False, True])
def test_lack_of_fit_tells_a_wrong_model_from_a_right_one(untidy):
    def p_value(name, seed):
        data = simulate(TRUTHS[name], 300, seed, untidy=untidy)
        return lack_of_fit(fit_data(replace(data, count=np.ones(300))))

    assert np.mean([p_value("weibull", seed) < 0.01 for seed in range(100)]) <= 0.02
    assert max(p_value("mixture", seed) for seed in range(10)) < 0.01


def test_groups_differ_by_chance_one_time_in_twenty():
    def p_value(seed, scale):
        data = simulate(TRUTHS["weibull"], 60, seed)
        data = replace(data, time=data.time * np.repeat([1, 1, scale], 20))
        return compare_groups([data.rows(slice(n, n + 20)) for n in (0, 20, 40)], fit_data(data))[1]

    assert np.mean([p_value(seed, 1) < 0.05 for seed in range(400)]) == pytest.approx(0.05, abs=0.025)
    assert np.mean([p_value(seed, 2.5) < 0.05 for seed in range(40)]) > 0.9
