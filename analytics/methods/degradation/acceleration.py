"""Finds the scales on which wear that speeds up is steady, and how far forecasts on them can be trusted."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize

from analytics.methods.degradation.model import SignalScale, WearModel
from analytics.methods.degradation.signal import Readings, evenly, thinned
from fleet.common.arrays import Floats

# The search needs only the shape of the paths, which this many lives and readings show.
MOST_LIVES = 40
MOST_READINGS = 30
# The gain in log-likelihood that a shape must bring: half the 99.9% point of χ² with two degrees (Wilks, 1938).
LEAST_GAIN = 6.9
# Of the logarithm of the rate of wear at failure, over that when new.
BENDS = (-2.0, 6.0)
# The clock's power, and the logarithm of its shift as a share of a long life.
CLOCKS = ((1.0, 8.0), (-4.0, 1.0))
# The lives on which forecasts are tried, and the quantile of their last wear that counts as the furthest seen.
MOST_FORECASTS = 200
FURTHEST = 0.9

Likelihood = Callable[[SignalScale, list[Readings]], float]


def straightened(
    histories: list[Readings], lasts: list[int], scales: list[SignalScale], likelihood: Likelihood
) -> SignalScale | None:
    """The likeliest scale with a bend or a clock, if that is clearly likelier than all the plain `scales`.

    `lasts` is each history's last healthy reading. A bend applies from there on, and a clock to the whole of life.
    """
    healthy, wearing, whole = [], [], []
    for index in evenly(len(histories), MOST_LIVES):
        (ages, values), last = histories[index], lasts[index]
        before = thinned(ages[: last + 1], values[: last + 1], MOST_READINGS)
        after = thinned(ages[last:], values[last:], MOST_READINGS)
        healthy += [before] if len(before[0]) > 1 else []
        wearing += [after] if len(after[0]) > 1 else []
        whole += [(np.r_[before[0], after[0][1:]], np.r_[before[1], after[1][1:]])] if len(ages) > 1 else []
    if not wearing:
        return None
    linear = scales[-1]
    new = np.median([values[0] for _, values in whole])
    life = float(np.quantile([ages[-1] for ages, _ in whole], 0.9))

    def with_bend(scale: SignalScale) -> tuple[float, SignalScale]:
        span = abs(scale.failure - float(scale.wear(new))) or 1.0
        found = optimize.minimize_scalar(
            lambda bend: -likelihood(replace(scale, bend=bend / span), wearing), bounds=BENDS, options={"xatol": 0.02}
        )
        return -found.fun, replace(scale, bend=float(found.x) / span)

    def with_clock(point: Floats) -> SignalScale:
        return replace(linear, clock_power=float(point[0]), clock_shift=life * float(np.exp(point[1])))

    options = {"initial_simplex": [[2, -3], [3, -2], [3, 0]], "maxfev": 40, "xatol": 0.05, "fatol": 0.5}
    clock = optimize.minimize(
        lambda point: -likelihood(with_clock(point), whole),
        [2, -3],
        method="Nelder-Mead",
        bounds=CLOCKS,
        options=options,
    )
    # Only the clock explains the healthy readings too, so what they would gain on their own is taken off it.
    still = [values for _, values in healthy if np.ptp(values)]
    of_healthy = likelihood(linear, healthy) if still else np.inf if healthy else 0.0
    tried = [*map(with_bend, scales), (-clock.fun - of_healthy, with_clock(clock.x))]
    best, scale = max(tried, key=lambda one: one[0])
    return scale if best > max(likelihood(plain, wearing) for plain in scales) + LEAST_GAIN else None


def pace_variance(model: WearModel, histories: list[Readings]) -> float:
    """How far a unit's future rate of wear may stray from the model's, as the variance of its logarithm."""
    # No one shape suits every unit. The method of moments gives what forecasts from half of life leave unexplained.
    excess = forecast = 0.0
    for index in evenly(len(histories), MOST_FORECASTS):
        ages, values = histories[index]
        early = ages <= ages[-1] / 2
        if early.sum() > 1 and not (state := model.posterior(ages[early], values[early])).healthy:
            time = model.elapsed(state.age, ages[-1] - state.age)
            expected = state.level_variance + state.drift_variance * (time + state.coupling) ** 2
            expected += model.noise_variance * time + model.error_variance
            excess += (model.wear(values[-1]) - state.level - state.drift * time) ** 2 - expected
            forecast += (state.drift * time) ** 2
    # Beyond the wear that units have shown, the shape is extrapolated. That the rate stops rising there, or rises
    # twice as much, is put at two standard deviations.
    furthest = min(np.quantile([model.wear(values[-1]) for _, values in histories], FURTHEST), model.failure)
    wear = np.maximum([furthest, model.failure], (new := model.new()).level)
    reached = model.usage_in(0.0, (wear - new.level) / new.drift)
    log_rates = (model.clock_power - 1) * np.log1p(reached / model.clock_shift) - model.log_slope(model.reading(wear))
    return float(max(excess / (forecast or np.inf), 0) + (np.ptp(log_rates) / 2) ** 2)
