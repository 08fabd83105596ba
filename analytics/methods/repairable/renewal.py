"""The generalized renewal process: a Weibull hazard on a virtual age, which each repair winds back."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from analytics.methods.life import LifeFit, NoEstimate, Weibull, fit_data
from analytics.methods.life.weibull import fit_weibull
from analytics.methods.repairable.spells import Spells
from fleet.common.arrays import Floats

__all__ = ["Renewal", "after_repair", "fit"]

FEWEST_EVENTS = 3
# Close to 0 and to 1 a small change of q adds up over a long history.
GRID = (0, 1e-6, 1e-4, 1e-3, 0.005, 0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1, 1.05, 1.3, 2, 4, 10)
# Under Kijima II a q above one compounds. Beyond this growth a spell is lost in the rounding of its virtual age.
MOST_GROWTH = 1e5
# In log-likelihood, below the best.
HOPELESS = 30
# A shape above this says only that the spells hardly vary.
STEEPEST_SHAPE = 1000
# From this many failures on, the normal approximation gives the bounds.
MANY_FAILURES = 200
# The values of q over which the bounds on shape and scale are taken.
BOUND_POINTS = 19
# A simulation has as many units as this many events allow, within the limits.
SIMULATED_EVENTS = 2_000_000
SIMULATED_UNITS = (100, 4000)
# Of a simulated frailty, so that no age overflows.
LEAST_FACTOR = 1e-6


class Profile:
    """The profile log-likelihood of q: that of the best Weibull for each. One dimension can be searched all over."""

    def __init__(self, spells: Spells, kijima: int) -> None:
        self.spells = spells
        self.kijima = kijima
        self.values: dict[float, float] = {}
        self.last_shape: float | None = None

    def fit(self, q: float) -> LifeFit:
        """The best Weibull for this q."""
        return fit_data(self.spells.as_lives(q, self.kijima))

    def bounds_at(self, q: float, confidence: float) -> list[tuple[float, float]]:
        """On the shape and on the scale, given this q."""
        given = self.fit(q)
        method = "likelihood" if given.data.failures < MANY_FAILURES else "fisher"
        return list(given.bounds(confidence, method).values())

    def __call__(self, q: float) -> float:
        if q not in self.values:
            try:
                peak = fit_weibull(self.spells.as_lives(q, self.kijima), guess=self.last_shape)[1]
                self.values[q] = peak.value
                self.last_shape = math.exp(peak.point[0])
            except NoEstimate:
                self.values[q] = -np.inf
        return self.values[q]

    @cached_property
    def grid(self) -> list[float]:
        """The values of q to try first, up to the greatest that the histories allow."""
        longest = int(self.spells.repairs_before.max())
        most = min(MOST_GROWTH ** (1 / max(longest, 1)), GRID[-1]) if self.kijima == 2 else GRID[-1]
        return [*(q for q in GRID if q < most), most]

    def best(self) -> float:
        """The q with the greatest likelihood: a grid, then a search round its two highest local maxima."""
        # Every other point first; then the rest, except between two that are both hopeless.
        coarse = [*self.grid[:-1:2], self.grid[-1]]
        floor = max(map(self, coarse)) - HOPELESS
        grid = []
        for index, q in enumerate(self.grid):
            if q in coarse or max(self(self.grid[index - 1]), self(self.grid[index + 1])) >= floor:
                grid.append(q)
        values = np.array([-np.inf, *map(self, grid), -np.inf])
        peaks = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
        for peak in peaks[np.argsort(-values[peaks + 1])][:2].tolist():
            low, high = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
            if peak or values[1] - values[2] < 1e-9:
                # Its answer is not needed, since every value that it tries is remembered.
                optimize.minimize_scalar(
                    lambda q: -max(self(q), -1e100), bounds=(low, high), options={"xatol": 1e-6 * (high - low)}
                )
        return float(max(self.values, key=self.values.__getitem__))

    def span_above(self, floor: float) -> tuple[float, float]:
        """The least and the greatest q whose likelihood reaches `floor`."""
        tried = sorted(self.values)
        inside = [index for index, q in enumerate(tried) if self(q) >= floor]

        def edge(index: int, beyond: int) -> float:
            if not 0 <= beyond < len(tried):
                return tried[index]
            return optimize.brentq(lambda q: max(self(q) - floor, -1e3), tried[index], tried[beyond], rtol=1e-6)

        return edge(inside[0], inside[0] - 1), edge(inside[-1], inside[-1] + 1)


@dataclass(frozen=True)
class Renewal:
    """A fitted generalized renewal process (Kijima, 1989).

    Attributes:
        life: The Weibull of a new unit, whose hazard applies at the virtual age.
        q: What a repair leaves: 0 is as good as new, 1 as bad as old, and above 1 worse than before.
        kijima: The model, 1 or 2. See `after_repair`.
        log_likelihood: At the estimate.
        q_is_given: True if q was not estimated.
        profile: The likelihood of other values of q.
        frailty: The variance of a factor on each unit's hazard. It is zero if all units are taken to be alike.
    """

    life: Weibull
    q: float
    kijima: int
    log_likelihood: float
    q_is_given: bool
    profile: Profile = field(repr=False)
    frailty: float = 0.0

    @property
    def parameters(self) -> dict[str, float]:
        """The shape, the scale and q, by name."""
        return {"shape": float(self.life.shape), "scale": float(self.life.scale), "q": self.q}

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for the number of spells (Hurvich and Tsai, 1989). Lower is better."""
        size = (2 if self.q_is_given else 3) + bool(self.frailty)
        spells = self.profile.spells.observed.sum()
        correction = 2 * size * (size + 1) / (spells - size - 1) if spells > size + 1 else np.inf
        return 2 * size - 2 * self.log_likelihood + correction

    def bounds(self, confidence: float) -> dict[str, tuple[float, float]]:
        """Two-sided likelihood-ratio bounds, by name. Those on shape and scale allow for every plausible q."""
        floor = self.log_likelihood - special.chdtri(1, 1 - confidence) / 2
        low, high = (self.q, self.q) if self.q_is_given else self.profile.span_above(floor)
        # Closest together at the ends, where shape and scale change fastest.
        spread = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, BOUND_POINTS))) / 2
        ends = []
        for q in {self.q, *spread.tolist(), *(q for q in self.profile.grid if low < q < high)}:
            if (slack := self.profile(q) - floor) > 1e-4:
                ends.append(self.profile.bounds_at(q, special.chdtr(1, 2 * slack)))
        lowest_shape, lowest_scale = np.min(ends, axis=0)[:, 0].tolist()
        highest_shape, highest_scale = np.max(ends, axis=0)[:, 1].tolist()
        unlimited = not self.q_is_given and high >= self.profile.grid[-1]
        return {
            "shape": (lowest_shape, highest_shape),
            "scale": (lowest_scale, highest_scale),
            "q": (low, np.inf if unlimited else high),
        }

    def mean_events(self, ages: Floats, most: int, seed: int) -> Floats:
        """The expected events by each age, by simulation. NaN from where a unit has had more than `most`."""
        random = np.random.default_rng(seed)
        units = int(np.clip(SIMULATED_EVENTS // most, *SIMULATED_UNITS))
        age = np.zeros(units)
        virtual = np.zeros(units)
        factors = random.gamma(1 / self.frailty, self.frailty, units) if self.frailty else np.ones(units)
        counts = np.zeros(len(ages) + 1)
        for _ in range(most):
            with np.errstate(all="ignore"):
                gained = random.exponential(size=len(age)) / np.maximum(factors, LEAST_FACTOR)
                reached = self.life.age_at(self.life.cumulative_hazard(virtual) + gained)
            run = np.nan_to_num(reached - virtual, posinf=0).clip(0)
            age = age + run
            virtual = after_repair(virtual, run, self.q, self.kijima)
            counts += np.bincount(np.searchsorted(ages, age), minlength=len(counts))
            within = age <= ages[-1]
            age = age[within]
            virtual = virtual[within]
            factors = factors[within]
            if not len(age):
                break
        return np.where(ages < age.min(initial=np.inf), np.cumsum(counts[:-1]) / units, np.nan)


def after_repair(virtual_age: Any, run: Any, q: float, kijima: int) -> Any:
    """The virtual age just after a repair (Kijima, 1989).

    Args:
        virtual_age: v, just after the repair before.
        run: x, the running since then.
        q: The share of the wear that a repair leaves.
        kijima: 1 if a repair acts only on the wear since the last, or 2 if on all of it.

    Returns:
        v + qx under Kijima I, and q(v + x) under Kijima II.
    """
    return virtual_age + q * run if kijima == 1 else q * (virtual_age + run)


def fit(spells: Spells, kijima: int = 1, q: float | None = None) -> Renewal:
    """Fit a generalized renewal process by maximum likelihood (Kijima, 1989).

    A spell of length x that starts at virtual age v has the likelihood R(v + x) / R(v), times h(v + x) for each
    event at its end, where R and h are a Weibull's.

    Args:
        spells: The repair histories.
        kijima: The model, 1 or 2. See `after_repair`.
        q: Fixes the effect of a repair: 0 for a renewal process, 1 for the power law. By default it is estimated.

    Returns:
        The fitted process.

    Raises:
        NoEstimate: There are fewer than three events, or nothing shows what a repair does or how life varies.
    """
    if spells.events[spells.observed].sum() < FEWEST_EVENTS:
        raise NoEstimate(f"At least {FEWEST_EVENTS} repairs at known ages are needed.")
    if q is None and not spells.start[spells.observed].any():
        raise NoEstimate("No unit has run after a repair, so nothing shows what a repair does.")
    profile = Profile(spells, kijima)
    best_q = profile.best() if q is None else q
    if (log_likelihood := profile(best_q)) == -np.inf or (weibull_fit := profile.fit(best_q)).parameters[
        "shape"
    ] > STEEPEST_SHAPE:
        raise NoEstimate("The data give no finite estimate: the spells between repairs do not show how life varies.")
    return Renewal(weibull_fit.distribution, best_q, kijima, log_likelihood, q is not None, profile)
