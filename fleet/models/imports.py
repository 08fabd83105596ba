from collections.abc import Collection

from django.conf import settings
from django.db import models
from django.urls import reverse

from fleet.models.base import Via
from fleet.models.fields import OrderedJSON
from fleet.models.jobs import Job


class Import(Job):
    """One file, on its way from upload through preview to the records."""

    kind = models.CharField(max_length=20)
    file_name = models.CharField(max_length=255)
    size = models.PositiveBigIntegerField(default=0)
    via = models.CharField(max_length=10, choices=Via)
    options = OrderedJSON(default=dict)
    dry_run = models.BooleanField(default=True)
    report = OrderedJSON(default=dict)
    undone_at = models.DateTimeField(null=True)
    undone_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.file_name

    def get_absolute_url(self) -> str:
        return reverse("import-detail", args=[self.pk])

    @property
    def accepted(self) -> bool:
        return self.status == self.Status.FINISHED and not self.dry_run

    @property
    def state(self) -> str:
        if self.undone_at:
            return "undone"
        if self.status == self.Status.FINISHED:
            return "previewed" if self.dry_run else "imported"
        return self.status

    def has_just_written(self, update_fields: Collection[str] | None) -> bool:
        """Its report, or its undoing, is saved in the transaction of its records. Say whether this save was one."""
        return not self.dry_run and not {"report", "undone_at"}.isdisjoint(update_fields or ())


class Upload(models.Model):
    """An import's file, compressed. It is kept in the database so that a worker on any host can read it."""

    job = models.OneToOneField(Import, models.CASCADE, primary_key=True, related_name="upload")
    content = models.BinaryField()

    def __str__(self) -> str:
        return str(self.job)


class Mapping(models.Model):
    """The columns that were last accepted for files with these headers."""

    kind = models.CharField(max_length=20)
    headers_digest = models.CharField(max_length=64)
    columns = OrderedJSON()
    # The headers that a person chose to leave out, which are not asked about again.
    ignored = OrderedJSON(default=list)

    class Meta:
        constraints = [models.UniqueConstraint("kind", "headers_digest", name="one_mapping_per_layout")]

    def __str__(self) -> str:
        return f"Mapping for {self.kind}"


class Meaning(models.Model):
    """What a person said that a word of a choice column means."""

    kind = models.CharField(max_length=20)
    field = models.CharField(max_length=40)
    # Blank if the word means the same under any header.
    header = models.CharField(max_length=100, blank=True)
    word = models.CharField(max_length=100)
    meaning = models.CharField(max_length=500)

    class Meta:
        constraints = [models.UniqueConstraint("kind", "field", "header", "word", name="one_meaning_per_word")]

    def __str__(self) -> str:
        return f"{self.word} means {self.meaning}"


class HeldFile(models.Model):
    """A file for the workbench, compressed, kept while its owner says how to read it."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    name = models.CharField(max_length=255)
    content = models.BinaryField()
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name
