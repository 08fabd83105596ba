import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet import verbs
from fleet.imports.undo import undo
from fleet.models import Import, Part, Removal
from planning import review
from planning.models import Recommendation
from tests.support import SYSTEM, analyse, load


@pytest.fixture(params=["interval", "policy"])
def advice(request, pump):
    analyse(request.param, "PUMP")
    return Recommendation.objects.get()


def status_of(advice):
    return Recommendation.objects.get(pk=advice.pk).status


def test_advice_goes_with_its_import_and_cannot_be_approved(advice, engineer):
    undo(Import.objects.get(), SYSTEM)
    assert status_of(advice) == "superseded"
    with pytest.raises(ValidationError, match="superseded"):
        review.approve(advice, engineer)
    assert Part.objects.get().interval is None


def test_undoing_an_import_that_it_never_read_leaves_it(advice):
    load("removals", "pn,sn,ac,doi,red,tty,tsi\nPUMP,LATE,G-ABCD,2020-01-01,2020-04-10,U,500")
    undo(Import.objects.latest("pk"), SYSTEM)
    assert status_of(advice) == "open"


def test_it_outlives_a_few_voided_records_but_not_many(advice):
    for count, status in ((3, "open"), (20, "superseded")):
        for removal in Removal.objects.all()[:count]:
            verbs.void(removal, "Another part's", SYSTEM, with_stay=True)
        assert status_of(advice) == status


def test_approval_looks_again_at_the_records(advice, engineer):
    Removal.objects.update(voided_at=timezone.now())
    with pytest.raises(ValidationError, match="withdrawn"):
        review.approve(advice, engineer)
    assert status_of(advice) == "superseded"


def test_a_new_run_that_finds_no_failures_withdraws_it(advice):
    Removal.objects.update(removal_type="scheduled")
    assert analyse(advice.run.method, "PUMP").headline.startswith("Not enough data")
    assert status_of(advice) == "superseded"
