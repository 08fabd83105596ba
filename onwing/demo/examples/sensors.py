"""A monitored part, with its models in service."""

from analytics.monitoring.service import put_in_service
from onwing.demo.fleet import SimulatedFleet
from onwing.demo.monitored import NUMBER, add_monitored_part


def add(fleet: SimulatedFleet) -> None:
    add_monitored_part(fleet)
    put_in_service(fleet.analyse("remaining-life", NUMBER), None, wait=True)
    put_in_service(fleet.analyse("survival", NUMBER, repeats=2, milp_seconds=0.5), None, wait=True)
