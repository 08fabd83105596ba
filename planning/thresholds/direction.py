"""A signal may rise toward failure, as vibration does, or fall toward it, as a wear pin does."""

from enum import StrEnum

import numpy as np

from fleet.common.arrays import Floats, Rows
from planning.models import Recommendation


class Direction(StrEnum):
    """As a threshold's recommendation stores it."""

    RISING = "rising"
    FALLING = "falling"


def sign_of(policy: Recommendation) -> int:
    """Readings times this rise toward failure."""
    return 1 if policy.detail["direction"] == Direction.RISING else -1


def at_or_past(readings: Floats | float, level: float, sign: int) -> Rows:
    return sign * np.asarray(readings) >= sign * level
