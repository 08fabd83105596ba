"""What parts will cost: the fleet's forecast, with units coming off where the work plan has them."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import date
from math import inf, sqrt

import numpy as np

from analytics.derived.digests import OWNERS_AT_ONCE
from analytics.history.costs import Costs, costs_of, failure_premium
from analytics.history.service import ServiceHistory, service_histories
from analytics.methods.demand.panel import PAST_MONTHS
from analytics.methods.demand.rolling import DemandOutlook, forecast_fleet
from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.chapters import chapter_of
from fleet.common.progress import Progress
from fleet.models import Part, Removal
from fleet.models.base import LONG_AGO, is_long_ago
from planning.budget.lines import DELAYS, FAILURES, NO_TYPE, PLANNED, SPARES, BudgetMonths, CostLedger, CostLine
from planning.due.items import planned_removals
from planning.forecast.ages import RemovalPolicy
from planning.forecast.backtest import shared_variance
from planning.forecast.groups import GroupDemand, group_demand, stock_groups
from planning.forecast.inputs import ForecastReader, PartInputs, has_a_record
from planning.forecast.months import month_edges
from planning.forecast.planned import PlannedMonth
from planning.forecast.policy import removal_policy
from planning.forecast.profiles import supply_of_group
from planning.forecast.results import why_no_forecast
from planning.forecast.turnaround import last_shop_day
from planning.solvers.checks import Occurrence
from planning.work.items import WorkItem
from planning.work.parts import supposed_policy
from planning.work.results import some_of
from planning.work.solving import SolvedWork

# The forecast starts where the records end, which may be this many months before the budget does.
MONTHS_BEHIND = LONG_AGO.days // 28 + 1
# The removals of so many days show the share that is scheduled though no rule says so.
RECENT_DAYS = 730
PlannedUnits = dict[int, tuple[WorkItem, list[Occurrence]]]


@dataclass(frozen=True)
class _PartRecord:
    """What is needed of a part besides the inputs of its forecast."""

    costs: Costs
    # Each fleet's share of its flying.
    fleets: dict[str, float]
    # By fleet: the removals in the months of a year before.
    scheduled: dict[str, Floats]
    unscheduled: dict[str, Floats]
    scrapped: dict[str, Floats]
    ever_unscheduled: int
    soft_share: float


def _as_planned(
    history: ServiceHistory, reader: ForecastReader, months: BudgetMonths, planned: PlannedUnits
) -> RemovalPolicy:
    """Return what takes its units off. Those that are fitted later come off as early as the plan's do, on average."""
    rules = supposed_policy(history, months.outlook)
    policy = removal_policy(history, rules)
    observed = history.observed
    rows = [row for row in np.flatnonzero(history.on_wing) if observed.installation_id[row] in planned]
    if not (rows and policy.plans_removals):
        return policy
    table = reader.table(history.as_of, history.unit)
    edges = table.edges[PAST_MONTHS:] - history.as_of.toordinal()
    behind = months.outlook.first_day - _origin(history.as_of, months).toordinal()
    remaining = policy.planned_remaining | planned_removals(history.part, history, rules)
    shares_used = []
    for row in rows:
        item, times = planned[observed.installation_id[row]]
        flying_days = np.r_[0, table.days_ahead[-1, table.rows_of(observed.aircraft_id[row])].cumsum()]
        usage = np.interp(behind + times[0].day, edges, flying_days, right=inf) * observed.daily_usage[row]
        remaining |= {} if np.isnan(usage) else {int(observed.installation_id[row]): float(usage)}
        shares_used += [1 - (one.due - one.day) / item.interval_days for one in times if not item.risk]
    used = float(np.clip(np.mean(shares_used), 0.1, 1)) if shares_used else 1
    limits = {name: used * getattr(policy, name) for name in ("limit", "usage_limit", "calendar_limit")}
    return replace(policy, planned_remaining=remaining, is_changing=True, **limits)


def _origin(as_of: date, months: BudgetMonths) -> date:
    """Return the day from which a forecast is laid. Records that stopped long ago are taken as today's."""
    return months.outlook.starts_on if is_long_ago(as_of) else as_of


