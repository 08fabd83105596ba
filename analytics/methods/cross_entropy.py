"""Cross-entropy search: a global optimiser inside bounds, which needs no slopes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleet.common.arrays import Floats
from fleet.common.errors import InputError

__all__ = ["CrossEntropySearch", "minimise"]

ELITE_SHARE = 0.1
RELATIVE_ROUNDING = 1e-13
# The weights given to the elite's mean and covariance. The second fades, so that the search does not freeze early.
MEAN_WEIGHT = 0.8
COVARIANCE_WEIGHT = 0.8
FADING = 8
FIRST_ROUND_FACTOR = 4
LEAST_COVARIANCE_WEIGHT = 0.3
# For each coordinate.
USUAL_SAMPLES = 100
FEWEST_SAMPLES = 20


@dataclass(frozen=True)
class CrossEntropySearch:
    """The outcome of `minimise`.

    Attributes:
        point: The best point found.
        value: The function there. Infinite if it was nowhere finite.
        converged: False if the rounds ran out first.
        evaluations: The number of points tried.
        best_values: The least value so far, after each round.
        elite_values: The elite's mean value in each round.
    """

    point: Floats
    value: float
    converged: bool
    evaluations: int
    best_values: Floats
    elite_values: Floats


def minimise(
    function: Callable[[Floats], Any],
    low: ArrayLike,
    high: ArrayLike,
    *,
    seed: int = 0,
    samples: int | None = None,
    rounds: int = 200,
    tolerance: float = 1e-6,
    progress: Callable[[float], None] | None = None,
) -> CrossEntropySearch:
    """Find the global minimum within bounds by the cross-entropy method (Rubinstein, 1999).

    Each round samples a normal distribution, and moves it toward the best tenth of the sample, the elite. The mean
    moves by a fixed weight, and the covariance by ζ(t) = ζ − ζ(1 − 1/t)^γ in round t (Bluvband, eq. 5–9).

    Args:
        function: Takes points, one to a row, and gives a value for each. NaN counts as infinitely bad.
        low: The lower bound of each coordinate.
        high: The upper bound of each coordinate.
        seed: Of the random samples.
        samples: The points in a round. By default 100 for each coordinate.
        rounds: The most rounds.
        tolerance: The search ends when the elite spread over less than this share of each range, or their values
            no longer differ.
        progress: Is called with the share of the rounds that is done.

    Returns:
        The best point, and the history of the search.

    Raises:
        InputError: A bound is not finite, or a lower bound is above its upper.
    """
    low, high = np.atleast_1d(np.asarray(low, dtype=float), np.asarray(high, dtype=float))
    if low.shape != high.shape or not (np.isfinite(high - low) & (low <= high)).all():
        raise InputError("Each bound of a search must be finite, with the lower below the upper.")
    size = len(low)
    random = np.random.default_rng(seed)
    samples = max(samples or USUAL_SAMPLES * size, FEWEST_SAMPLES * size)
    elite_size = max(round(ELITE_SHARE * samples), size + 2)
    # The search runs in the unit cube, so that the parameters' units do not matter.
    mean = np.full(size, 0.5)
    covariance = np.eye(size) / 12
    best = mean
    least = np.inf
    evaluations = 0
    converged = False
    history: list[tuple[float, float]] = []
    for round_number in range(1, rounds + 1):
        if progress:
            progress((round_number - 1) / rounds)
        if least == np.inf:
            points = random.random((FIRST_ROUND_FACTOR * samples, size))
        else:
            variances, axes = np.linalg.eigh(covariance)
            points = _reflected(mean + random.standard_normal((samples, size)) * np.sqrt(np.abs(variances)) @ axes.T)
        with np.errstate(all="ignore"):
            values = np.asarray(function(low + points * (high - low)), dtype=float)
        evaluations += len(points)
        order = np.argsort(np.where(np.isfinite(values), values, np.inf))[:elite_size]
        order = order[np.isfinite(values[order])]
        if not len(order):
            continue
        if values[order[0]] < least:
            best = points[order[0]]
            least = float(values[order[0]])
        elite = points[order]
        history.append((least, float(values[order].mean())))
        # Measured from the old mean, the spread stretches along a valley instead of collapsing on its slope.
        moves = elite - mean
        weight = max(COVARIANCE_WEIGHT * (1 - (1 - 1 / round_number) ** FADING), LEAST_COVARIANCE_WEIGHT)
        covariance = weight * moves.T @ moves / len(elite) + (1 - weight) * covariance
        mean = MEAN_WEIGHT * elite.mean(axis=0) + (1 - MEAN_WEIGHT) * mean
        values_agree = values[order[-1]] - least <= RELATIVE_ROUNDING * abs(least)
        converged = bool(len(elite) == elite_size and (values_agree or elite.std(axis=0).max() < tolerance))
        if converged:
            break
    best_values, elite_values = np.array(history).reshape(-1, 2).T
    return CrossEntropySearch(low + best * (high - low), least, converged, evaluations, best_values, elite_values)


def _reflected(points: Floats) -> Floats:
    """Folds points back into the unit cube. Clipping would pile them up on its faces."""
    return 1 - np.abs(np.mod(points, 2) - 1)
