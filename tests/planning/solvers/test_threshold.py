from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchmarks.threshold import PAPER, paper_paths
from planning.solvers import reduction
from planning.solvers.scenarios import Records
from planning.solvers.threshold import ThresholdProblem, assess, best_threshold


def walks(count, steps, seed):
    """Monotone, failing at zero, and rounded so that there are ties and long flat stretches."""
    random = np.random.default_rng(seed)
    return np.maximum.accumulate(np.cumsum(random.normal(0.35, 1, (count, steps)), 1).round(1) - 3, 1)


def replayed(path, threshold, costs, failure=0):
    total, age = 0, 0
    for _ in path:
        total += costs[int(path[age] >= failure)] if path[age] >= threshold else 0
        age = 0 if path[age] >= threshold else age + 1
    return total


def renewed(first, later, threshold, limits):
    """By recursion over the readings that remain."""

    def mean_cost(paths, remaining, limit):
        ends = [
            next((t for t, value in enumerate(path, 1) if value >= threshold or t == limit), np.inf) for path in paths
        ]
        return np.mean(
            [
                (4 if path[t - 1] >= 0 else 1) + after[remaining - t] if t <= remaining else 0
                for path, t in zip(paths, ends, strict=True)
            ]
        )

    after = [0]
    for remaining in range(1, later.shape[1]):
        after.append(mean_cost(later, remaining, limits[0]))
    return mean_cost(first, later.shape[1], limits[1])


@pytest.mark.parametrize(
    ("replay", "cost", "untouched", "near"),
    [(True, 5.42, 52.7, (0.0188, 0.0203)), (False, 4.65, 46.8, (0.0186, 0.0202))],
)
def test_the_papers_case(replay, cost, untouched, near):
    problem = replace(PAPER, replay=replay).problem(100_000, seed=1)
    best, found = problem.best()
    judged = assess(problem, best, -3.2)
    assert abs(found - cost) < 3 * judged.cost_error < 0.12
    assert PAPER.reading(best) == pytest.approx(0.0196, abs=0.0004)
    assert PAPER.reading(judged.near_best) == pytest.approx(near, abs=0.0002)
    assert problem.cost(np.zeros(1))[0] == pytest.approx(untouched, rel=0.015)
    assert problem.lives(np.zeros(1))[0][1].sum() == pytest.approx(0.383, abs=0.005)


def test_the_stated_monte_carlo_error_is_the_real_one():
    problems, at = [replace(PAPER, step=3).problem(3000, seed) for seed in range(30)], float(PAPER.threshold(0.016))
    stated = np.mean([assess(problem, at, -3.2).cost_error for problem in problems[:4]])
    assert stated == pytest.approx(np.std([problem.cost(np.array([at])) for problem in problems], ddof=1), rel=0.35)


@pytest.mark.parametrize("limits", [(np.inf, np.inf), (7, 2)])
def test_costs_equal_brute_force(limits):
    new, present, grid = walks(30, 12, 0), walks(20, 12, 1) + 1, np.array([-3.5, -2, -0.7, 0])
    problem = ThresholdProblem([Records.of(new[:10]), Records.of(new[10:])], 1, 4, limits=limits)
    assert problem.cost(grid) == pytest.approx([renewed(new, new, d, (limits[0],) * 2) for d in grid])
    assert replace(problem, present=[Records.of(present)]).cost(grid) == pytest.approx(
        [renewed(present, new, d, limits) for d in grid]
    )
    replay = replace(problem, replay=True, limits=(np.inf, np.inf))
    assert replay.cost(grid) == pytest.approx([np.mean([replayed(path, d, (1, 4)) for path in new]) for d in grid])


@pytest.mark.parametrize("seed", range(8))
def test_no_threshold_beats_the_best(seed):
    random = np.random.default_rng(seed)
    new = np.maximum.accumulate(np.cumsum(random.normal(0.2, 0.5, (600, 25)), 1) - 3, 1)
    present = [Records.of(new[:200] + 1)] if seed % 4 > 1 else None
    problem = ThresholdProblem([Records.of(new)], 1, random.uniform(1.2, 8), bool(seed % 2), present)
    every = np.r_[new.ravel(), new[:200].ravel() + 1, 0]
    assert problem.best()[1] == pytest.approx(problem.cost(every[every <= 0]).min(), rel=1e-10)


def test_no_threshold_helps_where_failing_costs_no_more():
    assert best_threshold(replace(PAPER, corrective_cost=10), 500) is None


@pytest.mark.parametrize("costs", [(1, 12), (1, 2)])
def test_each_scenarios_best_range_agrees_with_a_search(costs):
    paths = walks(250, 14, 2)
    found = reduction.performance(paths, 0, *costs)
    assert set(found.mode) >= {1, 2, 3, 4} and (costs[1] > 2 or 0 in found.mode)
    for k, path in enumerate(paths):
        tried = np.unique(np.minimum(np.r_[path - 0.01, path, path + 0.01, 0], 0))
        each = np.array([replayed(path, d, costs) for d in tried])
        assert each.min() == found.cost[k]
        assert ((each == each.min()) == ((tried > found.lower[k]) & (tried <= found.upper[k]))).all()


@pytest.mark.parametrize(("paths", "failure"), [(paper_paths(1000), 0.025), (walks(500, 40, 3), 0)])
def test_output_reduction_keeps_the_distribution_of_preventive_actions(paths, failure):
    few, chances = reduction.reduce_by_output(paths, failure, 10, 120)
    whole, kept = (reduction.performance(some, failure, 10, 120).preventive_actions for some in (paths, few))
    assert len(few) < 25
    assert np.bincount(kept, chances) == pytest.approx(np.bincount(whole) / len(paths), abs=1e-12)
    assert reduction.kolmogorov_distance(whole, kept, chances) == 0


def test_fast_forward_selection_follows_its_definition():
    paths, chances = paper_paths(200), np.random.default_rng(0).dirichlet(np.ones(200))
    table, nearest, expected = cdist(paths, paths), np.full(200, np.inf), []
    for _ in range(20):
        expected.append(int((np.minimum(nearest, table) @ chances).argmin()))
        nearest = np.minimum(nearest, table[expected[-1]])
    chosen, weights = reduction.fast_forward(paths, 20, chances)
    assert chosen == expected
    assert weights == pytest.approx(np.bincount(table[expected].argmin(0), chances))
    assert reduction.kolmogorov_distance(np.array([1.0, 2, 3, 4]), np.array([3.0, 1]), np.array([0.1, 0.9])) == 0.65
