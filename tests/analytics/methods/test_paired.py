import numpy as np
import pytest

from analytics.methods.condition.backtest import paired_test


def test_six_units_all_better_have_the_exact_chance_of_two_in_sixty_four():
    first = np.arange(1.0, 7)
    assert paired_test(first, first / 2) == {
        "units": 6,
        "mae": (3.5, 1.75),
        "second_better": 6,
        "p": pytest.approx(2 / 64),
    }


def test_ways_that_never_differ_have_no_test():
    assert paired_test(np.arange(9.0), np.arange(9.0)) is None
