"""Compares the survival models on repeated splits by unit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy import stats

from analytics.methods.condition import survival
from analytics.methods.condition.lives import FEWEST_FAILURES, MonitoredLife, NotEnoughData, in_order, known_weights
from analytics.methods.condition.survival import Observed, SurvivalSettings
from analytics.methods.kaplan_meier import KaplanMeier
from fleet.common.arrays import Floats
from fleet.common.progress import Progress, unwatched

# The Brier score and the calibration chart are of failure within this many periods.
BRIER_PERIODS = 3
STAGES = ("early", "middle", "late")
CHANCE_EDGES = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9)
GRID_CUTS = (("sensitive", 50), *(("equipartition", count) for count in (20, 30, 40, 50)))
GRID_COVERAGES, GRID_FUZZINESS, GRID_SPLITS = (0.1, 0.2, 0.3, 0.4), (0, 1, 2), 3


@dataclass(frozen=True)
class Protocol:
    """The most failed units on each side of a split. Other units join them in the fleet's proportion."""

    repeats: int = 10
    train_units: int = 70
    test_units: int = 15
    milp_seconds: float = 3.0


def splits(
    lives: Sequence[MonitoredLife], protocol: Protocol, seed: int
) -> Iterator[tuple[list[MonitoredLife], list[int]]]:
    """The lives to learn from and the positions of those to test. None is tested twice until all have been."""
    random, usable = np.random.default_rng(seed), np.array([life.failed and len(life.ages) >= 3 for life in lives])
    if (failures := int(usable.sum())) <= FEWEST_FAILURES:
        raise NotEnoughData(
            f"It takes {FEWEST_FAILURES + 1} failed units with at least three readings each, and there are {failures}."
        )
    tested = min(protocol.test_units, max(failures // 5, 1))
    sizes = np.array([tested, min(protocol.train_units, failures - tested)])
    groups = [random.permutation(np.flatnonzero(usable == side)) for side in (True, False)]
    for repeat in range(protocol.repeats):
        learn, test = [], []
        for group in groups:
            few, many = np.ceil(sizes * min(len(group) / failures, 8)).astype(int)
            turned = np.roll(group, -repeat * few)
            test += turned[:few].tolist()
            learn += random.permutation(turned[few:])[:many].tolist()
        yield [lives[i] for i in learn], test


def whole_periods(left: Floats, period: float) -> Floats:
    """The periods that a unit outlasted, which is what the sum of a curve estimates."""
    return np.maximum(np.ceil(left / period - 1e-9) - 1, 0)


def rank_tests(errors: dict[str, Floats]) -> dict[str, Any] | None:
    """Friedman's test and Dunn's, with Bonferroni's correction. `errors` has one item for each unit."""
    table = np.column_stack(list(errors.values()))
    units, models = table.shape
    if units < 3 or not np.ptp(table, axis=1).any():
        return None
    ranks = dict(zip(errors, stats.rankdata(table, axis=1).mean(axis=0), strict=True))
    pairs, found = list(combinations(errors, 2)), stats.friedmanchisquare(*table.T)
    z = np.array([ranks[a] - ranks[b] for a, b in pairs]) / np.sqrt(models * (models + 1) / (6 * units))
    chances = np.minimum(2 * stats.norm.sf(np.abs(z)) * len(pairs), 1)
    return {
        "units": units,
        "friedman": {"statistic": found.statistic, "p": found.pvalue},
        "mean_ranks": ranks,
        "dunn": [{"models": pair, "z": one, "p": p} for pair, one, p in zip(pairs, z, chances, strict=True)],
    }


def mean(values: Floats, weight: Floats) -> float | None:
    return float(values @ weight / weight.sum()) if weight.any() else None


def figures(error: Floats, chance: Floats, seen: dict[str, Floats]) -> dict[str, Any]:
    """A positive bias is optimism."""
    weight, near, soon = seen["weight"], seen["near_weight"], seen["soon"]
    stages = {name: weight * (seen["stage"] == k) for k, name in enumerate(STAGES)}
    bins = [near * (np.digitize(chance, CHANCE_EDGES) == k) for k in range(len(CHANCE_EDGES) + 1)]
    bins = [own for own in bins if np.count_nonzero(own) >= 10]
    return {
        "mae": mean(np.abs(error), weight),
        "bias": mean(error, weight),
        "stages": {name: {"mae": mean(np.abs(error), own), "bias": mean(error, own)} for name, own in stages.items()},
        "brier": mean((chance - soon) ** 2, near),
        "calibration": {
            "predicted": [mean(chance, own) for own in bins],
            "observed": [mean(soon, own) for own in bins],
        },
    }


def alarm_record(marks: Floats, within: float) -> dict[str, float | None]:
    """How often a pattern of failure was right, and how many of the readings before a failure had one."""
    raised, failing, weight = marks.T
    return {"within": within, "right": mean(failing, raised * weight), "marked": mean(raised, failing * weight)}


def backtest(
    lives: Sequence[MonitoredLife],
    period: float,
    settings: SurvivalSettings,
    protocol: Protocol,
    progress: Progress = unwatched,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each model's figures, with errors in periods; and those of the comparison as a whole."""
    lives, rows, answers, gaps = in_order(lives), defaultdict(list), defaultdict(list), []
    censoring, alarms, done = KaplanMeier.of_lives(lives, censoring=True), defaultdict(list), 0
    for repeat, (learn, test) in enumerate(splits(lives, protocol, settings.seed)):
        progress(repeat / protocol.repeats, f"Comparing the models, split {repeat + 1} of {protocol.repeats}")
        try:
            model = survival.train(learn, period, settings)
        except NotEnoughData:
            continue
        frame, greedy, done = model.parts.frame, model.parts.patterns, done + 1
        solved = frame.patterns(model.observed, protocol.milp_seconds)
        gaps += [pattern.gap or 0 for pattern in solved.patterns]
        for position in test:
            outlook = model.predict(life := lives[position], np.array([0]))
            observed, left = outlook.observed, outlook.observed.left
            own = {
                "unit": np.full(len(left), position),
                "weight": known_weights(life, observed.ages, np.inf, censoring),
                "near_weight": known_weights(life, observed.ages, BRIER_PERIODS * period, censoring),
                "soon": life.failed & (left <= BRIER_PERIODS * period),
                "stage": np.minimum(len(STAGES) * observed.ages // (life.end_age or 1), len(STAGES) - 1),
                "held": (outlook.lower <= left) & (left <= outlook.upper),
            }
            covering = greedy.covering(frame.attributes(observed))
            for periods in survival.HORIZONS[: settings.horizons]:
                raised = covering[:, [one.positive and one.periods == periods for one in greedy.patterns]].any(axis=1)
                weight = known_weights(life, observed.ages, periods * period, censoring)
                alarms[periods].append(np.c_[raised, life.failed & (left <= periods * period), weight])
            for name, values in own.items():
                rows[name].append(values)
            for name, curves in (outlook.curves | {"lad_milp": frame.by_patterns(solved, observed)}).items():
                error = curves.sum(axis=1) - whole_periods(left, period)
                answers[name].append(np.c_[error, 1 - curves[:, BRIER_PERIODS - 1]])
    if not done:
        raise NotEnoughData("No channel shows wear in the units that are left to learn from. It takes more failures.")

    seen = {name: np.concatenate(values).astype(float) for name, values in rows.items()}
    errors = {name: np.vstack(values).T for name, values in answers.items()}
    units = [seen["unit"] == unit for unit in np.unique(seen["unit"][seen["weight"] > 0])]
    by_unit = {name: np.array([np.abs(error[own]).mean() for own in units]) for name, (error, _) in errors.items()}
    return {name: figures(error, chance, seen) for name, (error, chance) in errors.items()}, {
        "splits": done,
        "trained_on": len(learn),
        "tested": len(np.unique(seen["unit"])),
        "coverage": mean(seen["held"], seen["weight"]),
        "alarms": [alarm_record(np.vstack(marks), periods * period) for periods, marks in alarms.items()],
        "milp_proven": float(np.mean(np.array(gaps) == 0)) if gaps else None,
        "milp_largest_gap": max(gaps, default=None),
        "tests": rank_tests(by_unit),
    }


def grid(
    lives: Sequence[MonitoredLife],
    period: float,
    settings: SurvivalSettings,
    protocol: Protocol,
    progress: Progress = unwatched,
) -> list[dict[str, Any]]:
    """The error of greedy patterns under each setting, on the first few of the same splits."""
    lives, protocol = in_order(lives), replace(protocol, repeats=min(protocol.repeats, GRID_SPLITS))
    names = ("binarisation", "cut_points", "coverage", "fuzziness")
    cells = [(*cuts, *limits) for cuts, *limits in product(GRID_CUTS, GRID_COVERAGES, GRID_FUZZINESS)]
    censoring, errors, weights = KaplanMeier.of_lives(lives, censoring=True), defaultdict(list), []
    for repeat, (learn, test) in enumerate(splits(lives, protocol, settings.seed)):
        try:
            frame, observed = survival.observe(learn, period, settings)
        except NotEnoughData:
            continue
        unseen = [Observed.of(frame.preparation, lives[i], period) for i in test]
        weights += [known_weights(lives[i], one.ages, np.inf, censoring) for i, one in zip(test, unseen, strict=True)]
        for number, cell in enumerate(cells):
            progress((repeat + number / len(cells)) / protocol.repeats, "Trying the grid of settings")
            changes: dict[str, Any] = dict(zip(names, cell, strict=True))
            patterns = replace(frame, settings=replace(settings, **changes)).patterns(observed)
            for one in unseen:
                errors[cell].append(frame.by_patterns(patterns, one).sum(axis=1) - whole_periods(one.left, period))
    return [
        dict(zip(names, cell, strict=True)) | {"mae": mean(np.abs(np.concatenate(own)), np.concatenate(weights))}
        for cell, own in errors.items()
    ]
