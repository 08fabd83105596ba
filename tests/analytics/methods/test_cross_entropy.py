import numpy as np
import pytest
from scipy import optimize

from analytics.methods.cross_entropy import minimise
from fleet.common.errors import InputError


def rastrigin(points):
    shifted = points - [1.7, -2.4]
    return (shifted**2 + 10 - 10 * np.cos(2 * np.pi * shifted)).sum(axis=-1)


@pytest.mark.parametrize("seed", range(5))
def test_finds_the_global_optimum_where_a_local_search_fails(seed):
    assert optimize.minimize(rastrigin, [0, 0], method="Nelder-Mead").fun > 1
    found = minimise(rastrigin, [-5, -5], [5, 5], seed=seed, samples=1000)
    assert found.converged
    assert found.point == pytest.approx([1.7, -2.4], abs=1e-4)
    assert (np.diff(found.best_values) <= 0).all()


def test_follows_a_curved_valley():
    found = minimise(lambda points: optimize.rosen(points.T), [-3] * 3, [3] * 3)
    assert found.point == pytest.approx([1, 1, 1], abs=1e-3)


def test_stays_within_bounds_and_avoids_what_is_undefined():
    found = minimise(lambda points: np.sqrt(points[:, 0] - 1) - points[:, 1], [0, 0], [4, 1e9])
    assert 1 <= found.point[0] <= 4
    assert 1e9 * (1 - 1e-5) < found.point[1] <= 1e9


def test_a_function_that_is_nowhere_finite():
    found = minimise(lambda points: points[:, 0] * np.nan, [0], [1], rounds=3)
    assert (found.value, found.converged) == (np.inf, False)


def test_reversed_bounds_are_refused():
    with pytest.raises(InputError):
        minimise(rastrigin, [1, 1], [0, 2])
