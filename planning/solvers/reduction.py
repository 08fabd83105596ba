"""Two ways to let a few scenarios stand for many. Paths are rows, monotone, and rise toward failure."""

import heapq
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleet.common.arrays import Floats

__all__ = ["Performance", "fast_forward", "kolmogorov_distance", "performance", "reduce_by_output"]

ROWS_AT_ONCE = 32


@dataclass(frozen=True)
class Performance:
    """Each path on its own, repeated to the horizon. Every array has an item for each path.

    Attributes:
        preventive_actions: The number under its best threshold.
        cost: Under that threshold.
        lower: Its best thresholds are above this.
        upper: They are at most this.
    """

    # Qian and Tang's modes 1 to 4, and 0 where they have none, as failing costs no more than preventing.
    mode: Any
    # Z1 to Z4; NaN where there is none.
    features: Floats
    preventive_actions: Any
    cost: Floats
    lower: Floats
    upper: Floats


def performance(paths: Floats, failure: float, preventive_cost: float, corrective_cost: float) -> Performance:
    """Each path's feature points Z1 to Z4, its mode and its best thresholds (Qian and Tang, 2017, eq. 10–13).

    Z1 is the reading at failure, and Z2 the last below it. Z3 is the earliest reading at which renewing takes no more
    actions than at Z2, and Z4 the reading before that.

    Args:
        paths: Scenarios by readings.
        failure: The failure level.
        preventive_cost: Of a renewal before failure.
        corrective_cost: Of a renewal after it.

    Returns:
        The figures of each path.
    """
    steps = paths.shape[1]
    padded = np.c_[np.full(len(paths), -np.inf), paths, np.full(len(paths), np.nan)]

    def reading_at(time: Any) -> Floats:
        return padded[np.arange(len(paths)), time]

    # The names are those of the equations. Times count readings from 1.
    t1 = (paths < failure).sum(1) + 1
    fails = t1 <= steps
    z2 = reading_at(t1 - 1)
    t2 = (paths < z2[:, None]).sum(1) + 1
    actions = steps // t2
    t3 = steps // (actions + 1) + 1
    z3 = reading_at(t3)
    z4 = reading_at(t3 - 1)
    cost_preventing = np.where(t1 > 1, actions * preventive_cost, np.inf)
    cost_failing = steps // t1 * corrective_cost
    prevented = cost_preventing < cost_failing
    return Performance(
        mode=np.select([~fails, ~prevented, z2 == z3, z3 == z4], [1, 0, 2, 3], 4),
        features=np.c_[reading_at(t1), z2, np.where(fails, z3, np.nan), np.where(fails, z4, np.nan)],
        preventive_actions=np.where(prevented, actions, 0),
        cost=np.minimum(cost_preventing, cost_failing),
        lower=np.where(cost_preventing <= cost_failing, z4, z2),
        upper=np.where(prevented, z2, failure),
    )


def reduce_by_output(
    paths: Floats, failure: float, preventive_cost: float, corrective_cost: float
) -> tuple[Floats, Floats]:
    """Reduce by output performance: the mean of the paths that cost the same (Qian and Tang, 2017, section 4).

    A mean can itself cost something else. The member nearest to it then stands in, which keeps the distribution.
    Means are smoother than real paths, so a threshold chosen on them can be far too high.

    Args:
        paths: Scenarios by readings.
        failure: The failure level.
        preventive_cost: Of a renewal before failure.
        corrective_cost: Of a renewal after it.

    Returns:
        One path for each cost, and their probabilities.
    """

    def outcomes(some: Floats) -> Floats:
        found = performance(some, failure, preventive_cost, corrective_cost)
        return np.c_[found.cost, found.preventive_actions]

    kinds, kind_of, counts = np.unique(outcomes(paths), axis=0, return_inverse=True, return_counts=True)
    means = np.array([paths[kind_of == kind].mean(0) for kind in range(len(kinds))])
    for kind in np.flatnonzero((outcomes(means) != kinds).any(1)):
        members = paths[kind_of == kind]
        means[kind] = members[np.linalg.norm(members - means[kind], axis=1).argmin()]
    return means, counts / len(paths)


def _distances(paths: Floats) -> Floats:
    """The Euclidean distance between every two paths, from |a − b|² = |a|² + |b|² − 2a·b, in place."""
    centred = paths - np.median(paths, 0)
    table = centred @ centred.T
    squares = table.diagonal().copy()
    for start in range(0, len(table), ROWS_AT_ONCE):
        rows = table[start : start + ROWS_AT_ONCE]
        rows *= -2
        rows += squares[start : start + ROWS_AT_ONCE, None] + squares
        np.sqrt(np.maximum(rows, 0, out=rows), out=rows)
    return table


def fast_forward(paths: Floats, count: int, probabilities: Floats | None = None) -> tuple[list[int], Floats]:
    """Reduce by fast forward selection (Heitsch and Römisch, 2003).

    Each round adds the path that most lowers the expected Euclidean distance to the nearest one chosen. A path's gain
    can only shrink as others are chosen, so most need not be looked at again in each round.

    Args:
        paths: Scenarios by readings.
        count: How many to choose.
        probabilities: Of the paths. By default they are equal.

    Returns:
        The rows chosen, in order, and the summed probability of the paths nearest to each.
    """
    chances = np.full(len(paths), 1 / len(paths)) if probabilities is None else probabilities
    table = _distances(paths)
    chosen = [int((table @ chances).argmin())]
    nearest = table[chosen[0]].copy()

    def gain(row: int) -> float:
        # Two scenarios that are each other's only neighbour tie, and rounding must not choose between them.
        return float(f"{np.maximum(nearest - table[row], 0) @ chances:.11e}")

    # Each entry says how many had been chosen when its gain was worked out.
    queue = [(-np.inf, row, 0) for row in range(len(paths)) if row != chosen[0]]
    while queue and len(chosen) < count:
        _, row, worked_out = queue[0]
        if worked_out == len(chosen):
            chosen.append(heapq.heappop(queue)[1])
            np.minimum(nearest, table[row], out=nearest)
        else:
            heapq.heapreplace(queue, (-gain(row), row, len(chosen)))
    return chosen, np.bincount(table[chosen].argmin(0), chances, len(chosen)).astype(float)


def kolmogorov_distance(values: Floats, others: Floats, weights: Floats) -> float:
    """The Kolmogorov distance: the widest gap between two cumulative distributions.

    Args:
        values: A sample, whose items are equally likely.
        others: The values of the other distribution.
        weights: Their probabilities.

    Returns:
        A distance from 0 to 1.
    """
    points = np.union1d(values, others)
    order = np.argsort(others)
    others_below = np.r_[0, np.cumsum(weights[order])][np.searchsorted(others[order], points, "right")]
    sample_below = np.searchsorted(np.sort(values), points, "right") / len(values)
    return round(float(np.abs(sample_below - others_below).max()), 12)
