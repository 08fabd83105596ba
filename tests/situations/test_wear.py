"""Thresholds where the signal does not show every failure, or is not read on time, judged by their true cost."""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from fleet.models import Part
from planning import review
from planning.models import Recommendation
from tests.situations.wear import FAILURE_LEVEL, PARTS, WearingPart, sometimes_late
from tests.support import analyse, command, load


@pytest.mark.parametrize("name", PARTS)
def test_the_advice_saves_about_what_it_claims(name):
    result, truth = PARTS[name].judged(seed=0)
    assert truth > -0.03
    assert abs(result["recommended"] * result["saving_share"] - truth) < 0.1
    assert result["keeps_interval"] == ("rack" in name)
    assert result["recommended"] or name == "Cracks, W(5, 3800)"


def test_the_replay_catches_inspections_that_are_not_as_frequent_as_was_typed():
    part = WearingPart(interval=None, gaps=sometimes_late(50, 500, 0.3))
    result, truth = part.judged(seed=0, step=50)
    assert not result["replay"]["agrees"]
    assert result["saving_share"] == pytest.approx(truth, abs=0.15)


def test_it_says_how_often_to_inspect():
    part = PARTS["Clean, with no interval"]
    cheap, dear = (part.advice(0, lives=40, scenarios=3000, inspection_cost=cost) for cost in (1e-5, 0.05))
    assert (cheap["best_step"], dear["best_step"]) == (25, 200)
    assert "inspect every 200 h" in " ".join(dear["warnings"])


def test_a_failure_level_is_not_estimated_from_failures_of_another_cause(db):
    store(PARTS["Cracks, and wear that often beats the interval"])
    assert analyse("threshold", "P", scenarios=2000).result["failure_level"] == pytest.approx(FAILURE_LEVEL, rel=0.05)


def store(part, lives=100):
    """Ended lives, and then units SLOW and FAST, which are installed and 2,000 h old. All fly 10 h a day."""
    stays = []
    readings = []
    for number, (ages, values, end_age, failed) in enumerate(part.history(lives, np.random.default_rng(0))):
        off = date.today() - timedelta(10 * number)
        stays.append(f"P,{number},G-ABCD,{off - timedelta(end_age / 10)},{off},{'U' if failed else 'S'},{end_age}")
        readings += [f"P,{number},{age},{value}" for age, value in zip(ages, values, strict=True)]
    for serial, rate in (("SLOW", 0.002), ("FAST", 0.004)):
        stays.append(f"P,{serial},G-ABCD,{date.today() - timedelta(200)},,,2000")
        readings += [f"P,{serial},{age},{rate * age}" for age in range(50, 2001, 50)]
    load("parts", f"part,interval,replacement_cost,failure_extra_cost\nP,{part.interval},1000,9000")
    load("removals", "\n".join(["part,serial,aircraft,installed_on,removed_on,removal_type,tsi", *stays]))
    load("readings", "\n".join(["part,serial,age,wear", *readings]))


def test_a_threshold_beside_the_interval_is_due_at_whichever_comes_first(engineer, page_as):
    store(PARTS["Cracks, and wear that often beats the interval"])
    run = analyse("threshold", "P", failure_level=FAILURE_LEVEL, scenarios=3000)
    assert "or at 3,000 h if that comes first" in run.headline
    advice = Recommendation.objects.get()
    assert "stays beside it" in page_as("viewer").get(advice.get_absolute_url()).text
    review.approve(advice, engineer)
    assert (Part.objects.get().interval, review.policies_in_force().get()) == (3000, advice)
    causes = {item["serial"]: item["cause"] for item in json.loads(command("due", "--days=365", "--json"))}
    assert causes == {"SLOW": "interval", "FAST": "condition"}
    again = analyse("threshold", "P", scenarios=3000).result
    assert (again["recommended"], again["keeps_interval"]) == (False, True)
