"""Which modification results and claims a page or the API lists."""

from django_filters import rest_framework as filters

from analytics.models.shops import ModificationResult, WarrantyClaim
from fleet.web.filters import Identifier, day_filter


class ModificationResultFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    reference = Identifier(label="Modification")

    class Meta:
        model = ModificationResult
        fields = ["verdict"]


class ClaimFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    supplier = filters.CharFilter(lookup_expr="iexact", label="Claim from")
    date_from = day_filter("removed_on", "gte", "From")
    date_to = day_filter("removed_on", "lte", "To")

    class Meta:
        model = WarrantyClaim
        fields: list[str] = []
