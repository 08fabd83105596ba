"""Priors from a fleet's histories, by restricted maximum likelihood, and whether the model suits them."""

from dataclasses import asdict, dataclass, replace
from typing import Any, TypedDict

import numpy as np
import scipy
from scipy import optimize

from analytics.methods import life
from analytics.methods.degradation.acceleration import pace_variance, straightened
from analytics.methods.degradation.model import SignalScale, WearModel, lognormal_parameters
from analytics.methods.degradation.seasons import Swing, find_swing
from analytics.methods.degradation.signal import Readings, Steps, dropouts, onset, starts_healthy, thinned
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

__all__ = ["NoWear", "WearFit", "fit_wear"]

KINDS = ("exponential", "linear")
FEWEST_STEPS = 5
FEW_UNITS = 3
# More readings of a unit than this add time, and little else.
MOST_READINGS = 400
# A few onsets that happen to agree must not promise when the next will come.
STEEPEST_ONSET = 5.0
FLATTEST_ONSET = 0.5
# Of the logarithm of each variance, relative to the mean squared step.
LOG_VARIANCE_LIMITS = (-18, 5)
# In standard errors: a change in drift, and a single step, that the model cannot explain.
SIGNIFICANT_CHANGE = 4
JUMP = 8
# In standard errors: a change in drift at which wear that speeds up is looked for.
SUSPECTED_CHANGE = 3
# So many steps or more show jumps by an excess kurtosis above this.
FEWEST_FOR_KURTOSIS = 31
JUMPY_KURTOSIS = 6


class NoWear(InputError):
    """The readings are sound, but show too little to forecast from."""


@dataclass(frozen=True)
class WearFit:
    """What `fit_wear` gives.

    Attributes:
        model: The better of the kinds that were tried.
        units: The number whose readings showed wear.
        dropouts: The readings that were left out as sudden falls.
    """

    model: WearModel
    units: int
    dropouts: int
    # Of the readings themselves, so that the two kinds compare.
    log_likelihoods: dict[str, float]
    # The ways in which the better model fails to describe the readings.
    misfits: list[str]


@dataclass(frozen=True)
class _DriftEstimate:
    """The fleet's mean drift, its variance between units and that of the mean, and the two noise variances."""

    drift: float
    drift_variance: float
    mean_variance: float
    noise: float
    error: float
    log_likelihood: float


class _OnsetLife(TypedDict):
    onset_shape: float
    onset_scale: float


