"""Which repeat defects a page or the API lists."""

from django_filters import rest_framework as filters

from analytics.models.repeats import Repeat
from fleet.web.filters import ChapterFilter, Identifier, day_filter


class RepeatFilter(filters.FilterSet):
    aircraft = Identifier("aircraft__registration", label="Aircraft")
    aircraft_type = filters.CharFilter("aircraft__aircraft_type", label="Aircraft type")
    operator = filters.CharFilter("aircraft__operator", label="Operator")
    ata_chapter = ChapterFilter(label="ATA chapter")
    date_from = day_filter("last_on", "gte", "From")
    date_to = day_filter("first_on", "lte", "To")

    class Meta:
        model = Repeat
        fields = ["status"]
