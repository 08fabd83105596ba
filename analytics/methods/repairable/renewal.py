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

FEWEST_EVENTS = 3
# Close to 0 and to 1 a small change of q adds up over a long history.
GRID = (0, 1e-6, 1e-4, 1e-3, 0.005, 0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1, 1.05, 1.3, 2, 4, 10)
# Under Kijima II a q above one compounds. Beyond this growth a spell is lost in the rounding of its virtual age.
MOST_GROWTH = 1e5
# In log-likelihood, below the best.
HOPELESS = 30


class Profile:
    """The best Weibull for each q. That leaves a search in one dimension, which can afford to look everywhere."""

    def __init__(self, spells: Spells, kijima: int) -> None:
        self.spells, self.kijima = spells, kijima
        self.values: dict[float, float] = {}
        self.last_shape: float | None = None

    def fit(self, q: float) -> LifeFit:
        return fit_data(self.spells.as_lives(q, self.kijima))

    def __call__(self, q: float) -> float:
        if q not in self.values:
            try:
                peak = fit_weibull(self.spells.as_lives(q, self.kijima), guess=self.last_shape)[1]
                self.values[q], self.last_shape = peak.value, math.exp(peak.point[0])
            except NoEstimate:
                self.values[q] = -np.inf
        return self.values[q]

    @cached_property
    def grid(self) -> list[float]:
        longest = int(self.spells.repairs_before.max())
        most = min(MOST_GROWTH ** (1 / max(longest, 1)), GRID[-1]) if self.kijima == 2 else GRID[-1]
        return [*(q for q in GRID if q < most), most]

    def best(self) -> float:
        # Every other point first; then the rest, except between two that are both hopeless.
        floor = max(map(self, coarse := [*self.grid[:-1:2], self.grid[-1]])) - HOPELESS
        grid = [
            q for i, q in enumerate(self.grid) if q in coarse or max(map(self, self.grid[i - 1 : i + 2 : 2])) >= floor
        ]
        values = np.array([-np.inf, *map(self, grid), -np.inf])
        peaks = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
        for peak in peaks[np.argsort(-values[peaks + 1])][:2].tolist():
            low, high = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
            if peak or values[1] - values[2] < 1e-9:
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
    """q = 0 is as good as new, 1 as bad as old, and above 1 worse than before."""

    life: Weibull
    q: float
    kijima: int
    log_likelihood: float
    q_is_given: bool
    profile: Profile = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        return {"shape": float(self.life.shape), "scale": float(self.life.scale), "q": self.q}

    @property
    def aicc(self) -> float:
        size, spells = 3 - self.q_is_given, self.profile.spells.observed.sum()
        correction = 2 * size * (size + 1) / (spells - size - 1) if spells > size + 1 else np.inf
        return 2 * size - 2 * self.log_likelihood + correction

    def bounds(self, confidence: float) -> dict[str, tuple[float, float]]:
        """Likelihood-ratio bounds. Those on shape and scale allow for every q that the data allow."""
        floor = self.log_likelihood - special.chdtri(1, 1 - confidence) / 2
        low, high = (self.q, self.q) if self.q_is_given else self.profile.span_above(floor)
        # Closest together at the ends, where shape and scale change fastest.
        spread = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 19))) / 2
        ends = []
        for q in {self.q, *spread.tolist(), *(q for q in self.profile.grid if low < q < high)}:
            if (slack := self.profile(q) - floor) > 1e-4:
                given = self.profile.fit(q)
                method = "likelihood" if given.data.failures < 200 else "fisher"
                ends.append(list(given.bounds(special.chdtr(1, 2 * slack), method).values()))
        shape, scale = zip(np.min(ends, axis=0)[:, 0].tolist(), np.max(ends, axis=0)[:, 1].tolist(), strict=True)
        unlimited = not self.q_is_given and high >= self.profile.grid[-1]
        return {"shape": shape, "scale": scale, "q": (low, np.inf if unlimited else high)}

    def mean_events(self, ages: Floats, most: int, seed: int) -> Floats:
        """The expected events by each age, by simulation. NaN from where a unit has had more than `most`."""
        random, units = np.random.default_rng(seed), int(np.clip(2_000_000 // most, 100, 4000))
        age, virtual, counts = np.zeros(units), np.zeros(units), np.zeros(len(ages) + 1)
        for _ in range(most):
            with np.errstate(all="ignore"):
                reached = self.life.age_at(self.life.cumulative_hazard(virtual) + random.exponential(size=len(age)))
            run = np.nan_to_num(reached - virtual, posinf=0).clip(0)
            age, virtual = age + run, after_repair(virtual, run, self.q, self.kijima)
            counts += np.bincount(np.searchsorted(ages, age), minlength=len(counts))
            age, virtual = age[age <= ages[-1]], virtual[age <= ages[-1]]
            if not len(age):
                break
        return np.where(ages < age.min(initial=np.inf), np.cumsum(counts[:-1]) / units, np.nan)


def after_repair(virtual_age: Any, run: Any, q: float, kijima: int) -> Any:
    """Kijima I undoes only the wear since the last repair; Kijima II undoes a share of all of it."""
    return virtual_age + q * run if kijima == 1 else q * (virtual_age + run)


def fit(spells: Spells, kijima: int = 1, q: float | None = None) -> Renewal:
    """Maximum likelihood, with q estimated unless it is given. Raises NoEstimate where there is none."""
    if spells.events[spells.observed].sum() < FEWEST_EVENTS:
        raise NoEstimate(f"At least {FEWEST_EVENTS} repairs at known ages are needed.")
    if q is None and not spells.start[spells.observed].any():
        raise NoEstimate("No unit has run after a repair, so nothing shows what a repair does.")
    profile = Profile(spells, kijima)
    best = profile.best() if q is None else q
    if (found := profile(best)) == -np.inf or (given := profile.fit(best)).parameters["shape"] > 1000:
        raise NoEstimate("The data give no finite estimate: the spells between repairs do not show how life varies.")
    return Renewal(given.distribution, best, kijima, found, q is not None, profile)
