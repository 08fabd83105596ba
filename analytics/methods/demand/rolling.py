"""Forecasts every part from today, and from earlier origins with only what was known then.

The origins are taken from the earliest on. Each learns, from those before it, how far to trust each model and how wide
a range must be. So the backtest judges the whole method, and not only its models.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analytics.methods.demand import calibration, weights
from analytics.methods.demand.candidates import ModelForecasts, RecentDemand, model_forecasts, recent_demand
from analytics.methods.demand.panel import ORIGINS, Lesson, Panel, PartPanel, stack
from fleet.common.arrays import Floats, Rows

__all__ = ["DemandOutlook", "forecast_fleet"]

# Earlier forecasts' totals over so many months weigh the models, and set the ranges of totals.
SCORED_MONTHS = (3, 6, 9, 12)
CHECKED_MONTHS = (6, 12)
# In months: how fast each of those is forgotten.
SCORE_HALF_LIFE = 24
CHECK_HALF_LIFE = 12
# Of each earlier origin, about this many forecasts at most set the ranges.
MOST_CHECKS = 1200


@dataclass(frozen=True)
class DemandOutlook:
    """The forecast from one origin. Arrays are parts by later months, unless they say otherwise.

    Attributes:
        origin: In months before the as-of date.
        expected: The removals in each month.
        month_variance: Of each month's removals.
        total_variance: Of all removals up to each month's end.
        month_chance: The share of `month_variance` that would remain if the true rate were known.
        age_weight: For each part. The rest is the rate model's.
        seasons: The factors for the next twelve months.
        actual: What happened. NaN where it is unknown.
        month_error: The share of `month_variance` that comes from having few removals to go by.
        recent: The breaks and lumps before the origin.
    """

    origin: int
    expected: Floats
    month_variance: Floats
    total_variance: Floats
    month_chance: Floats
    age_weight: Floats
    seasons: Floats
    actual: Floats
    month_error: Floats | None = None
    recent: RecentDemand | None = None


class _Checks(NamedTuple):
    """Earlier ranges against their outcomes. See `choose_steps`."""

    held: Floats
    yearly: Floats
    worth: Floats
    # The month, counted as in `Evidence.removals`, by whose start each outcome was known.
    known_by: Rows


def _spacing(index: int) -> int:
    return ORIGINS[index] - ORIGINS[index + 1]


def _scores(panel: Panel, earlier: list[tuple[Floats, Floats]], models: int) -> weights.Scores:
    """`earlier` has each earlier origin's totals: by model, and as they turned out."""
    checks = [
        (index, months)
        for index in range(panel.index)
        for months in SCORED_MONTHS
        if months <= ORIGINS[index] - ORIGINS[panel.index]
    ]
    parts = len(panel.known)
    forecasts = np.array([earlier[index][0][..., months - 1] for index, months in checks]).reshape(-1, parts, models)
    outcomes = np.array([earlier[index][1][:, months - 1] for index, months in checks]).reshape(-1, parts)
    ages = np.array([ORIGINS[index] - months - ORIGINS[panel.index] for index, months in checks])
    # A year's forecasts, scored at all those lengths, are worth about two independent checks.
    years = np.array([_spacing(index) / 12 * 2 / len(SCORED_MONTHS) for index, _ in checks])
    return weights.past_scores(forecasts, outcomes, years * 0.5 ** (ages / SCORE_HALF_LIFE))


def _mixture(shares: Floats, means: Floats, variances: Floats) -> Floats:
    """The law of total variance: models that disagree widen the range."""
    mean = (shares * means).sum(1, keepdims=True)
    return (shares * (variances + (means - mean) ** 2)).sum(1)


def _checks(panel: Panel, mean: Floats, variance: Floats, outcome: Floats, lengths: Floats) -> _Checks:
    """Of forecasts that end in each later month, and are of so many months each."""
    part, month = np.nonzero(~np.isnan(outcome) & (mean > 0))
    yearly = 12 * mean[part, month] / lengths[month]
    if len(part) > MOST_CHECKS:
        # A systematic sample. Large forecasts are the fewest and matter most, so they are the likeliest to be kept.
        chances = np.sqrt(yearly) + 0.1
        chances = np.minimum(chances * MOST_CHECKS / chances.sum(), 1)
        kept = np.diff(np.floor(chances.cumsum()), prepend=0) > 0
        part = part[kept]
        month = month[kept]
        yearly = yearly[kept]
    held = calibration.shares_held(mean[part, month], variance[part, month], outcome[part, month])
    return _Checks(held, yearly, np.full(len(part), _spacing(panel.index) / 12), panel.months + month + 1)


def _steps(checks: list[_Checks], panel: Panel) -> Floats:
    if not checks:
        return np.full(len(calibration.SIZES), calibration.UNCHANGED)
    held, yearly, worth, known_by = map(np.concatenate, zip(*checks, strict=True))
    age = panel.months - known_by
    return calibration.choose_steps(held, yearly, worth * (age >= 0) * 0.5 ** (age / CHECK_HALF_LIFE))


