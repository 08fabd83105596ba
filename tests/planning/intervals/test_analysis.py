import numpy as np
import pytest
from django.core.management import CommandError

from analytics import runs
from analytics.history.costs import costs_of, delay_penalty
from analytics.methods.life.distributions import Gamma, Lognormal, Mixture, Weibull, Weibull3
from fleet import verbs
from planning.models import Recommendation
from planning.policies.analysis import interval as analysis
from planning.solvers.interval import NO_SAVING, AgeReplacement
from tests.support import SYSTEM, analyse, analyse_file

PAPER = {
    "shape": 2.77,
    "scale": 25_903,
    "preventive_cost": 22_000,
    "corrective_cost": 22_000 + delay_penalty(20 / 59, 43_000, 125),
}


def test_the_papers_case():
    result = analyse_file("interval", **PAPER)
    assert result["interval"] == pytest.approx(19_134.4, abs=0.1)
    assert result["preventive_share"] == pytest.approx(0.649, abs=0.0005)
    assert (result["cost_rate"], result["run_to_failure_cost_rate"]) == pytest.approx((1.899838, 2.271300), abs=1e-6)
    assert result["near_best"][0] < 19_090 < result["near_best"][1]


@pytest.mark.parametrize("change", [{"shape": 1}, {"shape": 0.6}, {"corrective_cost": 22_000}, {"shape": 1.05}])
def test_no_interval_helps(change):
    result = analyse_file("interval", **PAPER | change)
    assert result["interval"] is None
    assert result["warnings"][0].startswith("No interval helps")


@pytest.mark.parametrize("bad", [{"shape": -1}, {"scale": "nan"}, {"shap": 2}])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(CommandError, match=f"^{next(iter(bad))}:"):
        analyse_file("interval", **PAPER | bad)


def test_delays_are_estimated_from_the_log_unless_stated(pump):
    assert costs_of(pump).corrective == pytest.approx(1000 + 0.25 * 8000 * 2)
    assert costs_of(verbs.correct(pump, {"delay_probability": 0.5}, "Known", SYSTEM)).corrective == pytest.approx(9000)


def test_a_part_without_costs_asks_for_them_and_shows_ratios(pump):
    verbs.correct(pump, {"replacement_cost": None}, "Unknown", SYSTEM)
    result = analyse("interval", "PUMP").result
    assert (result["interval"], Recommendation.objects.count()) == (None, 0)
    assert "the replacement cost" in result["warnings"][0]
    intervals = [row["interval"] for row in result["by_cost_ratio"]]
    assert intervals == sorted(intervals, reverse=True)


def test_no_advice_passes_the_mandatory_limit(pump):
    verbs.correct(pump, {"interval": 100, "mandatory_limit": 333.3}, "Directive", SYSTEM)
    analyse("interval", "PUMP", mandatory_limit=9999)
    assert (Recommendation.objects.get().proposed_value or 333.3) <= 333.3


def interval_for(ages, end, **given):
    """On simulated lives that were all taken off at the age `end`, at the latest."""
    inputs = {"time": np.minimum(ages, end), "failed": ages < end, "unit": "hours", "warnings": []}
    result = runs.compute(analysis, inputs, analysis.clean({"preventive_cost": 1, "corrective_cost": 5} | given))
    assert all(chart.figure["data"] for chart in analysis.charts(result))
    return result


@pytest.mark.parametrize("seed", range(8))
def test_no_other_interval_is_cheaper(seed):
    random = np.random.default_rng(seed)
    shape, scale, ratio = random.uniform(1.3, 6), 10 ** random.uniform(-9, 9), random.uniform(1.5, 30)
    lives = [Weibull(shape, scale), Gamma(shape, scale), Lognormal(1 / shape, scale), Weibull3(shape / 3, scale, scale)]
    for life in [*lives, Mixture(shape + 3, scale / 4, 5, scale, random.uniform(0.02, 0.4))]:
        for limit in (np.inf, scale * random.uniform(0.2, 1)):
            policy = AgeReplacement(life, 1, ratio)
            best, least = (
                policy.best(limit),
                policy.cost_rate(np.minimum(scale * np.geomspace(1e-3, 99, 9000), limit)).min(),
            )
            assert policy.cost_rate(best or limit) * (1 - 1e-9 if best else 1 - NO_SAVING) <= least
            for edge in policy.near_best(best, limit) if best else ():
                assert edge == limit or policy.cost_rate(edge) == pytest.approx(1.01 * policy.cost_rate(best))


