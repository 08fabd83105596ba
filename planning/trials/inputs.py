"""An approved trial, and what has become of its units."""

from typing import TypedDict

import numpy as np

from analytics.common.parameters import Parameters
from analytics.history.lives import first_stays
from analytics.history.service import service_history
from analytics.history.summary import ServiceInputs, service_inputs
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.models import Part
from planning.intervals.inputs import latest_trial


class TrialRecords(TypedDict):
    """Each unit's latest installation in the life that is on trial."""

    installation_id: Rows
    serial: Rows
    registration: Rows
    outcome: Rows
    time: Floats


class TrialInputs(ServiceInputs):
    # The id of the approved trial.
    recommendation: int
    unit: str
    current_interval: float
    interval: float
    break_even: float
    # For each of the records.
    failed: Rows
    flying: Rows
    records: TrialRecords


def from_records(part: Part, parameters: Parameters) -> TrialInputs:
    trial = latest_trial(part)
    if trial is None:
        raise InputError("This part has no approved trial.")
    assert trial.current_value and trial.approved_value
    history = service_history(part, unit=trial.unit)
    stays = history.columns
    lives = first_stays(stays)
    is_last_of_its_life = np.diff(lives, append=-1) != 0
    rows = is_last_of_its_life & np.isin(lives, [unit["life"] for unit in trial.detail["trial"]["sample"]])
    return {
        "recommendation": trial.pk,
        "unit": trial.unit,
        "current_interval": trial.current_value,
        "interval": trial.approved_value,
        "break_even": trial.detail["trial"]["break_even"],
        "failed": stays.failed[rows],
        "flying": (~stays.ended & (stays.presumed == ""))[rows],
        "records": {
            "installation_id": stays.installation_id[rows],
            "serial": stays.serial[rows],
            "registration": stays.registration[rows],
            "outcome": stays.outcome[rows],
            "time": stays.time[rows],
        },
        **service_inputs(history),
    }
