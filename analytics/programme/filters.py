"""Which alerts a page or the API lists."""

from typing import Any

from django_filters import rest_framework as filters

from analytics.models.programme import Alert
from analytics.programme.alerts import Status
from fleet.web.filters import Identifier, Moment


class AlertFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    closed = filters.BooleanFilter(label="Closed", method="only_closed")
    changed_since = Moment("updated_at", "gt", label="Changed since")

    class Meta:
        model = Alert
        fields = ["kind", "status"]

    def only_closed(self, alerts: Any, name: str, closed: bool) -> Any:
        return (alerts.filter if closed else alerts.exclude)(status=Status.CLOSED)
