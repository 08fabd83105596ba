"""Monotone smoothing by A + B·t^C or A + B·e^(Ct). Given C the fit is linear, so only C is searched for."""

from dataclasses import dataclass

import numpy as np

from analytics.methods.cross_entropy import minimise
from fleet.common.arrays import Floats, Rows

__all__ = ["Curve", "fit_curve", "smooth"]

GRID_POINTS = 24
GRID_PASSES = 4
SEARCH_SAMPLES = 40
# Limits of C, with age counted in shares of the last reading's. Either curve may rise ever faster or level off.
LIMITS = {"power": (0.1, 30.0), "exponential": (-30.0, 30.0)}
# In typical lives. Beyond this the exponentials would swamp their running sums.
OLDEST = 10


@dataclass(frozen=True)
class Curve:
    """A fitted monotone curve (Bluvband, eq. 15–16). Call it with ages for its values.

    Attributes:
        form: "power" for A + B·t^C, or "exponential" for A + B·e^(Ct).
        a: A.
        b: B.
        c: C.
        span: The age at which t is one.
        squared_error: Summed over the readings.
    """

    form: str
    a: float
    b: float
    c: float
    span: float
    squared_error: float

    def __call__(self, ages: Floats) -> Floats:
        return self.a + self.b * _basis(self.form, np.array([self.c]), ages / self.span)[0]


def _basis(form: str, exponents: Floats, time: Floats) -> Floats:
    """t^C or e^(Ct), as exponents by times."""
    return time ** exponents[:, None] if form == "power" else np.exp(exponents[:, None] * time)


def least_squares_lines(basis: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The intercept, slope and squared error of `values` against each row of `basis`."""
    mean = basis.mean(axis=1)
    departure = values - values.mean()
    centred = basis - mean[:, None]
    product = centred @ departure
    slope = product / np.maximum(np.sum(centred**2, axis=1), 1e-300)
    return values.mean() - slope * mean, slope, np.maximum(departure @ departure - slope * product, 0)


def fit_curve(ages: Floats, values: Floats, form: str, search: str = "least-squares", seed: int = 0) -> Curve:
    """Fit one form of `Curve` by least squares.

    Args:
        ages: Of the readings, rising.
        values: The readings, with no gaps.
        form: "power" or "exponential".
        search: How C is found: "least-squares" on ever finer grids, or "cross-entropy".
        seed: Of the cross-entropy search.

    Returns:
        The curve.
    """
    span = float(ages[-1]) or 1.0

    def errors(exponents: Floats) -> Floats:
        return least_squares_lines(_basis(form, exponents, ages / span), values)[2]

    low, high = LIMITS[form]
    if search == "cross-entropy":
        best = minimise(lambda points: errors(points[:, 0]), low, high, seed=seed, samples=SEARCH_SAMPLES).point[0]
    else:
        # A grid finds the right valley, and finer grids its floor.
        for _ in range(GRID_PASSES):
            grid = np.linspace(low, high, GRID_POINTS)
            at = int(np.argmin(errors(grid)))
            best = grid[at]
            low = grid[max(at - 1, 0)]
            high = grid[min(at + 1, len(grid) - 1)]
    a, b, error = (
        float(figure[0]) for figure in least_squares_lines(_basis(form, np.array([best]), ages / span), values)
    )
    return Curve(form, a, b, float(best), span, error)


def smooth(ages: Floats, values: Floats, search: str = "least-squares", seed: int = 0) -> Curve:
    """Whichever form of `Curve` fits better. The arguments are those of `fit_curve`."""
    return min((fit_curve(ages, values, form, search, seed) for form in LIMITS), key=lambda curve: curve.squared_error)


def smoothed_so_far(time: Floats, values: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """At each of `rows`, each channel's level and its rise since new, on the best curve through the readings so far.

    `time` is in typical lives. Running sums give every row's fit at once, over a grid of C.
    """
    time = np.minimum(time, OLDEST)
    exponents = np.geomspace(0.5, 12, 10)
    basis = np.vstack([_basis("power", exponents, time), _basis("exponential", exponents, time) - 1]).T[:, :, None]
    count = rows[:, None, None] + 1.0
    now = basis[rows]
    terms = (basis, basis**2, values[:, None], basis * values[:, None])
    basis_sum, square_sum, value_sum, product_sum = (np.cumsum(term, axis=0)[rows] for term in terms)
    covariation = product_sum - basis_sum * value_sum / count
    # The added term counts one more reading on a level line, so that the first few cannot give a wild slope.
    slope = covariation / (square_sum - basis_sum**2 / count + now**2 + 1e-300)
    best = np.argmax(slope * covariation, axis=1)[:, None]
    level = value_sum / count + slope * (now - basis_sum / count)
    rise = slope * now
    return np.take_along_axis(level, best, axis=1)[:, 0], np.take_along_axis(rise, best, axis=1)[:, 0]
