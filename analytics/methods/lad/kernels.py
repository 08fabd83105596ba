"""The searches over bitsets. `own` and `other` are patterns.bitsets of the two classes."""

import numpy as np
from numba import njit

from fleet.common.arrays import Rows


@njit(cache=True, nogil=True)
def common(first: Rows, second: Rows, third: Rows, enough: int) -> int:
    """The observations in all three sets. Counting stops once there are more than `enough`."""
    total = 0
    for k in range(len(first)):
        # The compiler turns these four lines into the processor's own bit count.
        word = first[k] & second[k] & third[k]
        word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
        word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
        word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
        total += int(np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56)))
        if total > enough:
            break
    return total


@njit(cache=True, nogil=True)
def prime_terms(own: Rows, other: Rows, heights: Rows, triples: Rows, fewest: int, fuzziness: int, found: Rows) -> int:
    """Fill `found` with (ladder, rung) × 3 for every pattern on these ladders in which no literal can be loosened.

    A tighter rung on the first two ladders never needs a tighter one on the third, so the third only walks down.
    """
    count = 0
    loosest = np.empty((own.shape[1], own.shape[1]), dtype=np.int64)
    for t in range(len(triples)):
        f, g, h = triples[t, 0], triples[t, 1], triples[t, 2]
        widest = heights[g]
        for a in range(heights[f] + 1):
            for b in range(widest + 1):
                if common(own[f, a], own[g, b], own[g, b], fewest) < fewest:
                    widest = b - 1
                    break
                known = min(loosest[a - 1, b] if a else heights[h] + 1, loosest[a, b - 1] if b else heights[h] + 1)
                c = known
                while c and common(other[f, a], other[g, b], other[h, c - 1], fuzziness) <= fuzziness:
                    c -= 1
                loosest[a, b] = c
                if c < known and common(own[f, a], own[g, b], own[h, c], fewest) >= fewest:
                    row = found[count]
                    row[0], row[1], row[2], row[3], row[4], row[5] = f, a, g, b, h, c
                    count += 1
    return count


@njit(cache=True, nogil=True)
def coverages(own: Rows, terms: Rows, counts: Rows) -> None:
    for t in range(len(terms)):
        f, a, g, b, h, c = terms[t, 0], terms[t, 1], terms[t, 2], terms[t, 3], terms[t, 4], terms[t, 5]
        counts[t] = common(own[f, a], own[g, b], own[h, c], 2**62)


@njit(cache=True, nogil=True)
def loosen(other: Rows, rungs: Rows, order: Rows, fuzziness: int, lower: bool) -> bool:
    """Drop each literal in turn that the pattern can spare; or with `lower`, take it down as far as it can go.

    False if `rungs` is no pattern to begin with.
    """
    words = other.shape[2]
    later = np.empty((len(order) + 1, words), dtype=np.uint64)
    earlier = other[0, 0].copy()
    for k in range(words):
        later[len(order), k] = earlier[k]
    for place in range(len(order) - 1, -1, -1):
        literal = other[order[place], rungs[order[place]]]
        for k in range(words):
            later[place, k] = later[place + 1, k] & literal[k]
    if common(later[0], earlier, earlier, fuzziness) > fuzziness:
        return False
    for place in range(len(order)):
        ladder, rest = order[place], later[place + 1]
        if common(earlier, rest, rest, fuzziness) <= fuzziness:
            rungs[ladder] = 0
        while (
            lower and rungs[ladder] and common(earlier, rest, other[ladder, rungs[ladder] - 1], fuzziness) <= fuzziness
        ):
            rungs[ladder] -= 1
        literal = other[ladder, rungs[ladder]]
        for k in range(words):
            earlier[k] &= literal[k]
    return True
