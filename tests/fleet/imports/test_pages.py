from django.core.files.uploadedfile import SimpleUploadedFile

from fleet.imports import stages
from fleet.imports.kinds import KINDS
from fleet.models import Import, Removal
from fleet.storage import jobs
from tests.support import counts, load

UNCLEAR = b"Teil,sn,red\nPUMP,1,03/04/2021\nPUMP,2,someday"


def upload(content=UNCLEAR):
    return {"kind": "removals", "file": SimpleUploadedFile("removals.csv", content)}


def test_upload_map_preview_accept_undo(page_as):
    client = page_as("maintenance")
    page = client.post("/imports/upload/", upload(), follow=True)
    address, form = page.request["PATH_INFO"], page.context["form"]
    assert "No column was recognised as part" in page.text
    assert [field.value() for field, _ in form.column_fields()] == [None, "serial", "removed_on"]

    answers = {"column_0": "part", "column_1": "serial", "column_2": "removed_on", "value_removal_type": "unscheduled"}
    assert "whether day or month comes first" in client.post(f"{address}remap/", answers, follow=True).text
    page = client.post(f"{address}remap/", answers | {"date_order": "dmy"}, follow=True)
    assert (counts(page.context["report"]), Removal.objects.count()) == ((1, 0, 0, 1), 0)
    assert (
        client.get(f"{address}rejected/").getvalue().decode().splitlines()[1]
        == "PUMP,2,someday,3,red: “someday” is not a date."
    )

    for _ in range(2):
        client.post(f"{address}accept/", {"skip_invalid": ""})
    assert (Removal.objects.get().removed_on.month, Removal.objects.get().created_by.username) == (4, "maintenance")
    client.post(f"{address}undo/")
    assert not Removal.objects.exists()


def test_a_large_file_goes_to_the_worker(api_as, monkeypatch):
    monkeypatch.setattr(stages, "WORKER_BYTES", 10)
    api, options = (
        api_as("maintenance"),
        {"columns": '{"part": "Teil"}', "values": '{"removal_type": "U"}', "date_order": "mdy"},
    )
    job = api.post("/api/v1/imports/", upload() | options, format="multipart").json()
    assert job["state"] == "queued"
    jobs.run_now(Import.objects.get())
    assert "Row 3" in api.get(f"/api/v1/imports/{job['id']}/").json()["error"]
    api.post(f"/api/v1/imports/{job['id']}/accept/", {"skip_invalid": True})
    jobs.run_now(Import.objects.get())
    assert Removal.objects.get().removed_on.month == 3


def test_parts_are_imported_by_the_reliability_office(page_as):
    assert page_as("maintenance").post("/imports/upload/", upload(b"pn\nA") | {"kind": "parts"}).status_code == 403


def test_every_template_is_read_as_it_stands(page_as):
    for kind in KINDS:
        report = load(kind, page_as("viewer").get(f"/imports/templates/{kind}/").getvalue())
        assert report["columns"] == {name: name for name in KINDS[kind].template}


def test_the_page_holds_the_import_back_until_its_questions_are_answered(page_as):
    client = page_as("maintenance")
    page = client.post("/imports/upload/", upload(b"pn,sn,red,tty,<b>Age\nP,1,2021-04-23,U,70"), follow=True)
    address = page.request["PATH_INFO"]
    assert ("“&lt;b&gt;Age” is not used" in page.text, "Every age would be unknown" in page.text) == (True, True)
    assert f"{address}accept/" not in page.text

    answers = {field.html_name: field.value() or "" for field, _ in page.context["form"].column_fields()}
    page = client.post(f"{address}remap/", answers | {"column_4": ""}, follow=True)
    assert f"{address}accept/" not in page.text
    page = client.post(f"{address}remap/", answers | {"column_4": "", "no_ages": "on"}, follow=True)
    assert (page.context["report"]["questions"], f"{address}accept/" in page.text) == ([], True)


def test_a_preview_that_release_0_1_0_stored_opens_and_is_accepted(page_as):
    client = page_as("maintenance")
    address = client.post("/imports/upload/", upload(b"Teil,sn,red,tty\nPUMP,1,2021-04-23,U")).url
    options = {"sheet": "", "columns": {"part": "Teil"}, "values": {}, "date_order": "", "decimal": "", "encoding": ""}
    report = {"created": 1, "updated": 0, "unchanged": 0, "rejected": [], "warnings": ["An old note."], "sheet": ""}
    report |= {"headers": ["Teil"], "columns": {"part": "Teil"}, "ignored": [], "new_records": {}, "changes": []}
    Import.objects.update(status="finished", error="", options=options | {"skip_invalid": False}, report=report)
    assert "An old note." in client.get(address).text
    client.post(f"{address}remap/")
    client.post(f"{address}accept/")
    assert Removal.objects.get().installation.component.part.number == "PUMP"


def test_the_page_shows_each_code_page_with_the_files_own_words(page_as):
    content = "pn,sn,red,tty,reason\nP,1,2021-04-23,U,Řemen".encode("cp1250")
    assert "cp1250: Řemen" in page_as("maintenance").post("/imports/upload/", upload(content), follow=True).text
