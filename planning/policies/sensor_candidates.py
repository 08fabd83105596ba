"""The candidate policies that go by sensor or inspection readings.

Each gives every reading a score, in which higher is worse, and removes a unit when its score reaches a level.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from typing import NotRequired, TypedDict

import numpy as np

from analytics.methods.condition import remaining
from analytics.methods.condition.hazard_model import train_hazards
from analytics.methods.condition.lives import MonitoredUnit, NotEnoughData
from analytics.methods.condition.preparation import Doubt, Prepared
from analytics.methods.degradation import NoWear, fit_wear
from analytics.methods.life.timing import OVERFLOWN
from fleet.common.arrays import Floats
from fleet.common.progress import Progress, stretch
from fleet.common.wording import counted, quantity
from planning.policies.candidates import CRITICAL, HAZARD, THRESHOLD, Candidate, CandidateDetail, Unsupported
from planning.policies.history import FOLDS, PartHistory
from planning.solvers.replay import MOST_UNCOVERED, LevelSearch, covered_age, replay

# A sensor policy needs this many failed units, each with this many readings.
FEWEST_MONITORED = 10
FEWEST_READINGS = 3
# Cross-validation is repeated until about this many failures have been replayed, but at most so often.
REPLAYED_FAILURES = 300
MOST_REPEATS = 3
# A critical life above this share of the model's cap would condemn units that the model sees nothing wrong with.
MOST_OF_CAP = 0.9

CandidateBuilder = Callable[[PartHistory, Progress], Candidate]


class ThresholdChannel(TypedDict):
    """What an approved threshold watches. Both are None under any other policy."""

    channel: str | None
    # "rising" or "falling".
    direction: str | None
    # The part's interval, where it stands beside the sensor policy.
    interval: NotRequired[float]


def repeated_cross_validation(history: PartHistory, build: CandidateBuilder, progress: Progress) -> Candidate:
    """With few failures, the fold that one unit falls in sways the cost. So several splits are pooled."""
    failures = max(history.watched.failed.sum(), 1)
    repeats = int(np.clip(REPLAYED_FAILURES // failures, 1, MOST_REPEATS))
    candidates = []
    for repeat in range(repeats):
        reshuffled = replace(history, seed=history.seed + repeat)
        candidates.append(build(reshuffled, stretch(progress, repeat / repeats, (repeat + 1) / repeats)))
    first = candidates[0]
    rows = np.tile(np.arange(len(first.spans.end)), repeats)
    planned = np.concatenate([candidate.planned for candidate in candidates])
    return replace(first, spans=first.spans.take(rows), planned=planned)


def beside_interval(history: PartHistory, interval: float, build: Callable[[PartHistory], Candidate]) -> Candidate:
    """The policy as it is learnt and replayed when every unit also comes off by this age."""
    candidate = build(replace(history, limit=min(history.limit, interval)))
    rule = f"{candidate.rule}, or at {quantity(interval, history.unit)}"
    return replace(candidate, rule=rule, detail={**candidate.detail, "kept_interval": interval})


def within_the_records(history: PartHistory, interval: float, build: Callable[[PartHistory], Candidate]) -> Candidate:
    """The policy alone if the records cover the ages that it reaches, and otherwise beside today's interval."""
    if interval >= history.limit:
        return build(history)
    covered = covered_age(history.watched.end)
    if covered > OVERFLOWN * interval:
        with suppress(Unsupported):
            alone = build(history)
            spans = alone.spans
            seen = replace(spans, end=np.minimum(spans.end, covered), failed=spans.failed & (spans.end <= covered))
            if replay(seen, alone.planned).unseen[0] <= MOST_UNCOVERED:
                return alone
    return beside_interval(history, interval, build)


def present_threshold(history: PartHistory, value: float, detail: ThresholdChannel) -> Candidate:
    """The threshold that is in force. It has nothing to learn."""
    channel = detail["channel"]
    if channel is None or channel not in history.channels:
        raise Unsupported(f"There are no readings of {channel}.")
    sign = 1 if detail["direction"] == "rising" else -1
    column = list(history.channels).index(channel)
    scores = [sign * unit.readings[:, column] for unit in history.monitored]
    rule = _threshold_rule(channel, sign, value, history.channels[channel])
    return Candidate(THRESHOLD, rule, value, history.watched, history.at_level(scores, sign * value))


