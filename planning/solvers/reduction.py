"""Two ways to let a few scenarios stand for many. Paths are rows, monotone, and rise toward failure."""

import heapq
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleet.common.arrays import Floats

ROWS_AT_ONCE = 32


@dataclass(frozen=True)
class Performance:
    """Each path on its own, repeated to the horizon. Its best thresholds are above `lower`, up to `upper`."""

    # The paper's modes 1 to 4, and 0 where it has none, as failing costs no more than preventing.
    mode: Any
    # Z1 to Z4; NaN where there is none.
    features: Floats
    preventive_actions: Any
    cost: Floats
    lower: Floats
    upper: Floats


def performance(paths: Floats, failure: float, preventive_cost: float, corrective_cost: float) -> Performance:
    """Qian and Tang's feature points and modes. Times count readings from 1."""
    steps = paths.shape[1]
    padded = np.c_[np.full(len(paths), -np.inf), paths, np.full(len(paths), np.nan)]

    def at(time: Any) -> Floats:
        return padded[np.arange(len(paths)), time]

    t1 = (paths < failure).sum(1) + 1
    fails, z2 = t1 <= steps, at(t1 - 1)
    t2 = (paths < z2[:, None]).sum(1) + 1
    actions = steps // t2
    t3 = steps // (actions + 1) + 1
    z3, z4 = at(t3), at(t3 - 1)
    preventing, failing = np.where(t1 > 1, actions * preventive_cost, np.inf), steps // t1 * corrective_cost
    prevented = preventing < failing
    return Performance(
        mode=np.select([~fails, ~prevented, z2 == z3, z3 == z4], [1, 0, 2, 3], 4),
        features=np.c_[at(t1), z2, np.where(fails, z3, np.nan), np.where(fails, z4, np.nan)],
        preventive_actions=actions * prevented,
        cost=np.minimum(preventing, failing),
        lower=np.where(preventing <= failing, z4, z2),
        upper=np.where(prevented, z2, failure),
    )


def by_output(paths: Floats, failure: float, preventive_cost: float, corrective_cost: float) -> tuple[Floats, Floats]:
    """One path for each cost, with its probability: the mean of those that cost the same.

    A mean can itself cost something else. The member nearest to it then stands in, which keeps the distribution.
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


def distances(paths: Floats) -> Floats:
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
    """Heitsch and Römisch's selection, by Euclidean distance: the rows chosen, in order, and their probabilities.

    A scenario's gain can only shrink as others are chosen, so most need not be looked at again in each round.
    """
    chances = np.full(len(paths), 1 / len(paths)) if probabilities is None else probabilities
    table = distances(paths)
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


def distance_between(values: Floats, others: Floats, weights: Floats) -> float:
    """Kolmogorov's: the widest gap between the distribution of `values` and that of the weighted `others`."""
    points, order = np.union1d(values, others), np.argsort(others)
    theirs = np.r_[0, np.cumsum(weights[order])][np.searchsorted(others[order], points, "right")]
    return round(float(np.abs(np.searchsorted(np.sort(values), points, "right") / len(values) - theirs).max()), 12)
