"""Cross-entropy search: a global optimiser inside bounds, which needs no slopes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleet.common.arrays import Floats
from fleet.common.errors import InputError

ELITE_SHARE = 0.1
# The weights given to the elite's mean and covariance. The second fades, so that the search does not freeze early.
MEAN_WEIGHT, COVARIANCE_WEIGHT, FADING = 0.8, 0.8, 8
FIRST_ROUND_FACTOR = 4


@dataclass(frozen=True)
class CrossEntropySearch:
    """`value` is infinite if the function was nowhere finite. The arrays have one item for each round."""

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
    """`function` takes points, one to a row, and returns a value for each. NaN counts as infinitely bad.

    The search ends when the elite spread over less than `tolerance` of each range, or their values no longer differ.
    """
    low, high = np.atleast_1d(np.asarray(low, dtype=float), np.asarray(high, dtype=float))
    if low.shape != high.shape or not (np.isfinite(high - low) & (low <= high)).all():
        raise InputError("Each bound of a search must be finite, with the lower below the upper.")
    size, random = len(low), np.random.default_rng(seed)
    samples = max(samples or 100 * size, 20 * size)
    elite_size = max(round(ELITE_SHARE * samples), size + 2)
    # The search runs in the unit cube, so that the parameters' units do not matter.
    mean, covariance = np.full(size, 0.5), np.eye(size) / 12
    best, least, evaluations, converged = mean, np.inf, 0, False
    history: list[tuple[float, float]] = []
    for step in range(1, rounds + 1):
        if progress:
            progress((step - 1) / rounds)
        if least == np.inf:
            points = random.random((FIRST_ROUND_FACTOR * samples, size))
        else:
            spread, axes = np.linalg.eigh(covariance)
            points = reflected(mean + random.standard_normal((samples, size)) * np.sqrt(np.abs(spread)) @ axes.T)
        with np.errstate(all="ignore"):
            values = np.asarray(function(low + points * (high - low)), dtype=float)
        evaluations += len(points)
        order = np.argsort(np.where(np.isfinite(values), values, np.inf))[:elite_size]
        if not len(order := order[np.isfinite(values[order])]):
            continue
        if values[order[0]] < least:
            best, least = points[order[0]], float(values[order[0]])
        elite = points[order]
        history.append((least, float(values[order].mean())))
        # Measured from the old mean, the spread stretches along a valley instead of collapsing on its slope.
        moves = elite - mean
        weight = max(COVARIANCE_WEIGHT * (1 - (1 - 1 / step) ** FADING), 0.3)
        covariance = weight * moves.T @ moves / len(elite) + (1 - weight) * covariance
        mean = MEAN_WEIGHT * elite.mean(axis=0) + (1 - MEAN_WEIGHT) * mean
        level = values[order[-1]] - least <= 1e-13 * abs(least)
        if converged := bool(len(elite) == elite_size and (level or elite.std(axis=0).max() < tolerance)):
            break
    best_values, elite_values = np.array(history).reshape(-1, 2).T
    return CrossEntropySearch(low + best * (high - low), least, converged, evaluations, best_values, elite_values)


def reflected(points: Floats) -> Floats:
    """Folds points back into the unit cube. Clipping would pile them up on its faces."""
    return 1 - np.abs(np.mod(points, 2) - 1)
