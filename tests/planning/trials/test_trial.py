"""A hard time is extended by trial: from the proposal, through the due list, to the next step or a stop."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from django.core.exceptions import ValidationError
from django.db import transaction

from analytics.derived import nightly
from analytics.methods.life import Weibull
from analytics.models import Run
from fleet import verbs
from fleet.models import Installation, Part
from fleet.storage import jobs
from planning import review
from planning.due.items import planned_removals
from planning.models import Recommendation
from planning.solvers.interval import AgeReplacement
from planning.solvers.trial import break_even, greatest_share, sample_size, units_without_failure
from tests.situations.fleets import END, Fleet, weibull
from tests.support import SYSTEM, analyse

HARD_TIME = 4000
EARLIER = Fleet(
    end=END - timedelta(700), delivery_years=1.3, costs={"replacement_cost": 1000, "failure_extra_cost": 1000}
)


def test_the_figures_of_a_trial():
    assert units_without_failure(0.05) == sample_size(0.05, expected=0) == 59
    assert greatest_share(0, 59) == pytest.approx(1 - 0.05 ** (1 / 59))
    assert sample_size(0.05, expected=0, seen_units=40) == 19
    assert sample_size(0.05, expected=0.05) is None

    # By simulation: if that share of the units fail during the extension, it costs what today's interval does.
    random = np.random.default_rng(0)
    policy = AgeReplacement(Weibull(1, 30_000), 1, 5)
    lives = 30_000 * random.exponential(size=400_000)
    fails_later = random.random(len(lives)) < break_even(policy, 4000, 5000)
    lives = np.where(lives < 4000, lives, np.where(fails_later, random.uniform(4000, 5000, len(lives)), np.inf))
    cost_rate = np.where(lives < 5000, 5, 1).sum() / np.minimum(lives, 5000).sum()
    assert cost_rate == pytest.approx(policy.cost_rate(4000), rel=0.01)


def run_queued():
    while run := Run.objects.filter(status="queued").first():
        jobs.run_now(run)


def stored(scale):
    stays = EARLIER.stays("P", weibull(1, scale), np.random.default_rng(0), HARD_TIME)
    EARLIER.load(stays, interval=HARD_TIME)
    return stays


def flown_on(stays, trial, failing):
    """Every unit flies on for 700 days. The first few of the sample fail in the extension."""
    sample = [unit["serial"] for unit in trial.detail["trial"]["sample"]]
    later = []
    for stay in stays:
        if stay.removed_on:
            later.append(stay)
            continue
        fails = stay.serial in sample[:failing]
        hours = 4400 if fails else trial.approved_value if stay.serial in sample else HARD_TIME
        for turn in range(3):
            off = stay.installed_on + timedelta(math.ceil(hours / 8))
            if off > END:
                later.append(replace(stay, hours=8 * (END - stay.installed_on).days))
                break
            later.append(replace(stay, removed_on=off, hours=hours, scheduled=not fails))
            stay = replace(stay, serial=f"{stay.serial}-{turn}", installed_on=off)
            hours, fails = HARD_TIME, False
    replace(EARLIER, end=END, years=EARLIER.years + 700 / 365.25).load(later, interval=HARD_TIME)


def due_ages():
    ages = dict(Installation.objects.filter(ended=False).values_list("pk", "hours_since_install"))
    return [round(ages[pk] + left) for pk, left in planned_removals(Part.objects.get()).items()]


@pytest.mark.parametrize("method", ["interval", "policy"])
@pytest.mark.parametrize("scale", [200_000, 1e9], ids=["a few failures", "none"])
def test_a_trial_that_passes_leads_to_the_extension(method, scale, engineer, page_as):
    stays = stored(scale)
    analyse(method, "P")
    trial = Recommendation.objects.get()
    assert (trial.kind, trial.proposed_value) == ("trial", 5000)
    assert (trial.chance_of_saving, trial.yearly_saving) == (None, None)
    assert "Break-even" in page_as("viewer").get(trial.get_absolute_url()).text

    trial = review.approve(trial, engineer)
    size = len(trial.detail["trial"]["sample"])
    assert Part.objects.get().interval == HARD_TIME
    assert sorted(due_ages()) == [HARD_TIME] * (60 - size) + [5000] * size
    run_queued()
    assert Run.objects.get(method="trial").result["verdict"] == "under way"
    assert "is under way" in analyse(method, "P").headline
    assert not Recommendation.objects.filter(status="open").exists()

    flown_on(stays, trial, failing=0)
    outcome = analyse("trial", "P")
    assert (outcome.result["verdict"], outcome.result["reached"]) == ("passed", size)
    assert "Reached it" in page_as("viewer").get(outcome.get_absolute_url()).text
    run_queued()
    step = review.approve(Recommendation.objects.get(status="open"), engineer)
    assert (step.kind, Part.objects.get().interval) == ("interval", 5000)


def test_a_trial_that_fails_leads_to_a_stop(engineer, page_as):
    stays = stored(200_000)
    analyse("interval", "P")
    trial = review.approve(Recommendation.objects.get(), engineer)
    run_queued()
    flown_on(stays, trial, failing=8)
    assert analyse("trial", "P").headline.startswith("Stop the trial, and keep 4,000 h")
    stop = Recommendation.objects.get(status="open")
    assert page_as("viewer").get(stop.get_absolute_url()).status_code == 200
    review.approve(stop, engineer)
    analyse("interval", "P")
    assert not Recommendation.objects.filter(status="open", proposed_value__gte=4400).exists()


def test_a_trial_that_needs_more_units_goes_on_in_a_second_round(engineer):
    stays = stored(1e9)
    analyse("interval", "P")
    trial = Recommendation.objects.get()
    del trial.detail["trial"]["sample"][6:]
    trial.save()
    trial = review.approve(trial, engineer)
    run_queued()
    flown_on(stays, trial, failing=0)
    outcome = analyse("trial", "P").result
    assert (outcome["verdict"], outcome["units_flown"]) == ("inconclusive", pytest.approx(6))
    run_queued()
    again = review.approve(Recommendation.objects.get(status="open"), engineer)
    assert (again.kind, again.proposed_value) == ("trial", 5000)
    # The second round is judged with the first.
    assert len(analyse("trial", "P").result["units"]) == 6 + len(again.detail["trial"]["sample"])


def test_a_stopped_trial_is_tried_again_once_its_failures_are_long_past(engineer):
    life = weibull(1, 200_000)
    stays = EARLIER.stays("P", life, np.random.default_rng(0), HARD_TIME)
    # Four units were let fly on, and each failed: lately, or eight years ago.
    old = sorted((stay for stay in stays if stay.scheduled and stay.removed_on), key=lambda stay: stay.removed_on)
    for unlucky, expected in ((old[-4:], []), (old[:4], ["trial"])):
        with transaction.atomic():
            failed = [replace(stay, hours=4200, scheduled=False) for stay in unlucky]
            replace(EARLIER, utilisation=False).load([*(set(stays) - set(unlucky)), *failed], interval=HARD_TIME)
            analyse("interval", "P", find_causes=False)
            assert list(Recommendation.objects.values_list("kind", flat=True)) == expected
            transaction.set_rollback(True)


def test_a_part_that_hardly_fails_is_analysed_unasked_and_its_next_step_is_larger(engineer):
    stays = stored(1e9)
    nightly.refresh_all(wait=True)
    trial = review.approve(Recommendation.objects.get(status="open"), engineer)
    flown_on(stays, trial, failing=0)
    nightly.refresh_all(wait=True)
    run_queued()
    review.approve(Recommendation.objects.get(status="open", kind="interval"), engineer)
    assert analyse("interval", "P").result["trial"]["interval"] > 1.25 * 5000


def test_a_trial_lifts_no_mandatory_limit_and_ends_with_its_interval(engineer):
    stored(200_000)
    analyse("interval", "P")
    review.approve(Recommendation.objects.get(), engineer)
    verbs.correct(Part.objects.get(), {"mandatory_limit": 4500}, "Directive", SYSTEM)
    assert set(due_ages()) == {HARD_TIME, 4500}
    verbs.correct(Part.objects.get(), {"interval": 3000}, "By hand", SYSTEM)
    assert set(due_ages()) == {3000}


def test_a_trial_from_another_interval_is_refused(engineer):
    stored(200_000)
    analyse("interval", "P")
    verbs.correct(Part.objects.get(), {"interval": 3000}, "By hand", SYSTEM)
    with pytest.raises(ValidationError, match="interval has changed"):
        review.approve(Recommendation.objects.get(), engineer)
