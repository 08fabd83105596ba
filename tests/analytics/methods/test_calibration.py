import numpy as np
import pytest
from scipy.special import expit

from analytics.methods.condition.calibration import Calibration

CAP, CRITICAL = 200, 30


def calibrated(predicted, truth):
    return Calibration.of(np.ones(1), predicted, truth, np.ones(len(truth)), CAP, CRITICAL, failures=len(truth))


def test_the_chance_of_the_critical_zone_follows_the_truth():
    random = np.random.default_rng(0)
    predicted = random.uniform(1, 100, 20_000)
    chance = expit(0.5 + 6 * (1 - np.sqrt(predicted / CRITICAL)))
    truth = np.where(random.random(len(chance)) < chance, 10.0, 100.0)
    assert calibrated(predicted, truth).critical_chance(predicted, CRITICAL) == pytest.approx(chance, abs=0.02)


@pytest.mark.parametrize(("truth", "chance"), [(10.0, 1), (100.0, 0)])
def test_readings_all_on_one_side_of_the_critical_life_still_give_a_chance(truth, chance):
    predicted = np.linspace(5, 100, 50)
    found = calibrated(predicted, np.full(50, truth)).critical_chance(predicted, CRITICAL)
    assert found == pytest.approx(np.full(50, chance), abs=0.01)
