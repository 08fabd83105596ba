import json

import pytest
from django.core.exceptions import ValidationError

from fleet.common.chapters import chapter_of
from fleet.models import Defect, Import, Interruption
from fleet.verbs.by_name import amend
from tests.support import SYSTEM, command, counts, install, load, make, remove

LOG = """Tail,Date Reported,ATA,Type,Defect Description,Corrective Action,MEL Cat,Log Page
G-ABCD,2023-03-01,21-51,PIREP,Pack trip,,Cat C,100
G-ABCD,2023-03-01,33,MAREP,=Logo light out,Relamped,,100
G-ABCD,2023-03-02,none,Cabin,Oven cold,,,
"""


@pytest.mark.parametrize("text", ["32", "32-41-11", "3240", "ATA 32", "32 Landing gear"])
def test_a_chapter_has_one_spelling(text):
    assert chapter_of(text) == "32"


def test_the_faa_reports_go_in_with_no_mapping(db, shared):
    options = ("import_file", "defects", shared / "defects/faa_sdr_737_ata32.xlsx", "--skip-invalid", "--json")
    report = json.loads(command(*options))
    # Of 491 rows, seven continue the text above them, and two name no aircraft.
    assert counts(report) == (482, 0, 7, 2)
    assert [row["row"] for row in report["rejected"]] == [233, 266]
    assert set(Defect.objects.values_list("ata_chapter", flat=True)) == {"32"}
    assert Defect.objects.get(reference="SWAA2024042679508").text.count("\n") == 3
    assert counts(json.loads(command(*options))) == (0, 0, 489, 2)


def test_a_log_imports_once_and_is_revised(aircraft):
    assert counts(load("defects", LOG)) == (3, 0, 0, 0)
    stored = Defect.objects.order_by("pk").values_list("ata_chapter", "source", "deferred")
    assert list(stored) == [("21", "pilot", True), ("33", "maintenance", False), ("", "cabin", False)]
    assert counts(load("defects", LOG.replace("Pack trip,", "Pack trip,Valve changed"))) == (0, 1, 2, 0)


@pytest.mark.parametrize("slug", ["defects", "interruptions"])
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_an_export_imports_unchanged(aircraft, api_as, slug, form):
    load("defects", LOG)
    load(
        "interruptions",
        "Reg,Date,Type,Delay (min)\n" + "\n".join(f"G-ABCD,2023-03-01,{one}" for one in ("DLY,20", "DLY,35", "ATB,")),
    )
    assert counts(load(slug, b"".join(api_as("viewer").get(f"/api/v1/{slug}/export/?type={form}")))) == (0, 0, 3, 0)


def test_faulty_rows_are_named(aircraft):
    rows = """aircraft,occurred_on,kind,delay_minutes
        G-ABCD,2999-01-01,delay,5
        G-ABCD,2023-01-01,delay,-5
        ,2023-01-01,delay,5"""
    assert [row["row"] for row in load("interruptions", rows)["rejected"]] == [2, 3, 4]
    assert not Interruption.objects.exists()


def test_an_import_is_undone(aircraft):
    load("defects", LOG)
    command("undo_import", Import.objects.get().pk)
    assert not Defect.objects.exists()


def test_a_removal_links_only_to_its_own_aircraft(aircraft, api_as):
    api, entry = api_as("maintenance"), {"aircraft": "G-EFGH", "reported_on": "2023-03-01", "text": "Leak"}
    assert [api.post("/api/v1/defects/", entry).status_code for _ in range(2)] == [201, 200]
    install("1", "2023-01-01")
    with pytest.raises(ValidationError, match="That defect is on G-EFGH"):
        remove("1", "2023-03-01", defect_id=Defect.objects.get().pk)
    own = make(Defect, **entry | {"aircraft": "G-ABCD"})
    address = f"/api/v1/removals/{remove('1', '2023-03-01').pk}/"
    assert api.patch(address, {"defect_id": 999}).status_code == 400
    assert api.patch(address, {"defect_id": own.pk}).json()["defect_id"] == own.pk
    with pytest.raises(ValidationError, match="Take that link away"):
        amend(own, {"aircraft": "G-EFGH"}, "Wrong book", SYSTEM)
