"""Advised thresholds against their true cost, where real parts break the model: python -m benchmarks.wear [SECTION]...

The sections are `parts`, `seasons`, `seasons-policy`, `acceleration` and `learners`.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.scratch import open_site, table

SEEDS = range(100, 106)
SEASONAL_SEEDS = range(100, 120)


def parts() -> None:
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


def seasons(method: str) -> None:
    from tests.situations.wear import SeasonalPart

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for source, path in (("Records", None), ("File", Path(folder) / "readings.csv")):
            # A replay is slow, so for `policy` the two sources share the parts between them.
            seeds = SEASONAL_SEEDS if method == "threshold" else SEASONAL_SEEDS[bool(path) :: 2]
            found = []
            for seed in seeds:
                found.append(SeasonalPart.varied(seed).verdict(method, seed, path))
                print(method, source, seed, np.round(found[-1], 3), file=sys.stderr, flush=True)
            advised, claimed, true, excess = np.array(found).T
            counts = (len(seeds), advised.sum(), np.sum(true < -0.03), np.sum(np.abs(claimed - true) <= 0.1))
            shares = (claimed.mean(), true.mean(), np.median(excess), excess.max())
            rows.append([source, *map(int, counts), *(f"{share:.0%}" for share in shares)])
    headers = ["Source", "Parts", "Advised", "Over 3% dearer", "Claim within 10 points", "Claimed", "True"]
    table(f"`{method}` on readings that swing", [*headers, "Median excess", "Worst excess"], rows)


def acceleration() -> None:
    from tests.situations.wear import SHAPES, forecasts_from_half_of_life

    rows = []
    for name in SHAPES:
        low, median, high = np.hstack([forecasts_from_half_of_life(name, seed) for seed in SEEDS[:4]])
        rows.append([name, f"{np.mean((low <= 1) & (high >= 1)):.0%}", *np.median([median, high - low], 1).round(2)])
    table("Forecasts from half of life", ["Wear", "90% bounds held", "Forecast ÷ truth", "Width ÷ truth"], rows)


def learners() -> None:
    from tests.situations.sensors import CAP, SensedPart, errors_near_failure

    rows = []
    for name, part in (("Alike", SensedPart()), ("Each its own", SensedPart(noise=0.02, baseline=1))):
        randoms = map(np.random.default_rng, SEEDS)
        found = [errors_near_failure(part.units(20, one), part.units(40, one), CAP, quick=True) for one in randoms]
        rows.append([name, *np.mean(found, 0).round(1)])
    table("RMSE near failure", ["Baselines", "Mean say", "As chosen", "With the whole say", "With none"], rows)


SECTIONS = {
    "parts": parts,
    "seasons": partial(seasons, "threshold"),
    "seasons-policy": partial(seasons, "policy"),
    "acceleration": acceleration,
    "learners": learners,
}

if __name__ == "__main__":
    open_site()
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
