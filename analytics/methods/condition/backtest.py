"""Compares the survival models on repeated splits by unit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any, TypedDict

import numpy as np
import scipy

from analytics.methods.condition import survival
from analytics.methods.condition.lives import (
    FAILURES_TO_LEARN,
    FEWEST_READINGS,
    MonitoredLife,
    NotEnoughData,
    censoring_weights,
    in_order,
)
from analytics.methods.condition.observations import Observed
from analytics.methods.condition.survival import SurvivalSettings
from analytics.methods.kaplan_meier import KaplanMeier
from fleet.common.arrays import Floats, Rows
from fleet.common.progress import Progress, unwatched
from fleet.common.stopwatch import timed

__all__ = ["BacktestComparison", "GridCell", "ModelFigures", "Protocol", "backtest", "grid", "rank_tests", "splits"]

MOST_UNFAILED_A_FAILURE = 8
FEWEST_IN_A_BIN = 10
FEWEST_TO_RANK = 3
# The Brier score and the calibration chart are of failure within this many periods.
BRIER_PERIODS = 3
STAGES = ("early", "middle", "late")
CHANCE_EDGES = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9)
COMBINATIONS = (1, 2)
GRID_CUTS = (("sensitive", 50), *(("equipartition", count) for count in (20, 30, 40, 50)))
GRID_COVERAGES = (0.1, 0.2, 0.3, 0.4)
GRID_FUZZINESS = (0, 1, 2)
GRID_SPLITS = 3
# At most one failed unit in this many is tested in a split.
TESTED_ONE_IN = 5


@dataclass(frozen=True)
class Protocol:
    """How the models are compared. Units that did not fail join each side in the fleet's proportion.

    Attributes:
        repeats: The number of splits.
        train_units: The most failed units to learn from in each.
        test_units: The most failed units to test in each.
        milp_seconds: The solver's time in each.
    """

    repeats: int = 10
    train_units: int = 70
    test_units: int = 15
    milp_seconds: float = 3.0


class StageErrors(TypedDict):
    """The mean absolute error and the mean error within one third of life."""

    mae: float | None
    bias: float | None


class CalibrationPoints(TypedDict):
    """For each bin of predicted chances of failure, their mean and the share that did fail."""

    predicted: list[float | None]
    observed: list[float | None]


class ModelFigures(TypedDict):
    """One model's errors in residual life, in periods, and its Brier score. A positive bias is optimism."""

    mae: float | None
    bias: float | None
    stages: dict[str, StageErrors]
    brier: float | None
    calibration: CalibrationPoints


class FriedmanTest(TypedDict):
    """Of whether all the models rank alike."""

    statistic: float
    p: float


class DunnTest(TypedDict):
    """Of whether two models rank alike. `z` is negative if the first is the better."""

    models: tuple[str, str]
    z: float
    p: float


class RankTests(TypedDict):
    """Rank 1 is the least error."""

    units: int
    friedman: FriedmanTest
    mean_ranks: dict[str, float]
    dunn: list[DunnTest]


class PairedTest(TypedDict):
    """`mae` is of the first and the second, with each unit counting once."""

    units: int
    mae: tuple[float, float]
    second_better: int
    p: float


class AlarmRecord(TypedDict):
    """For failure `within` some usage: the patterns' precision (`right`) and their recall (`marked`)."""

    within: float
    right: float | None
    marked: float | None


class BacktestComparison(TypedDict):
    """The comparison as a whole. `coverage` is the share of outcomes within the hybrid's bounds."""

    splits: int
    trained_on: int
    tested: int
    coverage: float | None
    alarms: list[AlarmRecord]
    milp_proven: float | None
    milp_largest_gap: float | None
    tests: RankTests | None
    # Of the greedy patterns' curves, combined by method 1 and by method 2.
    combinations: PairedTest | None


class GridCell(TypedDict):
    """Four of the `SurvivalSettings`, and the mean absolute error under them, in periods."""

    binarisation: str
    cut_points: int
    coverage: float
    fuzziness: int
    mae: float | None


