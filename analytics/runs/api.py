from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics import runs
from analytics.common.columns import ColumnAnswers, mapped_tables
from analytics.common.description import Analysis, analyses
from analytics.derived.collection import OutOfDate
from analytics.models import Batch, Run
from analytics.runs import batches
from analytics.runs.filters import RunFilter
from analytics.runs.verbs import reads_of_any, records_of
from fleet.api.base import JOB_FIELDS, Collection, Strict, downloads, file_type, id_field, username, validated
from fleet.api.imports import TextMap
from fleet.models import Part, Role, Task
from fleet.records.tasks import task_named
from fleet.storage import jobs
from fleet.tabular import Spelling
from fleet.tabular.spelling import DECIMALS
from fleet.verbs.by_name import find
from fleet.web import exports
from fleet.web.access import user_of
from fleet.web.filters import JobFilter


class RunSummarySerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number", allow_null=True, read_only=True)
    task = serializers.CharField(source="task.number", allow_null=True, read_only=True)
    created_by = username("created_by")
    out_of_date = OutOfDate(may_read=reads_of_any)

    class Meta:
        model = Run
        fields = ["id", "method", "part", "source", "parameters", "headline", "out_of_date", "version", *JOB_FIELDS]
        fields += ["what_if", "task"]


class RunSerializer(RunSummarySerializer):
    class Meta(RunSummarySerializer.Meta):
        fields = [*RunSummarySerializer.Meta.fields, "result", "run_times"]


class NewRunSerializer(Strict):
    method = serializers.ChoiceField(list(analyses()))
    part = serializers.CharField(required=False, help_text="A P/N, to use its stored records.")
    part_id = id_field()
    task = serializers.CharField(required=False, help_text="A task's number, to use its accomplishments.")
    task_id = id_field(help_text="Where several aircraft types have a task of that number.")
    table = serializers.CharField(required=False, trim_whitespace=False, help_text="CSV text, in place of a part.")
    predict = serializers.CharField(
        required=False, trim_whitespace=False, help_text="CSV text of the units to predict."
    )
    decimal = serializers.ChoiceField(list(DECIMALS), required=False)
    columns = TextMap(
        required=False, help_text="The analysis's column to the table's header, where the guess is wrong."
    )
    values = TextMap(required=False, help_text="Column to value, for columns that the table lacks.")
    meanings = TextMap(required=False, help_text="event:WORD to what that word means.")
    parameters = serializers.DictField(default=dict, help_text="As /analyses/ lists them.")


class ChartSerializer(serializers.Serializer):
    title = serializers.CharField()
    caption = serializers.CharField()
    data = serializers.ListField(child=serializers.DictField())  # type: ignore[assignment]
    layout = serializers.DictField()


