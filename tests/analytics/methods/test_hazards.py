from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from analytics.methods.condition import backtest, survival
from analytics.methods.condition.hazards import Hazards, fit_hazards
from analytics.methods.condition.markov import MarkovChain
from tests.wearing import until, wearing_units

SHAPE, SCALE, GAMMA = 2.0, 1000.0, np.array([0.8, -0.05])


def stretches(units, seed):
    """Covariates that wander, read every 100 h, with censoring and late entry."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(units):
        age, z, stamina = 100.0 * random.integers(3), np.array([0.0, 10.0]), random.exponential()
        for _ in range(random.integers(4, 25)):
            z = z + random.normal([0.05, 0], [0.3, 3])
            end = SCALE * ((age / SCALE) ** SHAPE + stamina / np.exp(z @ GAMMA)) ** (1 / SHAPE)
            rows.append([age, min(end, age + 100), end < age + 100, *z])
            if end < age + 100:
                break
            stamina -= np.exp(z @ GAMMA) * (((age + 100) / SCALE) ** SHAPE - (age / SCALE) ** SHAPE)
            age += 100
    table = np.array(rows)
    return table[:, 0], table[:, 1], table[:, 2] > 0, table[:, 3:]


def test_it_recovers_known_coefficients():
    found = fit_hazards(*stretches(15_000, 0))
    assert [found.shape, found.scale, *found.coefficients] == pytest.approx([SHAPE, SCALE, *GAMMA], rel=0.07)


def test_its_bounds_hold_the_truth_as_often_as_they_say():
    truth = np.r_[SHAPE, GAMMA]
    bounds = np.array([np.vstack(fit_hazards(*stretches(60, seed)).bounds(0.9)) for seed in range(120)])
    assert np.mean((bounds[..., 0] < truth) & (truth < bounds[..., 1])) == pytest.approx(0.9, abs=0.045)


def test_it_agrees_with_lifelines():
    """From WeibullAFTFitter of lifelines 0.30.3 on these rows with entry ages, turned into the hazards form."""
    found = fit_hazards(*stretches(200, 1))
    assert [found.shape, found.scale, *found.coefficients] == pytest.approx(
        [1.9663, 1035.1, 0.77725, -0.048644], rel=1e-3
    )
    assert found.log_likelihood == pytest.approx(-1017.4995, abs=1e-3)
    assert np.sqrt(found.covariance[0, 0]) == pytest.approx(0.07909, rel=1e-2)


def weibull(shape=SHAPE):
    return Hazards(shape, np.ones(1), 0.0, SCALE, np.eye(3), 0.0)


def test_a_hazard_that_doubles_at_500():
    exposure = weibull().accumulated(np.array([0, 500]), np.array([500, 800]), np.log([1, 2]))
    assert np.exp(-exposure.sum()) == pytest.approx(0.357007, abs=1e-6)


def chain(period, scores, moves, shape=SHAPE):
    edges, initial = (np.array(scores[1:]) + scores[:-1]) / 2, np.eye(len(scores))[0]
    return MarkovChain(weibull(shape), period, edges, np.array([]), np.array(scores), np.array([moves]), initial)


def test_with_one_state_the_best_limit_is_the_best_age_to_replace():
    law = stats.weibull_min(SHAPE, scale=SCALE)

    def rate(age):
        return (1 + 4 * law.cdf(age)) / np.trapezoid(law.sf(np.linspace(0, age, 500)), dx=age / 499)

    best = optimize.minimize_scalar(rate, bounds=(100, 2000))
    policy = chain(5, [0.0], [[1.0]]).policy(1, 5)
    assert (policy.cost_rate, policy.run_to_failure_cost_rate) == pytest.approx((best.fun, 5 / law.mean()), rel=2e-3)
    assert policy.limit == pytest.approx(law.pdf(best.x) / law.sf(best.x), rel=0.06)
    assert chain(5, [0.0], [[1.0]], shape=1).policy(1, 5).limit is None
    assert chain(5, [0.0], [[1.0]]).policy(1, 5, mandatory_limit=200).mean_life < 200


def test_the_chain_agrees_with_simulated_units():
    model = chain(100, [-2.0, 0.0, 3.0], [[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]])
    policy, random, count = model.policy(1, 8), np.random.default_rng(0), 100_000
    state, death, replaced = np.zeros(count, dtype=int), np.full(count, np.inf), np.full(count, np.inf)
    for age in range(0, 4000, 100):
        risk = np.exp(model.scores[state])
        replaced = np.minimum(replaced, np.where(risk * 2 * age / SCALE**2 >= policy.limit, age, np.inf))
        end = np.sqrt(age**2 + random.exponential(size=count) / risk * SCALE**2)
        death = np.minimum(death, np.where(end < age + 100, end, np.inf))
        state += random.random(count) < np.array([0.2, 0.3, 0])[state]
    lasted = [np.mean(death > 100 * k) for k in range(1, 13)]
    assert model.curves(np.zeros(1), np.array([-2.0]), 12)[0] == pytest.approx(lasted, abs=0.005)
    cost = (1 + 7 * np.mean(death < replaced)) / np.minimum(death, replaced).mean()
    assert policy.cost_rate == pytest.approx(cost, rel=0.015)
    assert policy.cost_rate < 0.5 * policy.run_to_failure_cost_rate


def test_friedman_and_dunn_on_a_table_worked_out_from_the_formulas():
    found = backtest.rank_tests({"a": np.arange(8.0), "b": np.arange(8.0) + 1, "c": np.arange(8.0) + 2})
    assert found["friedman"]["statistic"] == pytest.approx(16)
    assert [pair["z"] for pair in found["dunn"]] == pytest.approx([-2, -4, -2])
    assert found["dunn"][0]["p"] == pytest.approx(3 * 0.0455, abs=1e-4)


@pytest.fixture(scope="module")
def fleet():
    return [until(unit, 1400) for unit in wearing_units(60, 1, gaps=0.03)]


@pytest.fixture(scope="module")
def model(fleet):
    return survival.train(fleet, 50)


def test_the_default_period_suits_the_part_of_life_that_is_watched(fleet):
    late = [replace(unit, ages=unit.ages + 50_000, end_age=unit.end_age + 50_000) for unit in fleet]
    assert survival.period_for(late, None) == survival.period_for(fleet, None) == pytest.approx(50, abs=5)


def test_no_unit_is_on_both_sides_of_a_split(fleet):
    tested = []
    for learn, test in backtest.splits(fleet, backtest.Protocol(3, 30, 8), 0):
        assert not {unit.name for unit in learn} & {fleet[i].name for i in test}
        assert (sum(unit.failed for unit in learn), sum(fleet[i].failed for i in test)) == (30, 8)
        tested += test
    assert len(set(tested)) == len(tested)


def test_the_hybrid_beats_age_and_is_level_early_and_late(model):
    units = wearing_units(80, 2, gaps=0.03)
    outlooks = [model.predict(unit, np.array([0])) for unit in units]
    left = np.concatenate([one.observed.left for one in outlooks])
    stage = np.concatenate([one.observed.ages / unit.end_age for one, unit in zip(outlooks, units, strict=True)])
    hybrid, by_age = (
        np.concatenate([survival.mean_left(one.curves[name], 50) for one in outlooks]) - left
        for name in ("hybrid", "age_only")
    )
    assert np.abs(hybrid).mean() < 0.7 * np.abs(by_age).mean()
    assert max(abs(hybrid[stage < 1 / 3].mean()), abs(hybrid[stage > 2 / 3].mean())) < 60
    low, high = (np.concatenate([vars(one)[name] for one in outlooks]) for name in ("lower", "upper"))
    assert 0.83 < np.mean((low <= left) & (left <= high)) < 0.97


def test_every_curve_falls_and_uses_no_later_reading(model):
    unit = wearing_units(1, 3)[0]
    whole = model.predict(unit)
    for row in range(0, len(unit.ages), 3):
        then = model.predict(until(unit, unit.ages[row]), np.array([-1]))
        assert then.hazard[-1] == pytest.approx(model.parts.hazards.hazard(unit)[row])
        for name, curves in then.curves.items():
            assert curves[-1] == pytest.approx(whole.curves[name][row], abs=1e-9), name
            assert (np.diff(np.r_[1, curves[-1], 0]) <= 1e-12).all(), name
