"""Untidy records of simulated fleets, and what the product makes of them. The tests and the benchmark share these."""

from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from django.db import transaction

from analytics.history.service import service_history
from analytics.methods import life
from fleet.models import Part
from tests.situations.fleets import END, Fleet, only_removed, weibull, without_removals
from tests.support import analyse


def last_three_years(fleet, stays, random):
    return without_removals(stays, last=END - timedelta(3 * 365))


def one_in_ten_lost(fleet, stays, random):
    return fleet.with_lost_removals(stays, 0.1, random)


def removed_units_only(fleet, stays, random):
    return only_removed(stays)


def with_a_gap(fleet, stays, random):
    return without_removals(stays, END - timedelta(2000), END - timedelta(1500))


def stopped_two_years_ago(fleet, stays, random):
    """The aircraft's totals, and the ages of the units that seem to be installed, go on."""
    stop = END - timedelta(730)
    known = [stay for stay in stays if stay.installed_on <= stop]
    late = [stay for stay in known if stay.removed_on and stay.removed_on > stop]
    return [stay for stay in known if stay not in late] + fleet.with_lost_removals(late, 1, random)


def one_age_times_100(fleet, stays, random):
    slip = random.choice([place for place, stay in enumerate(stays) if stay.removed_on and stay.hours > 500])
    return [replace(stay, hours=100 * stay.hours) if place == slip else stay for place, stay in enumerate(stays)]


def as_they_were(fleet, stays, random):
    return stays


@dataclass(frozen=True)
class Situation:
    fleet: Fleet
    shape: float
    scale: float
    export: Callable = as_they_were

    @contextmanager
    def stored(self, seed):
        """Yields the true stays, while part P has the export's. Nothing stays in the database afterwards."""
        with transaction.atomic():
            random = np.random.default_rng(seed)
            stays = self.fleet.stays("P", weibull(self.shape, self.scale), random)
            self.fleet.load(self.export(self.fleet, stays, random))
            yield stays
            transaction.set_rollback(True)


OLD = Fleet(years=12)
UNTIDY = {
    "Three years of a 12-year-old fleet": Situation(OLD, 1, 8000, last_three_years),
    "The same, with a long life": Situation(OLD, 1, 30_000, last_three_years),
    "The same, with no installation dates": Situation(
        replace(OLD, installation_dates=False), 1, 8000, last_three_years
    ),
    "One removal in ten lost": Situation(Fleet(positions=False, states_quantity=True), 3, 5000, one_in_ten_lost),
    "The same, with no quantity or totals": Situation(
        Fleet(positions=False, utilisation=False), 3, 5000, one_in_ten_lost
    ),
    "Removals stop, and the totals go on": Situation(Fleet(), 2, 5000, stopped_two_years_ago),
    "A gap of 500 days": Situation(Fleet(), 2, 5000, with_a_gap),
    "One age typed 100 times too great": Situation(Fleet(utilisation=False), 3, 5000, one_age_times_100),
    "Only removed units": Situation(Fleet(), 1, 20_000, removed_units_only),
}
CLEAN = {
    "Settled, with no wear": Situation(Fleet(), 1, 8000),
    "Settled, with early failures": Situation(Fleet(utilisation=False), 0.7, 6000),
    "Young, with little worn out yet": Situation(Fleet(years=3), 4, 12_000),
    "Young, with one unit each and no totals": Situation(
        Fleet(years=3, quantity=1, size=60, delivery_years=2, utilisation=False), 5, 7000
    ),
    "Growing": Situation(Fleet(years=6, delivery_years=5.5, positions=False), 3, 6000),
}


def accuracy(situation, seeds):
    """For the shape and the scale: the median of estimate over truth, and the share of 90% bounds that hold it."""
    truth = {"shape": situation.shape, "scale": situation.scale}
    results = []
    for seed in seeds:
        with situation.stored(seed):
            results.append(analyse("life", "P").result)
    return {
        name: (
            np.median([result["parameters"][name] / value for result in results]),
            np.mean([result["bounds"][name][0] < value < result["bounds"][name][1] for result in results]),
        )
        for name, value in truth.items()
    }


def disturbance(situation, seeds):
    """On clean records: the most that a fit differs from one to the true lives, and the share of records doubted."""
    moves = []
    doubted = []
    for seed in seeds:
        with situation.stored(seed) as stays:
            fitted = analyse("life", "P").result["parameters"]
            columns = service_history(Part.objects.get()).columns
        ran = [stay for stay in stays if stay.hours]
        plain = life.fit([stay.hours for stay in ran], [bool(stay.removed_on) for stay in ran]).parameters
        moves += [abs(fitted[name] / plain[name] - 1) for name in plain]
        doubted += list((columns["doubt"] != "") | (columns["presumed"] != ""))
    return max(moves), np.mean(doubted)
