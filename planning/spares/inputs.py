"""What one part's forecast starts from: its own evidence, and what the whole fleet teaches."""

from typing import Any, TypedDict

from analytics.common.parameters import Parameters
from analytics.history.service import service_history
from analytics.history.summary import ServiceSummary
from analytics.life.inputs import life_inputs
from analytics.methods.demand.panel import Lesson
from fleet.common.errors import InputError
from fleet.models import Part
from planning.forecast.ages import scheduled_removals
from planning.forecast.evidence import demands
from planning.forecast.inputs import ForecastReader, PartInputs
from planning.forecast.policy import limits_can_apply, removal_policy
from planning.forecast.service import fleet_lessons
from planning.rules.policy import PartPolicy
from planning.stock.shop import ShopRecord, shop_records


class SparesInputs(TypedDict):
    part: PartInputs
    lessons: list[Lesson]
    limit: float
    # The past removals that were failures, scheduled, and neither.
    causes: list[int]
    # The positions on the aircraft that carry it, if the part states a quantity.
    positions: int
    turnaround_days: float | None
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
    own = ForecastReader(parameters["months"]).part(history, policy)
    if policy.is_trial and not own["evidence"]["has_plan"]:
        own["lacking"] = "Another interval cannot be tried without the installed units' ages and flying."
    failures = int((demands(history) & history.observed.failed).sum())
    scheduled = int(scheduled_removals(history).sum())
    aircraft = {pk for pk in history.observed.aircraft_id[history.on_wing].tolist() if pk > 0}
    turnaround = part.turnaround_days
    if turnaround is None:
        turnaround = shop_records(Part.objects.filter(pk=part.pk)).get(part.pk, ShopRecord()).turnaround
    described = life_inputs(history)
    return SparesInputs(
        part=own,
        lessons=fleet_lessons(),
        limit=policy.limit,
        causes=[failures, scheduled * policy.soft, int(demands(history).sum()) - failures - scheduled],
        positions=len(aircraft) * (part.quantity_per_aircraft or 0),
        turnaround_days=turnaround,
        unit=described["unit"],
        warnings=described["warnings"],
        tally=described["tally"],
        records=described["records"],
        service=described["service"],
    )
