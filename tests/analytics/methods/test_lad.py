"""The worked example is from Ghasemi, Esmaeili and Yacout (2013), with the row that its Table I lost."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from analytics.methods.kaplan_meier import KaplanMeier
from analytics.methods.lad.curves import PatternCurves, baseline_curves
from analytics.methods.lad.greedy import greedy_patterns
from analytics.methods.lad.milp import milp_patterns
from analytics.methods.lad.patterns import Ladders, Literal, Pattern, equipartition, sensitive

CONDITIONS = ([14, 16, 20, 18, 20], [12, 18, 22], [16, 18, 20, 22])
X = np.array([(age, value) for unit in CONDITIONS for age, value in enumerate(unit)], dtype=float)
LEFT = np.array([len(unit) - 0.5 - age for unit in CONDITIONS for age in range(len(unit))])
AHEAD = np.arange(1.0, 5)
BASELINE = KaplanMeier.of(np.array([4.5, 2.5, 3.5]), np.ones(3, dtype=bool))


def near(table):
    return pytest.approx(np.array(table), abs=0.01)


@pytest.fixture
def paper():
    literals = [Literal(0, True, 3), Literal(1, True, 21), Literal(0, False, 3), Literal(1, False, 19)]
    patterns = [Pattern(literal.at_least, (literal,)) for literal in literals]
    return PatternCurves.of(patterns, X, LEFT, np.ones(len(X), dtype=bool), BASELINE, AHEAD)


def test_tables_iii_and_iv(paper):
    assert paper.curves == near([[0.333, 0, 0, 0], [0] * 4, [0.889, 0.667, 0.333, 0.111], [1, 0.714, 0.428, 0.143]])
    assert baseline_curves(BASELINE, np.zeros(1), AHEAD) == near([[1, 1, 0.667, 0.333]])


@pytest.mark.parametrize(
    ("method", "table"),
    [
        (1, [[0.96, 0.79, 0.48, 0.19], [0.89, 0.62, 0.32, 0.08], [0.76, 0.5, 0.21, 0.06], [0.28, 0.07, 0.02, 0]]),
        (2, [[0.97, 0.85, 0.53, 0.23], [0.96, 0.65, 0.33, 0.04], [0.72, 0.42, 0.09, 0.03], [0.38, 0.02, 0, 0]]),
    ],
)
def test_tables_vi_and_vii(paper, method, table):
    tested = np.array([[0, 14], [1, 16], [2, 20], [3, 22]], dtype=float)
    assert paper.estimate(tested, tested[:, 0], method) == near(table)


def test_a_unit_that_has_not_failed_is_censored_in_a_patterns_curve():
    left, failed = np.array([0.5, 1.5, 2.5, 3.5]), np.array([True, False, True, True])
    found = PatternCurves.of([Pattern(True, ())], np.zeros((4, 1)), left, failed, BASELINE, AHEAD)
    assert found.curves[0] == pytest.approx([3 / 4, 3 / 4, 3 / 8, 0])


def test_cut_points():
    assert sensitive(X[:, 1], LEFT < 1, 20).tolist() == [19, 21]
    assert equipartition(np.arange(101.0), 3).tolist() == [25, 50, 75]


def random_set(seed, rows=40, width=3):
    random = np.random.default_rng(seed)
    x = random.integers(0, 5, (rows, width)).astype(float)
    positive = x.sum(axis=1) + random.normal(0, 2, rows) > 2 * width + 1
    return x, positive, Ladders.of(x, positive, ("sensitive", "equipartition")[seed % 2], 3)


def most_covered(x, own, ladders, degree=99, fuzziness=0):
    """By trying every conjunction."""
    choices = [
        [None, *((x[:, k] >= cut) == side for cut in cuts)]
        for k, cuts in enumerate(ladders.cuts)
        for side in (True, False)
    ]
    best = 0
    for chosen in product(*choices):
        literals = [one for one in chosen if one is not None]
        if 0 < len(literals) <= degree and np.sum((covered := np.all(literals, axis=0)) & ~own) <= fuzziness:
            best = max(best, np.sum(covered & own))
    return best


@pytest.mark.parametrize("seed", range(8))
def test_the_first_milp_pattern_is_the_best_there_is(seed):
    x, positive, ladders = random_set(seed)
    found = milp_patterns(x, positive, ladders, 60)
    for side in (True, False):
        first = next(pattern for pattern in found if pattern.positive == side)
        assert (first.covers(x).sum(), first.gap) == (most_covered(x, positive == side, ladders), 0)
    assert all((positive[pattern.covers(x)] == pattern.positive).all() for pattern in found)


@pytest.mark.parametrize(("seed", "degree", "fuzziness"), [(s, 1 + s % 3, s % 4) for s in range(12)])
def test_the_first_greedy_pattern_is_the_best_of_its_degree(seed, degree, fuzziness):
    x, positive, ladders = random_set(seed, 90)
    found = greedy_patterns(x, positive, ladders, degree, 0.01, fuzziness)
    for side in (True, False):
        own = [np.sum(p.covers(x) & (positive == side)) for p in found if (p.positive, p.origin) == (side, "bottom-up")]
        assert [*own, 0][0] == most_covered(x, positive == side, ladders, degree, fuzziness)


def test_every_greedy_pattern_keeps_its_limits_and_has_no_literal_to_spare():
    origins = set()
    for seed, degree, fuzziness, coverage in product(range(4), (1, 2, 3), (0, 2), (0.05, 0.2)):
        x, positive, ladders = random_set(seed, 300, 5)
        for pattern in greedy_patterns(x, positive, ladders, degree, coverage, fuzziness):
            own, literals = positive == pattern.positive, pattern.literals
            assert np.sum(pattern.covers(x) & own) >= coverage * own.sum()
            assert np.sum(pattern.covers(x) & ~own) <= fuzziness
            assert len(literals) <= degree or pattern.origin == "top-down"
            for k in range(len(literals)):
                assert np.sum(Pattern(True, literals[:k] + literals[k + 1 :]).covers(x) & ~own) > fuzziness
            origins.add(pattern.origin)
    assert origins == {"bottom-up", "top-down"}


def most_covered_by_highs(own, other, heights):
    """Ryoo and Jang's program, with a binary for each rung and one for each observation that is covered."""
    first = np.r_[0, np.cumsum(heights)]
    unit = np.eye(first[-1] + len(own))

    def shutting_out(reached):
        return [unit[first[ladder] + rung] for ladder, rung in enumerate(reached) if rung < heights[ladder]]

    pure = [sum(shutting_out(reached)) for reached in other]
    covered = [row + unit[first[-1] + k] for k, reached in enumerate(own) for row in shutting_out(reached)]
    ordered = [unit[rung] - unit[rung - 1] for rung in range(first[-1]) if rung not in first]
    constraints = [LinearConstraint(pure, lb=1), LinearConstraint(covered, ub=1), LinearConstraint(ordered, ub=0)]
    return -milp(-unit[first[-1] :].sum(axis=0), constraints=constraints, integrality=1, bounds=(0, 1)).fun


@pytest.mark.parametrize("seed", range(4))
def test_the_branch_and_bound_reaches_a_general_solvers_optimum(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(120, 3 + seed % 2))
    positive = x.sum(axis=1) + random.normal(size=120) > 0
    ladders = Ladders.of(x, positive, "equipartition", 8)
    reached = ladders.rungs(x)
    best = most_covered_by_highs(reached[positive], reached[~positive], ladders.heights)
    assert milp_patterns(x, positive, ladders, 60)[0].covers(x).sum() == round(best)


def test_a_solver_short_of_time_gives_pure_patterns_and_owns_to_a_gap():
    x = np.random.default_rng(0).normal(size=(1500, 6))
    positive = x.sum(axis=1) > 0
    found = milp_patterns(x, positive, Ladders.of(x, positive, "equipartition", 20), 0.4)
    assert found[0].gap > 0
    assert all((positive[pattern.covers(x)] == pattern.positive).all() for pattern in found)
