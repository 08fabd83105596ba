from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analytics.methods.degradation import NoWear, WearModel, WearState, fit_wear
from benchmarks.threshold import PAPER, bearings, lasers_left_out

PRIORS = {"intercept_mean": 1, "intercept_variance": 0.01, "drift_mean": 0.02, "drift_variance": 2.5e-5}
LINEAR = WearModel("linear", 5, **PRIORS, noise_variance=4e-4, error_variance=0.003)


def simulated(units, seed=0, wait=lambda random: 0):
    """LINEAR's truth, read at irregular ages."""
    random, histories = np.random.default_rng(seed), []
    for _ in range(units):
        ages = np.cumsum(random.uniform(1, 9, 30 + (late := int(wait(random))) // 5))
        worn = np.maximum(ages - late, 0)
        noise = np.cumsum(random.normal(0, 0.02 * np.sqrt(np.diff(worn, prepend=0))))
        wear = random.normal(1, 0.1) + random.normal(0.02, 0.005) * worn + noise
        histories.append((ages, wear + random.normal(0, 0.003**0.5, len(ages))))
    return histories


def test_the_papers_posterior():
    state = PAPER.model.posterior(np.array([1.0, 37, 100]), np.array([0.001, 0.0017, 0.004]))
    assert (state.drift, state.drift_variance) == pytest.approx((0.00876903, 9.06813e-6), rel=1e-5)


def test_the_posterior_with_reading_error_equals_plain_gaussian_conditioning():
    model, (ages, values) = replace(LINEAR, intercept_variance=1e5), simulated(1)[0]
    wear = 1e5 + 2.5e-5 * np.outer(ages, ages) + 4e-4 * np.minimum.outer(ages, ages)
    across = np.array([2.5e-5 * ages, wear[-1]])
    gain = np.linalg.solve(wear + 0.003 * np.eye(len(ages)), across.T).T
    mean = np.array([0.02, 1 + 0.02 * ages[-1]]) + gain @ (values - 1 - 0.02 * ages)
    variance = np.array([2.5e-5, wear[-1, -1]]) - (gain * across).sum(1)
    state = model.posterior(ages, values)
    assert [state.drift, state.level] == pytest.approx(mean, rel=1e-5)
    assert [state.drift_variance, state.level_variance + state.coupling**2 * state.drift_variance] == pytest.approx(
        variance, rel=1e-3
    )


@pytest.mark.parametrize("drift", [0.02, -0.001])
def test_time_to_a_level_is_a_first_passage(drift):
    usage, ahead = LINEAR.usage_to(WearState(0, 4.8, 0, drift, 0), 5), np.array([8, 12, 100])
    spread = 0.02 * np.sqrt(ahead)
    exact = stats.norm.cdf((drift * ahead - 0.2) / spread) + np.exp(drift * 1000) * stats.norm.cdf(
        (-drift * ahead - 0.2) / spread
    )
    assert (usage[:, None] <= ahead).mean(0) == pytest.approx(exact, abs=0.025)


@pytest.mark.parametrize(
    ("kind", "shown", "drift", "offset"),
    [
        ("linear", lambda wear: wear, 0.02, 0),
        ("linear", lambda wear: 50 - wear, -0.02, 0),
        ("exponential", lambda wear: 3 + np.exp(wear), 0.02, 3),
        ("exponential", lambda wear: np.exp(-wear), -0.02, 0),
        ("exponential", lambda wear: 900 - np.exp(wear), 0.02, 900),
    ],
)
def test_the_truth_is_found_and_forecasts_hold(kind, shown, drift, offset):
    fit = fit_wear([(ages, shown(wear)) for ages, wear in simulated(150)], shown(5), offset=offset)
    model, held = fit.model, []
    assert (model.kind, fit.misfits, model.onset_scale) == (kind, [], None)
    assert model.drift_mean == pytest.approx(drift, rel=0.06)
    assert (model.drift_variance, model.noise_variance, model.error_variance) == pytest.approx(
        (2.5e-5, 4e-4, 0.003), rel=0.3
    )
    for ages, wear in simulated(300, seed=1):
        low, _, high = model.fan(model.posterior(ages[:10], shown(wear[:10])), ages[-1:] - ages[9])[:, 0]
        held.append(low <= shown(wear[-1]) <= high)
    assert 0.85 <= np.mean(held) <= 0.95


def test_a_healthy_stretch_does_not_dilute_the_drift():
    histories = simulated(60, wait=lambda random: 400 * random.weibull(3))
    model = fit_wear([(ages, 10 - wear) for ages, wear in histories], 5, kind="linear").model
    assert (model.drift_mean, model.onset_scale) == pytest.approx((-0.02, 400), rel=0.15)
    ages, wear = max(histories, key=lambda history: len(history[0]))
    early, late = (model.posterior(ages[:count], 10 - wear[:count]) for count in (20, -10))
    assert (early.healthy, late.healthy) == (True, False)
    assert model.usage_band(early, 6)[1] > 300


def straight_lines(rates):
    random, ages = np.random.default_rng(0), np.arange(0, 50.0, 5)
    return [(ages, rate * ages + random.normal(0, 0.01, len(ages))) for rate in rates]


def test_widely_spread_wear_rates_leave_no_unit_immortal():
    rates = 0.02 * np.exp(0.7 * stats.norm.ppf(np.linspace(0.005, 0.995, 100)))
    model = fit_wear(straight_lines(rates), 5, kind="linear").model
    lives = model.usage_to(model.new(), 5)
    assert (model.skewed, model.never_wearing) == (True, 0)
    assert lives.mean() == pytest.approx(np.mean(5 / rates), rel=0.1)
    assert np.isinf(replace(model, skewed=False).usage_to(model.new(), 5)).mean() > 0.05


def test_units_seen_not_to_wear_keep_the_normal_prior():
    model = fit_wear(straight_lines(np.r_[np.zeros(5), np.linspace(0.01, 0.04, 20)]), 5, kind="linear").model
    assert not model.skewed
    assert model.never_wearing > 0.02


def test_the_skewed_posterior_equals_weighted_draws_from_the_prior():
    model = replace(LINEAR, drift_variance=3e-4, intercept_variance=1e6, error_variance=0, skewed=True)
    square = np.log(1.75)
    prior = np.random.default_rng(0).lognormal(np.log(0.02) - square / 2, square**0.5, 400_000)
    weights = stats.norm.pdf(0.02, 10 * prior, (10 * 4e-4) ** 0.5)
    state, shares = model.posterior(np.array([0.0, 10]), np.array([1, 1.02])), np.array([0.05, 0.5, 0.95])
    expected = np.quantile(prior, shares, weights=weights, method="inverted_cdf")
    assert model.drifts(state, stats.norm.ppf(shares)) == pytest.approx(expected, rel=0.02)


def test_it_says_when_neither_model_fits():
    histories = simulated(20)
    assert "slows down" in fit_wear([(ages, wear + np.sqrt(ages)) for ages, wear in histories], 20).misfits[0]
    assert "jumps" in fit_wear([(ages, wear + 3 * (ages > 80)) for ages, wear in histories], 9).misfits[-1]
    with pytest.raises(NoWear, match="neither model fits"):
        fit_wear([(ages, 5 - wear / 10) for ages, wear in histories], 9)
    with pytest.raises(NoWear, match="never change"):
        fit_wear([(np.arange(9.0), np.ones(9))], 9)


def test_the_lasers(shared):
    lasers = lasers_left_out(shared)
    assert lasers["held"].sum() >= 12
    assert lasers["failed"].tolist() == [True] * 3 + [False] * 12


def test_the_bearings_long_healthy_stretch(shared):
    fit = fit_wear(histories := bearings(shared), 0.2)
    (ages, values), model = histories[0], fit.model
    assert fit.dropouts == 8
    assert [model.posterior(ages[:now], values[:now]).healthy for now in (300, 500, 600)] == [True, True, False]
    # Wear shows from about reading 540, and the level is reached at 961.
    for now in (300, 600, 700, 800):
        low, _, high = model.usage_band(model.posterior(ages[:now], values[:now]), 0.2)
        assert low < 961 - now < high
    assert model.usage_band(model.posterior(ages[:700], values[:700]), 0.2)[1] == pytest.approx(261, rel=0.4)
