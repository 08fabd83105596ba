"""The panel of notes and attachments, which templates/includes/notes.html loads into a page."""

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path
from django.views.decorators.http import require_POST

from fleet.models import Note, Role
from fleet.pages.forms import Form, errors_on
from fleet.verbs import notes
from fleet.web.access import actor_of, requires
from fleet.web.attachments import attachment_response


class NoteForm(Form):
    text = forms.CharField(label="Add a note", widget=forms.Textarea, required=False)
    file = forms.FileField(label=f"Photo or file, up to {notes.MAX_FILE_BYTES >> 20} MB", required=False)


def _panel(request: HttpRequest, about: str, pk: int, form: NoteForm | None = None) -> HttpResponse:
    found = Note.objects.filter(about=about, about_id=pk, withdrawn_at=None).select_related("created_by")
    context = {"notes": found.order_by("-id"), "about": about, "pk": pk, "form": form or NoteForm(auto_id="note-%s")}
    return render(request, "fleet/notes.html", context)


@requires(Role.VIEWER)
def _notes(request: HttpRequest, about: str, pk: int) -> HttpResponse:
    if not notes.subject_exists(about, pk):
        raise Http404
    return _panel(request, about, pk)


@requires(Role.MAINTENANCE)
@require_POST
def _add(request: HttpRequest, about: str, pk: int) -> HttpResponse:
    form = NoteForm(request.POST, request.FILES, auto_id="note-%s")
    if form.is_valid():
        with errors_on(form):
            if upload := form.cleaned_data["file"]:
                notes.check_file_size(upload.size)  # before it is read into memory
            file = (upload.name, upload.read()) if upload else None
            notes.add_note(about, pk, form.cleaned_data["text"], actor_of(request), file)
            return _panel(request, about, pk)
    return _panel(request, about, pk, form)


@requires(Role.MAINTENANCE)
@require_POST
def _withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    note = notes.withdraw_note(get_object_or_404(Note, pk=pk), actor_of(request))
    return _panel(request, note.about, note.about_id)


@requires(Role.VIEWER)
def _file(request: HttpRequest, pk: int) -> HttpResponse:
    return attachment_response(pk)


urlpatterns = [
    path("notes/<int:pk>/file/", _file, name="note-file"),
    path("notes/<int:pk>/withdraw/", _withdraw, name="note-withdraw"),
    path("notes/<slug:about>/<int:pk>/", _notes, name="notes"),
    path("notes/<slug:about>/<int:pk>/add/", _add, name="note-add"),
]
