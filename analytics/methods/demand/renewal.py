"""The age model: each installed unit runs on from its age, and is replaced by a renewed one whenever it comes off.

A position is a delayed renewal process. Its expected removals by usage u are F(u) + ∫ M(u − x) dF(x), where F is the
distribution of the first removal and M is the renewal function (Cox, 1962). The integral is summed on a grid.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from fleet.common.arrays import Floats

__all__ = ["ExpectedRemovals", "LifeRules", "Positions", "expected_renewals"]

CELLS_IN_A_LIFE = 8
# Planned removals come in sharp peaks, which a coarse grid would spread into the next month.
CELLS_IN_A_PLANNED_LIFE = 64
FEWEST_CELLS_A_YEAR = 24
MOST_CELLS_A_YEAR = 200
# A new unit's life is worked out this many times more finely than the grid.
SUBDIVISIONS = 4
# Flying varies, so even a hard time leaves a removal's month in doubt.
LEAST_DISPERSION = 0.25
LARGEST_LOG_HAZARD = 25


@dataclass(frozen=True)
class Positions:
    """Where the units fly.

    Attributes:
        ages: Of the units that are in them now.
        usage: Positions by months: what each will have flown by the end of each month.
        weights: Positions by months: how many such positions there are. Retirements make it a fraction.
        planned_remaining: The usage after which each unit comes off, by a limit or a policy. NaN for no plan.
        plan_is_whole: A unit's plan takes the place of the limit, as it does while a change of limit is under way.
    """

    ages: Floats
    usage: Floats
    weights: Floats
    planned_remaining: Floats | float = np.nan
    plan_is_whole: bool = False


@dataclass(frozen=True)
class LifeRules:
    """What ends a life.

    Attributes:
        shapes: Of the Weibull for failures. The first is the estimate. Any others are each a standard error from it,
            in independent directions.
        scales: To match.
        limit: The age at which every unit comes off.
        soft_life: The shape and scale of the age of scheduled removals that follow no fixed limit.
        renewal_lives: A sample of the ages at which later units come off, in place of the Weibull.
        renewal_failed: Which of those were failures.
    """

    shapes: Floats
    scales: Floats
    limit: float = np.inf
    soft_life: tuple[float, float] | None = None
    renewal_lives: Floats | None = None
    renewal_failed: Any = None


class ExpectedRemovals(NamedTuple):
    """Each has a value for each month. A total is of all months up to that one."""

    failures: Floats
    planned: Floats
    # The variances that come from chance, and from the error of the fit.
    month_chance: Floats
    month_error: Floats
    total_chance: Floats
    total_error: Floats


def _cumulative_hazard(ages: Floats, shapes: Floats, scales: Floats) -> Floats:
    """With a first axis for the Weibulls."""
    across = (slice(None), *[None] * ages.ndim)
    logs = np.log(np.maximum(ages, 1e-300))
    return np.exp(np.clip(shapes[across] * (logs - np.log(scales)[across]), -200, LARGEST_LOG_HAZARD))


def _survival(ages: Floats, rules: LifeRules) -> tuple[Floats, Floats | float]:
    """From the first age on the last axis to each of them; and the share of each step's removals that are failures."""
    hazard = _cumulative_hazard(ages, rules.shapes, rules.scales)
    failure_share: Floats | float = 1.0
    if rules.soft_life:
        soft = _cumulative_hazard(ages, *np.array(rules.soft_life)[:, None])
        failure_share = np.diff(hazard[0]) / np.maximum(np.diff(hazard[0] + soft[0]), 1e-300)
        hazard = hazard + soft
    survival = np.exp(np.maximum(hazard[..., :1] - hazard, -200))
    # Far beyond any life that the model allows, the hazard is capped, and the unit comes off at once.
    survival[..., 1:] *= hazard[..., :1] < np.exp(LARGEST_LOG_HAZARD)
    return survival, failure_share


def _new_lives(rules: LifeRules, step: float, cells: int) -> Floats:
    """The chance that a new unit's life ends at each grid point: a row for each Weibull, then one for failures alone.

    A life is shared between the grid points on either side of it, which keeps its mean.
    """
    if rules.renewal_lives is None:
        edges = np.minimum(np.arange(cells * SUBDIVISIONS + 1) * step / SUBDIVISIONS, rules.limit)
        survival, failure_share = _survival(edges, rules)
        ending = survival[:, :-1] - survival[:, 1:]
        ages = np.append((edges[:-1] + edges[1:]) / 2, rules.limit)
        chances = [*np.hstack([ending, survival[:, -1:]]), np.append(ending[0] * failure_share, 0)]
    else:
        ages = np.clip(rules.renewal_lives, step / SUBDIVISIONS, rules.limit)
        each = np.full(len(ages), 1 / len(ages))
        chances = [*[each] * len(rules.shapes), each * (rules.renewal_failed & (rules.renewal_lives < rules.limit))]
    share, below = np.modf(np.minimum(ages / step, cells))
    points = np.concatenate([below, below + 1]).astype(int)
    shared = (np.append(row * (1 - share), row * share) for row in chances)
    return np.array([np.bincount(points, row, cells)[:cells] for row in shared])


