"""Advised thresholds against their true cost, where real parts break the model: python -m benchmarks.wear"""

import numpy as np

from benchmarks.scratch import open_site, table

SEEDS = range(100, 106)

if __name__ == "__main__":
    open_site()
    from tests.situations.wear import PARTS

    rows = []
    for name, part in PARTS.items():
        results, truths = zip(*(part.judged(seed) for seed in SEEDS), strict=True)
        claims = np.array([result["saving_share"] * result["recommended"] for result in results])
        counts = (sum(result[key] for result in results) for key in ("recommended", "keeps_interval"))
        shares = (np.mean(claims), np.mean(truths), min(truths), np.abs(claims - truths).max())
        rows.append([name, *counts, *(f"{share:.0%}" for share in shares)])
    headers = ["Part", "Advised", "Interval kept", "Claimed", "True", "Least true", "Worst error"]
    table("Thresholds on parts that break the model", headers, rows)
