from dataclasses import replace

import numpy as np
import pytest

from analytics.methods.life import LifeData, Weibull
from analytics.methods.life.soft_time import fit_soft_time
from planning.solvers.interval import AgeReplacement

RANDOM = np.random.default_rng(0)
FAILS_AT = 5000 * RANDOM.weibull(3, 400_000)
SCHEDULED_AT = 4500 * RANDOM.weibull(2, 400_000)
ENDS = np.minimum(FAILS_AT, SCHEDULED_AT)
POLICY = AgeReplacement(Weibull(3, 5000), 1, 10, fit_soft_time(LifeData.of(ENDS, SCHEDULED_AT < FAILS_AT)))


def simulated_rate(interval):
    failed = np.minimum(SCHEDULED_AT, interval) > FAILS_AT
    return (1 + 9 * failed.mean()) / np.minimum(ENDS, interval).mean()


@pytest.mark.parametrize("interval", [500, 2000, 4000, np.inf])
def test_the_cost_rate_is_that_of_simulated_lives(interval):
    assert POLICY.cost_rate(interval) == pytest.approx(simulated_rate(interval), rel=0.01)


def test_the_best_interval_is_the_cheapest_for_the_estimate_and_for_each_draw():
    ages = np.linspace(1000, 4000, 601)
    best = ages[POLICY.cost_rate(ages).argmin()]
    assert POLICY.best() == pytest.approx(best, rel=0.01)
    drawn = replace(POLICY, life=Weibull(np.array([3.0, 3.0]), np.array([5000.0, 6000.0])))
    assert drawn.cost_rate(best)[0] == pytest.approx(POLICY.cost_rate(best))
    assert drawn.best_of_each(2000)[0] == pytest.approx(best, rel=0.03)


def test_a_rare_scheduled_removal_is_no_soft_time():
    assert fit_soft_time(LifeData.of(np.arange(1.0, 1001), np.arange(1000) < 3)) is None
