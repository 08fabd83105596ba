"""Survival from condition on NASA's simulated turbofans (Saxena, Goebel, Simon and Eklund, 2008).

python -m benchmarks.survival
"""

import json
import subprocess
import sys
import time

import numpy as np

from analytics.methods.condition import backtest, survival
from analytics.methods.condition.lives import in_order
from analytics.methods.condition.survival import SurvivalSettings
from benchmarks.turbofans import DATA, ROOT, show, turbofans

PERIOD = 10


def one_horizon(lives: list) -> float:
    """The error of greedy patterns as Ghasemi et al. define them: for failure within one period only."""
    errors = []
    for learn, test in backtest.splits(lives, backtest.Protocol(), 0):
        frame, observed = survival.observe(learn, PERIOD, SurvivalSettings(horizons=1))
        patterns = frame.patterns(observed)
        for one in (survival.Observed.of(frame.preparation, lives[i], PERIOD) for i in test):
            errors.append(frame.by_patterns(patterns, one).sum(axis=1) - backtest.whole_periods(one.left, PERIOD))
    return float(np.abs(np.concatenate(errors)).mean())


def main() -> None:
    command = [sys.executable, "-m", "onwing", "analyse", "survival", str(DATA / "train_FD002.txt")]
    started = time.perf_counter()
    result = json.loads(subprocess.check_output([*command, f"--set=period={PERIOD}", "--json"], cwd=ROOT))
    speed = [{"Work": "The default command", "Seconds": f"{time.perf_counter() - started:.1f}"}]
    by_age, lives = result["backtest"]["age_only"]["mae"], in_order(turbofans("train_FD002"))
    rows = [
        {
            "Model": row["label"],
            "Mean absolute error": f"{row['mae']:.2f}",
            "Against age alone": f"{row['mae'] / by_age - 1:+.0%}",
            **{f"Bias, {name}": f"{stage['bias']:+.2f}" for name, stage in row["stages"].items()},
            "Brier score": f"{row['brier']:.3f}",
        }
        for row in result["backtest"].values()
    ]
    show(f"FD002, in periods of {PERIOD} cycles: ten splits of 70 and 15 units", rows)
    found = result["comparison"]
    others = {
        "Greedy patterns with one horizon, error": f"{one_horizon(lives):.2f}",
        "Hybrid's 90% bounds held": f"{found['coverage']:.1%}",
        "MILP patterns proven best": f"{found['milp_proven']:.0%}",
        "Friedman's p": f"{found['tests']['friedman']['p']:.1g}",
    }
    show("On the same splits", [others])

    for horizons in (1, 3):
        frame, observed = survival.observe(lives, PERIOD, SurvivalSettings(every_reading=True, horizons=horizons))
        started = time.perf_counter()
        count, readings = len(frame.patterns(observed).patterns), sum(len(one.rows) for one in observed)
        work = f"{count} greedy patterns of degree 3 from {readings:,} rows, horizons = {horizons}"
        speed.append({"Work": work, "Seconds": f"{time.perf_counter() - started:.1f}"})
    show("Speed", speed)


if __name__ == "__main__":
    main()
