"""Monotone smoothing by A + B·t^C or A + B·e^(Ct). Given C the fit is linear, so only C is searched for."""

from dataclasses import dataclass

import numpy as np

from analytics.methods.cross_entropy import minimise
from fleet.common.arrays import Floats, Rows

# Limits of C, with age counted in shares of the last reading's. Either curve may rise ever faster or level off.
LIMITS = {"power": (0.1, 30.0), "exponential": (-30.0, 30.0)}


@dataclass(frozen=True)
class Curve:
    """Age is counted in shares of `span`."""

    form: str
    a: float
    b: float
    c: float
    span: float
    squared_error: float

    def __call__(self, ages: Floats) -> Floats:
        return self.a + self.b * shapes(self.form, np.array([self.c]), ages / self.span)[0]


def shapes(form: str, exponents: Floats, time: Floats) -> Floats:
    return time ** exponents[:, None] if form == "power" else np.exp(exponents[:, None] * time)


def lines(basis: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The intercept, slope and squared error of `values` against each row of `basis`."""
    mean, departure = basis.mean(axis=1), values - values.mean()
    centred = basis - mean[:, None]
    product = centred @ departure
    slope = product / np.maximum(np.sum(centred**2, axis=1), 1e-300)
    return values.mean() - slope * mean, slope, np.maximum(departure @ departure - slope * product, 0)


def fit_curve(ages: Floats, values: Floats, form: str, search: str = "least-squares", seed: int = 0) -> Curve:
    span = float(ages[-1]) or 1.0

    def errors(exponents: Floats) -> Floats:
        return lines(shapes(form, exponents, ages / span), values)[2]

    low, high = LIMITS[form]
    if search == "cross-entropy":
        best = minimise(lambda points: errors(points[:, 0]), low, high, seed=seed, samples=40).point[0]
    else:
        # A grid finds the right valley, and finer grids its floor.
        for _ in range(4):
            grid = np.linspace(low, high, 24)
            at = int(np.argmin(errors(grid)))
            best, low, high = grid[at], grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    a, b, error = (float(figure[0]) for figure in lines(shapes(form, np.array([best]), ages / span), values))
    return Curve(form, a, b, float(best), span, error)


def smooth(ages: Floats, values: Floats, search: str = "least-squares", seed: int = 0) -> Curve:
    """Whichever of the two curves fits better."""
    return min((fit_curve(ages, values, form, search, seed) for form in LIMITS), key=lambda curve: curve.squared_error)


def smoothed_so_far(time: Floats, values: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """At each of `rows`, each channel's level and its rise since new, on the best curve through the readings so far.

    `time` is in typical lives. Running sums give every row's fit at once, over a grid of C.
    """
    time = np.minimum(time, 10)
    exponents = np.geomspace(0.5, 12, 10)
    basis = np.vstack([shapes("power", exponents, time), shapes("exponential", exponents, time) - 1]).T[:, :, None]
    count, now = rows[:, None, None] + 1.0, basis[rows]
    x, xx, y, xy = (np.cumsum(v, axis=0)[rows] for v in (basis, basis**2, values[:, None], basis * values[:, None]))
    product = xy - x * y / count
    # The added term counts one more reading on a level line, so that the first few cannot give a wild slope.
    slope = product / (xx - x**2 / count + now**2 + 1e-300)
    best = np.argmax(slope * product, axis=1)[:, None]
    level, rise = (
        np.take_along_axis(v, best, axis=1)[:, 0] for v in (y / count + slope * (now - x / count), slope * now)
    )
    return level, rise
