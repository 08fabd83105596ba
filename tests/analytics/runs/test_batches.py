import numpy as np
import pytest

from analytics.common.description import analysis_named
from analytics.derived.versions import why_stale
from analytics.history import inference, service
from analytics.models import Run
from analytics.runs import batches
from fleet.models import Installation, Part
from fleet.storage import jobs
from tests.situations.fleets import Fleet, weibull
from tests.support import analyse, remove

NUMBERS = "ABCDEF"


@pytest.fixture
def part_ids(db, monkeypatch):
    monkeypatch.setattr(batches, "STORE_EVERY", np.inf)
    fleet = Fleet(size=4, years=3)
    random = np.random.default_rng(0)
    fleet.load([stay for number in NUMBERS for stay in fleet.stays(number, weibull(2, 2500), random)])
    return list(Part.objects.order_by("number").values_list("pk", flat=True))


def test_parts_that_are_read_together_have_the_results_that_they_have_alone(part_ids, monkeypatch):
    readings = []
    read_stays = service.read_stays
    monkeypatch.setattr(service, "read_stays", lambda stays: readings.append(stays) or read_stays(stays))
    monkeypatch.setattr("analytics.life.inputs.similar_parts", lambda *_: None)
    batches.start(analysis_named("interval"), part_ids, None, wait=True)
    together = list(Run.objects.order_by("pk"))
    assert len(readings) < len(NUMBERS)
    assert [run.result for run in together] == [analyse("interval", number).result for number in NUMBERS]


def test_a_record_that_comes_after_the_reading_puts_its_run_out_of_date(part_ids, monkeypatch):
    # With fewer failures, each part would also read the others.
    monkeypatch.setattr("analytics.life.similar.MANY_FAILURES", 0)
    attempt = batches._attempt

    def interrupted(run, *others):
        store = attempt(run, *others)
        if run.part.number == "B":
            stay = Installation.objects.filter(component__part__number="C", ended=False).first()
            remove(stay.component.serial, stay.installed_on, part="C", removal_type="scheduled")
        return store

    monkeypatch.setattr(batches, "_attempt", interrupted)
    batches.start(analysis_named("life"), part_ids, None, wait=True)
    assert [run.part.number for run in Run.objects.all() if run.out_of_date] == ["C"]


def test_batches_that_wait_together_infer_the_coverage_once_though_people_save_meanwhile(part_ids, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_PARTS", 2)
    monkeypatch.setattr(inference, "QUICK_TO_READ", 0)
    inferred = []
    infer = inference._infer
    monkeypatch.setattr(inference, "_infer", lambda: inferred.append(1) or infer())
    for batch in batches.start(analysis_named("interval"), part_ids, None):
        jobs.run_now(batch)
        stay = Installation.objects.filter(component__part__number="A", ended=False).first()
        remove(stay.component.serial, stay.installed_on, part="A", removal_type="scheduled")
    assert (len(inferred), Run.objects.filter(status="finished").count()) == (1, len(NUMBERS))
    assert all(why_stale(run) for run in Run.objects.all())
