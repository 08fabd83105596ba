"""A part's lives, split into folds for cross-validation.

Whatever a policy must learn, it learns without the fold on which it is then replayed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analytics.methods import life
from analytics.methods.condition.lives import MonitoredUnit, in_order
from analytics.methods.life.pooling import WeibullPrior
from analytics.methods.life.selection import LifeModel, select_model
from fleet.common.arrays import Floats, Rows
from planning.intervals.choice import Limits
from planning.solvers.interval import AgeReplacement
from planning.solvers.replay import Alarms, LevelSearch, Spans

FOLDS = 5


@dataclass
class PartHistory:
    """A span is a stretch of age over which a unit was seen. A life has several if the unit was refitted unrenewed."""

    spans: Spans
    # For the life fit: the age at which each span was seen to end, and for an inspection the last good age.
    found_at: Floats
    lower: Floats
    # Whether each span ended in a scheduled removal.
    scheduled: NDArray[np.bool_]
    # The lives that have readings, and one span for each of them.
    monitored: list[MonitoredUnit]
    watched: Spans
    # The unit of measure of each sensor channel.
    channels: dict[str, str]
    unit: str
    # Preventive and corrective.
    costs: tuple[float, float]
    # The mandatory limit, or infinity.
    limit: float
    # The usage between a warning and the removal.
    notice: float
    seed: int
    # Of each span, if they are recorded.
    modes: Rows | None = None
    similar: WeibullPrior | None = None
    # Of each span, if an interval for each group is in force. Infinite for running to failure.
    group_intervals: Floats | None = None
    # Some lives were set aside, as they do not speak for a unit fitted today.
    is_narrowed: bool = False
    # An interval is made a round figure, and not left at three.
    rounds: bool = True
    is_safety_critical: bool = False
    # The numbers of the lives that ended on schedule though no rule by age said so.
    soft_lives: Rows | tuple[()] = ()

    @property
    def scheduled_share(self) -> float:
        return float(self.scheduled.sum() / (self.scheduled.sum() + self.spans.failed.sum()))

    @property
    def size(self) -> int:
        """The number of lives."""
        return int(max(self.spans.life.max(), self.watched.life.max(initial=0))) + 1

    @cached_property
    def fold(self) -> Rows:
        """Of each life. The folds are random but stratified, so that each has an even share of the failures."""
        failures = np.bincount(self.spans.life, self.spans.failed, self.size)
        monitored_failures = np.bincount(self.watched.life, self.watched.failed, self.size)
        shuffle = np.random.default_rng(self.seed).random(self.size)
        order = np.lexsort((shuffle, failures + monitored_failures))
        return np.argsort(order) % FOLDS

    def fit(self, rows: Rows | slice = slice(None)) -> life.LifeFit:
        spans = self.spans.take(rows)
        return life.fit(self.found_at[rows], spans.failed, entry=spans.entry, lower=self.lower[rows])

    @cached_property
    def weibull(self) -> life.LifeFit:
        return self.fit()

    def model_from(self, rows: Rows | slice) -> LifeModel:
        """The model that these spans support, chosen without a look at any other."""
        has_run = (self.found_at > self.spans.entry)[rows]
        return select_model(self.fit(rows), None if self.modes is None else self.modes[rows][has_run], self.similar)

    @cached_property
    def model(self) -> LifeModel:
        return self.model_from(slice(None))

    @cached_property
    def policy(self) -> AgeReplacement:
        return AgeReplacement(self.model.distribution, *self.costs)

    @cached_property
    def limits(self) -> Limits:
        return Limits.of(self.model.distribution, self.model, self.limit, max_risk=None)

    @property
    def is_judged_by_model(self) -> bool:
        """Whether policies by age are, since a replay of few lives is largely luck."""
        few_are_left = self.is_narrowed and self.model.passes_check and not self.monitored
        return self.model.name == "pooled" or few_are_left

    def proven(self, today: float) -> float:
        """The age to which today's interval can be extended without a trial."""
        return self.limits.for_extending(self.policy, self.model.data, today).proven

    def monitored_splits(self) -> Iterator[tuple[list[MonitoredUnit], list[int]]]:
        """For each fold, the lives to learn from, and the positions in `monitored` of those to replay on."""
        folds = self.fold[self.watched.life]
        with_readings = [index for index, unit in enumerate(self.monitored) if len(unit.ages)]
        for fold in range(FOLDS):
            training = [self.monitored[index] for index in with_readings if folds[index] != fold]
            held_out = [index for index in with_readings if folds[index] == fold]
            yield in_order(training), held_out

    def alarms(self, scores: list[Floats]) -> Alarms:
        """`scores` has an array for each monitored life: how alarming each of its readings is."""
        return Alarms.of([unit.ages for unit in self.monitored], scores, self.notice)

    def search(self, scores: list[Floats]) -> LevelSearch:
        """A level of the score for each fold's replay, and last, one from all the lives."""
        # No life is in fold number FOLDS, so the last row leaves none out.
        training = self.fold[self.watched.life] != np.arange(FOLDS + 1)[:, None]
        return LevelSearch(self.watched, self.alarms(scores), self.limit, self.costs, training)

    def at_level(self, scores: list[Floats], level: float) -> Floats:
        """The age at which each monitored life would be removed, if a score of `level` called for it."""
        return np.minimum(self.alarms(scores).removals(np.array([level]))[:, 0], self.limit)
