"""Compares two scenario reductions as Qian and Tang (2017) do, and finds what each one's threshold really costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytics.common.charts import thinned
from fleet.common.arrays import Floats, Rows
from planning.solvers import reduction
from planning.solvers.scenarios import Records, paths
from planning.solvers.threshold import ThresholdProblem, ThresholdSetting
from planning.thresholds.results import ScenarioReduction

# Beyond failure a path means nothing, so it is cut off at this many times a life's wear, lest it swamp the distances.
CUT_OFF = 10
MOST_DRAWN = 12
POINTS_A_PATH = 100


class _PathOutputs(NamedTuple):
    """What each path gives under its own best threshold, which is the middle of those from `lower` to `upper`."""

    cost: Floats
    preventive_actions: Rows
    threshold: Floats
    lower: Floats
    upper: Floats


def compare(
    setting: ThresholdSetting, problem: ThresholdProblem, grid: Floats, count: int, keep: int, seed: int
) -> list[ScenarioReduction]:
    """Reduces `count` scenarios from new. `problem` is the full set, and `grid` the thresholds to try."""
    model = setting.model
    new_unit, ahead = setting.from_new()
    # Qian and Tang average the signal itself, and not its logarithm. Times its sign, it rises toward failure.
    sign = model.sign
    failure = sign * model.failure_level
    new = sign * float(model.reading(new_unit.level))
    wear = paths(model, new_unit, ahead, count, np.random.default_rng([seed, 1]))
    signals = np.minimum(sign * setting.reading(wear), new + CUT_OFF * (failure - new))

    selected, probabilities = reduction.fast_forward(signals, keep)
    reduced = {
        "Output performance": reduction.reduce_by_output(
            signals, failure, setting.preventive_cost, setting.corrective_cost
        ),
        "Fast forward selection": (signals[selected], probabilities),
    }
    before = _outputs(setting, signals)
    drawn = thinned(len(ahead), POINTS_A_PATH)
    rows: list[ScenarioReduction] = []
    for method, (kept, weights) in reduced.items():
        after = _outputs(setting, kept)
        reduced_problem = replace(problem, new=[Records.of(setting.threshold(sign * kept), weights)], present=None)
        rated_best, rated_cost = _cheapest_thresholds(reduced_problem, grid)
        middle = rated_best[np.abs(rated_best - (rated_best[0] + rated_best[-1]) / 2).argmin()]
        rows.append(
            {
                "method": method,
                "from": count,
                "to": len(kept),
                "distance_cost": reduction.kolmogorov_distance(before.cost, after.cost, weights),
                "distance_preventive_actions": reduction.kolmogorov_distance(
                    before.preventive_actions, after.preventive_actions, weights
                ),
                "distance_threshold": reduction.kolmogorov_distance(before.threshold, after.threshold, weights),
                "distance_lower": reduction.kolmogorov_distance(before.lower, after.lower, weights),
                "distance_upper": reduction.kolmogorov_distance(before.upper, after.upper, weights),
                "threshold": setting.reading(middle).item(),
                "rated_best": np.sort(setting.reading(rated_best[[0, -1]])),
                "rated_cost": rated_cost,
                "true_cost": problem.cost(np.array([middle]))[0],
                "worst_true_cost": problem.cost(rated_best).max(),
                "ages": new_unit.age + ahead[drawn],
                "paths": [
                    {
                        "probability": weights[k],
                        "preventive_actions": after.preventive_actions[k],
                        "values": sign * kept[k, drawn],
                    }
                    for k in np.argsort(-weights, kind="stable")[:MOST_DRAWN]
                ],
            }
        )
    return rows


def _outputs(setting: ThresholdSetting, signals: Floats) -> _PathOutputs:
    failure = setting.model.sign * setting.model.failure_level
    best = reduction.performance(signals, failure, setting.preventive_cost, setting.corrective_cost)
    # A range that is open below has no middle, so it starts at the path's first reading.
    lower = np.maximum(best.lower, signals[:, 0])
    return _PathOutputs(best.cost, best.preventive_actions, (lower + best.upper) / 2, lower, best.upper)


def _cheapest_thresholds(problem: ThresholdProblem, grid: Floats) -> tuple[Floats, float]:
    """All that tie for the least cost, in order, and that cost. With few scenarios, many do."""
    thresholds = np.union1d(grid, problem.candidates())
    costs = problem.cost(thresholds)
    return thresholds[costs <= costs.min() * (1 + 1e-9)], costs.min()
