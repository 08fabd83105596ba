import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from fleet.models import Attachment, Note, Task
from fleet.verbs.notes import MAX_FILE_BYTES
from onwing.backup import back_up
from tests.support import command, make

PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


def attach(client, aircraft, name, content, text=""):
    file = SimpleUploadedFile(name, content, "image/png")
    return client.post(f"/notes/aircraft/{aircraft.pk}/add/", {"text": text, "file": file})


@pytest.mark.parametrize(
    ("name", "content", "kind", "disposition"),
    [
        ("photo.png", PNG, "image/png", "inline"),
        ("photo.png", b"<script>alert(1)</script>", "application/octet-stream", "attachment"),
        ("sketch.svg", b"<svg onload='alert(1)'/>", "application/octet-stream", "attachment"),
        ('rapport "é".pdf', b"%PDF-1.7", "application/octet-stream", "attachment"),
    ],
)
def test_only_a_true_picture_is_shown_and_nothing_can_run(aircraft, page_as, name, content, kind, disposition):
    attach(page_as("maintenance"), aircraft, name, content)
    served = page_as("viewer").get(f"/notes/{Note.objects.get().pk}/file/")
    assert (served.content, served["Content-Type"]) == (content, kind)
    assert served["Content-Disposition"].startswith(disposition)
    assert served["X-Content-Type-Options"] == "nosniff"
    assert "sandbox" in served["Content-Security-Policy"]


def test_a_refused_file_stores_nothing_and_keeps_the_text(aircraft, page_as):
    client = page_as("maintenance")
    refused = attach(client, aircraft, "big.png", bytes(MAX_FILE_BYTES + 1), "Cracked <b>flange</b>").text
    assert "larger than 10 MB" in refused
    assert "Cracked &lt;b&gt;flange" in refused
    assert "Write a note" in client.post(f"/notes/aircraft/{aircraft.pk}/add/", {"text": " "}).text
    assert "no aircraft 999" in client.post("/notes/aircraft/999/add/", {"text": "Lost"}).text
    assert client.get("/notes/user/1/").status_code == 404
    assert not Note.objects.exists()


def test_a_double_press_adds_one_note_which_its_author_or_an_engineer_withdraws(aircraft, page_as):
    for _ in range(2):
        shown = attach(page_as("reliability"), aircraft, "a.png", PNG, "<i>Seen</i>").text
    note = Note.objects.get()
    assert "&lt;i&gt;Seen" in shown
    assert page_as("maintenance").post(f"/notes/{note.pk}/withdraw/").status_code == 403
    assert "Seen" not in page_as("admin").post(f"/notes/{note.pk}/withdraw/").text
    assert page_as("viewer").get(f"/notes/{note.pk}/file/").status_code == 404
    assert Attachment.objects.count() == 1


def test_an_inspection_task_takes_a_note(page_as):
    task = make(Task, number="32-41", interval_days=10)
    assert "Ask the maker" in page_as("maintenance").post(f"/notes/task/{task.pk}/add/", {"text": "Ask the maker"}).text
    assert "Ask the maker" in page_as("viewer").get(f"/notes/task/{task.pk}/").text


def test_notes_through_the_api_and_by_command(aircraft, api_as, tmp_path):
    api = api_as("maintenance")
    sent = {"about": "aircraft", "about_id": aircraft.pk, "file": SimpleUploadedFile("a.png", PNG)}
    made = api.post("/api/v1/notes/", sent, format="multipart").json()
    assert api.get(f"/api/v1/notes/{made['id']}/file/").content == PNG
    (tmp_path / "report.txt").write_text("Worn")
    listed = command("note", "aircraft", aircraft.pk, "--text=Shop", f"--attach={tmp_path / 'report.txt'}", "--json")
    assert [(one["text"], one["file_size"]) for one in json.loads(listed)] == [("", len(PNG)), ("Shop", 4)]
    assert api.get(f"/api/v1/notes/?about=aircraft&about_id={aircraft.pk}").json()["count"] == 2


def test_a_backup_holds_the_files(transactional_db, aircraft, page_as, tmp_path):
    attach(page_as("maintenance"), aircraft, "a.png", PNG)
    back_up(tmp_path / "backup")
    assert PNG in (tmp_path / "backup").read_bytes()
