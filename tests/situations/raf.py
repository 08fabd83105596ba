"""The Royal Air Force's monthly demand as a pool's removals, cut a year short, and what then happened."""

from contextlib import contextmanager
from datetime import date

import numpy as np
import pandas as pd
from django.db import transaction

from tests.situations.fleets import imported
from tests.situations.stockroom import MONTH, units_ahead

FIRST_YEAR = 1996
STARTS = np.array([date(FIRST_YEAR + month // 12, month % 12 + 1, 1).toordinal() for month in range(85)])


class Demand:
    """All items, or every other one. The method was settled on half 0.

    The file gives no days. A month's demand comes on its last day, or with `spread` on days drawn at random.
    """

    def __init__(self, shared, half=None, *, spread=False, items=None):
        rows = pd.read_csv(shared / "demand/raf_spares.csv")[half :: 1 if half is None else 2][:items]
        self.numbers = [f"RAF-{number}" for number in rows.iloc[:, 0]]
        self.turnarounds = (np.maximum(rows.iloc[:, 2].to_numpy(), 1) * MONTH).round()
        self.prices = rows.iloc[:, 3].to_numpy()
        self.monthly = rows.iloc[:, 4:].to_numpy()
        random = np.random.default_rng(0)
        self.days = []
        for counts in self.monthly:
            months = np.repeat(np.arange(len(counts)), counts)
            self.days.append(
                np.sort(random.integers(STARTS[months], STARTS[months + 1]) if spread else STARTS[months + 1] - 1)
            )
        self.ahead = [units_ahead(days, days + away) for days, away in zip(self.days, self.turnarounds, strict=True)]

    @contextmanager
    def stored_before(self, year):
        """Nothing stays in the database afterwards."""
        end = date(year, 1, 1).toordinal()
        with transaction.atomic():
            parts = zip(self.numbers, self.prices, self.turnarounds, strict=True)
            imported("parts", "part,unit_price,turnaround_days", (",".join(map(str, part)) for part in parts))
            rows = (
                f"{number},{serial},{date.fromordinal(day)},U"
                for number, days in zip(self.numbers, self.days, strict=True)
                for serial, day in enumerate(days[days < end].tolist())
            )
            imported("removals", "part,serial,removed_on,removal_type", rows)
            yield
            transaction.set_rollback(True)

    def _ahead_in(self, first, last):
        edges = [date(year, 1, 1).toordinal() for year in (first, last + 1)]
        return [ahead[slice(*np.searchsorted(days, edges))] for days, ahead in zip(self.days, self.ahead, strict=True)]

    def outcome(self, spares, year):
        """The investment in that stock, and the share of the year's demand that it filled."""
        filled = [ahead < own for ahead, own in zip(self._ahead_in(year, year), spares, strict=True)]
        return float(self.prices @ spares), float(np.concatenate(filled).mean())

    def from_own_history(self, year, fill_rate):
        """The least investments with which two kinds of plan would have reached that fill rate in the year, or None.

        In the first, each item would have filled the same share of its own past demand. In the second, the money goes
        where it would have filled most of all the items' past demand. Either may be multiplied by a safety factor.
        The shares and the factors are chosen with hindsight, which favours these plans.
        """
        past = [np.sort(ahead) + 1 for ahead in self._ahead_in(FIRST_YEAR, year - 1)]
        alike = [
            [own[int(share * (len(own) - 1))] if len(own) else 0 for own in past] for share in np.linspace(0.3, 1, 15)
        ]
        filled = list(zip((np.bincount(own, minlength=1).cumsum() for own in past), self.prices, strict=True))
        by_price = [
            [np.argmax(own - rate * price * np.arange(len(own))) for own, price in filled]
            for rate in np.geomspace(1, 1e-4, 30)
        ]
        coming = self._ahead_in(year, year)
        ahead = np.concatenate(coming)
        item = np.repeat(np.arange(len(coming)), [len(own) for own in coming])

        def cheapest(plans):
            stocks = (np.ceil(factor * np.array(plan)) for plan in plans for factor in np.geomspace(1, 50, 80))
            enough = (float(self.prices @ stock) for stock in stocks if (ahead < stock[item]).mean() >= fill_rate)
            return min(enough, default=None)

        return cheapest(alike), cheapest(by_price)

    def simple_forecasts(self, year):
        """Each item's demand in a month: by its long-run mean, and by Syntetos and Boylan (2005) with α = 0.1."""
        past = self.monthly[:, : 12 * (year - FIRST_YEAR)]
        smoothed = []
        for counts in past:
            months = np.flatnonzero(counts)
            gaps = np.diff(months, prepend=-1)
            size, gap = (counts[months].mean(), gaps.mean()) if len(months) else (0, 1)
            for demand, since in zip(counts[months], gaps, strict=True):
                size += 0.1 * (demand - size)
                gap += 0.1 * (since - gap)
            smoothed.append((1 - 0.1 / 2) * size / gap)
        return past.mean(1), np.array(smoothed)

    def errors(self, expected, year):
        """The mean absolute errors in an item's month and in its year. `expected` is items by months."""
        errors = expected - self.monthly[:, 12 * (year - FIRST_YEAR) :][:, :12]
        return float(np.abs(errors).mean()), float(np.abs(errors.sum(1)).mean())
