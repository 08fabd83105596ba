"""Notes and attachments, on any record, alert or recommendation."""

import hashlib
import re
from datetime import timedelta

from django.apps import apps
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Model

from fleet.models import Attachment, Note, Record, Role
from fleet.storage import ledger
from fleet.storage.ledger import Actor

MAX_FILE_BYTES = 10 * 2**20
BESIDES_RECORDS = ("alert", "recommendation")
# The same note within this time is a retry or a double press.
RETRY_WITHIN = timedelta(minutes=10)
# By their first bytes, since a name proves nothing. SVG is not among them: it can hold a script.
PICTURES = {
    "image/jpeg": rb"\xff\xd8\xff",
    "image/png": rb"\x89PNG\r\n\x1a\n",
    "image/gif": rb"GIF8[79]a",
    "image/webp": rb"(?s)RIFF....WEBP",
}


def subject_models() -> dict[str, type[Model]]:
    """What can have notes, by the name that a note keeps."""
    # They are chosen before they are named, since the job queue has a model called Task too.
    return {
        str(model._meta.model_name): model
        for model in apps.get_models()
        if issubclass(model, Record) or model._meta.model_name in BESIDES_RECORDS
    }


def subject_exists(about: str, about_id: int) -> bool:
    model = subject_models().get(about)
    return bool(model and model._base_manager.filter(pk=about_id).exists())


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValidationError({"file": f"The file is larger than {MAX_FILE_BYTES >> 20} MB."})
    if not size:
        raise ValidationError({"file": "The file is empty."})


def add_note(about: str, about_id: int, text: str, actor: Actor, file: tuple[str, bytes] | None = None) -> Note:
    """`file` is a name and its content. Adding the same again returns the first."""
    if not subject_exists(about, about_id):
        raise ValidationError({"about_id": f"There is no {about} {about_id}."})
    if not (text.strip() or file):
        raise ValidationError({"text": "Write a note, or choose a file."})
    note = Note(about=about, about_id=about_id, text=text.strip(), created_by=actor.user)
    if len(note.text) > (longest := Note._meta.get_field("text").max_length or 0):
        raise ValidationError({"text": f"A note holds {longest:,} characters at most. Attach the rest as a file."})
    if file:
        _describe_file(note, *file)
    with ledger.writing() as now:
        same = {name: getattr(note, name) for name in ("about", "about_id", "text", "file_digest", "created_by")}
        if twin := Note.objects.filter(**same, withdrawn_at=None, created_at__gt=now - RETRY_WITHIN).first():
            return twin
        note.created_at = note.updated_at = now
        note.save()
        if file:
            Attachment.objects.create(note=note, content=file[1])
    return note


def _describe_file(note: Note, name: str, content: bytes) -> None:
    check_file_size(len(content))
    # The end is kept, since it says what opens the file.
    note.file_name = "".join(filter(str.isprintable, name))[-150:] or "file"
    note.file_size = len(content)
    note.file_digest = hashlib.sha256(content).hexdigest()
    note.picture_type = next((kind for kind, start in PICTURES.items() if re.match(start, content)), "")


def withdraw_note(note: Note, actor: Actor) -> Note:
    """It leaves the page, and its file is no longer served. Both stay in the database."""
    if actor.user and actor.user != note.created_by and not actor.user.has_role(Role.RELIABILITY):
        raise PermissionDenied("Withdrawing somebody else's note needs the reliability role.")
    with ledger.writing() as now:
        standing = Note.objects.filter(pk=note.pk, withdrawn_at=None)
        standing.update(withdrawn_at=now, withdrawn_by=actor.user, updated_at=now)
    return Note.objects.get(pk=note.pk)
