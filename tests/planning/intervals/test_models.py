"""The model on which an interval rests, its rounding, and its evidence."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

from analytics.methods import life
from analytics.methods.life.distributions import Competing, Weibull
from analytics.methods.life.model_free import fit_model_free
from analytics.methods.life.pooling import fit_pooled, fit_prior, sufficient_statistics
from analytics.methods.life.selection import select_model
from planning.intervals.choice import round_figure
from planning.intervals.evidence import _by_check_in_time
from planning.models import Recommendation
from planning.solvers.interval import AgeReplacement
from tests.situations.fleets import END, Fleet, weibull
from tests.support import analyse, analyse_file


def test_two_failure_modes():
    file = Path(__file__).with_name("two_modes.csv")
    result = analyse_file("interval", file, preventive_cost=1, corrective_cost=10)
    assert result["interval"] == pytest.approx(225.5, abs=0.05)
    assert (result["cost_rate"], result["run_to_failure_cost_rate"]) == pytest.approx((0.041765, 0.054468), abs=1e-6)
    assert (result["model"]["name"], result["advised_interval"]) == ("modes", 230)


def test_the_new_distributions_agree_with_their_definitions():
    ages = 1000 * np.random.default_rng(0).weibull(2, 200)
    curve = fit_model_free(life.LifeData.of(ages, ages < 1500)).distribution
    for one in (Competing((Weibull(0.4, 9000), Weibull(12, 1000))), curve):
        for age in (3.0, 700.0, 1200.0):
            assert one.mean_use(age) == pytest.approx(integrate.quad(one.reliability, 0, age, limit=500)[0], rel=1e-4)
            assert one.age_at(one.cumulative_hazard(age)) == pytest.approx(age)
            slope = (one.cumulative_hazard(age + 1e-4) - one.cumulative_hazard(age - 1e-4)) / 2e-4
            assert one.hazard(age) == pytest.approx(slope, rel=1e-4)
        assert one.mean_use(np.inf) == pytest.approx(one.mean_use(1e6))


def test_a_life_that_no_model_follows_rests_on_the_kaplan_meier_curve():
    random = np.random.default_rng(0)
    ages = random.choice([500, 2500, 7000], 600, p=[0.1, 0.2, 0.7]) * random.weibull(8, 600)
    model = select_model(life.fit(ages, np.ones(600)))
    assert model.name == "kaplan_meier"
    truth = min(np.where(ages < age, 5, 1).sum() / np.minimum(ages, age).sum() for age in range(100, 9000, 50))
    policy = AgeReplacement(model.distribution, 1, 5)
    assert policy.cost_rate(policy.best()) == pytest.approx(truth, rel=0.03)


def test_a_part_that_is_clearly_unlike_the_others_keeps_its_own_shape():
    random = np.random.default_rng(0)

    def part(shape, failures):
        return life.LifeData.of(1000 * random.weibull(shape, failures), np.ones(failures))

    prior = fit_prior([sufficient_statistics(part(1, 8)) for _ in range(100)])
    assert np.exp(prior["log_shape"][0]) == pytest.approx(1, rel=0.1)
    assert fit_pooled(part(5, 12), prior).distribution.shape > 3
    assert fit_prior([sufficient_statistics(part(1, 8)) for _ in range(3)]) is None


@pytest.mark.parametrize(
    ("scale", "limit", "advised"), [(148.8, np.inf, 75), (4900, np.inf, 2500), (4900, 2480, 2400), (200, 74.8, 74)]
)
def test_a_round_figure_costs_little_more_and_passes_no_limit(scale, limit, advised):
    policy = AgeReplacement(Weibull(3, scale), 1, 5)
    assert round_figure(policy, policy.best(limit) or limit, limit) == advised


def test_ample_records_are_strong_evidence_and_are_checked_in_time(db):
    fleet = Fleet()
    fleet.load(fleet.stays("P", weibull(3, 5000), np.random.default_rng(0)))
    check = analyse("interval", "P").result["check_in_time"]
    # The true saving at the best interval is 46%.
    assert (check["promised_share"], check["saving_share"]) == pytest.approx((0.46, 0.46), abs=0.1)
    assert (END - timedelta(5 * 365)).isoformat() < check["day"] < (END - timedelta(2 * 365)).isoformat()
    evidence = Recommendation.objects.get().evidence
    assert evidence["grade"] == "strong"
    assert check["sentence"] in [reason["text"] for reason in evidence["reasons"]]
    assert _by_check_in_time(check | {"saving_share": -0.2, "chance_of_saving": 0.01})["grade"] == "weak"


@pytest.mark.parametrize("method", ["interval", "policy"])
def test_weak_evidence_goes_to_review_only_when_a_person_asks(db, method):
    fleet = replace(Fleet(), size=2, quantity=1, years=7)
    fleet.load(fleet.stays("P", weibull(8, 5000), np.random.default_rng(0)))
    result = analyse(method, "P").result
    assert result["evidence"]["grade"] == "weak"
    assert result["warnings"][0].startswith("The evidence is weak")
    assert not Recommendation.objects.exists()
    analyse(method, "P", review_weak=True)
    assert Recommendation.objects.get().evidence["grade"] == "weak"


def test_further_columns_never_stop_a_fit(tmp_path):
    file = tmp_path / "lives.csv"
    file.write_text("cycles,event,installed_on,repaired\n" + "100,F,soon,twice\n250,F,,\n300,S,,\n" * 5)
    result = analyse_file("life", file)
    assert (result["unit"], result["failures"]) == ("cycles", 10)
    assert sum(warning.startswith("No difference by") for warning in result["warnings"]) == 2
