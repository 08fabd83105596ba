"""Advice where one Weibull is wrong, judged by its true cost. benchmarks/advice.py runs more seeds."""

from dataclasses import replace

import numpy as np
import pytest

from analytics import runs
from analytics.repairable.analysis import analysis as repairable
from fleet import verbs
from fleet.models import Part
from planning import review
from planning.due.items import planned_removals
from planning.models import Recommendation
from tests.situations import lives
from tests.situations.fleets import Fleet
from tests.situations.lives import NOT_ONE_WEIBULL, ONE_WEIBULL, judged, scores
from tests.support import SYSTEM, analyse

METHODS = ["interval", "policy"]
LITTLE_TO_WIN = "Wear just past the hard time"
NOTHING_TO_WIN = {"The same, under a sound hard time", "Rogue serials", "Random failures", LITTLE_TO_WIN}


def simulated(make, seed=0):
    random = np.random.default_rng(seed)
    part = make(random)
    return part, part.stays(random)


def assert_sound(outcomes, name=""):
    """Each score must exist, unless the situation is one in which no interval saves much."""
    found = scores(outcomes)
    if name in NOTHING_TO_WIN:
        assert max(one.best for one in outcomes) < 0.1
        assert min(one.saving for one in outcomes) >= -0.03, found
        assert not found["advised"] or (name == LITTLE_TO_WIN and found["claim_near"] >= 0.8), found
    else:
        assert found["dearer"] == 0, found
        assert found["captured"] >= 0.8, found
        assert found["claim_near"] >= 0.8, found


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", NOT_ONE_WEIBULL)
def test_from_a_file(name, method):
    outcomes = []
    for seed in range(5):
        part, stays = simulated(NOT_ONE_WEIBULL[name], seed)
        outcomes.append(judged(part, stays, part.from_a_file(method, stays)))
        assert not part.cause or part.cause in outcomes[-1].causes
    assert_sound(outcomes, name)


@pytest.mark.parametrize("name", NOT_ONE_WEIBULL)
def test_from_stored_records_to_the_page(name, page_as):
    part, stays = simulated(NOT_ONE_WEIBULL[name], seed=7)
    part.store(stays)
    page = page_as("viewer")
    for method in METHODS:
        run = analyse(method, "P")
        outcome = judged(part, stays, run.result)
        assert_sound([outcome], name)
        assert outcome.causes == ({part.cause} - {""})
        advice = Recommendation.objects.filter(status="open").exclude(kind="trial").first()
        assert bool(advice) == outcome.recommended
        for shown in filter(None, (run, advice)):
            text = page.get(shown.get_absolute_url()).text
            assert all(found["sentence"][:25] in text for found in run.result["findings"])
        if advice:
            assert advice.evidence["grade"] != "weak"
            assert advice.yearly_saving > 0


@pytest.mark.parametrize("name", ONE_WEIBULL)
def test_plain_parts_are_seldom_given_a_cause(name):
    outcomes = []
    for seed in range(40):
        part, stays = simulated(ONE_WEIBULL[name], seed)
        outcomes.append(judged(part, stays, part.from_a_file("interval", stays)))
    assert np.mean([bool(one.causes) for one in outcomes]) <= 0.05
    assert_sound(outcomes, name)


def test_a_policy_has_the_warnings_of_the_interval():
    part, stays = simulated(lives.two_populations)
    interval, policy = (part.from_a_file(method, stays) for method in METHODS)
    assert "One Weibull is a poor fit" in " ".join(interval["warnings"])
    assert set(interval["warnings"]) <= set(policy["warnings"])


def test_a_stated_distribution_is_obeyed_but_gives_no_advice_if_it_is_wrong():
    part, stays = simulated(lives.two_populations_with_a_hard_time)
    result = part.from_a_file("interval", stays, distribution="weibull")
    assert (result["model"]["name"], result["change"]["doubt"], result["proposal"]) == ("weibull", "misfit", None)
    assert part.from_a_file("life", stays)["distribution"] == "weibull"


def test_rogues_are_named_and_not_taken_for_early_failure():
    part, stays = simulated(lives.rogue_serials)
    result = part.from_a_file("life", stays)
    assert result["bounds"]["shape"][1] < 1
    assert "Fails early" not in result["headline"]
    assert np.mean([serial.endswith("0") for serial in result["findings"][0]["serials"]]) >= 0.8


def test_approving_advice_in_cycles_recounts_the_part(engineer):
    by_half = [lives.weibull(3, 3000), lives.weibull(3, 12_000)]
    part = lives.TruePart(lambda fitting: by_half[fitting.half], (), 4000, fleet=Fleet(flight_hours=(1, 4)))
    part.store(part.stays(np.random.default_rng(0)))
    assert analyse("interval", "P").headline.startswith("Count its life in cycles, not hours. Replace at 1,")
    review.approve(Recommendation.objects.get(), engineer)
    stored = Part.objects.get()
    assert (stored.life_unit, stored.interval) == ("cycles", pytest.approx(1500, rel=0.1))
    assert analyse("interval", "P").headline.startswith("No change is advised")


