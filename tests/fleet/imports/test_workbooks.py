"""A workbook's useful sheets go in together, or not at all."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from fleet.common.errors import InputError
from fleet.imports import workbooks
from fleet.imports.undo import undo
from fleet.models import Finding, Import, Installation, Part, Removal
from fleet.records.owners import MODELS
from tests.fleet.imports import small_fleet as fleet
from tests.fleet.imports.small_fleet import as_xls, as_xlsx
from tests.fleet.imports.test_shapes import assert_is_the_fleet
from tests.support import SYSTEM, command, counts, load

pytestmark = pytest.mark.django_db
REMOVALS = [["P/N", "S/N", "Removal date", "Removal type", "TSI"], ["P", "1", "2024-01-05", "U", 900]]


def stored():
    return sum(model.objects.count() for model in MODELS)


def kinds(report):
    return [(sheet["sheet"], sheet["kind"]) for sheet in report["sheets"]]


@pytest.mark.parametrize("write", [as_xlsx, as_xls])
def test_a_pools_workbook_in_one_command(write, tmp_path):
    (path := tmp_path / "pool.xls").write_bytes(write(fleet.pool()))
    preview = json.loads(command("import_file", "workbook", path, "--dry-run", "--json"))
    assert (kinds(preview), stored()) == ([("Sheet3", "removals"), ("Sheet2", "installed")], 0)
    report = json.loads(command("import_file", "workbook", path, "--json"))
    assert counts(report) == counts(preview)
    assert_is_the_fleet()
    assert counts(load("workbook", path.read_bytes())) == (0, 0, sum(counts(report)), 0)
    undo(Import.objects.get(pk=report["import"]), SYSTEM)
    assert stored() == 0


def test_each_sheet_builds_on_those_before_it_whatever_their_order():
    sheets = {
        "A": [["P/N", "S/N", "Shop result", "Shop date"], ["P", "1", "NFF", "2024-02-01"]],
        "B": REMOVALS,
        "C": [["P/N", "Description", "Life unit"], ["P", "Pump", "cycles"]],
        "D": fleet.UTILISATION,
    }
    report = load("workbook", as_xlsx(sheets))
    assert kinds(report) == [("C", "parts"), ("D", "utilisation"), ("B", "removals"), ("A", "findings")]
    assert (Finding.objects.get().outcome, Part.objects.get().life_unit) == ("nff", "cycles")


def test_a_rejected_row_of_a_later_sheet_stops_them_all():
    content = as_xlsx({"Off": REMOVALS, "On": [["P/N", "S/N", "Status", "TSI"], ["P", "2", "Installed", "lots"]]})
    assert load("workbook", content)["rejected"] == [
        {"row": 4, "reason": "TSI: “lots” is not a number.", "sheet": "On"}
    ]
    assert stored() == 0


def test_a_list_of_serials_is_not_taken_to_be_flying_until_somebody_says_so():
    content = as_xlsx({"Off": REMOVALS, "Units": [["P/N", "S/N", "Laufzeit", "TSN"], ["P", "2", 50, 700]]})
    assert "--holds Units=installed" in load("workbook", content)["warnings"][0]
    assert not Installation.objects.filter(ended=False).exists()
    load("workbook", content, kinds={"Units": "installed"}, columns={"Units:hours_since_install": "Laufzeit"})
    assert Installation.objects.get(ended=False).hours_since_install == 50


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"kinds": {"Of": "removals"}}, "no sheet “Of”"),
        ({"kinds": {"Off": "readings"}}, "cannot be imported as"),
        ({"values": {"Of:part": "P"}}, "applies to none"),
        ({"kinds": {"Off": ""}}, "No sheet was recognised"),
    ],
)
def test_an_answer_that_fits_no_sheet_is_refused(options, said):
    with pytest.raises(InputError, match=said):
        load("workbook", as_xlsx({"Off": REMOVALS}), **options)


def test_two_sheets_that_change_one_record_are_undone_together():
    load("workbook", as_xlsx({"Off": REMOVALS}))
    changed = {name: [REMOVALS[0], [*REMOVALS[1][:4], hours]] for name, hours in (("A", 910), ("B", 920))}
    undo(Import.objects.get(pk=load("workbook", as_xlsx(changed))["import"]), SYSTEM)
    assert Removal.objects.get().hours_since_install == 900


def test_a_long_workbook_is_refused(monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_ROWS", 5)
    with pytest.raises(InputError, match="one at a time"):
        load("workbook", as_xlsx(fleet.pool()))


def test_a_mechanics_workbook_sets_no_limits(api_as):
    content = as_xlsx({"Off": REMOVALS, "Parts": [["P/N", "Life limit"], ["P", 5000]]})
    upload = {"kind": "workbook", "file": SimpleUploadedFile("a.xlsx", content), "kinds": '{"Parts": "parts"}'}
    report = api_as("maintenance").post("/api/v1/imports/", upload, format="multipart").json()["report"]
    assert (kinds(report), Part.objects.get().mandatory_limit) == ([("Off", "removals")], None)
    assert "need the reliability role" in report["warnings"][0]


def test_the_api_answers_questions(api_as):
    api = api_as("maintenance")
    content = b"pn,sn,status,tsi,Life limit\nP,1,Installed,9,5000\nP,2,Loaned,9,5000"
    upload = {"kind": "installed", "file": SimpleUploadedFile("a.csv", content), "dry_run": True}
    job = api.post("/api/v1/imports/", upload, format="multipart").json()
    assert [question["about"] for question in job["report"]["questions"]] == ["column", "word"]
    answers = {"meanings": {"status:Loaned": "off aircraft"}, "ignore": ["Life limit"]}
    assert api.post(f"/api/v1/imports/{job['id']}/preview/", answers).json()["report"]["questions"] == []
    assert api.post(f"/api/v1/imports/{job['id']}/accept/").json()["state"] == "imported"
    assert Installation.objects.get().component.serial == "1"
