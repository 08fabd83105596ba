from functools import partial

import numpy as np
import pytest

from analytics.methods.life import LifeData
from analytics.methods.life.families import Family
from analytics.methods.life.likelihood import Likelihood
from analytics.methods.life.mixture_slopes import mixture_slopes, two_modes_slopes
from analytics.methods.life.two_causes import TwoModes
from analytics.methods.newton import finite_differences


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("slopes", "family", "size"),
    [(mixture_slopes, Family("mixture", 900.0), 5), (two_modes_slopes, TwoModes("two_modes", 900.0), 4)],
)
def test_they_equal_finite_differences_on_censored_and_truncated_lives(seed, slopes, family, size):
    random = np.random.default_rng(seed)
    time = 1000 * random.weibull(1.5, 80)
    entry = time * random.random(80) * (random.random(80) < 0.3)
    likelihood = Likelihood(LifeData.of(time, random.random(80) < 0.7, entry=entry))
    point = random.normal(0, 0.6, size)
    found = slopes(likelihood, 900.0)(point)
    expected = finite_differences(partial(likelihood.at, family), size)(point)
    for exact, approximate in zip(found, expected, strict=True):
        np.testing.assert_allclose(exact, approximate, atol=1e-5 * np.abs(approximate).max())


def test_a_population_that_is_long_gone_leaves_them_finite():
    likelihood = Likelihood(LifeData.of([1.0, 2, 500, 900, 4000], [True, True, True, True, False]))
    point = np.log([90, 0.001, 2, 1, 0.5])
    value, gradient, hessian = mixture_slopes(likelihood, 900.0)(point)
    assert value == pytest.approx(likelihood.at(Family("mixture", 900.0), point[None])[0])
    assert np.isfinite(gradient).all() and np.isfinite(hessian).all()
