import random

import pytest

from fleet.models import Aircraft, Component, Installation, Part, Removal
from fleet.pages import sorting
from fleet.storage import ledger

PATHS = [
    "installation__aircraft__registration",
    "installation__component__part__number",
    "installation__component__serial",
    "installation__position",
    "installation__hours_at_install",
    "removal_type",
    "cancelled",
    "delay_minutes",
    "hours_since_install",
    "last_good_on",
    "removed_on",
]


@pytest.fixture
def removals(db):
    pick = random.Random(0).choice
    with ledger.writing() as now:

        def add(model, **values):
            return model.objects.create(created_at=now, updated_at=now, **values)

        aircraft = [None, *(add(Aircraft, registration=f"G-{n}") for n in range(20))]
        parts = [add(Part, number=f"P{n}") for n in range(40)]
        for n in range(200):
            unit = add(Component, part=pick(parts), serial=f"S{pick(range(99))}-{n}")
            place = {"aircraft": pick(aircraft), "position": pick(["", "1", "1", "1", "2"])}
            stay = add(Installation, component=unit, ended=True, hours_at_install=pick([None, 0, n]), **place)
            facts = {
                "removal_type": pick(["unscheduled"] * 20 + ["scheduled", "other"]),
                "cancelled": pick([False] * 30 + [True]),
                "delay_minutes": pick([0, 0, 90, n]),
                "hours_since_install": pick([None] * 30 + [n]),
                "removed_on": pick([None, "2020-01-01", "2021-01-01"]),
            }
            add(Removal, installation=stay, **facts)


@pytest.mark.parametrize("descending", [False, True])
def test_a_page_of_a_large_table_is_that_of_the_whole_sorted_list(removals, monkeypatch, descending):
    monkeypatch.setattr(sorting, "SAMPLE", 60)
    for path in PATHS:
        for some in (Removal.objects.all(), Removal.objects.filter(delay_minutes=90)):
            rows = sorting.sorted_by(some, path, descending, is_figure="minutes" in path or "hours" in path)
            whole = list(rows.all())
            for start in (0, 5, 10, 100, 198):
                page = slice(start, start + 5)
                assert sorting.page_of(rows, page) == whole[page], (path, start)
