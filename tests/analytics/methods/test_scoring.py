import numpy as np
import pytest
from scipy.stats import binom

from analytics.methods.condition.scoring import SIGNIFICANCE, Score, score_life

BOUNDS = np.array([[100, 80, 200], [200, 20, 60]])


@pytest.mark.parametrize(
    ("end_age", "failed", "cap", "expected"),
    [
        (240, True, None, (1, 0)),
        (210, True, None, (1, 0.5)),
        (210, False, None, ((0.5 + 0.25) / 2, 0)),
        (280, False, None, ((0.5 + 1) / 2, 0.5)),
        (400, True, None, (1, 1)),
        (400, False, 200, (1, 0.5)),
    ],
)
def test_a_life_scores_as_worked_out_by_hand(end_age, failed, cap, expected):
    assert score_life(BOUNDS, end_age, failed, cap) == pytest.approx(expected)


def test_whole_counts_give_the_binomial_test():
    assert [Score(20, missed).fails for missed in range(21)] == list(
        binom.sf(np.arange(21) - 1, 20, 0.1) < SIGNIFICANCE
    )
    assert not Score(10_000, 1300).fails


def first_flag(seed, true_share):
    """60 new units go into service at once. Each has one prediction, so that nothing averages out within a life."""
    lives = true_share * 1000 * np.random.default_rng(seed).lognormal(0, 0.25, 60)
    bounds = np.array([[0, *(1000 * np.exp(np.array([-1.645, 1.645]) * 0.25))]])
    for now in range(100, 2000, 100):
        scores = [score_life(bounds, min(life, now), life <= now, None) for life in lives]
        if Score(*np.sum(scores, axis=0)).fails:
            return now
    return None


def test_a_sound_model_is_seldom_flagged_though_its_shortest_lives_end_first():
    assert sum(first_flag(seed, 1) is not None for seed in range(50)) <= 2


@pytest.mark.parametrize("true_share", [0.65, 1.5])
def test_a_model_that_is_a_third_out_is_flagged(true_share):
    assert all(first_flag(seed, true_share) for seed in range(10))
