"""Condition thresholds: the paper's case, public data, and speed: python -m benchmarks.threshold

The comparison of fast forward selection needs the ScenarioReducer package.
"""

import resource
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pandas as pd

from analytics.methods.degradation import WearModel, fit_wear
from benchmarks.scratch import SHARED, open_site, table
from planning.solvers import reduction, scenarios
from planning.solvers.threshold import ThresholdSetting, assess

PRIORS = {"intercept_mean": -6.031, "intercept_variance": 0.346, "drift_mean": 0.008061, "drift_variance": 1.034e-5}
PAPER = ThresholdSetting(WearModel("exponential", 0.025, **PRIORS, noise_variance=0.0073), 1, 300, 10, 120, start=0.001)


def timed(work: Callable[[], object]) -> tuple[float, object]:
    started = time.process_time()
    outcome = work()
    return time.process_time() - started, outcome


def paper_paths(count: int, seed: int = 0) -> np.ndarray:
    return PAPER.reading(scenarios.paths(PAPER.model, *PAPER.from_new(), count, np.random.default_rng(seed)))


def paper_case() -> None:
    PAPER.problem(1000).best()
    speeds = [["100,000", f"{timed(lambda: PAPER.problem(100_000).best())[0]:.2f} s", ""]]
    started, problem = time.process_time(), PAPER.problem(1_000_000)
    problem.best()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    speeds.append(["1,000,000", f"{time.process_time() - started:.1f} s", f"{peak:.0f} MB"])
    table("Scenarios of 300 steps, generated and optimised", ["Scenarios", "CPU time", "Peak memory"], speeds)
    rows = []
    for name in ("replay", "fresh"):
        own = replace(problem, replay=name == "replay")
        best, cost = own.best()
        judged, (low, high) = (found := assess(own, best, -3.2)), PAPER.reading(found.near_best)
        figures = f"{PAPER.reading(best):.4f}", f"{low:.4f} to {high:.4f}", f"{cost:.3f} ± {judged.cost_error:.3f}"
        rows.append([name, *figures, f"{own.cost(np.zeros(1))[0]:.1f}"])
    share = problem.lives(np.zeros(1))[0][1].sum()
    headers = ["Renewal", "Best threshold", "Within 2%", "Cost", "With no threshold"]
    table(f"The paper's case, a million scenarios, of which {share:.3f} fail", headers, rows)


def reductions() -> None:
    from planning.thresholds.reductions import compare

    setting = replace(PAPER, replay=True)
    problem, keys = setting.problem(100_000), ("cost", "threshold", "lower", "upper")
    table(
        f"Reductions of 1,000 scenarios under replay; the full set's best costs {problem.best()[1]:.2f}",
        [
            "Method",
            "Kept",
            *(f"Distance: {key}" for key in keys),
            "Rates best",
            "True cost of its middle",
            "Of its worst",
        ],
        [
            [
                row["method"],
                row["to"],
                *(f"{row[f'distance_{key}']:.3f}" for key in keys),
                "{:.4f} to {:.4f}".format(*row["rated_best"]),
                f"{row['true_cost']:.2f}",
                f"{row['worst_true_cost']:.2f}",
            ]
            for row in compare(setting, problem, np.linspace(-3.2, 0, 200), 1000, 10, 0)
        ],
    )


def fast_forward() -> None:
    paths = paper_paths(5000)
    ours, (chosen, chances) = timed(lambda: reduction.fast_forward(paths, 50))
    rows = [["OnWing", f"{ours:.2f} s", "", ""]]
    if find_spec("ScenarioReducer"):
        from ScenarioReducer import Fast_forward

        # Each scenario contiguous in memory, which suits it best; and compiled before it is timed.
        Fast_forward(paths[:50].T, np.full(50, 1 / 50)).reduce(2, 3)
        theirs, (picked, weights) = timed(lambda: Fast_forward(paths.T, np.full(5000, 1 / 5000)).reduce(2, 50))
        same = (
            f"{(paths[chosen] == picked.T).all(1).sum()} of 50 in order; probabilities within"
            f" {np.abs(weights - chances).max():.0e}"
        )
        rows.append(["ScenarioReducer", f"{theirs:.2f} s", f"{theirs / ours:.1f}×", same])
    table("Fast forward selection, 5,000 → 50", ["", "CPU time", "Against OnWing", "Same scenarios"], rows)


def lasers_left_out(folder=SHARED) -> pd.DataFrame:
    """Each laser's forecast from its first 2,000 h, with priors from the other fourteen."""
    data, rows = pd.read_csv(folder / "degradation/gaas_laser.csv"), []
    lasers = {name: (own["time"].to_numpy(float), own["value"].to_numpy()) for name, own in data.groupby("unit")}
    for name, (ages, values) in lasers.items():
        model = fit_wear([history for other, history in lasers.items() if other != name], 10).model
        state = model.posterior(ages[ages <= 2000], values[ages <= 2000])
        low, _, high = model.fan(state, np.array([2000]))[:, 0]
        rows.append((name, low <= values[-1] <= high, model.usage_band(state, 10)[1], values[-1] >= 10))
    return pd.DataFrame(rows, columns=["unit", "held", "left", "failed"]).sort_values("left")


def bearings(folder=SHARED) -> list[tuple[np.ndarray, np.ndarray]]:
    data = pd.read_csv(folder / "degradation/ims_bearings.csv").filter(like="Bearing")
    return [(np.arange(len(data), dtype=float), data[name].to_numpy()) for name in data]


def public_data() -> None:
    lasers = lasers_left_out()
    urgent, failed = (", ".join(map(str, some["unit"])) for some in (lasers[:3], lasers[lasers["failed"]]))
    headers = ["Readings at 4,000 h in their 90% band", "Most urgent", "Failed"]
    table("GaAs lasers, each left out, from 2,000 h", headers, [[f"{lasers['held'].sum()} of 15", urgent, failed]])
    (ages, values), *others = bearings()
    model, rows = fit_wear(others, 0.15).model, []
    end = int(np.argmax(values >= 0.15))
    for now in (300, 500, 600, 650, 700):
        state = model.posterior(ages[: now + 1], values[: now + 1])
        low, median, high = model.usage_band(state, 0.15)
        rows.append([now, "no" if state.healthy else "yes", f"{median:.0f}", f"{low:.0f} to {high:.0f}", end - now])
    headers = ["At reading", "Wearing", "Readings left", "90% range", "Truth"]
    table("IMS bearing 1 to a level of 0.15, with priors from the other three", headers, rows)


if __name__ == "__main__":
    paper_case()
    fast_forward()
    public_data()
    open_site()
    reductions()
