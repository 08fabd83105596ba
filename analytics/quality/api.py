from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.models.digests import Flaw
from analytics.quality import checks
from fleet.api.base import validated
from fleet.common.wording import identifier


class PartQuery(serializers.Serializer):
    part = serializers.CharField(default="", help_text="Only what bears on this P/N.")


class QualityQuery(PartQuery):
    check = serializers.ChoiceField([check.name for check in checks.CHECKS], required=False)


class QualityCheckSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    effect = serializers.CharField()
    count = serializers.IntegerField()
    up_to_date = serializers.BooleanField(help_text="False while a worker catches up with changed records.")


class FlawSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number", allow_null=True, read_only=True)

    class Meta:
        model = Flaw
        fields = ["check_name", "record_type", "record_id", "record", "problem", "part"]


class QualityChecks(viewsets.ViewSet):
    @extend_schema(parameters=[PartQuery], responses=QualityCheckSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The data-quality checks, and how many records each finds."""
        number = identifier(validated(PartQuery, request.query_params)["part"])
        current = not checks.catch_up()
        return Response(
            [vars(check) | {"count": n, "up_to_date": current} for check, n in checks.counts(number).items()]
        )


class QualityItems(viewsets.GenericViewSet):
    serializer_class = FlawSerializer
    filter_backends = ()

    @extend_schema(parameters=[QualityQuery])
    def list(self, request: Request) -> Response:
        """The records that the checks find."""
        asked = validated(QualityQuery, request.query_params)
        current = not checks.catch_up()
        flaws = checks.flaws(identifier(asked["part"])).select_related("part")
        page = self.paginate_queryset(flaws.filter(check_name=asked["check"]) if "check" in asked else flaws)
        response = self.get_paginated_response(FlawSerializer(page, many=True).data)
        response.data["up_to_date"] = current
        return response


routes = {"quality-checks": QualityChecks, "quality-items": QualityItems}
