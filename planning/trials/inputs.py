"""An approved trial, and what has become of its units."""

from typing import NotRequired, TypedDict

import numpy as np

from analytics.common.description import analysis_named
from analytics.common.parameters import Parameters
from analytics.history.lives import first_stays
from analytics.history.service import service_history
from analytics.history.summary import ServiceInputs, service_inputs
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError
from fleet.models import Part
from planning.intervals.inputs import IntervalInputs, inputs_by_age, latest_trial, lives_on_trial
from planning.intervals.parameters import IntervalParameters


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
    # What the judge reads of the part, and the settings that planned the trial. Runs of earlier releases have neither.
    by_age: NotRequired[IntervalInputs]
    settings: NotRequired[Parameters]


def from_records(part: Part, parameters: Parameters) -> TrialInputs:
    trial = latest_trial(part)
    if trial is None:
        raise InputError("This part has no approved trial.")
    assert trial.current_value and trial.approved_value
    history = service_history(part, unit=trial.unit)
    stays = history.columns
    lives = first_stays(stays)
    is_last_of_its_life = np.diff(lives, append=-1) != 0
    rows = is_last_of_its_life & np.isin(lives, lives_on_trial(trial))
    settings = {name: value for name, value in trial.run.parameters.items() if name in IntervalParameters.base_fields}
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
        "by_age": inputs_by_age(history, analysis_named("interval").clean(settings))[1],
        "settings": settings,
        **service_inputs(history),
    }
