import numpy as np
import pytest

from analytics.methods.demand.breaks import find_breaks
from analytics.methods.demand.lumps import short_run_dispersion
from analytics.methods.turnaround import measure_turnaround
from tests.situations.spares import SITUATIONS, YEAR


@pytest.mark.parametrize("name", [name for name in SITUATIONS if "Demand" not in name])
def test_the_turnaround_is_that_of_a_unit_removed_today(name):
    situation = SITUATIONS[name]
    random = np.random.default_rng(7)
    left, back = situation.removals(40, 0, 30 * YEAR, random)
    found = []
    for _ in range(20):
        days, returns = situation.removals(40, -4 * YEAR, 0, random)
        returns = np.where((returns <= 0) & (random.random(len(days)) < situation.logged), returns, np.nan)
        found.append(measure_turnaround(days.astype(float), returns, np.isnan(returns), 0))
    assert np.median([one.days for one in found]) == pytest.approx((back - left).mean(), rel=0.1)
    assert (np.median([one.shipment_gap for one in found]) == 91) == ("quarter" in name)


def test_a_shop_that_sends_nothing_back_is_at_least_as_slow_as_its_oldest_unit():
    left = np.arange(-900.0, 0, 5)
    back = np.where(left < -80, left + 30, np.nan)
    found = measure_turnaround(left, back, np.isnan(back), 0)
    assert (found.is_lower_bound, found.days > 70, round(found.away.sum())) == (True, True, 16)
    assert measure_turnaround(left[:4], back[:4], np.zeros(4, dtype=bool), 0) is None


def test_dispersion_sees_lumps_and_not_trends():
    random = np.random.default_rng(0)
    flat = np.ones((500, 60))
    assert short_run_dispersion(random.poisson(flat * np.linspace(5, 40, 60)), flat).mean() < 1.1
    assert short_run_dispersion(6.0 * random.poisson(flat), flat).mean() == pytest.approx(6, rel=0.05)


def test_a_step_is_a_break_and_chance_or_a_campaign_is_not():
    random = np.random.default_rng(0)
    flat = np.ones((4000, 60))
    steady = random.poisson(5 * flat).astype(float)
    assert (find_breaks(steady, flat).chance > 0.5).mean() < 0.004
    campaign = steady + np.r_[np.zeros(58), 45, 15]
    assert (find_breaks(campaign, flat).chance > 0.5).mean() < 0.05
    busier = flat * np.r_[np.ones(56), [3] * 4]
    stepped = random.poisson(5 * busier).astype(float)
    found = find_breaks(stepped, flat)
    assert ((found.chance > 0.5).mean() > 0.9, np.median(found.months)) == (True, 4)
    # The same rise is none if the flying rose with it.
    assert (find_breaks(stepped, busier).chance > 0.5).mean() < 0.004