def test_each_draws_optimum_matches_the_exact_one():
    shapes, scales = np.array([0.8, 2.0, 3.0, 3.1]), np.array([100.0, 130, 100, 90])
    exact = [AgeReplacement(Weibull(*pair), 1, 5).best() or np.inf for pair in zip(shapes, scales, strict=True)]
    assert AgeReplacement(Weibull(shapes, scales), 1, 5).best_of_each(50) == pytest.approx(exact, rel=0.02)


def test_availability_against_a_simulation():
    given = {"objective": "availability", "preventive_downtime": 10, "corrective_downtime": 80}
    result, lives = (
        analyse_file("interval", shape=3, scale=1000, **given),
        1000 * np.random.default_rng(0).weibull(3, 400_000),
    )

    def availability(interval):
        running = np.minimum(lives, interval).sum()
        return running / (running + np.where(lives < interval, 80, 10).sum())

    assert result["availability"] == pytest.approx(availability(result["interval"]), abs=2e-4)
    assert all(availability(result["interval"] * factor) < result["availability"] for factor in (0.8, 1.25))
    assert (result["cost_rate"], "less downtime" in result["headline"]) == (None, True)
    assert analysis.charts(result)[0].title == "Availability against interval"


def test_a_cap_on_risk_binds_only_when_it_must():
    capped = analyse_file("interval", **PAPER, max_risk=0.01)
    assert capped["preventive_share"] == pytest.approx(0.99)
    assert capped["headline"].startswith("Replace at 4,920, to hold the risk of failure to 1%: 100% dearer")
    assert analyse_file("interval", **PAPER, max_risk=0.5)["interval"] == pytest.approx(19_134.4, abs=0.1)


def test_a_hard_time_is_extended_in_steps():
    lives, cheap = 9000 * np.random.default_rng(3).weibull(3.4, 400), {"corrective_cost": 1.3}
    first = interval_for(lives, 3500, current_interval=3500, **cheap)
    assert (first["interval"], first["trial"]["interval"]) == (4370, 4300)
    assert (first["change"]["doubt"], first["change"]["chance_of_saving"]) == ("untried", None)
    assert first["headline"].startswith("Keep today's 3,500 h, and fly")
    assert "the data cover only 3,500 h" in first["warnings"][0]
    # Once units have flown the step, it is advised for all.
    flown = interval_for(lives, np.where(np.arange(400) < 30, 4300, 3500), current_interval=3500, **cheap)
    assert flown["headline"].startswith("Extend to 4,300 h as a first step")
    assert flown["change"]["recommended"]
    # No second step until units have flown the first.
    assert not interval_for(lives, 3500, current_interval=4370, **cheap)["change"]["recommended"]
    assert interval_for(lives, 4370, current_interval=4370, **cheap)["interval"] == 5460


def test_an_optimum_far_past_the_data_is_not_advised():
    result = interval_for(9000 * np.random.default_rng(3).weibull(3.4, 20_000), 2000)
    assert result["interval"] > 2500
    assert result["change"]["doubt"] == "extrapolated"


def test_two_failures_advise_nothing():
    assert interval_for(np.array([99.0, 100]), np.inf)["change"]["doubt"] == "few"


@pytest.mark.parametrize("size", [100, 1000])
def test_the_savings_bounds_are_honest_with_few_failures_or_many(size):
    """About 4 failures, or 40."""
    truth, hits, wrong = AgeReplacement(Weibull(3.4, 9000), 1, 5), [], []
    for seed in range(200):
        result = interval_for(9000 * np.random.default_rng(seed).weibull(3.4, size), 3500, current_interval=3500)
        if gain := result["change"]:
            saving = 1 - truth.cost_rate(result["interval"]) / truth.cost_rate(3500)
            hits.append(gain["saving_share_bounds"][0] <= saving <= gain["saving_share_bounds"][1])
            wrong.append(gain["recommended"] and saving < 0)
    assert np.mean(hits) == pytest.approx(0.9, abs=0.05)
    assert np.mean(wrong) <= 0.05


@pytest.mark.parametrize("distribution", ["weibull3", "lognormal", "gamma", "best"])
def test_other_distributions_carry_their_uncertainty(distribution):
    result = interval_for(300 + 700 * np.random.default_rng(4).weibull(2.2, 80), np.inf, distribution=distribution)
    assert result["interval_bounds"][0] < result["interval"] < result["interval_bounds"][1]
    assert result["change"]["chance_of_saving"] > 0.99
