"""Hybrid greedy pattern generation: bottom-up to a degree, then top-down for what is still uncovered."""

from itertools import combinations

import numpy as np

from analytics.methods.lad.patterns import Ladders, Pattern, bitsets
from fleet.common.arrays import Floats, Rows

MOST_PATTERNS = 20
MOST_TOP_DOWN = 1000
BATCH = 500


def candidates(own: Rows, other: Rows, heights: Rows, degree: int, fewest: int, fuzziness: int) -> Rows:
    """Every prime pattern up to `degree`. The last ladder has only rung 0, and stands in for an absent literal."""
    from analytics.methods.lad.kernels import prime_terms

    blank = len(heights) - 1
    chosen = combinations(range(blank), min(degree, blank))
    triples = np.array([(blank, blank, *some)[-3:] for some in chosen])
    room, found = np.empty((BATCH * own.shape[1] ** 2, 6), dtype=np.int16), []
    for start in range(0, len(triples), BATCH):
        count = prime_terms(own, other, heights, triples[start : start + BATCH], fewest, fuzziness, room)
        found.append(room[:count].copy())
    return np.vstack(found)


def widened(other: Rows, rungs: Rows, fuzziness: int) -> Rows | None:
    """The prime pattern that is left when the least telling literals go first; None if `rungs` is no pattern."""
    from analytics.methods.lad.kernels import loosen

    rungs = rungs.copy()
    let_through = np.bitwise_count(other[np.arange(len(rungs)), rungs]).sum(axis=1, dtype=int)
    order = np.argsort(-let_through, kind="stable")
    return rungs if all(loosen(other, rungs, order, fuzziness, lower) for lower in (False, True)) else None


def cover(own: Rows, other: Rows, heights: Rows, degree: int, fewest: int, fuzziness: int) -> list[tuple[Rows, str]]:
    """`own` and `other` are the rungs that each class reaches."""
    from analytics.methods.lad.kernels import coverages

    own, other, heights = np.pad(own, ((0, 0), (0, 1))), np.pad(other, ((0, 0), (0, 1))), np.r_[heights, 0]
    own_bits, other_bits = bitsets(own, heights.max()), bitsets(other, heights.max())
    terms, left = candidates(own_bits, other_bits, heights, degree, fewest, fuzziness), own
    found: list[tuple[Rows, str]] = []
    while len(terms) and len(left) and len(found) < MOST_PATTERNS:
        coverages(bitsets(left, heights.max()), terms, gains := np.empty(len(terms), dtype=np.int64))
        if not gains.any():
            break
        best = terms[gains == gains.max()]
        shortest = best[np.argmin(np.count_nonzero(best[:, 1::2], axis=1))]
        rungs = np.zeros(len(heights), dtype=np.int64)
        rungs[shortest[::2]] = shortest[1::2]
        found.append((rungs[:-1], "bottom-up"))
        terms, left = terms[gains > 0], left[~(left >= rungs).all(axis=1)]

    for start in left[:MOST_TOP_DOWN]:
        if len(found) >= MOST_PATTERNS:
            break
        if any((start[:-1] >= rungs).all() for rungs, origin in found if origin == "top-down"):
            continue
        if (wide := widened(other_bits, start, fuzziness)) is not None:
            covered = np.bitwise_and.reduce(own_bits[np.arange(len(wide)), wide])
            if np.bitwise_count(covered).sum() >= fewest:
                found.append((wide[:-1], "top-down"))
    return found


def greedy_patterns(
    x: Floats, positive: Rows, ladders: Ladders, degree: int = 3, coverage: float = 0.1, fuzziness: int = 0
) -> list[Pattern]:
    """Each covers at least the share `coverage` of its own class, and at most `fuzziness` of the other."""
    # In a mixed order a count meets its limit sooner, and top-down search starts from all over the fleet.
    order = np.random.default_rng(0).permutation(len(x))
    reached, positive, patterns = ladders.rungs(x[order]), positive[order], []
    for side in (True, False) if 0 < positive.sum() < len(positive) else ():
        own, other = reached[positive == side], reached[positive != side]
        found = cover(own, other, ladders.heights, degree, max(int(np.ceil(coverage * len(own))), 1), fuzziness)
        patterns += [ladders.pattern(rungs, side, origin) for rungs, origin in found if rungs.any()]
    return patterns
