"""Tests for units that differ: by group, by the date of their fitting or of their failure, or by serial.

Each sets the failures observed, O, beside those expected, E, if all units of an age were alike. E comes from the
Nelson–Aalen curve, as in the log-rank test, so no test takes a wrong distribution for a difference. Each gives the log
of its p-value, so that the strongest of several very clear differences can be told.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from analytics.methods.life.data import LifeData, NoEstimate
from analytics.methods.life.distributions import Weibull
from analytics.methods.life.empirical import risk_table
from analytics.methods.life.fitting import fit_data
from fleet.common.arrays import Floats, Rows

__all__ = [
    "Difference",
    "between_groups",
    "between_serials",
    "expected_failures",
    "far_more_often",
    "from_a_date",
    "in_one_period",
]

# Each side of a date needs this many failures, observed or expected.
FEWEST_ON_A_SIDE = 4
# The shapes with which a change is dated.
DATING_SHAPES = np.geomspace(0.4, 12, 24)
MOST_DATES = 1000
# The variances of the frailty, and the factors on the common hazard, that are tried.
FRAILTY_VARIANCES = np.geomspace(0.02, 4, 14)
HAZARD_FACTORS = np.geomspace(0.4, 2.5, 15)
# A rogue has at least this many failures, and this many times those expected of the other serials.
ROGUE_FAILURES = 3
ROGUE_RATIO = 2.5
# The chance of naming any sound serial, and the looser one for each serial with which the search for rogues starts.
FALSE_ROGUE = 0.1
SUSPECT = 0.02
ROGUE_ROUNDS = 5
# A place or a period stands apart only with this many times the failures. Less is the usual unevenness of a fleet.
FAR_MORE = 3.0
# The days that a shock may last. None is taken to be under a month, since some records are dated only by the month.
SHOCK_DAYS = np.arange(31, 63)
# It is compared with this many days on each side of it.
SHOCK_FLANK_DAYS = 90


@dataclass(frozen=True)
class Difference:
    """The outcome of a test.

    Attributes:
        log_p: The natural log of its p-value.
        rows: A mask of the rows that stand apart, where the test finds such.
    """

    log_p: float
    rows: Rows | None = None


def expected_failures(data: LifeData, strata: Rows | None = None, among: Rows | None = None) -> Floats:
    """For each row, count × (Ĥ(time) − Ĥ(entry)), with Ĥ the cumulative hazard of Nelson (1972) and Aalen (1978).

    Args:
        data: Lives whose failures are at known ages.
        strata: A whole number for each row. Each stratum has a curve of its own, so that only its rows are compared.
        among: A mask of the rows from which the curves are estimated. By default all.

    Returns:
        The failures expected of each row.
    """
    strata = np.zeros(len(data.time), dtype=int) if strata is None else strata
    expected = np.zeros(len(data.time))
    for stratum in np.unique(strata):
        rows = strata == stratum
        ages, failures, at_risk = risk_table(data.rows(rows if among is None else rows & among))
        hazard = np.r_[0, np.cumsum(failures / at_risk)]
        at_end, at_entry = (hazard[np.searchsorted(ages, ends[rows], "right")] for ends in (data.time, data.entry))
        expected[rows] = data.count[rows] * (at_end - at_entry)
    return expected


def _deviance(observed: Rows, expected: Rows) -> Floats:
    """Of Poisson counts. Unlike (O − E)²/E, it holds where little is expected."""
    expected = np.maximum(expected, 1e-9)
    return 2 * np.maximum(special.xlogy(observed, observed / expected) - observed + expected, 0)


def _log_chi_squared_tail(deviance: float, freedom: int) -> float:
    """Far out, where the tail underflows, it is the leading term of the incomplete gamma function."""
    if (tail := special.chdtrc(freedom, deviance)) > 1e-300:
        return float(np.log(tail))
    return float((freedom / 2 - 1) * np.log(deviance / 2) - deviance / 2 - special.gammaln(freedom / 2))


def between_groups(data: LifeData, groups: Rows, strata: Rows | None = None) -> Difference:
    """The log-rank test, in the cautious form that needs only O and E (Peto and Pike, 1973).

    Args:
        data: Lives whose failures are at known ages.
        groups: The name or number of each row's group.
        strata: As for `expected_failures`.

    Returns:
        The outcome, with no rows.
    """
    group = np.unique(groups, return_inverse=True)[1]
    if not group.any():
        return Difference(0.0)
    observed = np.bincount(group, data.count * data.failed)
    expected = np.bincount(group, expected_failures(data, strata))
    freedom = max(int(np.count_nonzero(expected)) - 1, 1)
    # Williams' (1976) correction, for groups of which few failures are expected.
    correction = 1 + np.sum(1 / np.maximum(expected[expected > 0], 0.5)) / (6 * freedom)
    return Difference(_log_chi_squared_tail(_deviance(observed, expected).sum() / correction, freedom))


def far_more_often(data: LifeData, rows: Rows, strata: Rows | None = None) -> Difference:
    """The log-rank test of some rows against the rest, if they fail `FAR_MORE` times as often for their running.

    Args:
        data: Lives whose failures are at known ages.
        rows: A mask of the suspects.
        strata: As for `expected_failures`.

    Returns:
        The outcome, with no rows.
    """
    failures, running = (np.bincount(rows, data.count * one, 2) for one in (data.failed, data.time - data.entry))
    if failures[1] * running[0] <= FAR_MORE * failures[0] * running[1]:
        return Difference(0.0)
    return between_groups(data, rows, strata)


def in_one_period(samples: Sequence[LifeData], first: Floats, last: Floats, events: Rows) -> Difference:
    """Whether one short period had far more failures than anything else accounts for.

    The period is the one with the greatest Poisson likelihood ratio (the scan statistic of Kulldorff, 1997). E is the
    most that any of these would give it: the rate of all other days, of the days before it, of those after it, or of
    the same season in other years; or the ages that its units had. The p-value allows for each period that was tried,
    by Bonferroni's bound.

    Args:
        samples: The same lives, one to a row, in each life unit that wear might follow.
        first: The day on which each row had its entry age.
        last: The day on which it ended.
        events: A mask of the failures that are counted.

    Returns:
        The outcome, with the events of that period.
    """
    first, last = ((days - first.min()).astype(int) for days in (first, last))
    span = last.max() + 1
    failures = np.bincount(last[events], minlength=span)
    flying = np.cumsum(np.bincount(first, minlength=span + 1) - np.bincount(last + 1))[:span]
    starts = np.minimum(np.flatnonzero(failures), max(span - SHOCK_DAYS[0], 0))[:, None]
    ends = np.minimum(starts + SHOCK_DAYS, span)
    counts, unit_days = (
        so_far[ends] - so_far[starts] for so_far in (np.r_[0, one.cumsum()] for one in (failures, flying))
    )
    usual = unit_days * failures.sum() / flying.sum()
    best = np.unravel_index((_deviance(counts, usual) * (counts > usual)).argmax(), counts.shape)
    start, end = starts[best[0], 0], ends[best]
    periods_tried = np.sum(counts[:, -1] - counts[:, 0] + 1)

    def outcome(expected: float) -> Difference:
        if counts[best] < max(FAR_MORE * expected, FEWEST_ON_A_SIDE):
            return Difference(0.0)
        # A period begins on a failure, so that one is no evidence.
        tail = max(special.gammainc(counts[best] - 1, expected), 1e-300)
        return Difference(min(float(np.log(tail * periods_tried)), 0), events & (last >= start) & (last < end))

    since = np.arange(span) - start
    other = (since < 0) | (since >= end - start)
    before, after = (since < 0) & (since >= -SHOCK_FLANK_DAYS), (since > 0) & (since < end - start + SHOCK_FLANK_DAYS)
    in_season = since % 365.25 < end - start
    by_date = max(
        failures[other & days].sum() * unit_days[best] / max(flying[other & days].sum(), unit_days[best])
        for days in (other, before, after, in_season)
    )
    # Most parts end here, before anything is fitted.
    if not (found := outcome(by_date)).log_p:
        return found
    shares = np.clip((np.array([[start], [end]]) - first) / (last + 1 - first), 0, 1)
    return outcome(max(by_date, *(_expected_by_age(data, shares, (last >= start) & (last < end)) for data in samples)))


def _expected_by_age(data: LifeData, shares: Floats, ended_then: Rows) -> float:
    """Between two shares of each row's running.

    The Nelson–Aalen curve knows only the ages that were reached at other times too. Units that were delivered together
    wear out together, which takes a Weibull to tell.
    """
    ages = data.entry + shares * (data.time - data.entry)
    steps, failures, at_risk = risk_table(replace(data, failed=data.failed & ~ended_then))
    hazards = [np.r_[0, np.cumsum(failures / at_risk)][np.searchsorted(steps, ages, "right")]]
    with suppress(NoEstimate):
        hazards.append(fit_data(data).distribution.cumulative_hazard(ages))
    return max(float(np.sum(at_end - at_start)) for at_start, at_end in hazards)


def from_a_date(data: LifeData, days: Floats, strata: Rows | None = None) -> Difference:
    """Whether the units fitted from some day on differ from those fitted before.

    The greatest log-rank score z over all days has the p-value φ(z)·((z − 1/z)·L + 4/z), where L is the range that was
    searched, in the log odds of the expected failures (Miller and Siegmund, 1982).

    Args:
        data: Lives whose failures are at known ages.
        days: The day on which each was fitted.
        strata: As for `expected_failures`.

    Returns:
        The outcome, with the rows that were fitted since the likeliest day.
    """
    order = np.argsort(days)
    # The number of rows before each day that could be the first of a change.
    cuts = np.flatnonzero(np.diff(days[order])) + 1
    cuts = cuts[:: len(cuts) // MOST_DATES + 1]
    observed = _on_each_side(data.count * data.failed, order, cuts)
    expected = _on_each_side(expected_failures(data, strata), order, cuts)
    usable = ((np.maximum(observed, expected) >= FEWEST_ON_A_SIDE) & (expected > 0)).all(axis=0)
    if not usable.any():
        return Difference(0.0)
    scores = np.sqrt(_deviance(observed, expected).sum(axis=0)) * usable
    score = scores.max()
    if score < 2:
        return Difference(0.0)
    searched = np.ptp(np.log(expected[0, usable] / expected[1, usable]))
    log_p = -(score**2) / 2 + np.log(((score - 1 / score) * searched + 4 / score) / np.sqrt(2 * np.pi))
    cut = _likeliest_cut(data, order, cuts[scores > 0.7 * score])
    return Difference(float(log_p), days >= days[order[cut]])


def _on_each_side(values: Floats, order: Rows, cuts: Rows) -> Floats:
    """The sums over the rows before each cut, and over those from it on. The rows are along the last axis."""
    before = np.cumsum(values[..., order], axis=-1)[..., cuts - 1]
    since = np.cumsum(values[..., order[::-1]], axis=-1)[..., len(order) - cuts - 1]
    return np.array([before, since])


def _likeliest_cut(data: LifeData, order: Rows, cuts: Rows) -> int:
    """By a Weibull on each side, which dates a change more sharply than the log-rank score does."""
    shapes = DATING_SHAPES[:, None]
    time = data.time / data.time.max()
    life = Weibull(shapes, data.time.max())
    running = life.cumulative_hazard(data.time) - life.cumulative_hazard(data.entry)
    failures = _on_each_side(data.count * data.failed, order, cuts)[:, None]
    log_ages = _on_each_side(data.count * data.failed * np.log(time), order, cuts)[:, None]
    exposure = np.maximum(_on_each_side(data.count * running, order, cuts), 1e-300)
    at_each_shape = special.xlogy(failures, shapes * failures / exposure) + shapes * log_ages
    log_likelihood = at_each_shape.max(axis=1).sum(axis=0)
    # A few old lives would distort the new life more than losing a few new ones, so a close call goes to the later day.
    return int(cuts[log_likelihood >= log_likelihood.max() - 1][-1])


def between_serials(data: LifeData, serials: Rows, strata: Rows | None = None) -> Difference:
    """Whether some serials fail more often than others, life after life.

    Each serial's hazard is multiplied by a gamma frailty of variance θ, which makes its failures negative binomial.
    That is tested against θ = 0 by the likelihood ratio, whose p-value is half that of χ² (Self and Liang, 1987).

    Args:
        data: Lives whose failures are at known ages.
        serials: The name or number of each row's serial.
        strata: As for `expected_failures`.

    Returns:
        The outcome, with the rows of any serials that can be named as rogues.
    """
    serial = np.unique(serials, return_inverse=True)[1]
    observed = np.bincount(serial, data.count * data.failed)
    if observed.max() < ROGUE_FAILURES:
        return Difference(0.0)
    expected = np.bincount(serial, expected_failures(data, strata))
    # The slope of the likelihood at θ = 0.
    if np.sum((observed - expected) ** 2 - observed) <= 0:
        return Difference(0.0)
    size = 1 / FRAILTY_VARIANCES[:, None, None]
    factor = HAZARD_FACTORS[:, None]
    terms = special.gammaln(observed + size) - special.gammaln(size) + observed * np.log(factor / size)
    terms -= (observed + size) * np.log1p(factor * expected / size)
    deviance = max(2 * (terms.sum(axis=-1).max() + expected.sum()), 0)
    return Difference(_log_chi_squared_tail(deviance, 1) - np.log(2), _rogues(data, serial, strata, observed)[serial])


def _rogues(data: LifeData, serial: Rows, strata: Rows | None, observed: Rows) -> Rows:
    """A mask of serials. Rogues raise what is expected of all, so each round judges by the serials not yet named."""
    rogue = np.zeros(len(observed), dtype=bool)
    for level in (SUSPECT, SUSPECT, *[FALSE_ROGUE / len(observed)] * ROGUE_ROUNDS):
        expected = np.bincount(serial, expected_failures(data, strata, among=~rogue[serial]))
        # The chance that a Poisson count reaches the one observed.
        unlikely = special.gammainc(np.maximum(observed, 1), expected) < level
        rogue = unlikely & (observed >= ROGUE_FAILURES) & (observed >= ROGUE_RATIO * expected)
        if rogue.mean() > 0.5:
            return np.zeros(len(observed), dtype=bool)
    return rogue