def _record_of(history: ServiceHistory, inputs: PartInputs, policy: RemovalPolicy, months: BudgetMonths) -> _PartRecord:
    stays = history.columns
    scheduled = stays.removal_type == Removal.Type.SCHEDULED.value
    unscheduled = stays.removal_type == Removal.Type.UNSCHEDULED.value
    is_recent = stays.removed_day > history.as_of.toordinal() - RECENT_DAYS
    flying = history.observed.take(history.on_wing)
    weights = Counter[str]()
    for aircraft_id, usage in zip(flying.aircraft_id, np.nan_to_num(flying.daily_usage, nan=1), strict=True):
        weights[months.fleet_of(aircraft_id)] += usage
    weights = +weights or Counter(map(months.fleet_of, stays.aircraft_id[is_recent])) or Counter([NO_TYPE])
    units = inputs["spare_units"]
    scrapped = (scheduled | unscheduled) & np.isin(stays.removed_day, units["left"][units["is_scrapped"]])
    scrap_days, first = np.unique(stays.removed_day[scrapped], return_index=True)
    scrap_rows = np.searchsorted(scrap_days, units["left"][units["is_scrapped"]])
    return _PartRecord(
        costs=costs_of(history.part, history),
        fleets={fleet: weight / weights.total() for fleet, weight in weights.items()},
        scheduled=months.counted(stays.aircraft_id[scheduled], stays.removed_day[scheduled], past=True),
        unscheduled=months.counted(stays.aircraft_id[unscheduled], stays.removed_day[unscheduled], past=True),
        scrapped=months.counted(stays.aircraft_id[scrapped][first][scrap_rows], scrap_days[scrap_rows], past=True),
        ever_unscheduled=int(unscheduled.sum()),
        soft_share=policy.soft * (scheduled & is_recent).sum() / max(((scheduled | unscheduled) & is_recent).sum(), 1),
    )


def _in_budget_months(monthly: Floats, as_of: date, months: BudgetMonths, *, waits: bool = False) -> Floats:
    """Share a forecast's months among the budget's. With `waits`, what is not logged by today is still to be done."""
    edges = month_edges(_origin(as_of, months), len(monthly))[PAST_MONTHS:]
    totals = np.r_[0, monthly.cumsum()]
    if waits:
        later = edges > months.edges[0] + 1
        edges, totals = np.r_[months.edges[0], edges[later]], np.r_[0, totals[later]]
    return np.diff(np.interp(np.maximum(months.edges, edges[0]), edges, totals))


class _PartCosts:
    def __init__(self, months: BudgetMonths, ledger: CostLedger) -> None:
        self.months = months
        self.ledger = ledger
        self.records: dict[int, _PartRecord] = {}
        self.shop_day = last_shop_day()

    def _prices(self, costs: Costs, factor: float) -> tuple[dict[int, float], dict[int, float]]:
        """Return those of a scheduled removal and of an unscheduled one, by kind. What is unknown is left out."""
        replacement = factor * (costs.preventive or 0)
        premium = factor * (failure_premium(costs) or 0)
        delay = premium and factor * costs.delay * (1 if costs.failure_share is None else costs.failure_share)
        return {PLANNED: replacement}, {FAILURES: replacement + premium - delay, DELAYS: delay}

    def add_group(self, demand: GroupDemand, outlook: DemandOutlook, place: int) -> None:
        months = self.months
        evidence = demand.whole["evidence"]
        as_of = date.fromisoformat(demand.whole["service"]["as_of"])
        recorded = [self.records[pk] for pk in demand.units]
        removals = outlook.expected[place]
        lacking = why_no_forecast(demand.whole, removals.sum())
        if not (lacking or evidence["in_step"]):
            lacking = "Its aircraft's records stopped before the fleet's."
        if lacking:
            self.ledger.lacks(demand.whole["number"], "Removals", None, lacking)
            removals = 0 * removals
        if evidence["has_plan"]:
            by_rule = np.minimum(evidence["planned"][-1], removals)
        else:
            by_rule = removals * max(recorded, key=lambda one: one.ever_unscheduled).soft_share
        scheduled = _in_budget_months(by_rule, as_of, months, waits=evidence["has_plan"])
        unscheduled = _in_budget_months(removals - by_rule, as_of, months)
        count_variance = 0 if lacking else outlook.total_variance[place, months.count - 1]
        failure_variance = count_variance * unscheduled.sum() / max(scheduled.sum() + unscheduled.sum(), 1e-12)
        if evidence["has_plan"]:
            # A plan steadies the number of removals, but not that of failures. Theirs is a Poisson count whose mean
            # is known from D earlier ones, so its variance is m + m²/D.
            seen = sum(one.ever_unscheduled for one in recorded) + 0.5
            failure_variance = unscheduled.sum() + unscheduled.sum() ** 2 / seen
        scrap = supply_of_group(demand, self.shop_day)["turnaround"]["scrap"]
        shares = {row.inputs["part_id"]: row.share for row in demand.rows}
        for part in demand.group.members:
            share = shares.get(part.pk, 0)
            line, price, premium = self._line(part, demand, share * scheduled, share * unscheduled, scrap)
            # More failures mean more removals, so the two deviations are added as if they went wholly together.
            line.variance = share * (price * sqrt(count_variance) + premium * sqrt(failure_variance)) ** 2
            self.ledger.lines.append(line)

    def _line(
        self, part: Part, demand: GroupDemand, scheduled: Floats, unscheduled: Floats, scrap: float
    ) -> tuple[CostLine, float, float]:
        """Also return the mean cost of any removal, and what an unscheduled one adds to that."""
        own = self.records.get(part.pk)
        costs = own.costs if own else costs_of(part)
        fleets = (own or self.records[next(iter(demand.units))]).fleets
        factor = self.months.price_factor
        of_scheduled, of_unscheduled = self._prices(costs, factor)
        unit_price = demand.group.lead.unit_price
        # A scrapped unit is bought in place of being repaired, and the replacement cost has paid for that repair.
        of_scrap = max((unit_price or 0) - (costs.preventive or 0), 0)
        line = CostLine("part", part.number, part.description, chapter_of(part.ata_chapter))
        for monthly, prices in ((scheduled, of_scheduled), (unscheduled, of_unscheduled)):
            line.add(
                {fleet: share * monthly for fleet, share in fleets.items()},
                prices | {SPARES: factor * scrap * of_scrap},
            )
        if own:
            then_scheduled, then_unscheduled = self._prices(costs, 1)
            line.add(own.scheduled, then_scheduled, past=True)
            line.add(own.unscheduled, then_unscheduled, past=True)
            line.add(own.scrapped, {SPARES: of_scrap}, past=True)

        removals = float(scheduled.sum() + unscheduled.sum())
        missing = f"Give {' and '.join(costs.missing)}."
        if costs.preventive is None:
            self.ledger.lacks(part.number, "Removals", removals, missing)
        elif costs.corrective is None:
            self.ledger.lacks(part.number, "Failures, beyond the replacement", float(unscheduled.sum()), missing)
        if unit_price is None:
            self.ledger.lacks(part.number, "Spares for scrapped units", scrap * removals, "Give the unit price.")
        premium = sum(of_unscheduled.values()) - of_scheduled[PLANNED]
        return line, of_scheduled[PLANNED] + factor * scrap * of_scrap, premium


