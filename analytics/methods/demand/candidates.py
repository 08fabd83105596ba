"""Every model's forecast from one origin: a rate model for each exposure and half-life, and last the age model."""

from typing import NamedTuple

import numpy as np

from analytics.methods.demand import rates
from analytics.methods.demand.breaks import RateBreaks, find_breaks
from analytics.methods.demand.lumps import short_run_dispersion
from analytics.methods.demand.panel import AIRCRAFT, ORIGINS, UNITS, Lesson, Panel
from analytics.methods.demand.seasons import find_seasons, trend_of
from fleet.common.arrays import Flags, Floats

__all__ = ["ModelForecasts", "RecentDemand", "model_forecasts", "recent_demand"]


class ModelForecasts(NamedTuple):
    """Each is parts by models by later months. NaN in `expected` marks a model that has no forecast."""

    expected: Floats
    month_chance: Floats
    month_error: Floats
    total_chance: Floats
    total_error: Floats


class RecentDemand(NamedTuple):
    """What the months before an origin show, beyond the models' rates. Arrays are by parts."""

    breaks: RateBreaks
    # One more model: the rate since the break goes on.
    since_break: ModelForecasts
    # See `short_run_dispersion`.
    dispersion: Floats
    # By later months: the removals in batches that a stock must cover, and that the models leave out.
    batches: Floats


def _exposure(panel: Panel) -> Floats:
    exposure = panel.past("exposure").copy()
    exposure[:, AIRCRAFT] *= np.clip(np.arange(1, panel.months + 1) - panel.at_origin("first_month")[:, None], 0, 1)
    return exposure


def _seasons(panel: Panel, counts: Floats, exposure: Floats, lesson: Lesson) -> tuple[Floats, Floats]:
    """Each part's factors, and its dispersion. Seasons leave batches out, and the dispersion counts them."""
    in_step = panel.stacked["in_step"][:, None]
    trend = trend_of(counts, exposure)
    if "seasons" not in lesson:
        together = [(values * in_step).sum(0, keepdims=True) for values in (counts, trend)]
        lesson["seasons"] = find_seasons(*together).factors[0]
    factors = find_seasons(counts, trend, np.where(in_step, lesson["seasons"], 1)).factors
    whole = (panel.past("routine") + panel.past("excess"))[:, AIRCRAFT]
    return factors, find_seasons(whole, trend_of(whole, exposure), factors).dispersion


def _prior_rates(panel: Panel, sums: list[rates.Discounted], lesson: Lesson) -> Floats:
    """Parts by kinds by half-lives."""
    groups = panel.stacked["group"]
    if "fleet_rates" not in lesson:
        fleet = lesson["fleet_rates"] = np.array([rates.pooled_rate(kind, panel.known) for kind in sums])
        lesson["group_rates"] = {
            group: np.array(
                [
                    rates.pooled_rate(kind, panel.known & (groups == group), rate)
                    for kind, rate in zip(sums, fleet, strict=True)
                ]
            )
            for group in np.unique(groups).tolist()
        }
    return np.array([lesson["group_rates"].get(group, lesson["fleet_rates"]) for group in groups.tolist()])


def model_forecasts(panel: Panel, lesson: Lesson) -> tuple[ModelForecasts, Floats]:
    """Every model's forecast, and the seasons of the next twelve months. Adds to `lesson` what it lacks."""
    counts = rates.recurring(panel.past("routine"), panel.past("excess"), panel.past("batches"))
    exposure = _exposure(panel)
    factors, dispersion = _seasons(panel, counts[:, AIRCRAFT], exposure[:, AIRCRAFT], lesson)
    exposure *= factors[:, None, np.arange(panel.months) % 12]
    seasons = factors[:, (panel.months + np.arange(panel.horizon)) % 12]
    ahead = panel.at_origin("exposure_ahead") * seasons[:, None]

    sums = [rates.discounted(counts[:, kind], exposure[:, kind]) for kind in (AIRCRAFT, UNITS)]
    priors = _prior_rates(panel, sums, lesson)
    forecasts = []
    errors = []
    for kind, own in enumerate(sums):
        rate, error = rates.posterior_rate(own, priors[:, kind], np.nan_to_num(ahead[:, kind, :12].mean(1)))
        forecasts.append(rate[..., None] * ahead[:, kind, None])
        errors.append(error)
    # Removals of units with no recorded time on wing cannot follow the units' flying, so they follow the aircraft's.
    untracked = 1 - sums[UNITS].removals / np.maximum(sums[AIRCRAFT].removals, 1e-12)
    forecasts[UNITS] += forecasts[AIRCRAFT] * (np.maximum(untracked, 0) * (sums[AIRCRAFT].removals > 0))[..., None]
    errors[UNITS] = errors[AIRCRAFT]

    unplanned = np.concatenate(forecasts, 1)
    relative_error = np.concatenate(errors, 1)[..., None]
    dispersion = dispersion[:, None, None]
    age = {
        name: panel.at_origin(name)[:, None] for name in ("failures", "planned", "other", *ModelForecasts._fields[1:])
    }
    has_plan = panel.stacked["has_plan"][:, None, None]
    planned = has_plan * age["planned"]
    planned_share = planned / np.maximum(age["planned"] + age["failures"], 1e-12)
    by_rate = ModelForecasts(
        expected=unplanned + planned,
        month_chance=dispersion * unplanned + planned_share * age["month_chance"],
        month_error=relative_error * unplanned**2,
        total_chance=dispersion * unplanned.cumsum(2) + planned_share * age["total_chance"],
        total_error=relative_error * unplanned.cumsum(2) ** 2,
    )
    seasonal = seasons[:, None]
    expected = (age["failures"] + age["other"]) * seasonal + age["planned"]
    by_age = ModelForecasts(
        expected=np.where(panel.at_origin("age_odds")[:, None, None] > 0, expected, np.nan),
        month_chance=(age["month_chance"] + age["other"]) * seasonal,
        month_error=age["month_error"] * seasonal**2,
        total_chance=age["total_chance"] + (age["other"] * seasonal).cumsum(2),
        total_error=age["total_error"],
    )
    return ModelForecasts(*(np.concatenate(pair, 1) for pair in zip(by_rate, by_age, strict=True))), seasons[:, :12]


