"""Strong pure patterns by set covering, each the one that covers most of what is still uncovered."""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from analytics.methods.lad.greedy import prime_pattern
from analytics.methods.lad.patterns import Ladders, Pattern, bitsets
from fleet.common.arrays import Floats, Rows

__all__ = ["milp_patterns"]

MOST_PATTERNS = 12
TOP_DOWN_STARTS = 30
# Each solve may take this share of the time that is left, and none starts with less than this share of the whole.
SOLVE_SHARE = 0.6
LEAST_TIME_SHARE = 0.02


def _best_pattern(own: Rows, other: Rows, heights: Rows, seconds: float) -> tuple[Rows | None, float]:
    """The rungs of the best pure pattern found in the time, and a bound on what any could cover.

    A binary x says that the pattern stands on a rung or above it. An observation is shut out by the rung just above
    its own on any ladder: one of those must be taken for each of `other`, and none for a y of `own` to be 1.
    """
    own, weight = np.unique(own, axis=0, return_counts=True)
    first = np.r_[0, np.cumsum(heights)[:-1]]
    size = int(heights.sum())

    def matrix(rows: Rows, columns: Rows, count: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(count, size + len(own)))

    def pairs(left: Rows, right: Rows, sign: int) -> sparse.csr_array:
        rows = np.arange(len(left))
        return matrix(rows, left, len(left)) + sign * matrix(rows, right, len(left))

    row, ladder = np.nonzero(other < heights)
    pure = matrix(row, first[ladder] + other[row, ladder], len(other))
    row, ladder = np.nonzero(own < heights)
    covered = pairs(first[ladder] + own[row, ladder], size + row, 1)
    upper = np.setdiff1d(np.arange(size), first)
    solved = milp(
        np.r_[np.zeros(size), -weight],
        constraints=[
            LinearConstraint(pure, lb=1),
            LinearConstraint(covered, ub=1),
            LinearConstraint(pairs(upper, upper - 1, -1), ub=0),
        ],
        integrality=np.r_[np.ones(size), np.zeros(len(own))],
        bounds=Bounds(0, 1),
        # Presolve does not watch the clock, and takes about a millisecond for each observation.
        options={"time_limit": seconds, "mip_rel_gap": 0, "presolve": len(own) < 1000 * seconds},
    )
    if solved.x is None:
        return None, float(weight.sum())
    taken = np.bincount(np.repeat(np.arange(len(heights)), heights), solved.x[:size].round(), len(heights))
    return taken.astype(np.int64), float(min(np.floor(1e-6 - solved.mip_dual_bound), weight.sum()))


def _cover(own: Rows, other: Rows, heights: Rows, seconds: float) -> list[tuple[Rows, float]]:
    """Pure patterns that cover one class in the time, each with the share by which a better one might cover more."""
    deadline = time.monotonic() + seconds
    other = np.unique(other, axis=0)
    other_bits = bitsets(other, heights.max())
    alike = {row.tobytes() for row in other}
    # No pure pattern covers an observation that the cut-points cannot tell from one of the other class.
    uncovered = own[[row.tobytes() not in alike for row in own]]
    found: list[tuple[Rows, float]] = []
    while (
        len(uncovered)
        and len(found) < MOST_PATTERNS
        and (time_left := deadline - time.monotonic()) > LEAST_TIME_SHARE * seconds
    ):
        solved, bound = _best_pattern(uncovered, other, heights, time_left * SOLVE_SHARE)
        # A solver that ran out of time may hold a poor pattern or none. Top-down search gives it a floor.
        starts = list(uncovered[:: len(uncovered) // TOP_DOWN_STARTS + 1])
        if solved is not None:
            starts.insert(0, solved)
        options = [prime for start in starts if (prime := prime_pattern(other_bits, start, 0)) is not None]
        covered = [(uncovered >= rungs).all(axis=1) for rungs in options]
        best = int(np.argmax([one.sum() for one in covered]))
        found.append((options[best], max(bound / covered[best].sum() - 1, 0)))
        uncovered = uncovered[~covered[best]]
    return found


def milp_patterns(x: Floats, positive: Rows, ladders: Ladders, seconds: float) -> list[Pattern]:
    """Find strong pure patterns of both classes by mixed-integer programming (Ryoo and Jang, 2009).

    Args:
        x: Observations by attributes.
        positive: The class of each observation.
        ladders: The cut-points.
        seconds: The time for the whole search. A pattern's `gap` is above zero if it was not proven the best.

    Returns:
        The positive patterns, then the negative. There are none unless both classes are present.
    """
    if not 0 < positive.sum() < len(positive):
        return []
    reached = ladders.rungs(x)
    patterns = []
    deadline = time.monotonic() + seconds
    for side in (True, False):
        share = seconds / 2 if side else max(deadline - time.monotonic(), seconds / 2)
        found = _cover(reached[positive == side], reached[positive != side], ladders.heights, share)
        patterns += [ladders.pattern(rungs, side, "milp", gap) for rungs, gap in found]
    return patterns
