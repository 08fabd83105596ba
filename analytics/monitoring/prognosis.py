"""When a unit's prediction is not to be relied on, and why."""

from analytics.methods.condition.lives import MonitoredLife
from analytics.methods.condition.preparation import Doubt
from fleet.common.wording import quantity

DOUBTS = {
    Doubt.NONE: "",
    Doubt.RANGE: "A reading lies outside any level seen in training. Check the sensor and the unit.",
    Doubt.COMBINATION: "The channels stand in a combination never seen in training. Check the sensors and the unit.",
    Doubt.MISSING: "Too many of the channels that show wear have no recent reading.",
    Doubt.OLD: "The unit is much older than any in training.",
    Doubt.LATE: "Its readings begin later in life than any in training, so its own baseline is unknown.",
    Doubt.STEP: "One channel alone has jumped towards failure. Check the unit, or log a change of its sensor.",
}


def doubt_about(life: MonitoredLife, doubt: int, patience: float, unit: str) -> str:
    """Why the prediction at a life's last reading is not to be relied on, or "" if it is.

    `patience` is the most that a unit may run after its last reading.
    """
    since_reading = life.end_age - life.ages[-1]
    if since_reading > patience:
        return f"It has run {quantity(since_reading, unit, 3)} since its last reading."
    return DOUBTS[Doubt(doubt)]
