"""Predictors that look at one series at a time. `past` has a series in each row, right-aligned, padded with NaN."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from fleet.common.arrays import Floats

__all__ = ["Line", "arma", "fenced", "linear_svr", "medcouple"]

SHORTEST_ARMA = 8
COEFFICIENTS = np.linspace(-0.9, 0.9, 19)
ROWS_AT_ONCE = 500
# In interquartile ranges beyond the quartiles.
FENCE = 1.5


def _row_quantile(rows: Floats, share: float) -> Floats:
    """As numpy's nanquantile, which loops over rows in Python."""
    ordered = np.sort(rows)
    place = share * np.maximum(np.isfinite(rows).sum(1) - 1, 0)
    low, high = (ordered[np.arange(len(rows)), step(place).astype(int)] for step in (np.floor, np.ceil))
    return low + (high - low) * (place % 1)


def medcouple(past: Floats) -> Floats:
    """A robust skewness (Brys, Hubert and Struyf, 2004).

    It is the median of ((a − m) − (m − b)) / (a − b) over the pairs with b ≤ m ≤ a, where m is the median.

    Args:
        past: A series in each row.

    Returns:
        A value from −1 to 1 for each row.
    """
    found = []
    for rows in np.array_split(past, len(past) // ROWS_AT_ONCE + 1):
        centred = np.sort(rows) - _row_quantile(rows, 0.5)[:, None]
        above = centred[:, :, None]
        below = centred[:, None, :]
        # Pairs that both equal the median count -1, 0 or 1, by their order among the ties.
        rank = np.cumsum(centred == 0, 1)
        ties = (centred == 0).sum(1)[:, None, None]
        tied = np.sign(rank[:, :, None] + rank[:, None, :] - 1 - ties)
        with np.errstate(invalid="ignore", divide="ignore"):
            kernel = np.where(above == below, tied, (above + below) / (above - below))
        pairs = np.where((above >= 0) & (below <= 0), kernel, np.nan)
        found.append(_row_quantile(pairs.reshape(len(rows), past.shape[1] ** 2), 0.5))
    return np.concatenate(found)


def fenced(past: Floats, adjusted: bool = False) -> tuple[Floats, Floats, Floats]:
    """Summarise the values inside the fence [Q1 − 1.5 IQR, Q3 + 1.5 IQR] (Baptista et al., 2016, eq. 10).

    Args:
        past: A series in each row.
        adjusted: Stretch the fence on the side of the skew, by the medcouple (Hubert and Vandervieren, 2008).

    Returns:
        Each row's mean, least value (its support) and greatest value (its resistance). NaN for an empty row.
    """
    lower_quartile = _row_quantile(past, 0.25)
    upper_quartile = _row_quantile(past, 0.75)
    skew = medcouple(past) if adjusted else np.zeros(len(past))
    low = lower_quartile - FENCE * (upper_quartile - lower_quartile) * np.exp(np.where(skew >= 0, -4, -3) * skew)
    high = upper_quartile + FENCE * (upper_quartile - lower_quartile) * np.exp(np.where(skew >= 0, 3, 4) * skew)
    inside = np.where((past >= low[:, None]) & (past <= high[:, None]), past, np.nan)
    with np.errstate(invalid="ignore"):
        return np.nansum(inside, 1) / np.isfinite(inside).sum(1), np.fmin.reduce(inside, 1), np.fmax.reduce(inside, 1)


def arma(past: Floats) -> Floats:
    """Forecast one step ahead by ARMA(p, q), with p and q up to 1 chosen by AICc (Box and Jenkins, 1970).

    About the series' mean, xₜ = φ·xₜ₋₁ + θ·εₜ₋₁ + εₜ. Conditional least squares on a grid of φ and θ, in steps of
    0.1, fits every row at once and cannot fail to converge.

    Args:
        past: A series in each row.

    Returns:
        Each row's forecast, which is never negative. A series of fewer than eight values gets its mean.
    """
    counts = np.isfinite(past).sum(1)
    with np.errstate(invalid="ignore"):
        forecast = np.nansum(past, 1) / counts
    ar, ma = (grid.ravel().round(6) for grid in np.meshgrid(COEFFICIENTS, COEFFICIENTS))
    # The mean and the variance are always estimated.
    parameters = 2 + (ar != 0).astype(int) + (ma != 0)
    long_enough = np.flatnonzero(counts >= SHORTEST_ARMA)
    for rows in np.array_split(long_enough, len(long_enough) // ROWS_AT_ONCE + 1):
        centred = np.nan_to_num(past[rows] - forecast[rows, None])
        count = counts[rows, None]
        predicted, squared_error = np.zeros((2, len(rows), len(ar)))
        for value in centred.T[:, :, None]:
            error = value - predicted
            squared_error += error**2
            predicted = ar * value + ma * error
        aicc = count * np.log(np.maximum(squared_error, 1e-300)) + 2 * parameters * count / (count - parameters - 1)
        forecast[rows] += predicted[np.arange(len(rows)), aicc.argmin(1)]
    return np.maximum(forecast, 0)


@dataclass(frozen=True)
class Line:
    """The straight line `intercept` + `slope`·x."""

    slope: float
    intercept: float

    def at(self, x: Floats) -> Floats:
        """The line's value at each x, or zero where that is negative."""
        return np.maximum(self.intercept + self.slope * x, 0)


def linear_svr(x: Floats, y: Floats, penalty: float = 1.0, margin: float = 0.1) -> Line:
    """Linear support vector regression on one input (Vapnik, 1995).

    With x and y standardised, it minimises w²/2 + C·Σ max(|y − wx − b| − ε, 0). Given the slope w, the best
    intercept b is a median, which leaves a convex search in one dimension.

    Args:
        x: The inputs.
        y: The outcomes.
        penalty: C.
        margin: ε, in standard deviations of y.

    Returns:
        The line, in the units of x and y.
    """
    # scikit-learn's SVR finds the same line, but a backtest of 10,000 intervals took 22 s with it and 0.9 s with this.
    # Its LinearSVR is quick, but penalises the intercept, and failed to converge in 7 fits to the Boeing 720 data.
    x_spread = _spread(x)
    y_spread = _spread(y)
    standard_x = (x - x.mean()) / x_spread
    standard_y = (y - y.mean()) / y_spread

    def intercept(slope: float) -> float:
        residuals = standard_y - slope * standard_x
        return float(np.median(np.concatenate([residuals - margin, residuals + margin])))

    def loss(slope: float) -> float:
        errors = np.abs(standard_y - slope * standard_x - intercept(slope))
        return slope**2 / 2 + penalty * np.maximum(errors - margin, 0).sum()

    standard_slope = optimize.minimize_scalar(loss, bounds=(-10, 10), method="bounded", options={"xatol": 1e-4}).x
    slope = standard_slope * y_spread / x_spread
    return Line(slope, y.mean() + y_spread * intercept(standard_slope) - slope * x.mean())


def _spread(values: Floats) -> float:
    """The standard deviation, with a floor: values that differ only by rounding have no spread to scale up."""
    return max(float(values.std()), 1e-9 * float(np.abs(values).max())) or 1.0
