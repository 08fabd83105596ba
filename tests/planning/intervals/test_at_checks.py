"""Advice on a part whose aircraft have checks."""

import numpy as np
import pytest

from fleet import verbs
from planning.intervals.what_if import amended
from planning.models import Recommendation
from tests.support import SYSTEM, analyse, command

# The pump's best interval is about 500 h.
LIVES = 1000 * np.random.default_rng(0).weibull(3, 200_000)


def true_cost_rate(age):
    return np.where(age > LIVES, 5000, 1000).sum() / np.minimum(LIVES, age).sum()


@pytest.mark.parametrize(("gap", "done_at"), [(530, 530), (180, 540), (400, 400)])
def test_an_interval_is_moved_to_a_check_and_priced_there(pump, gap, done_at):
    before = analyse("interval", "PUMP")
    command("plan_settings", "--check-every", gap)
    assert "checks" in before.why_out_of_date()
    result = analyse("interval", "PUMP").result
    assert result["interval"] == done_at < Recommendation.objects.get(status="open").proposed_value < 1.04 * done_at
    assert result["cost_rate"] == pytest.approx(true_cost_rate(done_at), rel=0.06)
    assert result["cost_rate"] > before.result["cost_rate"]


def test_todays_interval_that_just_misses_a_check_is_priced_as_it_is_done(pump):
    verbs.correct(pump, {"interval": 500}, "Programme", SYSTEM)
    assert not analyse("interval", "PUMP").recommendations.exists()
    command("plan_settings", "--check-every", 260)
    run = analyse("interval", "PUMP")
    advice = run.recommendations.get()
    assert 520 < advice.proposed_value < 540
    assert run.result["change"]["saving_share"] == pytest.approx(
        1 - true_cost_rate(520) / true_cost_rate(260), abs=0.04
    )
    assert amended(advice, 600)["change"] == amended(advice, 700)["change"]


def test_no_interval_is_moved_past_a_mandatory_limit(pump):
    command("plan_settings", "--check-every", 320)
    assert analyse("interval", "PUMP").result["interval"] == 640
    verbs.correct(pump, {"mandatory_limit": 630}, "Directive", SYSTEM)
    result = analyse("interval", "PUMP").result
    assert (result["interval"], result["change"]["recommended"]) == (320, False)
