"""Applies an engineer's choice of records to a service history. The due list and the rates never do so."""

from dataclasses import dataclass, replace
from typing import TypedDict, TypeVar

import numpy as np
import pandas as pd

from analytics.history.lives import LeftOut, StayEnding
from analytics.history.service import PartsRead, ServiceHistory
from analytics.history.tables import JudgedStays
from analytics.models.narrowing import Narrowing
from fleet.common.arrays import Rows
from fleet.common.wording import identifier
from fleet.models import Part

Kind = Narrowing.Kind
Judged = TypeVar("Judged", bound=JudgedStays)
# The kinds that choose a part of the fleet, and the column that each goes by.
FLEET_COLUMNS = {Kind.OPERATOR: "operator", Kind.AIRCRAFT_TYPE: "aircraft_type", Kind.AIRCRAFT: "registration"}


class NarrowingSummary(TypedDict):
    """Every result that an engineer's choice of records affects has this, as `narrowing`."""

    # A sentence for each choice, with its reason.
    choices: list[str]
    # It covers only some of the fleet or of the failures, so it cannot set a policy for the whole part.
    partial: bool


class NarrowingInputs(TypedDict, total=False):
    narrowing: NarrowingSummary


def _standing_choices(parts: PartsRead) -> list[Narrowing]:
    standing = Narrowing.objects.filter(part__in=parts.ids, withdrawn_at=None)
    return list(standing.select_related("installation").order_by("pk"))


@dataclass(frozen=True)
class Scope:
    """A record is kept if, for each kind of choice, it meets one of the choices of that kind."""

    choices: tuple[Narrowing, ...] = ()

    @classmethod
    def of(cls, part: Part, *, with_modes: bool = True) -> "Scope":
        standing = _standing_choices(PartsRead([part.pk]))
        return cls(tuple(choice for choice in standing if with_modes or choice.kind != Kind.FAILURE_MODE))

    @classmethod
    def of_history(cls, history: ServiceHistory) -> "Scope":
        return cls(tuple(one for one in history.companions.shared(_standing_choices) if one.part_id == history.part.pk))

    def as_inputs(self) -> NarrowingInputs:
        if not self.choices:
            return {}
        sentences = [f"{choice}. Reason: {choice.reason}" for choice in self.choices]
        partial = any(choice.kind not in (Kind.DATES, Kind.RECORD) for choice in self.choices)
        return {"narrowing": {"choices": sentences, "partial": partial}}

    def excludes(self, stays: JudgedStays | pd.DataFrame) -> Rows:
        records = [choice.installation_id for choice in self.choices if choice.installation_id]
        return self._in_other_fleet(stays) | self._in_other_period(stays) | np.isin(stays.installation_id, records)

    def by_other_mode(self, stays: JudgedStays | pd.DataFrame) -> Rows:
        """The failures that count as suspensions, as they do when one mode is fitted alone."""
        return np.asarray(stays.failed) & self._lacks_name(Kind.FAILURE_MODE, stays.failure_mode)

    def apply(self, history: ServiceHistory) -> ServiceHistory:
        """Other aircraft leave the history altogether, so that its usage is that of the fleet which is left."""
        if not self.choices:
            return history
        stays = history.columns
        observed = history.observed.take(~self._in_other_fleet(history.observed))
        excluded = self.excludes(stays)
        # A stretch goes by its whole installation, whose date it may lack.
        ids = observed.installation_id
        stretches = np.where(ids > 0, np.isin(ids, stays.installation_id[excluded]), self.excludes(observed))
        return replace(history, columns=self._marked(stays, excluded), observed=self._marked(observed, stretches))

    def _marked(self, stays: Judged, excluded: Rows) -> Judged:
        other_mode = self.by_other_mode(stays)
        return stays.replace(
            left_out=np.where(excluded, LeftOut.NARROWED.value, stays.left_out),
            failed=stays.failed & ~other_mode,
            outcome=np.where(other_mode, StayEnding.OTHER_MODE.value, stays.outcome),
        )

    def _of_kind(self, kind: str) -> list[Narrowing]:
        return [choice for choice in self.choices if choice.kind == kind]

    def _lacks_name(self, kind: str, texts: Rows | pd.Series) -> Rows:
        names = {identifier(choice.name) for choice in self._of_kind(kind)}
        if not names:
            return np.zeros(len(texts), dtype=bool)
        return np.array([identifier(text) not in names for text in texts], dtype=bool)

    def _in_other_fleet(self, stays: JudgedStays | pd.DataFrame) -> Rows:
        return np.any([self._lacks_name(kind, stays[column]) for kind, column in FLEET_COLUMNS.items()], axis=0)

    def _in_other_period(self, stays: JudgedStays | pd.DataFrame) -> Rows:
        began = np.asarray(stays.began_day)
        periods = self._of_kind(Kind.DATES)
        outside = np.full(len(began), bool(periods))
        for period in periods:
            first = period.first_day.toordinal() if period.first_day else -np.inf
            last = period.last_day.toordinal() if period.last_day else np.inf
            outside &= ~((first <= began) & (began <= last))
        return outside