def best_threshold(history: PartHistory, progress: Progress) -> Candidate:
    """The score is one channel's reading, negated if that channel falls with wear."""
    _require_monitored(history)
    signs = []
    searches = []
    for column in range(len(history.channels)):
        progress(column / len(history.channels), "Trying a threshold on each channel")
        # Each failed unit has one vote on which way the channel moves.
        votes = sum(np.sign(readings[-1] - readings[0]) for readings in _readings_of_failed(history, column))
        sign = 1 if votes >= 0 else -1
        signs.append(sign)
        searches.append(history.search([sign * unit.readings[:, column] for unit in history.monitored]))

    planned, column, level = _cross_fitted(history, searches)
    channel, signal_unit = list(history.channels.items())[column]
    sign = signs[column]
    threshold = sign * level
    rule = _threshold_rule(channel, sign, threshold, signal_unit)
    candidate = Candidate(THRESHOLD, rule, threshold, history.watched, planned)

    # The due list forecasts when a unit will reach the threshold, so the policy needs a model of wear that gets there.
    failure_level = float(np.median([readings[-1] for readings in _readings_of_failed(history, column)]))
    try:
        model = fit_wear([(unit.ages, unit.readings[:, column]) for unit in history.monitored], failure_level).model
    except NoWear:
        model = None
    rising = sign > 0
    if not (model and model.rising == rising and model.new().level < model.wear(threshold) < model.failure):
        objection = f"The readings of {channel} show no steady wear to forecast due dates from."
        return replace(candidate, objection=objection)
    detail: CandidateDetail = {
        "channel": channel,
        "direction": "rising" if rising else "falling",
        "failure_level": failure_level,
        "model": asdict(model),
        "life_unit": history.unit,
        "step": float(np.median(np.concatenate([np.diff(unit.ages) for unit in history.monitored]))),
        "signal_unit": signal_unit,
    }
    return replace(candidate, detail=detail)


def critical_zone(history: PartHistory, progress: Progress, value: float | None = None) -> Candidate:
    """At the given critical life, or else the best. The score is the predicted remaining life, negated."""
    scores, cap = _remaining_life_scores(history, progress)
    if value is None:
        planned, _, level = _cross_fitted(history, [history.search(scores)])
        value = -level
    else:
        planned = history.at_level(scores, -value)
    rule = f"Replace it when its sensors give it {quantity(value, history.unit)} or less"
    objection = "" if 0 < value < MOST_OF_CAP * cap else "The readings do not tell when failure is near."
    return Candidate(CRITICAL, rule, value, history.watched, planned, objection, {"cap": cap})


def hazard_limit(history: PartHistory, progress: Progress) -> Candidate:
    """Each fold has a model and a limit of its own, so the score is the hazard as a share of that limit."""
    _require_monitored(history)
    scores = [np.full(len(unit.ages), np.nan) for unit in history.monitored]
    mandatory_limit = history.limit if history.limit < np.inf else None
    try:
        full_model = train_hazards([unit for unit in history.monitored if len(unit.ages)])
        limit = full_model.chain.policy(*history.costs, mandatory_limit).limit
        if limit is None:
            raise Unsupported("At these costs no hazard limit is worth having.")
        for fold, (training, held_out) in enumerate(history.monitored_splits()):
            progress(fold / FOLDS, "Replaying the hazard limit")
            model = train_hazards(training)
            if fold_limit := model.chain.policy(*history.costs, mandatory_limit).limit:
                for index in held_out:
                    scores[index] = model.hazard(history.monitored[index]) / fold_limit
    except NotEnoughData as reason:
        raise Unsupported(str(reason)) from reason
    rule = f"Replace it once its readings match units that fail once in {quantity(1 / limit, history.unit, 2)}"
    return Candidate(HAZARD, rule, limit, history.watched, history.at_level(scores, 1))


