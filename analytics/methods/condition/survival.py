"""Survival from condition: patterns, proportional hazards, and their hybrid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.hazard_model import HazardModel, train_hazards
from analytics.methods.condition.hybrid import Hybrid
from analytics.methods.condition.lives import MonitoredLife, folds, in_order, require_failures
from analytics.methods.condition.observations import Observed, ages_spanned, outcomes, period_for
from analytics.methods.condition.preparation import Preparation
from analytics.methods.kaplan_meier import KaplanMeier
from analytics.methods.lad.curves import PatternCurves, baseline_curves
from analytics.methods.lad.greedy import greedy_patterns
from analytics.methods.lad.milp import milp_patterns
from analytics.methods.lad.patterns import Ladders
from fleet.common.arrays import Floats, Rows
from fleet.common.stopwatch import timed

__all__ = ["HazardModel", "Outlook", "SurvivalModel", "SurvivalSettings", "period_for", "train", "train_hazards"]

COMPONENTS = 2
HYBRID_FOLDS = 3
# An observation is positive if its unit fails within this many periods. Each horizon has patterns of its own.
HORIZONS = (1, 3, 9)
# Age and the best-trending channels. The solver makes no headway on more.
MILP_ATTRIBUTES = 3
INGREDIENTS = ("Age alone", "Patterns", "Hazards", "Wear curve")
# Curves reach this many times the span of ages seen, and at least this many periods.
LOOK_AHEAD = 1.5
FEWEST_PERIODS = 6


@dataclass(frozen=True)
class SurvivalSettings:
    """The choices in logical analysis of data (Ghasemi, Esmaeili and Yacout, 2013).

    Attributes:
        binarisation: "equipartition", or "sensitive" for cut-points between neighbours of different class.
        cut_points: The most for each attribute.
        degree: The most literals in a pattern that is found bottom-up, from 1 to 3.
        coverage: The least share of its own class that a pattern covers.
        fuzziness: The most observations of the other class that it covers.
        horizons: How many of HORIZONS get patterns.
        combination: 1 or 2, the `method` of `PatternCurves.estimate`.
        attributes: "channels", or "components" for their first two principal components.
        every_reading: Learn from every reading, and not only from the first of each period.
        seed: Of the folds.
    """

    binarisation: str = "equipartition"
    cut_points: int = 20
    degree: int = 3
    coverage: float = 0.1
    fuzziness: int = 0
    horizons: int = 3
    combination: int = 2
    attributes: str = "channels"
    every_reading: bool = False
    seed: int = 0


@dataclass(frozen=True)
class Frame:
    """How readings become attributes: age, then `departures` through `axes`."""

    preparation: Preparation
    settings: SurvivalSettings
    axes: Floats
    ahead: Floats

    @property
    def period(self) -> float:
        """The step of the curves."""
        return float(self.ahead[0])

    def attributes(self, observed: Observed) -> Floats:
        """Observations by attributes."""
        return np.c_[observed.ages, observed.departures @ self.axes]

    def patterns(self, observed: Sequence[Observed], milp_seconds: float | None = None) -> PatternCurves:
        """Each horizon's patterns, with their curves: by greedy search or, given `milp_seconds`, by MILP."""
        attributes = np.vstack([self.attributes(one) for one in observed])
        (left, failed) = outcomes(observed)
        settings = self.settings
        found = []
        for periods in HORIZONS[: settings.horizons]:
            # A unit last seen within the horizon belongs to neither class.
            known = failed | (left >= periods * self.period)
            positive = (failed & (left <= periods * self.period))[known]
            x = attributes[known, : MILP_ATTRIBUTES if milp_seconds else None]
            if not 0 < positive.sum() < len(positive):
                continue
            ladders = Ladders.of(x, positive, settings.binarisation, settings.cut_points)
            if milp_seconds:
                patterns = milp_patterns(x, positive, ladders, milp_seconds / settings.horizons)
            else:
                patterns = greedy_patterns(x, positive, ladders, settings.degree, settings.coverage, settings.fuzziness)
            found += [replace(pattern, periods=periods) for pattern in patterns]
        lives = [one.signals for one in observed]
        baseline = KaplanMeier.of_lives(lives).closed(max(life.end_age for life in lives))
        return PatternCurves.of(found, attributes, left, failed, baseline, self.ahead)

    def by_patterns(self, patterns: PatternCurves, observed: Observed) -> Floats:
        """The survival curve that the patterns give at each observation."""
        return self.by_patterns_of(patterns, [observed])

    def by_patterns_of(self, patterns: PatternCurves, lives: Sequence[Observed], combination: int = 0) -> Floats:
        """`by_patterns` for many lives, laid end to end. By default with the settings' `combination`."""
        attributes = np.vstack([self.attributes(one) for one in lives])
        regular = np.concatenate([one.regular for one in lives])
        counts = [len(one.rows) for one in lives]
        return patterns.estimate_many(
            attributes, attributes[:, 0], combination or self.settings.combination, regular, counts
        )