def add_part_costs(
    ledger: CostLedger, months: BudgetMonths, solved: SolvedWork, flying: list[PlannedMonth], progress: Progress
) -> None:
    planned: dict[int, PlannedUnits] = defaultdict(dict)
    for item, times in zip(solved.work.items, solved.times, strict=True):
        if item.spare_part_id:
            planned[item.spare_part_id][item.name["installation_id"]] = item, times
    reader = ForecastReader(months.count + MONTHS_BEHIND, flying)
    pricing = _PartCosts(months, ledger)
    parts = list(Part.objects.filter(has_a_record()).order_by("number"))
    inputs: dict[int, PartInputs] = {}
    for batch in batches(parts, OWNERS_AT_ONCE):
        progress(len(inputs) / len(parts), "Forecasting the removals")
        for history in service_histories(batch):
            pk = history.part.pk
            policy = _as_planned(history, reader, months, planned[pk])
            inputs[pk] = reader.part(history, policy)
            pricing.records[pk] = _record_of(history, inputs[pk], policy, months)
    demands = [demand for group in stock_groups() if (demand := group_demand(group, inputs))]
    outlooks = forecast_fleet([demand.whole["evidence"] for demand in demands])[0] if demands else []
    for place, demand in enumerate(demands):
        pricing.add_group(demand, outlooks[-1], place)
    in_step = np.array([demand.whole["evidence"]["in_step"] for demand in demands])
    ledger.shared_variance = shared_variance(outlooks, in_step, months.count)
    ledger.warnings += reader.plan_warnings()
    costed = {line.name for line in ledger.lines if any(own[FAILURES].any() for own in line.ahead.values())}
    unfailed = {inputs[pk]["number"] for pk, own in pricing.records.items() if not own.ever_unscheduled}
    if guessed := unfailed & costed:
        ledger.warnings.append(f"These have never failed, so their failures are only a guess: {some_of(guessed)}.")
    if doubtful := [inputs[pk]["number"] for pk, own in pricing.records.items() if own.costs.warnings]:
        ledger.warnings.append(f"These rest on default costs, or on few logged delays: {some_of(doubtful)}.")