def _blend(
    panel: Panel, models: ModelForecasts, shares: Floats, seasons: Floats, recent: RecentDemand | None
) -> DemandOutlook:
    if recent:
        # Past scores cannot know of a break, so its model takes its share from all the others.
        chance = recent.breaks.chance[:, None]
        shares = np.hstack([chance, (1 - chance) * shares])
        models = ModelForecasts(*(np.concatenate(pair, 1) for pair in zip(recent.since_break, models, strict=True)))
    models = ModelForecasts(*map(np.nan_to_num, models))
    shares = shares[..., None]
    return DemandOutlook(
        origin=ORIGINS[panel.index],
        expected=(shares * models.expected).sum(1),
        month_variance=_mixture(shares, models.expected, models.month_chance + models.month_error),
        total_variance=_mixture(shares, models.expected.cumsum(2), models.total_chance + models.total_error),
        month_chance=(shares * models.month_chance).sum(1),
        age_weight=shares[:, -1, 0],
        seasons=seasons,
        actual=panel.actual(),
        month_error=(shares * models.month_error).sum(1),
        recent=recent,
    )


def _calibrated(outlook: DemandOutlook, lesson: Lesson) -> DemandOutlook:
    expected = outlook.expected
    total = expected.cumsum(1)
    months = np.arange(1, expected.shape[1] + 1)
    month_scale, month_drift = calibration.calibrated(lesson["month_steps"], 12 * expected)
    total_scale, total_drift = calibration.calibrated(lesson["total_steps"], 12 * total / months)
    # Beyond the year that was tested, the rate is taken to go on wandering at the same pace.
    wandering = np.maximum(months / 12, 1)
    month_variance = month_scale * outlook.month_variance + wandering * (month_drift * expected) ** 2
    total_variance = total_scale * outlook.total_variance + wandering * (total_drift * total) ** 2
    # Totals are tested from six months on. Shorter ones lean on their months.
    tested = np.minimum((months - 1) / (CHECKED_MONTHS[0] - 1), 1)
    return replace(
        outlook,
        month_variance=month_variance,
        total_variance=tested * total_variance + (1 - tested) * month_variance.cumsum(1),
        month_chance=month_scale * outlook.month_chance,
    )


class _Record:
    """The forecasts of the origins so far, beside what happened."""

    def __init__(self) -> None:
        self.totals: list[tuple[Floats, Floats]] = []
        self.month_checks: list[_Checks] = []
        self.total_checks: list[_Checks] = []

    def add(self, panel: Panel, models: ModelForecasts, blend: DemandOutlook, *, with_ranges: bool) -> None:
        # A forecast is not to blame for flying that nobody had planned.
        flying = panel.flying_ratio()
        # A part that had not yet come off may be in the records only because it later did.
        outcome = np.where(panel.past("routine").sum((1, 2))[:, None] > 0, blend.actual, np.nan)
        self.totals.append(((models.expected * flying[:, None])[..., :12].cumsum(2), outcome.cumsum(1)))
        if not with_ranges:
            return
        expected = blend.expected * flying
        months = np.arange(1, panel.horizon + 1)
        self.month_checks.append(_checks(panel, expected, blend.month_variance * flying, outcome, np.ones(len(months))))
        total = expected.cumsum(1)
        variance = blend.total_variance * total / np.maximum(blend.expected.cumsum(1), 1e-12)
        checked = np.where(np.isin(months, CHECKED_MONTHS), outcome.cumsum(1), np.nan)
        self.total_checks.append(_checks(panel, total, variance, checked, months))


def forecast_fleet(
    parts: Sequence[PartPanel], lessons: Sequence[Lesson] | None = None, *, with_breaks: bool = True
) -> tuple[list[DemandOutlook], list[Lesson]]:
    """Forecast the parts from each of `ORIGINS`.

    Args:
        parts: At least one. Their later months number twelve or more.
        lessons: From an earlier call on the whole fleet. Without them, they are learned from `parts`.
        with_breaks: Follow a rate that has broken with its past. Release 0.2.0 did not.

    Returns:
        An outlook for each origin, today's last, and the lessons.
    """
    stacked = stack(parts)
    learned = [lesson.copy() for lesson in lessons] if lessons else [Lesson() for _ in ORIGINS]
    record = _Record()
    outlooks = []
    for index, lesson in enumerate(learned):
        panel = Panel(stacked, index)
        models, seasons = model_forecasts(panel, lesson)
        scores = _scores(panel, record.totals, models.expected.shape[1])
        if not lessons:
            importance = np.sqrt(np.nansum(panel.past("removals")[:, -ORIGINS[0] :], 1))
            lesson["losses"] = weights.fleet_losses(scores, importance)
            lesson["month_steps"] = _steps(record.month_checks, panel)
            lesson["total_steps"] = _steps(record.total_checks, panel)
        available = ~np.isnan(models.expected[..., 0])
        shares = weights.model_weights(scores, lesson["losses"], available, panel.at_origin("age_odds"))
        blend = _blend(panel, models, shares, seasons, recent_demand(panel, seasons) if with_breaks else None)
        outlooks.append(_calibrated(blend, lesson))
        if blend.origin:
            record.add(panel, models, blend, with_ranges=not lessons)
    return outlooks, learned