def _unit_drifts(steps: Steps, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Each unit's slope of whitened `y` on whitened `x`, and the inverse of that slope's variance."""
    weight = np.bincount(steps.unit, x * x).astype(float)
    return np.bincount(steps.unit, x * y) / weight, weight


def _estimate_drift(steps: Steps) -> _DriftEstimate:
    """The three variances by restricted maximum likelihood (Patterson and Thompson, 1971), and the mean drift."""
    gap = steps.gap.mean()
    mean_square = float(np.mean(steps.change**2))
    if not mean_square:
        raise NoWear("The readings never change.")
    scales = np.array([mean_square / gap**2, mean_square / gap, mean_square])

    def evaluate(point: Floats) -> tuple[float, _DriftEstimate]:
        drift_variance, noise, error = np.exp(point) * scales
        gaps, changes, scale = steps.whitened(noise, error)
        drifts, weight = _unit_drifts(steps, gaps, changes)
        precision = weight / (1 + drift_variance * weight)
        mean = precision @ drifts / precision.sum()
        residual = changes - drifts[steps.unit] * gaps
        deviance = (
            residual @ residual
            + precision @ (drifts - mean) ** 2
            + np.log1p(drift_variance * weight).sum()
            + 2 * np.log(scale).sum()
        )
        found = _DriftEstimate(
            mean, drift_variance, 1 / precision.sum(), noise, error, -(deviance + len(gaps) * np.log(2 * np.pi)) / 2
        )
        return deviance + np.log(precision.sum() * scales[0]), found

    # One unit cannot show how units differ.
    lowest, highest = LOG_VARIANCE_LIMITS
    several_units = steps.unit[-1] > 0
    bounds = [(lowest, highest if several_units else lowest), LOG_VARIANCE_LIMITS, LOG_VARIANCE_LIMITS]
    tries = (
        optimize.minimize(lambda point: evaluate(point)[0], start, method="L-BFGS-B", bounds=bounds)
        for start in ([-3, -1, -3], [-3, -5, -1])
    )
    return evaluate(min(tries, key=lambda found: found.fun).x)[1]


def _change_of_drift(steps: Steps, found: _DriftEstimate) -> tuple[float, float, Floats]:
    """How much the drift changes through a life, that in standard errors, and the residuals of a steady drift."""
    gaps, changes, _ = steps.whitened(found.noise, found.error)
    residual = changes - _unit_drifts(steps, gaps, changes)[0][steps.unit] * gaps
    counts = np.bincount(steps.unit)
    share_of_life = (np.arange(len(gaps)) - (np.cumsum(counts) - counts)[steps.unit]) / counts[steps.unit]
    curvature = Steps(steps.unit, steps.gap, steps.gap * share_of_life).whitened(found.noise, found.error)[1]
    curvature -= _unit_drifts(steps, gaps, curvature)[0][steps.unit] * gaps
    information = curvature @ curvature
    change = curvature @ residual / max(information, 1e-300)
    return change, change * np.sqrt(information), residual


def _misfits(steps: Steps, found: _DriftEstimate) -> list[str]:
    """In words, the ways in which the residuals contradict a steady drift with normal noise."""
    change, score, residual = _change_of_drift(steps, found)
    faults = []
    if abs(score) > SIGNIFICANT_CHANGE and abs(change) > abs(found.drift) / 2:
        faults.append(f"wear {'speeds up' if change > 0 else 'slows down'} with age")
    if residual.std() > 0.1:
        heavy_tails = len(residual) >= FEWEST_FOR_KURTOSIS and scipy.stats.kurtosis(residual) > JUMPY_KURTOSIS
        if heavy_tails or np.abs(residual).max() > JUMP:
            faults.append("there are sudden jumps, as from damage, a wrong reading or an unrecorded replacement")
    return faults


def _is_skewed(steps: Steps, found: _DriftEstimate, variance: float) -> bool:
    """A wide normal prior has units that never wear, and one of those would end a simulated chain of renewals.

    So it gives way to a lognormal, unless some unit was seen to wear more slowly than that allows.
    """
    if found.drift > 3 * variance**0.5:
        return False
    gaps, changes, _ = steps.whitened(found.noise, found.error)
    drifts, weight = _unit_drifts(steps, gaps, changes)
    at_most = drifts + 3 / np.sqrt(weight)
    log_mean, log_deviation = lognormal_parameters(found.drift, variance)
    return bool(at_most.min() > np.exp(log_mean - 4 * log_deviation))


def _onset_life(histories: list[Readings], lasts: list[int]) -> _OnsetLife:
    """The Weibull age at which wear begins. `lasts` is each history's last healthy reading."""
    ages = np.array([history[0][last] for history, last in zip(histories, lasts, strict=True)])
    began = np.array([last < len(history[0]) - 1 for history, last in zip(histories, lasts, strict=True)])
    began = began[ages > 0]
    ages = ages[ages > 0]
    shape = 1.0
    if began.sum() >= FEW_UNITS:
        try:
            shape = float(np.clip(life.fit(ages, began).parameters["shape"], FLATTEST_ONSET, STEEPEST_ONSET))
        except life.NoEstimate:
            shape = STEEPEST_ONSET
    return {"onset_shape": shape, "onset_scale": float(((ages**shape).sum() / max(began.sum(), 1)) ** (1 / shape))}


def rises(histories: list[Readings], failure_level: float) -> bool:
    """Whether the signal rises toward failure, judged by where the histories start."""
    return bool(failure_level >= np.median([values[0] for _, values in histories]))


def _fit_on(scale: SignalScale, histories: list[Readings]) -> tuple[float, SignalScale, Steps, _DriftEstimate]:
    """First comes the log-likelihood of the readings themselves, which the Jacobian makes comparable across scales."""
    steps = Steps.of([(scale.clock(ages), scale.wear(values)) for ages, values in histories])
    found = _estimate_drift(steps)
    later = np.concatenate([values[1:] for _, values in histories])
    return found.log_likelihood + scale.log_slope(later).sum(), scale, steps, found


def _thinned(ages: Floats, values: Floats) -> Readings:
    return thinned(ages, values, MOST_READINGS)


def _wearing(histories: list[Readings], lasts: list[int]) -> list[Readings]:
    """Each history from its last healthy reading on, if it has a later one."""
    pairs = zip(histories, lasts, strict=True)
    return [_thinned(ages[last:], values[last:]) for (ages, values), last in pairs if last < len(ages) - 1]


def without_seasons(histories: list[Readings], days: list[Floats] | None = None) -> tuple[list[Readings], Swing | None]:
    """The histories with any yearly swing taken out of their readings, and that swing."""
    if not (swing := find_swing(histories, days)):
        return histories, None
    return [(ages, values - own) for (ages, values), own in zip(histories, swing.offsets, strict=True)], swing


def fit_wear(
    histories: list[Readings],
    failure_level: float,
    *,
    kind: str = "auto",
    offset: float = 0.0,
    days: list[Floats] | None = None,
) -> WearFit:
    """Estimate the priors of a `WearModel` from a fleet's histories.

    Wear is θ + βt + Brownian noise, with θ and β normal over the fleet. It is the signal itself in the linear model,
    and ln |signal − φ| in the exponential (Gebraeel et al., 2005; Qian and Tang, 2017, eq. 3–4).

    Args:
        histories: For each life, its ages, rising, and the readings then. NaN is a gap.
        failure_level: The reading at which a unit has failed. The signal may rise or fall to it.
        kind: "linear", "exponential", or "auto" for whichever has the greater likelihood. Only "auto" allows for
            wear that speeds up more than those two do.
        offset: φ.
        days: For each life, the day of each reading, counted from any day, or NaN. They help to tell the seasons.

    Returns:
        The model, and how well it describes the readings.

    Raises:
        NoWear: There are too few readings, or they show no steady movement toward the failure level.
        InputError: The exponential model was asked for, but the readings and failure level straddle the offset.
    """
    days = days or [np.full(len(ages), np.nan) for ages, _ in histories]
    lives = [
        np.array([ages, values, day])[:, known]
        for (ages, values), day in zip(histories, days, strict=True)
        if (known := ~np.isnan(values)).any()
    ]
    if not lives:
        raise NoWear("There are no readings.")
    rising = rises([(ages, values) for ages, values, _ in lives], failure_level)
    dropped = [dropouts(values if rising else -values) for _, values, _ in lives]
    lives = [own[:, ~out] for own, out in zip(lives, dropped, strict=True)]
    histories, swing = without_seasons([(ages, values) for ages, values, _ in lives], [day for *_, day in lives])
    all_values = np.concatenate([[failure_level], *(values for _, values in histories)])
    scales = [SignalScale(name, failure_level, rising, offset) for name in KINDS]
    usable = [scale for scale in scales if np.isfinite(scale.wear(all_values)).all()]
    scales = [scale for scale in usable if kind in ("auto", scale.kind)]
    if not scales:
        raise InputError(
            f"The exponential model needs every reading and the failure level on one side of the offset, {offset:g}."
            " Change the offset, or use the linear model."
        )

    # Judged on logarithms where possible, since steady exponential growth also starts out looking level.
    worn = [(ages, usable[0].wear(values)) for ages, values in histories]
    failure = usable[0].failure
    # The age at which wear begins cannot be told from a turn of the seasons.
    healthy = not swing and starts_healthy(worn, failure)
    lasts = [onset(wear, failure) if healthy else 0 for _, wear in worn]
    wearing = _wearing(histories, lasts)
    if sum(len(ages) - 1 for ages, _ in wearing) < FEWEST_STEPS:
        raise NoWear(f"It takes at least {FEWEST_STEPS} repeated readings of units that are wearing.")

    fits = [_fit_on(scale, wearing) for scale in scales]
    _, scale, steps, found = max(fits, key=lambda fit: fit[0])
    likelihoods = {scale.kind: value for value, scale, _, _ in fits}
    # A bend also gains likelihood where only the noise grows with wear, so the drift itself must be seen to change:
    # under the likelier model, and upward under the linear one, which is the last.
    own, linear = _change_of_drift(steps, found)[1], _change_of_drift(*fits[-1][2:])[1]
    speeds_up = kind == "auto" and min(abs(own), linear) > SUSPECTED_CHANGE
    if speeds_up and (shaped := straightened(histories, lasts, scales, lambda *given: _fit_on(*given)[0])):
        if shaped.clock_power != 1:
            healthy, lasts = False, [0] * len(lasts)
            wearing = _wearing(histories, lasts)
        _, scale, steps, found = _fit_on(shaped, wearing)
    reached = any(scale.wear(values).max() >= scale.failure for _, values in wearing)
    if found.drift <= (0 if reached else found.mean_variance**0.5):
        raise NoWear("The readings show no steady movement toward the failure level, so neither model fits.")

    count = len(wearing)
    # The next unit's drift, allowing for the error in the fleet's mean and spread as Student's t does.
    variance = (found.drift_variance + found.mean_variance) * max(count - 1, 1) / max(count - 3, 1)
    if count < FEW_UNITS:
        variance = max(variance, (found.drift / 2) ** 2)
    starts, start_variances = _first_levels(histories, lasts, scale, found, healthy)
    priors: dict[str, Any] = {
        "intercept_mean": scale.turn * float(np.average(starts, weights=1 / (start_variances + starts.var() + 1e-300))),
        "intercept_variance": max(float(starts.var(ddof=min(len(starts) - 1, 1)) - start_variances.mean()), 0.0),
        "drift_mean": scale.turn * found.drift,
        "drift_variance": variance,
        "noise_variance": found.noise,
        "error_variance": found.error,
        "skewed": _is_skewed(steps, found, variance),
    }
    if healthy:
        priors.update(_onset_life(histories, lasts))
    if swing:
        priors.update(swing=swing.amplitude, swing_period=swing.period)
    model = WearModel(**asdict(scale), **priors)
    if scale not in scales:
        model = replace(model, pace_variance=pace_variance(replace(model, swing=0.0), histories))
    return WearFit(model, count, int(sum(out.sum() for out in dropped)), likelihoods, _misfits(steps, found))


def _first_levels(
    histories: list[Readings], lasts: list[int], scale: SignalScale, found: _DriftEstimate, healthy: bool
) -> tuple[Floats, Floats]:
    """Each unit's wear when new, and the variance that estimating it adds."""
    if healthy:
        levels = [np.median(scale.wear(values[: last + 1])) for (_, values), last in zip(histories, lasts, strict=True)]
        return np.array(levels), np.zeros(len(levels))
    age, value = np.array([(scale.clock(ages[0]), values[0]) for ages, values in histories]).T
    return scale.wear(value) - found.drift * age, found.error + found.noise * age + found.drift_variance * age**2
