"""A monitored part, with its models in service."""

from dataclasses import replace

import numpy as np

from analytics.models.sensor_changes import SensorChange
from analytics.monitoring.service import put_in_service
from analytics.sensor_changes.verbs import log_sensor_change
from fleet.models import ReadingChunk, Via
from fleet.records.sensors import load_series
from fleet.storage.ledger import Actor
from fleet.verbs.readings import record_readings
from onwing.demo.fleet import SimulatedFleet
from onwing.demo.monitored import NUMBER, add_monitored_part


def add(fleet: SimulatedFleet) -> None:
    add_monitored_part(fleet)
    _replace_a_sensor()
    put_in_service(fleet.analyse("remaining-life", NUMBER), None, wait=True)
    put_in_service(fleet.analyse("survival", NUMBER, repeats=2, milp_seconds=0.5), None, wait=True)


def _replace_a_sensor() -> None:
    """In mid-life, on the installed unit with most readings. The new sensor reads lower."""
    chunks = ReadingChunk.objects.filter(component__part__number=NUMBER, channel="vibration")
    on_wing = chunks.filter(component__installations__ended=False)
    series = max(load_series(on_wing), key=lambda one: len(one.at))
    age = float(np.median(series.at))
    actor = Actor(None, Via.SIMULATION)
    record_readings(replace(series, values=(series.values - 0.8 * (series.at > age)).round(2)), actor)
    change = SensorChange(component_id=series.component_id, channel=series.channel, age=age, note="Simulated.")
    log_sensor_change(change, actor)