def observe(lives: Sequence[MonitoredLife], period: float, settings: SurvivalSettings) -> tuple[Frame, list[Observed]]:
    """Learn how readings become attributes, and choose each life's observations."""
    preparation = Preparation.learn(lives)
    observed = [
        Observed.of(preparation, life, period, np.arange(len(life.ages)) if settings.every_reading else None)
        for life in lives
    ]
    axes = np.diag(preparation.scale)
    if settings.attributes == "components":
        departures = np.vstack([one.departures for one in observed])
        eigenvalues, eigenvectors = np.linalg.eigh(departures.T @ departures)
        sizes = eigenvalues[::-1][:COMPONENTS]
        axes = eigenvectors[:, ::-1][:, :COMPONENTS]
        # In standard deviations, and rising with the best-trending channel's wear.
        rising = np.where(axes[0] * preparation.direction[preparation.kept[0]] < 0, -1, 1)
        axes = axes * rising / np.sqrt(sizes / len(departures) + 1e-12)
    periods = max(np.ceil(LOOK_AHEAD * ages_spanned(lives) / period), FEWEST_PERIODS)
    ahead = period * np.arange(1, periods + 1)
    return Frame(preparation, settings, axes, ahead), observed


@dataclass(frozen=True)
class Parts:
    """What the hybrid is made of."""

    frame: Frame
    patterns: PatternCurves
    hazards: HazardModel

    @classmethod
    def learn(cls, frame: Frame, observed: Sequence[Observed], columns: list[int] | None = None) -> Self:
        """Find the patterns and fit the hazards, on the covariates in `columns` if those are given."""
        with timed("Greedy patterns"):
            patterns = frame.patterns(observed)
        with timed("Hazards"):
            hazards = HazardModel.learn(frame.preparation, observed, frame.period, columns)
        return cls(frame, patterns, hazards)

    def estimates(self, observed: Observed) -> tuple[dict[str, Floats], Floats]:
        """Each model's curves, and a column of mean residual lives for each of INGREDIENTS, in typical lives."""
        return self.estimates_of([observed])

    def estimates_of(self, lives: Sequence[Observed]) -> tuple[dict[str, Floats], Floats]:
        """`estimates` for many lives laid end to end, which is far quicker than one by one."""
        frame = self.frame
        wear = self.hazards.wear
        ages = np.concatenate([one.ages for one in lives])
        curves = {}
        with timed("Age alone"):
            curves["age_only"] = baseline_curves(self.patterns.baseline, ages, frame.ahead)
        with timed("Greedy patterns"):
            curves["lad_greedy"] = frame.by_patterns_of(self.patterns, lives)
        with timed("Hazards"):
            scores = np.concatenate([self.hazards.scores(one) for one in lives])
            curves["hazards"] = self.hazards.chain.curves(ages, scores, len(frame.ahead))
        with timed("Hybrid, beyond its parts"):
            by_wear = np.concatenate([wear.chances(one.signals, one.rows) @ wear.left for one in lives])
        means = [mean_left(one, frame.period) for one in curves.values()]
        return curves, np.column_stack([*means, by_wear]) / wear.life


