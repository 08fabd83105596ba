"""Periods of months, and the stored sums over them: of removals, and of defects and interruptions."""

from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Self

import numpy as np
from django.db.models import BinaryField, F, IntegerField, QuerySet
from django.db.models.functions import Greatest, Substr

from analytics.models.programme import LogTally, MonthlySums, ProgrammeRefresh, Tally
from analytics.programme import log_measures
from analytics.programme.months import first_day, last_complete, last_day, month_of, period_name
from analytics.programme.tally import MEASURES, PACKED
from fleet.common.arrays import Floats
from fleet.common.errors import InputError

Row = dict[str, Any]
# The lengths in months of the periods that a trend shows side by side.
WINDOWS = (1, 3, 6, 12)


def sums_by_month(tally: MonthlySums, measures: int, months: range) -> Floats:
    """Return a tally's sums, by measure, for these months."""
    own = np.frombuffer(tally.months, PACKED).reshape(-1, measures)
    places = np.array(months) - tally.first_month
    is_held = (places >= 0) & (places < len(own))
    sums = np.zeros((len(months), measures))
    sums[is_held] = own[places[is_held]]
    return sums


@dataclass(frozen=True)
class Period:
    """Months, cut to those that the records cover."""

    # The table of sums that the period is cut from, and the number of measures that it holds for each month.
    table: ClassVar[type[Any]] = Tally
    measures: ClassVar[int] = len(MEASURES)

    first: int
    last: int
    stored: ProgrammeRefresh

    @staticmethod
    def covered(stored: ProgrammeRefresh) -> tuple[date, date]:
        assert stored.first_day and stored.last_day
        return stored.first_day, stored.last_day

    @classmethod
    def ending(cls, stored: ProgrammeRefresh, month: date | None, months: int) -> Self:
        """By default it ends with the last complete month."""
        since, until = cls.covered(stored)
        earliest = month_of(since)
        latest = month_of(until)
        last = month_of(month) if month else max(last_complete(until), earliest)
        if not earliest <= last <= latest:
            raise InputError(f"The figures cover {period_name(earliest, latest)}. Choose a month among those.")
        return cls(max(last - months + 1, earliest), last, stored)

    def over(self, months: int) -> Self:
        """Return the period of that length which ends with this one."""
        return self.ending(self.stored, first_day(self.last), months)

    def __str__(self) -> str:
        return period_name(self.first, self.last) + (" (so far)" if self.days[1] < last_day(self.last) else "")

    @property
    def days(self) -> tuple[date, date]:
        return first_day(self.first), min(last_day(self.last), self.covered(self.stored)[1])

    @property
    def places(self) -> slice:
        """Among those that `months_of` returns."""
        earliest = month_of(self.covered(self.stored)[0])
        return slice(self.first - earliest, self.last - earliest + 1)

    @property
    def labels(self) -> list[str]:
        return [f"{first_day(month):%Y-%m}" for month in range(self.first, self.last + 1)]

    @property
    def dates(self) -> dict[str, str]:
        """As a list of records takes them."""
        first, last = self.days
        return {"date_from": first.isoformat(), "date_to": last.isoformat()}

    def tallies(self, level: str, name: str | None = None) -> QuerySet[Any]:
        """Return the stored sums of a level's groups, or of the one with that name."""
        return self.table.objects.filter(level=level, **({} if name is None else {"name": name}))

    def months_of(self, tally: MonthlySums) -> Floats:
        """Return a tally's sums, by measure, for every month that the figures cover."""
        since, until = self.covered(self.stored)
        return sums_by_month(tally, self.measures, range(month_of(since), month_of(until) + 1))

    def sums(self, tallies: QuerySet[Any], *fields: str) -> tuple[list[Row], Floats]:
        """Return each tally's `fields`, and its sum of each measure. The database cuts out the months."""
        width = self.measures * PACKED.itemsize
        count = self.last - self.first + 1
        start, stop = (
            Greatest(month - F("first_month"), 0, output_field=IntegerField()) for month in (self.first, self.last + 1)
        )
        cut = Substr("months", start * width + 1, (stop - start) * width, output_field=BinaryField())
        rows = list(tallies.order_by("name").values(*fields, cut=cut))
        # A tally that lacks some of the months has nothing in them.
        packed = b"".join(bytes(row.pop("cut") or b"").ljust(count * width, b"\0") for row in rows)
        return rows, np.frombuffer(packed, PACKED).reshape(-1, count, self.measures).sum(1)


class LogPeriod(Period):
    table = LogTally
    measures = len(log_measures.MEASURES)

    @staticmethod
    def covered(stored: ProgrammeRefresh) -> tuple[date, date]:
        assert stored.log_first_day and stored.log_last_day
        return stored.log_first_day, stored.log_last_day
