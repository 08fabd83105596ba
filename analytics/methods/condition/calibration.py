"""Bounds and chances from the errors made on units that a model never saw."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri, stdtrit

from fleet.common.arrays import Floats

CONFIDENCE = 0.9
NODES = 41


def neighbourhoods(predicted: Floats, truth: Floats, weight: Floats, cap: float, failures: int) -> Floats:
    """Rows of a prediction and its bounds, from the outcomes of the nearest predictions."""
    nodes, tail = np.unique(np.quantile(predicted, np.linspace(0, 1, NODES))), (1 - CONFIDENCE) / 2
    size = int(len(predicted) * np.clip(3 / failures, 0.06, 0.3)) + 1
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


def logistic(x: Floats, outcome: Floats, weight: Floats) -> Floats:
    """The intercept and slope. A light penalty keeps them finite where the classes part cleanly."""
    design = np.c_[np.ones(len(x)), x]

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        score = design @ coefficients
        value = weight @ (np.logaddexp(0, score) - outcome * score) + 0.005 * coefficients @ coefficients
        return value, design.T @ (weight * (expit(score) - outcome)) + 0.01 * coefficients

    return minimize(loss, np.zeros(2), jac=True).x


def nearness(predicted: Floats, critical: float) -> Floats:
    return 1 - np.sqrt(predicted / critical)


@dataclass(frozen=True)
class Calibration:
    # Each learner's share of a prediction.
    blend: Floats
    # Rows of a prediction, and how far below and above it the bounds lie.
    margins: Floats
    zone: Floats

    @classmethod
    def of(
        cls, blend: Floats, predicted: Floats, truth: Floats, weight: Floats, cap: float, critical: float, failures: int
    ) -> Self:
        evidence = weight * min(1, 10 * failures / weight.sum())
        zone = logistic(nearness(predicted, critical), (truth <= critical).astype(float), evidence)
        return cls(blend, neighbourhoods(predicted, truth, weight, cap, failures), zone)

    def bounds(self, predicted: Floats, cap: float) -> tuple[Floats, Floats]:
        below, above = (np.interp(predicted, self.margins[:, 0], self.margins[:, side]) for side in (1, 2))
        return np.maximum(predicted - below, 0), np.where(predicted + above > 0.995 * cap, cap, predicted + above)

    def critical_chance(self, predicted: Floats, critical: float) -> Floats:
        return expit(self.zone[0] + self.zone[1] * nearness(predicted, critical))
