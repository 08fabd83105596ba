"""The paper's comparison of the two reductions, and what each one's choice of threshold really costs."""

from dataclasses import replace

import numpy as np

from analytics.common.charts import thinned
from analytics.common.description import Result
from fleet.common.arrays import Floats
from planning.solvers import reduction
from planning.solvers.scenarios import Records, paths
from planning.solvers.threshold import ThresholdProblem, ThresholdSetting

# Beyond failure a path means nothing, so it is cut off at this many times a life's wear, lest it swamp the distances.
CUT_OFF = 10
MOST_DRAWN = 12


def compare(
    setting: ThresholdSetting, problem: ThresholdProblem, grid: Floats, count: int, keep: int, seed: int
) -> list[Result]:
    """Reduces `count` scenarios from new. `problem` is the full set, and `grid` the thresholds to try."""
    model, (state, ahead) = setting.model, setting.from_new()
    sign, costs = model.sign, (setting.preventive_cost, setting.corrective_cost)
    failure, new = sign * model.failure_level, sign * float(model.reading(state.level))
    wear = paths(model, state, ahead, count, np.random.default_rng([seed, 1]))
    # The paper averages the signal itself.
    signals = np.minimum(sign * setting.reading(wear), new + CUT_OFF * (failure - new))

    def outputs(some: Floats) -> dict[str, Floats]:
        found = reduction.performance(some, failure, *costs)
        lower = np.maximum(found.lower, some[:, 0])
        shared = {"cost": found.cost, "preventive_actions": found.preventive_actions}
        return shared | {"threshold": (lower + found.upper) / 2, "lower": lower, "upper": found.upper}

    chosen, chances = reduction.fast_forward(signals, keep)
    reduced = {
        "Output performance": reduction.by_output(signals, failure, *costs),
        "Fast forward selection": (signals[chosen], chances),
    }
    whole, rows = outputs(signals), []
    for name, (few, weights) in reduced.items():
        own, small = (
            outputs(few),
            replace(problem, new=[Records.of(setting.threshold(sign * few), weights)], present=None),
        )
        tried = np.union1d(grid, small.candidates())
        rated = small.cost(tried)
        equal = tried[rated <= rated.min() * (1 + 1e-9)]
        pick, points = equal[np.abs(equal - (equal[0] + equal[-1]) / 2).argmin()], thinned(len(ahead), 100)
        rows.append(
            {
                "method": name,
                "from": count,
                "to": len(few),
                **{f"distance_{key}": reduction.distance_between(whole[key], own[key], weights) for key in whole},
                "threshold": setting.reading(pick).item(),
                "rated_best": np.sort(setting.reading(equal[[0, -1]])),
                "rated_cost": rated.min(),
                "true_cost": problem.cost(np.array([pick]))[0],
                "worst_true_cost": problem.cost(equal).max(),
                "ages": state.age + ahead[points],
                "paths": [
                    {
                        "probability": weights[k],
                        "preventive_actions": own["preventive_actions"][k],
                        "values": sign * few[k, points],
                    }
                    for k in np.argsort(-weights, kind="stable")[:MOST_DRAWN]
                ],
            }
        )
    return rows
