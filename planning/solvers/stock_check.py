"""Replays stock plans on the removals that followed them, and learns from that how far demand strays from its model."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from analytics.methods.demand.counts import CONFIDENCE
from fleet.common.arrays import Floats, Integers
from planning.solvers.stock import StockCurve, StockProblem

__all__ = ["PastPeriod", "Replay", "choose_stock", "learn_margins", "replay", "units_ahead", "with_margin"]

# Margins are learned on plans for this fill rate, made as if nothing were held.
USUAL_FILL_RATE = 0.95
# They are searched by bisection. See `StockCurve.with_uncertain_scale`.
MARGINS = tuple(step / 10 for step in range(15))
# A part whose level rests on twenty independent events gets half of the margin.
HALF_MARGIN_VARIANCE = 1 / 20
# A part surprises its model if it would have run out with the stock for this fill rate.
SURPRISE_FILL_RATE = 0.99
# No margin is added unless there were so many surprises that a sound model would have them this seldom.
SIGNIFICANCE = 0.01


class PastPeriod(NamedTuple):
    """The parts as they stood on an earlier day, and what followed. Each attribute is by parts."""

    curves: Sequence[StockCurve]
    # The variance of each part's level over its square.
    level_variances: Floats
    # Zero for a part with no price.
    prices: Floats
    held: Integers
    # For each removal in the period, from `units_ahead`.
    ahead: Sequence[Integers]
    # The period's share of the time that the curves are for.
    share: float


class Replay(NamedTuple):
    """Each attribute is by parts."""

    spares: Integers
    # The fill rates that the plan stated, and the removals that it expected.
    stated: Floats
    expected: Floats
    removals: Integers
    filled: Integers


def units_ahead(days: Floats, return_days: Floats) -> Integers:
    """For each removal, in order: the units that are away when it needs a spare. Each is away for a day at least."""
    back = np.sort(np.maximum(return_days, days + 1))
    return np.arange(len(days)) - np.searchsorted(back, days, side="right")


def with_margin(curve: StockCurve, level_variance: float, margin: float) -> StockCurve:
    """Apply a margin from `learn_margins`. A part gets less of it, the more its own records say."""
    return curve.with_uncertain_scale(margin * level_variance / (level_variance + HALF_MARGIN_VARIANCE))


def choose_stock(
    curves: Sequence[StockCurve], prices: Floats, held: Integers, fill_rate: float | None, budget: float | None
) -> Integers:
    """Plan quickly for a fill rate or for a budget. Parts with no price are each held to the plan's fill rate."""
    spares = held.copy()
    if len(priced := np.flatnonzero(prices > 0)):
        problem = StockProblem([curves[place] for place in priced.tolist()], prices[priced], held[priced])
        if fill_rate:
            spares[priced] = problem.for_fill_rate(fill_rate, exact=False).choices
        else:
            spares[priced] = problem.for_budget(budget or 0, exact=False).choices
            fill_rate = problem.figures(spares[priced])[2]
    for place in np.flatnonzero(prices <= 0).tolist():
        spares[place] = max(curves[place].spares_for(fill_rate or USUAL_FILL_RATE), held[place])
    return spares


def replay(period: PastPeriod, margin: Floats | float, fill_rate: float | None, budget: float | None = None) -> Replay:
    """Make the plan of that day, with each part's margin, and count the removals that then found a spare."""
    margins = np.broadcast_to(margin, len(period.curves))
    curves = [with_margin(*own) for own in zip(period.curves, period.level_variances, margins, strict=True)]
    spares = choose_stock(curves, period.prices, period.held, fill_rate, budget)
    return Replay(
        spares=spares,
        stated=np.array([curve.at(own)[1] for curve, own in zip(curves, spares, strict=True)]),
        expected=np.array([curve.demand for curve in curves]),
        removals=np.array([len(ahead) for ahead in period.ahead], dtype=int),
        filled=np.array([(ahead < own).sum() for ahead, own in zip(period.ahead, spares, strict=True)], dtype=int),
    )


def _surprises(period: PastPeriod) -> tuple[int, float]:
    """How many parts surprised their models, and at most how many were to be expected.

    Each part counts once, so this has far more power than the fill rate, which a few large lumps decide.
    """
    seen = 0
    expected = 0.0
    for curve, ahead in zip(period.curves, period.ahead, strict=True):
        spares = curve.spares_for(SURPRISE_FILL_RATE)
        seen += bool(curve.demand and (ahead >= spares).any())
        # Each shortage begins with a removal that has exactly that many units ahead of it.
        begins = curve.at(spares + 1)[1] - curve.at(spares)[1]
        expected += -np.expm1(-begins * curve.demand * period.share)
    return seen, expected


def learn_margins(periods: Sequence[PastPeriod], *, alone: bool = False) -> list[float]:
    """The least margin with which earlier plans would have filled what they stated.

    Args:
        periods: In order of time, and not overlapping.
        alone: Learn it for parts that are each held to the fill rate, and not for those with a price together. Each
            part then counts alike. Otherwise one part's campaign would buy dozens of every part that seldom comes off.

    Returns:
        The margin at the start of each period, from those before it alone, and last that of today.
    """

    surprises = [_surprises(period) for period in periods]

    @cache
    def shortfall(index: int, margin: float) -> float:
        """What was unfilled beyond the share that the plan allowed: in removals, or if `alone` in parts."""
        period = periods[index]
        plain = period._replace(held=np.zeros_like(period.held), prices=period.prices * (not alone))
        found = replay(plain, margin, USUAL_FILL_RATE)
        if alone:
            own = found.removals > 0
            return (found.stated[own] - found.filled[own] / found.removals[own]).sum()
        own = period.prices > 0
        stated = found.stated[own] @ found.expected[own] / max(found.expected[own].sum(), 1e-12)
        return stated * found.removals[own].sum() - found.filled[own].sum()

    def is_enough(margin: float, count: int) -> bool:
        # Shortfalls are rare and large, so a few periods mostly show too little of them. Hence Student's bound.
        own = [shortfall(index, margin) for index in range(count) if len(periods[index].curves)]
        freedom = max(len(own) - 1, 1)
        return bool(np.mean(own) + special.stdtrit(freedom, CONFIDENCE) * np.std(own) / np.sqrt(freedom) <= 0)

    def learned(count: int) -> float:
        # One bad period is a shock, which the next revision of the plan meets. It takes more to show a fault.
        usual = sorted(surprises[:count], key=lambda pair: pair[0] - pair[1])[:-1]
        seen = sum(pair[0] for pair in usual)
        if not seen or special.pdtrc(seen - 1, sum(pair[1] for pair in usual)) > SIGNIFICANCE:
            return 0.0
        return MARGINS[bisect_left(MARGINS[:-1], True, key=lambda margin: is_enough(margin, count))]

    return [learned(count) for count in range(len(periods) + 1)]
