"""The multiple-choice knapsack: one option from each class, with the least total value for a limited total weight.

A Lagrange multiplier gives a good choice and a bound. Dynamic programming then tries the other options, those with the
least reduced cost first, until none can close the gap (Pisinger, 1995).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fleet.common.arrays import Floats
from fleet.common.errors import InputError

__all__ = ["Packing", "solve_knapsack"]

MOST_STATES = 10_000
# A cheap part that comes off in hundreds has thousands of stocks that are all nearly as good.
MOST_OPTIONS = 40
MOST_WORK = 20_000_000
TOLERANCE = 1e-12


class Packing(NamedTuple):
    """The place of the option chosen in each class, and whether it is proven that no other choice is better."""

    choices: Any
    proven_optimal: bool


def _relax(values: Floats, weights: Floats, starts: Any, capacity: float) -> tuple[Any, Floats, float]:
    """The options that the least feasible multiplier picks, every option's reduced cost, and that multiplier."""
    sizes = np.diff(starts, append=len(values))

    def pick(multiplier: float) -> tuple[Any, Floats]:
        costs = values + multiplier * weights
        reduced = costs - np.repeat(np.minimum.reduceat(costs, starts), sizes)
        best = np.flatnonzero(reduced == 0)
        return best[np.searchsorted(best, starts)], reduced

    low = 1e-30
    high = 1e30
    for _ in range(40):
        middle = np.sqrt(low * high)
        if weights[pick(middle)[0]].sum() <= capacity:
            high = middle
        else:
            low = middle
    return *pick(high), high


def solve_knapsack(
    values: Sequence[Floats], weights: Sequence[Floats], capacity: float, *, exact: bool = True
) -> Packing:
    """Choose one option from each class.

    Args:
        values: For each class, those of its options.
        weights: To match.
        capacity: The most that the chosen weights may sum to.
        exact: Search beyond the multiplier's choice. That is the best for its own weight, but may leave room.

    Raises:
        InputError: Even the lightest options weigh too much.
    """
    starts = np.cumsum([0, *map(len, values)])[:-1]
    value = np.concatenate(values)
    weight = np.concatenate(weights)
    capacity += TOLERANCE * abs(capacity)
    base, reduced, multiplier = _relax(value, weight, starts, capacity)
    slack = capacity - weight[base].sum()
    if slack < 0:
        raise InputError("No choice is within the limit.")
    if not exact:
        return Packing(base - starts, False)
    reduced[base] = np.inf
    nearest = np.minimum.reduceat(reduced, starts)

    # A state is a whole choice, given by how its weight and value differ from the base's.
    extra_weight = np.zeros(1)
    extra_value = np.zeros(1)
    steps = []
    best = (0.0, 0, 0)
    proven = True
    work = 0
    for item in np.argsort(nearest, kind="stable").tolist():
        gap = best[0] + multiplier * slack - TOLERANCE * abs(value[base].sum())
        if nearest[item] >= gap or not len(extra_value):
            break
        if work > MOST_WORK:
            proven = False
            break
        first = starts[item]
        options = first + np.flatnonzero(reduced[first : first + len(values[item])] < gap)
        if len(options) > MOST_OPTIONS:
            options = options[np.argsort(reduced[options], kind="stable")[:MOST_OPTIONS]]
            proven = False
        options = np.append(base[item], options)
        work += len(options) * len(extra_value)
        new_weight = (extra_weight[:, None] + weight[options] - weight[base[item]]).ravel()
        new_value = (extra_value[:, None] + value[options] - value[base[item]]).ravel()
        loss = new_value + multiplier * new_weight
        kept = np.flatnonzero(loss < gap)
        kept = kept[np.lexsort((new_value[kept], new_weight[kept]))]
        # A state is dominated unless it is better than every lighter one.
        kept = kept[new_value[kept] < np.minimum.accumulate(np.append(np.inf, new_value[kept]))[:-1]]
        if len(kept) > MOST_STATES:
            kept = kept[np.argsort(loss[kept], kind="stable")[:MOST_STATES]]
            proven = False
        extra_weight = new_weight[kept]
        extra_value = new_value[kept]
        steps.append((item, kept // len(options), options[kept % len(options)]))
        feasible = np.where(extra_weight <= slack, extra_value, np.inf)
        if feasible.min(initial=np.inf) < best[0]:
            best = (feasible.min(), len(steps), int(feasible.argmin()))

    _, depth, state = best
    for item, parents, chosen in reversed(steps[:depth]):
        base[item] = chosen[state]
        state = parents[state]
    return Packing(base - starts, proven)
