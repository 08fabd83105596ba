"""Serves a note's file so that nothing in it can run in the browser."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header

from fleet.models import Attachment


def attachment_response(note_id: int) -> HttpResponse:
    """A picture is shown. Anything else is only downloaded, as bytes of no type."""
    attachment = get_object_or_404(Attachment.objects.select_related("note"), note=note_id, note__withdrawn_at=None)
    note = attachment.note
    headers = {
        "Content-Type": note.picture_type or "application/octet-stream",
        "Content-Disposition": content_disposition_header(not note.picture_type, note.file_name),
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "private, max-age=3600",
    }
    return HttpResponse(bytes(attachment.content), headers=headers)
