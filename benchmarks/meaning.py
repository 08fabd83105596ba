"""Advice where removals are not what their type says, judged by true cost.

python -m benchmarks.meaning [SEED]
"""

import sys

import numpy as np

from benchmarks.scratch import open_site, table

PARTS = 20
HEADERS = ["Situation", "Advised", "Asked", "Dearer", "Claim near", "Mean saving", "Sign seen", "False sign or cause"]


def main(seed: int) -> None:
    from tests.situations.meanings import SITUATIONS, outcome_of, store

    random = np.random.default_rng(seed)
    parts = {f"P{row}-{n}": make(random) for row, make in enumerate(SITUATIONS.values()) for n in range(PARTS)}
    store(parts, random)
    rows = []
    for row, name in enumerate(SITUATIONS):
        outcomes = [outcome_of(f"P{row}-{n}", parts[f"P{row}-{n}"]) for n in range(PARTS)]
        sign = parts[f"P{row}-0"].sign
        advised = [one for one in outcomes if one.saving is not None]
        rows.append(
            [
                name,
                len(advised),
                sum(one.result.get("needs_failure_share", False) for one in outcomes),
                sum(one.saving < -0.03 for one in advised),
                sum(abs(one.claimed - one.saving) <= 0.1 for one in advised) if advised else "",
                f"{np.mean([one.saving for one in advised]):.0%}" if advised else "",
                sum(sign in one.signs for one in outcomes) if sign else "",
                sum(bool(one.signs - {sign}) for one in outcomes),
            ]
        )
    table(f"What a removal means, of {PARTS} parts each", HEADERS, rows)


if __name__ == "__main__":
    open_site()
    main(int(sys.argv[1]) if sys.argv[1:] else 6100)