def test_an_operator_that_is_hard_on_its_units_is_not_taken_for_wear_by_cycles():
    part, stays = simulated(lives.operators_differ)
    result = replace(part, fleet=Fleet(flight_hours=(1.5, 2))).from_a_file("interval", stays)
    assert ([found["cause"] for found in result["findings"]], result["unit"]) == (["groups"], "hours")


def test_a_part_with_a_mandatory_limit_is_not_recounted(db):
    part, stays = simulated(lives.wear_by_cycles)
    part.store(stays)
    verbs.correct(Part.objects.get(), {"mandatory_limit": 20_000}, "Directive", SYSTEM)
    result = analyse("interval", "P").result
    assert (result["unit"], result["findings"][0]["cause"]) == ("hours", "unit")


def test_intervals_by_operator_reach_the_due_list(engineer):
    part, stays = simulated(lives.operators_differ)
    part.store(stays)
    short, long = (row["interval"] for row in analyse("interval", "P").result["by_group"]["rows"])
    review.approve(Recommendation.objects.get(kind="interval-by-group"), engineer)
    flying = [stay for stay in stays if not stay.removed_on]
    due = [(long if int(stay.aircraft[2:]) % 2 else short) - stay.hours for stay in flying]
    assert sorted(planned_removals(Part.objects.get()).values()) == pytest.approx(sorted(due))
    # Each operator is now judged against its own interval.
    for method in METHODS:
        analyse(method, "P")
        assert not Recommendation.objects.filter(status="open").exists()


def test_sparse_parts_borrow_strength_and_claim_no_more_than_they_save(db):
    random = np.random.default_rng(0)
    parts = lives.sparse_parts(random)
    stays = [part.stays(random, f"P{number}") for number, part in enumerate(parts)]
    parts[0].store([stay for own in stays for stay in own])
    for method in METHODS:
        outcomes = [judged(parts[n], stays[n], analyse(method, f"P{n}").result) for n in range(100)]
        assert scores(outcomes)["claim_near"] >= 0.9
        assert_sound(outcomes)
    pooled = analyse("life", "P0").result["pooled"]
    assert (pooled["parts"], pooled["shape"]) == (200, pytest.approx(1.5, rel=0.2))


@pytest.mark.parametrize("variance", [0, 0.5])
def test_repairable_units_that_differ_do_not_raise_q(variance):
    parameters = repairable.clean({})
    results = []
    for seed in range(10):
        text = lives.repairs_of_units_that_differ(np.random.default_rng(seed), variance)
        inputs = repairable.inputs_from(runs.table_for(repairable, text.encode()), None, parameters)
        results.append(runs.compute(repairable, inputs, parameters))
    assert np.mean([bool(result["frailty"]) for result in results]) == pytest.approx(1 if variance else 0, abs=0.1)
    assert np.median([result["parameters"]["q"] for result in results]) == pytest.approx(0.3, abs=0.08)
    assert len(repairable.charts(results[0])) == 1 + bool(variance)


@pytest.mark.parametrize("seen", [0.75, 0.93])
def test_a_part_that_is_changed_when_worn_is_not_taken_to_be_run_to_failure(seen, db):
    part = lives.WornPart(seen)
    random = np.random.default_rng(5)
    part.store([stay for number in range(20) for stay in part.stays(random, f"P{number}")])
    errors = []
    for number in range(20):
        result = analyse("interval", f"P{number}").result
        assert result["scheduled_share"] == pytest.approx(seen, abs=0.07)
        assert "soft-time" in result["warning_codes"]
        errors.append(result["change"]["saving_share"] - part.saving(result["advised_interval"]))
        # About 41 lives end in a year, and the yearly saving is that share of what they cost.
        yearly_cost = 41 * 1000 * (1 + 7 * (1 - seen))
        assert result["change"]["yearly_saving"] == pytest.approx(
            result["change"]["saving_share"] * yearly_cost, rel=0.3
        )
    assert np.mean(np.abs(errors) <= 0.1) >= 0.9, errors
    compared = analyse("policy", "P0").result
    assert compared["proposal"] == analyse("interval", "P0").result["proposal"]


def test_removals_at_an_earlier_hard_time_are_not_taken_for_a_practice(db):
    part = lives.plain(lives.weibull(3, 9000), interval=3000)
    part.store(part.stays(np.random.default_rng(0)))
    assert "scheduled_share" not in analyse("interval", "P").result
    for interval in (5000, None):
        verbs.correct(Part.objects.get(), {"interval": interval}, "Escalated", SYSTEM)
        assert "scheduled_share" not in analyse("interval", "P").result


def test_a_hard_time_that_is_kept_but_not_stated_is_what_advice_is_weighed_against(db):
    part = lives.plain(lives.weibull(3, 5000), interval=2500)
    replace(part, interval=None).store(part.stays(np.random.default_rng(0)))
    change = analyse("interval", "P").result["change"]
    assert (change["recommended"], change["saving_share"]) == (False, pytest.approx(0, abs=0.03))
