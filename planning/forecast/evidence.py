"""From a part's service history to the arrays that its forecast rests on."""

import numpy as np

from analytics.history.service import ServiceHistory
from analytics.methods.demand.panel import AIRCRAFT, MONTH_DAYS, ORIGINS, PAST_MONTHS, UNITS, PartPanel
from analytics.methods.demand.rates import LARGEST_ROUTINE_VISIT
from analytics.methods.demand.renewal import ExpectedRemovals
from fleet.common.arrays import Floats, Rows
from fleet.models import Removal
from fleet.records.flying import SPACING
from planning.forecast.ages import FEWEST_TO_FIT, OVERRUN, AgeModel, RemovalPolicy, scheduled_removals
from planning.forecast.flying import FlyingTable
from planning.forecast.months import counted_by_month, days_within

# A month is scored only if this share of its aircraft's days were being recorded.
LEAST_COVERED = 0.5
# With a greater share of undated removals than this, counts by month say too little.
MOST_UNDATED = 0.1
POOL = "pool"


def demands(history: ServiceHistory) -> Rows:
    """The removals that call for a spare. A robbed unit is itself the spare."""
    kind = history.observed.removal_type
    return (kind == Removal.Type.UNSCHEDULED.value) | (kind == Removal.Type.SCHEDULED.value)


def demand_days(history: ServiceHistory) -> Floats:
    """Of those that have a date, in order."""
    days = history.observed.removed_day[demands(history)]
    return np.sort(days[~np.isnan(days)])


def lacks_dates(history: ServiceHistory) -> bool:
    return bool(len(demand_days(history)) < (1 - MOST_UNDATED) * demands(history).sum())


def is_pool(history: ServiceHistory) -> bool:
    return history.is_pool


def scheduled_by_month(history: ServiceHistory, table: FlyingTable) -> Floats:
    days = history.observed.removed_day[scheduled_removals(history)]
    return counted_by_month(days[~np.isnan(days)], table.past_edges)


def _units_on_wing(history: ServiceHistory, table: FlyingTable) -> Rows:
    """Origins by the rows of `observed`."""
    observed = history.observed
    days = table.origin_days[:, None]
    on_wing = (observed.began_day <= days) & ((observed.end_day > days) | observed.on_wing)
    on_wing[-1] = history.on_wing
    return on_wing


def _visits(days: Floats, rows: Rows, table: FlyingTable) -> Floats:
    """The routine removals, the excess and the batches of each month. See analytics.methods.demand.rates.recurring."""
    visits, sizes = np.unique(rows * SPACING + days, return_counts=True)
    # A pool's day holds many aircraft's removals, so a busy pool has larger routine days.
    in_pool = visits // SPACING == len(table.ids) - 1
    largest = LARGEST_ROUTINE_VISIT * np.where(in_pool, np.median(sizes) if in_pool.any() else 1, 1)
    routine = np.minimum(sizes, largest)
    weights = np.array([routine, sizes - routine, sizes > largest], dtype=float)
    return np.array([counted_by_month(visits % SPACING, table.past_edges, each) for each in weights])


def _first_months(history: ServiceHistory, table: FlyingTable, days: Floats, first_covered: float) -> Floats:
    """A P/N may be newer than its aircraft. It came into use with its first installation, or else about one gap
    between removals before its first removal.
    """
    origins = table.origin_days
    installed = np.fmin.reduce(history.observed.began_day, initial=np.inf)
    removals = np.searchsorted(days, origins, side="right")
    before_removals = days.min(initial=np.inf) - (origins - first_covered) / np.maximum(removals, 1)
    start = np.minimum(installed, np.where(removals > 0, before_removals, np.inf))
    return np.interp(np.minimum(start, origins), table.past_edges, np.arange(PAST_MONTHS + 1))


def _carriers(history: ServiceHistory, table: FlyingTable) -> Rows:
    """The rows of the table that could carry the part: the pool, or every aircraft of a type that has."""
    pool = np.isnan(table.ids)
    if is_pool(history):
        return pool
    return np.isin(table.types, table.types[table.rows_of(history.columns.aircraft_id)]) & ~pool


def _covered_days(history: ServiceHistory, table: FlyingTable, carriers: Rows) -> Floats:
    """Carriers by past months. One part's records may start later than its aircraft's."""
    start = history.covered_from.toordinal() - 1.0 if history.covered_from else -np.inf
    return np.minimum(table.covered_days[carriers], days_within(np.array(start), np.array(np.inf), table.past_edges))


