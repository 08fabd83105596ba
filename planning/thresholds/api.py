from django.http import Http404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from fleet.api.base import Collection
from fleet.models import Component
from planning.thresholds import watch


class ThresholdForecasts(viewsets.GenericViewSet):
    queryset = Component.objects.select_related("part")
    lookup_value_regex = Collection.lookup_value_regex
    filter_backends = []

    @extend_schema(responses=OpenApiTypes.OBJECT)
    def retrieve(self, request: Request, pk: str) -> Response:
        """By a component's id: the usage from its last reading to the threshold and to failure, with 90% bounds."""
        outlook = watch.outlook(self.get_object())
        if outlook is None:
            raise Http404("The unit is not installed, has no readings, or its part has no threshold run.")
        return Response(outlook)


routes = {"threshold-forecasts": ThresholdForecasts}
