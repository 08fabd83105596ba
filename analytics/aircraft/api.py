from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.aircraft.comparison import by_chapter, headline
from analytics.aircraft.digest import DIGEST
from fleet.models import Aircraft, Role


class ChapterComparison(serializers.Serializer):
    chapter = serializers.CharField()
    unscheduled = serializers.IntegerField()
    expected = serializers.FloatField()
    stands_out = serializers.BooleanField()


class AircraftComparison(serializers.Serializer):
    behind = serializers.BooleanField(help_text="The figures are catching up with the records, so ask again.")
    headline = serializers.CharField()
    chapters = ChapterComparison(many=True)


class AircraftComparisons(viewsets.GenericViewSet):
    queryset = Aircraft.objects.all()
    lookup_value_regex = r"\d{1,18}"
    write_role = Role.RELIABILITY

    @extend_schema(responses=AircraftComparison)
    def retrieve(self, request: Request, pk: str) -> Response:
        """The aircraft with this id against the fleet, by chapter, over the last twelve months."""
        aircraft = get_object_or_404(Aircraft, pk=pk)
        behind = DIGEST.catch_up()
        rows = by_chapter(aircraft)
        return Response(AircraftComparison({"behind": bool(behind), "headline": headline(rows), "chapters": rows}).data)


routes = {"aircraft-comparisons": AircraftComparisons}
