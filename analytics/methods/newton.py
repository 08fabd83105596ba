"""Newton's method for the peak of a log-likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleet.common.arrays import Floats

# The value, gradient and Hessian at a point.
Slopes = tuple[float, Floats, Floats]
# The coordinates are logarithms, so these are a factor of e² in one step, and a standard error of e¹⁰⁰.
LONGEST_STEP, FLAT = 2.0, 1e-4


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: float
    covariance: Floats


def newton_maximise(slopes: Callable[[Floats], Slopes], point: Floats, tries: int = 150) -> Optimum | None:
    """None if the climb ends on a ridge or runs off, and not on a peak."""
    with np.errstate(all="ignore"):
        (value, gradient, hessian), reach = slopes(point), LONGEST_STEP
        if not (np.isfinite(value) and np.isfinite(hessian).all()):
            return None
        for _ in range(tries):
            bends, axes = np.linalg.eigh(-hessian)
            # Where the surface curves upward, its curvature still gives a sound length for a step uphill.
            step = axes @ (gradient @ axes / np.maximum(np.abs(bends), FLAT / 100))
            if (gain := gradient @ step) < 1e-8 + 1e-14 * abs(value):
                return Optimum(point + step, value + gain / 2, axes / bends @ axes.T) if bends[0] > FLAT else None
            length = min(np.abs(step).max(), reach)
            step *= length / np.abs(step).max()
            if (tried := slopes(point + step))[0] >= value and np.isfinite(tried[2]).all():
                point, (value, gradient, hessian), reach = point + step, tried, min(2 * reach, LONGEST_STEP)
            elif (reach := length / 4) < 1e-9:
                break
    return None


def by_differences(function: Callable[[Floats], Floats], size: int) -> Callable[[Floats], Slopes]:
    """Slopes of a function that takes many points at once. The spacing follows the curvature last seen."""
    axes, (first, second) = np.eye(size), np.triu_indices(size, 1)
    pairs = axes[first] + axes[second]
    stencil, spacing = np.vstack([np.zeros(size), axes, -axes, pairs, -pairs]), np.full(size, 1e-4)

    def slopes(point: Floats) -> Slopes:
        values = function(point + stencil * spacing)
        up, down, both_up, both_down = np.split(values[1:] - values[0], [size, 2 * size, 2 * size + len(pairs)])
        bend = up + down
        hessian = np.diag(bend)
        hessian[first, second] = hessian[second, first] = (both_up + both_down - bend[first] - bend[second]) / 2
        found = float(values[0]), (up - down) / (2 * spacing), hessian / np.outer(spacing, spacing)
        if np.isfinite(bend).all():
            # Each step should change the value by far more than its rounding error.
            wanted = max(1e-6, 1e-11 * abs(values[0]))
            spacing[:] = np.clip(spacing * np.sqrt(wanted / np.abs(bend)), 1e-8, 1e-3)
        return found

    return slopes
