"""Priors from a fleet's histories, by restricted maximum likelihood, and whether the model suits them."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

from analytics.methods import life
from analytics.methods.degradation.model import SignalScale, WearModel, lognormal
from analytics.methods.degradation.signal import Readings, Steps, dropouts, onset, starts_healthy
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

KINDS = ("exponential", "linear")
FEWEST_STEPS = 5
FEW_UNITS = 3
# More readings of a unit than this add time, and little else.
MOST_READINGS = 400
# A few onsets that happen to agree must not promise when the next will come.
STEEPEST_ONSET = 5.0


class NoWear(InputError):
    """The readings are sound, but show too little to forecast from."""


@dataclass(frozen=True)
class WearFit:
    model: WearModel
    units: int
    dropouts: int
    # Of the readings themselves, so that the two kinds compare.
    log_likelihoods: dict[str, float]
    # The ways in which the better model fails to describe the readings.
    misfits: list[str]


@dataclass(frozen=True)
class Estimate:
    drift: float
    drift_variance: float
    mean_variance: float
    noise: float
    error: float
    log_likelihood: float


def own_drifts(steps: Steps, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Each unit's slope of whitened `y` on whitened `x`, and the inverse of that slope's variance."""
    weight = np.bincount(steps.unit, x * x).astype(float)
    return np.bincount(steps.unit, x * y) / weight, weight


def estimate(steps: Steps) -> Estimate:
    gap, size = steps.gap.mean(), float(np.mean(steps.change**2))
    if not size:
        raise NoWear("The readings never change.")
    scales = np.array([size / gap**2, size / gap, size])

    def at(point: Floats) -> tuple[float, Estimate]:
        between, noise, error = np.exp(point) * scales
        x, y, scale = steps.whitened(noise, error)
        own, weight = own_drifts(steps, x, y)
        trust = weight / (1 + between * weight)
        mean, residual = trust @ own / trust.sum(), y - own[steps.unit] * x
        deviance = (
            residual @ residual + trust @ (own - mean) ** 2 + np.log1p(between * weight).sum() + 2 * np.log(scale).sum()
        )
        found = Estimate(mean, between, 1 / trust.sum(), noise, error, -(deviance + len(x) * np.log(2 * np.pi)) / 2)
        return deviance + np.log(trust.sum() * scales[0]), found

    # One unit cannot show how units differ.
    bounds = [(-18, 5 if steps.unit[-1] else -18), (-18, 5), (-18, 5)]
    tries = (
        optimize.minimize(lambda point: at(point)[0], start, method="L-BFGS-B", bounds=bounds)
        for start in ([-3, -1, -3], [-3, -5, -1])
    )
    return at(min(tries, key=lambda found: found.fun).x)[1]


def misfits(steps: Steps, found: Estimate) -> list[str]:
    x, y, _ = steps.whitened(found.noise, found.error)
    residual, counts = y - own_drifts(steps, x, y)[0][steps.unit] * x, np.bincount(steps.unit)
    # Would a drift that changes through each life explain what is left?
    later = (np.arange(len(x)) - (np.cumsum(counts) - counts)[steps.unit]) / counts[steps.unit]
    bend = Steps(steps.unit, steps.gap, steps.gap * later).whitened(found.noise, found.error)[1]
    bend -= own_drifts(steps, x, bend)[0][steps.unit] * x
    faults = []
    if (
        abs(change := bend @ residual / max(bend @ bend, 1e-300)) * np.sqrt(bend @ bend) > 4
        and abs(change) > abs(found.drift) / 2
    ):
        faults.append(f"wear {'speeds up' if change > 0 else 'slows down'} with age")
    if residual.std() > 0.1 and (np.abs(residual).max() > 8 or (len(x) > 30 and stats.kurtosis(residual) > 6)):
        faults.append("there are sudden jumps, as from damage, a wrong reading or an unrecorded replacement")
    return faults


def is_skewed(steps: Steps, found: Estimate, variance: float) -> bool:
    """A wide normal prior has units that never wear, and one of those would end a simulated chain of renewals.

    So it gives way to a lognormal, unless some unit was seen to wear more slowly than that allows.
    """
    if found.drift > 3 * variance**0.5:
        return False
    x, y, _ = steps.whitened(found.noise, found.error)
    own, weight = own_drifts(steps, x, y)
    at_most = own + 3 / np.sqrt(weight)
    centre, width = lognormal(found.drift, variance)
    return bool(at_most.min() > np.exp(centre - 4 * width))


def onset_life(histories: list[Readings], lasts: list[int]) -> dict[str, Any]:
    ages = np.array([history[0][last] for history, last in zip(histories, lasts, strict=True)])
    began = np.array([last < len(history[0]) - 1 for history, last in zip(histories, lasts, strict=True)])
    ages, began, shape = ages[ages > 0], began[ages > 0], 1.0
    if began.sum() >= FEW_UNITS:
        try:
            shape = float(np.clip(life.fit(ages, began).parameters["shape"], 0.5, STEEPEST_ONSET))
        except life.NoEstimate:
            shape = STEEPEST_ONSET
    return {"onset_shape": shape, "onset_scale": float(((ages**shape).sum() / max(began.sum(), 1)) ** (1 / shape))}


