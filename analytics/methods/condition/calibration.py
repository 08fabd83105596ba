"""Bounds and chances from the errors made on units that a model never saw."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from fleet.common.arrays import Floats

__all__ = ["Calibration"]

CONFIDENCE = 0.9
NODES = 41
LOGISTIC_PENALTY = 0.01
# A neighbourhood holds about this many units' worth of the predictions, within these shares of them all.
NEIGHBOUR_UNITS = 3
NEIGHBOUR_SHARES = (0.06, 0.3)
# A unit's readings go together, so each failure counts as no more than this many independent ones.
READINGS_A_FAILURE = 10
# An upper bound above this share of the cap is the cap.
NEARLY_CAP = 0.995


def _local_margins(predicted: Floats, truth: Floats, weight: Floats, cap: float, failures: int) -> Floats:
    """Rows of a prediction and its bounds, from the outcomes of the nearest predictions."""
    nodes = np.unique(np.quantile(predicted, np.linspace(0, 1, NODES)))
    tail = (1 - CONFIDENCE) / 2
    size = int(len(predicted) * np.clip(NEIGHBOUR_UNITS / failures, *NEIGHBOUR_SHARES)) + 1
    # Errors within a unit go together, so it is the number of units that says how well the tails are known.
    widening = stdtrit(failures - 1, 1 - tail) / ndtri(1 - tail) * np.sqrt(1 + 1 / failures)
    table = []
    for node in nodes:
        distance = np.abs(predicted - node)
        near = distance <= np.sort(distance)[size - 1]
        outcome = np.where(truth[near] >= cap, cap, np.clip(truth[near] - predicted[near] + node, 0, cap))
        low, high = np.quantile(outcome, [tail, 1 - tail], weights=weight[near], method="inverted_cdf")
        table.append([node, max(node - low, 0) * widening, max(high - node, 0) * widening])
    return np.array(table)


def _logistic_regression(x: Floats, outcome: Floats, weight: Floats) -> Floats:
    """The intercept and slope. A light penalty keeps them finite where the classes part cleanly."""
    from sklearn.linear_model import LogisticRegression

    # The intercept is a column, so that it is penalised too. Each reading enters as both classes, one of them with
    # no weight, because scikit-learn refuses data of a single class.
    design = np.tile(np.c_[np.ones(len(x)), x], (2, 1))
    classes = np.repeat([1, 0], len(x))
    weights = np.r_[weight * outcome, weight * (1 - outcome)]
    model = LogisticRegression(C=1 / LOGISTIC_PENALTY, fit_intercept=False, solver="newton-cholesky", tol=1e-8)
    return model.fit(design, classes, sample_weight=weights).coef_[0]


def _nearness(predicted: Floats, critical: float) -> Floats:
    """The logistic regression's input: one at no life left, zero at the critical life, and negative beyond."""
    return 1 - np.sqrt(predicted / critical)


@dataclass(frozen=True)
class Calibration:
    """Turns predictions of remaining life into 90% bounds and chances. Build it with `of`."""

    # Each learner's share of a prediction.
    blend: Floats
    # Rows of a prediction, and how far below and above it the bounds lie.
    margins: Floats
    # The intercept and slope of the logistic regression for being in the critical zone.
    zone: Floats
    # How far the learner for the end of life takes over near failure, from 0 to 1. In release 0.2.0 it was wholly.
    end_say: float = 1.0

    @classmethod
    def of(
        cls, blend: Floats, predicted: Floats, truth: Floats, weight: Floats, cap: float, critical: float, failures: int
    ) -> Self:
        """Learn from predictions for units that the model never saw.

        Args:
            blend: Each learner's share, which is only kept.
            predicted: The remaining life predicted at each reading.
            truth: The true remaining life there, capped.
            weight: Of each reading.
            cap: The greatest remaining life that is told apart.
            critical: The remaining life at which the critical zone begins.
            failures: The number of failed units behind the readings.
        """
        evidence = weight * min(1, READINGS_A_FAILURE * failures / weight.sum())
        zone = _logistic_regression(_nearness(predicted, critical), (truth <= critical).astype(float), evidence)
        return cls(blend, _local_margins(predicted, truth, weight, cap, failures), zone)

    def bounds(self, predicted: Floats, cap: float) -> tuple[Floats, Floats]:
        """The lower and upper 90% bounds of each prediction, between zero and the cap."""
        below, above = (np.interp(predicted, self.margins[:, 0], self.margins[:, side]) for side in (1, 2))
        upper = predicted + above
        return np.maximum(predicted - below, 0), np.where(upper > NEARLY_CAP * cap, cap, upper)

    def critical_chance(self, predicted: Floats, critical: float) -> Floats:
        """For each prediction, the chance that the true remaining life is at most `critical`."""
        return expit(self.zone[0] + self.zone[1] * _nearness(predicted, critical))
