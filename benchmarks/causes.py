"""Advice on simulated parts whose records mislead, and on parts that resemble them, against the truth.

python -m benchmarks.causes [words of a situation's name]
"""

import sys

import numpy as np

from benchmarks.scratch import open_site, table

# Each seed is a fleet. The tests use seeds below 100.
SEEDS = range(7000, 7003)
PARTS_IN_A_FLEET = 10
HEADERS = ["Situation", "Parts", "Advised", "Dearer", "Saving won", "Claim near", "Bounds held", "Named", "False cause"]


def row_of(name: str, situation) -> list[object]:
    from tests.situations.lives import scores
    from tests.support import analyse

    parts = []
    outcomes = []
    for seed in SEEDS:
        with situation.stored(seed, PARTS_IN_A_FLEET) as (airline, own):
            parts += own
            outcomes += [part.judged(airline, analyse("interval", f"P{n}").result) for n, part in enumerate(own)]
    advised, *shares = scores(outcomes).values()
    pairs = list(zip(parts, outcomes, strict=True))
    named = np.mean([part.causes <= one.causes for part, one in pairs]) if parts[0].causes else None
    false = np.mean([bool(one.causes - part.causes) for part, one in pairs])
    return [name, len(parts), advised, *("" if share is None else f"{share:.0%}" for share in (*shares, named, false))]


if __name__ == "__main__":
    open_site()
    from tests.situations.causes import MISLEADING, RESEMBLING

    asked = " ".join(sys.argv[1:])
    for title, situations in (("Records that mislead", MISLEADING), ("Parts that resemble them", RESEMBLING)):
        table(title, HEADERS, [row_of(name, one) for name, one in situations.items() if asked in name])