def rises(histories: list[Readings], failure_level: float) -> bool:
    return bool(failure_level >= np.median([values[0] for _, values in histories]))


def spaced(ages: Floats, values: Floats) -> Readings:
    keep = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), MOST_READINGS)).round().astype(int))
    return ages[keep], values[keep]


def fit_wear(histories: list[Readings], failure_level: float, *, kind: str = "auto", offset: float = 0.0) -> WearFit:
    """Each history is one life's ages, rising, and readings; NaN is a gap. Raises NoWear where nothing can be said."""
    histories = [(ages[known], values[known]) for ages, values in histories if (known := ~np.isnan(values)).any()]
    if not histories:
        raise NoWear("There are no readings.")
    rising = rises(histories, failure_level)
    lost = [dropouts(values if rising else -values) for _, values in histories]
    histories = [(ages[~out], values[~out]) for (ages, values), out in zip(histories, lost, strict=True)]
    every = np.concatenate([[failure_level], *(values for _, values in histories)])
    scales = [SignalScale(name, failure_level, rising, offset) for name in KINDS]
    usable = [scale for scale in scales if np.isfinite(scale.wear(every)).all()]
    if not (scales := [scale for scale in usable if kind in ("auto", scale.kind)]):
        raise InputError(
            f"The exponential model needs every reading and the failure level on one side of the offset, {offset:g}."
            " Change the offset, or use the linear model."
        )

    # Judged on logarithms where possible, since steady exponential growth also starts out looking level.
    worn, failure = [(ages, usable[0].wear(values)) for ages, values in histories], usable[0].failure
    healthy = starts_healthy(worn, failure)
    lasts = [onset(wear, failure) if healthy else 0 for _, wear in worn]
    wearing = [spaced(a[last:], v[last:]) for (a, v), last in zip(histories, lasts, strict=True) if last < len(a) - 1]
    if sum(len(ages) - 1 for ages, _ in wearing) < FEWEST_STEPS:
        raise NoWear(f"It takes at least {FEWEST_STEPS} repeated readings of units that are wearing.")

    fits: list[tuple[float, SignalScale, Steps, Estimate]] = []
    for scale in scales:
        steps = Steps.of([(ages, scale.wear(values)) for ages, values in wearing])
        found, later = estimate(steps), np.concatenate([values[1:] for _, values in wearing])
        stretch = 0 if scale.kind == "linear" else np.log(np.abs(later - offset)).sum()
        fits.append((found.log_likelihood - stretch, scale, steps, found))
    _, scale, steps, found = max(fits, key=lambda fit: fit[0])
    reached = any(scale.wear(values).max() >= scale.failure for _, values in wearing)
    if found.drift <= (0 if reached else found.mean_variance**0.5):
        raise NoWear("The readings show no steady movement toward the failure level, so neither model fits.")

    count = len(wearing)
    # The next unit's drift, allowing for the error in the fleet's mean and spread as Student's t does.
    variance = (found.drift_variance + found.mean_variance) * max(count - 1, 1) / max(count - 3, 1)
    variance = variance if count >= FEW_UNITS else max(variance, (found.drift / 2) ** 2)
    starts, blur = first_levels(histories, lasts, scale, found, healthy)
    priors: dict[str, Any] = {
        "intercept_mean": scale.turn * float(np.average(starts, weights=1 / (blur + starts.var() + 1e-300))),
        "intercept_variance": max(float(starts.var(ddof=min(len(starts) - 1, 1)) - blur.mean()), 0.0),
        "drift_mean": scale.turn * found.drift,
        "drift_variance": variance,
        "noise_variance": found.noise,
        "error_variance": found.error,
        "skewed": is_skewed(steps, found, variance),
    }
    model = WearModel(**asdict(scale), **priors | (onset_life(histories, lasts) if healthy else {}))
    likelihoods = {scale.kind: value for value, scale, _, _ in fits}
    return WearFit(model, count, int(sum(out.sum() for out in lost)), likelihoods, misfits(steps, found))


def first_levels(
    histories: list[Readings], lasts: list[int], scale: SignalScale, found: Estimate, healthy: bool
) -> tuple[Floats, Floats]:
    """Each unit's wear when new, and the variance that estimating it adds."""
    if healthy:
        levels = [np.median(scale.wear(v[: last + 1])) for (_, v), last in zip(histories, lasts, strict=True)]
        return np.array(levels), np.zeros(len(levels))
    age, value = np.array([(ages[0], values[0]) for ages, values in histories]).T
    return scale.wear(value) - found.drift * age, found.error + found.noise * age + found.drift_variance * age**2