class Runs(Collection):
    queryset = Run.objects.select_related("part", "task", "created_by")
    filterset_class = RunFilter
    write_role = Role.RELIABILITY

    def get_queryset(self) -> Any:
        return super().get_queryset() if self.detail else super().get_queryset().defer("result")

    def get_serializer_class(self) -> type[serializers.Serializer]:
        return RunSummarySerializer if self.action == "list" else RunSerializer

    @extend_schema(request=NewRunSerializer, responses={201: RunSerializer})
    def create(self, request: Request) -> Response:
        """Queue a run. Read it again until its status is finished, failed or cancelled."""
        asked = validated(NewRunSerializer, request.data)
        analysis = analyses()[asked["method"]]
        user = user_of(request)
        part = find(Part, "part", asked, number=asked.get("part", ""))
        task = find(Task, "task", asked) or (task_named(asked["task"]) if "task" in asked else None)
        if subject := part or task:
            if asked.keys() & {"table", "predict"} or (part and task):
                raise ValidationError("Give tables or a part, not both. A task takes a part's place.")
            run = runs.start(analysis, asked["parameters"], user, subject)
        else:
            spelling = Spelling(decimal=asked.get("decimal", ""))
            table, predict = (
                runs.table_for(analysis, asked[name].encode(), spelling=spelling) if name in asked else None
                for name in ("table", "predict")
            )
            answers = ColumnAnswers(*(asked.get(name, {}) for name in ("columns", "values", "meanings")))
            table, predict = mapped_tables(table, predict, analysis.columns, answers)
            run = runs.start_on_table(analysis, asked["parameters"], user, table, predict, "a table" if table else "")
        return Response(RunSerializer(run).data, 201)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, pk: str) -> Response:
        jobs.cancel(self.get_object())
        return Response(RunSerializer(self.get_object()).data)

    @extend_schema(request=None, responses={201: RunSerializer})
    @action(["post"], detail=True)
    def repeat(self, request: Request, pk: str) -> Response:
        """Run again on the stored inputs."""
        return Response(RunSerializer(runs.repeat(self.get_object(), user_of(request))).data, 201)

    @extend_schema(request=None, responses={201: RunSerializer})
    @action(["post"], detail=True)
    def propose(self, request: Request, pk: str) -> Response:
        """Make a what-if again in earnest, on today's records, so that its advice goes to review."""
        return Response(RunSerializer(runs.propose(self.get_object(), user_of(request))).data, 201)

    @extend_schema(responses=ChartSerializer(many=True), filters=False)
    @action(detail=True, pagination_class=None)
    def charts(self, request: Request, pk: str) -> Response:
        """The result's charts, as plotly.js figures."""
        run = self.get_object()
        return Response([chart.figure for chart in run.analysis.charts(run.result)] if run.result else [])

    @downloads()
    @action(detail=True)
    def records(self, request: Request, pk: str) -> HttpResponseBase:
        """The records that the run read, and how it counted each."""
        records = records_of(self.get_object())
        return exports.download(
            f"run-{pk}-records", file_type(request), list(records), zip(*records.values(), strict=True)
        )


class BatchSerializer(serializers.ModelSerializer):
    created_by = username("created_by")

    class Meta:
        model = Batch
        fields = ["id", "method", "part_ids", "done", *JOB_FIELDS]


class NewBatchSerializer(Strict):
    method = serializers.ChoiceField([name for name, analysis in analyses().items() if analysis.from_records])


class Batches(Collection):
    queryset = Batch.objects.select_related("created_by")
    filterset_class = JobFilter
    serializer_class = BatchSerializer
    write_role = Role.RELIABILITY

    @extend_schema(request=NewBatchSerializer, responses={201: BatchSerializer(many=True)})
    def create(self, request: Request) -> Response:
        """Analyse every part that has enough data."""
        analysis = analyses()[validated(NewBatchSerializer, request.data)["method"]]
        started = batches.start(analysis, batches.parts_with_enough_data(), user_of(request))
        return Response(BatchSerializer(started, many=True).data, 201)


class ParameterSerializer(serializers.Serializer):
    name = serializers.CharField()
    type = serializers.CharField()
    default = serializers.JSONField(allow_null=True)
    choices = serializers.ListField()
    help = serializers.CharField()


class AnalysisSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    question = serializers.CharField()
    columns = serializers.DictField(child=serializers.CharField(), allow_null=True)
    parameters = ParameterSerializer(many=True)


def _described(analysis: Analysis) -> dict[str, Any]:
    types = {
        forms.FloatField: "number",
        forms.IntegerField: "integer",
        forms.DateField: "date",
        forms.ChoiceField: "choice",
    }
    parameters = [
        {
            "name": name,
            "type": next((word for kind, word in types.items() if isinstance(field, kind)), "text"),
            "default": field.initial,
            "choices": [value for value, _ in getattr(field, "choices", ()) if value != ""],
            "help": str(field.help_text),
        }
        for name, field in analysis.parameters.base_fields.items()
    ]
    return {name: getattr(analysis, name) for name in ("name", "title", "question", "columns")} | {
        "parameters": parameters
    }


class Analyses(viewsets.ViewSet):
    @extend_schema(responses=AnalysisSerializer(many=True))
    def list(self, request: Request) -> Response:
        """Every analysis, with its columns and parameters."""
        return Response([_described(analysis) for analysis in analyses().values()])


routes = {"runs": Runs, "batches": Batches, "analyses": Analyses}
