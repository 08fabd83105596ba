from django import forms
from django_filters import rest_framework as filters

from fleet.web.filters import Identifier, Moment, Spelt
from planning.models import Recommendation
from planning.review.kinds import advice_kinds


class RecommendationFilter(filters.FilterSet):
    part = Identifier("part__number", label="P/N")
    task = Spelt("task__number", label="Task")
    kind = filters.ChoiceFilter(choices=lambda: [(advice.name, advice.label) for advice in advice_kinds().values()])
    changed_since = Moment("updated_at", "gt", widget=forms.HiddenInput)

    class Meta:
        model = Recommendation
        fields = ["status"]