def _exposure_ahead(table: FlyingTable, carriers: Rows, rows: Rows, on_wing: Rows) -> Floats:
    fleets = np.zeros((len(ORIGINS), 2, len(table.ids)))
    fleets[:, AIRCRAFT] = carriers * table.in_service.T
    origin, unit = np.nonzero(on_wing)
    fleets[:, UNITS] = np.bincount(origin * len(table.ids) + rows[unit], minlength=fleets[:, UNITS].size).reshape(
        len(ORIGINS), -1
    )
    ahead = fleets @ table.months_ahead
    ahead[~on_wing.any(1), UNITS] = np.nan
    return ahead


def _by_age(
    history: ServiceHistory, table: FlyingTable, policy: RemovalPolicy, on_wing: Rows
) -> tuple[ExpectedRemovals, Floats]:
    """The age model's forecasts, and the odds on it, by origins."""
    forecasts = np.zeros((len(ExpectedRemovals._fields), len(ORIGINS), table.horizon))
    odds = np.zeros(len(ORIGINS))
    if on_wing.any() and (policy.plans_removals or history.observed.ended.sum() >= FEWEST_TO_FIT):
        model = AgeModel(history, table, on_wing)
        for index in range(len(ORIGINS)):
            if found := model.forecast(index, policy):
                forecasts[:, index, : len(found.renewals.failures)] = found.renewals
                odds[index] = np.inf if history.shared(lacks_dates) else found.odds
    return ExpectedRemovals(*forecasts), odds


def _explained_by_plan(history: ServiceHistory, policy: RemovalPolicy) -> Rows:
    """The scheduled removals, less any that follow no limit and are too few to fit."""
    scheduled = scheduled_removals(history)
    if policy.soft and scheduled.sum() < FEWEST_TO_FIT:
        return scheduled & (OVERRUN * history.observed.time >= policy.limit)
    return scheduled


def evidence_of(
    history: ServiceHistory, table: FlyingTable, policy: RemovalPolicy, survivors_missing: bool
) -> PartPanel:
    observed = history.observed
    edges = table.past_edges
    rows = table.rows_of(observed.aircraft_id)
    carriers = _carriers(history, table)
    covered = _covered_days(history, table, carriers)
    watched = covered.sum(0) > LEAST_COVERED * table.service_days[carriers].sum(0)
    days_on_wing = days_within(observed.began_day, observed.end_day, edges)
    flown = [(covered * table.pace[carriers]).sum(0), (days_on_wing * table.pace[rows]).sum(0)]
    exposure = np.array(flown) / MONTH_DAYS

    # A pool's stated hours already count its units.
    units_unknown = survivors_missing or (is_pool(history) and table.pool_hours is not None)
    on_wing = _units_on_wing(history, table) & (not units_unknown)
    ahead = _exposure_ahead(table, carriers, rows, on_wing)
    renewals, odds = _by_age(history, table, policy, on_wing)
    has_plan = policy.plans_removals and odds[-1] > 0

    removed_day = observed.removed_day
    dated = demands(history) & ~np.isnan(removed_day)
    planned = _explained_by_plan(history, policy)
    scheduled_stop = not policy.soft and not policy.plans_removals
    rated = dated & ~(planned & (has_plan or scheduled_stop))
    tracked = observed.end_day > observed.began_day
    visits = [_visits(removed_day[own], rows[own], table) for own in (rated, rated & tracked)]
    routine, excess, batches = np.stack(visits, 1)

    # The other removals end no life that the age model knows of. They come at a constant rate for each unit.
    ends_a_life = (observed.failed | planned) & (tracked | (observed.left_out == ""))
    last_months = PAST_MONTHS - np.array(ORIGINS) - 1
    others = counted_by_month(removed_day[dated & ~ends_a_life], edges).cumsum()[last_months]
    kind = UNITS
    if 2 * np.isnan(observed.began_day).sum() > len(tracked):
        # With no dates of installation the units' exposure is unknown, and the aircraft's stands in.
        kind = AIRCRAFT
        ahead[:, UNITS] = np.nan
    other_rate = others / np.maximum(exposure[kind].cumsum()[last_months], 1)

    days = demand_days(history)
    return PartPanel(
        group=POOL if is_pool(history) else history.part.ata_chapter[:2],
        in_step=history.as_of == table.records.coverage.as_of,
        removals=np.where(watched & (not lacks_dates(history)), counted_by_month(days, edges), np.nan),
        routine=routine,
        excess=excess,
        batches=batches,
        exposure=exposure,
        known=np.fmin.reduce(np.fmin(observed.began_day, removed_day), initial=np.inf) <= table.origin_days,
        first_month=_first_months(history, table, days, edges[np.argmax(covered.any(0))]),
        exposure_ahead=ahead,
        has_plan=bool(has_plan),
        age_odds=odds,
        failures=renewals.failures,
        planned=renewals.planned,
        other=other_rate[:, None] * np.nan_to_num(ahead[:, kind]),
        month_chance=renewals.month_chance,
        month_error=renewals.month_error,
        total_chance=renewals.total_chance,
        total_error=renewals.total_error,
    )
