import json

import numpy as np
import pytest
from django.core.management.base import CommandError
from pytest import approx

from analytics.methods.inspection import DelayTime, InspectionCosts, Inspections
from analytics.methods.inspection.hidden import unavailability
from fleet.models import Accomplishment
from tests.support import analyse_file, command, load

COSTS = {"inspection_cost": 150, "repair_cost": 800, "failure_cost": 12_000}


@pytest.fixture
def on_rows(tmp_path):
    def analysed(*rows, **parameters):
        (file := tmp_path / "checks.csv").write_text("\n".join(["time,event,count", *rows]))
        return analyse_file("inspection", file, **parameters)

    return analysed


def test_a_hidden_function_of_known_mtbf():
    result = analyse_file("inspection", mtbf=100_000, current_interval=4000)
    assert result["current_unavailability"] == approx(0.019736, abs=1e-6)
    assert (result["interval"], result["unavailability"]) == approx((2013.45, 0.01), rel=1e-5)


def test_the_interval_rests_on_the_exact_bound(on_rows):
    result = on_rows("4000,failed,3", "4000,none,397")
    assert (result["mtbf"], result["mtbf_bound"], result["interval"]) == approx((531_331, 205_578, 4139), rel=1e-4)
    result = on_rows("4000,none,120")
    assert (result["mtbf_bound"], result["interval"]) == approx((160_228, 3226), rel=1e-4)


def test_the_clean_accomplishments_that_it_asks_for_are_just_enough(on_rows):
    needed = on_rows("1000,failed,1", "1000,none,100", current_interval=1000)["clean_needed"]
    enough, too_few = (
        on_rows("1000,failed,1", f"1000,none,{100 + more}", current_interval=1000) for more in (needed, needed - 1)
    )
    assert enough["advised_interval"] == 1250 > too_few["advised_interval"]


def test_a_defect_of_known_rate_and_delay():
    result = analyse_file("inspection", defect_rate=1 / 5000, delay=2000, **COSTS)
    assert (result["interval"], result["cost_rate"]) == approx((568.32, 0.714075), rel=1e-5)
    assert result["cost_rate_without_inspection"] == approx(2.4)
    result = analyse_file("inspection", defect_rate=1 / 50_000, delay=500, **COSTS)
    assert (result["interval"], result["cost_rate"]) == (None, approx(0.24))


def test_missed_failures_against_a_simulation():
    random, interval, mtbf, detection = np.random.default_rng(0), 1000, 8000, 0.7
    lives = random.exponential(mtbf, 200_000)
    found_at = interval * (np.ceil(lives / interval) + random.geometric(detection, len(lives)) - 1)
    assert unavailability(interval, mtbf, detection) == approx(1 - lives.sum() / found_at.sum(), rel=0.01)


def test_findings_and_failures_give_the_rate_and_the_delay():
    random, interval, rows = np.random.default_rng(1), 1500, []
    for _ in range(5000):
        arising = random.uniform(0, interval, random.poisson(interval / 5000))
        failing = np.min(arising + random.exponential(2000, len(arising)), initial=interval)
        rows.append((failing, 2 if failing < interval else int(len(arising) > 0)))
    time, outcome = np.array(rows).T
    belief = DelayTime.fit(Inspections(time, outcome.astype(int), np.ones(len(time))))
    assert (belief.quantiles("rate", [0.5]), belief.quantiles("delay", [0.5])) == (
        approx([1 / 5000], rel=0.06),
        approx([2000], rel=0.12),
    )
    assert belief.best_interval(InspectionCosts(*COSTS.values())) == approx(568, rel=0.08)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({}, "Give a file or a task"),
        ({"delay": 100}, "Give both"),
        ({"delay": 100, "defect_rate": 0.1}, "needs inspection_cost"),
        ({"mtbf": 1000, "availability": 1}, "availability"),
    ],
)
def test_what_is_missing_is_named(parameters, words):
    with pytest.raises(CommandError, match=words):
        analyse_file("inspection", **parameters)


def test_a_function_that_is_always_found_failed_gets_no_interval(on_rows):
    result = on_rows("500,failed,8")
    assert (result["interval"], result["verdict"]) == (None, "shorten")


def test_four_hundred_accomplishments_with_three_findings(db, shared):
    assert load("accomplishments", (shared.parent / "cases/task_findings.csv").read_bytes())["created"] == 400
    assert Accomplishment.objects.exclude(result="none").count() == 3
    result = json.loads(command("analyse", "inspection", "--task", "26-23-00-710-801", "--json"))
    assert (result["accomplishments"], result["found"], result["verdict"]) == (400, 3, "keep")
    assert result["finding_rate_bound"] == approx(0.01927, abs=1e-5)
    # They were done somewhat early, so they allow less than 400 at the whole 4,000 hours would.
    assert result["interval"] == approx(4139 * result["used_share"], rel=0.02)
