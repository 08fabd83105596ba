"""What the forecast knows of each part, and all of that as it stood at one origin."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from fleet.common.arrays import Floats

__all__ = ["AIRCRAFT", "ORIGINS", "PAST_MONTHS", "UNITS", "Lesson", "Panel", "PartPanel", "stack"]

MONTH_DAYS = 365.25 / 12
PAST_MONTHS = 72
# In months before the as-of date.
ORIGINS = (36, 30, 24, 18, 12, 6, 3, 0)
# The two kinds of exposure: the flying of the aircraft that could carry the part, and that of its recorded units.
AIRCRAFT = 0
UNITS = 1


class PartPanel(TypedDict):
    """All that the forecast needs of one part. Past months end on its as-of date, and later ones start at an origin."""

    # Parts of one group are similar.
    group: str
    # Whether its months are the fleet's, so that they can share seasons.
    in_step: bool
    # By past months. NaN where removals were not being recorded.
    removals: Floats
    # By kinds of exposure and past months. The removals are those that the rate model is to explain. See `recurring`.
    routine: Floats
    excess: Floats
    batches: Floats
    exposure: Floats
    # By origins: whether the part had any record, and the month from which its aircraft's flying counts.
    known: Floats
    first_month: Floats
    # By origins, kinds and later months. NaN where that kind cannot be used.
    exposure_ahead: Floats
    # Whether the rate model leaves scheduled removals to the age model.
    has_plan: bool
    # By origins. Zero where there is no age model. See `model_weights`.
    age_odds: Floats
    # The age model, by origins and later months. See `ExpectedRemovals`. `other` are the removals that renew nothing.
    failures: Floats
    planned: Floats
    other: Floats
    month_chance: Floats
    month_error: Floats
    total_chance: Floats
    total_error: Floats


class Lesson(TypedDict, total=False):
    """What the whole fleet teaches at one origin. With it, one part can be forecast without reading the others."""

    seasons: Floats
    # By kinds of exposure and half-lives: for the fleet, and for each group.
    fleet_rates: Floats
    group_rates: dict[str, Floats]
    losses: Floats
    month_steps: Floats
    total_steps: Floats


def stack(parts: Sequence[PartPanel]) -> dict[str, Any]:
    """Each kind of evidence, with a first axis for the parts."""
    return {name: np.array([part[name] for part in parts]) for name in parts[0]}  # type: ignore[literal-required]


class Panel:
    """All parts' evidence, as it stood at one origin."""

    def __init__(self, stacked: dict[str, Any], index: int) -> None:
        self.stacked = stacked
        self.index = index
        self.months = PAST_MONTHS - ORIGINS[index]
        self.horizon = stacked["failures"].shape[-1]
        self.known = self.at_origin("known")

    def past(self, name: str) -> Floats:
        """The months before the origin."""
        return self.stacked[name][..., : self.months]

    def at_origin(self, name: str) -> Any:
        """Of evidence that is given by origins."""
        return self.stacked[name][:, self.index]

    def _next_months(self, past: Floats) -> Floats:
        later = past[:, self.months : self.months + 12]
        return np.pad(later, ((0, 0), (0, self.horizon - later.shape[1])), constant_values=np.nan)

    def actual(self) -> Floats:
        """The removals of the next twelve months. NaN where they are unknown."""
        return np.where(self.known[:, None], self._next_months(self.stacked["removals"]), np.nan)

    def flying_ratio(self) -> Floats:
        """For the next twelve months: what the aircraft flew, over what they were expected to."""
        flown = self._next_months(self.stacked["exposure"][:, AIRCRAFT])
        expected = self.at_origin("exposure_ahead")[:, AIRCRAFT]
        return np.where(expected > 0, flown / np.maximum(expected, 1e-12), 1)
