"""Survival from condition: patterns, proportional hazards, and their hybrid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.hazards import Hazards, fit_hazards
from analytics.methods.condition.hybrid import Hybrid
from analytics.methods.condition.lives import MonitoredLife, folds, in_order, require_failures, typical_life
from analytics.methods.condition.markov import MarkovChain
from analytics.methods.condition.preparation import RECENT, Preparation, Signals
from analytics.methods.condition.wear import WearIndex
from analytics.methods.condition.windows import Windows
from analytics.methods.kaplan_meier import KaplanMeier
from analytics.methods.lad.curves import PatternCurves, baseline_curves
from analytics.methods.lad.greedy import greedy_patterns
from analytics.methods.lad.milp import milp_patterns
from analytics.methods.lad.patterns import Ladders
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError

MOST_PERIODS = 400
COMPONENTS = 2
# An observation is positive if its unit fails within this many periods. Each horizon has patterns of its own.
HORIZONS = (1, 3, 9)
# Age and the best-trending channels. The solver makes no headway on more.
MILP_ATTRIBUTES = 3
# A channel joins the wear index in the hazard if it adds this much to the log-likelihood.
WORTH_ADDING, MOST_COVARIATES, RIDGE = 5.0, 3, 0.02
INGREDIENTS = ("Age alone", "Patterns", "Hazards", "Wear curve")


@dataclass(frozen=True)
class SurvivalSettings:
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


def ages_spanned(lives: Sequence[MonitoredLife]) -> float:
    return max(life.end_age for life in lives) - min(life.ages[0] for life in lives)


def period_for(lives: Sequence[MonitoredLife], period: float | None) -> float:
    """By default a twentieth of the typical life, from the first readings on, and no less than their spacing."""
    watched = typical_life(lives) - min(life.ages[0] for life in lives)
    shortest, longest = max(ages_spanned(lives), typical_life(lives) / 20) / MOST_PERIODS, watched / 2
    if period is None:
        spacing = np.median(np.concatenate([np.diff(life.ages) for life in lives]))
        return float(f"{max(watched / 20, spacing, 1.1 * shortest):.2g}")
    if not shortest <= period <= longest:
        raise InputError(f"period: for lives like these it must be from {shortest:.3g} to {longest:.3g}.")
    return period


def period_of(ages: Floats, period: float) -> Rows:
    return np.floor((ages - ages[0]) / period + 1e-9).astype(int)


@dataclass(frozen=True)
class Observed:
    """Some of a life's readings, always with the first of each period: those are `regular`."""

    signals: Signals
    rows: Rows
    regular: Rows
    departures: Floats

    @classmethod
    def of(cls, preparation: Preparation, life: MonitoredLife, period: float, also: Rows | None = None) -> Self:
        signals, regular = preparation.signals(life), np.unique(period_of(life.ages, period), return_index=True)[1]
        rows = regular if also is None else np.union1d(regular, also)
        return cls(signals, rows, np.isin(rows, regular), preparation.departures(signals, rows))

    @property
    def ages(self) -> Floats:
        return self.signals.ages[self.rows]

    @property
    def left(self) -> Floats:
        return self.signals.end_age - self.ages


def outcomes(observed: Sequence[Observed]) -> tuple[Floats, Rows]:
    failed = np.repeat([one.signals.failed for one in observed], [len(one.rows) for one in observed])
    return np.concatenate([one.left for one in observed]), failed


def covariates(wear: WearIndex, observed: Observed) -> Floats:
    """The smoothed wear index, then each channel's departure from the unit's own baseline."""
    windows = Windows(observed.signals.ages, wear.index(observed.signals)[:, None], observed.rows)
    return np.c_[windows.recent(RECENT * wear.life)[0], observed.departures]


