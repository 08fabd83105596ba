"""Which alerts a page or the API lists."""

from typing import Any

from django.db.models import Q
from django.utils import timezone
from django_filters import rest_framework as filters

from analytics.models.programme import Alert
from analytics.programme.alerts import Status
from fleet.web.filters import Identifier, Moment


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
