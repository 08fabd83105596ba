from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import validated
from fleet.quality import CHECKS
from fleet.wording import identifier

NAMED = {check.name: check for check in CHECKS}


class PartQuery(serializers.Serializer):
    part = serializers.CharField(default="", help_text="Only what bears on this P/N.")


class QualityQuery(PartQuery):
    check = serializers.ChoiceField(list(NAMED))


class QualityCheckSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    effect = serializers.CharField()
    count = serializers.IntegerField()


class QualityItemSerializer(serializers.Serializer):
    record_type = serializers.CharField(source="record._meta.model_name")
    record_id = serializers.IntegerField(source="record.pk")
    record = serializers.CharField()
    problem = serializers.CharField()
    part = serializers.CharField(allow_null=True)


class QualityChecks(viewsets.ViewSet):
    @extend_schema(parameters=[PartQuery], responses=QualityCheckSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The data-quality checks, and how many records each finds."""
        number = identifier(validated(PartQuery, request.query_params)["part"])
        found = [vars(check) | {"count": check.count(number)} for check in CHECKS]
        return Response(QualityCheckSerializer(found, many=True).data)


class QualityItems(viewsets.GenericViewSet):
    serializer_class = QualityItemSerializer
    filter_backends = ()

    @extend_schema(parameters=[QualityQuery])
    def list(self, request: Request) -> Response:
        """The records that one check finds."""
        asked = validated(QualityQuery, request.query_params)
        check = NAMED[asked["check"]]
        page = self.paginate_queryset(check.records(identifier(asked["part"])))
        return self.get_paginated_response(QualityItemSerializer(check.items(page), many=True).data)


routes = {"quality-checks": QualityChecks, "quality-items": QualityItems}