def _require_monitored(history: PartHistory) -> None:
    if not history.channels:
        raise Unsupported("It needs sensor or inspection readings, and the part has none.")
    failures = sum(unit.failed and len(unit.ages) >= FEWEST_READINGS for unit in history.monitored)
    if failures < FEWEST_MONITORED:
        raise Unsupported(
            f"It needs readings from {counted(FEWEST_MONITORED, 'failed unit')}, and there are {failures}."
        )


def _cross_fitted(history: PartHistory, searches: list[LevelSearch]) -> tuple[Floats, int, float]:
    """Choose among scores, each of which has a search for its level.

    Returns the ages of removal, with the score and level that the other folds chose for each life; then the index of
    the score, and the level, that all the lives together choose.
    """
    usable = [index for index, search in enumerate(searches) if search.usable]
    if not usable:
        raise Unsupported("The readings do not vary before failure.")
    # For each fold, and last for all the lives.
    cheapest = np.array(usable)[np.argmin([searches[index].costs for index in usable], axis=0)]
    planned = []
    for row, fold in enumerate(history.fold[history.watched.life].tolist()):
        search = searches[cheapest[fold]]
        planned.append(search.planned[row, search.best[fold]])

    final = searches[cheapest[-1]]
    # The search smooths costs over a width of `blur`, so digits finer than a tenth of that mean nothing.
    decimals = 1 - math.floor(math.log10(final.blur))
    level = round(float(final.levels[final.best[-1]]), decimals)
    return np.array(planned), int(cheapest[-1]), level


def _readings_of_failed(history: PartHistory, column: int) -> list[Floats]:
    """One channel's readings without the gaps, for each failed unit that has any."""
    series = [unit.readings[:, column] for unit in history.monitored if unit.failed]
    without_gaps = [readings[~np.isnan(readings)] for readings in series]
    return [readings for readings in without_gaps if len(readings)]


def _threshold_rule(channel: str, sign: float, value: float, unit: str) -> str:
    return f"Replace it when {channel} {'reaches' if sign > 0 else 'falls to'} {quantity(value, unit, 6)}"


def _remaining_life_scores(history: PartHistory, progress: Progress) -> tuple[list[Floats], float]:
    """Each unit's scores, from a model that never saw it; and the models' cap on remaining life."""
    _require_monitored(history)
    cap, _ = remaining.horizons([unit for unit in history.monitored if len(unit.ages)], None, None)
    scores = [np.empty(0)] * len(history.monitored)
    for fold, (training, held_out) in enumerate(history.monitored_splits()):
        progress(fold / FOLDS, "Replaying the critical zone")
        try:
            lives = [history.monitored[index] for index in held_out]
            held_out_scores = _scores_learnt_from(training, lives, cap, history.seed)
        except NotEnoughData as reason:
            raise Unsupported(str(reason)) from reason
        for index, own in zip(held_out, held_out_scores, strict=True):
            scores[index] = own
    return scores, cap


def _scores_learnt_from(
    training: list[MonitoredUnit], lives: list[MonitoredUnit], cap: float, seed: int
) -> list[Floats]:
    """The training lives alone choose among the learners, so the choice never sees the lives that it is judged on."""
    shared = Prepared(training)
    learners = remaining.Learners(training, cap, remaining.ROWS, seed, shared)
    return critical_zone_scores(learners, lives, *remaining.choose_blend(training, cap, seed, shared))


def critical_zone_scores(
    learners: remaining.Learners,
    lives: list[MonitoredUnit],
    blend: Floats = remaining.USUAL_BLEND,
    end_say: float = 1.0,
) -> list[Floats]:
    """A doubtful reading gets no score, and so calls for no removal."""
    prepared = [learners.preparation.signals(life) for life in lives]
    estimates = learners.estimates_of([(signals, np.arange(len(signals.ages))) for signals in prepared], end_say)
    return [
        np.where(signals.doubts == Doubt.NONE, -own @ blend, np.nan)
        for signals, own in zip(prepared, estimates, strict=True)
    ]
