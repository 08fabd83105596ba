from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.models.costs import COST_FIELDS, DefaultCosts
from fleet.api.base import Collection, Strict, username, validated
from fleet.models import Role
from fleet.web.access import actor_of
from planning.pricing.verbs import set_default_costs


class DefaultCostsSerializer(Strict, serializers.ModelSerializer):
    changed_by = username("changed_by")

    class Meta:
        model = DefaultCosts
        fields = ["id", "ata_chapter", *COST_FIELDS, "changed_by", "changed_at"]
        read_only_fields = ["changed_at"]


class DefaultCostsInForce(Collection):
    queryset = DefaultCosts.objects.select_related("changed_by")
    serializer_class = DefaultCostsSerializer
    write_role = Role.RELIABILITY

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().filter(pk__in=[costs.pk for costs in DefaultCosts.in_force().values()])

    @extend_schema(responses={201: DefaultCostsSerializer})
    def create(self, request: Request) -> Response:
        """Replace a chapter's default costs, or the fleet's. With no figure, they are removed."""
        figures = validated(DefaultCostsSerializer, request.data)
        costs = set_default_costs(figures.pop("ata_chapter", ""), figures, actor_of(request))
        return Response(DefaultCostsSerializer(costs).data, status.HTTP_201_CREATED)


routes = {"default-costs": DefaultCostsInForce}
