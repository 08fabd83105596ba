"""Whatever OnWing exports imports again to the same records."""

import pytest
from django.utils import timezone

from fleet.models import Import, Installation, Removal
from fleet.models.stays import AGE_FIELDS
from fleet.records.owners import MODELS
from fleet.web import catalogue
from fleet.web.exports import export_records
from planning.due.items import DIGEST
from planning.models.due import DueItem
from tests.support import counts, load

# Each refers only to those before it. The units' own list is left for last, since their dates come with their stays.
ORDER = ["aircraft", "parts", "limits", "warranties", "utilisation", "defects", "interruptions", "removals"]
ORDER += [
    "installations",
    "findings",
    "repairs",
    "modifications",
    "components",
    "contracts",
    "tasks",
    "accomplishments",
    "checks",
]
KINDS = sorted(catalogue.EVERY_KIND, key=lambda kind: ORDER.index(kind.slug))


def stored(kind):
    names = [kind.path(name) for name in (*kind.names, *kind.own_fields)]
    records = kind.model.objects.all()
    if kind.model is Installation:
        # Ages that were stated while a unit was on come back with its removal.
        records = records.filter(ended=False)
    if kind.model is Removal:
        names = [name for name in names if name not in AGE_FIELDS] + ["type_assumed"]
    rounded = (
        [round(value, 6) if isinstance(value, float) else value for value in row] for row in records.values_list(*names)
    )
    return sorted(rounded, key=str)


def due_at_limits():
    DIGEST.refresh_all()
    items = DueItem.objects.filter(cause=DueItem.Cause.LIMIT, installation__voided_at=None)
    return sorted(items.values_list("part__number", "installation__component__serial", "due_on"), key=str)


@pytest.mark.long
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_demo_comes_back_from_its_exports(demo_records, form):
    before = {kind.slug: stored(kind) for kind in KINDS}
    due = due_at_limits()
    files = {kind.slug: export_records(kind, kind.model.objects.order_by("pk"), form).getvalue() for kind in KINDS}
    for kind in KINDS:
        assert counts(load(kind.model.import_kind, files[kind.slug]))[0] == 0, kind.slug

    Import.objects.update(undone_at=timezone.now())
    for model in MODELS:
        model.with_voided.update(voided_at=timezone.now(), imported_in=Import.objects.first())
    for kind in KINDS:
        assert load(kind.model.import_kind, files[kind.slug])["rejected"] == [], kind.slug
        if kind.model is Installation:
            assert Installation.objects.exclude(component__manufactured_on=None).exists()
    for kind in KINDS:
        assert stored(kind) == before[kind.slug], kind.slug
    assert due_at_limits() == due != []
