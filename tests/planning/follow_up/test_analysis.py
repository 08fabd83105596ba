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


def followed_for_years(*true_lives):
    """Units have each of these scales in turn, over the three years since an interval for a scale of 4,500 was set."""
    fleet = SimulatedFleet(date.today())
    fleet.load_aircraft()
    fleet.load("parts", [FAN.row])
    approved = fleet.approve(fleet.analyse("interval", FAN.number, **CLAIMED | {"scale": 4500}))
    Recommendation.objects.update(decided_at=timezone.now() - timedelta(days=1095))

    def life_of(fitting):
        return true_lives[fitting.days_ago < 800] * fitting.random.weibull(3)

    fleet.load("removals", simulate_stays(fleet, replace(FAN, life_of=life_of, interval=approved.approved_value)))
    outcome = analyse("follow-up", FAN.number).result["outcome"]
    return outcome, analyse("interval", FAN.number, corrective_cost=30_000).result


def test_a_promise_that_is_far_exceeded_reopens_the_policy_and_leads_to_a_trial(page_as):
    outcome, advice = followed_for_years(4500, 15_000)
    assert (outcome, Recommendation.objects.get(in_force=True).outcome) == ("exceeded", "exceeded")
    assert (advice["proposal"]["kind"], advice["findings"][0]["cause"]) == ("trial", "date")
    assert "fails far less often" in page_as("reliability").get("/").text


def test_a_broken_promise_lowers_the_grade_of_the_next_advice(db):
    outcome, advice = followed_for_years(2200, 2200)
    assert (outcome, advice["evidence"]["grade"]) == ("broken", "fair")
    assert {"grade": "fair", "text": "The last advice on this part broke its promise."} in advice["evidence"]["reasons"]