@dataclass(frozen=True)
class HazardModel:
    preparation: Preparation
    wear: WearIndex
    # Which of the `covariates` are in the hazard.
    columns: list[int]
    chain: MarkovChain

    @classmethod
    def learn(
        cls, preparation: Preparation, observed: Sequence[Observed], period: float, columns: list[int] | None = None
    ) -> Self:
        """Without `columns`, channels join the wear index one by one while they add enough."""
        wear, stretches, kept = WearIndex.learn([one.signals for one in observed], preparation.life), [], []
        for one in observed:
            # A reading at the very end of a life comes too late to be a warning.
            if (used := one.regular & (one.left > 0)).any():
                ages, z, end = one.ages[used], covariates(wear, one)[used], one.signals.end_age
                stretches.append(np.c_[ages, np.r_[ages[1:], end], (ages == ages[-1]) & one.signals.failed, z])
                kept.append((ages, z, end))
        table = np.vstack(stretches)

        def fit(columns: list[int]) -> Hazards:
            # Where condition explains everything, a free shape slides toward zero and a new unit looks the riskiest.
            return fit_hazards(table[:, 0], table[:, 1], table[:, 2] > 0, table[:, 3:][:, columns], RIDGE, 1)

        most = 0 if columns else min(MOST_COVARIATES, table.shape[1] - 4, table[:, 2].sum() // 10)
        hazards = fit(columns := columns or [0])
        while len(columns) < most:
            tried = {k: fit([*columns, k]) for k in range(table.shape[1] - 3) if k not in columns}
            best = max(tried, key=lambda k: tried[k].log_likelihood)
            if tried[best].log_likelihood < hazards.log_likelihood + WORTH_ADDING:
                break
            columns, hazards = [*columns, best], tried[best]
        paths = []
        for ages, z, end in kept:
            grid = np.arange(ages[0], end, period)
            latest = np.searchsorted(period_of(ages, period), np.arange(len(grid)), side="right") - 1
            paths.append((grid, z[latest][:, columns] @ hazards.coefficients))
        return cls(preparation, wear, columns, MarkovChain.learn(hazards, paths, period))

    def scores(self, observed: Observed) -> Floats:
        return covariates(self.wear, observed)[:, self.columns] @ self.chain.hazards.coefficients

    def hazard_at(self, observed: Observed) -> Floats:
        return np.exp(np.minimum(self.chain.hazards.log_hazard(observed.ages, self.scores(observed)), 300))

    def hazard(self, life: MonitoredLife) -> Floats:
        """At every reading, in failures for each unit of age."""
        return self.hazard_at(Observed.of(self.preparation, life, self.chain.period, np.arange(len(life.ages))))


def train_hazards(lives: Sequence[MonitoredLife], period: float | None = None) -> HazardModel:
    """The hazards model by itself. Its `chain.policy` gives the cost-optimal limit."""
    require_failures(lives := in_order(lives))
    preparation, period = Preparation.learn(lives), period_for(lives, period)
    return HazardModel.learn(preparation, [Observed.of(preparation, life, period) for life in lives], period)


@dataclass(frozen=True)
class Frame:
    """How readings become attributes: age, then `departures` through `axes`."""

    preparation: Preparation
    settings: SurvivalSettings
    axes: Floats
    ahead: Floats

    @property
    def period(self) -> float:
        return float(self.ahead[0])

    def attributes(self, observed: Observed) -> Floats:
        return np.c_[observed.ages, observed.departures @ self.axes]

    def patterns(self, observed: Sequence[Observed], milp_seconds: float | None = None) -> PatternCurves:
        everything, (left, failed) = np.vstack([self.attributes(one) for one in observed]), outcomes(observed)
        chosen, found = self.settings, []
        for periods in HORIZONS[: chosen.horizons]:
            # A unit last seen within the horizon belongs to neither class.
            known = failed | (left >= periods * self.period)
            positive = (failed & (left <= periods * self.period))[known]
            x = everything[known, : MILP_ATTRIBUTES if milp_seconds else None]
            if not 0 < positive.sum() < len(positive):
                continue
            ladders = Ladders.of(x, positive, chosen.binarisation, chosen.cut_points)
            if milp_seconds:
                own = milp_patterns(x, positive, ladders, milp_seconds / chosen.horizons)
            else:
                own = greedy_patterns(x, positive, ladders, chosen.degree, chosen.coverage, chosen.fuzziness)
            found += [replace(pattern, periods=periods) for pattern in own]
        lives = [one.signals for one in observed]
        baseline = KaplanMeier.of_lives(lives).closed(max(life.end_age for life in lives))
        return PatternCurves.of(found, everything, left, failed, baseline, self.ahead)

    def by_patterns(self, patterns: PatternCurves, observed: Observed) -> Floats:
        return patterns.estimate(self.attributes(observed), observed.ages, self.settings.combination, observed.regular)


def observe(lives: Sequence[MonitoredLife], period: float, settings: SurvivalSettings) -> tuple[Frame, list[Observed]]:
    preparation = Preparation.learn(lives)
    observed = [
        Observed.of(preparation, life, period, np.arange(len(life.ages)) if settings.every_reading else None)
        for life in lives
    ]
    axes = np.diag(preparation.scale)
    if settings.attributes == "components":
        departures = np.vstack([one.departures for one in observed])
        sizes, axes = (part[..., ::-1][..., :COMPONENTS] for part in np.linalg.eigh(departures.T @ departures))
        # In standard deviations, and rising with the best-trending channel's wear.
        rising = np.where(axes[0] * preparation.direction[preparation.kept[0]] < 0, -1, 1)
        axes = axes * rising / np.sqrt(sizes / len(departures) + 1e-12)
    ahead = period * np.arange(1, max(np.ceil(1.5 * ages_spanned(lives) / period), 6) + 1)
    return Frame(preparation, settings, axes, ahead), observed


@dataclass(frozen=True)
class Parts:
    """What the hybrid is made of."""

    frame: Frame
    patterns: PatternCurves
    hazards: HazardModel

    @classmethod
    def learn(cls, frame: Frame, observed: Sequence[Observed], columns: list[int] | None = None) -> Self:
        return cls(
            frame, frame.patterns(observed), HazardModel.learn(frame.preparation, observed, frame.period, columns)
        )

    def estimates(self, observed: Observed) -> tuple[dict[str, Floats], Floats]:
        """Each model's curves, and a column of mean residual lives for each of INGREDIENTS, in typical lives."""
        frame, wear = self.frame, self.hazards.wear
        curves = {
            "age_only": baseline_curves(self.patterns.baseline, observed.ages, frame.ahead),
            "lad_greedy": frame.by_patterns(self.patterns, observed),
            "hazards": self.hazards.chain.curves(observed.ages, self.hazards.scores(observed), len(frame.ahead)),
        }
        means = [mean_left(one, frame.period) for one in curves.values()]
        return curves, np.column_stack([*means, wear.chances(observed.signals, observed.rows) @ wear.left]) / wear.life


def mean_left(curves: Floats, period: float) -> Floats:
    """The curve's sum counts whole periods survived. Failure comes on average halfway through the next."""
    return period * (curves.sum(axis=1) + 0.5)


@dataclass(frozen=True)
class Outlook:
    """One item for each of the `observed` readings. `remaining` and its bounds are the hybrid's."""

    observed: Observed
    curves: dict[str, Floats]
    remaining: Floats
    lower: Floats
    upper: Floats
    hazard: Floats


@dataclass(frozen=True)
class SurvivalModel:
    parts: Parts
    hybrid: Hybrid
    # The same without the wear curve, to show what patterns and hazards achieve between them.
    pair: Hybrid
    observed: list[Observed]

    def predict(self, life: MonitoredLife, rows: Rows | None = None) -> Outlook:
        """At the given readings and the first of each period, or by default at every reading."""
        frame, rows = self.parts.frame, np.arange(len(life.ages)) if rows is None else rows % len(life.ages)
        observed, typical = Observed.of(frame.preparation, life, frame.period, rows), frame.preparation.life
        (curves, estimates), ages = self.parts.estimates(observed), observed.ages / typical
        curves["lad_and_hazards"] = self.pair.curves(estimates[:, :-1], ages, frame.ahead / typical)
        curves["hybrid"] = self.hybrid.curves(estimates, ages, frame.ahead / typical)
        remaining = mean_left(curves["hybrid"], frame.period)
        lower, upper = typical * self.hybrid.bounds(estimates, ages, CONFIDENCE).T
        bounds = np.minimum(lower, remaining), np.maximum(upper, remaining)
        return Outlook(observed, curves, remaining, *bounds, self.parts.hazards.hazard_at(observed))


def train(
    lives: Sequence[MonitoredLife], period: float | None = None, settings: SurvivalSettings | None = None
) -> SurvivalModel:
    require_failures(lives := in_order(lives))
    frame, observed = observe(lives, period or period_for(lives, None), settings or SurvivalSettings())
    whole, fold, held, estimates = Parts.learn(frame, observed), folds(lives, 3, frame.settings.seed), [], []
    # A pure pattern is never wrong on its own training units, so the hybrid learns from units held out in turn.
    for number in range(3):
        parts = Parts.learn(
            frame, [one for one, own in zip(observed, fold, strict=True) if own != number], whole.hazards.columns
        )
        held += (others := [one for one, own in zip(observed, fold, strict=True) if own == number])
        estimates += [parts.estimates(one)[1] for one in others]
    (left, failed), typical, table = outcomes(held), frame.preparation.life, np.vstack(estimates)
    ages, failures = np.concatenate([one.ages for one in held]) / typical, sum(life.failed for life in lives)
    hybrid, pair = (Hybrid.learn(some, ages, left / typical, failed, failures) for some in (table, table[:, :-1]))
    return SurvivalModel(whole, hybrid, pair, observed)
