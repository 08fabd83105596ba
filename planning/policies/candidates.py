"""The policies that a part's data can support, each with the ages at which it would have removed the units.

Lives are dealt into folds. Whatever a policy must learn, it learns without the fold on which it is then replayed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytics.methods import life
from analytics.methods.condition import remaining
from analytics.methods.condition.lives import MonitoredUnit, NotEnoughData, in_order
from analytics.methods.condition.preparation import Doubt
from analytics.methods.condition.survival import train_hazards
from analytics.methods.degradation import NoWear, fit_wear
from fleet.common.arrays import Floats
from fleet.common.progress import Progress, stretch
from fleet.common.wording import counted, quantity
from planning.intervals.choice import Limits, choose, rounded_down
from planning.solvers.interval import AgeReplacement
from planning.solvers.replay import Alarms, LevelSearch, Spans

TO_FAILURE, INTERVAL, AS_RUN = "run-to-failure", "interval", "as-run"
THRESHOLD, CRITICAL, HAZARD, REPAIRS = "threshold", "critical-zone", "hazard-limit", "repair-rule"
BY_SENSOR = (THRESHOLD, CRITICAL, HAZARD)
NAMES = {
    TO_FAILURE: "Run to failure",
    INTERVAL: "Interval",
    AS_RUN: "As it has been run",
    THRESHOLD: "Condition threshold",
    CRITICAL: "Critical zone",
    HAZARD: "Hazard limit",
    REPAIRS: "Repair or replace",
}
FOLDS, MOST_DEALS, REPLAYED_FAILURES = 5, 3, 300
FEWEST_FAILURES, FEWEST_MONITORED = 5, 10


class Unsupported(Exception):
    """The message says what data is missing, or why the policy has nothing to offer."""


@dataclass(frozen=True)
class Candidate:
    kind: str
    # What to do, as an instruction. `value` is its figure, learnt from all the lives.
    rule: str
    value: float | None
    spans: Spans
    planned: Any
    # Why it cannot be advised, though it can be replayed.
    objection: str = ""
    # What it takes to put it into effect.
    detail: dict[str, Any] = field(default_factory=dict)


@dataclass
class PartHistory:
    """`monitored` are the lives that have readings, and `watched` has one span for each."""

    spans: Spans
    # For the life fit: the age at which each span was seen to end, and for an inspection the last good age.
    found_at: Floats
    lower: Floats
    scheduled: Any
    monitored: list[MonitoredUnit]
    watched: Spans
    channels: dict[str, str]
    unit: str
    costs: tuple[float, float]
    limit: float
    notice: float
    seed: int

    @cached_property
    def fold(self) -> Any:
        """Of each life. Failures are dealt out evenly."""
        failed = np.bincount(self.spans.life, self.spans.failed, self.size) + np.bincount(
            self.watched.life, self.watched.failed, self.size
        )
        order = np.lexsort((np.random.default_rng(self.seed).random(self.size), failed))
        return np.argsort(order) % FOLDS

    @property
    def size(self) -> int:
        return int(max(self.spans.life.max(), self.watched.life.max(initial=0))) + 1

    def fit(self, rows: Any = slice(None)) -> life.LifeFit:
        spans = self.spans.take(rows)
        return life.fit(self.found_at[rows], spans.failed, entry=spans.entry, lower=self.lower[rows])

    @cached_property
    def weibull(self) -> life.LifeFit:
        return self.fit()

    @cached_property
    def limits(self) -> Limits:
        return Limits.of(self.weibull.distribution, self.weibull, self.limit, None)

    def monitored_splits(self) -> Iterator[tuple[list[MonitoredUnit], list[int]]]:
        """The lives to learn from, and the positions of those to replay on."""
        fold = self.fold[self.watched.life]
        for held in range(FOLDS):
            learn = [one for one, own in zip(self.monitored, fold, strict=True) if own != held and len(one.ages)]
            yield in_order(learn), [i for i in np.flatnonzero(fold == held).tolist() if len(self.monitored[i].ages)]

    def alarms(self, scores: list[Floats]) -> Alarms:
        return Alarms.of([one.ages for one in self.monitored], scores, self.notice)

    def search(self, scores: list[Floats]) -> LevelSearch:
        """A level for each fold's replay, and last, one from all the lives."""
        parts = self.fold[self.watched.life] != np.arange(FOLDS + 1)[:, None]
        return LevelSearch(self.watched, self.alarms(scores), self.limit, self.costs, parts)

    def at_level(self, scores: list[Floats], level: float) -> Floats:
        return np.minimum(self.alarms(scores).removals(np.array([level]))[:, 0], self.limit)


