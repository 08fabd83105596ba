"""The model of life that the data support: one Weibull, unless they clearly call for more."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from analytics.methods.life.check import FAILS_THE_CHECK, departure
from analytics.methods.life.comparison import CLEAR_LEAD, fit_subgroup, mode_alone
from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import Competing, LifeDistribution, Weibull
from analytics.methods.life.estimate import LifeFit
from analytics.methods.life.fitting import fit_data
from analytics.methods.life.likelihood import Likelihood
from analytics.methods.life.model_free import fit_model_free
from analytics.methods.life.pooling import WeibullPrior, fit_pooled
from analytics.methods.life.two_causes import fit_two_modes, fit_two_populations
from fleet.common.arrays import Rows

__all__ = ["LifeModel", "constant_rate", "select_model"]

# With fewer failures than this a part borrows from similar parts. With at least so many it can do without a model.
MANY_FAILURES = 30
# Richer models are slow to fit, so they are tried only if the Weibull departs from the data by this score.
WORTH_A_LOOK = 2.0
# Failure modes with fewer failures are fitted together.
FEWEST_IN_A_MODE = 5
MOST_MODES = 6
SHAPES_DIFFER = 0.01
# The model-free curve takes failures within intervals at their middles, so only this share of them may be such.
MOST_WITHIN_INTERVALS = 0.2
OTHER_MODES = "Other modes"


@dataclass(frozen=True)
class LifeModel:
    """A life with its uncertainty, however it was fitted.

    Attributes:
        name: A key of `families.LABELS`, or "modes", "two_modes", "kaplan_meier", "pooled", "constant" or
            "hidden_wear".
        distribution: The estimate.
        data: The lives.
        draws: From a count and a seed, gives distributions that the data could as well have come from.
        size: The number of parameters that were estimated.
        mode_names: Of the distribution's modes, where the records name them.
    """

    name: str
    distribution: Any
    data: LifeData = field(repr=False)
    draws: Callable[[int, int], LifeDistribution] = field(repr=False)
    size: int = 2
    mode_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, fit: LifeFit) -> "LifeModel":
        """The model of one fitted distribution."""
        return cls(fit.family.name, fit.distribution, fit.data, fit.draws, len(fit.peak.point))

    @cached_property
    def departure(self) -> float | None:
        """From the Kaplan–Meier curve, in standard errors. None if there are too few failures to tell."""
        return 0.0 if self.name == "kaplan_meier" else departure(self.data, self.distribution)

    @property
    def passes_check(self) -> bool:
        """Whether the Kaplan–Meier curve leaves it standing."""
        return (self.departure or 0) < FAILS_THE_CHECK

    @cached_property
    def aic(self) -> float:
        """2k − 2 ln L, of the failures whatever their mode (Akaike, 1974). Lower is better."""
        return 2 * self.size - 2 * float(self.data.shared(Likelihood).of(self.distribution))


def select_model(weibull: LifeFit, modes: Rows | None = None, prior: WeibullPrior | None = None) -> LifeModel:
    """Choose among a Weibull, failure modes combined, a lognormal, a mixture and the Kaplan–Meier curve.

    A richer model must beat the Weibull clearly, and every model must agree with the Kaplan–Meier curve.

    Args:
        weibull: The two-parameter Weibull fit to the lives.
        modes: The name of the failure mode in each row of its data, if they are recorded.
        prior: From similar parts. It is used if the part has few failures of its own.

    Returns:
        The model. It fails its check only if every other does too, and the failures are too few to do without one.
    """
    data = weibull.data
    plain = LifeModel.of(weibull)
    simplest = (modes is not None and _named_modes(weibull, modes)) or plain
    candidates = [simplest]
    if (simplest.departure or 0) > WORTH_A_LOOK:
        candidates += _richer_models(weibull)
    candidates.sort(key=lambda model: model.aic - CLEAR_LEAD * (model is simplest))
    best = next((model for model in candidates if model.passes_check), None)

    if best is plain and prior and data.failures < MANY_FAILURES and not data.has_intervals:
        posterior = fit_pooled(data, prior)
        borrowed = LifeModel("pooled", posterior.distribution, data, posterior.draws)
        return borrowed if borrowed.passes_check else plain
    if best:
        return best
    if data.failures >= MANY_FAILURES and data.count[data.within].sum() <= MOST_WITHIN_INTERVALS * data.failures:
        curve = fit_model_free(data)
        return LifeModel("kaplan_meier", curve.distribution, data, curve.draws, len(curve.failures))
    return candidates[0]


def constant_rate(data: LifeData) -> LifeModel:
    """A life with no effect of age, for lives with too few failures to show one, or with none.

    Args:
        data: At least one life.

    Returns:
        The model. Under Jeffreys' prior, its rate has a gamma posterior with half a failure more than were seen.
    """
    running = data.count @ (data.time - data.entry)
    failures = data.failures + 0.5

    def draws(count: int, seed: int) -> Weibull:
        return Weibull(np.ones(count), running / np.random.default_rng(seed).gamma(failures, size=count))

    return LifeModel("constant", Weibull(1.0, running / failures), data, draws, size=1)


def _richer_models(weibull: LifeFit) -> Iterator[LifeModel]:
    with suppress(NoEstimate):
        yield LifeModel.of(fit_data(weibull.data, "lognormal"))
    for fit in (fit_two_modes(weibull), fit_two_populations(weibull)):
        if fit:
            yield LifeModel.of(fit)


def _named_modes(weibull: LifeFit, modes: Rows) -> LifeModel | None:
    """A Weibull for each mode, with their hazards added. None unless their shapes differ, by the likelihood ratio.

    Modes that share a shape add up to one Weibull, in which each has a fixed share of the failures (Nelson, 1982).
    """
    data = weibull.data
    rows_of_modes = _rows_of_modes(data, modes)
    if len(rows_of_modes) < 2:
        return None
    tried = [fit_subgroup(mode_alone(data, rows), weibull.distribution.shape) for rows in rows_of_modes.values()]
    fits = [fit for fit in tried if fit]
    if len(fits) < len(tried):
        return None
    failures = np.array([fit.data.failures for fit in fits])
    with_one_shape = weibull.log_likelihood + failures @ np.log(failures / data.failures)
    size = sum(len(fit.peak.point) for fit in fits)
    deviance = 2 * (sum(fit.log_likelihood for fit in fits) - with_one_shape)
    if special.chdtrc(max(size - len(fits) - 1, 1), max(deviance, 0)) > SHAPES_DIFFER:
        return None

    def draws(count: int, seed: int) -> Competing:
        return Competing(tuple(fit.draws(count, seed + place) for place, fit in enumerate(fits)))

    return LifeModel("modes", Competing(tuple(fit.distribution for fit in fits)), data, draws, size, (*rows_of_modes,))


def _rows_of_modes(data: LifeData, modes: Rows) -> dict[str, Rows]:
    """A mask of the failures by each common mode, and one of all the others, if there are any."""
    names, which = np.unique(modes[data.failed].astype(str), return_inverse=True)
    failures = np.bincount(which, data.count[data.failed])
    commonest = names[np.argsort(-failures, kind="stable")[: np.count_nonzero(failures >= FEWEST_IN_A_MODE)]]
    named = [str(name) for name in commonest if name not in ("", OTHER_MODES)][:MOST_MODES]
    rows = {name: data.failed & (modes == name) for name in named}
    others = data.failed & ~np.isin(modes, named)
    return rows | ({OTHER_MODES: others} if others.any() else {})
