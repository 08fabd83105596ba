"""Week after week, OnWing's records equal those from importing the latest export alone."""

from collections import Counter

import pytest
from django.db import connection, transaction
from django.utils import timezone

from fleet.imports.undo import undo
from fleet.models import Import
from fleet.records.owners import MODELS
from fleet.storage.database import update_statistics
from tests.fleet.imports.source_system import SourceSystem, stored_records
from tests.support import SYSTEM, counts, load

pytestmark = pytest.mark.django_db
SHAPES = [(shape, keyed) for shape in ("stays", "swaps") for keyed in (True, False)]


def import_all(exports):
    reports = [load(kind, text, complete=True, all_dates=True, may_void=1000) for kind, text in exports.items()]
    assert [report["rejected"] for report in reports] == [[]] * len(reports)
    # PostgreSQL does this by itself, but only for rows that are committed, which a test's never are.
    update_statistics(connection)
    return reports


def alone(exports):
    with transaction.atomic():
        for model in MODELS:
            model.objects.update(voided_at=timezone.now(), imported_in=Import.objects.first(), void_reason="Set aside")
            model.with_voided.update(imported_in=Import.objects.first())
        Import.objects.update(undone_at=timezone.now())
        for kind, text in exports.items():
            assert load(kind, text)["rejected"] == []
        records = stored_records()
        transaction.set_rollback(True)
    return records


def differences(found, expected):
    both = ((Counter(found[name]), Counter(expected[name])) for name in expected)
    return [
        line
        for one, other in both
        for line in (*(("extra", row) for row in one - other), *(("missing", row) for row in other - one))
    ]


def follow(seed, shape, keyed, weeks):
    source = SourceSystem(seed)
    for week in range(weeks):
        exports = source.exports(shape, keyed=keyed)
        before = stored_records()
        reports = import_all(exports)
        assert not (wrong := differences(stored_records(), alone(exports))), "\n".join(map(str, [week, *wrong]))
        if week % 4 == 3:
            for report in import_all(exports):
                assert counts(report)[:2] == (0, 0), f"week {week}"
                assert report["voided"] == 0
            after = stored_records()
            for report in reversed(reports):
                undo(Import.objects.get(pk=report["import"]), SYSTEM)
            assert not differences(stored_records(), before), f"week {week}"
            import_all(exports)
            assert not differences(stored_records(), after), f"week {week}"
        source.fly_a_week()
        for _ in range(4):
            source.edit()


@pytest.mark.parametrize(("shape", "keyed"), SHAPES)
def test_a_few_weeks(shape, keyed):
    follow(1, shape, keyed, weeks=5)


@pytest.mark.accuracy
@pytest.mark.parametrize(("shape", "keyed"), SHAPES)
def test_a_year(shape, keyed):
    follow(2, shape, keyed, weeks=52)
