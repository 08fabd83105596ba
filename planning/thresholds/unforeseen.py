"""Failures that the signal did not foresee, such as cracks in a part whose wear is measured."""

from typing import NamedTuple

import numpy as np

from analytics.methods import life
from analytics.methods.degradation import WearModel
from analytics.methods.life import NoEstimate, Weibull
from planning.thresholds.inputs import SignalHistories, histories_in

# A unit that is this share of the way from new to the failure level has given warning.
WARNED_SHARE = 0.85
# Otherwise its failure is put down to something else, if wear could hardly have got there since its last reading.
LEAST_CHANCE = 0.01
FEWEST_FOR_SHAPE = 5
# What is feared of a cause whose shape is unknown: it wears out fast.
FEARED_SHAPE = 5.0
MOST_SHAPE = 20.0


class UnforeseenRisk(NamedTuple):
    failures: int
    life: Weibull
    # As many failures at the ages seen, but rising as steeply beyond them as the records allow.
    feared: Weibull


def unforeseen_risk(model: WearModel, fleet: SignalHistories) -> UnforeseenRisk | None:
    """None if there is no such failure, or if the lives do not say how they ended."""
    if "failed" not in fleet:
        return None
    new = model.new().level
    warned = new + WARNED_SHARE * (model.failure - new)
    spans = []
    for (ages, values), end_age, failed in zip(histories_in(fleet), fleet["end_age"], fleet["failed"], strict=True):
        if not len(ages):
            continue
        if len(past := ages[model.wear(values) >= warned]):
            spans.append((ages[0], past[0], False))
        else:
            spans.append((ages[0], end_age, failed and not _could_have_worn_out(model, ages, values, end_age)))
    entry, time, struck = np.array([span for span in spans if span[1] > span[0]], dtype=float).reshape(-1, 3).T
    failures = int(struck.sum())
    if not failures:
        return None

    def with_shape(shape: float) -> Weibull:
        # The likeliest scale at a given shape (Nelson, 1985).
        longest = time.max()
        exposure = np.sum((time / longest) ** shape - (entry / longest) ** shape)
        return Weibull(shape, float(longest * (exposure / failures) ** (1 / shape)))

    if failures >= FEWEST_FOR_SHAPE:
        try:
            fit = life.fit(time, struck, entry=entry)
            steepest = np.fmin(fit.bounds(0.9)["shape"][1], MOST_SHAPE)
            return UnforeseenRisk(failures, with_shape(min(fit.parameters["shape"], MOST_SHAPE)), with_shape(steepest))
        except NoEstimate:
            pass  # they are too alike to give a shape
    return UnforeseenRisk(failures, with_shape(1.0), with_shape(FEARED_SHAPE))


def _could_have_worn_out(model: WearModel, ages: np.ndarray, values: np.ndarray, end_age: float) -> bool:
    usage = model.usage_to(model.posterior(ages, values), model.failure_level)
    return bool(np.mean(usage <= end_age - ages[-1]) >= LEAST_CHANCE)