def splits(
    lives: Sequence[MonitoredLife], protocol: Protocol, seed: int
) -> Iterator[tuple[list[MonitoredLife], list[int]]]:
    """Split the units again and again. None is tested twice until all have been.

    Args:
        lives: All the lives.
        protocol: The number of splits, and their sizes.
        seed: Of the order.

    Yields:
        The lives to learn from, and the positions of those to test.

    Raises:
        NotEnoughData: Fewer than six units failed.
    """
    random = np.random.default_rng(seed)
    usable = np.array([life.failed and len(life.ages) >= FEWEST_READINGS for life in lives])
    if (failures := int(usable.sum())) <= FAILURES_TO_LEARN:
        raise NotEnoughData(
            f"It takes {FAILURES_TO_LEARN + 1} failed units with at least three readings each,"
            f" and there are {failures}."
        )
    tested = min(protocol.test_units, max(failures // TESTED_ONE_IN, 1))
    sizes = np.array([tested, min(protocol.train_units, failures - tested)])
    groups = [random.permutation(np.flatnonzero(usable == side)) for side in (True, False)]
    for repeat in range(protocol.repeats):
        learn = []
        test = []
        for group in groups:
            test_size, train_size = np.ceil(sizes * min(len(group) / failures, MOST_UNFAILED_A_FAILURE)).astype(int)
            rotated = np.roll(group, -repeat * test_size)
            test += rotated[:test_size].tolist()
            learn += random.permutation(rotated[test_size:])[:train_size].tolist()
        yield [lives[i] for i in learn], test


def whole_periods(left: Floats, period: float) -> Floats:
    """The periods that a unit outlasted, which is what the sum of a curve estimates."""
    return np.maximum(np.ceil(left / period - 1e-9) - 1, 0)


def rank_tests(errors: dict[str, Floats]) -> RankTests | None:
    """Test whether models differ, with units as the blocks (Friedman, 1937), and which pairs do (Dunn, 1964).

    For k models and n units, a pair's z is the difference of their mean ranks over √(k(k + 1) / 6n). Its p-value
    has Bonferroni's correction.

    Args:
        errors: For each of three or more models, its error on each unit.

    Returns:
        The tests, or None if there are fewer than three units or the models never differ.
    """
    table = np.column_stack(list(errors.values()))
    units, models = table.shape
    if units < FEWEST_TO_RANK or not np.ptp(table, axis=1).any():
        return None
    ranks = dict(zip(errors, scipy.stats.rankdata(table, axis=1).mean(axis=0), strict=True))
    pairs = list(combinations(errors, 2))
    friedman = scipy.stats.friedmanchisquare(*table.T)
    z = np.array([ranks[a] - ranks[b] for a, b in pairs]) / np.sqrt(models * (models + 1) / (6 * units))
    p_values = np.minimum(2 * scipy.stats.norm.sf(np.abs(z)) * len(pairs), 1)
    return {
        "units": units,
        "friedman": {"statistic": friedman.statistic, "p": friedman.pvalue},
        "mean_ranks": ranks,
        "dunn": [{"models": pair, "z": one, "p": p} for pair, one, p in zip(pairs, z, p_values, strict=True)],
    }


def paired_test(first: Floats, second: Floats) -> PairedTest | None:
    """Test whether two ways of predicting differ, from their errors on the same units (Wilcoxon, 1945).

    Ghasemi, Esmaeili and Yacout (2013) pair observations. One unit's are not independent, so these pairs are units.

    Args:
        first: One way's error on each unit.
        second: The other's.

    Returns:
        The test, or None if there are fewer than three units or the two never differ.
    """
    if len(first) < FEWEST_TO_RANK or np.allclose(first, second):
        return None
    return {
        "units": len(first),
        "mae": (float(first.mean()), float(second.mean())),
        "second_better": int(np.sum(second < first)),
        "p": float(scipy.stats.wilcoxon(first, second).pvalue),
    }


def _unit_means(errors: Floats, units: list[Rows]) -> Floats:
    return np.array([errors[own].mean() for own in units])


def _weighted_mean(values: Floats, weight: Floats) -> float | None:
    """The weighted mean, or None if nothing has weight."""
    return float(values @ weight / weight.sum()) if weight.any() else None


def _model_figures(error: Floats, chance: Floats, seen: dict[str, Floats]) -> ModelFigures:
    """Score one model's errors, and its chances of failure soon (Brier, 1950), against what was `seen`."""
    weight = seen["weight"]
    near_weight = seen["near_weight"]
    failed_soon = seen["soon"]
    stages = {name: weight * (seen["stage"] == k) for k, name in enumerate(STAGES)}
    bins = [near_weight * (np.digitize(chance, CHANCE_EDGES) == k) for k in range(len(CHANCE_EDGES) + 1)]
    bins = [weights for weights in bins if np.count_nonzero(weights) >= FEWEST_IN_A_BIN]
    return {
        "mae": _weighted_mean(np.abs(error), weight),
        "bias": _weighted_mean(error, weight),
        "stages": {
            name: {"mae": _weighted_mean(np.abs(error), weights), "bias": _weighted_mean(error, weights)}
            for name, weights in stages.items()
        },
        "brier": _weighted_mean((chance - failed_soon) ** 2, near_weight),
        "calibration": {
            "predicted": [_weighted_mean(chance, weights) for weights in bins],
            "observed": [_weighted_mean(failed_soon, weights) for weights in bins],
        },
    }


def _alarm_record(marks: Floats, within: float) -> AlarmRecord:
    """How often a pattern of failure was right, and how many of the readings before a failure had one."""
    raised, failing, weight = marks.T
    return {
        "within": within,
        "right": _weighted_mean(failing, raised * weight),
        "marked": _weighted_mean(raised, failing * weight),
    }


def backtest(
    lives: Sequence[MonitoredLife],
    period: float,
    settings: SurvivalSettings,
    protocol: Protocol,
    progress: Progress = unwatched,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Train and test every survival model on repeated splits by unit (Ghasemi, Esmaeili and Yacout, 2013).

    Args:
        lives: All the lives.
        period: The step of the curves.
        settings: Of the patterns.
        protocol: Of the splits.
        progress: Is called with the share that is done, and a message.

    Returns:
        Each model's `ModelFigures` by name, and the `BacktestComparison`.

    Raises:
        NotEnoughData: Too few units failed, or no split has a channel that shows wear.
    """
    lives = in_order(lives)
    truths = defaultdict(list)
    predictions = defaultdict(list)
    by_combination = defaultdict(list)
    gaps = []
    censoring = KaplanMeier.of_lives(lives, censoring=True)
    alarms = defaultdict(list)
    splits_done = 0
    for repeat, (learn, test) in enumerate(splits(lives, protocol, settings.seed)):
        progress(repeat / protocol.repeats, f"Comparing the models, split {repeat + 1} of {protocol.repeats}")
        try:
            model = survival.train(learn, period, settings)
        except NotEnoughData:
            continue
        frame = model.parts.frame
        greedy = model.parts.patterns
        splits_done = splits_done + 1
        with timed("MILP patterns"):
            solved = frame.patterns(model.observed, protocol.milp_seconds)
        gaps += [pattern.gap or 0 for pattern in solved.patterns]
        for position in test:
            life = lives[position]
            outlook = model.predict(life, np.array([0]))
            observed = outlook.observed
            left = outlook.observed.left
            own = {
                "unit": np.full(len(left), position),
                "weight": censoring_weights(life, observed.ages, np.inf, censoring),
                "near_weight": censoring_weights(life, observed.ages, BRIER_PERIODS * period, censoring),
                "soon": life.failed & (left <= BRIER_PERIODS * period),
                "stage": np.minimum(len(STAGES) * observed.ages // (life.end_age or 1), len(STAGES) - 1),
                "held": (outlook.lower <= left) & (left <= outlook.upper),
            }
            covering = greedy.covering(frame.attributes(observed))
            for periods in survival.HORIZONS[: settings.horizons]:
                raised = covering[:, [one.positive and one.periods == periods for one in greedy.patterns]].any(axis=1)
                weight = censoring_weights(life, observed.ages, periods * period, censoring)
                alarms[periods].append(np.c_[raised, life.failed & (left <= periods * period), weight])
            for name, values in own.items():
                truths[name].append(values)
            with timed("MILP patterns"):
                by_milp = frame.by_patterns(solved, observed)
            for combination in COMBINATIONS:
                periods_left = frame.by_patterns_of(greedy, [observed], combination).sum(axis=1)
                by_combination[combination].append(np.abs(periods_left - whole_periods(left, period)))
            for name, curves in (outlook.curves | {"lad_milp": by_milp}).items():
                error = curves.sum(axis=1) - whole_periods(left, period)
                predictions[name].append(np.c_[error, 1 - curves[:, BRIER_PERIODS - 1]])
    if not splits_done:
        raise NotEnoughData("No channel shows wear in the units that are left to learn from. It takes more failures.")

    seen = {name: np.concatenate(values).astype(float) for name, values in truths.items()}
    errors = {name: np.vstack(values).T for name, values in predictions.items()}
    units = [seen["unit"] == unit for unit in np.unique(seen["unit"][seen["weight"] > 0])]
    by_unit = {name: _unit_means(np.abs(error), units) for name, (error, _) in errors.items()}
    by_model = {name: _model_figures(error, chance, seen) for name, (error, chance) in errors.items()}
    comparison: BacktestComparison = {
        "splits": splits_done,
        "trained_on": len(learn),
        "tested": len(np.unique(seen["unit"])),
        "coverage": _weighted_mean(seen["held"], seen["weight"]),
        "alarms": [_alarm_record(np.vstack(marks), periods * period) for periods, marks in alarms.items()],
        "milp_proven": float(np.mean(np.array(gaps) == 0)) if gaps else None,
        "milp_largest_gap": max(gaps, default=None),
        "tests": rank_tests(by_unit),
        "combinations": paired_test(*(_unit_means(np.concatenate(by_combination[k]), units) for k in COMBINATIONS)),
    }
    return by_model, dict(comparison)


def grid(
    lives: Sequence[MonitoredLife],
    period: float,
    settings: SurvivalSettings,
    protocol: Protocol,
    progress: Progress = unwatched,
) -> list[GridCell]:
    """Try greedy patterns under a grid of settings, on the first few of the splits that `backtest` uses.

    Args:
        lives: All the lives.
        period: The step of the curves.
        settings: Those that the grid does not vary.
        protocol: Of the splits.
        progress: Is called with the share that is done, and a message.

    Returns:
        The error under each setting.

    Raises:
        NotEnoughData: Fewer than six units failed.
    """
    lives = in_order(lives)
    protocol = replace(protocol, repeats=min(protocol.repeats, GRID_SPLITS))
    names = ("binarisation", "cut_points", "coverage", "fuzziness")
    cells = [
        (binarisation, cut_points, coverage, fuzziness)
        for (binarisation, cut_points), coverage, fuzziness in product(GRID_CUTS, GRID_COVERAGES, GRID_FUZZINESS)
    ]
    censoring = KaplanMeier.of_lives(lives, censoring=True)
    errors = defaultdict(list)
    weights = []
    for repeat, (learn, test) in enumerate(splits(lives, protocol, settings.seed)):
        try:
            frame, observed = survival.observe(learn, period, settings)
        except NotEnoughData:
            continue
        unseen = [Observed.of(frame.preparation, lives[i], period) for i in test]
        weights += [
            censoring_weights(lives[i], one.ages, np.inf, censoring) for i, one in zip(test, unseen, strict=True)
        ]
        left = np.concatenate([one.left for one in unseen])
        for number, cell in enumerate(cells):
            progress((repeat + number / len(cells)) / protocol.repeats, "Trying the grid of settings")
            changes: dict[str, Any] = dict(zip(names, cell, strict=True))
            patterns = replace(frame, settings=replace(settings, **changes)).patterns(observed)
            errors[cell].append(frame.by_patterns_of(patterns, unseen).sum(axis=1) - whole_periods(left, period))
    return [
        {
            "binarisation": binarisation,
            "cut_points": cut_points,
            "coverage": coverage,
            "fuzziness": fuzziness,
            "mae": _weighted_mean(np.abs(np.concatenate(own)), np.concatenate(weights)),
        }
        for (binarisation, cut_points, coverage, fuzziness), own in errors.items()
    ]
