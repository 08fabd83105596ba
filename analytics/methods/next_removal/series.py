"""Predictors that look at one series at a time. `past` has a series in each row, right-aligned, padded with NaN."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from fleet.common.arrays import Floats

SHORTEST_ARMA = 8
COEFFICIENTS = np.linspace(-0.9, 0.9, 19)
ROWS_AT_ONCE = 500


def row_quantile(rows: Floats, share: float) -> Floats:
    """As numpy's nanquantile, which loops over rows in Python."""
    ordered, place = np.sort(rows), share * np.maximum(np.isfinite(rows).sum(1) - 1, 0)
    low, high = (ordered[np.arange(len(rows)), step(place).astype(int)] for step in (np.floor, np.ceil))
    return low + (high - low) * (place % 1)


def medcouple(past: Floats) -> Floats:
    """A robust skewness between -1 and 1 (Brys, Hubert and Struyf)."""
    found = []
    for rows in np.array_split(past, len(past) // ROWS_AT_ONCE + 1):
        centred = np.sort(rows) - row_quantile(rows, 0.5)[:, None]
        above, below = centred[:, :, None], centred[:, None, :]
        # Pairs that both equal the median count -1, 0 or 1, by their order among the ties.
        rank, ties = np.cumsum(centred == 0, 1), (centred == 0).sum(1)[:, None, None]
        tied = np.sign(rank[:, :, None] + rank[:, None, :] - 1 - ties)
        with np.errstate(invalid="ignore", divide="ignore"):
            kernel = np.where(above == below, tied, (above + below) / (above - below))
        pairs = np.where((above >= 0) & (below <= 0), kernel, np.nan)
        found.append(row_quantile(pairs.reshape(len(rows), past.shape[1] ** 2), 0.5))
    return np.concatenate(found)


def fenced(past: Floats, adjusted: bool = False) -> tuple[Floats, Floats, Floats]:
    """The mean, support and resistance of the values inside the box plot's fence. NaN for an empty row."""
    first, third = row_quantile(past, 0.25), row_quantile(past, 0.75)
    skew = medcouple(past) if adjusted else np.zeros(len(past))
    low = first - 1.5 * (third - first) * np.exp(np.where(skew >= 0, -4, -3) * skew)
    high = third + 1.5 * (third - first) * np.exp(np.where(skew >= 0, 3, 4) * skew)
    inside = np.where((past >= low[:, None]) & (past <= high[:, None]), past, np.nan)
    with np.errstate(invalid="ignore"):
        return np.nansum(inside, 1) / np.isfinite(inside).sum(1), np.fmin.reduce(inside, 1), np.fmax.reduce(inside, 1)


def arma(past: Floats) -> Floats:
    """One step ahead by ARMA(p, q), with p and q up to 1 chosen by AICc. A short series gets its mean.

    Conditional least squares on a grid of coefficients fits every row at once, and cannot fail to converge.
    """
    counts = np.isfinite(past).sum(1)
    with np.errstate(invalid="ignore"):
        forecast = np.nansum(past, 1) / counts
    ar, ma = (grid.ravel().round(6) for grid in np.meshgrid(COEFFICIENTS, COEFFICIENTS))
    estimated = 2 + (ar != 0).astype(int) + (ma != 0)
    long = np.flatnonzero(counts >= SHORTEST_ARMA)
    for rows in np.array_split(long, len(long) // ROWS_AT_ONCE + 1):
        centred, count = np.nan_to_num(past[rows] - forecast[rows, None]), counts[rows, None]
        expected, squares = np.zeros((2, len(rows), len(ar)))
        for value in centred.T[:, :, None]:
            error = value - expected
            squares += error**2
            expected = ar * value + ma * error
        aicc = count * np.log(np.maximum(squares, 1e-300)) + 2 * estimated * count / (count - estimated - 1)
        forecast[rows] += expected[np.arange(len(rows)), aicc.argmin(1)]
    return np.maximum(forecast, 0)


@dataclass(frozen=True)
class Line:
    slope: float
    intercept: float

    def at(self, x: Floats) -> Floats:
        return np.maximum(self.intercept + self.slope * x, 0)


def linear_svr(x: Floats, y: Floats, penalty: float = 1.0, margin: float = 0.1) -> Line:
    """Support vector regression on one standardised input.

    Given the slope, the best intercept is a median, which leaves a convex search in one dimension.
    """
    # Values that differ only by rounding have no spread to scale up.
    x_spread, y_spread = (max(float(v.std()), 1e-9 * float(np.abs(v).max())) or 1.0 for v in (x, y))
    u, v = (x - x.mean()) / x_spread, (y - y.mean()) / y_spread

    def intercept(slope: float) -> float:
        rest = v - slope * u
        return float(np.median(np.concatenate([rest - margin, rest + margin])))

    def loss(slope: float) -> float:
        return slope**2 / 2 + penalty * np.maximum(np.abs(v - slope * u - intercept(slope)) - margin, 0).sum()

    best = optimize.minimize_scalar(loss, bounds=(-10, 10), method="bounded", options={"xatol": 1e-4}).x
    slope = best * y_spread / x_spread
    return Line(slope, y.mean() + y_spread * intercept(best) - slope * x.mean())
