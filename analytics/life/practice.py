"""What takes a part's units off today, apart from failures and its stated rules."""

from collections.abc import Iterable
from typing import cast

import numpy as np

from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs, Lives, informative_rows, take_lives
from analytics.methods.life import LifeData
from analytics.methods.life.soft_time import SoftTime, fit_soft_time
from analytics.methods.life.timing import AT_A_RULE, OVERFLOWN
from fleet.common.arrays import Floats, Rows

# Fewer scheduled removals than this are exceptions, and no practice.
REMOVALS_IN_A_PRACTICE = 5
# Practice changes, so it is read from the last three years, or from as many more as hold this many removals.
RECENT_DAYS = 3 * 365
RECENT_REMOVALS = 150
# The middle half of the removals at a hard time lies within this share of it. No wear is so regular.
CROWDED = 0.1
# A campaign happens once. It shows as one month with this share of the removals, and this many times its fair share.
CAMPAIGN_DAYS = 30
CAMPAIGN_SHARE = 0.25
CAMPAIGN_EXCESS = 4


def dated_rows(inputs: LifeInputs) -> Rows:
    return ~np.isnan(inputs["traits"]["first_day"] + inputs["traits"]["last_day"]) & informative_rows(inputs)


def split_on(inputs: Lives, cut: float) -> tuple[Lives, LifeData]:
    """The dated lives up to a day, and after it. A unit then flying is a suspension, and enters again at its age."""
    lives = take_lives(inputs, dated_rows(inputs))
    data = data_of(lives).at_midpoints()
    first, last = lives["traits"]["first_day"], lives["traits"]["last_day"]
    over = last <= cut
    # Short of one, so that a later failure keeps some running before it.
    flown_share = np.clip((cut - first) / np.maximum(last - first, 1), 0, 1 - 1e-9)
    age_then = np.where(over, data.time, data.entry + flown_share * (data.time - data.entry))
    earlier = cast(Lives, {**lives, "time": age_then, "failed": data.failed & over, "lower": data.lower})
    return earlier, LifeData.of(data.time[~over], data.failed[~over], entry=age_then[~over])


def unexplained(lives: LifeInputs, due_at: Floats | float, former_intervals: Iterable[float]) -> Rows:
    """Return the scheduled removals that no rule called for. `due_at` is the age at which each falls due today."""
    ages = lives["time"]
    found = lives["scheduled"] & (ages < AT_A_RULE * due_at)
    for interval in former_intervals:
        found &= (ages < AT_A_RULE * interval) | (ages > OVERFLOWN * interval)
    if found.sum() >= REMOVALS_IN_A_PRACTICE:
        found &= ~_in_a_campaign(lives, found)
    if found.any() and np.isfinite(due_at).any():
        low, median, high = np.quantile(ages[found], [0.25, 0.5, 0.75])
        # They mark an earlier hard time, which today's has replaced.
        if high - low < CROWDED * median:
            return np.zeros_like(found)
    return found


def _in_a_campaign(lives: LifeInputs, removals: Rows) -> Rows:
    last_days = lives["traits"]["last_day"]
    days = np.sort(last_days[removals & ~np.isnan(last_days)])
    if not len(days):
        return np.zeros_like(removals)
    fair_share = CAMPAIGN_DAYS / (np.nanmax(last_days) - np.nanmin(last_days) + CAMPAIGN_DAYS)
    in_the_month_from = np.searchsorted(days, days + CAMPAIGN_DAYS) - np.searchsorted(days, days)
    starts = days[in_the_month_from >= len(days) * max(CAMPAIGN_SHARE, CAMPAIGN_EXCESS * fair_share)]
    since = last_days[:, None] - np.unique(starts)
    return np.asarray(((since >= 0) & (since < CAMPAIGN_DAYS)).any(axis=1))


def soft_time_of(lives: LifeInputs) -> SoftTime | None:
    """Return the age at which units have lately come off in the removals that `lives` marks as `soft`."""
    if "soft" not in lives or lives["soft"].sum() < REMOVALS_IN_A_PRACTICE:
        return None
    as_events: LifeInputs = {**lives, "failed": lives["soft"], "lower": np.full(len(lives["soft"]), np.nan)}
    days = np.sort(lives["traits"]["last_day"][(lives["soft"] | lives["failed"]) & dated_rows(lives)])
    if len(days) <= RECENT_REMOVALS:
        return fit_soft_time(data_of(as_events))
    cut = min(np.nanmax(lives["traits"]["last_day"]) - RECENT_DAYS, days[-RECENT_REMOVALS] - 1)
    _, recent = split_on(as_events, cut)
    return fit_soft_time(recent)