def mean_left(curves: Floats, period: float) -> Floats:
    """The mean residual life Δ·(Σ S(i) + ½) of each curve, for the period Δ.

    The sum counts whole periods survived, and failure comes on average halfway through the next. Ghasemi, Esmaeili
    and Yacout (2013, eq. 6–7) print a stray factor i in that sum.
    """
    return period * (curves.sum(axis=1) + 0.5)


@dataclass(frozen=True)
class Outlook:
    """A unit's prospects, with an item for each of the `observed` readings.

    Attributes:
        observed: The readings, with their `ages`.
        curves: By model, a row of the chances of lasting 1, 2, 3… more periods.
        remaining: The hybrid's mean residual life.
        lower: Its lower 90% bound.
        upper: Its upper 90% bound.
        hazard: By the proportional hazards model.
    """

    observed: Observed
    curves: dict[str, Floats]
    remaining: Floats
    lower: Floats
    upper: Floats
    hazard: Floats


@dataclass(frozen=True)
class SurvivalModel:
    """What `train` gives: the models in `parts`, their `hybrid`, and the `observed` training lives."""

    parts: Parts
    hybrid: Hybrid
    # The same without the wear curve, to show what patterns and hazards achieve between them.
    pair: Hybrid
    observed: list[Observed]

    def predict(self, life: MonitoredLife, rows: Rows | None = None) -> Outlook:
        """The life's prospects at the readings in `rows` and the first of each period; by default, at all."""
        frame = self.parts.frame
        rows = np.arange(len(life.ages)) if rows is None else rows % len(life.ages)
        observed = Observed.of(frame.preparation, life, frame.period, rows)
        typical = frame.preparation.life
        curves, estimates = self.parts.estimates(observed)
        ages = observed.ages / typical
        curves["lad_and_hazards"] = self.pair.curves(estimates[:, :-1], ages, frame.ahead / typical)
        curves["hybrid"] = self.hybrid.curves(estimates, ages, frame.ahead / typical)
        remaining = mean_left(curves["hybrid"], frame.period)
        lower, upper = typical * self.hybrid.bounds(estimates, ages, CONFIDENCE).T
        bounds = np.minimum(lower, remaining), np.maximum(upper, remaining)
        return Outlook(observed, curves, remaining, *bounds, self.parts.hazards.hazard_at(observed))


def train(
    lives: Sequence[MonitoredLife], period: float | None = None, settings: SurvivalSettings | None = None
) -> SurvivalModel:
    """Train the survival models, and their hybrid.

    The models are age alone, logical analysis of data (Ghasemi, Esmaeili and Yacout, 2013) and Weibull proportional
    hazards (Cox, 1972).

    Args:
        lives: The training lives, failed or not.
        period: The step of the curves. By default `period_for` chooses it.
        settings: Of the patterns.

    Returns:
        The model, whose `predict` gives a unit's curves and mean residual life.

    Raises:
        NotEnoughData: Too few units failed, or no channel shows wear.
    """
    lives = in_order(lives)
    require_failures(lives)
    frame, observed = observe(lives, period or period_for(lives, None), settings or SurvivalSettings())
    whole = Parts.learn(frame, observed)
    # A pure pattern is never wrong on its own training units, so the hybrid learns from units held out in turn.
    fold = folds(lives, HYBRID_FOLDS, frame.settings.seed)
    held_out = []
    estimates = []
    for number in range(HYBRID_FOLDS):
        training = [one for one, own in zip(observed, fold, strict=True) if own != number]
        unseen = [one for one, own in zip(observed, fold, strict=True) if own == number]
        parts = Parts.learn(frame, training, whole.hazards.columns)
        held_out += unseen
        estimates.append(parts.estimates_of(unseen)[1])
    left, failed = outcomes(held_out)
    typical = frame.preparation.life
    table = np.vstack(estimates)
    ages = np.concatenate([one.ages for one in held_out]) / typical
    failures = sum(life.failed for life in lives)
    with timed("Hybrid, beyond its parts"):
        hybrid = Hybrid.learn(table, ages, left / typical, failed, failures)
        pair = Hybrid.learn(table[:, :-1], ages, left / typical, failed, failures)
    return SurvivalModel(whole, hybrid, pair, observed)
