"""Runs the age model on a part's units, as the records stood at each origin."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from analytics.history.service import ServiceHistory
from analytics.history.usage import daily_usage
from analytics.methods.demand.panel import ORIGINS, PAST_MONTHS
from analytics.methods.demand.renewal import ExpectedRemovals, LifeRules, Positions, expected_renewals
from analytics.methods.life import NoEstimate
from analytics.methods.life.data import LifeData
from analytics.methods.life.weibull import fit_weibull
from fleet.common.arrays import Floats, Rows
from fleet.models import Removal
from fleet.records.stays import usage_by
from planning.forecast.flying import FlyingTable
from planning.forecast.months import days_within

FEWEST_TO_FIT = 5
# A limit was being kept if no more than this share of a year's units flew this far past it.
OVERRUN_SHARE = 0.1
OVERRUN = 1.05
# The odds on the age model rise to this as its shape goes from two to four standard errors above 1.
ODDS_WITH_WEAR = 10
SHAPES = (0.2, 50)
# The share of its usual flying that stands for none, so that a grounded unit still meets its calendar limit.
GROUNDED = 1e-4


@dataclass(frozen=True)
class RemovalPolicy:
    """What takes units off before they fail."""

    # The age at which every unit comes off.
    limit: float = np.inf
    # Whether scheduled removals that follow no limit go on at the ages seen so far.
    soft: bool = True
    # The usage left for each installation, until a mandatory limit or the policy takes its unit off.
    planned_remaining: dict[int, float] = field(default_factory=dict)
    # Under an approved policy on condition, how later lives end.
    on_condition: bool = False
    renewal_lives: Floats | None = None
    renewal_failed: Any = None
    # It is being tried, so the past says nothing of it.
    is_trial: bool = False
    # A new rule has an effective date or a phase-in. `limit` is the new one, and each installed unit has its own plan.
    is_changing: bool = False
    # What the calendar allows, whatever is flown: the days left for each installation, and those of a renewed unit.
    # `limit` has the latter at today's flying. `usage_limit` is `limit` without it.
    days_remaining: dict[int, float] = field(default_factory=dict)
    calendar_limit: float = np.inf
    usage_limit: float = np.inf

    @property
    def plans_removals(self) -> bool:
        return self.limit < np.inf or self.on_condition or bool(self.planned_remaining or self.days_remaining)


def _some_are_due_early(positions: Positions, limit: float) -> bool:
    """Whether a unit that came used meets a limit within the forecast. No past rate of removals knows of that."""
    planned = positions.planned_remaining
    usual = np.minimum(positions.usage[:, -1], (limit - positions.ages) / OVERRUN)
    return planned is not None and bool((planned < usual).any())


class AgeForecast(NamedTuple):
    renewals: ExpectedRemovals
    # See analytics.methods.demand.weights.model_weights.
    odds: float


class _Weibulls(NamedTuple):
    """The estimate, and a standard error from it in each direction."""

    shapes: Floats
    scales: Floats
    # How many standard errors the shape is above 1.
    wear: float


def scheduled_removals(history: ServiceHistory) -> Rows:
    return history.observed.ended_on_schedule


def _fit(time: Floats, ended: Rows, entry: Floats, lower: Floats | None = None) -> _Weibulls | None:
    if ended.sum() < FEWEST_TO_FIT:
        return None
    try:
        family, peak = fit_weibull(LifeData.of(time, ended, entry=entry, lower=lower))
        points = peak.point + np.vstack([[0, 0], np.linalg.cholesky(peak.covariance).T])
    except (NoEstimate, np.linalg.LinAlgError):
        return None
    # The coordinates are the logarithms of the shape and of the cumulative hazard at a reference age.
    shapes = np.exp(np.clip(points[:, 0], *np.log(SHAPES)))
    scales = family.reference_age * np.exp(np.clip(-points[:, 1] / shapes, -50, 50))
    return _Weibulls(shapes, scales, peak.point[0] / np.sqrt(peak.covariance[0, 0]))


def _soft_life(time: Floats, scheduled: Rows, entry: Floats) -> _Weibulls | None:
    found = _fit(time, scheduled, entry)
    if found or scheduled.sum() < FEWEST_TO_FIT:
        return found
    # They all came at one age: a hard time that the part's record does not state.
    return _Weibulls(np.array(SHAPES[1:]), np.median(time[scheduled], keepdims=True), np.inf)


def _constant_hazard(failures: int, usage: float) -> _Weibulls:
    """Under Jeffreys' prior, which adds half a failure."""
    count = failures + 0.5
    return _Weibulls(np.ones(2), usage / np.array([count, count + np.sqrt(count)]), 0)


