"""Which predictions a page or the API lists."""

from django import forms
from django.db.models import QuerySet
from django_filters import rest_framework as filters

from analytics.common.description import analyses
from analytics.models.monitoring import Prediction
from analytics.monitoring import service
from fleet.web.filters import Identifier, Moment


def _serving_methods() -> list[tuple[str, str]]:
    return [(name, one.title) for name, one in analyses().items() if hasattr(service.module_of(name), "follower")]


class PredictionFilter(filters.FilterSet):
    part = Identifier("component__part__number", label="P/N")
    serial = Identifier("component__serial", label="S/N")
    aircraft = Identifier("installation__aircraft__registration", label="Aircraft")
    method = filters.ChoiceFilter(label="Model", choices=_serving_methods)
    critical = filters.BooleanFilter(
        label="In the critical zone", widget=forms.Select(choices=[("", "Any"), ("true", "Yes"), ("false", "No")])
    )
    changed_since = Moment("updated_at", "gt", widget=forms.HiddenInput)


def current_predictions() -> QuerySet[Prediction]:
    return Prediction.objects.current().select_related("component__part", "installation__aircraft", "monitor")
