"""What any release stored opens whole, and its pages show the figures that they showed then."""

import json
import lzma
import re
import sqlite3
from contextlib import closing
from datetime import timedelta
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from pydoc import locate
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.contrib.auth import get_user_model
from django.db import connection

from analytics import runs
from analytics.models import Run
from analytics.models.digests import Digested
from fleet.common.version import __version__
from fleet.models import Part
from onwing.backup import _opened, restore
from planning.due.items import DIGEST
from planning.models import Recommendation
from planning.models.due import DueItem
from planning.models.rules import PolicyRule
from planning.rules.policy import PartPolicy
from tests.releases import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/pages.json"))
CONSTRAINTS = (Path(__file__).parents[2] / "constraints.txt").read_text().split()
# A repeat gives every figure to within a thousandth, except those whose paths match one of these.
TOLERANCES = {
    # The exact search for patterns has a time limit, and the tests of the models rank it with the others.
    r"survival\.(.*milp|comparison\.(tests|against_hybrid))": None,
    # A policy that runs past the records is no longer given a chance of saving.
    r"policy\.policies\.\d+\.chance_of_saving": None,
    # Cross-validation now also chooses among the learners, which moves single readings and small chances most.
    r"remaining-life\..*(trace|plot|chance|calibration)": None,
    # Another version of scikit-learn grows other trees, so there only the keys and the headline must agree.
    r"remaining-life": 0.05 if f"scikit-learn=={version('scikit-learn')}" in CONSTRAINTS else None,
    # These are simulated, and later releases draw in another order.
    r".*(interval_bounds|reconciliation)": 0.02,
}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def unpacked(request, tmp_path_factory, django_db_setup, django_db_blocker):
    """The release's folder, its backup, and a copy of that migrated as `restore` would, once for all the tests."""
    stored, migrated = (tmp_path_factory.mktemp("release") / "backup" for _ in range(2))
    for path in (stored, migrated):
        path.write_bytes(lzma.decompress((request.param / "backup.sqlite3.xz").read_bytes()))
    with django_db_blocker.unblock(), _opened(migrated):
        pass
    return request.param, stored, migrated


@pytest.fixture
def release(unpacked, db):
    """The release's folder, with its backup restored."""
    folder, _, migrated = unpacked
    restore(migrated)
    return folder


def test_pages_show_the_same_figures(release, client):
    client.force_login(get_user_model().objects.get(username="engineer"), "django.contrib.auth.backends.ModelBackend")
    for address, then in json.loads((release / "pages.json").read_text())["pages"].items():
        now = surface.figures_on(client.get(address).text)
        assert not set(then["numbers"]) - set(now["numbers"]), address
        assert now["charts"] >= then["charts"], address


def numbers_in(value, path):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {name: number for key, item in items for name, number in numbers_in(item, f"{path}.{key}").items()}
    return {path: value} if isinstance(value, int | float) else {}


def test_every_analysis_repeats_on_its_stored_inputs_with_the_same_figures(release):
    first_of_each = {run.method: run for run in Run.objects.filter(status="finished").order_by("-id")}
    for method, run in first_of_each.items():
        again = runs.compute(run.analysis, runs.inputs_of(run), run.analysis.clean(run.parameters))
        assert not surface.keys_of(run.result) - surface.keys_of(again), method
        assert again["headline"] == run.headline
        now = numbers_in(again, method)
        for path, then in numbers_in(run.result, method).items():
            tolerance = next((own for pattern, own in TOLERANCES.items() if re.match(pattern, path)), 0.001)
            assert tolerance is None or now.get(path) == pytest.approx(then, rel=tolerance, abs=1e-9), path


def test_the_due_list_is_the_same_when_it_is_worked_out_again(release, time_machine):
    def listed():
        names = ("installation", "due_on", "left", "unit", "as_of", "cause", "action")
        # Days left count from today, where release 0.2.0 counted them from the records' last day.
        return {
            pk: (due_on, unit, *why, *(() if unit == "days" else (left, as_of)))
            for pk, due_on, left, unit, as_of, *why in DueItem.objects.values_list(*names)
        }

    # As days pass, calendar limits overtake others and coming rules begin.
    time_machine.move_to(Run.objects.latest("pk").finished_at + timedelta(hours=1))
    then = listed()
    if release.name == __version__:
        Digested.objects.all().delete()
    assert DIGEST.stale().exists()
    DIGEST.refresh_all()
    now = listed()
    assert now.keys() == then.keys()
    assert not {pk: (row, now[pk]) for pk, row in then.items() if now[pk] != pytest.approx(row)}


def test_stored_dotted_paths_still_name_functions(unpacked):
    with closing(sqlite3.connect(unpacked[1])) as database:
        scheduled = [path for (path,) in database.execute("SELECT func FROM django_q_schedule")]
    assert scheduled
    # A message that was waiting in the queue during the upgrade names the second.
    assert all(callable(locate(path)) for path in [*scheduled, "fleet.jobs.execute"])


def test_runs_that_waited_for_costs_are_still_listed(release):
    waiting = [run.pk for run in Run.objects.exclude(result=None).order_by("pk") if run.result.get("needs_costs")]
    assert waiting
    assert list(Run.objects.filter(needs_costs=True).order_by("pk").values_list("pk", flat=True)) == waiting


def test_approvals_and_typed_intervals_became_rules(release):
    rules = PolicyRule.objects.filter(ended_at=None).exclude(began_at=None)
    intervals = rules.filter(slot="interval").exclude(value=None).values_list("part", "value")
    assert dict(intervals) == dict(Part.objects.exclude(interval=None).values_list("pk", "interval")) != {}
    in_force = set(Recommendation.objects.filter(in_force=True).values_list("pk", flat=True))
    assert {rule.recommendation_id for rule in rules} == {None, *in_force}
    assert len(in_force) >= 2


def test_a_threshold_that_a_typed_interval_switched_off_is_in_force_again(release):
    PolicyRule.objects.all().delete()
    Part.objects.filter(number="BR-3242").update(interval=2500)
    Part.objects.filter(number="RF-2125").update(interval=3333)
    import_module("planning.migrations.0009_rules_from_approvals").make_rules(
        apps, SimpleNamespace(connection=connection)
    )
    assert str(PartPolicy.of(Part.objects.get(number="BR-3242"))) == "Hard time, 2,500 cycles; Condition threshold"
    typed_over = PartPolicy.of(Part.objects.get(number="RF-2125"))
    assert [(rule.value, rule.recommendation) for rule in typed_over.in_force] == [(3333, None)]
    assert [rule.recommendation.in_force for rule in typed_over.ended] == [False]
    DIGEST.refresh_all()
    assert DueItem.objects.filter(part__number="BR-3242", cause="condition").exists()
