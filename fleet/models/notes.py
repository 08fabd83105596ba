from django.conf import settings
from django.db import models
from django.urls import reverse


class Note(models.Model):
    """A remark, a file, or both. It bears on no figure. fleet.verbs.notes changes it; nothing else does."""

    # The model's name, such as "removal" or "alert", and the row's id.
    about = models.CharField(max_length=40)
    about_id = models.BigIntegerField()
    text = models.TextField(blank=True, max_length=5000)
    file_name = models.CharField(max_length=150, blank=True)
    file_size = models.PositiveIntegerField(null=True, help_text="In bytes.")
    file_digest = models.CharField(max_length=64, blank=True, help_text="SHA-256.")
    picture_type = models.CharField(max_length=20, blank=True, help_text="Its media type, if the file is a picture.")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField()
    updated_at = models.DateTimeField(db_index=True)
    withdrawn_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    withdrawn_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["about", "about_id"])]

    def __str__(self) -> str:
        return f"Note on {self.about} {self.about_id}"

    def get_absolute_url(self) -> str:
        return f"{reverse(f'{self.about}-detail', args=[self.about_id])}#notes"


class Attachment(models.Model):
    """Apart from its note, so that lists of notes do not carry it."""

    note = models.OneToOneField(Note, models.CASCADE, primary_key=True, related_name="attachment")
    content = models.BinaryField()

    def __str__(self) -> str:
        return f"File of note {self.note_id}"
