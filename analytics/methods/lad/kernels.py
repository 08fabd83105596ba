"""The searches over bitsets. `own` and `other` are patterns.bitsets of the two classes."""

import numpy as np
from numba import njit

from fleet.common.arrays import Rows

NO_LIMIT = 2**62
# The processor counts this many words at once, if no test comes between them.
BLOCK = 8


@njit(cache=True, nogil=True)
def _bit_count(word: np.uint64) -> int:
    # The compiler turns these four lines into the processor's own instruction.
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56)))


@njit(cache=True, nogil=True)
def _count_common(first: Rows, second: Rows, third: Rows, enough: int) -> int:
    """The observations in all three sets. Counting stops once there are more than `enough`."""
    total = 0
    whole = len(first) - len(first) % BLOCK
    for start in range(0, whole, BLOCK):
        for offset in range(BLOCK):
            word = np.uint64(start + offset)  # an unsigned index needs no check for wrapping round
            total += _bit_count(first[word] & second[word] & third[word])
        if total > enough:
            return total
    for k in range(whole, len(first)):
        total += _bit_count(first[k] & second[k] & third[k])
    return total


@njit(cache=True, nogil=True)
def _tightest_rungs(own: Rows, heights: Rows, fewest: int) -> Rows:
    """By first ladder, its rung, and second ladder: the top rung on the second at which both cover `fewest`, or -1."""
    tightest = np.full((len(heights), own.shape[1], len(heights)), -1)
    for first in range(len(heights)):
        for second in range(len(heights)):
            top = heights[second]
            for rung in range(heights[first] + 1):
                while top >= 0 and _count_common(own[first, rung], own[second, top], own[second, top], fewest) < fewest:
                    top -= 1
                tightest[first, rung, second] = top
    return tightest


@njit(cache=True, nogil=True)
def prime_terms(own: Rows, other: Rows, heights: Rows, triples: Rows, fewest: int, fuzziness: int, found: Rows) -> int:
    """Fill `found` with (ladder, rung) × 3 for every pattern on these ladders in which no literal can be loosened.

    A tighter rung on the first two ladders never needs a tighter one on the third, so the third only walks down. It
    starts no higher than where, with either of the others, it would still cover enough.
    """
    count = 0
    tightest = _tightest_rungs(own, heights, fewest)
    no_rung = own.shape[1]
    # For each rung of the second ladder, the loosest on the third that has made a pattern so far.
    loosest = np.empty(own.shape[1], dtype=np.int64)
    for triple in range(len(triples)):
        ladder_1 = triples[triple, 0]
        ladder_2 = triples[triple, 1]
        ladder_3 = triples[triple, 2]
        loosest[:] = no_rung
        for rung_1 in range(heights[ladder_1] + 1):
            top_2 = tightest[ladder_1, rung_1, ladder_2]
            top_3 = tightest[ladder_1, rung_1, ladder_3]
            if top_2 < 0:
                break
            first = other[ladder_1, rung_1]
            if _count_common(first, other[ladder_2, top_2], other[ladder_3, top_3], fuzziness) > fuzziness:
                continue
            known = no_rung
            for rung_2 in range(top_2 + 1):
                known = min(known, loosest[rung_2])
                if not known:
                    break
                start = min(known, top_3 + 1, tightest[ladder_2, rung_2, ladder_3] + 1)
                second = other[ladder_2, rung_2]
                rung_3 = start
                while rung_3 and _count_common(first, second, other[ladder_3, rung_3 - 1], fuzziness) <= fuzziness:
                    rung_3 -= 1
                if rung_3 == start:
                    continue
                known = loosest[rung_2] = rung_3
                if _count_common(own[ladder_1, rung_1], own[ladder_2, rung_2], own[ladder_3, rung_3], fewest) >= fewest:
                    row = found[count]
                    row[0] = ladder_1
                    row[1] = rung_1
                    row[2] = ladder_2
                    row[3] = rung_2
                    row[4] = ladder_3
                    row[5] = rung_3
                    count += 1
    return count


@njit(cache=True, nogil=True)
def coverages(own: Rows, terms: Rows, counts: Rows) -> None:
    """Fill `counts` with the observations that each term covers."""
    for row in range(len(terms)):
        term = terms[row]
        counts[row] = _count_common(own[term[0], term[1]], own[term[2], term[3]], own[term[4], term[5]], NO_LIMIT)


