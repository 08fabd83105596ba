"""Which alerts, repeats, modification results and claims a page or the API lists."""

from typing import Any

from django import forms
from django.db.models import Q
from django.utils import timezone
from django_filters import rest_framework as filters

from analytics.models.programme import Alert
from analytics.models.repeats import Repeat
from analytics.models.shops import ModificationResult, WarrantyClaim
from analytics.programme.alerts import Status
from fleet.web.filters import ChapterFilter, Identifier, Moment

DAY = forms.DateInput({"type": "date"})


class AlertFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    closed = filters.BooleanFilter(label="Closed", method="only_closed")
    owner = filters.CharFilter("owner__username", label="Owner")
    overdue = filters.BooleanFilter(label="Overdue", method="only_overdue")
    changed_since = Moment("updated_at", "gt", label="Changed since")

    class Meta:
        model = Alert
        fields = ["kind", "status"]

    def only_closed(self, alerts: Any, name: str, closed: bool) -> Any:
        return (alerts.filter if closed else alerts.exclude)(status=Status.CLOSED)

    def only_overdue(self, alerts: Any, name: str, overdue: bool) -> Any:
        late = Q(due_on__lt=timezone.localdate()) & ~Q(status=Status.CLOSED)
        return (alerts.filter if overdue else alerts.exclude)(late)


class RepeatFilter(filters.FilterSet):
    aircraft = Identifier("aircraft__registration", label="Aircraft")
    aircraft_type = filters.CharFilter("aircraft__aircraft_type", label="Aircraft type")
    operator = filters.CharFilter("aircraft__operator", label="Operator")
    ata_chapter = ChapterFilter(label="ATA chapter")
    date_from = filters.DateFilter("last_on", "gte", label="From", widget=DAY)
    date_to = filters.DateFilter("first_on", "lte", label="To", widget=DAY)

    class Meta:
        model = Repeat
        fields = ["status"]


class ModificationResultFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    reference = Identifier(label="Modification")

    class Meta:
        model = ModificationResult
        fields = ["verdict"]


class ClaimFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    supplier = filters.CharFilter(lookup_expr="iexact", label="Claim from")
    date_from = filters.DateFilter("removed_on", "gte", label="From", widget=DAY)
    date_to = filters.DateFilter("removed_on", "lte", label="To", widget=DAY)

    class Meta:
        model = WarrantyClaim
        fields: list[str] = []
