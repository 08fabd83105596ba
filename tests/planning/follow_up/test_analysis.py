from dataclasses import replace
from datetime import date, timedelta

import pytest
from django.utils import timezone

from analytics.models import Run
from onwing.demo.examples.policies import CLAIMED, FAN
from onwing.demo.fleet import SimulatedFleet
from onwing.demo.rotables import simulate_stays
from planning.models import Recommendation
from tests.support import analyse


@pytest.mark.parametrize(("true_scale", "parted"), [(9000, False), (4500, True)])
def test_a_policy_is_reopened_only_when_results_part_from_its_promise(db, true_scale, parted):
    fleet = SimulatedFleet(date.today())
    fleet.load_aircraft()
    fleet.load("parts", [FAN.row])
    approved = fleet.approve(fleet.analyse("interval", FAN.number, **CLAIMED))
    Recommendation.objects.update(decided_at=timezone.now() - timedelta(days=1095))
    fleet.load("removals", simulate_stays(fleet, replace(FAN, scale=true_scale, interval=approved.approved_value)))

    result, _ = (analyse("follow-up", FAN.number).result for _ in range(2))
    flown = sum(
        2 * (one.total("hours", fleet.today) - one.total("hours", fleet.today - timedelta(1095)))
        for one in fleet.aircraft
    )
    assert result["usage"] == pytest.approx(flown, rel=0.002)
    assert result["parted"] == parted == bool(Recommendation.objects.get(pk=approved.pk).reopened_at)
    assert Run.objects.filter(method="policy").count() == parted
    assert (result["cost"] == pytest.approx(result["promised_cost"], rel=0.25)) != parted
