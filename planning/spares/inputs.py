"""What one part's forecast starts from: its own evidence, and what the whole fleet teaches."""

from typing import Any, TypedDict

from analytics.common.parameters import Parameters
from analytics.history.service import service_history
from analytics.history.spare_units import listed_spares
from analytics.history.summary import ServiceSummary
from analytics.life.inputs import life_inputs
from analytics.methods.demand.panel import Lesson
from fleet.common.errors import InputError
from fleet.models import Part
from planning.forecast.ages import scheduled_removals
from planning.forecast.digest import parts_under_alert
from planning.forecast.evidence import demands
from planning.forecast.groups import group_demand, group_of
from planning.forecast.inputs import ForecastReader, PartInputs, has_a_record
from planning.forecast.policy import limits_can_apply, removal_policy
from planning.forecast.profiles import Supply, supply_of_group
from planning.forecast.service import finished_forecast, fleet_lessons
from planning.forecast.turnaround import last_shop_day
from planning.rules.policy import PartPolicy
from planning.stock.inputs import Holding, holdings_of
from planning.stock.service import usual_margins


class SparesInputs(TypedDict):
    # Of the part together with the P/Ns that are stocked with it.
    part: PartInputs
    # The part's own row of the fleet's forecast, and its share of those removals.
    own: PartInputs
    share: float
    is_under_alert: bool
    holdings: list[Holding]
    supply: Supply
    margins: list[float]
    lessons: list[Lesson]
    limit: float
    # The past removals that were failures, scheduled, and neither.
    causes: list[int]
    # The positions on the aircraft that carry it, if the part states a quantity.
    positions: int
    unit: str
    warnings: list[str]
    tally: Any
    records: Any
    service: ServiceSummary


def from_records(part: Part, parameters: Parameters) -> SparesInputs:
    history = service_history(part)
    interval = parameters["interval"]
    if not limits_can_apply(history, interval):
        raise InputError(f"The part's limits are in {part.life_unit}. Add ages or utilisation in {part.life_unit}.")
    policy = removal_policy(history, PartPolicy.of(part), interval=interval, soft_time=parameters["soft_time"])
    reader = ForecastReader(parameters["months"])
    own = reader.part(history, policy)
    if policy.is_trial and not own["evidence"]["has_plan"]:
        own["lacking"] = "Another interval cannot be tried without the installed units' ages and flying."
    failures = int((demands(history) & history.observed.failed).sum())
    scheduled = int(scheduled_removals(history).sum())
    aircraft = {pk for pk in history.observed.aircraft_id[history.on_wing].tolist() if pk > 0}
    group = group_of(part)
    others = Part.objects.filter(has_a_record(), pk__in=group.latest).exclude(pk=part.pk)
    members = {one.part.pk: reader.under_its_policy(one) for one in map(service_history, others)}
    if len(history.columns) or not members:
        members[part.pk] = own
    demand = group_demand(group, members)
    assert demand
    row = next(row for row in demand.rows if row.inputs["part_id"] == part.pk)
    forecast = finished_forecast()
    described = life_inputs(history)
    return SparesInputs(
        part=demand.whole,
        own=row.inputs,
        share=row.share,
        is_under_alert=not parts_under_alert().isdisjoint(group.latest),
        holdings=holdings_of(group, listed_spares()),
        supply=supply_of_group(demand, last_shop_day()),
        margins=usual_margins(forecast),
        lessons=fleet_lessons(forecast),
        limit=policy.limit,
        causes=[failures, scheduled * policy.soft, int(demands(history).sum()) - failures - scheduled],
        positions=len(aircraft) * (part.quantity_per_aircraft or 0),
        unit=described["unit"],
        warnings=described["warnings"],
        tally=described["tally"],
        records=described["records"],
        service=described["service"],
    )
