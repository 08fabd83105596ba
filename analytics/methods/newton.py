"""Newton's method for the peak of a log-likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from fleet.common.arrays import Floats

__all__ = ["Optimum", "finite_differences", "newton_maximise"]

# The value, gradient and Hessian at a point.
Derivatives = tuple[float, Floats, Floats]
# The coordinates are logarithms, so these are a factor of e² in one step, and a standard error of e¹⁰⁰.
LONGEST_STEP = 2.0
FLAT = 1e-4
SHORTEST_STEP = 1e-9
# The search ends when a full step would gain less than this, plus the value's own rounding error.
GAIN_TOLERANCE = 1e-8
RELATIVE_ROUNDING = 1e-14
# Of finite differences.
FIRST_SPACING = 1e-4
SPACING_LIMITS = (1e-8, 1e-3)


@dataclass(frozen=True)
class Optimum:
    """The maximum of a log-likelihood.

    Attributes:
        point: The coordinates of the maximum.
        value: The log-likelihood there.
        covariance: The inverse of the observed information, which is minus the Hessian.
    """

    point: Floats
    value: float
    covariance: Floats


def newton_maximise(slopes: Callable[[Floats], Derivatives], point: Floats, tries: int = 150) -> Optimum | None:
    """Maximise by Newton's steps, −H⁻¹g, within a trust region (Nocedal and Wright, 2006).

    Args:
        slopes: Gives the value, the gradient g and the Hessian H at a point.
        point: Where to start.
        tries: The most steps to try.

    Returns:
        The maximum, or None if the search ends on a ridge or runs off.
    """
    with np.errstate(all="ignore"):
        value, gradient, hessian = slopes(point)
        if not (np.isfinite(value) and np.isfinite(hessian).all()):
            return None
        trust_radius = LONGEST_STEP
        for _ in range(tries):
            # NumPy's wrapper of this routine takes longer than the routine does.
            curvatures, axes, _ = lapack.dsyevd(-hessian, lower=1)
            # Where the surface curves upward, its curvature still gives a sound length for a step uphill.
            step = axes @ (gradient @ axes / np.maximum(np.abs(curvatures), FLAT / 100))
            gain = gradient @ step
            if gain < GAIN_TOLERANCE + RELATIVE_ROUNDING * abs(value):
                if curvatures[0] > FLAT:
                    return Optimum(point + step, value + gain / 2, axes / curvatures @ axes.T)
                return None
            length = min(np.abs(step).max(), trust_radius)
            step *= length / np.abs(step).max()
            new_value, new_gradient, new_hessian = slopes(point + step)
            if new_value >= value and np.isfinite(new_hessian).all():
                point = point + step
                value = new_value
                gradient = new_gradient
                hessian = new_hessian
                trust_radius = min(2 * trust_radius, LONGEST_STEP)
            else:
                trust_radius = length / 4
                if trust_radius < SHORTEST_STEP:
                    break
    return None


def finite_differences(function: Callable[[Floats], Floats], size: int) -> Callable[[Floats], Derivatives]:
    """Derivatives by central differences, whose spacing follows the curvature last seen.

    Args:
        function: Takes points, one to a row, and gives a value for each.
        size: The number of coordinates.

    Returns:
        A function that gives the value, gradient and Hessian at a point, as `newton_maximise` needs.
    """
    axes = np.eye(size)
    (row, column) = np.triu_indices(size, 1)
    pairs = axes[row] + axes[column]
    stencil = np.vstack([np.zeros(size), axes, -axes, pairs, -pairs])
    spacing = np.full(size, FIRST_SPACING)

    def slopes(point: Floats) -> Derivatives:
        values = function(point + stencil * spacing)
        changes = values[1:] - values[0]
        up, down = changes[: 2 * size].reshape(2, -1)
        both_up, both_down = changes[2 * size :].reshape(2, -1)
        curvature = up + down
        hessian = np.diag(curvature)
        mixed = (both_up + both_down - curvature[row] - curvature[column]) / 2
        hessian[row, column] = hessian[column, row] = mixed
        found = float(values[0]), (up - down) / (2 * spacing), hessian / np.outer(spacing, spacing)
        if np.isfinite(curvature).all():
            # Each step should change the value by far more than its rounding error.
            wanted = max(1e-6, 1e-11 * abs(values[0]))
            spacing[:] = np.clip(spacing * np.sqrt(wanted / np.abs(curvature)), *SPACING_LIMITS)
        return found

    return slopes
