"""Shops compared, modifications judged, and claims."""

from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.collection import DigestCollection
from analytics.models.shops import ModificationResult, WarrantyClaim
from analytics.programme.api.figures import QUESTION, checked_query
from analytics.shops import claims, comparison, modifications
from analytics.shops.filters import ClaimFilter, ModificationResultFilter
from fleet.api.base import Downloading, downloads, file_type
from fleet.models import Part
from fleet.records.names import (
    present_number,
)
from fleet.web import exports

PERIOD = [one for one in QUESTION if one.name in ("month", "months")]


class Shops(viewsets.ViewSet):
    @extend_schema(parameters=[OpenApiParameter("part", description="One P/N.")], responses=OpenApiTypes.OBJECT)
    @action(detail=False)
    def comparison(self, request: Request) -> Response:
        """Each shop's turnaround, NFF rate, cost and life after repair. Those whose units fail soonest come first."""
        behind = comparison.DIGEST.catch_up()
        number = present_number(request.query_params.get("part", "").replace("\0", ""))
        part = Part.objects.filter(number=number).first()
        if number and not part:
            raise ValidationError({"part": "There is no such P/N."})
        rows = comparison.compare_shops(part)
        return Response({"behind": behind is not None, "headline": comparison.headline(rows), "results": rows})


class ModificationResultSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number")
    verdict = serializers.CharField(help_text=", ".join(ModificationResult.Verdict.values))
    spread = serializers.FloatField(allow_null=True, help_text="The share of the part's flying units that carry it.")

    class Meta:
        model = ModificationResult
        fields = "__all__"


class ModificationResults(DigestCollection):
    queryset = ModificationResult.objects.select_related("part")
    serializer_class = ModificationResultSerializer
    filterset_class = ModificationResultFilter
    catch_up = staticmethod(modifications.DIGEST.catch_up)


class WarrantyClaimSerializer(serializers.ModelSerializer):
    part = serializers.CharField(source="part.number")
    covers = serializers.CharField(source="warranty.covers")

    class Meta:
        model = WarrantyClaim
        fields = "__all__"


class WarrantyClaims(DigestCollection):
    queryset = WarrantyClaim.objects.select_related("part", "warranty")
    serializer_class = WarrantyClaimSerializer
    filterset_class = ClaimFilter
    catch_up = staticmethod(claims.DIGEST.catch_up)

    @downloads(filters=True)
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        self.catch_up()
        found = self.filter_queryset(self.get_queryset()).order_by("removed_on", "pk")
        return exports.download("warranty claims", file_type(request), *claims.claim_sheet(found))


class GuaranteeClaims(Downloading, viewsets.ViewSet):
    @extend_schema(parameters=PERIOD, responses=OpenApiTypes.OBJECT)
    @action(detail=False)
    def shortfalls(self, request: Request) -> Response:
        """The parts whose MTBUR is below their guarantee, with their excess removals."""
        question, stored, reply = checked_query(request)
        return Response(reply | {"results": claims.shortfalls(question.period(stored)) if stored else []})

    @extend_schema(parameters=PERIOD)
    @downloads()
    @action(detail=False)
    def export(self, request: Request) -> HttpResponseBase:
        question, stored, _ = checked_query(request)
        rows = claims.shortfalls(question.period(stored)) if stored else []
        return exports.download("guarantee claims", file_type(request), *claims.shortfall_sheet(rows))


routes = {
    "shops": Shops,
    "modification-results": ModificationResults,
    "warranty-claims": WarrantyClaims,
    "guarantee-claims": GuaranteeClaims,
}
