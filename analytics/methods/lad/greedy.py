"""Hybrid greedy pattern generation: bottom-up to a degree, then top-down for what is still uncovered."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from analytics.methods.lad.patterns import Ladders, Pattern, bitsets
from fleet.common.arrays import Floats, Rows

__all__ = ["greedy_patterns"]

MOST_PATTERNS = 20
MOST_TOP_DOWN = 1000
BATCH = 2000


@lru_cache(maxsize=8)
def _triples(blank_ladder: int, degree: int) -> Rows:
    chosen = combinations(range(blank_ladder), min(degree, blank_ladder))
    return np.array([(blank_ladder, blank_ladder, *some)[-3:] for some in chosen])


def _candidates(own: Rows, other: Rows, heights: Rows, degree: int, fewest: int, fuzziness: int) -> Rows:
    """Every prime pattern up to `degree`. The last ladder has only rung 0, and stands in for an absent literal."""
    from analytics.methods.lad.kernels import prime_terms

    triples = _triples(len(heights) - 1, degree)
    buffer = np.empty((BATCH * own.shape[1] ** 2, 6), dtype=np.int16)
    found = []
    for start in range(0, len(triples), BATCH):
        count = prime_terms(own, other, heights, triples[start : start + BATCH], fewest, fuzziness, buffer)
        found.append(buffer[:count].copy())
    return np.vstack(found)


def prime_pattern(other: Rows, rungs: Rows, fuzziness: int) -> Rows | None:
    """The prime pattern that is left when the least telling literals go first; None if `rungs` is no pattern."""
    from analytics.methods.lad.kernels import loosen

    rungs = rungs.copy()
    let_through = np.bitwise_count(other[np.arange(len(rungs)), rungs]).sum(axis=1, dtype=int)
    order = np.argsort(-let_through, kind="stable")
    is_pattern = loosen(other, rungs, order, fuzziness, False) and loosen(other, rungs, order, fuzziness, True)
    return rungs if is_pattern else None


def _cover(own: Rows, other: Rows, heights: Rows, degree: int, fewest: int, fuzziness: int) -> list[tuple[Rows, str]]:
    """Patterns that cover one class, and their origins. `own` and `other` are the rungs that each class reaches."""
    from analytics.methods.lad.kernels import coverages, recount_leaders

    own = np.pad(own, ((0, 0), (0, 1)))
    other = np.pad(other, ((0, 0), (0, 1)))
    heights = np.r_[heights, 0]
    own_bits = bitsets(own, heights.max())
    other_bits = bitsets(other, heights.max())
    terms = _candidates(own_bits, other_bits, heights, degree, fewest, fuzziness)
    gains = np.empty(len(terms), dtype=np.int64)
    coverages(own_bits, terms, gains)
    uncovered_bits = own_bits.copy()
    uncovered = own
    found: list[tuple[Rows, str]] = []
    while gains.any() and len(found) < MOST_PATTERNS:
        best = terms[gains == gains.max()]
        # A term is three pairs of a ladder and its rung.
        shortest = best[np.argmin(np.count_nonzero(best[:, 1::2], axis=1))]
        rungs = np.zeros(len(heights), dtype=np.int64)
        rungs[shortest[::2]] = shortest[1::2]
        found.append((rungs[:-1], "bottom-up"))
        uncovered = uncovered[~(uncovered >= rungs).all(axis=1)]
        uncovered_bits &= ~np.bitwise_and.reduce(own_bits[shortest[::2], shortest[1::2]])
        recount_leaders(uncovered_bits, terms, gains)

    for start in uncovered[:MOST_TOP_DOWN]:
        if len(found) >= MOST_PATTERNS:
            break
        if any((start[:-1] >= rungs).all() for rungs, origin in found if origin == "top-down"):
            continue
        if (prime := prime_pattern(other_bits, start, fuzziness)) is not None:
            covered = np.bitwise_and.reduce(own_bits[np.arange(len(prime)), prime])
            if np.bitwise_count(covered).sum() >= fewest:
                found.append((prime[:-1], "top-down"))
    return found


def greedy_patterns(
    x: Floats, positive: Rows, ladders: Ladders, degree: int = 3, coverage: float = 0.1, fuzziness: int = 0
) -> list[Pattern]:
    """Find prime patterns of both classes by the hybrid greedy method (Boros et al., 2000).

    The first call compiles the search with numba, which takes a few seconds.

    Args:
        x: Observations by attributes.
        positive: The class of each observation.
        ladders: The cut-points.
        degree: The most literals in a pattern that is found bottom-up, from 1 to 3.
        coverage: The least share of its own class that a pattern covers.
        fuzziness: The most observations of the other class that it covers.

    Returns:
        The positive patterns, then the negative. There are none unless both classes are present.
    """
    if not 0 < positive.sum() < len(positive):
        return []
    # In a mixed order a count meets its limit sooner, and top-down search starts from all over the fleet.
    order = np.random.default_rng(0).permutation(len(x))
    reached = ladders.rungs(x[order])
    positive = positive[order]
    patterns = []
    for side in (True, False):
        own = reached[positive == side]
        other = reached[positive != side]
        fewest = max(int(np.ceil(coverage * len(own))), 1)
        found = _cover(own, other, ladders.heights, degree, fewest, fuzziness)
        patterns += [ladders.pattern(rungs, side, origin) for rungs, origin in found if rungs.any()]
    return patterns
