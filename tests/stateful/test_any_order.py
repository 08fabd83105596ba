"""Whatever users do, in whatever order, no stale result is marked current, and the worker comes to rest.

Set STATEFUL_SEEDS=20 for the full 500 sequences.
"""

import os
from datetime import UTC, datetime, time

import pytest
import time_machine
from django.db import transaction
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import invariant, rule, run_state_machine_as_test

from analytics.derived.digests import digests
from analytics.derived.starting import Scope
from analytics.models import Run
from analytics.models.digests import Digested
from analytics.programme import refresh
from analytics.runs.verbs import inputs_of
from fleet.storage import jobs
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.models.rules import PolicyRule
from planning.models.work import AircraftPlan
from tests.situations.fleets import END
from tests.stateful import airline
from tests.stateful.in_force import (
    assert_every_unit_under_a_limit_or_policy_is_listed,
    assert_the_due_list_follows_the_rules_in_force,
)
from tests.stateful.planners import Planners, assert_current_plans_and_budgets_are_true
from tests.stateful.rebuild import assert_current_results_are_true
from tests.stateful.users import Users

SEEDS = int(os.environ.get("STATEFUL_SEEDS", 1))
SETTINGS = settings(
    max_examples=25,
    stateful_step_count=5,
    deadline=None,
    database=None,
    # A sequence is short enough to read as it is, and shrinking one takes many minutes.
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
# A job may start others, and a page may then find more to do, but never for long.
MOST_ROUNDS = 5


@pytest.fixture
def start_of_time(engineer):
    with time_machine.travel(datetime.combine(END, time(9), UTC)):
        airline.build(engineer)
    return datetime.combine(END, time(12), UTC)


def pages_are_behind():
    """Do what the fleet-wide pages do when somebody opens them."""
    waits = [digest.catch_up() for digest in digests().values() if digest.scope == Scope.TABLES]
    return refresh.catch_up().behind or any(waits)


def work_until_at_rest():
    for _ in range(MOST_ROUNDS):
        waiting = [job for kind in jobs.all_jobs() for job in kind.filter(status="queued")]
        for job in waiting:
            jobs.execute(job._meta.label, job.pk)
        if not pages_are_behind() and not waiting:
            return
    pytest.fail(f"The worker is still busy with {waiting}.")


class Airline(Planners, Users):
    def __init__(self):
        super().__init__()
        self.travel = time_machine.travel(self.start)
        self.clock = self.travel.start()
        self.savepoint = transaction.savepoint()
        self.worker_is_up = True
        self.has_begun = False

    def teardown(self):
        transaction.savepoint_rollback(self.savepoint)
        self.travel.stop()

    @rule()
    def worker_stops_or_starts(self):
        self.worker_is_up = not self.worker_is_up

    @invariant()
    def what_is_current_is_true(self):
        # Every sequence begins alike, and that state has a test of its own.
        if self.has_begun:
            if self.worker_is_up:
                work_until_at_rest()
            else:
                pages_are_behind()
            assert not [job for kind in jobs.all_jobs() for job in kind.filter(error__contains="fault of its own")]
            assert_current_results_are_true()
            assert_current_plans_and_budgets_are_true()
            assert_the_due_list_follows_the_rules_in_force()
            assert_every_unit_under_a_limit_or_policy_is_listed()
        self.has_begun = True


@pytest.mark.long
@pytest.mark.parametrize("number", range(SEEDS))
def test_any_sequence_of_actions(start_of_time, engineer, number):
    machine = type("Airline", (Airline,), {"start": start_of_time, "engineer": engineer, "accepted": set()})
    run_state_machine_as_test(seed(number)(machine), settings=SETTINGS)
    assert len(machine.accepted) >= 12, "Most actions were refused, so the test shows little."


@pytest.mark.long
def test_the_comparison_passes_at_the_start_and_can_fail(start_of_time):
    with time_machine.travel(start_of_time):
        assert {"due list", "tallies", "life statistics", "verdicts"} <= {one.digest for one in Digested.objects.all()}
        assert Recommendation.objects.filter(status="open", part=None).count() == len(airline.TASKS)
        assert "similar" in inputs_of(Run.objects.filter(part__number="SEAL").last())
        assert DueItem.objects.filter(cause="condition", part__monitors__retired_at=None).exists()
        assert_current_results_are_true()
        assert_the_due_list_follows_the_rules_in_force()
        assert_every_unit_under_a_limit_or_policy_is_listed()
        assert_current_plans_and_budgets_are_true()
        AircraftPlan.objects.update(items=[])
        with pytest.raises(AssertionError, match="work plan"):
            assert_current_plans_and_budgets_are_true()
        DueItem.objects.update(left=1)
        with pytest.raises(AssertionError, match="due list"):
            assert_current_results_are_true()
        PolicyRule.objects.filter(slot="condition").update(ended_at=start_of_time)
        with pytest.raises(AssertionError):
            assert_the_due_list_follows_the_rules_in_force()
        DueItem.objects.filter(part__number="FILTER").first().delete()
        with pytest.raises(AssertionError, match="Not on the due list"):
            assert_every_unit_under_a_limit_or_policy_is_listed()
