"""How often units are read, how far ahead to plan, and the state to plan from."""

import numpy as np

from analytics.common.parameters import Parameters
from analytics.methods.degradation import WearModel
from analytics.methods.degradation.model import WearState
from analytics.methods.degradation.signal import Readings
from fleet.common.arrays import Floats
from fleet.common.errors import InputError
from fleet.common.wording import identifier, number, quantity
from planning.thresholds.inputs import SignalHistories, ThresholdInputs, histories_in
from planning.thresholds.parameters import LIVES_IN_HORIZON

# Inspections in the horizon: the most when both are left to their defaults, and the most at all.
USUAL_STEPS = 600
MOST_STEPS = 2000
# Over all scenarios.
MOST_READINGS = 400_000_000
# Inspections are irregular if this share of all usage falls in gaps that are this many times the usual one.
IRREGULAR_SHARE = 0.03
LONG_GAP = 1.6
FEWEST_GAPS = 20


def timing(
    model: WearModel, histories: list[Readings], inputs: ThresholdInputs, parameters: Parameters
) -> tuple[float, float, list[str]]:
    """The inspection interval, the horizon, and any warning."""
    step = parameters["step"]
    horizon = parameters["horizon"] or _default_horizon(model, step)
    warnings = []
    if step is None:
        gaps = irregular_gaps(histories)
        recorded = _median_gap(histories) if gaps is None else _short_gap(gaps)
        most_steps = MOST_STEPS if parameters["horizon"] else USUAL_STEPS
        step = max(recorded, horizon / most_steps)
        if step > recorded and gaps is None:
            every = quantity(step, inputs.get("unit", ""), 3)
            warnings.append(
                f"Readings are taken to come every {every}. More frequent ones only make the threshold safer."
            )
    if not 2 <= horizon / step <= MOST_STEPS * (1 + 1e-9):
        raise InputError(
            f"horizon ÷ step is {number(horizon / step, 3)}. It must be from 2 to {MOST_STEPS:,} readings."
        )
    if (parameters["scenarios"] or 0) * horizon / step > MOST_READINGS:
        raise InputError(f"For so many readings, scenarios can be at most {int(MOST_READINGS * step / horizon):,}.")
    return step, horizon, warnings


def _default_horizon(model: WearModel, step: float | None) -> float:
    _, median_life, _ = model.usage_band(model.new(), model.failure_level)
    horizon = float(f"{LIVES_IN_HORIZON * median_life:.2g}")
    if not 0 < horizon < np.inf:
        raise InputError("A typical new unit has failed already or never will. Check failure_level, or give horizon.")
    return min(horizon, step * MOST_STEPS) if step else horizon


def _gaps(histories: list[Readings]) -> Floats:
    return np.concatenate([np.empty(0), *(np.diff(ages) for ages, _ in histories)])


def _median_gap(histories: list[Readings]) -> float:
    gaps = _gaps(histories)
    return float(f"{np.median(gaps):.3g}") if len(gaps) else 1.0


def _short_gap(gaps: Floats) -> float:
    return float(f"{np.quantile(gaps, 0.25):.3g}")


def irregular_gaps(histories: list[Readings]) -> Floats | None:
    """The gaps between readings, unless one figure can stand for them. It is in the long ones that units fail."""
    gaps = _gaps(histories)
    if len(gaps) < FEWEST_GAPS:
        return None
    return gaps if gaps[gaps > LONG_GAP * np.median(gaps)].sum() > IRREGULAR_SHARE * gaps.sum() else None


def present_state(model: WearModel, units: SignalHistories | None, name: str | None) -> WearState | None:
    """What the readings say of the unit called `name`. None without a name, which plans for a new unit."""
    if not name:
        return None
    if units:
        for unit_name, readings in zip(units["name"], histories_in(units), strict=True):
            if identifier(unit_name) == identifier(name):
                return model.posterior(*readings)
    raise InputError(f"from_unit: there is no unit “{name}” in service with readings.")
