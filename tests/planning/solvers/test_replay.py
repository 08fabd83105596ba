import numpy as np
import pytest

from analytics.methods.life import Weibull
from planning.solvers.interval import AgeReplacement
from planning.solvers.replay import Alarms, Spans, replay


def spans(end, failed, entry=0.0):
    return Spans(
        np.arange(len(end)), entry + np.zeros(len(end)), np.array(end, dtype=float), np.array(failed, dtype=bool)
    )


def test_complete_lives_give_plain_averages():
    cycle = replay(spans([10, 20, 30, 40], [1, 1, 1, 1]), np.array([np.inf, 15, 30, 25]))
    # Planned for the very moment of failure is too late.
    assert (cycle.length[0], cycle.failure[0], cycle.unseen[0]) == pytest.approx(((10 + 15 + 30 + 25) / 4, 0.5, 0))


def test_a_weight_of_two_is_the_same_life_twice():
    weighted = replay(spans([10, 12, 30], [1, 0, 1]), 25, np.array([[2.0, 1, 1]]))
    repeated = replay(spans([10, 10, 12, 30], [1, 1, 0, 1]), 25)
    assert (*weighted.length, *weighted.failure) == pytest.approx((*repeated.length, *repeated.failure))


@pytest.mark.parametrize("interval", [400, 900, np.inf])
def test_censoring_and_late_entry_leave_the_true_cost(interval):
    random, truth = np.random.default_rng(0), Weibull(2.5, 1000)
    life, entry = 1000 * random.weibull(2.5, 60_000), random.uniform(-500, 600, 60_000).clip(0)
    end = np.minimum(life, entry + random.uniform(0, 700, 60_000))
    seen = spans(end, end == life, entry).take(life > entry)
    cycle = replay(seen, interval).continued(truth, interval)
    expected = AgeReplacement(truth, 1, 5).cost_rate(interval)
    assert (1 + 4 * cycle.failure[0]) / cycle.length[0] == pytest.approx(expected, rel=0.02)


def test_a_level_is_acted_on_at_its_first_crossing_plus_the_notice():
    alarms = Alarms.of([np.array([1.0, 2, 3, 4])], [np.array([1, np.nan, 5, 2])], notice=0.5)
    assert alarms.removals(np.array([1, 3, 6])).tolist() == [[1.5, 3.5, np.inf]]
    assert alarms.last_chances(np.array([3.4])).tolist() == [1]