class AgeModel:
    """`on_wing` is origins by the rows of `history.observed`."""

    def __init__(self, history: ServiceHistory, table: FlyingTable, on_wing: Rows) -> None:
        self.history = history
        self.table = table
        self.on_wing = on_wing
        self.observed = history.observed
        self.rows = table.rows_of(self.observed.aircraft_id)
        self.usable = self.observed.left_out == ""
        self.scheduled = scheduled_removals(history)
        self.unscheduled = self.observed.removal_type == Removal.Type.UNSCHEDULED.value
        self.ages = self._ages()

    def _ages(self) -> Floats:
        """Origins by rows. A unit that was not on wing then has the age at which it came off."""
        observed = self.observed
        origin, row = np.nonzero(self.on_wing[:-1])
        stays = {name: observed[name][row] for name in ("end_day", "aircraft_id", self.history.unit)}
        stays["installed_day"] = observed.began_day[row]
        flown = usage_by(stays, self.history.unit, self.table.origin_days[origin], self.history.flying)
        ages = np.tile(observed.time, (len(ORIGINS), 1))
        ages[origin, row] = observed.entry[row] + flown
        return ages

    def _daily_usage(self, index: int) -> Floats:
        on_wing = self.on_wing[index]
        if not ORIGINS[index]:
            return self.observed.daily_usage[on_wing]
        usual = self.table.usual_usage[self.rows[on_wing], index]
        if np.isnan(usual).any():
            day = self.table.origin_days[index]
            return daily_usage(self.observed, self.history.unit, self.history.flying, day)[on_wing]
        return usual

    def _positions(self, index: int, daily: Floats, policy: RemovalPolicy) -> Positions:
        table = self.table
        on_wing = self.on_wing[index]
        rows = self.rows[on_wing]
        ages = self.ages[index, on_wing]
        if (unknown := ~(ages > 0)).any():
            by_days = daily * np.maximum(table.origin_days[index] - self.observed.began_day[on_wing], 0)
            ages = np.where(unknown, by_days, ages)
            # Units with neither an age nor a date are taken to be spread as the others are.
            others = ages[~np.isnan(ages)] if not np.isnan(ages).all() else np.nan_to_num(self.observed.time) / 2
            missing = np.isnan(ages).sum()
            ages[np.isnan(ages)] = np.quantile(others, (np.arange(missing) + 0.5) / missing) if missing else 0
        months = table.horizon if not ORIGINS[index] else 12
        days = table.days_ahead[index, rows, :months]
        weights = table.remaining[index, rows, :months]
        if ORIGINS[index]:
            return Positions(ages, daily[:, None] * days.cumsum(1), weights)
        planned = np.array([policy.planned_remaining.get(pk, np.nan) for pk in self.observed.installation_id[on_wing]])
        for delivery in table.deliveries:
            if (alike := delivery.rows[rows]).any():
                ages = np.append(ages, 0)
                planned = np.append(planned, np.nan)
                daily = np.append(daily, daily[: len(rows)][alike].mean())
                days = np.vstack([days, delivery.days])
                weights = np.vstack([weights, delivery.share * alike.sum()])
        return Positions(ages, daily[:, None] * days.cumsum(1), weights, planned, policy.is_changing)

    def _by_the_calendar(self, positions: Positions, policy: RemovalPolicy) -> tuple[Positions, float]:
        """Put the calendar's limits in the usage that is planned. Return the positions, and a renewed unit's limit."""
        on_wing = self.on_wing[-1]
        later = self.table.edges[PAST_MONTHS:]
        delivered = (0, len(positions.ages) - on_wing.sum())
        retired = np.pad(self.table.retired_days[self.rows[on_wing]], delivered, constant_values=np.inf)
        least = (
            GROUNDED * np.nanmean(self._daily_usage(-1)) * days_within(np.full(len(retired), -np.inf), retired, later)
        )
        usage = np.maximum(np.diff(positions.usage, prepend=0), least).cumsum(1)
        installations = self.observed.installation_id[on_wing].tolist()
        days = np.pad(
            [policy.days_remaining.get(pk, np.nan) for pk in installations], delivered, constant_values=np.nan
        )
        # A limit that lies beyond the horizon is never met.
        by_then = [
            np.interp(left, later - later[0], np.r_[0, own], right=np.inf)
            for left, own in zip(days, usage, strict=True)
        ]
        planned = np.fmin(positions.planned_remaining, by_then)
        if not positions.plan_is_whole:
            planned = np.minimum(planned, np.where(np.isnan(days), policy.limit, policy.usage_limit) - positions.ages)
        limit = min(policy.usage_limit, policy.calendar_limit * usage[:, 11].mean() / (later[12] - later[0]))
        return replace(positions, usage=usage, planned_remaining=planned, plan_is_whole=True), limit

    def _was_kept(self, limit: float, index: int) -> bool:
        """Whether units were coming off by that age in the year to the origin."""
        day = self.table.origin_days[index]
        removed_day = self.observed.removed_day
        recent = self.on_wing[index] | ((removed_day <= day) & (removed_day > day - 365))
        ages = self.ages[index, recent]
        return bool((ages > OVERRUN * limit).sum() <= OVERRUN_SHARE * (ages > limit / OVERRUN).sum())

    def forecast(self, index: int, policy: RemovalPolicy) -> AgeForecast | None:
        """None if there are no units, no flying, or too few failures and no plan."""
        observed = self.observed
        day = self.table.origin_days[index]
        is_today = not ORIGINS[index]
        over = observed.ended if is_today else observed.removed_day <= day
        time = self.ages[index]
        used = self.usable & (over | (observed.began_day <= day) | is_today) & (time > observed.entry)
        # Until the shop reports, an unscheduled removal counts as a failure.
        awaited = self.unscheduled & (observed.found_day > day) & (not is_today)
        failed = (over & (observed.failed | awaited))[used]
        scheduled = (over & self.scheduled)[used]
        has_plan = policy.plans_removals
        if not self.on_wing[index].any() or not used.any() or not (has_plan or over[used].sum() >= FEWEST_TO_FIT):
            return None
        daily = np.nan_to_num(self._daily_usage(index))
        if not daily.any():
            return None

        time = time[used]
        entry = observed.entry[used]
        kept = policy.limit == np.inf or self._was_kept(policy.limit, index)
        limit = policy.limit if kept or is_today else np.inf
        # Before a policy on condition, or a limit that was not yet kept, scheduled removals followed other rules.
        soft = policy.soft or (not is_today and (policy.on_condition or not kept))
        # Removals for the calendar are the limit's. Fitted by their usage, they would follow the flying.
        scheduled &= ~(OVERRUN * observed.days >= policy.calendar_limit)[used] | (not kept)
        soft_life = _soft_life(time, scheduled, entry) if soft else None
        life = _fit(time, failed, entry, observed.lower[used])
        if not (life or soft_life or has_plan):
            return None
        life = life or _constant_hazard(failed.sum(), (time - entry).sum())
        positions = self._positions(index, daily, policy)
        if is_today and policy.days_remaining:
            positions, limit = self._by_the_calendar(positions, policy)
        rules = LifeRules(
            life.shapes,
            life.scales,
            limit,
            (soft_life.shapes[0], soft_life.scales[0]) if soft_life else None,
            policy.renewal_lives if is_today else None,
            policy.renewal_failed,
        )
        renewals = expected_renewals(positions, rules)
        is_new = policy.is_trial or policy.is_changing or policy.on_condition or not kept
        if is_today and (is_new or _some_are_due_early(positions, limit)):
            return AgeForecast(renewals, np.inf)
        wear = max(life.wear, soft_life.wear if soft_life else 0)
        return AgeForecast(renewals, ODDS_WITH_WEAR ** np.clip(wear / 2 - 1, 0, 1))
