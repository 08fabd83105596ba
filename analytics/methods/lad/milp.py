"""Strong pure patterns by set covering, each the one that covers most of what is still uncovered."""

import numpy as np

from analytics.methods.lad.greedy import prime_pattern
from analytics.methods.lad.patterns import Ladders, Pattern, bitsets
from fleet.common.arrays import Floats, Rows

__all__ = ["milp_patterns"]

MOST_PATTERNS = 12
TOP_DOWN_STARTS = 30
# The limit is kept by counting work and not by the clock, so that a repeated run finds the same patterns.
WORK_A_SECOND = 2e8


def _best_pattern(own: Rows, other: Rows, heights: Rows, seconds: float) -> tuple[Rows | None, float]:
    """The rungs of the best pure pattern found in the time, and a bound on what any could cover."""
    from analytics.methods.lad.kernels import maximum_box

    rungs = np.zeros(len(heights), dtype=np.int64)
    own, other, heights = (np.ascontiguousarray(array, dtype=np.int64) for array in (own, other, heights))
    covered, bound = maximum_box(own, other, heights, rungs, float(seconds * WORK_A_SECOND))
    return rungs if covered else None, float(bound)


def _cover(own: Rows, other: Rows, heights: Rows, seconds: float) -> list[tuple[Rows, float]]:
    """Pure patterns that cover one class in the time, each with the share by which a better one might cover more."""
    other = np.unique(other, axis=0)
    other_bits = bitsets(other, heights.max())
    alike = {row.tobytes() for row in other}
    # No pure pattern covers an observation that the cut-points cannot tell from one of the other class.
    uncovered = own[[row.tobytes() not in alike for row in own]]
    found: list[tuple[Rows, float]] = []
    while len(uncovered) and len(found) < MOST_PATTERNS:
        solved, bound = _best_pattern(uncovered, other, heights, seconds / MOST_PATTERNS)
        # A solver that ran out of time may hold a poor pattern or none. Top-down search gives it a floor.
        starts = [] if solved is None else [solved]
        if solved is None or (uncovered >= solved).all(axis=1).sum() < bound:
            starts += list(uncovered[:: len(uncovered) // TOP_DOWN_STARTS + 1])
        options = [prime for start in starts if (prime := prime_pattern(other_bits, start, 0)) is not None]
        covered = [(uncovered >= rungs).all(axis=1) for rungs in options]
        best = int(np.argmax([one.sum() for one in covered]))
        found.append((options[best], max(bound / covered[best].sum() - 1, 0)))
        uncovered = uncovered[~covered[best]]
    return found


def milp_patterns(x: Floats, positive: Rows, ladders: Ladders, seconds: float) -> list[Pattern]:
    """Find strong pure patterns of both classes by mixed-integer programming (Ryoo and Jang, 2009).

    The program is solved by a branch and bound made for it, which is far quicker than a general solver.

    Args:
        x: Observations by attributes.
        positive: The class of each observation.
        ladders: The cut-points.
        seconds: Roughly, the limit on the search. A pattern's `gap` is above zero if it was not proven the best.

    Returns:
        The positive patterns, then the negative. There are none unless both classes are present.
    """
    if not 0 < positive.sum() < len(positive):
        return []
    reached = ladders.rungs(x)
    patterns = []
    for side in (True, False):
        found = _cover(reached[positive == side], reached[positive != side], ladders.heights, seconds / 2)
        patterns += [ladders.pattern(rungs, side, "milp", gap) for rungs, gap in found]
    return patterns
