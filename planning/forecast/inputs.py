"""Reads what the forecast needs from the service histories."""

from collections.abc import Iterator
from datetime import date
from typing import TypedDict

import numpy as np
from django.db.models import Exists, OuterRef, Q

from analytics.derived.digests import OWNERS_AT_ONCE
from analytics.history.coverage import fleet_coverage
from analytics.history.service import ServiceHistory, service_histories
from analytics.history.spare_units import SpareUnits, spare_units
from analytics.history.summary import ServiceSummary, summary_of
from analytics.history.timeline import span_of_records
from analytics.methods.demand.panel import PartPanel
from fleet.common.arrays import Floats
from fleet.common.batching import batches
from fleet.common.progress import Progress
from fleet.common.wording import counted
from fleet.models import Installation, Part
from fleet.records.flying import Flying
from fleet.records.pools import ContractedFlying
from fleet.records.rules import day
from planning.forecast.ages import RemovalPolicy
from planning.forecast.evidence import demand_days, demands, evidence_of, is_pool, lacks_dates, scheduled_by_month
from planning.forecast.flying import FleetRecords, FlyingTable
from planning.forecast.flying_plan import stored_plan
from planning.forecast.planned import PlannedMonth
from planning.forecast.policy import limits_can_apply, removal_policy
from planning.rules.policy import PartPolicy

USUAL_MONTHS = 12


class PartInputs(TypedDict):
    part_id: int
    number: str
    description: str
    service: ServiceSummary
    evidence: PartPanel
    # Of the removals that called for a spare, as ordinals in order.
    removal_days: Floats
    # By past months: the scheduled removals among those that its rate model explains.
    scheduled: Floats
    spare_units: SpareUnits
    # Why it gets no forecast, or "".
    lacking: str
    # Whether only similar parts speak for it.
    unproven: bool
    warnings: list[str]


def _what_is_lacking(history: ServiceHistory, evidence: PartPanel) -> str:
    has_dates = not np.isnan(history.columns.removed_day).all()
    if evidence["age_odds"][-1] > 0 or (has_dates and (len(demand_days(history)) or not lacks_dates(history))):
        return ""
    if not history.on_wing.any():
        return "No installed unit is recorded, and no removal has a date. Add either."
    if not history.yearly_usage:
        return "Nothing shows that these aircraft fly. Add utilisation, or dates and ages on the installations."
    return "Its removals have no dates, and are too few to show how long it lasts." if lacks_dates(history) else ""


def _warnings(history: ServiceHistory, evidence: PartPanel, policy: RemovalPolicy, table: FlyingTable) -> Iterator[str]:
    part = history.part
    has_ages = evidence["age_odds"][-1] > 0
    if not evidence["in_step"]:
        yield f"Its aircraft's records end on {day(history.as_of)}, so its months count from then."
    if not history.on_wing.any() and not is_pool(history):
        yield "No unit is recorded as installed. The forecast takes the P/N to be still in use."
    if not limits_can_apply(history):
        yield f"Its limits are in {part.life_unit} and its ages are not, so the limits are left out."
    elif policy.plans_removals and not has_ages:
        yield "Its units' ages or flying are unknown, so scheduled removals are taken to go on at their past rate."
    if lacks_dates(history) and not has_ages:
        undated = demands(history).sum() - len(demand_days(history))
        yield f"Left out for want of a date: {counted(undated, 'removal')}. Expect more."
    if has_ages and policy.is_changing:
        yield "Its policy is changing. The installed units come off when the due list says."
    elif overdue := int((history.observed.time[history.on_wing] > policy.limit).sum()) * has_ages:
        yield f"Already past the limit, and counted in the first month: {counted(overdue, 'unit')}."
    if policy.on_condition and policy.renewal_lives is None:
        yield "The approved policy times the installed units. Later ones are taken to run as before."
    if has_ages and part.life_starts != Part.LifeStarts.INSTALLATION:
        yield "The age model takes each replacement to be renewed. If repaired units go on instead, expect more."
    if is_pool(history) and table.pool_hours is None and any(row["pool"] for row in table.records.plan):
        yield "The pool's planned hours are not used, since no past month has hours to set them against."


def has_a_record() -> Q:
    return Q(Exists(Installation.objects.filter(component__part=OuterRef("pk"))))


class ForecastReader:
    """Reads parts for a forecast of so many months. It works out at least twelve, which the scores need."""

    def __init__(self, months: int, plan: list[PlannedMonth] | None = None) -> None:
        """A `plan` is tried in place of the stored flying plan."""
        self.horizon = max(months, USUAL_MONTHS)
        first_day = span_of_records()[0].toordinal()
        self.records = FleetRecords(
            fleet_coverage(), Flying(), first_day, plan or stored_plan(), ContractedFlying.stored()
        )
        self.tables: dict[tuple[date, str], FlyingTable] = {}

    def table(self, as_of: date, unit: str) -> FlyingTable:
        if (as_of, unit) not in self.tables:
            self.tables[as_of, unit] = FlyingTable(self.records, as_of, unit, self.horizon)
        return self.tables[as_of, unit]

    def part(self, history: ServiceHistory, policy: RemovalPolicy) -> PartInputs:
        table = self.table(history.as_of, history.unit)
        service = summary_of(history)
        evidence = evidence_of(history, table, policy, service["survivors_missing"])
        return PartInputs(
            part_id=history.part.pk,
            number=history.part.number,
            description=history.part.description,
            service=service,
            evidence=evidence,
            removal_days=demand_days(history),
            scheduled=scheduled_by_month(history, table) * (not evidence["has_plan"]),
            spare_units=spare_units(history),
            lacking=_what_is_lacking(history, evidence),
            unproven=not history.columns.ended.any() and not evidence["has_plan"],
            warnings=list(_warnings(history, evidence, policy, table)),
        )

    def under_its_policy(self, history: ServiceHistory) -> PartInputs:
        return self.part(history, removal_policy(history, PartPolicy.of_history(history)))

    def fleet(self, progress: Progress) -> list[PartInputs]:
        """Return the inputs of every part that has a record, by P/N."""
        parts = list(Part.objects.filter(has_a_record()).order_by("number"))
        found: list[PartInputs] = []
        for batch in batches(parts, OWNERS_AT_ONCE):
            progress(len(found) / len(parts), "Reading the records")
            found += map(self.under_its_policy, service_histories(batch))
        return found

    def plan_warnings(self) -> list[str]:
        table = self.table(self.records.coverage.as_of, "hours")
        used = {table.type_names[place]: change for place, change in table.changes.items()}
        found = []
        contracts = self.records.contracts
        ending = (contracts.last >= table.past_edges[-1]) & (contracts.last < table.edges[-1])
        if names := sorted(name for name, ends in zip(contracts.operators, ending, strict=True) if ends):
            found.append(f"Contracts end within this forecast, and are not taken to be renewed: {', '.join(names)}.")
        for name in sorted({row["fleet"] for row in self.records.plan if not row["pool"]}):
            called = f"The flying plan for {name or 'aircraft with no type'}"
            if name not in used:
                found.append(f"{called} is not used, since no such aircraft is flying.")
            elif used[name].hours_unused:
                found.append(f"{called} has hours that are not used. Add utilisation, or the hours of past months.")
        return found