def _foreseen_by_age(panel: Panel, breaks: RateBreaks) -> Flags:
    """Whether the age model, as it stood before the break, was nearer to what followed than the old rate was."""
    foreseen = panel.at_origin("age_odds") == np.inf
    stacked = panel.stacked
    for months in np.unique(breaks.months[breaks.chance > 0]).tolist():
        if earlier := [index for index, origin in enumerate(ORIGINS) if origin >= ORIGINS[panel.index] + months]:
            index = earlier[-1]
            end = ORIGINS[index] - ORIGINS[panel.index]
            rated = stacked["failures"][:, index] + stacked["other"][:, index]
            rated += stacked["planned"][:, index] * ~stacked["has_plan"][:, None]
            expected = rated[:, end - months : min(end, 12)].mean(1) * months
            is_nearer = np.abs(expected - breaks.removals) < np.abs(expected - breaks.usual)
            foreseen |= (breaks.months == months) & (stacked["age_odds"][:, index] > 0) & is_nearer
    return foreseen


def recent_demand(panel: Panel, seasons: Floats) -> RecentDemand:
    """Look for breaks and lumps. `seasons` are from `model_forecasts`."""
    exposure = _exposure(panel)[:, AIRCRAFT] * seasons[:, np.arange(-panel.months, 0) % 12]
    ahead = panel.at_origin("exposure_ahead")[:, AIRCRAFT] * seasons[:, np.arange(panel.horizon) % 12]
    routine, excess, batches = (panel.past(name)[:, AIRCRAFT] for name in ("routine", "excess", "batches"))
    counts = rates.recurring(routine, excess, batches)
    # One batch is a campaign, which is provided for by itself. From the second on, they are how the part comes off.
    to_cover = routine + excess * (batches.sum(1, keepdims=True) > 1)
    left_out = rates.discounted(to_cover - counts, exposure)
    batch_rate = np.maximum(left_out.removals[:, -1], 0) / np.maximum(left_out.exposure[:, -1], 1e-12)

    breaks = find_breaks(counts, exposure)
    breaks = breaks._replace(chance=breaks.chance * ~_foreseen_by_age(panel, breaks))
    elsewhere = (np.arange(1, panel.months)[::-1] != breaks.months[:, None]) | (breaks.chance[:, None] < 0.5)
    dispersion = short_run_dispersion(to_cover, exposure, elsewhere)[:, None]
    # Jeffreys' prior adds half a removal.
    seen = breaks.removals[:, None] + 0.5
    unplanned = seen / np.maximum(breaks.exposure[:, None], 1e-12) * ahead * (breaks.chance[:, None] > 0)
    planned = panel.stacked["has_plan"][:, None] * panel.at_origin("planned")
    chance = dispersion * unplanned + planned
    since_break = ModelForecasts(
        expected=unplanned + planned,
        month_chance=chance,
        month_error=unplanned**2 / seen,
        total_chance=chance.cumsum(1),
        total_error=unplanned.cumsum(1) ** 2 / seen,
    )
    return RecentDemand(
        breaks, ModelForecasts(*(one[:, None] for one in since_break)), dispersion[:, 0], batch_rate[:, None] * ahead
    )