@lru_cache(maxsize=16)
def _lags(cells: int) -> Any:
    lags = np.arange(cells) - np.arange(cells)[:, None]
    return np.where(lags < 0, cells, lags)


def _convolution_matrix(kernel: Floats) -> Floats:
    """A row times this is the row convolved with the kernel."""
    return np.append(kernel, 0)[_lags(len(kernel))]


def _renewal_density(life: Floats) -> Floats:
    """The expected starts of a life at each grid point, the first included: m = δ + life ∗ m."""
    start = np.zeros(len(life))
    start[0] = 1
    return linalg.blas.dtrsv(_convolution_matrix(start - life).T, start, lower=1)


def _grid(positions: Positions, rules: LifeRules) -> tuple[float, int]:
    """The step depends on the first year alone, so that a longer forecast leaves the earlier months as they were."""
    reach = positions.usage[:, -1].max()
    year = max(positions.usage[:, :12].max(), reach / 10)
    planned_life = min(rules.limit, rules.soft_life[1] if rules.soft_life else np.inf)
    widest = min(rules.scales[0] / CELLS_IN_A_LIFE, planned_life / CELLS_IN_A_PLANNED_LIFE)
    step = year / np.clip(np.ceil(year / widest), FEWEST_CELLS_A_YEAR, MOST_CELLS_A_YEAR)
    return step, int(reach / step) + 1


def expected_renewals(positions: Positions, rules: LifeRules) -> ExpectedRemovals:
    """The removals to expect from all the positions together, in each month."""
    usage = positions.usage
    if not usage.any():
        return ExpectedRemovals(*np.zeros((6, usage.shape[1])))
    step, cells = _grid(positions, rules)
    ages = positions.ages[:, None]
    to_limit = np.where(positions.plan_is_whole & ~np.isnan(positions.planned_remaining), np.inf, rules.limit)
    due = np.maximum(np.fmin(to_limit - positions.ages, positions.planned_remaining), 0)[:, None]

    grid = np.arange(cells + 1) * step
    survival, failure_share = _survival(ages + np.minimum(grid, due), rules)
    first_failure = (survival[0, :, :-1] - survival[0, :, 1:]) * failure_share
    survival[..., 1:] *= grid[1:] < due
    first_removal = survival[..., :-1] - survival[..., 1:]
    # The first removal is timed exactly, since a hard time must fall in its own month.
    month_ends = np.hstack([ages, ages + np.minimum(usage, due)])
    removed = 1 - _survival(month_ends, rules)[0][..., 1:] * ((usage < due) | (usage == 0))

    share, cell = np.modf(usage / step)
    above = cell.astype(int) + cells * np.arange(len(usage))[:, None]
    below_share = (1 - share) * (cell > 0)

    def at_month_ends(by_cell_end: Floats) -> Floats:
        return by_cell_end.take(above) * share + by_cell_end.take(above - 1) * below_share

    def after_the_first(first: Floats, density: Floats) -> Floats:
        return at_month_ends(first @ _convolution_matrix(density.cumsum()))

    *lives, failing = _new_lives(rules, step, cells)
    starts = [_renewal_density(life) for life in lives]
    renewals = np.array(starts)
    renewals[:, 0] -= 1
    later = np.array([after_the_first(*pair) for pair in zip(first_removal, renewals, strict=True)])
    by_position = _increments(removed + later)
    totals = (by_position * positions.weights).sum(1)

    failures = totals[0]
    if rules.soft_life or rules.renewal_lives is not None or np.isfinite(due).any():
        failed = after_the_first(first_removal[0], np.convolve(starts[0], failing)[:cells])
        failed += at_month_ends(first_failure.cumsum(1))
        failures = np.minimum((_increments(failed) * positions.weights).sum(0), totals[0])

    # E[N²] = F + 3 F∗M + 2 F∗M∗M.
    pairs = after_the_first(first_removal[0], np.convolve(renewals[0], renewals[0])[:cells])
    count = removed[0] + later[0]
    variance = removed[0] + 3 * later[0] + 2 * pairs - count**2
    total_dispersion = (variance * positions.weights).sum(0) / np.maximum((count * positions.weights).sum(0), 1e-12)
    # Within a month a position is Poisson if age does not matter, and nearer to a single trial the more it does.
    regularity = 1 - min(1 / rules.shapes[0] ** 2, 1)
    month_chance = by_position[0] * np.maximum(1 - regularity * by_position[0], LEAST_DISPERSION)
    shifts = totals[1:] - totals[0]
    return ExpectedRemovals(
        failures=failures,
        planned=totals[0] - failures,
        month_chance=(month_chance * positions.weights).sum(0),
        month_error=(shifts**2).sum(0),
        total_chance=np.maximum(total_dispersion, 0) * totals[0].cumsum(),
        total_error=(shifts.cumsum(1) ** 2).sum(0),
    )


def _increments(totals: Floats) -> Floats:
    steps = totals.copy()
    steps[..., 1:] -= totals[..., :-1]
    return np.maximum(steps, 0)