@njit(cache=True, nogil=True)
def recount_leaders(own: Rows, terms: Rows, counts: Rows) -> None:
    """After observations have left `own`, bring up to date those `counts` that could still be the greatest.

    A count can only have fallen, so the rest stand as upper bounds (Minoux, 1978).
    """
    most = 1
    for row in range(len(terms)):
        if counts[row] >= most:
            term = terms[row]
            counts[row] = _count_common(own[term[0], term[1]], own[term[2], term[3]], own[term[4], term[5]], NO_LIMIT)
            most = max(most, counts[row])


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
    if _count_common(later[0], earlier, earlier, fuzziness) > fuzziness:
        return False
    for place in range(len(order)):
        ladder = order[place]
        rest = later[place + 1]
        if _count_common(earlier, rest, rest, fuzziness) <= fuzziness:
            rungs[ladder] = 0
        while (
            lower
            and rungs[ladder]
            and _count_common(earlier, rest, other[ladder, rungs[ladder] - 1], fuzziness) <= fuzziness
        ):
            rungs[ladder] -= 1
        literal = other[ladder, rungs[ladder]]
        for k in range(words):
            earlier[k] &= literal[k]
    return True


@njit(cache=True, nogil=True)
def _covered(reached: Rows, rows: Rows, rungs: Rows) -> Rows:
    """Those of the `rows` that reach all the rungs."""
    kept = np.empty(len(rows), dtype=np.int64)
    count = 0
    for row in rows:
        reaches = True
        for ladder in range(len(rungs)):
            reaches &= reached[row, ladder] >= rungs[ladder]
        kept[count] = row
        count += reaches
    return kept[:count]


@njit(cache=True, nogil=True)
def maximum_box(own: Rows, other: Rows, heights: Rows, best: Rows, most_work: float) -> tuple[int, int]:
    """Branch and bound for the pure pattern that covers most of `own` (Eckstein et al., 2002). These are rungs reached.

    A pattern that still covers one of `other` must shut it out on some ladder, which gives a branch for each ladder.
    A branch can cover no more of `own` than it does already. Returns how many the pattern left in `best` covers, and
    a bound on what any could. The two differ only if the search has looked at `most_work` rungs.
    """
    ladders = len(heights)
    most = 0
    work = 0
    # Each is what it covers at most, its rungs, the highest that they may go, and its parent's rows of both classes.
    waiting = [(len(own), np.zeros(ladders, np.int64), heights.copy(), np.arange(len(own)), np.arange(len(other)))]
    while waiting and work < most_work:
        bound, rungs, ceilings, own_rows, other_rows = waiting.pop()
        if bound <= most:
            continue
        work += (len(own_rows) + len(other_rows)) * ladders
        own_rows = _covered(own, own_rows, rungs)
        other_rows = _covered(other, other_rows, rungs)
        if not len(other_rows):
            most = bound
            for ladder in range(ladders):
                best[ladder] = rungs[ladder]
            continue

        # How many of `own` are left if an observation on this rung is shut out; none where that is not allowed.
        left = np.zeros((ladders, heights.max() + 2), dtype=np.int64)
        for row in own_rows:
            for ladder in range(ladders):
                left[ladder, own[row, ladder]] += 1
        for ladder in range(ladders):
            above = 0
            for rung in range(heights[ladder], -1, -1):
                here = left[ladder, rung]
                left[ladder, rung] = above if rung < ceilings[ladder] and above > most else 0
                above += here
        # Branch on the observation that is hardest to shut out.
        hardest = other_rows[0]
        least = NO_LIMIT
        for row in other_rows:
            total = 0
            for ladder in range(ladders):
                total += left[ladder, other[row, ladder]]
            if total < least:
                hardest = row
                least = total

        # A later branch leaves the earlier ones' ladders alone, so that no pattern is met twice.
        for ladder in range(ladders):
            rung = other[hardest, ladder]
            if left[ladder, rung]:
                raised = rungs.copy()
                raised[ladder] = rung + 1
                waiting.append((left[ladder, rung], raised, ceilings.copy(), own_rows, other_rows))
                ceilings[ladder] = rung
    bound = most
    for branch in waiting:
        bound = max(bound, branch[0])
    return most, bound