def over_deals(
    history: PartHistory, build: Callable[[PartHistory, Progress], Candidate], progress: Progress
) -> Candidate:
    """With few failures, one unit's luck in the deal sways the cost, so the replay is pooled over several deals."""
    deals = int(np.clip(REPLAYED_FAILURES // max(history.watched.failed.sum(), 1), 1, MOST_DEALS))
    first, *others = (
        build(replace(history, seed=history.seed + deal), stretch(progress, deal / deals, (deal + 1) / deals))
        for deal in range(deals)
    )
    rows = np.tile(np.arange(len(first.spans.end)), deals)
    return replace(
        first, spans=first.spans.take(rows), planned=np.concatenate([one.planned for one in (first, *others)])
    )


def at_age(history: PartHistory, age: float | None) -> Candidate:
    planned = min(age or np.inf, history.limit)
    beyond = "The records do not cover units that old." if planned > history.limits.reach else ""
    if age is None:
        limited = f"Leave it on until it fails or reaches {quantity(planned, history.unit)}"
        return Candidate(
            TO_FAILURE, limited if planned < np.inf else "Run it to failure", None, history.spans, planned, beyond
        )
    return Candidate(INTERVAL, f"Replace it at {quantity(age, history.unit)}", age, history.spans, planned, beyond)


def as_run(history: PartHistory) -> Candidate:
    planned = np.where(history.scheduled, history.spans.end, history.limit)
    return Candidate(AS_RUN, "Carry on with scheduled removals as before", None, history.spans, planned)


def best_interval(history: PartHistory, today: float) -> Candidate:
    def best(fit: life.LifeFit) -> float | None:
        limits = Limits.of(fit.distribution, fit, history.limit, None)
        return choose(AgeReplacement(fit.distribution, *history.costs), limits, min(today, limits.reach))["interval"]

    if (interval := best(history.weibull)) is None:
        raise Unsupported("No interval helps: failures do not grow likelier with age fast enough for these costs.")
    fold, ages = history.fold[history.spans.life], []
    for held in range(FOLDS):
        try:
            ages.append(best(history.fit(fold != held)) or history.limit)
        except life.NoEstimate as reason:
            raise Unsupported("There are too few failures to fit an interval and still test it.") from reason
    return replace(at_age(history, rounded_down(interval)), planned=np.array(ages)[fold])


def require_monitored(history: PartHistory) -> None:
    if not history.channels:
        raise Unsupported("It needs sensor or inspection readings, and the part has none.")
    if (failures := sum(one.failed and len(one.ages) >= 3 for one in history.monitored)) < FEWEST_MONITORED:
        raise Unsupported(
            f"It needs readings from {counted(FEWEST_MONITORED, 'failed unit')}, and there are {failures}."
        )


def cross_fitted(history: PartHistory, searches: list[LevelSearch]) -> tuple[Floats, int, float]:
    """The ages of removal, with each fold's own choice of score and level; and the choice that all lives make."""
    if not (usable := [k for k, search in enumerate(searches) if search.usable]):
        raise Unsupported("The readings do not vary before failure.")
    chosen = np.array(usable)[np.argmin([searches[k].costs for k in usable], axis=0)]
    folds = history.fold[history.watched.life].tolist()
    planned = [searches[chosen[k]].planned[i, searches[chosen[k]].best[k]] for i, k in enumerate(folds)]
    final = searches[chosen[-1]]
    return (
        np.array(planned),
        int(chosen[-1]),
        round(float(final.levels[final.best[-1]]), 1 - math.floor(math.log10(final.blur))),
    )


def threshold_rule(channel: str, sign: float, value: float, unit: str) -> str:
    return f"Replace it when {channel} {'reaches' if sign > 0 else 'falls to'} {quantity(value, unit, 6)}"


def present_threshold(history: PartHistory, value: float, detail: dict[str, Any]) -> Candidate:
    if (channel := detail["channel"]) not in history.channels:
        raise Unsupported(f"There are no readings of {channel}.")
    sign, column = 1 if detail["direction"] == "rising" else -1, list(history.channels).index(channel)
    planned = history.at_level([sign * one.readings[:, column] for one in history.monitored], sign * value)
    return Candidate(
        THRESHOLD, threshold_rule(channel, sign, value, history.channels[channel]), value, history.watched, planned
    )


def best_threshold(history: PartHistory, progress: Progress) -> Candidate:
    require_monitored(history)
    searches, signs, ends = [], [], []
    for column in range(len(history.channels)):
        progress(column / len(history.channels), "Trying a threshold on each channel")
        series = [one.readings[:, column] for one in history.monitored]
        failed = [
            known
            for one, values in zip(history.monitored, series, strict=True)
            if one.failed and len(known := values[~np.isnan(values)])
        ]
        signs.append(1 if sum(np.sign(values[-1] - values[0]) for values in failed) >= 0 else -1)
        ends.append([values[-1] for values in failed])
        searches.append(history.search([signs[-1] * values for values in series]))
    planned, column, level = cross_fitted(history, searches)
    (channel, unit), sign, failure_level = (
        list(history.channels.items())[column],
        signs[column],
        float(np.median(ends[column])),
    )
    found = Candidate(
        THRESHOLD, threshold_rule(channel, sign, sign * level, unit), sign * level, history.watched, planned
    )
    try:
        model = fit_wear([(one.ages, one.readings[:, column]) for one in history.monitored], failure_level).model
    except NoWear:
        model = None
    if not (model and model.rising == (sign > 0) and model.new().level < model.wear(sign * level) < model.failure):
        return replace(found, objection=f"The readings of {channel} show no steady wear to forecast due dates from.")
    step = np.median(np.concatenate([np.diff(one.ages) for one in history.monitored]))
    detail = {"channel": channel, "direction": "rising" if sign > 0 else "falling", "failure_level": failure_level}
    return replace(
        found, detail=detail | {"model": asdict(model), "life_unit": history.unit, "step": step, "signal_unit": unit}
    )


def life_left(history: PartHistory, progress: Progress) -> tuple[list[Floats], float]:
    """At each reading, minus the remaining life that a model gives which never saw the unit; and that model's cap."""
    require_monitored(history)
    cap, _ = remaining.horizons([one for one in history.monitored if len(one.ages)], None, None)
    scores = [np.empty(0)] * len(history.monitored)
    for done, (learn, held) in enumerate(history.monitored_splits()):
        progress(done / FOLDS, "Replaying the critical zone")
        try:
            learners = remaining.Learners(learn, cap, remaining.ROWS, history.seed)
        except NotEnoughData as reason:
            raise Unsupported(str(reason)) from reason
        for i in held:
            signals = learners.preparation.signals(history.monitored[i])
            left = learners.estimates(signals, np.arange(len(signals.ages))) @ remaining.USUAL_BLEND
            scores[i] = np.where(signals.doubts == Doubt.NONE, -left, np.nan)
    return scores, cap


def critical_zone(history: PartHistory, progress: Progress, value: float | None = None) -> Candidate:
    """At the given critical life, or else the best."""
    scores, cap = life_left(history, progress)
    if value is None:
        planned, _, level = cross_fitted(history, [history.search(scores)])
        value = -level
    else:
        planned = history.at_level(scores, -value)
    rule = f"Replace it when its sensors give it {quantity(value, history.unit)} or less"
    objection = "" if 0 < value < 0.9 * cap else "The readings do not tell when failure is near."
    return Candidate(CRITICAL, rule, value, history.watched, planned, objection, {"cap": cap})


def hazard_limit(history: PartHistory, progress: Progress) -> Candidate:
    require_monitored(history)
    # Scores are the hazard as a share of the fold's own limit.
    scores = [np.full(len(one.ages), np.nan) for one in history.monitored]
    mandatory = history.limit if history.limit < np.inf else None
    try:
        whole = train_hazards([one for one in history.monitored if len(one.ages)])
        if (value := whole.chain.policy(*history.costs, mandatory).limit) is None:
            raise Unsupported("At these costs no hazard limit is worth having.")
        for done, (learn, held) in enumerate(history.monitored_splits()):
            progress(done / FOLDS, "Replaying the hazard limit")
            model = train_hazards(learn)
            if limit := model.chain.policy(*history.costs, mandatory).limit:
                for i in held:
                    scores[i] = model.hazard(history.monitored[i]) / limit
    except NotEnoughData as reason:
        raise Unsupported(str(reason)) from reason
    rule = f"Replace it when its hazard reaches one failure in {quantity(1 / value, history.unit, 2)}"
    return Candidate(HAZARD, rule, value, history.watched, history.at_level(scores, 1))
