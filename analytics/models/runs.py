from typing import Any, ClassVar

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.dispatch import Signal
from django.urls import reverse

from analytics.models.digests import DerivedResult
from fleet.common.wiring import Deferred
from fleet.models import Job, Part, Task
from fleet.models.fields import OrderedJSON

# Sent with `run`, inside the transaction that stores a run on a part's records.
run_finished = Signal()


class Batch(Job):
    """One analysis over many parts. It stores a run for each as it goes."""

    method = models.CharField(max_length=40)
    # The parts that are done, so that a second attempt carries on.
    done = models.PositiveIntegerField(default=0)
    part_ids = OrderedJSON(default=list)
    automatic = models.BooleanField(default=False, help_text="Started by an import, not by a person.")

    def __str__(self) -> str:
        return f"{self.method} for {len(self.part_ids)} parts"


class Run(Job, DerivedResult):
    """The evidence for a result: what was asked, on which inputs, by which version, and the answer."""

    # Given a method's name, it returns its description. apps.py sets it.
    find_analysis: ClassVar[Deferred]

    method = models.CharField(max_length=40)
    part = models.ForeignKey(Part, models.PROTECT, null=True, related_name="runs")
    task = models.ForeignKey(Task, models.PROTECT, null=True, related_name="runs")
    source = models.CharField(max_length=255, blank=True, help_text="The file's name, for a run on a table.")
    parameters = OrderedJSON(default=dict, encoder=DjangoJSONEncoder)
    version = models.CharField(max_length=40, blank=True)
    headline = models.TextField(blank=True)
    result = OrderedJSON(null=True)
    run_times = OrderedJSON(default=dict, help_text="The seconds that each model took, where several are compared.")
    needs_costs = models.BooleanField(default=False, help_text="As in the result, so that a list need not open it.")
    # The ledger's time when the records were read.
    read_at = models.DateTimeField(null=True)
    automatic = models.BooleanField(default=False, help_text="Started by the nightly refresh, not by a person.")
    what_if = models.BooleanField(default=False, help_text="It changes no advice, verdict or model in service.")
    repeat_of = models.ForeignKey("self", models.PROTECT, null=True, related_name="repeats")

    class Meta:
        indexes = [models.Index(fields=["part", "method", "status"])]

    def __str__(self) -> str:
        return f"{self.analysis.title}: {self.subject or self.source or 'typed parameters'}"

    def get_absolute_url(self) -> str:
        return reverse("run-detail", args=[self.pk])

    @property
    def subject(self) -> Part | Task | None:
        """Whose stored records it reads, if anybody's."""
        return self.part or self.task

    @property
    def owner_id(self) -> int | None:
        return self.part_id or self.task_id

    @property
    def address_to_run_again(self) -> str:
        name = "run-start" if self.part_id else "task-run-start" if self.task_id else "workbench-run"
        return f"{reverse(name, args=[*filter(None, [self.owner_id]), self.method])}?like={self.pk}"

    @classmethod
    def in_earnest(cls) -> models.QuerySet["Run"]:
        """Return the runs that speak for their parts, which repeats and what-ifs do not."""
        return cls.objects.filter(repeat_of=None, what_if=False)

    @property
    def analysis(self) -> Any:
        """Its analytics.common.description.Analysis."""
        return self.find_analysis(self.method)


class RunInputs(models.Model):
    """Apart from the run, so that lists of runs do not carry it. See analytics.common.packing."""

    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="inputs")
    packed = models.BinaryField()

    def __str__(self) -> str:
        return f"Inputs of run {self.run_id}"
